"""Saves a map as a page and a PDF."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.ui.pdf import save_pdf

if TYPE_CHECKING:
    from nfb_app.analysis.brain_map.mapping import BrainMap


def pdf_without_window(page: Path, out: Path) -> None:
    """Writes a page as PDF for the command line, which may have no display."""
    import os
    import sys

    # Only on Linux can the display be missing, and elsewhere Qt's offscreen mode has no fonts.
    headless = sys.platform == "linux" and not os.environ.get("QT_QPA_PLATFORM")
    arguments = ["nfb", *["-platform", "offscreen"] * headless]
    app = QGuiApplication.instance() or QGuiApplication(arguments)
    save_pdf(page, out)
    del app


def ask_to_save(parent: QWidget, made: "BrainMap", earlier: "BrainMap | None") -> None:
    from nfb_app.ui.console.outputs import stem_of
    from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path
    from nfb_app.ui.saving import announce

    def write(answers: Answers, progress: Progress) -> tuple[Path, Sequence[str]]:
        from nfb_app.analysis.brain_map.page import write_map
        from nfb_app.analysis.reports.writing import new_page_and_pdf

        page, pdf = new_page_and_pdf(as_path(answers["out"]))
        write_map(made, earlier, page, progress)
        save_pdf(page, pdf)
        return pdf, ()

    request = made.eeg.request
    stem = stem_of(made.session) if made.session else request.path.stem
    text = "The web page, and the numbers as CSV, are saved beside the PDF."
    ask = Ask(parent, "Save the map", text, "Save")
    ask.path("out", "Save as", "save", free_path(f"{stem}-map-eyes-{request.eyes}.pdf"))
    ask.setMinimumWidth(620)
    ask.run(write, lambda written: announce(parent, written))
