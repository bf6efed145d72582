"""One session's features, thresholds and reward beside the participant's screen."""

from bisect import bisect_right

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.storage.sessions.overview import overview
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.plots.painting import figure
from nfb_app.ui.review.feature_plot import FeaturePlot, reading
from nfb_app.ui.screens.view import ScreenView
from nfb_app.ui.widgets import card, column, label, row, tip

_CATCH_UP_SECONDS = 1.0  # after a longer stall, the sounds that were missed stay unheard


class Lane(QWidget):
    """One session's screen and plot. With `stacked` the screen is above, and else beside it.

    The plot is `duration` seconds long, if that is more than the session.
    """

    def __init__(
        self, session: Session, title: str, stacked: bool = False, duration: float = 0.0
    ) -> None:
        super().__init__()
        self._rate = session.rate
        self.plot = FeaturePlot(session, max(duration, session.n_samples / self._rate))
        self.session, self.screen_view = session, ScreenView()
        self.frame: Frame | None = None
        self._stacked, self._heard = stacked, False
        self._display = session.protocol.display
        view = self.screen_view
        view.configure(self._display, session.header.stream.simulated)
        self.destroyed.connect(lambda: view.stage.close())
        rows = overview(session, brief=True, level=not stacked)
        facts = [f"{name}: {text}" for name, text in rows[2:]]
        self.facts, self.values = label(" · ".join(facts), "muted"), label(role="muted")
        tip(self.facts, self.facts.text())
        for text in (self.facts, self.values):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        head = row(label(title, "heading"), (self.facts, 1), gap=12)
        plot = card(head, (self.plot, 1), self.values, gap=2, margin=8)
        self.setLayout(column((view, 1), (plot, 1)) if stacked else row((plot, 1), view))

    def set_heard(self, heard: bool) -> None:
        """The sound device is opened only when there is first something to hear."""
        self._heard = heard
        self.screen_view.hush(not heard)
        if heard:
            self.screen_view.set_audible(True)

    def release(self) -> None:
        self.screen_view.set_audible(False)
        self.screen_view.stage.close()

    def go_to(self, time: float, jump: bool) -> None:
        self.plot.go_to(time)
        sample, frames, before = round(time * self._rate), self.plot.frames, self.frame
        count = bisect_right(frames, sample, key=lambda frame: frame.sample)
        self.frame = frame = frames[count - 1] if count else self.session.frame_at(sample)
        segment = next(s for s in reversed(self.plot.segments) if s.start < max(sample, 1))
        if segment.protocol.display != self._display:
            self._display = segment.protocol.display
            self.screen_view.configure(self._display, self.session.header.stream.simulated)
        if self._heard and not jump and before and time - before.time < _CATCH_UP_SECONDS:
            first = bisect_right(frames, before.sample, key=lambda frame: frame.sample)
            for passed in frames[first:count]:  # each may start a sound
                self.screen_view.show_frame(passed)
        if jump or frame != before or frame is None:
            blank = Frame(0, 0.0, "rest", 0, Feedback("blank"), remaining=0)
            self.screen_view.show_frame(frame or blank)
        if jump:
            self.screen_view.settle()
        changed = [segment.text] if segment.text else []
        self.values.setText(" · ".join([*self._readings(), *changed]))

    def _readings(self) -> list[str]:
        parts = []
        for name in self.plot.rows:
            value, threshold = reading(self.frame.own, name) if self.frame else (None, None)
            limit = "" if threshold is None else f" (threshold {figure(threshold)})"
            number = f"{figure(value)} {self.plot.units.get(name, '')}".strip()
            number = "has no value here" if value is None else number
            parts.append(f"{name.replace('_', ' ')} {number}{limit}")
        return parts

    def resizeEvent(self, event: QResizeEvent) -> None:
        if not self._stacked:
            self.screen_view.setFixedWidth(side_width(self.width()))


def side_width(whole: int) -> int:
    """Gives the width of the column at the right, so that every plot's time axis lines up."""
    return max(300, min(whole // 4, 480))
