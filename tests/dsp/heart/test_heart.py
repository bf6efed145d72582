import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nfb_app.dsp.heart.beats import Beat, BeatDetector
from nfb_app.dsp.heart.intervals import Intervals
from tests.dsp.heart.records import NORMAL, find_beats, match, record_100, record_a103l


def intervals_of(beats, keep=60):
    intervals = Intervals(keep)
    for beat in beats:
        intervals.add(beat if isinstance(beat, Beat) else Beat(beat, 0, True))
    return intervals


def swinging(seconds=100, ms=50, hertz=0.1):
    """The times of beats whose intervals swing by `ms` either way around 0.9 s."""
    times = [0.0]
    while times[-1] < seconds:
        times.append(times[-1] + 0.9 + ms / 1000 * np.sin(2 * np.pi * hertz * times[-1]))
    return times


def test_record_100_against_its_cardiologists(data):
    ecg, marked, codes = record_100(data)
    beats = find_beats(ecg, 360)
    found = match(marked, [beat.time for beat in beats])
    hits = found[found >= 0]
    assert len(hits) >= 0.995 * len(marked)
    assert len(beats) - len(hits) <= 0.005 * len(marked)
    late = np.array([beats[i].found / 360 for i in hits]) - marked[found >= 0]
    assert late.max() < 0.2  # which leaves an update of 100 ms to stay within 300
    normal = codes == NORMAL
    steps = np.diff(marked, 2)[normal[2:] & normal[1:-1] & normal[:-2]]
    rmssd = 1000 * np.sqrt(np.mean(steps**2))  # with the ectopic beats it is over twice this
    assert intervals_of(beats, 1800).rmssd(1800) == pytest.approx(rmssd, rel=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_real_pulse_of_either_polarity_gives_the_rate_of_its_ecg(data, sign):
    ecg, pulse = (x[: 120 * 250] for x in record_a103l(data))
    by_pulse = intervals_of(find_beats(sign * pulse, 250, pulse=True))
    assert by_pulse.rate(50) == pytest.approx(intervals_of(find_beats(ecg, 250)).rate(50), abs=0.5)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 3000), max_size=20), st.booleans())
def test_chunks_do_not_matter(data, cuts, pulse):
    x = record_a103l(data)[pulse][:3000]
    detector = BeatDetector(250, pulse)
    beats = [beat for part in np.split(x, sorted(cuts)) for beat in detector.process(part)]
    assert beats == find_beats(x, 250, pulse)
    assert len(beats) > 15


@pytest.mark.parametrize("gain", [0.1, -8])
def test_beats_are_found_again_after_the_signal_changes_size(data, gain):
    ecg, marked, _ = record_100(data)
    x = ecg[: 60 * 360] * np.where(np.arange(60 * 360) < 20 * 360, 1, gain)
    times = [beat.time for beat in find_beats(x, 360) if beat.time > 30]
    assert len(times) == ((marked > 29.95) & (marked < 59.8)).sum()


@pytest.mark.parametrize("pulse", [False, True])
def test_noise_is_no_heart(pulse):
    intervals = Intervals(60)
    beats = find_beats(np.random.default_rng(1).normal(size=30_000), 250, pulse)
    assert beats
    for beat in beats:
        intervals.add(beat)
        assert not intervals.is_current(beat.time)


def test_measures_of_a_known_swing():
    intervals = intervals_of(swinging())
    assert intervals.rate(60) == pytest.approx(60 / 0.9, abs=0.3)
    assert intervals.rmssd(60) == pytest.approx(50 * np.sqrt(2) * np.sin(np.pi * 0.09), rel=0.03)
    assert intervals.power(60, 0.1) == pytest.approx(50**2 / 2, rel=0.03)
    assert intervals.power(60, 0.28) < 5


@pytest.mark.parametrize("fault", ["missed", "early", "extra"])
def test_a_faulty_beat_hardly_moves_the_measures(fault):
    times = swinging()
    clean = intervals_of(times)
    at = times[80]
    times[80:81] = {"missed": [], "early": [at - 0.25], "extra": [at - 0.4, at]}[fault]
    faulty = intervals_of(times)
    assert faulty.rmssd(60) == pytest.approx(clean.rmssd(60), rel=0.05)
    assert faulty.power(60, 0.1) == pytest.approx(clean.power(60, 0.1), rel=0.1)


def test_the_large_swings_of_deep_breathing_are_normal():
    assert intervals_of(swinging(ms=220)).power(60, 0.1) == pytest.approx(220**2 / 2, rel=0.08)
