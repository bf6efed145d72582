"""Sample and packet counters, whose skips prove that samples were lost."""

from dataclasses import dataclass

import numpy as np

from nfb_app.eeg.stream import Array

_LARGEST_TURN = 1 << 16


@dataclass(frozen=True)
class Counter:
    """A sample counter: it rises by `step` every `samples` samples, and wraps at any `modulus`."""

    modulus: int | None
    step: int = 1
    samples: int = 1

    @property
    def turn(self) -> float:
        """A loss of so many samples leaves no trace in the count."""
        return np.inf if self.modulus is None else self.modulus / self.step * self.samples

    def missing(self, before: float, after: float) -> float:
        """How many samples are missing between two with these counts."""
        rise = after - before if self.modulus is None else (after - before) % self.modulus
        steps = rise // self.step
        return (steps - 1) * self.samples if steps > 1 else 0.0

    def skips(self, counts: Array) -> list[tuple[int, float]]:
        """Gives (index, samples missing before it) wherever the count skips."""
        rises = np.diff(counts)
        odd = np.flatnonzero((rises != 0) & (rises != self.step) & np.isfinite(rises)).tolist()
        return [(at + 1, lost) for at in odd if (lost := self.missing(counts[at], counts[at + 1]))]


def learn_counter(counts: Array) -> Counter | None:
    """The rule that these counts follow; None if they follow none."""
    known = counts[np.isfinite(counts)]
    if len(known) < 2 or (known % 1).any():
        return None
    rises = np.diff(known)
    changes = np.flatnonzero(rises)
    if not len(changes):
        return None
    step, runs = float(np.median(rises[changes])), np.diff(changes)
    samples = int(np.median(runs)) if len(runs) else 1
    regular = np.mean(rises[changes] == step) >= 0.8 and (
        samples == 1 or (len(runs) >= 8 and np.mean(runs == samples) >= 0.8)
    )
    if step not in (1, 2) or not regular:
        return None
    # A count that falls has wrapped if it does so at a power of two, or twice at the same top.
    top, span = known.max(), int(known.max() - known.min() + step)
    tops = known[:-1][rises < 0]
    wraps = len(tops) and (span & (span - 1) == 0 or np.count_nonzero(tops == top) > 1)
    if wraps and span <= _LARGEST_TURN:
        return Counter(span, int(step), samples)
    return Counter(256 if known.min() >= 0 and 250 <= top <= 255 else None, int(step), samples)
