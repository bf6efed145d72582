"""What a participant is asked to do, in terms that a simulated one can act on."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Goal:
    kind: Literal["band", "entropy", "potential"]
    sites: tuple[str, ...]
    direction: int  # 1 raise, -1 lower
    band: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Intent:
    goals: tuple[Goal, ...] = ()
    hand: int = 0  # imagine moving: -1 the left hand, 1 the right, 0 neither
    eyes_closed: bool = False
    blink: bool = False  # blink on purpose, for the calibration
    block: int = 0  # from 1; 0 outside the blocks
