"""Takes blinks out of filtered EEG, with one channel or many.

A blink is followed until the eye signal has settled, since an amplifier's high-pass gives it a tail
of a second or more. Each channel then has its share of the eye signal subtracted in those
stretches. Where that would take its own EEG too, as at the forehead or with a single channel, or
would leave part of the blinks, the stretches are cut from it instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from nfb_app.dsp.artifacts.blinks import (
    FEWEST_BLINKS,
    Indices,
    bridged,
    eye_channels,
    find_blinks,
    learn_blink_removal,
)
from nfb_app.dsp.filters import design
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.stream import Array, StreamInfo

_MOST_WITNESSES = 10
_BEHIND_THE_EARS = ("TP9", "TP10")  # against a headband's reference, these show blinks best
_HELPFUL = ("Fz", "Cz", "F3", "F4", "F7", "F8", "Pz")  # they tell frontal EEG from the eyes
_HEIGHT, _SETTLED = 4.5, 2.0  # in SDs of the channel; the brain's slow waves stay under the first
_CLEAR = 20.0  # SDs; a few huge artifacts must not outweigh many blinks
_REST_SECONDS = 6  # over which the level between blinks is taken, since it drifts
_AT_LEAST, _AT_MOST = (0.3, 0.6), (1.0, 2.5)  # seconds before and after a peak
# After subtraction, a channel's slow power during blinks must be within these multiples of its own.
_LEAST_KEPT, _MOST_LEFT = 0.8, 1.5


@dataclass(frozen=True)
class Blinks:
    count: int
    stretches: list[slice]
    eye: Array  # their course, with as little EEG in it as the channels allow


def witnesses(channels: Sequence[Channel], rate: float) -> list[int]:
    """The few columns from which blinks are learned, those nearest the eyes first."""
    usable = [i for i, c in enumerate(channels) if c.type in ("eeg", "eog") and not c.bad]
    eyes = [usable[i] for i in eye_channels(StreamInfo(rate, tuple(channels[i] for i in usable)))]
    helpful = [i for site in _HELPFUL for i in usable if channels[i].site == site]
    return list(dict.fromkeys([*eyes, *helpful, *usable]))[:_MOST_WITNESSES]


def find(data: Array, channels: Sequence[Channel], rate: float) -> Blinks:
    """The blinks in the witnesses' filtered (samples, channels), which are NaN where left out."""
    known = np.isfinite(data).sum(axis=0)
    working = np.flatnonzero(known > max(2 * rate, known.max(initial=0) / 2)).tolist()
    data, channels = data[:, working], [channels[i] for i in working]
    eyes = eye_channels(StreamInfo(rate, tuple(channels)))
    others = [i for i, c in enumerate(channels) if not eyes or c.site in _BEHIND_THE_EARS]
    seen = {i: _peaks(data[:, i], rate) for i in (*eyes, *others)}
    # Away from the eyes, one or two large waves may be anything.
    clarity = {
        i: float(np.sum(np.minimum(heights, _CLEAR) ** 2))
        for i, (peaks, heights) in seen.items()
        if len(peaks) >= (1 if i in eyes else FEWEST_BLINKS)
    }
    if not clarity:
        return Blinks(0, [], np.empty(0))
    best = max(clarity, key=lambda i: clarity[i])
    peaks = seen[best][0]
    matrix, _ = learn_blink_removal(data, rate, [best])
    eye = data[:, best] - (0 if matrix is None else bridged(data) @ matrix[:, best])
    return Blinks(len(peaks), _stretches(data[:, best], peaks, rate), eye)


def take_out(x: Array, blinks: Blinks, rate: float) -> bool:
    """Cleans one filtered channel in place. True if the blinks had to be cut from it."""
    during, course = np.zeros(len(x), dtype=bool), np.zeros(len(x))
    for stretch in blinks.stretches:
        during[stretch], piece = True, blinks.eye[stretch]
        # Measured from the stretch's ends, so that subtracting it leaves no step.
        course[stretch] = piece - np.linspace(piece[0], piece[-1], len(piece))
    if not (during & np.isfinite(x)).any():
        return False
    known = np.isfinite(x) & np.isfinite(blinks.eye)
    inside, between = during & known, ~during & known
    if inside.any() and between.sum() >= rate:
        band = design(rate, highpass=0.5, lowpass=7.0)
        own, eye = signal.sosfilt(band, bridged(np.column_stack([x, blinks.eye])), axis=0).T
        share = own[inside] @ eye[inside] / (eye[inside] @ eye[inside])
        left, usual = own - share * eye, _sd(own[between]) ** 2
        spared = _sd(left[between]) ** 2 > _LEAST_KEPT * usual
        if spared and left[inside].var() < _MOST_LEFT * own[between].var():
            x -= share * course
            return False
    x[during] = np.nan
    return True


def _sd(x: Array) -> float:
    """Estimates the SD from the median deviation, so that artifacts do not count."""
    return 1.4826 * float(np.median(np.abs(x - np.median(x))))


def _slow(x: Array, rate: float) -> Array:
    below_alpha = design(rate, lowpass=7.0, order=4)
    return np.asarray(signal.sosfiltfilt(below_alpha, bridged(x[:, None])[:, 0]))


def _peaks(x: Array, rate: float) -> tuple[Indices, Array]:
    """The blinks that stand out from one channel's own slow waves, and their heights in SDs."""
    if not len(peaks := find_blinks(x, rate)):
        return peaks, np.empty(0)
    steady = signal.sosfiltfilt(design(rate, highpass=0.5, order=1), _slow(x, rate))
    heights = np.abs(steady[peaks]) / max(_sd(steady[np.isfinite(x)]), 1.0)
    return peaks[heights >= _HEIGHT], heights[heights >= _HEIGHT]


def _around(
    peaks: Indices, seconds: tuple[float, float], rate: float, length: int
) -> NDArray[np.bool_]:
    mask = np.zeros(length, dtype=bool)
    for peak in peaks.tolist():
        mask[max(0, peak - round(seconds[0] * rate)) : peak + round(seconds[1] * rate)] = True
    return mask


def _stretches(x: Array, peaks: Indices, rate: float) -> list[slice]:
    """Gives each blink's stretch, from its start until the channel is back at rest."""
    slow, known = _slow(x, rate), np.isfinite(x)
    quiet = known & ~_around(peaks, (0.3, 1.0), rate, len(x))
    times = np.flatnonzero(quiet if quiet.sum() > 0.1 * known.sum() else known)
    times = times[:: max(1, round(rate / 20))]
    rest = ndimage.median_filter(slow[times], 20 * _REST_SECONDS, mode="nearest")
    size = np.abs(slow - np.interp(np.arange(len(x)), times, rest))
    size /= max(_sd(slow[times] - rest), 1.0)
    # The finder takes a person's usual blinks. A slow or a half one is as large, and counts too.
    least = max(_HEIGHT, 0.4 * float(np.median(size[peaks])))
    others, _ = signal.find_peaks(size, height=least, prominence=least / 2, wlen=round(4 * rate))
    peaks = np.union1d(peaks, others)
    moving = ndimage.maximum_filter1d(size > _SETTLED, round(0.3 * rate))
    moving &= _around(peaks, _AT_MOST, rate, len(size))
    labels, _ = ndimage.label(moving | _around(peaks, _AT_LEAST, rate, len(size)))
    spans = ndimage.find_objects(labels)
    return [spans[label - 1][0] for label in np.unique(labels[peaks])]
