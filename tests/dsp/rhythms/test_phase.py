import numpy as np
import pytest
from scipy import signal

from nfb_app import read_recording
from nfb_app.dsp.filters import design
from nfb_app.dsp.rhythms.phase import PhaseTracker
from tests.dsp.rhythms.phases import bias_and_sd, echt, tracked, true_phase
from tests.support import background, sine

RATE, ALPHA = 250, (8, 12)
ENDS = np.arange(30 * RATE, 73 * RATE, 26)


def test_real_alpha_has_under_5_degrees_of_bias_and_less_spread_than_echt(data):
    ours, theirs = [], []
    for person in range(10, 16):
        recording = read_recording(data / "eegmat_rest" / f"Subject{person}.edf")
        x = recording.read(0, 75 * RATE)[:, recording.info.names.index("Pz")]
        true = true_phase(x, RATE, ALPHA)[ENDS - 1]
        ours.append(tracked(x, RATE, ALPHA, ENDS, x[: 30 * RATE]) - true)
        theirs.append(echt(x, RATE, ALPHA, ENDS, 1.0) - true)
        assert bias_and_sd(ours[-1])[1] < bias_and_sd(theirs[-1])[1]
    assert abs(bias_and_sd(np.concatenate(ours))[0]) < 5


@pytest.mark.parametrize("hertz", [9, 10, 11.3])
@pytest.mark.parametrize("ahead", [0, 0.06])
def test_a_rhythm_off_the_centre_keeps_its_phase(hertz, ahead):
    x = (sine(75, hertz, 20) + background(75))[:, 0] + 5000
    true = 360 * hertz * ((ENDS - 1) / RATE + ahead) - 90
    bias, sd = bias_and_sd(tracked(x, RATE, ALPHA, ENDS, x[: 30 * RATE], ahead) - true)
    assert abs(bias) < 3
    assert sd < 20


def test_the_shift_of_earlier_filters_is_undone():
    sections = design(RATE, highpass=3)  # 25° at 10 Hz
    x = signal.sosfilt(sections, (sine(30, 10, 20) + 0.1 * background(30))[:, 0])
    tracker = PhaseTracker(RATE, ALPHA, earlier=sections)
    tracker.fit(x)
    tracker.push(x[: 10 * RATE + 1])
    assert tracker.degrees()[0] == pytest.approx(-90, abs=4)


def test_too_little_clean_baseline_is_not_fitted():
    x = background(30)[:, 0]
    x[:: RATE // 2] = np.nan
    assert not PhaseTracker(RATE, ALPHA).fit(x)
