import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.dsp import EnvelopeTracker
from nfb_app.eeg.errors import InputError
from nfb_app.formats.read.reader import read_recording
from tests.dsp.signals import envelope_score, muscle, noise, sine, true_envelope

ALPHA = (8, 12)


@pytest.fixture(scope="module")
def people(data):
    paths = sorted(data.glob("eegmmidb/*/*R04.edf"))
    assert len(paths) == 8
    return [read_recording(path).read(channels=["Pz"])[:, 0] for path in paths]


@pytest.mark.parametrize(("delay", "least"), [(0.0, 0.61), (0.1, 0.905), (0.25, 0.98)])
def test_real_alpha_is_followed_in_true_microvolts_and_better_after_a_fit(people, delay, least):
    fitted, unfitted, sizes = [], [], []
    for x in people:
        unfitted.append(
            envelope_score(EnvelopeTracker(160, ALPHA, delay).process(x), x, 160, delay)
        )
        estimate = EnvelopeTracker(160, ALPHA, delay).fit(x[:9600]).process(x)
        fitted.append(envelope_score(estimate, x, 160, delay))
        sizes.append(estimate[9600:18880].mean() / true_envelope(x, 160, ALPHA)[9600:18880].mean())
    assert np.mean(fitted) >= least
    assert np.mean(fitted) > np.mean(unfitted) > least - 0.02
    assert sizes == pytest.approx(np.ones(8), abs=0.15)


@pytest.mark.parametrize("rate", [125, 256, 1000, 4800])
@pytest.mark.parametrize("band", [(1, 4), (4, 7), ALPHA, (12, 15), (22, 30)])
def test_a_sine_reads_its_amplitude_through_offset_and_mains(band, rate):
    x = sine(sum(band) / 2, 20, 20, rate) + 60_000 + sine(50, 300, 20, rate)
    tracker = EnvelopeTracker(rate, band, 0.1)
    assert tracker.process(x)[-rate:].mean() == pytest.approx(20, rel=0.03)
    assert tracker.fit(x).process(x)[-rate:].mean() == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("rate", [160, 4800])
@pytest.mark.parametrize("delay", [0.2, 0.5])
def test_the_lag_is_the_chosen_delay(delay, rate):
    swell = 10 + sine(0.25, 5, 12, rate)
    out = EnvelopeTracker(rate, ALPHA, delay).process(swell * sine(10, 1, 12, rate))
    turn = np.exp(-2j * np.pi * 0.25 * np.arange(4 * rate, 12 * rate) / rate)
    lag = np.angle((swell[4 * rate :] @ turn) / (out[4 * rate :] @ turn)) / (2 * np.pi * 0.25)
    assert lag == pytest.approx(delay, abs=0.025)


@given(st.sampled_from([160, 1000]), st.lists(st.integers(0, 1600), max_size=10))
def test_output_is_causal_and_does_not_depend_on_the_chunking(rate, cuts):
    x = noise(10, rate)[:, 0]
    x[700] = np.nan
    tracker = EnvelopeTracker(rate, ALPHA, 0.05).fit(noise(12, rate)[:, 0])
    whole = tracker.process(x)
    tracker.reset()
    pieces = [tracker.process(piece) for piece in np.split(x, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), whole, equal_nan=True)


@pytest.mark.parametrize("bad", [np.nan, -np.inf, 1e300])
def test_a_bad_sample_gives_nan_and_is_soon_forgotten(bad):
    tracker, x = EnvelopeTracker(256, ALPHA, 0.1), sine(10, 20, 6, 256)
    clean = tracker.process(x)
    tracker.reset()
    x[500] = bad
    out = tracker.process(x)
    after = 501 + round(256 * tracker.memory)
    assert list(np.flatnonzero(np.isnan(out))) == [500]
    assert out[after:] == pytest.approx(clean[after:], rel=0.01)
    assert x[500] == bad or np.isnan(x[500])  # the caller's array is left alone


def test_silence_reads_zero_after_a_fit(people):
    tracker = EnvelopeTracker(160, ALPHA, 0.0).fit(people[0])
    tracker.process(people[0][:800])
    assert tracker.process(np.zeros(800))[-1] < 0.05


def test_marked_stretches_are_left_out_of_the_fit_and_unmarked_ones_weigh_little(people):
    x = people[0]
    spoiled = x[:9600] + muscle(20, 24, 2000, 60, 160)
    marked = spoiled.copy()
    marked[3200:3840] = np.nan
    clean, *others = (
        EnvelopeTracker(160, ALPHA, 0.1).fit(baseline).process(x)[200:]
        for baseline in (x[:9600], marked, spoiled)
    )
    assert np.corrcoef(clean, others[0])[0, 1] > 0.999
    assert np.corrcoef(clean, others[1])[0, 1] > 0.98


@pytest.mark.parametrize(
    "baseline", [[], noise(3, 256)[:, 0], np.full(9000, 7.0), np.full(9000, np.nan)]
)
def test_too_little_baseline_leaves_the_tracker_unfitted(baseline):
    x = noise(30, 256)[:, 0]
    refitted = EnvelopeTracker(256, ALPHA, 0.1).fit(x).fit(baseline)
    assert np.array_equal(refitted.process(x), EnvelopeTracker(256, ALPHA, 0.1).process(x))


def test_the_unit_does_not_matter(people):
    volts, microvolts = (
        EnvelopeTracker(160, ALPHA, 0.1).fit(people[0] * k).process(people[0] * k)
        for k in (1e-6, 1)
    )
    assert volts * 1e6 == pytest.approx(microvolts, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "band", "delay", "word"),
    [
        (0, ALPHA, 0.1, "rate"),
        (256, (12, 8), 0.1, "band"),
        (256, (0, 8), 0.1, "band"),
        (256, (100, 130), 0.1, "band"),
        (256, ALPHA, -0.1, "delay"),
        (256, ALPHA, 100, "seconds"),
        (256, ALPHA, np.nan, "delay"),
    ],
)
def test_impossible_settings_are_refused(rate, band, delay, word):
    with pytest.raises(InputError, match=word):
        EnvelopeTracker(rate, band, delay)


def test_several_channels_are_refused():
    with pytest.raises(InputError, match="one channel"):
        EnvelopeTracker(256, ALPHA, 0.1).process(np.zeros((10, 2)))


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, nfb_app.dsp; print({'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
