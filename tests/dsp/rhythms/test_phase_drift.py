import numpy as np
import pytest

from nfb_app.dsp.rhythms.phase import PhaseTracker
from tests.dsp.rhythms.phases import bias_and_sd, tracked
from tests.support import background, sine

RATE, ALPHA = 250, (8, 12)
ENDS = np.arange(30 * RATE, 73 * RATE, 26)


def test_a_rhythm_that_drifts_after_the_baseline_loses_its_bias():
    baseline, ahead = (sine(30, 9, 20) + background(30))[:, 0], 0.044
    x = (sine(75, 10.2, 20) + background(75))[:, 0]
    true = 360 * 10.2 * ((ENDS - 1) / RATE + ahead) - 90
    errors = tracked(x, RATE, ALPHA, ENDS, baseline, ahead) - true
    assert abs(bias_and_sd(errors)[0]) < 3


def test_the_bias_does_not_depend_on_the_chunks_and_is_not_learned_from_artifacts():
    x = (sine(12, 11.5, 20) + background(12))[:, 0]

    def last(chunks, clean=True):
        tracker = PhaseTracker(RATE, ALPHA)
        for part in np.array_split(x, chunks):
            tracker.push(part, clean)
        return tracker.degrees()[0]

    assert last(1) == pytest.approx(last(701), abs=1e-6)
    assert abs(last(1) - last(1, clean=False)) > 5
