"""Lag, the recent past, infra-slow waves and exact band edges, each against SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from nfb_app import InputError, load_protocol
from nfb_app.dsp.window import ExactBandPower
from nfb_app.schema.loading import parse_protocol, restore_protocol
from nfb_app.schema.protocol.delay import expected_delay, feature_delays
from tests.support import background, engine_for, for_generator, sine, stream

QUIET = 'artifacts: {blink: "off", muscle: "off", movement: "off", pop: "off"}'
DC = 'filters: {highpass: "off"}'
ALPHA = "a: {band_power: s, band: [8, 12]}"


def protocol_of(features, more=""):
    head = "format: 1\nname: x\nsignals: {s: {site: Pz}}\nschedule: [{record: {duration: 1 h}}]"
    return parse_protocol(f"{head}\n{more}\nfeatures: {{{features}}}")


def series(protocol, samples, rate=250):
    frames = engine_for(protocol, stream(rate=rate)).process(samples)
    values = {n: np.array([f.shown.features[n] for f in frames], float) for n in protocol.features}
    return values | {"artifact": np.array([bool(f.shown.artifacts) for f in frames])}


def test_lag_shifts_a_value_and_lengthens_the_hold_after_an_artifact():
    samples = background(12)
    samples[1500:1510] += 900
    late = protocol_of(f"{ALPHA}, late: {{formula: a, lag: 500 ms}}")
    got, plain = series(late, samples), series(protocol_of(ALPHA), samples)
    np.testing.assert_array_equal(got["late"][5:], got["a"][:-5])
    assert got["artifact"][40:].sum() == plain["artifact"][40:].sum() + 5 > 5
    delays = feature_delays(late)
    assert delays["late"] - delays["a"] == pytest.approx(0.5)


def test_the_recent_past_is_summed_as_a_filter_would():
    features = (
        f"{ALPHA}, past: {{weighted_past: a, step: 300 ms, weights: [1, -2, 0.5]}}, "
        "slow: {damped_mean: a, damping: 2 s}"
    )
    got = series(protocol_of(features, QUIET), background(15))
    first = np.flatnonzero(np.isfinite(got["a"]))[0]
    a, decay = got["a"][first:], [1, -np.exp(-0.1 / 2)]
    np.testing.assert_allclose(
        got["past"][first + 6 :], np.convolve(a, [1, 0, 0, -2, 0, 0, 0.5], "valid")
    )
    assert np.isnan(got["past"][: first + 6]).all()
    mean = signal.lfilter([1], decay, a) / signal.lfilter([1], decay, np.ones_like(a))
    np.testing.assert_allclose(got["slow"][first:], mean)


def test_an_artifact_does_not_stay_in_the_recent_past():
    samples = background(14)
    samples[1500:1510] += 3000
    features = (
        f"{ALPHA}, p: {{weighted_past: a, step: 1 s, weights: [1, 1, 1]}}, m: {{damped_mean: a}}"
    )
    got = series(protocol_of(features), samples)
    assert np.nanmax(got["a"]) > 1000 > 200 > max(np.nanmax(got["p"]), np.nanmax(got["m"]))


SLOW = "w: {slow_wave: s, band: [0.002, 0.012]}"


def test_a_slow_wave_is_the_butterworth_band_whatever_the_offset():
    wave = sine(400, 0.005, 40, 125) + sine(400, 0.1, 40, 125) * (np.arange(50_000) > 1250)[:, None]
    got = series(protocol_of(SLOW, DC), wave + background(400, 125) / 4 + 30_000, 125)
    sos = signal.butter(1, [0.002, 0.012], "bandpass", fs=125, output="sos")
    expected = signal.sosfilt(sos, wave[:, 0])[np.ceil(np.arange(1, 4001) * 12.5).astype(int) - 1]
    np.testing.assert_allclose(got["w"][30:], expected[30:], atol=1)
    assert np.ptp(expected) > 70 and got["artifact"].mean() < 0.01


@pytest.mark.parametrize("fault", ["jump", "dropout"])
def test_an_electrode_fault_neither_rings_in_a_slow_wave_nor_costs_much_time(fault):
    clean = sine(90, 0.005, 40, 125) + background(90, 125)
    faulty = clean.copy()
    faulty[5000:] += 2000
    faulty[4990:5010] *= np.nan if fault == "dropout" else 1
    got, expected = (series(protocol_of(SLOW, DC), x, 125) for x in (faulty, clean))
    assert np.abs(got["w"] - expected["w"])[450:].max() < 4
    assert 0 < got["artifact"].sum() - expected["artifact"].sum() < 30


def test_the_infra_slow_preset_refuses_a_high_pass_that_removes_its_band():
    protocol, info = load_protocol("infra-slow"), stream(["T4", "P4"])
    assert "unpublished" in protocol.caution
    engine_for(protocol, replace(info, highpass=0.0))
    with pytest.raises(InputError, match=r"0\.05 Hz high-pass"):
        engine_for(protocol, replace(info, highpass=0.05))


@pytest.mark.parametrize("low", [10.0, 10.3, 10.4, 10.9])
def test_exact_band_power_is_the_integral_of_the_periodogram(low):
    x = background(1)[:, 0]
    hertz, density = signal.periodogram(x, 250, "hann", nfft=250_000)
    expected = density[(hertz >= low) & (hertz < low + 2)].sum() * hertz[1]
    assert ExactBandPower(250, 250, (low, low + 2))(x) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("low", [10.1, 10.3, 10.9])
def test_a_sine_gives_half_its_power_within_a_tenth_of_a_hertz_of_an_edge(low):
    protocol = for_generator(protocol_of(f"a: {{band_power: s, band: [{low}, {low + 4}]}}"))
    for edge, inward in ((low, 0.05), (low + 4, -0.05)):
        outside, inside = (
            series(protocol, sine(3, edge + n * inward, 10))["a"][-1] for n in (-1, 1)
        )
        assert outside < 25 < inside


def test_a_protocol_stored_by_the_first_release_keeps_its_bins():
    stored = protocol_of("a: {band_power: s, band: [10.3, 12.3]}").model_dump(mode="json")
    del stored["cues"], stored["features"]["a"]["edges"]
    on_bins = protocol_of("a: {band_power: s, band: [11, 13]}")
    old, same = (series(p, background(3))["a"] for p in (restore_protocol(stored), on_bins))
    np.testing.assert_array_equal(old, same)


def test_what_a_value_is_compared_with_adds_no_delay():
    assert expected_delay(load_protocol("scp")) == pytest.approx(0.3)
    assert expected_delay(load_protocol("examples/smr-insomnia")) == pytest.approx(
        0.125 + 0.2
    )  # hold
