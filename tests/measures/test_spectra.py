"""Welch and Burg spectra, against SciPy and signals whose spectra are known."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from nfb_app import read_recording
from nfb_app.eeg.errors import InputError
from nfb_app.measures import burg, spectra

PROCESS = [1, -1.6, 1.3, -0.6, 0.25]


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def waves(rate, seconds, **amplitudes):
    time = np.arange(round(rate * seconds)) / rate
    return sum(uv * np.sin(2 * np.pi * float(hz[2:]) * time) for hz, uv in amplitudes.items())


@given(st.sampled_from([100, 125, 160, 256]), st.integers(300, 6000), st.sampled_from([1, 2, 16]))
def test_welch_is_scipys(rate, n, window):
    x, size = noise(n) + 40, min(n, window * rate)
    wanted = signal.welch(x, rate, "hamming", size, int(0.9 * size), window * rate)
    found = spectra.welch([x], rate, window)
    np.testing.assert_allclose((found.frequencies, found.density), wanted, rtol=1e-7, atol=1e-14)


def test_no_window_spans_two_pieces():
    pieces = [waves(200, 20, hz10=4), waves(200, 60, hz10=8) + 5000]
    spectrum = spectra.welch(pieces, 200)
    assert spectrum.power((8, 13)) == pytest.approx(8 / 4 + 32 * 3 / 4, rel=1e-3)
    assert spectrum.shares()["delta"] < 1e-4


def test_a_band_holds_its_lower_edge_and_not_its_upper():
    frequencies = np.arange(700) * 0.1
    spectrum = spectra.Spectrum(frequencies, np.isclose(frequencies, 13).astype(float))
    assert spectrum.shares() == {"delta": 0, "theta": 0, "alpha": 0, "beta": 1}


def test_shares_and_the_delta_alpha_ratio_follow_the_amplitudes():
    x = waves(250, 40, hz2=4, hz6=1, hz10=2, hz20=1, hz45=1, hz80=9)
    wanted = {"delta": 16 / 23, "theta": 1 / 23, "alpha": 4 / 23, "beta": 1 / 23}
    assert spectra.relative_power(x, 250) == pytest.approx(wanted, abs=1e-3)
    assert spectra.delta_alpha_ratio(x, 250) == pytest.approx(4, rel=1e-3)


def test_a_band_beyond_half_the_rate_has_no_share():
    shares = spectra.relative_power(noise(2000), 50)
    assert math.isnan(shares["beta"])
    assert shares["alpha"] == pytest.approx(5 / 25, abs=0.04)


@pytest.mark.parametrize("index", [0, 1])
def test_real_eeg_gives_the_relative_power_computed_apart(data, index):
    wanted = json.loads((data / "expected.json").read_text("utf-8"))["measures"][index]
    x = read_recording(data / wanted["file"]).read(0, 9600, [wanted["label"]])[:, 0]
    assert spectra.relative_power(x, 160) == pytest.approx(wanted["relative_power"], abs=1e-3)


@pytest.mark.parametrize("hertz", [7.5, 9.25, 12.0])
def test_the_alpha_peak_is_found_on_a_falling_background(hertz):
    x = np.cumsum(noise(15_000)) + 1.5 * np.sin(2 * np.pi * hertz / 250 * np.arange(15_000))
    assert spectra.alpha_peak(x, 250) == pytest.approx(hertz, abs=0.13)


@pytest.mark.parametrize("seconds", [4, 60])
def test_noise_seldom_has_an_alpha_peak(seconds):
    peaks = [spectra.alpha_peak(np.cumsum(noise(100 * seconds, seed)), 100) for seed in range(100)]
    assert np.isfinite(peaks).sum() <= 5


def test_half_the_amplitude_is_an_erd_of_two():
    rest = waves(256, 4, hz10=10)
    trial = np.concatenate([rest[:128] / 2, np.zeros(128), rest[:200] * 2])
    rest[5] = np.nan
    np.testing.assert_allclose(spectra.log2_erds(trial, rest, 256), [-2, np.nan, 2])
    assert spectra.segment_powers(trial, 256, (7.5, 14.5))[0] == pytest.approx(12.5)
    assert np.isnan(spectra.log2_erds(trial, np.zeros(999), 256)).all()
    with pytest.raises(InputError, match="do not resolve"):
        spectra.log2_erds(trial, rest, 256, band=(10.2, 11))


def test_burg_recovers_an_autoregressive_process_and_its_order():
    x = signal.lfilter([3], PROCESS, noise(40_000)) + 100
    coefficients, variances = burg.burg([x[:15_000], x[20_000:] - 900], 4)
    np.testing.assert_allclose(coefficients, PROCESS, atol=0.02)
    assert variances[-1] == pytest.approx(9, rel=0.03)
    assert burg.select_order(x) == 4 <= burg.select_order(x, criterion="aic")
    spectrum = burg.burg_spectrum([x], 128, 4)
    response = signal.freqz([3], PROCESS, spectrum.frequencies, fs=128)[1]
    np.testing.assert_allclose(spectrum.density, np.abs(response) ** 2 / 64, rtol=0.1)
    assert spectrum.power((0, 64)) == pytest.approx(x.var(), rel=0.01)


def test_each_reflection_of_burg_minimises_the_errors_both_ways():
    x = signal.lfilter([1], PROCESS, noise(60))
    x -= x.mean()

    def errors(taps):
        return sum((np.convolve(x, way, "valid") ** 2).sum() for way in (taps, taps[::-1]))

    for order in range(2, 8):
        found = burg.burg([x], order)[0]
        nudge = 1e-4 * np.append(burg.burg([x], order - 1)[0], 0)[::-1]
        assert errors(found) < min(errors(found + nudge), errors(found - nudge))


@pytest.mark.parametrize("rate", [128, 160, 250, 499.7, 1000])
def test_the_smr_theta_ratio_does_not_depend_on_the_rate(rate):
    x = signal.lfilter([1], PROCESS, noise(128 * 120))
    frequencies, response = signal.freqz([1], PROCESS, 6400, fs=128)
    true = spectra.Spectrum(frequencies, np.abs(response) ** 2).ratio(burg.SMR, burg.THETA)
    found = burg.smr_theta_ratio(signal.resample(x, round(120 * rate)), rate)
    assert found == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("x", [[], noise(100), np.ones(5000), np.append(noise(5000), np.nan)])
def test_short_flat_or_broken_samples_give_nan(x):
    found = [
        f(x, 256) for f in (spectra.alpha_peak, spectra.delta_alpha_ratio, burg.smr_theta_ratio)
    ]
    assert np.isnan([*found, *spectra.relative_power(x, 256).values()]).all()
    assert burg.select_order(x, 60) is None


@pytest.mark.parametrize("rate", [0, -1, math.nan, "256"])
def test_a_wrong_rate_is_named(rate):
    for measure in (spectra.relative_power, spectra.alpha_peak, burg.smr_theta_ratio):
        with pytest.raises(InputError, match="rate must be"):
            measure(noise(1000), rate)
