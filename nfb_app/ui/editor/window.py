"""The protocol editor. It edits the text itself, so comments and layout stay as they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QSizePolicy, QSplitter

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.text import read_text
from nfb_app.engine.outline import outline
from nfb_app.engine.schedule import PlanStep, make_plan
from nfb_app.schema.loading import (
    example_protocols,
    find_protocol,
    parse_protocol,
    shipped_protocols,
)
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.yaml.document import MAX_BYTES, FileProblems, Problem
from nfb_app.ui.background_jobs import BackgroundJob, in_background, show_error
from nfb_app.ui.dialogs import Answers, Ask, as_path, offer
from nfb_app.ui.editor.completion import help_at
from nfb_app.ui.editor.preview import Preview
from nfb_app.ui.editor.text import ProtocolText
from nfb_app.ui.plots.timeline import PlanTimeline
from nfb_app.ui.shell import Shell, shortcut
from nfb_app.ui.widgets import RowsView, button, card, column, holder, label, row, say
from nfb_app.visits.protocol_library import add_to_library
from nfb_app.visits.saved_cards import cards_dir

_PAUSE_MS = 300  # in typing, before the text is checked
_HINT = "Ctrl+Space lists what may be typed at the cursor."
_NEW = """\
format: 1
name: My protocol
summary: Reward for alpha at the back of the head.

parameters:
  baseline: 1 min
  blocks: 3

signals:
  eeg: {site: Pz}

features:
  alpha: {envelope: eeg, band: [8, 12], smooth: 250 ms}

reward:
  - {feature: alpha, above: {share: 60%, mode: baseline}}

schedule:
  - baseline: {duration: $baseline}
  - repeat: $blocks
    steps:
      - trial: {duration: 3 min, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, text: Have a rest.}
