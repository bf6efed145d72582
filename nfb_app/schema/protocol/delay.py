"""How late a protocol's feedback is."""

import math

from nfb_app.schema.protocol.model import Protocol


def feature_delays(protocol: Protocol) -> dict[str, float]:
    """Seconds from a change in the EEG to the middle of each feature's response."""
    delays: dict[str, float] = {}
    paces: dict[str, float] = {}
    for name, feature in protocol.features.items():
        inputs = [used for used in feature.inputs if used in delays and not feature.signals]
        pace = min((paces[used] for used in inputs), default=protocol.update)
        paces[name] = max(feature.every or pace, protocol.update)
        # What a value is only compared with, such as at_start(x), does not make it later.
        live = [used for used in feature.live_inputs if used in delays]
        live = [used for used in live if not protocol.features[used].is_reference] or live
        before = max((delays[used] for used in live), default=0.0)
        # A value stays on screen until the next one: on average, half that time.
        shown = (paces[name] - (0 if feature.signals else pace)) / 2
        smoothing = max(0.0, feature.smooth - paces[name]) / 2
        lag = round(feature.lag / protocol.update) * protocol.update
        delays[name] = before + feature.own_delay + shown + smoothing + lag
    return delays


def expected_delay(protocol: Protocol) -> float | None:
    """Seconds from a change in the EEG to the feedback for it.

    It is the delay of the slowest feature that is trained up, or failing that of any trained one,
    with what its rule's hysteresis and the task's hold add.
    """
    delays = feature_delays(protocol)
    holds = [task.own_delay for task in protocol.tasks.values()]
    # The update in which the rules are first met already counts toward the hold.
    updates = math.ceil(max(holds, default=0.0) / protocol.update - 1e-9)
    hold = max(0, updates - 1) * protocol.update
    aims = [aim for task in protocol.tasks.values() for aim in task.trained(protocol)]
    scores = [delays[aim.feature] for aim in aims if not aim.rule]
    rules = [rule for rule in protocol.reward if rule.above]
    rules = rules if rules or scores else list(protocol.reward)
    # A feature takes about as long as its delay to move by one SD.
    trained = scores + [delays[rule.feature] * (1 + rule.hysteresis) + hold for rule in rules]
    cleaning = protocol.artifacts.delay
    if trained:
        return cleaning + max(trained)
    return cleaning + protocol.decoder.delay + protocol.update / 2 if protocol.decoder else None
