"""Dialogs that never block: a form whose work runs in the background, a question, a message."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QProgressBar,
    QWidget,
)

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.widgets import button, column, combo, holder, label, row, say

T = TypeVar("T")
Answers = dict[str, str]  # a ticked box gives "yes", an empty one ""
PathKind = Literal["open", "save", "folder", "open or folder"]


def free_path(name: str) -> Path:
    """Gives a path in the user's documents, with a name that is not taken."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    first = (Path(documents) if documents and Path(documents).is_dir() else Path.home()) / name
    path, copy = first, 1
    while any(path.with_suffix(end).exists() for end in (first.suffix, ".html", ".pdf", ".csv")):
        copy += 1
        path = first.with_stem(f"{first.stem}-{copy}")
    return path


def as_path(text: str) -> Path:
    """Started from a desktop menu, the program has no working directory that the user knows."""
    text = text.strip().strip('"')
    if not text:
        raise InputError("No file or folder is named. Type its path, or press Browse.")
    return Path.home() / Path(text).expanduser()


def with_browse(field: QLineEdit, kind: PathKind, pattern: str = "") -> QWidget:
    def browse(kind: PathKind) -> None:
        parent, start = field.window(), field.text() or field.property("start") or str(Path.home())
        if kind == "folder":
            path = QFileDialog.getExistingDirectory(parent, "Choose a folder", start)
        elif kind == "open":
            path = QFileDialog.getOpenFileName(parent, "Choose a file", start, pattern)[0]
        else:  # nothing is ever overwritten, so it must not offer to
            quiet = QFileDialog.Option.DontConfirmOverwrite
            path = QFileDialog.getSaveFileName(parent, "Save as", start, pattern, options=quiet)[0]
        if path:
            field.setText(path)

    if kind == "open or folder":
        file = button("File…", lambda: browse("open"))
        return holder(row((field, 1), file, button("Folder…", lambda: browse("folder")), gap=4))
    return holder(row((field, 1), button("Browse…", lambda: browse(kind)), gap=4))


def answer_of(field: QWidget) -> str:
    if isinstance(field, QCheckBox):
        return "yes" if field.isChecked() else ""
    if isinstance(field, QComboBox):
        return str(field.currentData() or "")
    assert isinstance(field, QLineEdit)
    return field.text()


class _Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str, text: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(520)
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body = column(label(title, "heading", wrap=True), self.text, gap=12, margin=20)
        self.setLayout(self.body)
        say(self.text, text)

    def fit(self) -> None:
        """Wrapped text needs a height that a dialog does not find by itself."""
        self.body.activate()
        width = max(self.width() if self.isVisible() else 0, self.minimumWidth())
        self.resize(width, max(self.body.totalHeightForWidth(width), self.minimumHeight()))


