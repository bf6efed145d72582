"""Finds the reward rules that artifacts break, which a sham cannot leave to its donor's EEG.

A gentle clench passes the artifact checks and still stops real reward, through the inhibit of
22-30 Hz. A sham that went on paying would tell the participant their arm.
"""

from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.rules import Rule

_SIZE_OF_A_BAND = ("envelope", "band_power")  # kinds of feature
_MUSCLE_FROM_HZ = 20.0
_EYES_UP_TO_HZ = 4.0
_MOVEMENT_BELOW_HZ = 8.0


def own_features(protocol: Protocol) -> set[str]:
    """Gives the features that are there to catch muscles or eyes, and are not trained."""
    tasks = protocol.all_tasks.values()
    gates = {name for task in tasks for name in task.gate_features}
    guards = [rule for rule in protocol.reward if _catches_artifacts(rule, protocol)]
    labels = {rule.label for rule in guards}
    trained = {one.feature for t in tasks for one in t.trained(protocol) if one.rule not in labels}
    return (gates | {rule.feature for rule in guards}) - trained


def feels_movement(rule: Rule, protocol: Protocol) -> bool:
    """Tells whether it inhibits a band that is trained, and that a blink or a sway raises too."""
    band = _inhibited_band(rule, protocol)
    return rule.artifact is None and band is not None and band[0] < _MOVEMENT_BELOW_HZ


def _catches_artifacts(rule: Rule, protocol: Protocol) -> bool:
    if rule.artifact is not None:
        return rule.artifact and not _is_shown(rule, protocol)
    if (band := _inhibited_band(rule, protocol)) is None:
        return False
    sensor = protocol.signals[protocol.features[rule.feature].signals[0]].type
    return sensor in ("emg", "eog") or band[1] <= _EYES_UP_TO_HZ or band[0] >= _MUSCLE_FROM_HZ


def _inhibited_band(rule: Rule, protocol: Protocol) -> tuple[float, float] | None:
    feature = protocol.features.get(rule.feature)
    if rule.above or not feature or feature.kind not in _SIZE_OF_A_BAND:
        return None
    return None if _is_shown(rule, protocol) else feature.fixed_band


def _is_shown(rule: Rule, protocol: Protocol) -> bool:
    """What a screen shows is trained, so a sham that left it to the participant would be real."""
    return any(
        rule.feature in (task.shown_feature, *(one.feature for one in task.rules_in(protocol)[:1]))
        for task in protocol.all_tasks.values()
    )
