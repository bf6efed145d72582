"""Blinks that are learned from the baseline cost no training time, and earn nothing."""

import numpy as np
import pytest

from nfb_app import read_recording
from tests.engine import hindsight
from tests.engine.hindsight import time_lost, training


@pytest.fixture(scope="module")
def people(data):
    paths = [data / "eegmmidb" / name / f"{name}R04.edf" for name in ("S002", "S003", "S004")]
    wholes = [read_recording(path) for path in paths]
    return [hindsight.with_samples(whole, whole.read(), ["Fp1", "Fp2", "Cz"]) for whole in wholes]


@pytest.fixture(scope="module")
def person(people):
    """Of the three, the one whose blinks are largest at Cz."""
    return people[-1]


@pytest.fixture(scope="module")
def still(people):
    return [training(person) for person in people]


def reward(frames, during):
    return np.mean([frame.shown.reward for frame, now in zip(frames, during, strict=True) if now])


def test_frequent_blinkers_lose_little_time(people, still):
    assert np.median([time_lost(training(p, subtract_blinks=False)) for p in people]) > 0.2
    assert np.median([time_lost(frames) for frames in still]) < 0.08


def test_subtraction_takes_most_of_a_blink_out_of_theta(person):
    blinking, times = hindsight.add_artifacts(person, "blink")

    def error(**parameters):
        runs = [training(recording, **parameters) for recording in (person, blinking)]
        theta = np.array([[f.shown.features["theta"] for f in run] for run in runs], float)
        return np.abs(theta[1] - theta[0])[hindsight.near(runs[0], times, after=0.4)].mean()

    assert error() < 0.3 * error(subtract_blinks=False)


@pytest.mark.parametrize("kind", ["blink", "clench", "movement"])
def test_no_artifact_earns_more_than_sitting_still(people, still, kind):
    gains = []
    for person, frames in zip(people, still, strict=True):
        changed, times = hindsight.add_artifacts(person, kind)
        during = hindsight.near(frames, times)
        gains.append(reward(training(changed), during) - reward(frames, during))
    assert np.mean(gains) < -0.05
    assert max(gains) < 0.02  # an artifact too small to matter changes a few Frames either way


def test_blinks_still_withhold_reward_at_the_forehead(person):
    frames = training(person, site="Fp1")
    assert reward(frames, hindsight.near(frames, hindsight.blink_times(person), after=0.4)) < 0.02


def test_nothing_is_taken_for_subtracted_while_an_eye_electrode_is_off(person):
    samples = person.read().copy()
    samples[round(60 * person.rate) :, 0] = 0
    frames = training(hindsight.with_samples(person, samples))
    times = hindsight.blink_times(person, "Fp2")
    assert reward(frames, hindsight.near(frames, times[times > 61], after=0.4)) < 0.02
