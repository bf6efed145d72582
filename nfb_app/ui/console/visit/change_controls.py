"""Changing the reward band, the site, the screen or the sound while the training goes on."""

from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.source import Refused
from nfb_app.engine.setup import Event
from nfb_app.live.runner import Runner
from nfb_app.schema.loading import with_parameters
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.ui.console.pickers.parameters import ParameterForm, errors_in_form_words
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import button, card, label, row
from nfb_app.visits.device_fit import sites_of
from nfb_app.visits.site_and_bands import FINE_STEP, STEP, band_text, is_band, shifted

# The parameters that are offered. The others, such as lengths, belong to the set-up.
_OFFERED = (
    "site", "band", "more_bands", "inhibits", "site2", "bands2", "inhibits2", "link", "link_bands",
    "link_inhibits", "screen", "sound", "video", "pictures", "dimming", "response",
)  # fmt: skip
_MERGE_MS = 250  # presses that follow each other within this time make one change
_MOVED = "I moved or re-seated an electrode: take the thresholds from the last half minute"
# The usual advice for a missing site is meant for the set-up, and is no help during a visit.
_NO_CHANNEL = (
    "The amplifier has no channel at that site. If you moved the electrode there, wait half a "
    "minute and tick the box above."
)


class ChangeControls(QWidget):
    """Hidden where nothing may change: in a blinded visit, in a sham, and with a fixed protocol."""

    said = Signal(str)  # at once, for an operator who cannot see the console
    refused = Signal(str)

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self._runner, visit = runner, runner.visit
        offered = not set(_OFFERED).isdisjoint(visit.protocol.parameters)
        self.allowed = offered and "change" in visit.permissions.commands
        self._wanted: tuple[float, float] | None = None  # until the engine has followed
        self._dialog: Ask | None = None
        self._merging = QTimer(self, singleShot=True, interval=_MERGE_MS)
        self._merging.timeout.connect(self._send_band)
        hint = f"by {STEP:g} Hz. Key: {{}}, and with Shift by {FINE_STEP:g} Hz"
        down = button("−", lambda: self.step(-STEP), "tight", f"Lower it {hint.format('↓')}")
        up = button("+", lambda: self.step(STEP), "tight", f"Raise it {hint.format('↑')}")
        self.band = label(role="heading")
        self._stepper = (down, up, self.band)
        for each, name in ((down, "Lower"), (up, "Raise")):
            each.setFixedWidth(30)
            each.setAccessibleName(f"{name} the reward band")
        change = button("Change…", self.ask, hint="Site, bands, screen and sound. Key: C")
        self.setLayout(row(down, up, self.band, None, change, gap=4))
        self._show_band()

    def step(self, by: float) -> None:
        """Move the reward band by so many hertz."""
        if self.allowed and (band := self._band()) is not None:
            self._wanted = shifted(band, by)
            self._show_band()
            self.said.emit(f"Reward band {band_text(self._wanted)} Hz")
            self._merging.start()

    def take(self, event: Event) -> None:
        """A change has taken effect, or has failed. A later press may still be on its way."""
        arrived = list(self._wanted or ()) == self._runner.protocol.settings.get("band")
        if arrived or event.kind == "change_failed":
            self._wanted = None
        self._show_band()

    def ask(self) -> None:
        if not self.allowed or self._dialog is not None:
            return
        runner, form = self._runner, ParameterForm()
        text = "It takes effect at once, with no new baseline, and is recorded."
        self._dialog = ask = Ask(self, "Change the training", text, "Change it")
        form.show_present(sites_of(runner.info))
        form.show_parameters(
            {n: p for n, p in runner.protocol.parameters.items() if n in _OFFERED}, {}
        )
        form.setMinimumHeight(390 if form.editor else 120)
        ask.setMinimumWidth(680)
        ask.form.addRow(card(form))
        ask.tick("moved", _MOVED).setVisible(form.editor is not None)
        ask.finished.connect(lambda: setattr(self, "_dialog", None))
        typed: dict[str, Any] = {}
        titles = form.titles

        def read_form() -> None:
            typed.clear()
            typed.update(form.changes())
            self._wanted = None

        def send(answers: Answers, _: Progress) -> None:
            try:
                if typed or answers["moved"]:
                    with errors_in_form_words(titles):
                        runner.change(typed, moved=bool(answers["moved"]))
            except Refused as refusal:
                if any(
                    error.code in ("site_missing", "site_elsewhere") for error in refusal.errors
                ):
                    raise InputError(_NO_CHANNEL) from None
                raise

        def show_delay() -> None:
            try:
                form.show_delay(expected_delay(with_parameters(runner.protocol, form.changes())))
            except InputError:  # pressing the button says what is wrong
                form.show_delay(None)

        if "response" in form.fields:
            typing = QTimer(ask, singleShot=True, interval=_MERGE_MS)
            typing.timeout.connect(show_delay)
            form.edited.connect(typing.start)
            form.show_delay(expected_delay(runner.protocol))
        ask.before_work = read_form
        ask.run(send, lambda _: None)
        if form.editor is not None:
            form.editor.sites["site"].line.setFocus()
            form.editor.sites["site"].line.selectAll()

    def _band(self) -> tuple[float, float] | None:
        band: Any = self._runner.protocol.settings.get("band")
        return self._wanted or ((band[0], band[1]) if is_band(band) else None)

    def _show_band(self) -> None:
        band = self._band()
        for each in self._stepper:
            each.setVisible(band is not None)
        self.band.setText(f" ↑ {band_text(band)} Hz" if band else "")

    def _send_band(self) -> None:
        try:
            if self._wanted is not None:
                with errors_in_form_words({}):
                    self._runner.change({"band": list(self._wanted)})
        except NfbError as error:
            self._wanted = None
            self._show_band()
            self.refused.emit(f"The band stays as it was. {error}")
