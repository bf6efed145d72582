"""nfb console, which is also plain nfb"""

from nfb_app.cli.common import open_records
from nfb_app.cli.running import require_display


def command() -> None:
    """Open the clinician's console."""
    require_display("`nfb --help` lists the commands that need none.")
    from nfb_app.ui.console.app import open_console

    open_console(open_records())
