"""Rates and gaps from time stamps and packet counters.

Stamps jitter, step backwards and come in bursts, so time is kept by counting samples. Only
lateness that lasts is a loss.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from nfb_app.eeg.counters import learn_counter
from nfb_app.eeg.rates import TOLERANCE, judge_rate, usual_rate
from nfb_app.eeg.recording import Gap
from nfb_app.eeg.stream import Array
from nfb_app.formats.read.common import UNTIMED_BREAK, check_rate

_JITTER = 0.1  # seconds of lasting lateness that an unsteady clock may show without a loss
_RESET = 2.0  # seconds that a clock must step back to count as set anew
_LONGEST_BACKLOG = 120.0  # seconds within which stamps that fell behind may catch up
_SMALL_LOSS = 32  # samples; a larger loss shows in the stamps themselves
_EXACT = 2e-5  # seconds; stamps this regular were computed
_WINDOW, _MOST_WINDOWS = 20.0, 30  # seconds in which the rate is judged, and how often
STAMPS_JUMP = "the time stamps jump"


def measure_rate(times: Array) -> float | None:
    """Samples per unit of time, leaving out gaps; None if the stamps do not advance."""
    steps = np.diff(times)
    if len(steps) == 0:
        return None
    usual, steady = float(np.median(steps)), _is_steady(steps)
    longest = 2.5 * usual if steady else max(1.0, 20 * usual, 3 * float(np.percentile(steps, 99)))
    ordinary = steps[np.abs(steps) <= longest]
    if len(ordinary) == 0 or not 1e-12 < ordinary.mean() < 1e12:
        return None
    rate = 1 / float(ordinary.mean())
    rate = rate if steady else _usual_rate(times, rate)
    for _ in range(2):
        pieces = _pieces(times, find_gaps(times, rate))
        moments = np.sum(
            [_moments(piece, None if steady else _on_time(piece, rate)) for piece in pieces], axis=0
        )
        if moments[1] > 1e-12:
            rate = float(moments[0] / moments[1])
    return rate


def nominal_rate(measured: float, times: Array) -> float:
    """The round rate that the stamps cannot tell from the measured one."""
    if not _is_steady(np.diff(times)) and (usual := usual_rate(measured)):
        return usual
    if abs(round(measured) - measured) < measured * min(0.005, max(2e-4, 0.25 / len(times))):
        return float(round(measured))
    return float(f"{measured:.6g}")


def settle_rate(stated: float, shown: float, given: float | None, warnings: list[str]) -> float:
    """The rate that the stamps show, unless the user has `given` the one that the file states."""
    conflict = f"The rate is given as {stated:g} Hz, but the time stamps show {shown:g} Hz"
    if given is not None and math.isclose(given, stated):
        warnings.append(f"{conflict}. Without --rate, that would be used.")
        return stated
    warnings.append(f"{conflict}, which is used. If the stamps are wrong, give --rate {stated:g}.")
    return check_rate(given if given and abs(given / shown - 1) <= TOLERANCE else shown)


def other_rate(stated: float, times: Array) -> float | None:
    """The rate that most of the stamps show, if that proves the stated one wrong."""
    steps = np.diff(times)
    if len(steps) < 16 or (not _is_steady(steps) and times[-1] - times[0] < 2):
        return None
    size = min(len(times), round(_WINDOW * stated))
    count = min(_MOST_WINDOWS, len(times) // size)
    found = []
    for start in np.linspace(0, len(times) - size, count).astype(int):
        part = times[start : start + size]
        ends, lost = _packet_ends(part, stated), _proven_losses(part, stated)
        measured = judge_rate(stated, ends.astype(float), lost[ends], part[ends], part[ends])
        found += [measured.rate] if measured and measured.wrong else []
    rate = median_low(found) if 2 * len(found) > count else None
    # Stamps that are further out are in another unit than seconds.
    return rate if rate and 1 / 9 < rate / stated < 9 else None


def _packet_ends(times: Array, stated: float) -> NDArray[np.intp]:
    """The samples with a stamp of their own: others share it, or are dated back from it."""
    steps = np.diff(times)
    usual = (times[-1] - times[0]) / len(steps)
    own = (np.abs(steps - 1 / stated) > _EXACT) & (np.abs(steps) > usual / 4)
    return np.flatnonzero(np.append(own, True))


def _proven_losses(times: Array, stated: float) -> Array:
    """Samples lost before each one: long gaps, and those of a whole number of exact steps."""
    rounding = _EXACT + 2 * float(np.percentile(np.abs(np.diff(times) - 1 / stated), 60))
    lost = np.zeros(len(times))
    for gap in find_gaps(times, stated):
        step = times[gap.sample] - times[gap.sample - 1]
        if gap.duration > _JITTER or abs(math.remainder(step, 1 / stated)) <= rounding:
            lost[gap.sample] = gap.duration * stated
    return np.cumsum(lost)


def respaced(times: Array, stated: float, rate: float) -> Array:
    """Each packet's samples dated back from its last at the true rate."""
    ends, samples = _packet_ends(times, stated), np.arange(len(times))
    end = ends[np.searchsorted(ends, samples)]
    return np.asarray(times[end] - (end - samples) / rate)


def rate_doubt(rate: float, measured: float) -> str:
    return (
        f"The rate is {rate:g} Hz, but the time stamps show {measured:.4g} samples a second, "
        "unevenly. Samples may have been lost where no gap is marked."
    )


