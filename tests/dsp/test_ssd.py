import numpy as np
import pytest

from nfb_app.dsp.ssd import fit_ssd
from nfb_app.eeg.errors import InputError
from nfb_app.formats.read.reader import read_recording
from tests.dsp.signals import band_power, noise, sine

PATTERN = np.array([0.2, -1.0, 0.5, 0.0, 0.3, 0.1])


def mixture():
    rhythm = sine(10, 8, 60, 256)
    loud = 5 * noise(60, 256, 3) @ np.random.default_rng(2).standard_normal((3, 6))
    return rhythm, np.outer(rhythm, PATTERN) + loud + 0.1 * noise(60, 256, 6, seed=3)


def test_a_buried_rhythm_comes_out_as_it_is_on_its_largest_channel():
    rhythm, x = mixture()
    weights = fit_ssd(x + 30_000, 256, (8, 12))
    assert abs(np.corrcoef(x[:, 1], rhythm)[0, 1]) < 0.3
    assert np.corrcoef(x @ weights, -rhythm)[0, 1] > 0.9
    assert weights @ PATTERN == pytest.approx(-1, abs=0.35)


def test_marked_stretches_and_dead_channels_are_left_out():
    rhythm, x = mixture()
    marked = np.column_stack([x, np.zeros(len(x)), np.full(len(x), np.nan)])
    marked[3000:4000, 0], marked[3000:4000, 1] = np.nan, 1e5
    weights = fit_ssd(marked, 256, (8, 12))
    assert list(weights[6:]) == [0, 0]
    assert np.corrcoef(x @ weights[:6], -rhythm)[0, 1] > 0.9


@pytest.mark.parametrize("x", [noise(1, 256, 3), np.zeros((9000, 3)), np.full((9000, 3), np.nan)])
def test_too_little_signal_is_refused(x):
    with pytest.raises(InputError, match="too little clean EEG"):
        fit_ssd(x, 256, (8, 12))


def test_a_band_beyond_the_rate_is_refused():
    with pytest.raises(InputError, match="between 0 and 128 Hz"):
        fit_ssd(noise(20, 256, 3), 256, (120, 140))


@pytest.mark.parametrize("person", ["S001", "S002", "S003"])
def test_real_alpha_stands_out_as_at_the_best_electrode_or_more_on_unseen_data(data, person):
    x = read_recording(data / "eegmmidb" / person / f"{person}R02.edf").read(0, 9600)
    x -= x.mean(axis=1, keepdims=True)  # the common average costs one rank

    def prominence(y):
        return band_power(y, 160, (8, 13)) / (
            band_power(y, 160, (4, 6.5)) + band_power(y, 160, (14.5, 17))
        )

    fitted = prominence(x[4800:] @ fit_ssd(x[:4800], 160, (8, 13)))
    electrodes = prominence(x[4800:])
    assert fitted > max(0.95 * electrodes.max(), 2 * np.median(electrodes))
