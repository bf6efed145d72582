"""What `nfb analyze` does with sideways glances, blinks that it keeps, and a test sine."""

import json

import numpy as np
import pytest
from scipy import signal

from tests.analysis.recordings import RATE, eeg, noise
from tests.formats.makers import write_edf
from tests.support import sine

SITES, SECONDS = ("F7", "F8", "Fp1", "O1"), 60
SHAPE = (SECONDS * RATE, len(SITES))
REST = eeg(SECONDS, len(SITES)) + noise(SHAPE, 8, (0.5, 4))


@pytest.fixture
def measured(nfb, tmp_path):
    def run(samples, *flags):
        file = write_edf(tmp_path / "a.edf", SITES, samples, RATE)
        return json.loads(nfb("analyze", file, "--json", *flags).out)[0]

    return run


def ratios(found):
    return np.array([found["channels"][site]["delta_alpha_ratio"] for site in SITES])


@pytest.mark.parametrize("focal_uv", [0, 20])
def test_glances_go_and_slow_waves_of_one_side_stay(measured, focal_uv):
    gaze = np.repeat(np.random.default_rng(1).uniform(-60, 60, SECONDS // 2), 2 * RATE)
    gaze = signal.sosfilt(signal.butter(1, (0.3, 20), "band", fs=RATE, output="sos"), gaze)
    own = REST + noise(SHAPE, focal_uv, (1.5, 3.5), seed=3) * [1, 0, 0, 0]
    glancing = own + gaze[:, None] * [1, -1, 0.5, 0]
    truth, found = measured(own), measured(glancing)
    assert ratios(measured(glancing, "--no-blinks"))[1] > 3 * ratios(truth)[1]
    assert ratios(found) == pytest.approx(ratios(truth), rel=0.5)
    assert "glances" in str(found["notes"]) and "glances" not in str(truth["notes"])


def test_a_preset_that_keeps_blinks_says_so(measured):
    time = np.arange(len(REST)) / RATE
    blinks = sum(150 * np.exp(-0.5 * ((time - at) / 0.075) ** 2) for at in range(3, SECONDS, 5))
    found = measured(REST + blinks[:, None] * [0.4, 0.4, 1, 0], "--preset", "smr-theta")
    assert "12 blinks are left in" in str(found["notes"])
    assert "blinks" not in str(measured(REST, "--preset", "smr-theta")["notes"])


@pytest.mark.parametrize("hertz", [10, 40])
def test_a_sine_is_measured_as_a_test_signal_and_is_in_no_map(measured, nfb, tmp_path, hertz):
    found = measured(np.hstack([REST[:, :3], sine(SECONDS, hertz, 20)]))["channels"]["O1"]
    assert found["alpha_power"] == pytest.approx(200 * (hertz == 10), abs=1)
    assert "test signal and no EEG" in found["problem"]
    mapped = nfb("map", tmp_path / "a.edf", "--eyes=open", "--reference=le", "--json")
    assert list(json.loads(mapped.out)["left_out"]) == ["O1"]
