"""The dialogs that carry a study between the coordinator's computer and its sites."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage.backup.archive import Saved
from nfb_app.storage.backup.restored import Restored
from nfb_app.storage.backup.study_files import write_for_coordinator, write_for_site
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study
from nfb_app.ui.console.records.backups import ask_to_merge, ask_to_save
from nfb_app.ui.dialogs import Answers, Ask


def write_site_file(parent: QWidget, study: Study) -> None:
    strata, sites = study.design.strata, study.sites()
    text = (
        "A site's computer alone enrols in the strata that it is given, which cannot be undone. "
        "Take the file to that one computer, and open it there with Join. To pass on amendments, "
        "new pilots or the unblinding, give the same name again and tick nothing."
    )
    known = "".join(f"\n{site.name}: {site.in_words}" for site in sites)
    ask = Ask(parent, f"A file for a site of {study.name}", text + known, "Write")
    ask.line("site", "Site's name", hint="Its ids will begin with it, as in Bern-01")
    levels = [(name, level) for name, own in strata.items() for level in own]
    for index, (name, level) in enumerate(levels):
        ask.tick(f"level {index}", f"Only {name}: {level}".replace("&", "&&"))
    ask.line("passphrase", "Coordinator's passphrase", secret=True)

    def write(out: Path, answers: Answers, progress: Progress) -> Saved:
        chosen: dict[str, list[str]] = {}
        for index, (name, level) in enumerate(levels):
            if answers[f"level {index}"]:
                chosen.setdefault(name, []).append(level)
        return write_for_site(study, answers["passphrase"], answers["site"], chosen, out, progress)

    ask_to_save(ask, parent, f"{study.name}-site.zip", write)


def send(parent: QWidget, study: Study) -> None:
    text = "This site's participants in the study, with their sessions, and nobody else."
    ask = Ask(parent, f"A file for the coordinator of {study.name}", text, "Write")
    site = next((site.name for site in study.sites() if site.here), "site")
    ask_to_save(
        ask,
        parent,
        f"{study.name}-from-{site}.zip",
        lambda out, _, progress: write_for_coordinator(study, out, progress),
    )


def join(parent: QWidget, records: Records, done: Callable[[str], object]) -> None:
    def show(result: Restored) -> None:
        done(next(iter(result.studies), ""))

    text = "Takes in a file from a study's coordinator, or from one of its sites."
    ask = Ask(parent, "Join", text, "Join")
    ask.path("file", "File", "open", pattern="ZIP files (*.zip)")
    ask_to_merge(ask, parent, records, "Joined", show)
