import numpy as np
import pytest

from nfb_app.dsp.artifacts.blinks import (
    eye_channels,
    find_blinks,
    learn_blink_removal,
    remove_blinks,
)
from nfb_app.dsp.filters import Filter, design
from nfb_app.formats.read.reader import read_recording
from tests.dsp import signals
from tests.dsp.signals import band_power, blink, blink_height, noise, sine, stream

TIMES = np.arange(2, 19, 1.5)
PATTERN = np.array([1.0, 0.5, 0.15, 0.02])


def blinks(rate=256, uv=300):
    return sum(blink(at, uv, 20, rate) for at in TIMES)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Cz", "VEOG", "F3", "Fp1"], [1, 3]),
        (["Fp1-A1", "AF7", "Fp2"], [0, 2]),
        (["TP9", "AF7", "AF8", "TP10"], [1, 2]),
        (["F3", "F4", "C3"], [0, 1]),
        (["Cz", "FC3", "Ch1", "EMG"], []),
    ],
)
def test_eye_channels_are_those_nearest_the_eyes(names, expected):
    assert eye_channels(stream(names)) == expected


@pytest.mark.parametrize("rate", [125, 256, 4800])
@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_are_found_at_their_peaks_whichever_way_up(sign, rate):
    x = sign * blinks(rate) + noise(20, rate)[:, 0] + 40_000 + sine(50, 200, 20, rate)
    assert find_blinks(x, rate) / rate == pytest.approx(TIMES, abs=0.02)


def test_the_threshold_is_the_height_of_the_blink():
    x = blink(3, 300, 10, 256) + blink(6, 400, 10, 256)
    assert [len(find_blinks(x, 256, uv)) for uv in (280, 360, 420)] == [2, 1, 0]


def test_alpha_glances_and_nothing_are_no_blinks():
    glances = 200.0 * (np.arange(20 * 256) // 700 % 2)
    for x in (sine(10, 100, 20, 256), glances, np.zeros(999), np.full(999, np.nan), np.ones(3)):
        assert len(find_blinks(x, 256)) == 0


def test_removal_leaves_the_eeg_that_lay_under_the_blinks():
    eeg = noise(20, 256, 4)
    matrix, count = learn_blink_removal(eeg + np.outer(blinks(), PATTERN), 256, [0])
    assert count == len(TIMES)
    assert np.abs(PATTERN @ matrix).max() < 0.02
    assert np.corrcoef((eeg @ matrix)[:, 2], eeg[:, 2])[0, 1] > 0.98


def test_nothing_is_learned_from_too_little():
    one = noise(20, 256, 4) + np.outer(blink(5, 300, 20, 256), PATTERN)
    assert learn_blink_removal(one, 256, [0]) == (None, 1)
    assert learn_blink_removal(one, 256, []) == (None, 0)
    assert learn_blink_removal(blinks()[:, None], 256, [0]) == (None, len(TIMES))


def test_offline_removal_changes_only_the_window_around_each_blink():
    x = noise(20, 256, 4) + np.outer(blink(5, 300, 20, 256), PATTERN) + 5000
    cleaned, count = remove_blinks(x, 256, [0])
    changed = np.flatnonzero(np.abs(cleaned - x).max(axis=1) > 0) / 256
    assert count == 1
    assert (changed[0], changed[-1]) == pytest.approx((4.8, 5.5), abs=0.025)
    assert np.abs(cleaned - 5000).max() < 50


def test_holes_and_dead_channels_stay_where_they_are():
    x = noise(20, 256, 4) + np.outer(blinks(), PATTERN)
    x[500:520, 1], x[:, 3] = np.nan, 0
    cleaned, count = remove_blinks(x, 256, [0])
    assert count == len(TIMES)
    assert np.array_equal(np.isnan(cleaned), np.isnan(x))
    assert np.abs(cleaned[:, 0]).max() < 60


@pytest.fixture(scope="module")
def eeglab(data):
    recording = read_recording(data / signals.EEGLAB)
    x = Filter(design(128, highpass=0.5), 32).process(recording.read())
    return recording, x, find_blinks(recording.read(channels=["FPz"])[:, 0], 128)


def test_real_blinks_are_found(eeglab):
    assert eeglab[2] / 128 == pytest.approx(signals.EEGLAB_BLINKS, abs=0.1)


@pytest.mark.parametrize("how", ["causal", "causal from the EOG alone", "offline"])
def test_real_blinks_shrink_by_four_fifths_and_alpha_stays(eeglab, how):
    recording, x, peaks = eeglab
    eyes = [1, 5] if "EOG" in how else eye_channels(recording.info)
    if how == "offline":
        cleaned = remove_blinks(x, 128, eyes)[0]
    else:  # learned on the first 100 s, and judged on the blinks after them
        cleaned = x @ learn_blink_removal(x[:12800], 128, eyes)[0]
        peaks = peaks[peaks > 12800]
    assert blink_height(cleaned[:, 0], 128, peaks) < 0.2 * blink_height(x[:, 0], 128, peaks)
    back = [recording.index(site) for site in ("O1", "Oz", "O2")]
    before, after = (band_power(y[:, back], 128, (8, 13)) for y in (x, cleaned))
    assert after == pytest.approx(before, rel=0.02)
