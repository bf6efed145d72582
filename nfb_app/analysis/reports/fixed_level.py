"""A feature whose formula follows the difficulty, worked out again at the starting level.

Such a feature changes by itself as the level moves, and people at different levels would be
compared on different formulas.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from nfb_app.engine.difficulty import Levels
from nfb_app.schema.formula import formula, memory_key
from nfb_app.schema.protocol.model import Protocol


def follows_level(protocol: Protocol, name: str) -> list[str]:
    """The features to work out again for this one, in order; none if it ignores the level."""
    moving = {"level", *protocol.difficulty.columns}
    found = []
    for other, feature in protocol.features.items():
        if feature.formula_text and formula(feature.formula_text).names & moving:
            moving.add(other)
            found.append(other)
    return found[: found.index(name) + 1] if name in found else []


def at_starting_level(
    protocol: Protocol,
    name: str,
    frames: Sequence[Mapping[str, float | None]],
    baseline: Mapping[str, Mapping[str, Any]],
) -> list[float]:
    """The feature's value for the features of each Frame, where it is defined."""
    fixed = Levels(protocol.difficulty, protocol.update).variables
    for other, found in baseline.items():
        for statistic in ("mean", "sd"):
            if found.get(statistic) is not None:
                fixed[memory_key(f"baseline_{statistic}", other)] = found[statistic]
    steps = [(n, formula(protocol.features[n].formula_text)) for n in follows_level(protocol, name)]
    results = []
    for features in frames:
        values = {key: value for key, value in features.items() if value is not None} | fixed
        for other, work_out in steps:
            values[other] = work_out(values)
        results.append(values[name])
    return [value for value in results if math.isfinite(value)]
