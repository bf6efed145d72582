"""The operator's view of a running session.

Frames are only noted as they come. A timer then redraws one small part at a time, so that
neither the DSP thread nor the participant's window ever waits long.
"""

from collections.abc import Callable, Sequence
from itertools import count

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QPlainTextEdit, QWidget

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Event
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.dsp_loop import STALE_SECONDS
from nfb_app.live.runner import Runner
from nfb_app.ui.console.visit.charts import SPECTRUM_SECONDS, Spectrum, Timeline, Trend
from nfb_app.ui.console.visit.controls import Controls
from nfb_app.ui.console.visit.heading import VisitHeading
from nfb_app.ui.console.visit.meters import band_of
from nfb_app.ui.console.visit.readouts import Figures, Lamps, results, step_title
from nfb_app.ui.console.visit.rules_panel import RulesPanel
from nfb_app.ui.console.visit.signal_view import SignalView
from nfb_app.ui.plots.painting import clock
from nfb_app.ui.screens.view import ScreenView
from nfb_app.ui.shell import shortcut
from nfb_app.ui.widgets import button, card, column, label, row

_SLICE_MS = 30
_TOLD = ("alarm", "notice", "baseline", "baseline_failed", "decoder", "resumed")
_BLINDED = (
    "This visit is blinded. The participant's screen, the bands and the results stay hidden, and "
    "the protocol runs as planned. Watch the EEG and its quality; you can pause, take notes and "
    "repeat the baseline."
)


