"""Choose the device, and set its options."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.registry import driver_names, is_simulated, load_driver, make_source
from nfb_app.eeg.source import Device, Source
from nfb_app.formats.read.recognise import PATTERNS
from nfb_app.live.checks.doctor import discover
from nfb_app.storage import preferences
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from nfb_app.ui.background_jobs import BackgroundJob, in_background, with_progress
from nfb_app.ui.console.pickers.parameters import title_of
from nfb_app.ui.dialogs import Answers, Ask, as_path
from nfb_app.ui.widgets import button, column, combo, holder, label, row, say, scrolling, tip

SIMULATED = Device("synthetic:responder", "Simulated participant who follows the cue and learns")
_TARGETS = {
    "synthetic": ("Profile", "responder, nonresponder or noisy"),
    "lsl": ("Stream", "Its name; leave empty for the only EEG stream"),
    "brainflow": ("Board", "Such as cyton, ganglion or muse_2"),
    "gusbamp": ("Serial number", "Leave empty for the only one"),
}


def _drivers(_: Progress) -> dict[str, type[Source] | str]:
    """Each driver, or why it does not load."""
    found: dict[str, type[Source] | str] = {}
    for name in driver_names():
        try:
            found[name] = load_driver(name)
        except NfbError as error:
            found[name] = str(error)
    return found


class DevicePicker(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.box = combo({SIMULATED.source: SIMULATED.description})
        self.box.setAccessibleName("Device")
        self.box.currentIndexChanged.connect(self._on_change)
        self.note = label(wrap=True)
        self._search = button("Search", self.search, hint="Look for amplifiers and streams")
        self._search.setMinimumWidth(100)
        options = button("Options…", lambda: self._set_up(self.source))
        add = button("Add…", self._add, hint="An amplifier that the search misses, or a recording")
        top = row(label("3  Device ", "heading"), (self.box, 1), options, self._search, add)
        self.setLayout(column(top, self.note, gap=4))
        self._job: BackgroundJob | None = None
        self._on_change()
        try:
            self._offer([Device(source, "") for source in saved_devices()])
        except NfbError as error:
            say(self.note, str(error), "error")
        self.select(preferences.recall("device", ""))

    @property
    def source(self) -> str:
        return str(self.box.currentData())

    def select(self, source: str) -> None:
        if source:
            self._offer([Device(source, "")])
            self.box.setCurrentIndex(self.box.findData(source))

    def search(self) -> None:
        def end() -> None:
            self._search.setText("Search")
            self._search.setEnabled(True)

        self._search.setText("Searching…")
        self._search.setEnabled(False)
        job = in_background(self, lambda _: discover(), self._offer, self._fail)
        job.ended.connect(end)

    def _offer(self, devices: Sequence[Device]) -> None:
        for source, description in ((device.source, device.description) for device in devices):
            name, _, target = source.partition(":")
            words = f"Recording {Path(target).name}" if name == "file" else source
            if (index := self.box.findData(source)) < 0:
                # Real amplifiers come before the simulations, in the order in which they are found.
                sources = [self.box.itemData(at) for at in range(self.box.count())]
                real = sum(not is_simulated(each) for each in sources)
                place = len(sources) if is_simulated(source) else real
                with QSignalBlocker(self.box):  # the choice moves down, and stays the same
                    self.box.insertItem(place, description or words, source)
            elif description:
                self.box.setItemText(index, description)

    def _fail(self, text: str) -> None:
        say(self.note, text, "error")

    def _on_change(self) -> None:
        name = self.source.partition(":")[0]
        if self._job is not None:
            self._job.cancel()
        plain = {
            "synthetic": "Simulated data, for trying things out: nobody's EEG is measured.",
            "file": "A recording is played: nobody's EEG is measured now.",
        }
        say(self.note, plain.get(name, ""), "warning")
        if name not in plain:
            self._job = in_background(
                self,
                lambda _: load_driver(name).caution,
                lambda caution: say(self.note, caution, "warning"),
                self._fail,
            )
        self.changed.emit()

    def _add(self) -> None:
        with_progress(self, "Loading the drivers…", _drivers, self._ask_kind)

    def _ask_kind(self, drivers: Mapping[str, type[Source] | str]) -> None:
        ask = Ask(self, "Add a device", verb="Next")
        kinds = {
            n: f"{n} (does not load)" if isinstance(d, str) else d.title or n
            for n, d in drivers.items()
        }
        kind = ask.choice("kind", "Kind", kinds, "lsl")

        def explain() -> None:
            driver = drivers[kind.currentData()]
            say(ask.text, driver if isinstance(driver, str) else driver.caution, "warning")
            ask.fit()

        kind.currentIndexChanged.connect(explain)
        explain()
        ask.run(lambda answers, _: answers["kind"], self._set_up)

    def _set_up(self, source: str) -> None:
        def look_up(_: Progress) -> tuple[type[Source], DeviceSettings]:
            driver = load_driver(source.partition(":")[0])
            return driver, saved_devices().get(source, DeviceSettings())

        with_progress(self, "Loading the driver…", look_up, lambda r: self._ask_options(source, *r))

    def _ask_options(self, source: str, driver: type[Source], saved: DeviceSettings) -> None:
        name, _, target = source.partition(":")
        ask = Ask(self, driver.title or name, verb="Use this device")
        ask.setMinimumWidth(620)
        say(ask.text, driver.caution, "warning")
        if name == "file":
            ask.path("", "Recording", "open", target, f"Recordings ({PATTERNS});;All files (*)")
        else:
            title, hint = _TARGETS.get(name, ("Name", ""))
            ask.line("", title, target, hint)
        rows = column(gap=2)
        for option in driver.options:
            value, title = saved.options.get(option.name, option.default), option.name
            field = ask.make(title, value, {choice: choice for choice in option.choices})
            tip(field, option.help)
            rows.addLayout(row((label(title_of(title)), 1), (field, 3)))
            explained = label(option.help, "muted", wrap=True)
            explained.setContentsMargins(0, 0, 0, 6)
            rows.addWidget(explained)
        area = scrolling(holder(rows))
        area.setFixedHeight(min(380, 66 * len(driver.options)))
        ask.form.addRow(area)
        defaults = {option.name: option.default for option in driver.options}

        def store(answers: Answers, _: Progress) -> str:
            typed = answers.pop("").strip()
            chosen = f"{name}:{as_path(typed) if name == 'file' else typed}".rstrip(":")
            options = {
                k: v.strip() for k, v in answers.items() if v.strip() not in ("", defaults[k])
            }
            make_source(chosen, options)
            mapping = saved_devices().get(chosen, DeviceSettings()).mapping
            save_device(chosen, DeviceSettings(options, mapping))
            return chosen

        ask.run(store, self._use)

    def _use(self, source: str) -> None:
        """New options can change the channels of the device that is chosen already."""
        same = source == self.source
        self.select(source)
        if same:
            self.changed.emit()