def find_gaps(times: Array, rate: float) -> list[Gap]:
    """Finds where stamps, in seconds, fall behind the sample count and stay behind."""
    steps = np.diff(times)
    steady = _is_steady(steps)
    tolerance = 0.75 / rate if steady else max(_JITTER, 2 / rate)
    late = times - np.arange(len(times)) / rate
    gaps, previous, resets = [], 0, np.flatnonzero(steps < -_RESET) + 1
    for at in (np.flatnonzero((steps > 1 / rate + tolerance) | (steps < -_RESET)) + 1).tolist():
        step = float(steps[at - 1])
        if step < 0:
            gaps.append(Gap(at, 0.0, UNTIMED_BREAK))
        else:
            # After a stall the backlog arrives at once, and the lateness melts away.
            behind = 16 if steady else max(1, round(2 * rate))
            ahead = behind if steady else behind + round(min(step, 60) * rate)
            before = late[max(previous, at - behind) : at].min()
            lost = late[at : at + ahead].min() - before
            if lost > tolerance and not steady:
                stop = min([at + round(_LONGEST_BACKLOG * rate), *resets[resets > at][:1]])
                lasting = late[at:stop].min() - before
                lost = lasting if lasting < lost - tolerance / 2 else lost
            if lost <= tolerance:
                continue
            gaps.append(Gap(at, round(lost * rate) / rate, STAMPS_JUMP))
        previous = at
    return gaps


def with_lost_stamps(times: Array, counts: Array) -> Array:
    """The stamps as if no sample had been lost, so that small losses do not lower the rate."""
    counter = learn_counter(counts)
    if counter is None:
        return times
    steps = np.ones(len(times))
    for at, lost in counter.skips(counts):
        steps[at] += lost if lost <= _SMALL_LOSS else 0
    places = np.cumsum(steps) - 1
    return np.asarray(np.interp(np.arange(places[-1] + 1), places, times))


def prove_gaps(counts: Array, timed: Sequence[Gap], rate: float) -> list[Gap]:
    """The gaps that a packet counter shows, joined to those of the time stamps.

    The counter is exact but blind to whole turns of itself, which the stamps supply.
    """
    counter = learn_counter(counts)
    if counter is None:
        return list(timed)
    gaps = {
        at: Gap(at, float(lost) / rate, "the packet counter jumps")
        for at, lost in counter.skips(counts)
        # Zeros that fill a file's last record are no count.
        if counts[at] or counts[at : at + 4 * counter.samples].any() or at == len(counts) - 1
    }
    unseen = min(64, 0.75 * counter.turn) / rate
    for gap in timed:
        near = [gaps[at] for at in range(gap.sample - 32, gap.sample + 33) if at in gaps]
        if not near:
            gaps[gap.sample] = gap
        elif gap.duration - sum(other.duration for other in near) > unseen:
            at = max(near, key=lambda other: other.duration).sample
            gaps[at] = Gap(at, gap.duration, gap.reason)
    return sorted(gaps.values(), key=lambda gap: gap.sample)


def smooth_times(times: Array, gaps: Sequence[Gap]) -> Array:
    """The stamps without their jitter: a straight line through each unbroken piece."""
    lines = []
    for piece in _pieces(times, gaps):
        spread, joint = _moments(piece)
        centred = np.arange(len(piece)) - (len(piece) - 1) / 2
        lines.append(piece.mean() + centred * (joint / spread if spread else 0.0))
    return np.concatenate(lines)


def _is_steady(steps: Array) -> bool:
    """Whether the stamps come from the sample clock, rounded at most, and not from arrival."""
    if len(steps) and 1e-12 < steps.min() <= steps.max() < 1.02 * steps.min():
        return True  # as below, without sorting
    forward = steps[steps > -_RESET]
    usual = float(np.median(forward)) if len(forward) else 0.0
    if not usual > 1e-12 or forward.min() < 0.4 * usual:
        return False
    # Rounding leaves two lengths of step; arrival leaves every length.
    _, counts = np.unique(np.round(50 * forward / usual), return_counts=True)
    return bool(np.sort(counts)[-3:].sum() >= 0.9 * len(forward))


def _pieces(times: Array, gaps: Sequence[Gap]) -> list[Array]:
    edges = [0, *(gap.sample for gap in gaps), len(times)]
    return [times[start:stop] for start, stop in pairwise(edges)]


def _usual_rate(times: Array, rough: float) -> float:
    """The rate from one second's least delayed sample to the next's, as it is most of the time."""
    size = max(1, round(rough))
    count = len(times) // size
    if count < 8:
        return rough
    for _ in range(2):
        late = (times - np.arange(len(times)) / rough)[: count * size].reshape(count, size)
        period = 1 / rough + float(np.median(np.diff(late.min(axis=1)))) / size
        rough = 1 / period if 0.5 < period * rough < 2 else rough
    return rough


def _on_time(piece: Array, rate: float) -> NDArray[np.bool_]:
    """Which stamps of an unbroken piece are no part of a backlog that later catches up."""
    from scipy.ndimage import minimum_filter1d

    late = piece - np.arange(len(piece)) / rate
    floor = minimum_filter1d(late, 2 * round(_LONGEST_BACKLOG * rate / 4) + 1, mode="nearest")
    excess = late - floor
    return np.asarray(excess <= 2 * np.median(excess) + _JITTER / 2)


def _moments(piece: Array, kept: NDArray[np.bool_] | None = None) -> tuple[float, float]:
    """The two sums whose ratio is the slope of a least-squares line."""
    places = np.arange(len(piece)) if kept is None else np.flatnonzero(kept)
    centred = places - places.mean()
    return float(centred @ centred), float(centred @ (piece[places] - piece[0]))
