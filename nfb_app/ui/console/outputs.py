"""Reports, exports and the other windows. Each loads its libraries only when it is used."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.timepoints import TimeHints
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import sentence, show_error, with_progress
from nfb_app.ui.console.report_choices import add_choices, chosen_options
from nfb_app.ui.console.time_questions import run_asking
from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path
from nfb_app.ui.saving import Written, add_private_ticks, announce, ask_to_write, included
from nfb_app.ui.shell import Shell

_EXPORTS = {
    "edf": "EDF+ (16 bits; most programs read it)",
    "bdf": "BDF+ (24 bits)",
    "csv": "CSV tables of EEG, events and feedback",
    "bids": "BIDS folder",
}
_open_windows: set[QWidget] = set()


def _follow_format(ask: Ask, endings: dict[str, str]) -> None:
    """The name's ending follows the format that is chosen."""

    def rename() -> None:
        answers = ask.answers()
        stem = answers["out"]
        for ending in endings.values():
            stem = stem.removesuffix(ending)
        ask.fields["out"].setProperty("text", stem + endings[answers["format"]])

    ask.choices["format"].currentIndexChanged.connect(rename)


def stem_of(session: Session) -> str:
    from nfb_app.formats.write.export import export_stem

    return export_stem(session)


def report(parent: QWidget, records: Records, subject: Session | str, study: bool = False) -> None:
    """Asks for and writes the report of a session, a participant or, with `study`, a study."""
    name = stem_of(subject) if isinstance(subject, Session) else subject
    ask = Ask(parent, f"Report: {name}", "Its numbers are saved as CSV beside it.", "Write it")
    _ask_for_report(records, ask, parent, name, subject, study)


def report_table(parent: QWidget, records: Records) -> None:
    """Asks for and writes a report on recordings from elsewhere, which a table lists."""
    text = (
        "Choose a CSV table with the headings participant, group, timepoint and file, and a column "
        "for each test's scores. For scores alone, leave out file."
    )
    ask = Ask(parent, "Report on outside recordings", text, "Write it")
    ask.path("table", "Table", "open", pattern="Tables (*.csv *.tsv *.txt)")
    _ask_for_report(records, ask, parent, "recordings", None)


def _ask_for_report(
    records: Records,
    ask: Ask,
    parent: QWidget,
    name: str,
    subject: Session | str | None,
    study: bool = False,
) -> None:
    ask.choice("format", "Format", {"html": "Web page (HTML)", "pdf": "PDF, with the web page"})
    ask.path("out", "Save as", "save", free_path(f"{name}-report.html"))
    ask.setMinimumWidth(620)
    _follow_format(ask, {"html": ".html", "pdf": ".pdf"})
    add_choices(ask, timepoints=not isinstance(subject, Session))

    def write(answers: Answers, progress: Progress, time: TimeHints) -> Written:
        from nfb_app.analysis import reports
        from nfb_app.analysis.reports.writing import new_page_and_pdf
        from nfb_app.ui.pdf import save_pdf

        page, pdf = new_page_and_pdf(as_path(answers["out"]))
        options = replace(chosen_options(answers), time=time)
        if subject is None:
            problems = reports.table_report(
                records, as_path(answers["table"]), page, progress, options
            )
        elif isinstance(subject, Session):
            problems = reports.session_report(Session(subject.path), page, progress, options)
        elif study:
            problems = reports.study_report(records, subject, page, progress, options)
        else:
            problems = reports.participant_report(records, subject, page, progress, options)
        if answers["format"] == "html":
            return page, problems
        save_pdf(page, pdf)
        return pdf, problems

    run_asking(ask, parent, write, lambda written: announce(parent, written))


def export(parent: QWidget, records: Records, session: Session) -> None:
    def write(out: Path, answers: Answers, progress: Progress) -> Sequence[str]:
        from nfb_app.formats.write.export import export_session

        now = Session(session.path)
        return export_session(records, now, answers["format"], out, progress, included(answers))

    ask = Ask(parent, f"Export: {stem_of(session)}", verb="Export")
    ask.choice("format", "Format", _EXPORTS)
    _follow_format(ask, {"edf": ".edf", "bdf": ".bdf", "csv": "-tables", "bids": "-bids"})
    add_private_ticks(ask)
    ask_to_write(ask, parent, f"{stem_of(session)}.edf", write)


def export_all(
    parent: QWidget, records: Records, participant: str | None = None, study: str | None = None
) -> None:
    def write(out: Path, _: Answers, progress: Progress) -> Sequence[str]:
        from nfb_app.formats.write.export import export_bids

        records.check_present(participant, study)
        if not (sessions := records.sessions(participant, study)):
            raise InputError("There are no sessions to export yet.")
        return export_bids(records, sessions, out, progress=progress)

    name = participant or study
    ask = Ask(parent, f"Export every session of {name}", "As one BIDS folder.", "Export")
    ask_to_write(ask, parent, f"{name}-bids", write)


def replay(parent: QWidget, path: Path) -> None:
    def load(_: Progress) -> Callable[[], Shell]:
        from nfb_app.ui.review.window import ReviewWindow

        return lambda: ReviewWindow(path)

    with_progress(parent, "Opening the replay…", load, lambda make: _show(parent, make))


def edit_protocol(
    parent: QWidget, key: str | None, saved: Callable[[Path], None], text: str | None = None
) -> None:
    """Opens the protocol editor. With `text`, it starts from that and not from the file."""

    def load(_: Progress) -> Callable[[], Shell]:
        from nfb_app.ui.editor.window import EditorWindow

        def make() -> Shell:
            window = EditorWindow(key, text=text)
            window.saved.connect(saved)
            return window

        return make

    with_progress(parent, "Opening the editor…", load, lambda make: _show(parent, make))


def _show(parent: QWidget, make: Callable[[], Shell]) -> None:
    try:
        window = make()
    except Exception as error:
        show_error(parent, sentence(error))
        return
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _open_windows.add(window)
    window.destroyed.connect(lambda: _open_windows.discard(window))
    window.present()
