"""The figures and lamps of a running session, and the words for where it stands."""

from collections.abc import Iterable, Mapping, Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.protocol.model import Protocol
from nfb_app.ui.plots.painting import Plot, colour, pen, write
from nfb_app.ui.theme import Colours

LAMPS = {
    "blink": "Eyes",
    "muscle": "Muscle",
    "movement": "Motion",
    "pop": "Pop",
    "signal": "Signal",
}
# Lit for this long at least: it can be read, and never flashes more than twice a second.
_LIT_SECONDS = 0.5
_PHASES = {"record": "Recording", "end": "Finished"}


def step_title(frame: Frame, plan: Sequence[PlanStep], periods: bool) -> str:
    """Names the present step. With `periods`, each block is one trial and is called a period."""
    step = plan[frame.step]
    if frame.phase == "paused":
        return "Paused"
    if step.phase != "trial":
        return _PHASES.get(step.phase, step.phase.capitalize())
    blocks = max(each.block for each in plan)
    trials = max(each.trial for each in plan if each.block == step.block)
    word = "period" if periods else "block"
    parts = [f"{word} {step.block} of {blocks}"] if blocks > 1 else []
    parts += [f"trial {step.trial} of {trials}"] if trials > 1 else []
    return ", ".join(parts).capitalize() or "Training"


def has_levels(protocol: Protocol) -> bool:
    """Whether the level can change. One that cannot is not worth showing."""
    return protocol.difficulty.up_above is not None or protocol.difficulty.down_below is not None


def results(shown: Feedback, protocol: Protocol) -> dict[str, str]:
    """What the participant has earned. Hits never come without what guessing would give."""
    if not protocol.has_imagery:
        share = "–" if shown.share is None else f"{shown.share:.0%}"
        level = {"Level": f"{shown.level:g}"} if has_levels(protocol) else {}
        return {"Reward, last 30 s": share, "Points": str(shown.points), **level}
    score = shown.score
    if score is None or not score.attempts:
        return {"Hits": "–", "Chance bound": "–", "Level": f"{shown.level:g}"}
    return {
        f"Hits, {score.hits} of {score.attempts}": f"{score.hits / score.attempts:.0%}",
        "Chance bound": f"{score.chance_bound:.0%}",
        "Level": f"{shown.level:g}",
    }


class Figures(Plot):
    """Painted, not labels: a label that changes makes Qt lay the whole page out again."""

    def __init__(self) -> None:
        super().__init__("Figures")
        self.setFixedHeight(44)
        self.figures: Mapping[str, str] = {}
        self._worrying: Sequence[str] = ()

    def show_figures(self, figures: Mapping[str, str], worrying: Sequence[str] = ()) -> None:
        if (figures, worrying) != (self.figures, self._worrying):
            self.figures, self._worrying = figures, worrying
            self.setAccessibleDescription(", ".join(map(" ".join, figures.items())))
            self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        wide = self.width() / max(1, len(self.figures))
        for index, name in enumerate(self.figures):
            write(painter, QRectF(index * wide, 0, wide - 6, 16), name, c.muted)
        font = self.font()
        font.setPixelSize(22)
        font.setBold(True)
        painter.setFont(font)
        for index, (name, value) in enumerate(self.figures.items()):
            ink = c.warning if name in self._worrying else c.text
            write(painter, QRectF(index * wide, 16, wide - 6, 28), value, ink)


class Lamps(Plot):
    def __init__(self) -> None:
        super().__init__("Artifact lamps")
        self.setFixedHeight(22)
        self.setToolTip("Artifacts. While one is lit, no reward is given.")
        self.lit: set[str] = set()
        self._seen: dict[str, float] = {}

    def take(self, artifacts: Iterable[str], time: float) -> None:
        self._seen |= {kind if kind in LAMPS else "signal": time for kind in artifacts}
        lit = {kind for kind, seen in self._seen.items() if time - seen < _LIT_SECONDS}
        if lit != self.lit:
            self.lit = lit
            self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        wide = self.width() / len(LAMPS)
        for index, (kind, name) in enumerate(LAMPS.items()):
            lit = kind in self.lit
            painter.setPen(pen(c.warning if lit else c.tint(c.muted, 0.6), 1.3))
            painter.setBrush(colour(c.warning if lit else c.panel))
            painter.drawEllipse(QPointF(index * wide + 11, 11), 5, 5)
            box = QRectF(index * wide + 20, 0, wide - 20, 22)
            write(painter, box, name, c.warning if lit else c.muted)
