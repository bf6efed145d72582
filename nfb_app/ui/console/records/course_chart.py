"""How a participant has done across visits, with their symptoms underneath."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from PySide6.QtWidgets import QWidget

from nfb_app.storage.participants.symptoms import WORST, Rating
from nfb_app.storage.participants.timepoints import rising_numbers
from nfb_app.storage.sessions.band_figures import Band
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.console.amplitudes import as_shown
from nfb_app.ui.plots.time_plot import TimePlot
from nfb_app.ui.widgets import column, combo, label, row

REWARD_BANDS, INHIBITS = "Reward bands", "Inhibits"
_NAMED = 6  # lines with a colour of their own; the others are grey


@dataclass
class PastVisit:
    session: Session
    summary: Summary | None  # None if it cannot be read
    cells: tuple[str, ...]  # its row in the table
    counts: bool = False
    trained: Sequence[str] = ()  # site and bands in words, and after each change
    means: Mapping[Band, float] = field(default_factory=dict)  # filled in a moment later


def hit_rate(summary: Summary) -> float | None:
    score = summary.score
    return score.hits / score.attempts if score and score.attempts else None


# The unit, and how to read the figure from a summary. Shares are drawn in percent.
_MEASURES: dict[str, tuple[str, Callable[[Summary], float | None]]] = {
    "Hits": ("%", hit_rate),
    "Time in reward": ("%", lambda s: None if s.score else s.reward_share),
    "Level at the end": ("", lambda s: s.level if s.trials else None),
    "Time lost to artifacts": ("%", lambda s: s.artifact_share),
}
_REMARKS = {
    REWARD_BANDS: "A line joins only visits with the same site and band.",
    INHIBITS: "A line joins only visits with the same site and band.",
    "Time in reward": "It depends on the thresholds, so it does not show learning by itself.",
}


class CourseChart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot = TimePlot("Across visits", "number", "Visit")
        self.plot.setMinimumHeight(120)
        self.lines: dict[str, dict[int, float]] = {}  # what is drawn: by name, by visit
        self._remark = label(role="muted", wrap=True)
        self.measure = combo({name: name for name in _MEASURES})
        self.measure.setAccessibleName("What the chart shows")
        self.measure.activated.connect(self._choose)
        self._wanted = ""
        top = row(label("Across visits", "heading"), (self._remark, 1), self.measure, gap=12)
        self.setLayout(column(top, (self.plot, 1), gap=2))
        self._visits: dict[int, PastVisit] = {}
        self._chosen: PastVisit | None = None
        self._ratings: Sequence[Rating] = ()

    def show_visits(
        self, visits: Sequence[PastVisit], chosen: PastVisit | None, ratings: Sequence[Rating]
    ) -> None:
        """`visits` are the latest first. Simulated and real visits are never drawn together."""
        simulated = chosen is not None and chosen.session.header.stream.simulated
        alike = [v for v in visits if v.counts and v.session.header.stream.simulated == simulated]
        numbers = rising_numbers([visit.session.header.visit for visit in alike[::-1]])
        self._visits = dict(zip(numbers, alike[::-1], strict=True))
        self._chosen, self._ratings = chosen, ratings
        known = [name for name in (REWARD_BANDS, INHIBITS, *_MEASURES) if self._series(name)[1]]
        self.measure.clear()
        for name in known:
            self.measure.addItem(name, name)
        self.measure.setCurrentIndex(max(0, self.measure.findData(self._wanted)))
        self.measure.setVisible(bool(known))
        self._draw()

    def _choose(self) -> None:
        self._wanted = self.measure.currentData()
        self._draw()

    def _series(self, measure: str) -> tuple[str, dict[str, dict[int, float]]]:
        """The unit, and the lines. Those of the chosen visit come first."""
        lines: dict[str, dict[int, float]] = {}
        if (chosen := self._chosen) is None or not measure:
            return "", lines
        if measure in _MEASURES:
            unit, read = _MEASURES[measure]
            for number, visit in self._visits.items():
                if visit.summary is not None and (value := read(visit.summary)) is not None:
                    name = " → ".join(visit.trained) or visit.session.header.protocol_name
                    lines.setdefault(name, {})[number] = value * (100 if unit else 1)
            first = " → ".join(chosen.trained) or chosen.session.header.protocol_name
            return unit, dict(sorted(lines.items(), key=lambda line: line[0] != first))
        bands = [b for v in (chosen, *reversed(self._visits.values())) for b in v.means]
        bands = [band for band in dict.fromkeys(bands) if band.up == (measure == REWARD_BANDS)]
        if not bands:
            return "", lines
        factor, unit = as_shown(bands[0].unit)
        for band in (band for band in bands if band.unit == bands[0].unit):
            points = {n: v.means[band] * factor for n, v in self._visits.items() if band in v.means}
            if points:
                lines.setdefault(str(band), points)
        return unit, lines

    def _draw(self) -> None:
        measure, plot = self.measure.currentData() or "", self.plot
        unit, self.lines = self._series(measure)
        felt = self._symptoms()
        plot.remove_panels()
        self._remark.setText(_REMARKS.get(measure, "") if self.lines else "Nothing to show yet.")
        if self.lines:
            panel = plot.add_panel(unit, stretch=3, legend=True)
            self._add_lines(panel, self.lines, unit)
            scores = {n: v.summary.score for n, v in self._visits.items() if v.summary}
            if measure == "Hits":
                bounds = {n: 100 * score.chance_bound for n, score in scores.items() if score}
                x, y = list(bounds), list(bounds.values())
                plot.add_line(panel, x, y, "Chance bound", "text", unit="%", dashed=True, dots=True)
            plot.start_at_zero(panel)
        if felt:
            panel = plot.add_panel("Symptoms", stretch=3, legend=True)
            self._add_lines(panel, felt, f"of {WORST}")
            plot.start_at_zero(panel, WORST)
            panel.getAxis("left").setTicks([[(n, str(n)) for n in (0, WORST // 2, WORST)]])
        if plot.panels:
            first, last = min(self._visits), max(self._visits)
            plot.show_range(first - 0.5, max(last, first + 5) + 0.5)
        self.lines |= felt

    def _add_lines(self, panel: object, lines: Mapping[str, dict[int, float]], unit: str) -> None:
        for index, (name, points) in enumerate(lines.items()):
            x, y, named = list(points), list(points.values()), index < _NAMED
            colour = index if named else "line"
            self.plot.add_line(panel, x, y, name, colour, unit=unit, dots=True, listed=named)

    def _symptoms(self) -> dict[str, dict[int, float]]:
        numbers = {visit.session.header.started: n for n, visit in self._visits.items()}
        lines: dict[str, dict[int, float]] = {}
        for each in self._ratings:
            if each.visit_started in numbers:
                lines.setdefault(each.symptom, {})[numbers[each.visit_started]] = each.value
        return {name: dict(sorted(points.items())) for name, points in lines.items()}
