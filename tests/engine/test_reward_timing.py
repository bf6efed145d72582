"""The presets' reward against hindsight, and its delay against the stated one."""

import numpy as np
import pytest

from nfb_app import load_protocol, read_recording
from nfb_app.engine.rules import LiveRule
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.protocol.rules import Rule
from tests.engine import hindsight
from tests.engine.hindsight import LAGS, SMOOTHED, training


@pytest.fixture(scope="module")
def people(data):
    paths = [data / "eegmmidb" / name / f"{name}R04.edf" for name in ("S005", "S006", "S007")]
    return [hindsight.cz_alone(read_recording(path)) for path in paths]


@pytest.mark.parametrize("parameters", [{}, {"response": "steady"}, SMOOTHED])
def test_the_stated_delay_is_the_measured_one(people, parameters):
    runs = [training(person, **parameters) for person in people]
    phi = np.mean(list(map(hindsight.agreement, people, runs)), axis=0)
    protocol = load_protocol("smr", parameters)
    # A Frame stays on the screen until the next one: on average, half an update.
    measured = LAGS[phi.argmax()] + protocol.update / 2
    assert expected_delay(protocol) == pytest.approx(measured, abs=0.03)
    if not parameters:
        assert phi.max() >= 0.72
        assert LAGS[phi.argmax()] <= 0.2
        assert np.mean([hindsight.onsets_a_second(frames) for frames in runs]) <= 1.7


def test_a_delay_or_a_smoothing_that_is_set_takes_the_place_of_the_response():
    def timing(**parameters):
        feature = load_protocol("smr", parameters).features["smr"]
        return feature.delay, feature.over, feature.smooth

    assert timing() == (0.175, 0.25, 0)
    assert timing(delay="200 ms") == (0.2, 0, 0.25)
    assert timing(smoothing="0 s") == (0.1, 0, 0)


@pytest.mark.parametrize("side", ["above", "below"])
def test_hysteresis_keeps_the_verdict_until_the_value_is_clear_of_the_threshold(side):
    rule = LiveRule(Rule.model_validate({"feature": "x", side: 10, "hysteresis": 0.5}), 0.05)
    rule.set_baseline(np.random.default_rng(0).normal(10, 2, 5000))
    sign = 1 if side == "above" else -1
    met = [rule.judge({"x": 10 + sign * by}, True).met for by in (0.8, 1.2, -0.8, -1.2, 0.8)]
    assert met == [False, True, True, False, False]
