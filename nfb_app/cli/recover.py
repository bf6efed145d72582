"""nfb recover"""

from pathlib import Path
from typing import Annotated

import typer

from nfb_app.eeg.errors import NfbError


def command(
    folder: Annotated[
        Path | None, typer.Argument(help="A rescued session. By default, all that are known.")
    ] = None,
) -> None:
    """Put a session that was saved elsewhere during a disk fault back into its own folder."""
    from nfb_app.storage.sessions.rescue import put_back, waiting_rescues

    folders = waiting_rescues() if folder is None else [folder]
    if not folders:
        print("No rescued session is waiting. Name its folder if you know of one.")
    errors = []
    for one in folders:
        try:
            print(f"The session is whole again in {put_back(one).path}")
        except NfbError as error:
            errors.append(error)
    if errors:
        raise type(errors[0])("\n".join(map(str, errors)))
