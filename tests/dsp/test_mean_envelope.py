import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal

from nfb_app.dsp.mean_envelope import MeanEnvelope
from tests.support import background, sine

BAND = (12, 15)


@pytest.mark.parametrize("rate", [160, 256, 1000])
def test_a_sine_reads_its_amplitude_whatever_the_offset(rate):
    envelope = MeanEnvelope(rate, BAND, 0.175, 0.25)
    envelope.push(sine(4, 13.5, 10, rate)[:, 0] + 5000)
    assert envelope.value() == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("rate", [250, 1000])
def test_it_follows_the_zero_phase_amplitude_as_late_as_it_says(rate):
    x, step = background(60, rate)[:, 0], rate // 25
    passed = signal.sosfiltfilt(signal.butter(4, BAND, "bandpass", fs=rate, output="sos"), x)
    true = ndimage.uniform_filter1d(np.abs(signal.hilbert(passed)), rate // 4)
    envelope = MeanEnvelope(rate, BAND, 0.24, 0.25)
    envelope.fit(x[: 30 * rate])
    ends, values = np.arange(step, len(x), step), []
    for end in ends:
        envelope.push(x[end - step : end])
        values.append(envelope.value())
    lags = np.arange(0, 0.5, 0.02)
    r = [np.corrcoef(values[50:], true[ends[50:] - round(lag * rate)])[0, 1] for lag in lags]
    assert lags[np.argmax(r)] == pytest.approx(0.24, abs=0.021)
    assert max(r) > 0.97
    assert np.mean(values[50:]) == pytest.approx(true.mean(), rel=0.05)


@settings(max_examples=10)
@given(st.integers(1, 700))
def test_chunking_cannot_matter(size):
    x = background(3, 500)[:, 0]
    whole, cut = (MeanEnvelope(500, BAND, 0.175, 0.25) for _ in range(2))
    whole.push(x)
    for start in range(0, len(x), size):
        cut.push(x[start : start + size])
    assert cut.value() == whole.value()