class TrainingPage(QWidget):
    attention = Signal()  # the operator must look now

    def __init__(self, runner: Runner, checked: Preflight, findings: Sequence[Finding]) -> None:
        super().__init__()
        assert runner.session is not None
        visit, protocol = runner.visit, runner.visit.protocol
        self._runner, self._blinded = runner, visit.blinded
        # A sham's games last exactly as long as its donor's, which would pair the two.
        self._hides_steps = visit.blinded and protocol.has_games
        self.frame: Frame | None = None
        self.baseline_failure = ""
        self._titled: object = None
        self._row, self._rate = 0, checked.info.rate
        self._heading = VisitHeading("Starting")
        self._heading.show_visit(visit, checked.info.simulated, runner.session.header.visit)
        self.figures, self.lamps, self.view = Figures(), Lamps(), SignalView()
        self.timeline = Timeline(runner.plan, protocol.update)
        bands = [(band_of(protocol, r.feature), r.above is not None) for r in protocol.reward]
        self.spectrum = Spectrum([(*band, up) for band, up in bands if band])
        self.trend, self.mirror = Trend(), ScreenView()
        self.rules = RulesPanel(runner, runner.session.commands if visit.resume else ())
        self.controls = Controls(runner)
        self.events = QPlainTextEdit(readOnly=True, maximumBlockCount=500)
        self.events.setAccessibleName("Events")
        self.events.setMinimumHeight(56)
        self._spectrum_title, self._trend_title = label(role="muted"), label("Trend", "muted")
        self._lay_out()
        self.view.rearranged.connect(lambda: self._analyse(0))
        self.view.traces.picked.connect(self._analyse)
        self.view.follow(runner, checked)
        self.rules.chosen.connect(self._follow_band)
        self.rules.changed.connect(self.tell)
        self.controls.acted.connect(self.tell)
        self.controls.baseline_repeated.connect(self._forget_failure)
        for index in range(9):
            shortcut(self, str(index + 1), lambda index=index: self.rules.focus(index))  # type: ignore[misc]
        for finding in findings:
            if finding.severity == "warning":
                self.tell(finding.text)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._turns = count()
        self._timer = QTimer(self, interval=_SLICE_MS)
        self._timer.timeout.connect(self._slice)
        self._timer.start()

    def _lay_out(self) -> None:
        self._alarm_text = label(wrap=True)
        self.alarm = QFrame()
        self.alarm.setProperty("role", "alarm")
        self.alarm.setLayout(row(self._alarm_text, margin=12))
        self._prompt_text = label(wrap=True)
        self._answer: Callable[[], None] = self.controls.go_on
        self._prompt_button = button("", lambda: self._answer(), "primary")
        self.prompt = card(row((self._prompt_text, 1), self._prompt_button), tone="info", margin=8)
        spectrum = card(self._spectrum_title, (self.spectrum, 1), gap=2, margin=10)
        trend = card(self._trend_title, (self.trend, 1), gap=2, margin=10)
        rules = card((self.rules, 1), self.lamps, gap=2, margin=8)
        blinded = card(label(_BLINDED, wrap=True), tone="info")
        main = column(
            card(self.figures, self.timeline, gap=4, margin=10),
            self.prompt,
            (card(self.view, margin=10), 5),
            (row((trend, 3), (spectrum, 2)), 3),
        )
        self._side = QWidget()
        self._side.setLayout(column(self.mirror, blinded, (rules, 4), (self.events, 1)))
        body = row((main, 1), self._side)
        self.setLayout(column(self._heading, self.alarm, (body, 1), self.controls, margin=12))
        hidden = (self.mirror, rules, trend) if self._blinded else (blinded,)
        for widget in (self.alarm, self.prompt, *hidden):
            widget.hide()
        self.timeline.setVisible(not self._hides_steps)

    def resizeEvent(self, event: QResizeEvent) -> None:
        width = max(340, min(self.width() // 4, 480))
        self._side.setFixedWidth(width)
        self.mirror.setFixedHeight(min(width * 9 // 16, self.height() // 4))

    def halt(self) -> None:
        self._timer.stop()
        self.view.halt()

    def take(self, frames: Sequence[Frame], events: Sequence[Event]) -> None:
        for frame in frames:
            self.frame = frame
            if not self._blinded:
                gauges = self.rules.gauges_of(frame.shown)
                self.rules.take(gauges, not frame.shown.artifacts)
                self.trend.take(frame, gauges)
                self.lamps.take(frame.shown.artifacts, frame.time)
        for event in events:
            if event.kind in _TOLD and event.text:
                self.tell(event.text)
            if event.kind == "baseline_failed":
                self.baseline_failure = event.text
                self.attention.emit()

    def tell(self, text: str) -> None:
        self.events.appendPlainText(f"{clock(self.frame.time if self.frame else 0)}  {text}")
        self.events.verticalScrollBar().setValue(self.events.verticalScrollBar().maximum())

    def _forget_failure(self) -> None:
        self.baseline_failure = ""

    def _analyse(self, trace: int) -> None:
        names, self._row = self.view.traces.names, trace
        self.view.traces.mark(trace)
        self.spectrum.clear()
        self._spectrum_title.setText(
            f"Spectrum of {names[trace]}, µV peak" if names else "Spectrum"
        )

    def _follow_band(self, name: str) -> None:
        meter, self.trend.shown = self.rules.meters[name], name
        unit = f", {meter.unit}" if meter.unit else ""
        dashed = "" if meter.gauge.mode == "fixed" else " (dashed: its threshold)"
        self._trend_title.setText(f"Trend of {name.replace('_', ' ')}{unit}{dashed}")
        self.trend.update()

    def _slice(self) -> None:
        turn = next(self._turns)
        if turn % 2 == 0:
            self.view.advance()
        elif turn % 4 == 1:
            self.rules.refresh()
        elif turn % 8 == 3:
            self._show_state()
        elif turn % 16 == 7:
            if (traces := self.view.traces).names:
                self.spectrum.take(traces.latest(self._row, SPECTRUM_SECONDS), traces.rate)
        elif turn % 32 == 15:
            self.trend.update()
        elif turn % 64 == 31:
            self.view.judge()

    def _show_state(self) -> None:
        self._show_alarms()
        frame, runner = self.frame, self._runner
        if frame is None:
            return
        if (frame.step, frame.phase) != self._titled:
            self._titled = frame.step, frame.phase
            vague = self._hides_steps and frame.block and frame.phase != "paused"
            self._heading.set_title("Training" if vague else step_title(frame, runner.plan))
        self.timeline.take(frame)
        self.controls.take(frame, bool(self.baseline_failure))
        figures = {
            "This step": "–" if frame.remaining is None else clock(frame.remaining),
            "Visit, left": clock(self.timeline.seconds_left(frame)),
        }
        if self._hides_steps:
            figures = {"Recorded": clock(frame.time)}
        elif not self._blinded:
            figures |= results(frame.shown, runner.visit.protocol.has_games)
        age, lost = runner.data_age, runner.lost_seconds
        words = f"{age * 1000:.0f} ms" if age < 1 else f"{age:.1f} s"
        figures["Data age"] = words if runner.source.live else "not live"
        figures["Lost samples"] = f"{lost * self._rate:,.0f}"
        worrying = ["Data age"] * (age > STALE_SECONDS) + ["Lost samples"] * (lost > 0)
        self.figures.show_figures(figures, worrying)
        self._show_prompt(frame)

    def _show_alarms(self) -> None:
        text = "\n".join(f"!  {alarm}" for alarm in self._runner.alarms.values())
        if text and self.alarm.isHidden():
            QApplication.alert(self.window())
            self.attention.emit()
        self._alarm_text.setText(text)
        self.alarm.setVisible(bool(text))

    def _show_prompt(self, frame: Frame) -> None:
        text = verb = ""
        if self.baseline_failure:
            text, verb = self.baseline_failure, "Repeat the baseline"
            self._answer = self.controls.repeat_baseline
        elif frame.phase == "paused":
            text, verb = "Training is paused. The EEG is still being recorded.", "Resume"
            self._answer = self.controls.toggle_pause
        elif frame.remaining is None:
            text, verb = "The participant's screen waits for the space bar.", "Continue"
            self._answer = self.controls.go_on
        self._prompt_text.setText(text)
        self._prompt_button.setText(verb)
        self.prompt.setVisible(bool(text))
