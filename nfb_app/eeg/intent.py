"""What a participant is asked to do, in terms that a simulated one can act on."""

from dataclasses import dataclass
from typing import Literal

GoalKind = Literal[
    "band", "entropy", "potential", "drift", "coupling", "map", "heart_rate", "heart_variability"
]


@dataclass(frozen=True)
class Goal:
    kind: GoalKind
    sites: tuple[str, ...]
    direction: int  # 1 raise, -1 lower
    band: tuple[float, float] = (0.0, 0.0)
    partners: tuple[str, ...] = ()  # with coupling: the sites of the other signal
    weights: tuple[float, ...] = ()  # with map: its value at each site


@dataclass(frozen=True)
class Intent:
    goals: tuple[Goal, ...] = ()
    hand: int = 0  # imagine moving: -1 the left hand, 1 the right, 0 neither
    eyes_closed: bool = False
    blink: bool = False  # blink on purpose, for the calibration
    block: int = 0  # from 1; 0 outside the blocks
    breathing: float = 0.0  # breaths a minute that a pacer sets; 0 without one
