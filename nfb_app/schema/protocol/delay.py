"""How late a protocol's feedback is, by its estimators alone."""

from nfb_app.schema.formula import formula
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.tasks import LadderTask


def feature_delays(protocol: Protocol) -> dict[str, float]:
    """Seconds from a change in the EEG to the middle of each feature's response."""
    delays: dict[str, float] = {}
    paces: dict[str, float] = {}
    for name, feature in protocol.features.items():
        inputs = formula(feature.formula).names & delays.keys() if feature.formula else set()
        pace = min((paces[used] for used in inputs), default=protocol.update)
        paces[name] = max(feature.every or pace, protocol.update)
        if feature.formula:
            own = max((delays[used] for used in inputs), default=0.0) + (paces[name] - pace) / 2
        else:
            # A value stays on screen until the next one: on average, half that time.
            own = (feature.delay if feature.envelope else feature.window / 2) + paces[name] / 2
        delays[name] = own + max(0.0, feature.smooth - paces[name]) / 2
    return delays


def expected_delay(protocol: Protocol) -> float | None:
    """The delay of the slowest feature that is trained up, or failing that of any trained one."""
    delays = feature_delays(protocol)
    scores = [task.score for task in protocol.tasks.values() if isinstance(task, LadderTask)]
    trained = scores + [rule.feature for rule in protocol.reward if rule.above]
    trained = trained or [rule.feature for rule in protocol.reward]
    if trained:
        return max(delays[name] for name in trained)
    return protocol.decoder.delay + protocol.update / 2 if protocol.decoder else None