class Ask(_Dialog):
    """Add fields, then `run`. If the work fails, the dialog says why and keeps what was typed."""

    def __init__(self, parent: QWidget, title: str, text: str = "", verb: str = "OK") -> None:
        super().__init__(parent, title, text)
        self.fields: dict[str, QWidget] = {}
        self.choices: dict[str, QComboBox] = {}
        # For widgets that are no fields: it reads them on the GUI thread, and may raise InputError.
        self.before_work: Callable[[], object] = lambda: None
        self.reword: Callable[[str], str] = str  # puts an error in the dialog's own words
        self.form = QFormLayout(horizontalSpacing=14, verticalSpacing=8)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.problem = label(wrap=True)
        self._bar = QProgressBar(textVisible=False, maximum=0)
        self._ok = button(verb, self._submit, "primary")
        self._ok.setDefault(True)
        self._job: BackgroundJob | None = None
        self.body.addLayout(self.form)
        self.body.addLayout(column(self.problem, self._bar))
        self.body.addLayout(row(None, button("Cancel", self.reject), self._ok))
        self.problem.hide()
        self._bar.hide()

    def line(
        self, name: str, title: str, text: str = "", hint: str = "", secret: bool = False
    ) -> QLineEdit:
        field = self.fields[name] = QLineEdit(text, placeholderText=hint)
        if secret:
            field.setEchoMode(QLineEdit.EchoMode.Password)
        self._add(title, field)
        return field

    def choice(
        self, name: str, title: str, choices: Mapping[str, str], chosen: str = ""
    ) -> QComboBox:
        field = self.fields[name] = self.choices[name] = combo(choices, chosen)
        self._add(title, field)
        return field

    def tick(self, name: str, title: str, ticked: bool = False) -> QCheckBox:
        field = self.fields[name] = QCheckBox(title)
        field.setChecked(ticked)
        self.form.addRow(field)
        return field

    def path(
        self, name: str, title: str, kind: PathKind, path: Path | str = "", pattern: str = ""
    ) -> QLineEdit:
        field = self.fields[name] = QLineEdit(str(path))
        self._add(title, with_browse(field, kind, pattern))
        return field

    def make(self, name: str, text: str, choices: Mapping[str, str]) -> QWidget:
        """A field for the caller to place: a choice, or with no choices a line."""
        field = self.fields[name] = combo(choices, text) if choices else QLineEdit(text)
        field.setAccessibleName(name)
        return field

    def answers(self) -> Answers:
        return {name: answer_of(field) for name, field in self.fields.items()}

    def run(self, work: Callable[[Answers, Progress], T], done: Callable[[T], object]) -> None:
        """Opens it. `work` runs off the GUI thread, and `done` on it."""
        self._work: Callable[[Answers, Progress], Any] = work
        self._done: Callable[[Any], object] = done
        self.fit()
        self.open()
        next(iter(self.fields.values()), self._ok).setFocus()

    def reject(self) -> None:
        if self._job is None:
            super().reject()
        else:  # it stays until the work has really stopped
            self._job.cancel()
            self._job.ended.connect(self.reject)
            say(self.problem, "Stopping…")

    def _add(self, title: str, field: QWidget) -> None:
        field.setAccessibleName(title)
        self.form.addRow(label(title), field)

    def _submit(self) -> None:
        try:
            self.before_work()
        except InputError as error:
            return self._fail(str(error))
        answers, work = self.answers(), self._work
        self._job = in_background(self, lambda p: work(answers, p), self._succeed, self._fail)
        self._job.progressed.connect(self._move)
        self._job.ended.connect(self._rest)
        self._ok.setEnabled(False)
        self.problem.hide()
        self._bar.setMaximum(0)
        self._bar.show()
        self.fit()

    def _move(self, share: float) -> None:
        self._bar.setMaximum(1000)
        self._bar.setValue(round(1000 * share))

    def _rest(self) -> None:
        self._job = None
        self._ok.setEnabled(True)
        self._bar.hide()

    def _fail(self, text: str) -> None:
        say(self.problem, _shortened(self.reword(text)), "error")
        self.fit()

    def _succeed(self, result: object) -> None:
        self.accept()
        self._done(result)


def offer(
    parent: QWidget, title: str, text: str, actions: Mapping[str, Callable[[], object]], leave: str
) -> QDialog:
    """A question. `leave` does nothing, and is what Enter and Escape press."""
    dialog = _Dialog(parent, title, _shortened(text))

    def choose(action: Callable[[], object]) -> None:
        dialog.accept()
        action()

    buttons = [button(words, lambda a=a: choose(a)) for words, a in actions.items()]  # type: ignore[misc]
    stay = button(leave, dialog.reject, "primary")
    stay.setDefault(True)
    dialog.body.addLayout(row(None, *buttons, stay))
    # A set minimum overrides the layout's, which would cut the buttons' words short.
    dialog.setMinimumWidth(max(dialog.minimumWidth(), dialog.body.totalMinimumSize().width()))
    dialog.fit()
    dialog.open()
    stay.setFocus()
    return dialog


def tell(parent: QWidget, title: str, text: str) -> QDialog:
    return offer(parent, title, text, {}, "OK")


def _shortened(text: str, most: int = 12) -> str:
    """Shortens a message, so that the buttons stay on a small screen."""
    lines = [line if len(line) <= 500 else f"{line[:500]}…" for line in text.splitlines()]
    rest = [f"… and {len(lines) - most} more lines."] if len(lines) > most else []
    return "\n".join(lines[:most] + rest)
