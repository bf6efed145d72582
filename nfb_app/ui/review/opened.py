"""What the viewer has open: a session or another program's file, with its marks."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCompleter, QWidget

from nfb_app.eeg.caps import CAPS
from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.recording import Annotation
from nfb_app.formats.correcting import correct_session
from nfb_app.formats.read.judging import require_plausible
from nfb_app.formats.read.reader import read_recording
from nfb_app.formats.read.recognise import PATTERNS
from nfb_app.formats.write.export import export_recording, export_stem
from nfb_app.storage.file_marks import file_marks, save_file_marks
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.annotations import BLINDED_NOTE
from nfb_app.storage.sessions.blind import permissions_for
from nfb_app.storage.sessions.session import Session, is_session, open_session
from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path
from nfb_app.ui.saving import Written, add_private_ticks, announce, included

_FORMATS = {"edf": "EDF+ (16 bits)", "bdf": "BDF+ (24 bits)", "csv": "A folder of CSV tables"}
_UNITS = {"uV": "Microvolts, as recorded", "V": "Volts", "mV": "Millivolts", "nV": "Nanovolts"}
_HINTS = {
    "rate": ("Rate in Hz", "Only if the file does not state it"),
    "unit": ("Unit", "Only if the file does not state it: V, mV, uV or nV"),
    "stream": ("Stream", "Only for an XDF file with several"),
    "cap": ("Cap", "Only for numbered pins, such as biosemi128"),
    "types": ("Channel types", "Only to correct them, such as X1=eog, O2=bad"),
}
_FLAG = re.compile(rf"(with )?(?<!\S)--({'|'.join(_HINTS)})\b")


class OpenedRecording:
    """Opening may take seconds. `options` are the file source's: such as rate and unit."""

    def __init__(self, path: Path, options: Mapping[str, str] | None = None) -> None:
        self.path = path = path.parent if path.name == layout.HEADER else path
        self.options = options = dict(options or {})
        rate = typed_number(options["rate"]) if "rate" in options else None
        texts = {name: text for name, text in options.items() if name != "rate"}
        self.recording = recording = read_recording(path, rate=rate, **texts)
        self.session = None
        if is_session(path):
            self.session = open_session(path).read_as(options.get("unit"), rate)
        self.permissions = permissions_for(recording)
        self.marks = self._stored_marks()
        self._notes = [
            note
            for note in recording.annotations
            if note not in self.marks and BLINDED_NOTE not in note.text
        ]

    @property
    def annotations(self) -> list[Annotation]:
        return sorted([*self._notes, *self.marks], key=lambda note: note.onset)

    def save_marks(self, marks: Sequence[Annotation]) -> None:
        """Saves the marks' difference alone, since another window may have marked the same file."""
        kept = [mark for mark in self._stored_marks() if mark in marks or mark not in self.marks]
        marks = [*kept, *(mark for mark in marks if mark not in (*self.marks, *kept))]
        if self.session:
            self.session.save_marks(marks)
        else:
            save_file_marks(self.path, self.recording, marks)
        self.marks = self._stored_marks()

    def _stored_marks(self) -> tuple[Annotation, ...]:
        return self.session.marks if self.session else file_marks(self.path, self.recording)


def ask_to_export(parent: QWidget, opened: OpenedRecording) -> None:
    def write(answers: Answers, progress: Progress) -> Written:
        out, format = as_path(answers["out"]), answers["format"]
        if format != "csv" and out.suffix.lower() not in (".edf", ".bdf"):
            out = out.with_name(f"{out.name}.{format}")
        now = OpenedRecording(opened.path, opened.options)  # with the marks made since it opened
        require_plausible(now.recording, now.options.get("unit"))
        return out, export_recording(
            now.recording, format, out, progress, now.session, included(answers)
        )

    ask = Ask(parent, "Export", "The whole recording, with its events and marks.", "Export")
    ask.choice("format", "Format", _FORMATS)
    add_private_ticks(ask, dated=opened.session is not None)
    stem = export_stem(opened.session) if opened.session else opened.path.stem
    ask.path("out", "Save as", "save", free_path(f"{stem}-export"))
    ask.setMinimumWidth(620)
    ask.run(write, lambda written: announce(parent, written))


def ask_to_correct(
    parent: QWidget, session: Session, done: Callable[[OpenedRecording, list[str]], object]
) -> None:
    """`done` gets the session as it is read from then on, and warnings."""

    def store(answers: Answers, _: Progress) -> tuple[OpenedRecording, list[str]]:
        rate = typed_number(answers["rate"])
        warnings = correct_session(open_session(path), answers["unit"], rate, answers["reason"])
        return OpenedRecording(path), warnings

    path, unit = session.path, session.correction.unit or "uV"
    text = (
        "For a device that declared a wrong unit or rate. Analyses, reports and exports then use "
        "the right one. The samples stay as they are, and the correction is kept on record."
    )
    ask = Ask(parent, "Correct the unit or rate", text, "Correct it")
    ask.choice("unit", "The values are", {unit: unit} | _UNITS, unit)
    ask.line("rate", "True rate in Hz", f"{session.rate:g}")
    ask.line("reason", "Reason")
    ask.run(store, lambda result: done(*result))


def ask_for_recording(
    parent: QWidget,
    title: str,
    verb: str,
    done: Callable[[OpenedRecording], object],
    again: OpenedRecording | None = None,
) -> None:
    """Asks for a file to open. With `again`, the form starts from that file and its options."""

    def read(answers: Answers) -> OpenedRecording:
        options = {name: text for name in _HINTS if (text := answers[name].strip())}
        return OpenedRecording(as_path(answers["file"]), options)

    text = "An EEG file of any program that can be read, or a session's session.json."
    ask = Ask(parent, title, text, verb)
    pattern = f"EEG ({PATTERNS} {layout.HEADER});;All (*)"
    ask.path("file", "Recording", "open", again.path.absolute() if again else "", pattern)
    more = ask.tick("more", "Say how to read it: rate, unit, stream, cap", again is not None)
    for name, (words, hint) in _HINTS.items():
        field = ask.line(name, words, again.options.get(name, "") if again else "", hint)
        if name == "cap":
            caps = QCompleter(list(CAPS), field)
            caps.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            field.setCompleter(caps)

    def show_hints(shown: bool) -> None:
        for name in _HINTS:
            ask.form.setRowVisible(ask.fields[name], shown)
        ask.fit()

    def reword(error: str) -> str:
        if _FLAG.search(error):
            more.setChecked(True)
        return _FLAG.sub(lambda m: f"{'under ' * bool(m[1])}'{_HINTS[m[2]][0]}'", error)

    ask.reword = reword
    more.toggled.connect(show_hints)
    show_hints(more.isChecked())
    ask.run(lambda answers, _: read(answers), done)
