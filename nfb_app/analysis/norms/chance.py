"""How many z-scores chance explains, and which stand out all the same."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from nfb_app.dsp.qeeg.names import ScoreKey

BEYOND_TWO = math.erfc(2 / math.sqrt(2))  # the share of a normal distribution beyond ±2
_LEVEL = 0.05
# A few dozen people have not shown how far the healthy go. Without this margin, one new person in
# six exceeds their extremes in some measure.
_BEYOND_THE_SEEN = 1.1


def standing_out(z: Mapping[ScoreKey, float], extremes: Mapping[str, float]) -> set[ScoreKey]:
    """The scores that remain after Holm's correction, and exceed their measure's `extremes`.

    Each measure gets an equal part of the 5%, so that a thousand coherences do not drown a hundred
    powers. Real scores have longer tails than a normal distribution, so that Holm's correction
    alone marks something in about four healthy people of ten.
    """
    by_measure: dict[str, list[ScoreKey]] = {}
    for key in sorted(z, key=lambda key: -abs(z[key])):
        by_measure.setdefault(key.measure, []).append(key)
    found: set[ScoreKey] = set()
    for measure, keys in by_measure.items():
        sizes = np.abs([z[key] for key in keys])
        passed = 2 * ndtr(-sizes) * np.arange(len(keys), 0, -1) < _LEVEL / len(by_measure)
        passed &= sizes > extremes.get(measure, 0.0)
        found.update(keys[: int(np.cumprod(passed).sum())])
    return found


def largest(z: Mapping[ScoreKey, float]) -> dict[str, float]:
    """One person's largest size of z in each measure."""
    return {key.measure: abs(z[key]) for key in sorted(z, key=lambda key: abs(z[key]))}


def healthy_extremes(people: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Gives for each measure the size of z that healthy people's `largest` seldom exceeds."""
    measures = list(dict.fromkeys(measure for person in people for measure in person))
    share = 1 - _LEVEL / max(1, len(measures))
    sizes = [[person.get(measure, 0.0) for person in people] for measure in measures]
    # With enough people the quantile itself is seen, and needs no margin.
    margin = _BEYOND_THE_SEEN if len(people) * (1 - share) < 1 else 1.0
    return {
        measure: margin * float(np.quantile(own, share, method="higher"))
        for measure, own in zip(measures, sizes, strict=True)
    }
