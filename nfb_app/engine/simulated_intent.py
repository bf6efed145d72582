"""Works out from a protocol's own formulas what a participant would have to do to succeed."""

from collections.abc import Sequence

from nfb_app.eeg.intent import Goal
from nfb_app.engine.features.estimators import USUAL_ALPHA_PEAK
from nfb_app.schema.formula import Values, formula, memory_key
from nfb_app.schema.protocol.model import Protocol

_RATIO_BANDS = {"smr_theta_ratio": (12.0, 15.0), "delta_alpha_ratio": (1.0, 4.0)}


def find_goals(
    protocol: Protocol, aims: Sequence[tuple[str, int]], values: Values
) -> tuple[Goal, ...]:
    """Nudge each measured feature in turn, and see which way the trained ones move."""
    measured = {name: spec for name, spec in protocol.features.items() if spec.signal}
    usual = dict(values)
    for name in measured:
        mean = values.get(memory_key("baseline_mean", name), 1.0)
        usual[name] = usual[memory_key("at_start", name)] = mean
    before = _evaluate(protocol, usual)
    goals = []
    for name, spec in measured.items():
        after = _evaluate(protocol, usual | {name: usual[name] + 0.1 * abs(usual[name]) + 1e-3})
        moves = [(after[aim] - before[aim]) * wish for aim, wish in aims]
        vote = sum(move > 0 for move in moves) - sum(move < 0 for move in moves)
        sites = tuple(map(protocol.place, protocol.signals[spec.signal or ""].own_sites))
        if not vote or not sites:
            continue
        direction = 1 if vote > 0 else -1
        band = spec.band or _RATIO_BANDS.get(spec.measure or "")
        if band:
            base = USUAL_ALPHA_PEAK if spec.relative_to else 0.0
            goals.append(Goal("band", sites, direction, (base + band[0], base + band[1])))
        elif spec.potential:
            goals.append(Goal("potential", sites, direction))
        elif spec.measure and spec.measure != "alpha_peak":
            goals.append(Goal("entropy", sites, direction))
    return tuple(goals)


def _evaluate(protocol: Protocol, values: Values) -> dict[str, float]:
    result = dict(values)
    for name, spec in protocol.features.items():
        if spec.formula:
            result[name] = formula(spec.formula)(result)
    return result
