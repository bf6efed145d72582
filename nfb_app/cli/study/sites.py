"""A study on several computers, which exchange files and need no server."""

from pathlib import Path
from typing import Annotated

import typer

from nfb_app.cli.backups import Out, SamePeople, To, tell_restored, tell_saved, unlock_studies
from nfb_app.cli.common import open_records, pairs, progress_bar
from nfb_app.cli.study.shared import Name, PassphraseFile, open_study, read_passphrase

command = typer.Typer()


@command.command()
def site(
    name: Name,
    site: Annotated[str, typer.Argument(metavar="SITE", help="Its ids will begin with this.")],
    out: Out,
    stratum: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LEVEL", help="What it alone enrols in. Repeat it for more."),
    ] = None,
    passphrase_file: PassphraseFile = None,
) -> None:
    """Coordinator: give a site its strata and write its file. Repeat it to pass on changes."""
    from nfb_app.storage.backup.study_files import write_for_site

    strata: dict[str, list[str]] = {}
    for one in stratum or ():
        for key, level in pairs([one], "--stratum").items():
            strata.setdefault(key, []).append(level)
    study, passphrase = open_study(name), read_passphrase(passphrase_file)
    with progress_bar("Writing") as progress:
        saved = write_for_site(study, passphrase, site, strata, out, progress)
    tell_saved(saved, f"Wrote {out}. On that site's one computer, run `nfb study join {out.name}`.")


@command.command()
def send(name: Name, out: Out) -> None:
    """Site: write this study's participants and sessions to a file for the coordinator."""
    from nfb_app.storage.backup.study_files import write_for_coordinator

    study = open_study(name)
    with progress_bar("Writing") as progress:
        saved = write_for_coordinator(study, out, progress)
    tell_saved(
        saved, f"Wrote {out}. On the coordinator's computer, run `nfb study join {out.name}`."
    )


@command.command()
def join(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    same_people: SamePeople = False,
    to: To = None,
) -> None:
    """Take in files from `site` or `send`, or a site's backups. No place is ever used twice."""
    from nfb_app.storage.backup.archive import restore

    for file in files:
        with progress_bar("Joining") as progress:
            result = restore(
                file, to or open_records().root, same_people=same_people, progress=progress
            )
        tell_restored(result, f"{file}: ")
        unlock_studies(result.offered_studies if to is None else ())
