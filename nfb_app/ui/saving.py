"""What the dialogs that write a file share: the place, the ticks for private data, the result."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.formats.write.private import Include
from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path, offer

_HELD_BY = {"date": ("edf", "bdf"), "notes": ("edf", "bdf", "csv")}
Written = tuple[Path, Sequence[str]]  # and the warnings


def reveal(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def announce(parent: QWidget, written: Written) -> None:
    path, warnings = written
    actions = {"Show the folder": lambda: reveal(path if path.is_dir() else path.parent)}
    if path.suffix in (".html", ".pdf", ".txt"):
        actions["Open it"] = lambda: reveal(path)
    offer(parent, "Saved", "\n".join([str(path), *warnings]), actions, "OK")


def ask_to_write(
    ask: Ask, parent: QWidget, name: str, write: Callable[[Path, Answers, Progress], Sequence[str]]
) -> None:
    """Adds the place to the dialog, and runs it. `write` gives warnings."""
    ask.path("out", "Save as", "save", free_path(name))
    ask.setMinimumWidth(620)

    def work(answers: Answers, progress: Progress) -> Written:
        out = as_path(answers["out"])
        if name.endswith(".zip") and out.suffix.lower() != ".zip" and not out.is_dir():
            out = out.with_name(f"{out.name}.zip")  # or the dialog for restoring would hide it
        return out, write(out, answers, progress)

    ask.run(work, lambda written: announce(parent, written))


def add_private_ticks(ask: Ask, dated: bool = True) -> None:
    """Adds ticks for the date and notes. Each shows only if the chosen format can hold it."""
    ticks = {"date": ask.tick("date", "Include the date of the visit")} if dated else {}
    ticks["notes"] = ask.tick("notes", "Include notes and the words of markers")

    def follow() -> None:
        for name, tick in ticks.items():
            held = ask.choices["format"].currentData() in _HELD_BY[name]
            tick.setChecked(held and tick.isChecked())
            ask.form.setRowVisible(tick, held)
        ask.fit()

    if "format" in ask.choices:
        ask.choices["format"].currentIndexChanged.connect(follow)


def included(answers: Answers) -> Include:
    return Include(bool(answers.get("date")), bool(answers["notes"]))
