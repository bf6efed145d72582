"""nfb protocols"""

from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(help="Print this protocol's YAML.")] = None,
    examples: Annotated[
        bool, typer.Option("--examples", help="List the examples after published designs.")
    ] = False,
) -> None:
    """List the shipped protocols and their parameters, or print one to copy and edit."""
    from nfb_app.engine.outline import outline
    from nfb_app.schema.loading import example_protocols, load_protocol, shipped_protocols

    if name is not None:
        # Redirected to a file on Windows, print would write the code page and lose characters.
        typer.echo(load_protocol(name).text.encode(), nl=False)
        return
    for shipped in example_protocols() if examples else shipped_protocols():
        protocol = load_protocol(shipped)
        settings = ", ".join(f"{key}={value}" for key, value in protocol.settings.items())
        print(f"{shipped}: {protocol.name}\n    {outline(protocol)}\n    {settings}")
