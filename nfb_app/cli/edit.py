"""nfb edit"""

from typing import Annotated

import typer

from nfb_app.cli.running import require_display


def command(
    protocol: Annotated[str | None, typer.Argument(help="A shipped name or a YAML file.")] = None,
) -> None:
    """Open the protocol editor. A shipped protocol is saved as a copy."""
    require_display("Use any text editor, and `nfb check`.")
    from nfb_app.ui.editor.window import EditorWindow
    from nfb_app.ui.shell import run_window

    run_window(lambda: EditorWindow(protocol))
