"""Parts that are each sound, but that do not fit together."""

import math
from itertools import product

from nfb_app.schema.formula import formula
from nfb_app.schema.protocol.checks import Found
from nfb_app.schema.protocol.media import SOUND_QUEUE
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.rules import Rule
from nfb_app.schema.warnings.fault import Fault

_NEAR_THE_ORIGIN_MM = 12  # a cortical place given in centimetres or metres lies within this
_SHORTEST_FOR_PEAK = 10.0


def ill_fitting(protocol: Protocol) -> Found:
    for part in (_regions, _fixed_thresholds, _opposed_rules, _eyes, _lengths, _outputs):
        yield from part(protocol)
    for name, feature in protocol.features.items():
        yield from ((("features", name, key), text) for key, text in feature.conflicts(protocol))


def _regions(protocol: Protocol) -> Found:
    for name, signal in protocol.signals.items():
        place = signal.region
        if isinstance(place, tuple) and max(map(abs, place)) < _NEAR_THE_ORIGIN_MM:
            text = (
                "This place is in the middle of the head, which the scalp hardly sees. MNI "
                "coordinates are in millimetres, such as [-40, -20, 55]."
            )
            yield ("signals", name, "region"), text


def _foregone(protocol: Protocol, rule: Rule) -> str:
    """Gives "always" or "never" for a rule that is met so whatever the EEG does, or else ''."""
    low, high = protocol.features[rule.feature].value_range
    value = formula(rule.threshold.value or "level")({})
    if value <= low or (rule.threshold.value or "").strip() == rule.feature:
        return "always" if rule.above else "never"
    return ("never" if rule.above else "always") * (value > high)


def _fixed_thresholds(protocol: Protocol) -> Found:
    # Beside a rule that decides, one that is always met is only switched off.
    tasks = [task.rules_in(protocol) for task in protocol.all_tasks.values()]
    idle = [r for rules in tasks if all(_foregone(protocol, r) for r in rules) for r in rules]
    for index, rule in enumerate(protocol.reward):
        value, feature = (
            formula(rule.threshold.value or "level")({}),
            protocol.features[rule.feature],
        )
        where = ("reward", index, "above" if rule.above else "below")
        low, high = feature.value_range
        if met := _foregone(protocol, rule):
            span = f"is never below {low:g}"
            span = span if math.isinf(high) else f"lies between {low:g} and {high:g}"
            span = "is its own threshold" if math.isnan(value) else span
            hint = f" For {value:g}%, write {value / 100:g}." * (high == 1 < value <= 100)
            text = f"{rule.feature} {span}, so this rule is {met} met.{hint}"
            yield where, Fault(text) if met == "never" or hint or rule in idle else text
            continue
        low, high = feature.usual_range
        if value and (value < low or value > high):
            met = "hardly ever" if (value > high) == bool(rule.above) else "nearly always"
            span = f"usually lies between {low:g} and {high:g} {feature.default_unit}".rstrip()
            yield where, f"{rule.feature} {span}, so this rule is {met} met. Check its unit."


def _opposed_rules(protocol: Protocol) -> Found:
    for task in protocol.all_tasks.values():
        for up, down in product(task.rules_in(protocol), repeat=2):
            same = protocol.features[up.feature] == protocol.features[down.feature]
            if not (same and up.above and down.below):
                continue
            # A threshold of another kind, or one that follows the level, comes out as NaN.
            bounds = [
                [formula(getattr(limit, key) or "level")({}) for limit in (up.above, down.below)]
                for key in ("value", "baseline_percentile")
            ]
            if up.above.share and down.below.share:
                bounds.append([1 - up.above.share, down.below.share])
            for least, most in bounds:
                if least >= most:
                    text = (
                        f"The rules {up.label} and {down.label} are never met together. Swap "
                        "their thresholds, or give each a task of its own."
                    )
                    yield ("reward", protocol.reward.index(down), "below"), Fault(text)


def _eyes(protocol: Protocol) -> Found:
    """Closing the eyes can double alpha, so a threshold holds only for the baseline's state."""
    measured = None
    for where, phase, period in protocol.periods():
        if phase == "baseline":
            measured = period.eyes
        elif phase == "trial" and period.feedback and measured not in (None, period.eyes):
            for rule in protocol.all_tasks[protocol.task_of(phase, period) or ""].rules_in(
                protocol
            ):
                limit = rule.threshold
                if limit.baseline_percentile or (limit.share and limit.mode == "baseline"):
                    text = (
                        f"This trial has {period.eyes} eyes, and its thresholds come from a "
                        f"baseline with {measured} eyes. Give both steps the same `eyes`."
                    )
                    yield (*where, "eyes"), text
                    break


def _lengths(protocol: Protocol) -> Found:
    peak = protocol.alpha_peak
    seeks = peak.value is None and any(f.follows_peak for f in protocol.features.values())
    for where, phase, period in protocol.periods():
        longest = max(period.duration, default=math.inf)
        if phase == "trial" and longest < protocol.update:
            yield (*where, "duration"), "This trial is shorter than one update. Check its unit."
        if phase == "baseline" and seeks and peak.baseline in (None, "each", "first", period.label):
            if longest < _SHORTEST_FOR_PEAK:
                text = "So short a baseline seldom shows the alpha peak. Give it a minute."
                yield (*where, "duration"), text
            seeks = peak.baseline != "first"


def _outputs(protocol: Protocol) -> Found:
    for index, output in enumerate(protocol.outputs):
        if output.value in protocol.features:
            text = f"This sends the text '{output.value}'. An output cannot send a feature's value."
            yield ("outputs", index, "value"), text
        if output.device_delay > protocol.display.sound_delay + SOUND_QUEUE:
            text = (
                "Cues are not known this early, so they are sent late or not at all. Write "
                f"`display: {{sound_delay: {output.device_delay * 1000:g} ms}}`."
            )
            yield ("outputs", index, "device_delay"), text
