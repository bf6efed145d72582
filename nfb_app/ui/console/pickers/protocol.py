"""Choose a protocol and set its parameters."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QTabBar, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.registry import is_simulated
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.outline import outline, size_of
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.band_figures import has_periods
from nfb_app.ui.background_jobs import BackgroundJob, in_background, with_progress
from nfb_app.ui.console import outputs
from nfb_app.ui.console.pickers.parameters import (
    ParameterForm,
    errors_in_form_words,
    in_form_words,
)
from nfb_app.ui.console.pickers.protocol_cards import Cards
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.widgets import button, card, column, label, menu_button, row, say
from nfb_app.visits import protocol_library as library
from nfb_app.visits.device_fit import known_stream, lacking, set_up_doubts, sites_of
from nfb_app.visits.planning import protocol_for
from nfb_app.visits.saved_cards import cards_dir, save_card, text_with


class ProtocolPicker(QWidget):
    changed = Signal()  # see `protocol`

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.protocol: Protocol | None = None  # None until what is chosen is known to be sound
        self.key = ""
        self.settings: dict[str, str] = {}  # those that were last judged
        self._asked: Mapping[str, Any] = {}  # the same, or those that the form is about to show
        self._participant: str | None = None
        self._simulated = False  # simulated visits have personal values of their own
        self.own_sites: tuple[str, ...] = ()
        self._device: StreamInfo | None = None
        self._own: Sequence[str] | None = None  # the user's cards, when they were last read
        self._jobs: dict[str, BackgroundJob] = {}
        self.cards, self.form = Cards(), ParameterForm()
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the protocols")
        self.search.textChanged.connect(self.cards.narrow)
        self.shelves = QTabBar(drawBase=False)
        for title in ("Clinic", "Research examples"):
            self.shelves.addTab(title)
        self.shelves.currentChanged.connect(self._turn_shelf)
        self.cards.chosen.connect(lambda key: self.choose(key, self._participant, {}))
        self._name, self.problem = label("Settings", "heading", wrap=True), label(wrap=True)
        self._size = label("Choose a protocol.", "muted", wrap=True)
        self._reset = button("Reset", self._to_defaults, "quiet", "To the protocol's own values")
        self._save = button("Save as a card…", self._ask_name, "quiet", "To use it for anyone")
        actions = {
            "Edit this protocol…": self._edit,
            "Write a new protocol…": lambda: outputs.edit_protocol(self, None, self._take_file),
            "Add a protocol file…": self._add,
            "Remove this card…": self._ask_remove,
        }
        top = row(label("2  Protocol ", "heading"), (self.search, 1), menu_button("Edit", actions))
        heading = row((self._name, 1), self._reset, self._save, gap=0)
        settings = card(heading, self._size, (self.form, 1), self.problem, gap=4)
        choice = column(top, row(self.shelves, None), (self.cards, 1), gap=4)
        self.setLayout(row((choice, 2), (settings, 3), gap=6))
        for hidden in (self.problem, self._reset, self._save):
            hidden.hide()
        self._typing = QTimer(self, singleShot=True, interval=250)
        self._typing.timeout.connect(self._validate)
        self.form.edited.connect(self._on_edit)

    def load(self, then: str | None = None) -> BackgroundJob:
        """Reads the library anew, and chooses `then` if given."""

        def show(entries: list[library.Entry]) -> None:
            self.cards.show_entries(entries)
            self.cards.narrow(self.search.text())
            self.cards.select(self.key)
            self._show_fit()

        if then is not None:
            self.choose(then, self._participant, {})
        self._own, examples = library.own_keys(), self.shelves.currentIndex() == 1
        return self._start("library", lambda p: library.load_library(p, examples), show)

    def refresh(self) -> None:
        """Shows the cards that have come since, such as with a restored backup."""
        if self._own is not None and self._own != library.own_keys():
            self.load()

    def follow_device(self, source: str, own_sites: Collection[str] = ()) -> None:
        """Marks the cards and the electrodes for which this device has no channel.

        `own_sites` are those that the participant's last visit had mapped on it.
        """
        self.own_sites = tuple(own_sites)
        if self._typing.isActive():
            self._validate()
        was, self._simulated = self._simulated, is_simulated(source)
        personal = self.protocol is None or self.protocol.personal
        if was != self._simulated and self._participant and personal:
            self.choose(self.key, self._participant, self._asked)

        def show(info: StreamInfo | None) -> None:
            self._device = info
            self.form.show_present(sites_of(info) if info else None)
            self._show_fit()

        self._start("device", lambda _: known_stream(source), show, lambda _: show(None))

    def choose(self, key: str, participant: str | None, settings: Mapping[str, Any]) -> None:
        """Chooses a protocol with these settings. An empty key leaves none chosen."""
        self.key, self._participant, self.settings = key, participant, {}
        self._asked, load = settings, self._loader()
        if self.cards.key != key:
            self.search.clear()
        if not self.cards.select(key) and key:
            self.shelves.setCurrentIndex(key in library.example_keys())
        self.form.show_parameters({}, {})
        self._name.setText("Settings")
        self._size.setText("" if key else "Choose a protocol.")
        self._reset.hide()
        self._save.setVisible(bool(key))
        say(self.problem, "")
        self._doubt()

        def read(_: Progress) -> tuple[Protocol, Mapping[str, Any]]:
            protocol = load({})
            try:  # as the protocol spells them, so that bands given as text become numbers
                return protocol, load(settings).settings
            except InputError:  # the form shows them as they are, and says what is wrong
                return protocol, settings

        def show(found: tuple[Protocol, Mapping[str, Any]]) -> None:
            protocol, values = found
            self._name.setText(protocol.name)
            self.form.show_parameters(protocol.parameters, values, has_periods(protocol))
            self._validate() if settings else self._accept(protocol)

        if key:
            self._start("protocol", read, show)

    def _loader(self) -> Callable[[Mapping[str, Any]], Protocol]:
        """Gives a function that loads the chosen protocol as its visit will. It holds no widget."""
        chosen = (self._records, self._participant, self.key)
        return partial(protocol_for, *chosen, simulated=self._simulated)

    def _start(
        self,
        purpose: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], None] | None = None,
    ) -> BackgroundJob:
        """Work in the background, in place of earlier work for the same purpose."""
        if purpose in self._jobs:
            self._jobs[purpose].cancel()
        job = self._jobs[purpose] = in_background(self, work, done, failed or self._fail)
        return job

    def _turn_shelf(self) -> None:
        self.cards.show_entries(())  # or a click meant for the new shelf would hit the old one
        self.load()

    def _doubt(self) -> None:
        self._typing.stop()
        if "protocol" in self._jobs:
            self._jobs["protocol"].cancel()
        self.protocol = None
        self._save.setEnabled(False)
        self.form.show_delay(None)
        self.changed.emit()

    def _on_edit(self) -> None:
        self._doubt()
        self._typing.start()

    def _validate(self) -> None:
        load = self._loader()
        try:
            self._asked = self.settings = settings = self.form.changes()
        except InputError as error:
            self._reset.show()
            self._size.setText(" ")
            return say(self.problem, str(error), "error")
        self._reset.setVisible(bool(settings))
        if settings:  # without any, the fault is the file's, and its lines are worth telling
            load = errors_in_form_words(self.form.titles)(load)
        self._start("protocol", lambda _: load(settings), self._accept)

    def _accept(self, protocol: Protocol) -> None:
        self.protocol = protocol
        # The delay is given once: beside the response, if the form has that.
        self._size.setText(f"{size_of(protocol)}." if self.form.has_delay else outline(protocol))
        self.form.show_delay(expected_delay(protocol))
        self._save.setEnabled(True)
        self._warn()
        self.changed.emit()

    def _warn(self) -> None:
        if self.protocol is not None:
            doubts = set_up_doubts(self.protocol, self._device, self.own_sites)
            say(self.problem, in_form_words(doubts, self.form.titles), "warning")

    def _show_fit(self) -> None:
        device, entries = self._device, self.cards.entries
        self.cards.show_lacking(
            {e.key: lacking(e.protocol, device) for e in entries if e.protocol and device}
        )
        self._warn()

    def _fail(self, text: str) -> None:
        if self.protocol is None and self.key:
            self._size.setText(" ")  # the length was that of the earlier settings
        say(self.problem, "\n".join(text.splitlines()[:3]), "error")

    def _to_defaults(self) -> None:
        self.choose(self.key, self._participant, {})

    def _ask_name(self) -> None:
        assert self.protocol is not None
        key, settings, trained = self.key, self.settings, describe_training(self.protocol)
        text = f"{trained}\nThe card keeps every setting as it stands now.".strip()
        ask = Ask(self, "Save as a card", text, "Save")
        ask.line("name", "Name", f"{self.protocol.name} at {trained.site}" * bool(trained.site))
        ask.tick("replace", "Replace a card of the same name")
        ask.run(
            lambda a, _: save_card(key, settings, a["name"], bool(a["replace"])),
            lambda path: self.load(then=str(path)),
        )

    def _edit(self) -> None:
        key, settings = self.key, self.settings
        if key and self._typing.isActive():
            self._validate()
            settings = self.settings

        def open_editor(text: str | None) -> None:
            outputs.edit_protocol(self, key or None, self._take_file, text)

        if not settings:
            return open_editor(None)
        with_progress(self, "Opening the editor…", lambda _: text_with(key, settings), open_editor)

    def _take_file(self, path: Path) -> None:
        library.add_to_library(path)
        self.load(then=str(path))

    def _add(self) -> None:
        def check(answers: Answers, _: Progress) -> Path:
            path = as_path(answers["file"])
            load_protocol(path)
            return path

        ask = Ask(self, "Add a protocol file", "It stays where it is, and gets a card.", "Add")
        ask.path("file", "File", "open", pattern="Protocols (*.yaml *.yml)")
        ask.run(check, self._take_file)

    def _ask_remove(self) -> None:
        key = self.key
        if key not in library.own_keys():
            tell(self, "Remove a card", "Choose a card of your own first. Shipped ones stay.")
            return
        fate = "is deleted" if Path(key).parent == cards_dir() else "stays where it is"
        text = f"The file {key} {fate}. Visits keep their own copy of the protocol."
        ask = Ask(self, "Remove this card?", text, "Remove")
        ask.run(lambda *_: library.remove_from_library(key), lambda _: self.load(then=""))
