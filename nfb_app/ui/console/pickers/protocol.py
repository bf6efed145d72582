"""Choose a protocol and set its parameters."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.engine.outline import outline
from nfb_app.live.visit import protocol_for
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.protocol.model import Protocol
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.console import outputs
from nfb_app.ui.console.pickers.parameters import ParameterForm, title_of
from nfb_app.ui.console.pickers.protocol_cards import Cards
from nfb_app.ui.console.pickers.protocol_library import Entry, add_to_library, load_library
from nfb_app.ui.dialogs import Answers, Ask, as_path
from nfb_app.ui.widgets import button, card, column, label, menu_button, row, say

_PLACE = re.compile(r"^.*?:\d+: ", re.MULTILINE)
_FROM = re.compile(
    r"^(?:[\w.]+: )?(.*) \(The value comes from the parameter '(\w+)'\.\)$", re.MULTILINE
)


class ProtocolPicker(QWidget):
    changed = Signal()  # see `protocol`

    def __init__(self) -> None:
        super().__init__()
        self.protocol: Protocol | None = None  # None until what is chosen is known to be sound
        self.key = ""
        self._participant: str | None = None
        self._job: BackgroundJob | None = None
        self.cards, self.form = Cards(), ParameterForm()
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the protocols")
        self.search.setMaximumWidth(200)
        self.search.textChanged.connect(self.cards.narrow)
        self.cards.chosen.connect(lambda key: self.choose(key, self._participant, {}))
        self._name, self.problem = label("Settings", "heading", wrap=True), label(wrap=True)
        self._size = label("Choose a protocol.", "muted", wrap=True)
        self._reset = button("Reset", self._to_defaults, "quiet", "To the protocol's own values")
        actions = {
            "Edit this protocol…": lambda: self._edit(self.key or None),
            "Write a new protocol…": lambda: self._edit(None),
            "Add a protocol file…": self._add,
        }
        top = row(label("2  Protocol", "heading"), None, self.search, menu_button("Edit", actions))
        settings = card(row((self._name, 1), self._reset), self._size, (self.form, 1), self.problem)
        settings.setFixedWidth(350)
        self.setLayout(row((column(top, (self.cards, 1)), 1), settings, gap=6))
        self.problem.hide()
        self._reset.hide()
        self._typing = QTimer(self, singleShot=True, interval=250)
        self._typing.timeout.connect(self._validate)
        self.form.edited.connect(self._on_edit)

    def load(self, then: str | None = None) -> BackgroundJob:
        """Reads the library anew, and chooses `then` if given."""

        def show(entries: list[Entry]) -> None:
            self.cards.show_entries(entries)
            self.cards.narrow(self.search.text())
            self.cards.select(self.key)
            if then is not None:
                self.choose(then, self._participant, {})

        return in_background(self, load_library, show, self._fail)

    def choose(self, key: str, participant: str | None, settings: Mapping[str, str]) -> None:
        """No key leaves none chosen."""
        self.key, self._participant = key, participant
        if self.cards.key != key:
            self.search.clear()
        self.cards.select(key)
        self.form.show_parameters({}, {})
        self._name.setText("Settings")
        self._size.setText("" if key else "Choose a protocol.")
        self._reset.hide()
        say(self.problem, "")
        self._doubt()

        def show(protocol: Protocol) -> None:
            self._name.setText(protocol.name)
            self.form.show_parameters(protocol.parameters, settings)
            self._validate() if self.form.changes() else self._accept(protocol)

        if key:
            self._load({}, show)

    def _load(self, settings: Mapping[str, str], done: Callable[[Protocol], None]) -> None:
        key, participant = self.key, self._participant
        self._job = in_background(
            self, lambda _: protocol_for(participant, key, settings), done, self._fail
        )

    def _doubt(self) -> None:
        self._typing.stop()
        if self._job is not None:
            self._job.cancel()
        self.protocol = None
        self.changed.emit()

    def _on_edit(self) -> None:
        self._doubt()
        self._typing.start()

    def _validate(self) -> None:
        self._reset.setVisible(bool(self.form.changes()))
        self._load(self.form.changes(), self._accept)

    def _accept(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self._size.setText(outline(protocol))
        say(self.problem, "")
        self.changed.emit()

    def _fail(self, text: str) -> None:
        """Where the fault lies in the form, the file's line would only mislead."""
        if self.form.changes():
            text = _FROM.sub(lambda m: f"{title_of(m[2])}: {m[1]}", _PLACE.sub("", text))
        lines = text.splitlines()
        say(self.problem, "\n".join(list(dict.fromkeys(lines))[:3]), "error")

    def _to_defaults(self) -> None:
        self.choose(self.key, self._participant, {})

    def _edit(self, key: str | None) -> None:
        outputs.edit_protocol(self, key, self._take_file)

    def _take_file(self, path: Path) -> None:
        add_to_library(path)
        self.load(then=str(path))

    def _add(self) -> None:
        def check(answers: Answers, _: Progress) -> Path:
            path = as_path(answers["file"])
            load_protocol(path)
            return path

        ask = Ask(self, "Add a protocol file", "It stays where it is, and gets a card.", "Add")
        ask.path("file", "File", "open", pattern="Protocols (*.yaml *.yml)")
        ask.run(check, self._take_file)
