"""nfb check"""

import sys
from typing import Annotated

import typer

from nfb_app.cli.common import Settings, pairs, warn
from nfb_app.eeg.errors import InputError


def command(
    protocols: Annotated[list[str], typer.Argument(help="Shipped names or YAML files.")],
    settings: Settings = None,
    strict: Annotated[bool, typer.Option("--strict", help="Count warnings as errors.")] = False,
) -> None:
    """Validate protocols, warn of likely mistakes, and give length and expected delay."""
    from nfb_app.eeg.text import read_text
    from nfb_app.engine.outline import outline
    from nfb_app.schema.loading import find_protocol, load_protocol
    from nfb_app.schema.yaml.document import MAX_BYTES

    failed = False
    for name in protocols:
        try:
            protocol = load_protocol(name, pairs(settings, "--set"))
        except InputError as error:
            print(error, file=sys.stderr)
            failed = True
            continue
        doubts: list[str] = []
        read_text(find_protocol(name), MAX_BYTES, doubts)
        for doubt in doubts:
            warn(doubt)
        for found in protocol.warnings:
            kind = "" if found.fails else "warning: "
            print(f"{name}:{found.line}: {kind}{found.message}", file=sys.stderr)
        if any(found.fails or strict for found in protocol.warnings):
            failed = True
        else:
            print(f"{name}: OK. {outline(protocol)}")
    if failed:
        raise typer.Exit(InputError.exit_code)
