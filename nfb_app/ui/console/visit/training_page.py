"""The operator's view of a running session.

Frames are only noted as they come. A timer then redraws one small part at a time, so that
neither the DSP thread nor the participant's window ever waits long.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QPlainTextEdit, QStackedWidget, QWidget

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Event
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.dsp_loop import STALE_SECONDS
from nfb_app.storage import preferences
from nfb_app.storage.sessions.band_figures import bands_of, has_periods
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.console.amplitudes import PEAK, as_shown
from nfb_app.ui.console.visit.change_controls import ChangeControls
from nfb_app.ui.console.visit.controls import Controls
from nfb_app.ui.console.visit.heading import VisitHeading
from nfb_app.ui.console.visit.readouts import Figures, Lamps, results, step_title
from nfb_app.ui.console.visit.rules_panel import RulesPanel
from nfb_app.ui.console.visit.signal_view import SignalView
from nfb_app.ui.plots import spectra
from nfb_app.ui.plots.painting import clock
from nfb_app.ui.plots.timeline import PlanTimeline
from nfb_app.ui.plots.trend import Trend
from nfb_app.ui.screens.view import ScreenView
from nfb_app.ui.widgets import button, card, column, holder, label, row
from nfb_app.visits.supervision import News, Supervisor

_SLICE_MS = 30
_TOLD = ("alarm", "notice", "baseline", "baseline_failed", "decoder", "resumed")
_CHANGES = ("change", "change_failed")
_BLINDED = (
    "This visit is blinded. The participant's screen, the bands and the results stay hidden, and "
    "the protocol runs as planned. Watch the EEG and its quality; you can pause, take notes and "
    "repeat the baseline."
)


class TrainingPage(QWidget):
    said = Signal(str)  # news for an operator who cannot see the console

    def __init__(
        self,
        supervisor: Supervisor,
        session: Session,
        checked: Preflight,
        findings: Sequence[Finding],
    ) -> None:
        super().__init__()
        self._supervisor, self._number, runner = supervisor, session.header.visit, supervisor.runner
        visit, protocol = runner.visit, runner.protocol
        self._runner, self._checked, self._permissions = runner, checked, visit.permissions
        self._periods = has_periods(protocol)
        self._hides_steps = visit.hides_steps
        self.frame: Frame | None = None
        self._titled: object = None
        self._row, self._rate = 0, checked.info.rate
        self._analysing, self._factor = "", 1.0  # the trace that the spectra show, and its scale
        self._analysed = 0.0  # the time of the spectrogram's last column
        self._heading = VisitHeading("Starting")
        self.figures, self.lamps = Figures(), Lamps()
        self.view = SignalView(training=visit.permissions.sees_training)
        self.timeline = PlanTimeline(runner.plan, protocol.update)
        self.spectrum, self.spectrogram = spectra.SpectrumPlot(), spectra.Spectrogram()
        self.trend, self.mirror = Trend(), ScreenView()
        self.rules = RulesPanel(runner, session.commands if visit.resume else ())
        self.controls, self.changes = Controls(supervisor), ChangeControls(runner)
        self.events = QPlainTextEdit(readOnly=True, maximumBlockCount=500)
        self.events.setAccessibleName("Events")
        self.events.setMinimumHeight(50)
        self.events.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would swallow the operator's keys
        self.events.setStyleSheet("font-size: 12px")
        self._spectrum_title, self._trend_title = label(role="muted"), label("Trend", "muted")
        self._other_view = button("", self._swap_spectra, "quiet")
        self._lay_out()
        self.view.rearranged.connect(lambda: self._analyse(0))
        self.view.traces.picked.connect(self._analyse)
        self._follow_protocol()
        self.rules.chosen.connect(self._follow_band)
        self.rules.changed.connect(self.tell)
        self.controls.acted.connect(self.tell)
        self.changes.refused.connect(self.tell)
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
        self._spectra = QStackedWidget()
        for each in (self.spectrogram, self.spectrum):
            self._spectra.addWidget(each)
        self._spectra.setCurrentIndex(preferences.recall("spectrum", False))
        for title in (self._spectrum_title, self._trend_title):
            title.setMinimumWidth(60)
        top = row((self._spectrum_title, 1), self._other_view, gap=0)
        self._other_view.setStyleSheet("font-size: 12px; padding: 0 4px")
        spectrum = card(top, (self._spectra, 1), gap=2, margin=8)
        trend = card(self._trend_title, (self.trend, 1), gap=0, margin=8)
        rules = card((self.rules, 1), self.changes, self.lamps, gap=4, margin=8)
        blinded = card(label(_BLINDED, wrap=True), tone="info")
        self._charts = holder(row((trend, 1), (spectrum, 1)))
        main = column(
            self._heading,
            self.alarm,
            card(self.figures, self.timeline, gap=2, margin=8),
            self.prompt,
            (card(self.view, margin=8), 1),
            self._charts,
            gap=6,
        )
        # The title bar of the participant's small window lies over this label.
        seen = label("What the participant sees. F shows their screen.", "muted")
        seen.setFixedHeight(24)
        seen.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self._side = holder(column(seen, self.mirror, blinded, (rules, 4), (self.events, 1), gap=6))
        self.setLayout(column((row((main, 1), self._side), 1), self.controls, margin=10))
        hidden: list[QWidget] = [blinded] if self._permissions.sees_results else [rules, trend]
        hidden += [] if self._permissions.sees_screen else [seen, self.mirror]
        for widget in (self.alarm, self.prompt, *hidden):
            widget.hide()
        self.changes.setVisible(self.changes.allowed)
        self.timeline.setVisible(not self._hides_steps)

    def resizeEvent(self, event: QResizeEvent) -> None:
        width = max(350, min(self.width() // 4, 480))
        self._side.setFixedWidth(width)
        self.mirror.setFixedHeight(min(width * 9 // 16, self.height() // 4))
        self._charts.setFixedHeight(self.height() * 27 // 100)

    def halt(self) -> None:
        self._timer.stop()
        self.view.halt()

    def take(self, news: News) -> None:
        frames, events = news.frames, news.events
        for event in events:
            if event.kind in _CHANGES:  # the Frames up to here are of the protocol before it
                self._take_frames([frame for frame in frames if frame.sample <= event.sample])
                frames = [frame for frame in frames if frame.sample > event.sample]
                self._take_change(event)
        self._take_frames(frames)
        for event in events:
            if event.kind in (*_TOLD, *_CHANGES) and event.text:
                self.tell(event.text)
            if event.kind == "baseline":  # the estimators are fitted to it, and read differently
                self.trend.mark_change(event.sample / self._rate)
        for remark in news.remarks:
            self.tell(remark)

    def _take_frames(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            self.frame = frame
            if self._permissions.sees_results:
                gauges = self.rules.gauges_of(frame.shown)
                self.rules.take(gauges, not frame.shown.artifacts)
                self.trend.take(frame, gauges)
                self.lamps.take(frame.shown.artifacts, frame.time)

    def _take_change(self, event: Event) -> None:
        if event.kind == "change":
            self.rules.follow_change()
            self.trend.mark_change(event.sample / self._rate)
            self._follow_protocol()
        self.changes.take(event)
        self.said.emit(event.text)

    def _follow_protocol(self) -> None:
        """Arranges the page for the protocol, at the start and after every change."""
        runner, checked = self._runner, self._checked
        visit = replace(runner.visit, protocol=runner.protocol)
        self._heading.show_visit(visit, checked.info.simulated, self._number)
        if self._permissions.sees_training:
            bands = bands_of(runner.protocol).values()
            marked = [(*band.hertz, band.up) for band in bands if band.hertz]
            self.spectrum.bands = self.spectrogram.bands = marked
            used = Wiring(runner.protocol, runner.info, checked.ignored).columns
            checked = replace(
                checked, info=runner.info, used=tuple(runner.info.names[c] for c in used)
            )
        self.view.follow(runner, checked)

    def tell(self, text: str) -> None:
        self.events.appendPlainText(f"{clock(self.frame.time if self.frame else 0)}  {text}")
        self.events.verticalScrollBar().setValue(self.events.verticalScrollBar().maximum())

    def _analyse(self, trace: int) -> None:
        """The spectra follow the chosen trace. They are kept while it stays the same signal."""
        names, before = self.view.traces.names, self._analysing
        self._row, self._analysing = trace, names[trace] if names else ""
        self.view.traces.mark(trace)
        if self._analysing != before:
            self.spectrum.clear()
            self.spectrogram.clear()
        self._name_spectra()

    def _swap_spectra(self) -> None:
        self._spectra.setCurrentIndex(1 - self._spectra.currentIndex())
        preferences.remember("spectrum", bool(self._spectra.currentIndex()))
        self._name_spectra()

    def _name_spectra(self) -> None:
        self._factor, unit = as_shown(PEAK)
        shown, other = ("Spectrogram", "Spectrum")[:: -1 if self._spectra.currentIndex() else 1]
        self._spectrum_title.setText(f"{shown} of {self._analysing}, {unit}")
        self._other_view.setText(other)

    def _follow_band(self, name: str) -> None:
        meter = self.rules.meters[name]
        unit = f", {meter.unit}" if meter.unit else ""
        dashed = "" if meter.gauge.mode == "fixed" else " · dashed: threshold"
        self._trend_title.setText(f"Trend of {meter.title}{unit}{dashed}")
        self.trend.follow(name, meter.factor)
        if as_shown(PEAK)[0] != self._factor:
            self._analysing = ""
            self._analyse(self._row)

    def _slice(self) -> None:
        turn = next(self._turns)
        if turn % 64 == 0 and (sound := self._supervisor.sound_alarm):
            self.said.emit(sound)  # again and again, since the line on a covering screen fades
        if turn % 2 == 0:
            self.view.advance()
        elif turn % 4 == 1:
            self.rules.refresh()
            if not self._runner.visit.is_open_sham:  # a donor's thresholds fit another's EEG
                self.view.show_thresholds({n: m.threshold for n, m in self.rules.meters.items()})
        elif turn % 8 == 3:
            self._show_state()
        elif turn % 64 == 15 and self._permissions.sees_results:
            self.trend.refresh()
        elif turn % 64 == 31:
            self.view.judge()
        else:
            self._advance_spectra()

    def _advance_spectra(self) -> None:
        """A column for each stretch of signal, so that the time axis holds if the console lags."""
        traces, now = self.view.traces, self.frame.time if self.frame else 0.0
        due = int((now - self._analysed) / spectra.EVERY_SECONDS)
        self._analysed += due * spectra.EVERY_SECONDS
        if traces.names and due:
            samples = traces.latest(self._row, spectra.WINDOW_SECONDS)
            hz, amplitude = spectra.amplitudes(samples, traces.rate)
            self.spectrum.take(hz, amplitude * self._factor)
            self.spectrogram.take(hz, amplitude * self._factor, due)

    def _show_state(self) -> None:
        self._show_alarms()
        frame, runner = self.frame, self._runner
        if frame is None:
            return
        if (frame.step, frame.phase) != self._titled:
            self._titled = frame.step, frame.phase
            vague = self._hides_steps and frame.phase != "paused"
            self._heading.set_title(
                "Training" if vague else step_title(frame, runner.plan, self._periods)
            )
        self.timeline.take(frame)
        self.controls.take(frame)
        figures = {
            "This step": "–" if frame.remaining is None else clock(frame.remaining),
            "Visit, left": clock(self.timeline.seconds_left(frame)),
        }
        if self._hides_steps:
            figures = {"Recorded": clock(frame.time)}
        elif self._permissions.sees_results:
            figures |= results(frame.shown, runner.protocol)
        age, lost = runner.data_age, runner.lost_seconds
        words = f"{age * 1000:.0f} ms" if age < 1 else f"{age:.1f} s"
        if runner.source.live:
            figures["Data age"] = words
        if runner.source.live or lost:
            figures["Lost samples"] = f"{lost * self._rate:,.0f}"
        worrying = ["Data age"] * (age > STALE_SECONDS) + ["Lost samples"] * (lost > 0)
        self.figures.show_figures(figures, worrying)
        self._show_prompt()

    def _show_alarms(self) -> None:
        sound = self._supervisor.sound_alarm
        alarms = filter(None, (*self._runner.alarms.values(), sound))
        text = "\n".join(f"!  {alarm}" for alarm in alarms)
        if text and self.alarm.isHidden():
            QApplication.alert(self.window())
        self._alarm_text.setText(text)
        self.alarm.setVisible(bool(text))

    def _show_prompt(self) -> None:
        supervisor, controls, text, verb = self._supervisor, self.controls, "", ""
        match supervisor.need:
            case "repeat_baseline":
                text, verb = supervisor.baseline_failure, "Repeat the baseline"
                self._answer = controls.repeat_baseline
            case "resume":
                text, verb = "Training is paused. The EEG is still being recorded.", "Resume"
                text = f"{text} {supervisor.pause_cause}".strip()
                self._answer = controls.toggle_pause
            case "new_baseline":
                text = "The EEG's size has changed for good, so the thresholds no longer fit it."
                verb, self._answer = "Take a new baseline", controls.repeat_baseline
            case "continue":
                text, verb = "The participant's screen waits for the space bar.", "Continue"
                self._answer = controls.go_on
        self._prompt_text.setText(text)
        self._prompt_button.setText(verb)
        self.prompt.setVisible(bool(text))
