"""The meters of a running session, and the settings of its rules."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.engine.frame import Feedback, Gauge
from nfb_app.engine.setup import Command
from nfb_app.live.runner import Runner
from nfb_app.ui.console import amplitudes
from nfb_app.ui.console.visit.meters import Meter
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import button, column, holder, label, row, scrolling

_MODES = {
    "manual": "Manual: a fixed value",
    "baseline": "From the baseline: met for a share of its time",
    "rolling": "Rolling: keep it met for a share of the time",
    "protocol": "As the protocol says",
}
_TIMES = {"hold": "Hold, in seconds", "refractory": "Refractory time, in seconds"}
_LONGEST = 60.0
_MOST_FEATURES = 3


class RulesPanel(QWidget):
    chosen = Signal(str)
    changed = Signal(str)  # in words, for the list of events
    said = Signal(str)  # what a key did, for an operator who cannot see the console

    def __init__(self, runner: Runner, earlier: Sequence[Command]) -> None:
        """`earlier` are the commands of a visit that is resumed."""
        super().__init__()
        self._runner, self._protocol = runner, runner.protocol
        self._locked = "threshold" not in runner.visit.permissions.commands
        self.meters: dict[str, Meter] = {}
        self._active: set[str] = set()
        self._shares: dict[str, float] = {}
        tasks = reversed(self._protocol.all_tasks.values())
        self._times = {key: float(getattr(task, key)) for task in tasks for key in task.adjustable}
        self._times |= {c.kind: c.value for c in earlier if c.kind in self._times}
        self._list = column(None, gap=0)
        self._threshold = button("Threshold…", lambda: self._ask_threshold(self._current), "quiet")
        more, menu = button("More", lambda: None, "quiet"), QMenu(self)
        timing = menu.addAction("Hold and refractory time…", self._ask_times)
        timing.setVisible(bool(self._times) and not self._locked)
        doubled = QAction("Amplitudes from peak to peak", menu, checkable=True)
        doubled.setChecked(amplitudes.is_peak_to_peak())
        doubled.toggled.connect(self._set_peak_to_peak)
        menu.addAction(doubled)
        more.setMenu(menu)
        more.setText("More   ")
        top = row(label("Bands", "heading"), None, self._threshold, more, gap=0)
        self.setLayout(column(top, (scrolling(holder(self._list)), 1), gap=0))
        self._threshold.hide()
        self._current = ""
        self._scales: dict[str, tuple[float, float]] = {}  # of the meters before a change
        self._place = 0  # of the meter that was chosen before a change

    def gauges_of(self, shown: Feedback) -> Sequence[Gauge]:
        """A protocol without rules shows its last features, which build on the others."""
        if self._protocol.reward:
            return shown.gauges
        ruled = {gauge.name for gauge in shown.gauges}
        names = [name for name in list(shown.features)[::-1][:_MOST_FEATURES] if name not in ruled]
        return [*shown.gauges, *(Gauge(n, True, shown.features[n], mode="fixed") for n in names)]

    def take(self, gauges: Sequence[Gauge], clean: bool) -> None:
        self._active = {gauge.name for gauge in gauges}
        for gauge in gauges:
            (self.meters.get(gauge.name) or self._add(gauge)).take(gauge, clean)

    def refresh(self) -> None:
        for name, meter in self.meters.items():
            meter.refresh(name in self._active)

    def follow_change(self) -> None:
        """The protocol has changed. The meters start afresh, since their means were of the old."""
        self._protocol, self._place = self._runner.protocol, self._place_of(self._current)
        for meter in self.meters.values():
            meter.hide()
            meter.deleteLater()
            self._list.removeWidget(meter)
        self._scales = {name: (meter.low, meter.high) for name, meter in self.meters.items()}
        self.meters, self._current = {}, ""

    def focus(self, index: int) -> None:
        if index < len(self.meters):
            self._choose(list(self.meters)[index])
            self.meters[self._current].setFocus()
            self._say()

    def nudge(self, steps: int) -> None:
        if self._current:
            self.meters[self._current].nudge(steps)
            self._say()

    def _place_of(self, name: str) -> int:
        return list(self.meters).index(name) if name in self.meters else self._place

    def _say(self) -> None:
        title, _, limit, share = self.meters[self._current].lines()
        self.said.emit(" · ".join(filter(None, (title, limit, share))))

    def _set_peak_to_peak(self, wanted: bool) -> None:
        amplitudes.set_peak_to_peak(wanted)
        for meter in self.meters.values():
            meter.follow_preference()
        if self._current:
            self.chosen.emit(self._current)

    def _add(self, gauge: Gauge) -> Meter:
        meter = self.meters[gauge.name] = Meter(gauge, self._protocol, self._locked)
        if gauge.name in self._scales:
            meter.keep_scale(*self._scales[gauge.name])
        meter.moved.connect(self._move)
        meter.opened.connect(self._ask_threshold)
        meter.chosen.connect(self._choose)
        self._list.insertWidget(len(self.meters) - 1, meter)
        if not self._current or len(self.meters) == self._place + 1:
            self._choose(gauge.name)
        return meter

    def _choose(self, name: str) -> None:
        self._current = name
        for each, meter in self.meters.items():
            meter.current = each == name
        self._threshold.setVisible(self.meters[name].movable)
        self.chosen.emit(name)

    def _move(self, name: str, value: float) -> None:
        self._runner.send("threshold", name, value, "manual")

    def _ask_threshold(self, name: str) -> None:
        meter = self.meters[name]
        written = next((r.threshold.share for r in self._protocol.reward if r.label == name), None)
        share = self._shares.get(name) or written or (0.6 if meter.gauge.above else 0.85)
        ask = Ask(self, f"Threshold of {meter.title}", "It takes effect at once and is recorded.")
        now = meter.gauge.mode if meter.gauge.mode in _MODES else "protocol"
        mode = ask.choice("mode", "Set it", _MODES, now)
        at = "" if meter.threshold is None else f"{meter.threshold * meter.factor:.4g}"
        value = ask.line("value", f"Value, in {meter.unit}" if meter.unit else "Value", at)
        percent = ask.line("share", "Share of time, in %", f"{100 * share:g}")

        def enable() -> None:
            value.setEnabled(mode.currentData() == "manual")
            percent.setEnabled(mode.currentData() in ("baseline", "rolling"))

        factor, title = meter.factor, meter.title

        def read(answers: Answers, _: Progress) -> tuple[str, float]:
            if answers["mode"] in ("baseline", "rolling"):
                number = typed_number(answers["share"].strip().removesuffix("%"))
                if not 1 <= number <= 99:
                    raise InputError(f"The share must be from 1% to 99%, not {number:g}%.")
                return answers["mode"], number / 100
            manual = answers["mode"] == "manual"
            return answers["mode"], typed_number(answers["value"]) if manual else 0.0

        def apply(setting: tuple[str, float]) -> None:
            how, number = setting
            if name in self.meters:
                self.meters[name].forget_move()
            self._runner.send(
                "threshold", name, number / factor if how == "manual" else number, how
            )
            words = f"manual, {number:g}" if how == "manual" else "as the protocol says"
            if how in ("baseline", "rolling"):
                self._shares[name], words = number, f"{how}, {number:.0%}"
            self.changed.emit(f"Threshold of {title}: {words}.")

        mode.currentIndexChanged.connect(enable)
        enable()
        ask.run(read, apply)

    def _ask_times(self) -> None:
        text = (
            "Hold: how long the rules must be met before the feedback follows. Refractory time: "
            "the shortest time between two points or beeps."
        )
        ask = Ask(self, "Timing of the reward", text)
        for kind, seconds in self._times.items():
            ask.line(kind, _TIMES[kind], f"{seconds:g}")

        def read(answers: Answers, _: Progress) -> dict[str, float]:
            times = {kind: typed_number(text) for kind, text in answers.items()}
            if not all(0 <= seconds <= _LONGEST for seconds in times.values()):
                raise InputError(f"Give times from 0 to {_LONGEST:g} seconds, such as 0.5.")
            return times

        def apply(times: dict[str, float]) -> None:
            for kind in ("hold", "refractory"):
                if kind in times and times[kind] != self._times[kind]:
                    self._times[kind] = times[kind]
                    self._runner.send(kind, value=times[kind])
                    self.changed.emit(f"{kind.capitalize()} time: {times[kind]:g} s.")

        ask.run(read, apply)
