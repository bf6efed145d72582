"""What guessing achieves in a choice between left and right."""

from dataclasses import dataclass
from functools import lru_cache


@lru_cache(maxsize=64)
def hits_needed(attempts: int) -> int:
    """The fewest hits that a fair coin reaches in at most 5% of runs.

    Below five attempts that is one more than there are: no result is rare enough.
    """
    hits, ways, tail = attempts, 1, 1  # `tail` counts the runs with `hits` or more
    while 20 * tail <= 2**attempts:
        ways = ways * hits // (attempts - hits + 1)
        hits -= 1
        tail += ways
    return hits + 1


def too_few(attempts: int) -> bool:
    """Whether even a perfect result would be no sign of more than guessing."""
    return hits_needed(attempts) > attempts


@dataclass(frozen=True)
class Accuracy:
    hits: int
    attempts: int

    @property
    def share(self) -> float:
        return self.hits / max(1, self.attempts)

    @property
    def chance_bound(self) -> float:
        """The accuracy that guessing reaches in at most 5% of runs; 1 if there is none."""
        return min(1.0, hits_needed(self.attempts) / max(1, self.attempts))

    @property
    def above_chance(self) -> bool:
        return self.hits >= hits_needed(self.attempts)

    def __str__(self) -> str:
        result = f"{self.hits} of {self.attempts} right ({self.share:.0%})"
        if too_few(self.attempts):
            return f"{result}; too few trials to tell from guessing"
        return f"{result}; better than chance takes {self.chance_bound:.0%}"
