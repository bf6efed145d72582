"""Finds a difficulty that runs backward, so that success makes the task easier.

The formulas are tried at each level on made-up values of the features. Only what is easier for
every one of those values counts.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from nfb_app.schema.formula import MEMORIES, formula, memory_key
from nfb_app.schema.protocol.checks import Found
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.rules import Difficulty
from nfb_app.schema.protocol.task import Demand, Task
from nfb_app.schema.yaml.document import Location

_TRIES = 16
_STEPS = 20  # to either side of the start


class _Placed(NamedTuple):
    where: Location
    limit: str  # the formula
    demand: Demand


def backward_difficulty(protocol: Protocol) -> Found:
    rule = protocol.difficulty
    if rule.up_above is None and rule.down_below is None:
        return
    levels = _levels(rule)
    tried = {level: _values(protocol, level) for level in levels}
    told = set()
    for demands, success in _groups(protocol):
        for low, high in pairwise(levels):
            eased = [success * _eased(demand, tried[low], tried[high]) for demand in demands]
            if 1 in eased and -1 not in eased and (found := demands[eased.index(1)]) not in told:
                told.add(found)
                first, then = (low, high)[::success]
                yield (
                    found.where,
                    f"The difficulty runs backward: success leads from level {first:g} to "
                    f"{then:g}, which makes {found.demand.name} easier. {found.demand.remedy}",
                )


def _groups(protocol: Protocol) -> Iterator[tuple[list[_Placed], int]]:
    """Demands of which one may make up for another, and the way that success moves the level."""
    run = {
        protocol.task_of(phase, step) for _, phase, step in protocol.periods() if phase == "trial"
    }
    for name, task in protocol.all_tasks.items():
        if name in run:
            yield from _rule_groups(protocol, task)
            for group in task.demands():
                yield [_Placed(("tasks", name, d.key), getattr(task, d.key), d) for d in group], 1


def _rule_groups(protocol: Protocol, task: Task) -> Iterator[tuple[list[_Placed], int]]:
    rules, success = task.rules_in(protocol), 1
    if protocol.difficulty.measure == "value" and rules:  # then a low value may be the success
        shown = task.shown_feature or rules[0].feature
        sides = {1 if rule.above else -1 for rule in rules if rule.feature == shown}
        if len(sides) != 1:
            return
        success = sides.pop()
    by_feature = defaultdict(list)  # two rules on one feature may move a window
    for rule in rules:
        key, other = ("above", "below") if rule.above else ("below", "above")
        limit = rule.threshold.value or rule.threshold.baseline_percentile
        if limit is not None:
            where = ("reward", protocol.reward.index(rule), key)
            feature = rule.feature if rule.threshold.value else None
            remedy = f"Write `{other}` if that was meant, or turn the sign of `level` round."
            side = 1 if rule.above else -1
            demand = Demand(key, f"the rule {rule.label}", feature, side, remedy)
            by_feature[rule.feature].append(_Placed(where, limit, demand))
    yield from ((demands, success) for demands in by_feature.values())


def _levels(rule: Difficulty) -> list[float]:
    down = _STEPS if rule.min is not None else 1 if rule.max == rule.start else 0
    low = -math.inf if rule.min is None else rule.min
    high = math.inf if rule.max is None else rule.max
    steps = (rule.start + n * rule.step for n in range(-down, _STEPS + 1))
    return sorted({round(min(max(level, low), high), 9) for level in steps})


def _values(protocol: Protocol, level: float) -> list[dict[str, float]]:
    """Draws several sets of values for all that a formula can name, the same at each level."""
    draw, tries = random.Random(0), []
    for index in range(_TRIES):
        values = protocol.difficulty.variables(level) | {"cue": (-1.0) ** index}
        for name, feature in protocol.features.items():
            low, high = feature.value_range
            low, high = max(low, -10.0), min(high, max(low, 0.0) + 10)
            values |= {memory_key(how, name): draw.uniform(low, high) for how in MEMORIES}
            values[memory_key("baseline_sd", name)] = draw.uniform(0.5, 2)
            measured = draw.uniform(low, high)
            values[name] = (
                formula(feature.formula_text)(values) if feature.formula_text else measured
            )
        tries.append(values)
    return tries


def _eased(placed: _Placed, before: list[dict[str, float]], after: list[dict[str, float]]) -> int:
    """1 if it has become easier, -1 if harder, and 0 if neither or that depends on the values."""
    limit, demand = formula(placed.limit), placed.demand

    def margin(values: dict[str, float]) -> float:
        # A feature that has no value here is taken not to depend on the level.
        value = values.get(demand.feature or "", 0.0)
        return demand.side * ((value if math.isfinite(value) else 0.0) - limit(values))

    changes = [margin(new) - margin(old) for old, new in zip(before, after, strict=True)]
    return any(change > 1e-9 for change in changes) - any(change < -1e-9 for change in changes)
