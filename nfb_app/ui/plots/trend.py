"""The trend of a running session: one band with its threshold, above the share of reward."""

from collections.abc import Sequence

import numpy as np

from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Frame, Gauge
from nfb_app.ui.plots.time_plot import TimePlot

_BINS = 240


class Trend(TimePlot):
    """The session is kept in a fixed number of bins, which merge in pairs when they are full.

    So drawing it costs as little after an hour as after a minute.
    """

    def __init__(self) -> None:
        super().__init__("Trend")
        self.setMinimumSize(200, 90)
        self.seconds = 1.0  # in a bin
        self.changes: list[float] = []  # the times at which the lines break
        self._since = 0.0  # the values before this time were measured in another way
        self._shown, self._factor = "", 1.0
        self._sums: dict[tuple[str, str], Array] = {}  # (sum, count) for each bin
        self._time = 0.0
        self._following = True  # until the operator zooms or pans
        band, reward = self.add_panel(stretch=3), self.add_panel("reward")
        self._lines = {
            "earlier": self.add_line(band, [], [], "Earlier", "muted"),
            "value": self.add_line(band, [], [], "Mean"),
            "threshold": self.add_line(band, [], [], "Threshold", "text", dashed=True),
            "reward": self.add_line(reward, [], [], "Reward", 2, unit="%"),
        }
        for line in self._lines.values():
            line.opts["antialias"] = True
        reward.setYRange(0, 100, padding=0.1)
        reward.getAxis("left").setTicks([[]])
        self.canvas.ci.setSpacing(0)
        for panel in self.panels:
            panel.showGrid(y=False)
            panel.getAxis("left").setWidth(40)
            panel.vb.sigRangeChangedManually.connect(self._stop_following)

    def take(self, frame: Frame, gauges: Sequence[Gauge]) -> None:
        while frame.time >= _BINS * self.seconds:
            self.seconds *= 2
            for sums in self._sums.values():
                sums[: _BINS // 2] = sums[0::2] + sums[1::2]
                sums[_BINS // 2 :] = 0
        self._time, place = frame.time, int(frame.time / self.seconds)
        if frame.phase == "trial":
            self._count(("reward", ""), place, 100.0 * frame.shown.reward)
        if frame.phase != "paused":
            for gauge in gauges:
                self._count(("threshold", gauge.name), place, gauge.threshold)
                if not frame.shown.artifacts:
                    self._count(("value", gauge.name), place, gauge.value)

    def mark_change(self, time: float) -> None:
        """What is measured has changed: the lines break here, and the past turns grey."""
        self.changes.append(time)
        self._since = time
        self.add_marker(time)

    def follow(self, rule: str, factor: float) -> None:
        """Show this rule's band, with its values multiplied by `factor`."""
        self._shown, self._factor = rule, factor
        self.refresh()

    def means(self, kind: str, name: str = "") -> Array:
        """Gives each bin's mean; NaN where there is nothing, and in a bin that holds a change."""
        sums = self._sums.get((kind, name), np.zeros((_BINS, 2)))
        means = sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan)
        means[[min(_BINS - 1, int(time / self.seconds)) for time in self.changes]] = np.nan
        return means

    def refresh(self) -> None:
        times = (np.arange(_BINS) + 0.5) * self.seconds
        for kind, line in self._lines.items():
            rule, factor = ("", 1.0) if kind == "reward" else (self._shown, self._factor)
            values = self.means("value" if kind == "earlier" else kind, rule) * factor
            if kind in ("earlier", "value"):
                values[(times < self._since) == (kind == "value")] = np.nan
            line.setData(*((times, values) if np.isfinite(values).any() else ([], [])))
        if self._following:
            self.show_range(0, 60 * (1 + self._time // 60))

    def show_all(self) -> None:
        self._following = True
        self.refresh()

    def _stop_following(self) -> None:
        self._following = False

    def _count(self, key: tuple[str, str], place: int, value: float | None) -> None:
        if value is not None:
            if key not in self._sums:
                self._sums[key] = np.zeros((_BINS, 2))
            self._sums[key][place] += (value, 1)
