"""Measures one second of each channel, for the judgement of whether it carries EEG."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.dsp.jit import constants, kernel
from nfb_app.eeg.stream import Array

Indices = NDArray[np.intp]
Spectra = NDArray[np.complex128]

# The edges of six bands, in Hz. They end where many amplifiers' own low-pass begins.
BAND_EDGES = (2, 5, 8, 13, 20, 30, 41)
(BANDS,) = constants([len(BAND_EDGES) - 1])
_ABOVE_MAINS = (64, 96)
_MAINS = (50, 60)
_SIZE_TOP = 31

# A second's measures. First come each band's density in dB, and that above the mains. Then the
# power in µV² of all bands, of 2-30 Hz and of the hum; the shares of power beside the largest peak,
# of clipped samples and of missing ones; the samples' range and their largest magnitude; the
# density at 1 Hz as a multiple of the mean density; and the kurtosis of the samples' steps, in SDs
# of what noise gives.
HIGH = BANDS
TOTAL, SIZE, HUM, BESIDE_PEAK, CLIPPED, HOLES, RANGE, LEVEL, SLOW, SPIKY = constants(range(7, 17))
# Then the largest peak's frequency, and 1 if the signal was dead for a part of the second only.
PEAK, DROPOUT = constants([17, 18])
SHARE = DROPOUT + 1  # from here, each band's density as a multiple of the mean density
MEASURES = SHARE + BANDS
# Of a pair of channels: the power of their difference, that of it below 8 Hz, and
# then their correlation in three bands.
DIFFERENCE, SLOW_DIFFERENCE, CORRELATION, PAIR_MEASURES = constants([0, 1, 2, 5])

_SUM, _LAST, _HOLES, _EARLIER_HOLES, TALLIES = range(5)  # kept for each channel between blocks
_TINY = 1e-30
_DROPOUT_UV = 0.7
_MOST_SPIKY = 3.0  # so that one pop weighs little
_FEWEST_STEPS = 40  # in a coarser signal, peaks are flat because of its resolution


def band_bins(rate: float) -> Indices:
    """Gives the (first, stop) bins of the six bands, the band above the mains, and each mains.

    At a low rate the upper bands shrink or are empty, and the mains lies at its alias.
    """
    size = round(rate)
    top = min(BAND_EDGES[-1], int(0.38 * size))
    bins = [(min(a, top), min(b, top)) for a, b in pairwise(BAND_EDGES)]
    bins.append((_ABOVE_MAINS[0], max(_ABOVE_MAINS[0], min(_ABOVE_MAINS[1], int(0.47 * size)))))
    for mains in _MAINS:
        alias = round(abs(mains - rate * round(mains / rate)) * size / rate)
        bins.append((max(top, alias - 2), max(top, min(alias + 3, size // 2 + 1))))
    return np.array(bins, dtype=np.intp)


def taper(size: int) -> Array:
    """A Hann window, scaled so that a bin's squared magnitude is its share of the variance."""
    window = np.hanning(size + 1)[:-1]
    return np.asarray(window * math.sqrt(2 / (size * (window @ window))))


@kernel
def append(
    block: Array, columns: Indices, factor: int, at: int, second: Array, tally: Array
) -> None:
    """Adds samples to (channels, samples), each `factor` of them as their mean.

    `at` counts the samples before these. A missing one repeats the last, and is counted.
    """
    for c in range(len(columns)):
        place, part, total, last = at // factor, at % factor, tally[c, _SUM], tally[c, _LAST]
        for i in range(len(block)):
            x = block[i, columns[c]]
            if abs(x) < ABSURD_UV:
                last = x
            else:
                tally[c, _HOLES] += 1 / factor
            total, part = total + last, part + 1
            if part == factor:
                second[c, place] = total / factor
                place, part, total = place + 1, 0, 0.0
        tally[c, _SUM], tally[c, _LAST] = total, last


@kernel
def begin_window(
    second: Array, window: Array, tapered: Array, tally: Array, past: Array, pairs: Array
) -> None:
    """Makes room in `past` and `pairs` for a new window, and measures its samples.

    `tapered` gets each channel without its offset and drift. `second` keeps its later half.
    """
    size, hop = len(window), len(window) // 2
    for c in range(len(past)):
        _make_room(past[c])
        for p in range(pairs.shape[1]):
            _make_room(pairs[c, p])
        past[c, 0, HOLES] = (tally[c, _HOLES] + tally[c, _EARLIER_HOLES]) / size
        tally[c, _HOLES], tally[c, _EARLIER_HOLES] = 0.0, tally[c, _HOLES]
        _measure_samples(second[c], past[c, 0])
        past[c, 0, DROPOUT] = past[c, 0, HOLES] == 0 and _drops_out(second[c])
        _taper(second[c], window, tapered[c])
        for i in range(size - hop):
            second[c, i] = second[c, i + hop]


