"""Works out from a protocol's own formulas what a participant would have to do to succeed."""

import math
from collections.abc import Sequence

from nfb_app.eeg.intent import Goal, GoalKind
from nfb_app.eeg.sites import site_position
from nfb_app.engine.features.bursts import BurstFeature
from nfb_app.engine.features.heart import HeartFeature
from nfb_app.engine.features.measure import MeasureFeature
from nfb_app.engine.features.microstate import MicrostateFeature
from nfb_app.engine.features.recent_past import WeightedPastFeature
from nfb_app.schema.formula import Values, formula, memory_key
from nfb_app.schema.protocol.feature import BandFeature, Feature
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task import Trained

_RATIO_BANDS = {"smr_theta_ratio": (12.0, 15.0), "delta_alpha_ratio": (1.0, 4.0)}
_MOST_LOWERED = 5
_PLAIN_GOALS: dict[str, GoalKind] = {"potential": "potential", "slow_wave": "drift"}


def simulated_sites(protocol: Protocol) -> tuple[str, ...]:
    """The channels that a simulated participant must have: the electrodes, and a heart's sensor."""
    hearts = [spec for spec in protocol.features.values() if isinstance(spec, HeartFeature)]
    types = [protocol.signals[name].type for spec in hearts for name in spec.signals]
    return (*protocol.sites, *dict.fromkeys(kind.upper() for kind in types if kind))


def find_goals(protocol: Protocol, aims: Sequence[Trained], values: Values) -> tuple[Goal, ...]:
    """Nudge each measured feature in turn, and see which way the trained ones move."""
    measured = {name: spec for name, spec in protocol.features.items() if spec.signal}
    usual = dict(values)
    for name, spec in protocol.features.items():
        mean = values.get(memory_key("baseline_mean", name), 1.0)
        if name in measured or spec.is_reference:
            # A slow feature may have had no value yet in a short baseline.
            mean = 1.0 if math.isnan(mean) and (spec.is_reference or not spec.must_vary) else mean
            usual[name] = usual[memory_key("at_start", name)] = mean
    before = _evaluate(protocol, usual)
    goals = []
    for name, spec in measured.items():
        after = _evaluate(protocol, usual | {name: usual[name] + 0.1 * abs(usual[name]) + 1e-3})
        moves = [(after[aim] - before[aim]) * (1 if up else -1) for aim, up, _ in aims]
        vote = sum(move > 0 for move in moves) - sum(move < 0 for move in moves)
        if vote and (goal := _goal(protocol, spec, 1 if vote > 0 else -1)):
            goals.append(goal)
    lowered = [goal for goal in goals if goal.kind == "band" and goal.direction < 0]
    if len(lowered) > _MOST_LOWERED:  # nobody can turn all of their EEG down; a gain does that
        goals = [goal for goal in goals if goal not in lowered]
    return tuple(goals)


def _goal(protocol: Protocol, spec: Feature, direction: int) -> Goal | None:
    if isinstance(spec, HeartFeature):
        return Goal(
            "heart_rate" if spec.kind == "heart_rate" else "heart_variability", (), direction
        )
    sites = tuple(map(protocol.place, protocol.signals[spec.signals[0]].own_sites))
    if not sites or spec.kind == "phase":  # nobody can will a phase
        return None
    if isinstance(spec, MicrostateFeature):
        return _map_goal(spec, sites, direction)
    if spec.kind in _PLAIN_GOALS:
        return Goal(_PLAIN_GOALS[spec.kind], sites, direction)
    band = spec.hertz() if isinstance(spec, BandFeature) else spec.written_band
    measure = spec.measure if isinstance(spec, MeasureFeature) else ""
    if band := band or _RATIO_BANDS.get(measure):
        if spec.kind == "coherence":
            first, second = (_main_sites(protocol, name) for name in spec.signals)
            return Goal("coupling", first, direction, band, partners=second)
        return Goal("band", sites, direction, band)
    if measure and measure != "alpha_peak":
        return Goal("entropy", sites, direction)
    return None


def _main_sites(protocol: Protocol, name: str) -> tuple[str, ...]:
    """Gives a signal's sites; of weighted ones the strongest, as a rhythm in all could cancel."""
    weights = protocol.signals[name].weights
    sites = [max(weights, key=lambda site: abs(weights[site]))] if weights else None
    return tuple(map(protocol.place, sites or protocol.signals[name].own_sites))


def _map_goal(spec: MicrostateFeature, sites: tuple[str, ...], direction: int) -> Goal:
    from nfb_app.dsp.spatial.microstates import usual_maps

    if isinstance(spec.maps, str):
        sites = tuple(site for site in sites if site_position(site))
        weights = usual_maps(sites)[spec.names.index(spec.microstate)].tolist()
    else:
        given = spec.maps[spec.microstate]
        sites, mean = tuple(given), sum(given.values()) / len(given)
        weights = [value - mean for value in given.values()]
    return Goal("map", sites, direction, weights=tuple(weights))


def _evaluate(protocol: Protocol, values: Values) -> dict[str, float]:
    """Each feature of other features, or a stand-in that moves the same way."""
    result = dict(values)
    for name, spec in protocol.features.items():
        if spec.formula_text:
            result[name] = formula(spec.formula_text)(result)
        elif isinstance(spec, BurstFeature):
            result[name] = result[spec.inputs[0]]
        elif isinstance(spec, WeightedPastFeature):
            result[name] = sum(spec.weights) * result[spec.inputs[0]]
    return result