"""


@dataclass(frozen=True)
class _Verdict:
    problems: Sequence[Problem] = ()
    protocol: Protocol | None = None
    plan: Sequence[PlanStep] = ()
    outline: str = ""


def _judge(text: str, folder: Path) -> _Verdict:
    try:
        protocol = parse_protocol(text, folder=folder)
    except FileProblems as error:
        return _Verdict(error.problems)
    return _Verdict(protocol.warnings, protocol, make_plan(protocol), outline(protocol))


def _is_shipped(path: Path) -> bool:
    shipped = (shipped_protocols() | example_protocols()).values()
    return path.resolve().parent in {one.resolve().parent for one in shipped}


class EditorWindow(Shell):
    """Edits a shipped protocol, a file, or with None a new protocol.

    With `text`, it starts from that text, as changes that are not saved yet.
    """

    saved = Signal(object)  # the Path

    def __init__(self, protocol: str | None = None, text: str | None = None) -> None:
        source = None if protocol is None else find_protocol(protocol).absolute()
        self._stored = _NEW if source is None else read_text(source, MAX_BYTES)
        super().__init__()
        self.path = None if source is None or _is_shipped(source) else source
        self._stem = source.stem if source else "protocol"
        self._copying = source is not None and self.path is None
        self._job: BackgroundJob | None = None
        self._closing = False
        self.text, self.preview = ProtocolText(), Preview()
        self.problems = RowsView(("Line", "Problem"), "No problems")
        self.size_text, self._where, self._help = (
            label(wrap=True),
            label(role="muted"),
            label(_HINT, "muted", wrap=True),
        )
        self.timeline: PlanTimeline | None = None
        self._lay_out()
        self.text.setPlainText(self._stored)
        self._stored = self.text.toPlainText()
        if text is not None:
            self.text.setPlainText(text)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._check)
        self.text.textChanged.connect(self._pause.start)
        self.text.cursorPositionChanged.connect(self._explain)
        self.problems.moved.connect(self._on_problem)
        shortcut(self, "Ctrl+S", self.save)
        self.text.setFocus()
        self._check()

    @property
    def changed(self) -> bool:
        return self.text.toPlainText() != self._stored

    def _lay_out(self) -> None:
        self._where.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        saving = button("Save as…", self._ask_path), button("Save", self.save, "primary", "Ctrl+S")
        title = label("Protocol editor", "title")
        head = row(self.back_button(), title, (self._where, 1), *saving, gap=12)
        self.problems.setFixedHeight(128)
        self._help.setFixedHeight(36)
        self._help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._schedule = column(self.size_text, gap=4)
        halves = QSplitter(childrenCollapsible=False, handleWidth=12)
        halves.addWidget(holder(column((self.text, 1), self._help, self.problems, gap=4)))
        halves.addWidget(holder(column(card(self._schedule, margin=10), (self.preview, 1))))
        halves.setSizes([820, 520])
        self.setCentralWidget(holder(column(head, (halves, 1), margin=12)))

    def _check(self) -> None:
        self._show_state()
        if self._job is not None:
            self._job.cancel()
        text, folder = self.text.toPlainText(), self.path.parent if self.path else cards_dir()
        self._job = in_background(
            self, lambda _: _judge(text, folder), self._show,
            lambda why: self._show(_Verdict([Problem(1, why)])),
        )  # fmt: skip

    def _show(self, verdict: _Verdict) -> None:
        self._job = None
        mild = [p for p in verdict.problems if verdict.protocol is not None and not p.fails]
        rows = [(str(p.line), "Warning: " * (p in mild) + p.message) for p in verdict.problems]
        self.problems.show_rows(rows)
        self.text.show_problems({p.line: p in mild for p in [*mild, *verdict.problems]})
        if self.timeline is not None:
            self.timeline.hide()
            self.timeline.deleteLater()
            self.timeline = None
        if verdict.protocol is None:
            say(self.size_text, verdict.problems[0].message[:300], "error")
            return self.preview.doubt()
        say(self.size_text, verdict.outline)
        self.timeline = PlanTimeline(verdict.plan, verdict.protocol.update)
        self.timeline.done = 1.0
        self._schedule.addWidget(self.timeline)
        self.preview.show_protocol(verdict.protocol)

    def _show_state(self) -> None:
        new = f"A copy of the shipped protocol {self._stem}" if self._copying else "A new protocol"
        self._where.setText(f"{self.path or new}{' · not saved' * self.changed}")
        name = self.path.name if self.path else self._stem
        self.set_title(f"Protocol editor: {name}{'*' * self.changed}")

    def _explain(self) -> None:
        self._help.setText(help_at(self.text.toPlainText(), self.text.position) or _HINT)

    def _on_problem(self) -> None:
        if (index := self.problems.chosen) is not None:
            self.text.go_to_line(int(self.problems.rows[index][0]))

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        """A protocol with problems is saved too: nothing that was typed is lost."""
        if self.path is None:
            return self._ask_path(then)
        text = self.text.toPlainText()
        try:
            on_disk = read_text(self.path, MAX_BYTES) if self.path.exists() else self._stored
            if on_disk.split() != self._stored.split():
                raise InputError(f"Another program has changed {self.path}. Use Save as.")
            _write(self.path, text, replace=True)
        except NfbError as error:
            show_error(self, str(error))
        else:
            self._note_saved(self.path, text, then)

    def _ask_path(self, then: Callable[[], object] = lambda: None) -> None:
        text = self.text.toPlainText()
        folder = self.path.parent if self.path else cards_dir()
        names = (folder / f"my-{self._stem}{f'-{n}' * (n > 1)}.yaml" for n in range(1, 10_000))

        def write(answers: Answers, _: Progress) -> Path:
            path = as_path(answers["out"])
            path = path if path.suffix in (".yaml", ".yml") else path.with_name(f"{path.name}.yaml")
            if _is_shipped(path):
                raise InputError("That folder holds the shipped protocols. Choose another.")
            _write(path, text, replace=False)
            return path

        ask = Ask(self, "Save the protocol", "The console offers it from then on.", "Save")
        ask.path("out", "Save as", "save", next(name for name in names if not name.exists()))
        ask.setMinimumWidth(640)
        ask.run(write, lambda path: self._note_saved(path, text, then))

    def _note_saved(self, path: Path, text: str, then: Callable[[], object]) -> None:
        self.path, self._stored = path, text
        add_to_library(path)
        self._check()
        self.saved.emit(path)
        then()

    def _discard(self) -> None:
        self._closing = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.changed and not self._closing:
            event.ignore()
            actions = {"Discard them": self._discard, "Save": lambda: self.save(self.close)}
            offer(self, "Save the changes?", "The protocol has changes.", actions, "Keep editing")
        else:
            self._pause.stop()
            self.cancel_work()
            self.preview.release()


def _write(path: Path, text: str, replace: bool) -> None:
    with staged(path, replace=replace) as draft:
        draft.write_text(text, "utf-8", "replace")
