"""nfb check"""

import sys
from typing import Annotated

import typer

from nfb_app.cli.common import Settings, pairs
from nfb_app.eeg.errors import InputError


def command(
    protocols: Annotated[list[str], typer.Argument(help="Shipped names or YAML files.")],
    settings: Settings = None,
) -> None:
    """Validate protocols, and give each one's length and expected delay."""
    from nfb_app.engine.outline import outline
    from nfb_app.schema.loading import load_protocol

    failed = False
    for name in protocols:
        try:
            print(f"{name}: OK. {outline(load_protocol(name, pairs(settings, '--set')))}")
        except InputError as error:
            print(error, file=sys.stderr)
            failed = True
    if failed:
        raise typer.Exit(InputError.exit_code)