@kernel
def _make_room(past: Array) -> None:
    for k in range(len(past) - 1, 0, -1):
        for measure in range(past.shape[1]):
            past[k, measure] = past[k - 1, measure]


@kernel
def _measure_samples(x: Array, now: Array) -> None:
    low = high = x[0]
    for i in range(len(x)):
        low, high = min(low, x[i]), max(high, x[i])
    pinned, step, squares, fourths = 0, math.inf, _TINY, 0.0
    for i in range(1, len(x)):
        change = abs(x[i] - x[i - 1])
        squares, fourths = squares + change**2, fourths + change**4
        if change:
            step = min(step, change)
        elif x[i] == low or x[i] == high:
            pinned += 1
    excess = (len(x) - 1) * fourths / squares**2 - 3
    now[SPIKY] = min(excess / math.sqrt(27 / len(x)), _MOST_SPIKY)
    now[RANGE], now[LEVEL] = high - low, max(-low, high)
    now[CLIPPED] = pinned / len(x) if high - low > _FEWEST_STEPS * step else 0.0


@kernel
def _drops_out(x: Array) -> bool:
    """Whether one quarter of the second is dead, and another far from it."""
    part, least, most = len(x) // 4, math.inf, 0.0
    for first in range(0, 4 * part, part):
        total = squares = 0.0
        for i in range(first, first + part):
            total, squares = total + x[i] - x[first], squares + (x[i] - x[first]) ** 2
        variance = squares / part - (total / part) ** 2
        least, most = min(least, variance), max(most, variance)
    return least < _DROPOUT_UV**2 and most > max(36 * least, 4 * _DROPOUT_UV**2)


@kernel
def _taper(x: Array, window: Array, tapered: Array) -> None:
    """The line is fitted through the window, since strong hum would otherwise tilt it."""
    mean = slope = weight = spread = 0.0
    middle = len(x) / 2
    for i in range(len(x)):
        time, part = i - middle, window[i] * (x[i] - x[0])
        mean, slope = mean + part, slope + part * time
        weight, spread = weight + window[i], spread + window[i] * time * time
    mean, slope = x[0] + mean / weight, slope / spread
    for i in range(len(x)):
        tapered[i] = window[i] * (x[i] - mean - slope * (i - middle))


@kernel
def measure_spectra(
    lines: Spectra, bins: Indices, partners: Indices, past: Array, pairs: Array
) -> None:
    """Completes the new window from each channel's FFT. A partner of -1 is none."""
    for c in range(len(past)):
        _measure_spectrum(lines[c], bins, past[c, 0])
        for p in range(partners.shape[1]):
            if partners[c, p] >= 0:
                _measure_pair(lines[c], lines[partners[c, p]], bins, pairs[c, p, 0])


@kernel
def _measure_spectrum(line: Spectra, bins: Indices, now: Array) -> None:
    first, top = bins[0, 0], bins[BANDS - 1, 1]
    total = _power(line, first, top) + _TINY
    for band in range(HIGH + 1):
        width = bins[band, 1] - bins[band, 0]
        density = _power(line, bins[band, 0], bins[band, 1]) / max(1, width) + _TINY
        now[band] = 10 * math.log10(density)
        if band < BANDS:
            now[SHARE + band] = density * (top - first) / total
    now[SLOW] = _power(line, first - 1, first) * (top - first) / total
    now[TOTAL], now[SIZE] = total, _power(line, first, min(top, _SIZE_TOP))
    now[HUM] = max(_power(line, bins[-2, 0], bins[-2, 1]), _power(line, bins[-1, 0], bins[-1, 1]))
    peak, most = first, 0.0
    for k in range(first, top):
        power = _power(line, k, k + 1)
        if power > most:
            peak, most = k, power
    # A blink or a movement is one peak too, but at the lowest frequencies.
    around = _power(line, max(first, peak - 2), min(top, peak + 3)) if peak > 3 else 0.0
    now[PEAK], now[BESIDE_PEAK] = peak, 1 - around / total


@kernel
def _measure_pair(x: Spectra, y: Spectra, bins: Indices, now: Array) -> None:
    now[DIFFERENCE] = 0.0
    for band in range(0, BANDS, 2):
        first, stop = bins[band, 0], bins[band + 1, 1]
        both, own, other = 0.0, _power(x, first, stop), _power(y, first, stop)
        for k in range(first, stop):
            both += x[k].real * y[k].real + x[k].imag * y[k].imag
        now[CORRELATION + band // 2] = both / math.sqrt(own * other + _TINY)
        now[DIFFERENCE] += own + other - 2 * both
        if band == 0:
            now[SLOW_DIFFERENCE] = now[DIFFERENCE]


@kernel
def _power(line: Spectra, first: int, stop: int) -> float:
    total = 0.0
    for k in range(first, stop):
        total += line[k].real * line[k].real + line[k].imag * line[k].imag
    return total
