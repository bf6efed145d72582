"""Every formula of a protocol, with its place in the file."""

from collections.abc import Iterator

from nfb_app.schema.formula import Formula, FormulaText, formula
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.yaml.document import Location


def all_formulas(protocol: Protocol) -> list[tuple[Location, Formula]]:
    """Lists the formulas of features, rules, tasks, sounds and looks, with their places."""
    return [(where, formula(text)) for where, text in _texts(protocol) if text]


def _texts(protocol: Protocol) -> Iterator[tuple[Location, str | None]]:
    for name, feature in protocol.features.items():
        yield ("features", name, "formula"), feature.formula_text
    for index, rule in enumerate(protocol.reward):
        text = rule.threshold.value or rule.threshold.baseline_percentile
        yield ("reward", index, "above" if rule.above else "below"), text
    for name, task in protocol.tasks.items():
        yield from ((("tasks", name, key), text) for key, text in task.keys_of(FormulaText))
    for where, _, period in protocol.periods():
        for index, sound in enumerate(period.sound):
            yield from (((*where, "sound", index), text) for text in (sound.gain, sound.pitch))
        yield from (((*where, "look", key), text) for key, text in period.look or ())
