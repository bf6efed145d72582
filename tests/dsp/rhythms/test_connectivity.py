import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from nfb_app import read_recording
from nfb_app.dsp.rhythms.connectivity import Connectivity

METHODS = ("squared", "imaginary", "plv", "wpli", "envelope")
RATE, ALPHA = 250, (8, 12)


@pytest.fixture(scope="module")
def eeg(data):
    recording = read_recording(data / "eegmat_rest" / "Subject10.edf")
    samples = recording.read(0, 30 * RATE)
    return dict(zip(recording.info.names, samples.T, strict=True))


@pytest.mark.parametrize(
    ("ours", "theirs", "power"),
    [("squared", "coh", 2), ("imaginary", "imcoh", 1), ("plv", "plv", 1), ("wpli", "wpli", 1)],
)
def test_spectral_methods_agree_with_mne_connectivity(eeg, ours, theirs, power):
    from mne_connectivity import spectral_connectivity_epochs

    pair = np.array([eeg["C3"], eeg["P4"]])[:, : 4 * RATE]
    segments = np.array([pair[:, end - RATE : end] for end in range(4 * RATE, RATE - 1, -62)])
    reference = spectral_connectivity_epochs(
        segments, method=theirs, indices=([0], [1]), sfreq=RATE, mode="fourier", fmin=8, fmax=11.5,
        verbose="error",
    ).get_data()  # fmt: skip
    value = Connectivity(RATE, 4 * RATE, ALPHA, ours)(*pair)
    assert value == pytest.approx(np.mean(np.abs(reference) ** power), abs=1e-9)


def test_envelope_correlation_agrees_with_mne_connectivity(eeg):
    from mne_connectivity import envelope_correlation

    sites = np.array([eeg[site] for site in ("O1", "O2", "Pz", "C3", "F4", "T7")])
    sos = signal.butter(2, ALPHA, "band", fs=RATE, output="sos")
    analytic = signal.hilbert(signal.sosfiltfilt(sos, sites))
    reference = envelope_correlation([analytic], orthogonalize=False, verbose="error")
    measure = Connectivity(RATE, 30 * RATE, ALPHA, "envelope")
    ours = [measure(sites[0], other) for other in sites[1:]]
    assert ours == pytest.approx(reference.get_data("dense")[0, 0, 1:, 0], abs=0.06)


@pytest.mark.parametrize(("method", "expected"), list(zip(METHODS, (1, 0, 1, 0, 1), strict=True)))
def test_one_source_at_both_sites_does_not_count_as_a_lag(method, expected):
    x = np.random.default_rng(0).normal(size=1000)
    assert Connectivity(RATE, 1000, ALPHA, method)(x, 0.3 * x) == pytest.approx(expected, abs=1e-6)


@given(st.sampled_from(METHODS), st.integers(0, 99), st.floats(0.01, 100), st.floats(-1e4, 1e4))
def test_order_gain_and_offset_do_not_matter(method, seed, gain, offset):
    x, y = np.random.default_rng(seed).normal(size=(2, 1000))
    measure = Connectivity(RATE, 1000, ALPHA, method)
    assert measure(x, y) == pytest.approx(measure(gain * y + offset, x), abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_silence_has_no_value(method):
    assert np.isnan(Connectivity(RATE, 1000, ALPHA, method)(np.zeros(1000), np.zeros(1000)))
