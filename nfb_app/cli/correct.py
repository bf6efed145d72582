"""nfb correct"""

from pathlib import Path
from typing import Annotated

import typer

from nfb_app.cli.common import warn


def command(
    session: Annotated[Path, typer.Argument(help="A session folder.")],
    unit: Annotated[
        str | None,
        typer.Option(help="What the stored values really are: V, mV, uV, nV, or µV per count."),
    ] = None,
    rate: Annotated[float | None, typer.Option(help="The true sampling rate in Hz.")] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the correction.")] = "",
) -> None:
    """Correct a session's unit or rate. The samples stay as they are, and it still verifies."""
    from nfb_app.formats.correcting import correct_session
    from nfb_app.storage.sessions.session import open_session

    for warning in correct_session(open_session(session), unit, rate, reason):
        warn(warning)
    now = open_session(session)
    words = now.correction.in_words(now.header.stream.rate)
    print(f"{session} is read {f'with {words}' if words else 'as it was recorded'} from now on.")
