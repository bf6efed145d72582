"""The rules that say, from a channel's recent seconds, whether it carries EEG.

A channel's `past` is (windows, measures), newest first. A window lasts a second, and one begins
every half second. Each rule asks for more to begin a verdict than to keep it, so that none
flickers. All kernels that `judge` calls stay in this file: numba's cache notices no other.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.artifacts.contact_measures import (
    BANDS,
    BESIDE_PEAK,
    CLIPPED,
    CORRELATION,
    DIFFERENCE,
    HIGH,
    HOLES,
    HUM,
    PAIR_MEASURES,
    RANGE,
    SHARE,
    SIZE,
    SLOW,
    SPIKY,
    TOTAL,
    Indices,
)
from nfb_app.dsp.jit import constants, kernel
from nfb_app.eeg.stream import Array

Flags = NDArray[np.bool_]

(
    EEG, UNSURE, MISSING, RAILED, FLAT, LOOSE, TONE, HUGE, NOISE, FAINT, OUTSIZED, UNRELATED,
    CHANGED,
) = range(13)  # fmt: skip

ZERO, QUICK, STEADY, LONG, KEPT = constants([0, 3, 8, 24, 56])  # numbers of windows

# A channel's `facts`: its verdict; the windows that had shown it when it began; those that a test
# of noise may pool; those that were EEG, without a break and in all; and its partner in a bridge.
VERDICT, BACK, POOL, UNBROKEN, LEARNED, BRIDGE, FACTS = range(7)
# A channel's `levels`, for each band in dB: the usual mean and variance, the baseline's median, and
# the level from which it changed.
USUAL, VARIANCE, BASELINE, BEFORE, LEVELS = range(5)

_DEAD_UV, _ALIVE_UV = 0.9, 1.1  # RMS of 2-30 Hz; the smallest real EEG has about twice this
_HUGE_UV = 300.0  # twice a child's largest theta
# Mains power over that of 2-30 Hz. A Cyton's usable EEG can lie 26 dB under its hum.
_LOOSE, _STILL_LOOSE, _HUMMING = 10**3.0, 10**2.8, 10**1.5
_CLIPPED_SHARE = 0.02
_TONE_SHARE = 0.002
# White noise stays under the first unevenness in 99% of looks, and under the second in 99.97%.
_EVEN, _UNEVEN = 14.0, 22.0
_DEPARTS, _FAR = 16.0, 80.0  # sums over the bands of squared SDs from the usual
_TENSE_DB = 4.0  # a channel whose slow bands usually lie no more than this above the fast ones
_USUAL_WINDOWS = 60
_FAINT_DB, _OUTSIZED_DB = 9.0, 12.0  # beside a scalp reference, healthy sites reach 7 and 5
_UNRELATED, _STILL_UNRELATED, _RELATED = 0.22, 0.35, 0.5  # correlations
_BRIDGED_SHARE, _BRIDGED_UV = 0.05, 1.5
# A change of gain moves every band alike, which no state of mind or muscle does.
_FALLEN_DB, _STEP_DB, _SMALL_STEP_DB, _DRIFT_DB, _CHANGED_DB = 8.0, 4.0, 2.9, 6.0, 1.8
_BANDS_DIFFER_DB, _SPREAD_DB = 1.5, 3.5
_ALPHA = 2  # among the bands


@kernel
def judge(
    past: Array,
    pairs: Array,
    seen: int,
    widths: Array,
    eeg: Flags,
    partners: Indices,
    near: Flags,
    facts: Indices,
    levels: Array,
) -> bool:
    """Brings each channel's `facts` up to date. True if a verdict or a bridge changed."""
    before = facts.copy()
    for c in range(len(past)):
        facts[c, POOL] += 1
        if seen < QUICK:
            continue
        if eeg[c]:
            _judge_channel(
                past, pairs[c], seen, widths, partners[c], near[c], facts[c], levels[c], c
            )
        else:  # the eyes, muscles and heart may have any size and shape
            stuck = _most(past[c], RANGE, QUICK) == 0
            facts[c, VERDICT] = (MISSING if past[c, 0, HOLES] > 0.5 else FLAT) if stuck else EEG
            facts[c, BACK] = QUICK
    if seen <= QUICK:
        related = np.ones(len(past))
    else:
        related = _closest_correlations(pairs, near, min(seen, LONG))
    changed = False
    for c in range(len(past)):
        if eeg[c] and seen >= QUICK:
            _judge_by_neighbours(past, facts, related, partners[c], near[c], c)
            _find_bridge(past[c], pairs[c], facts[c], partners[c])
        if not math.isnan(levels[c, BASELINE, 0]):
            _judge_size(past[c], seen, facts[c], levels[c])
        changed |= before[c, VERDICT] != facts[c, VERDICT] or before[c, BRIDGE] != facts[c, BRIDGE]
    return changed


@kernel
def _judge_channel(
    every: Array,
    pairs: Array,
    seen: int,
    widths: Array,
    partners: Indices,
    near: Flags,
    facts: Indices,
    levels: Array,
    c: int,
) -> None:
    past, was = every[c], facts[VERDICT]
    if seen == QUICK:
        was = facts[VERDICT] = UNSURE
    verdict, back = _plain_fault(past, seen, was), QUICK
    if verdict != EEG:
        facts[POOL] = 0
    else:
        if was == EEG or was > NOISE:
            verdict, back = _turned_to_noise(past, facts, levels, widths)
        else:
            verdict, back = _stays_noise(past, facts, levels, widths)
        if verdict in (UNSURE, NOISE) and _vouched_for(every, pairs, partners, near, widths):
            verdict = EEG
        else:
            facts[POOL] = back or facts[POOL]
    if verdict != EEG or was <= NOISE:  # the later verdicts are ended by their own rules
        facts[VERDICT], facts[BACK] = verdict, back
    facts[UNBROKEN] = facts[UNBROKEN] + 1 if facts[VERDICT] == EEG else 0
    if facts[UNBROKEN] > QUICK:  # so late that a fault would mostly have shown by now
        _learn(past[QUICK + 2], facts, levels)


@kernel
def _plain_fault(past: Array, seen: int, was: int) -> int:
    if min(past[0, HOLES], past[1, HOLES]) > 0.5:
        return MISSING
    looked, needed = (6, 2) if was == RAILED else (4, 3)
    clipped = 0
    for k in range(min(seen, looked)):
        clipped += past[k, CLIPPED] > _CLIPPED_SHARE
    if clipped >= needed:
        return RAILED
    size, hum = past[0, SIZE] + past[1, SIZE], past[0, HUM] + past[1, HUM]
    dead = size / 2 < (_ALIVE_UV if was == FLAT else _DEAD_UV) ** 2
    size, hum = size + past[2, SIZE], hum + past[2, HUM]
    if hum > (_STILL_LOOSE if was == LOOSE else _LOOSE) * size + 3 or (dead and hum > 300):
        return LOOSE
    if dead:
        return FLAT
    if _most(past, BESIDE_PEAK, QUICK) < _TONE_SHARE:
        return TONE
    huge = (_HUGE_UV * (0.7 if was == HUGE else 1)) ** 2
    return HUGE if min(past[0, SIZE], past[1, SIZE], past[2, SIZE]) > huge else EEG


@kernel
def _turned_to_noise(past: Array, facts: Indices, levels: Array, widths: Array) -> tuple[int, int]:
    """Gives the verdict, and the windows that show it.

    A tense temple's spectrum can be even for seconds. So a short look counts only if the channel
    is unlike its usual self too.
    """
    pool, usual = min(facts[POOL], LONG), levels[USUAL]
    tense = (usual[0] + usual[1] + usual[2]) / 3 - (usual[4] + usual[5]) / 2 < _TENSE_DB
    fallen = max(past[0, 0], past[1, 0], past[2, 0]) < usual[0] - 3
    for count in (QUICK, 2 * QUICK, 4 * QUICK):
        known = count <= pool and facts[VERDICT] == EEG
        departure = _departure(past, count, facts, levels) if known else 0.0
        departs = departure > (_FAR if tense else _DEPARTS * math.sqrt(QUICK / count))
        # Muscle only adds, so it cannot be the cause of a fall.
        even = _UNEVEN if departure > _FAR and fallen else _EVEN
        if departs and _unevenness(past, count, widths, departure) < even:
            return (UNSURE if count < STEADY else _noise_or_hum(past)), count
    if pool >= QUICK and _unevenness(past, pool, widths, 0.0) < _EVEN:
        return (UNSURE if pool < LONG else _noise_or_hum(past)), pool
    return EEG, 0


@kernel
def _stays_noise(past: Array, facts: Indices, levels: Array, widths: Array) -> tuple[int, int]:
    """At the start and after any fault, only an uneven spectrum shows that a channel is EEG."""
    pool, was = min(facts[POOL], LONG), facts[VERDICT]
    for count in (QUICK, 2 * QUICK, 4 * QUICK, pool):
        if QUICK <= count <= pool:
            departure = _departure(past, count, facts, levels)
            # One pop could make the shortest stretch of noise uneven.
            enough = count > QUICK or departure < (_FAR if was == UNSURE else _DEPARTS)
            if enough and _unevenness(past, count, widths, departure) > _UNEVEN:
                return EEG, count
    # A clench is over in seconds, and a tense muscle needs longer to show that it is no noise.
    far = pool >= STEADY and _departure(past, STEADY, facts, levels) > _FAR / 2
    if far or pool >= (2 * STEADY if was == UNSURE else STEADY):
        return _noise_or_hum(past), pool
    return int(was), pool


@kernel
def _noise_or_hum(past: Array) -> int:
    return LOOSE if past[0, HUM] > _HUMMING * past[0, SIZE] else NOISE


@kernel
def _unevenness(past: Array, count: int, widths: Array, departure: float) -> float:
    """How far the pooled spectrum is from that of white noise, as a log-likelihood ratio.

    Loud windows are left out. Waves of 1 Hz and a muscle's spikes count too, unless the channel is
    far from its usual self: a lead that has come off drifts and crackles.
    """
    loud = 2 * _medians(past, TOTAL, TOTAL + 1, ZERO, count)[0]
    kept, slow, spiky, shares = 0, 0.0, 0.0, np.zeros(BANDS)
    for k in range(count):
        if past[k, TOTAL] <= loud:
            kept, slow, spiky = kept + 1, slow + past[k, SLOW], spiky + past[k, SPIKY]
            for band in range(BANDS):
                shares[band] += past[k, SHARE + band]
    total = 0.0
    for band in range(BANDS):
        total -= widths[band] * math.log(shares[band] / kept)
    if slow > kept and departure < _FAR:
        total += 1.5 * (slow / kept - 1 - math.log(slow / kept))
    if spiky > 0 and departure < _FAR:
        total += 0.5 * (spiky / kept) ** 2
    return kept * total


@kernel
def _vouched_for(past: Array, pairs: Array, partners: Indices, near: Flags, widths: Array) -> bool:
    """Whether a channel's slower waves are those of a neighbour that plainly carries EEG."""
    for p in range(len(partners)):
        if near[p]:
            shared = 0.0
            for k in range(QUICK):
                shared += pairs[p, k, CORRELATION] + pairs[p, k, CORRELATION + 1]
            if shared / (2 * QUICK) > 0.45 and (
                _unevenness(past[partners[p]], QUICK, widths, 0.0) > _UNEVEN
            ):
                return True
    return False


@kernel
def _departure(past: Array, count: int, facts: Indices, levels: Array) -> float:
    """How unlike its usual self a channel is; 0 until that is known."""
    total = 0.0
    for band in range(HIGH + 1 if facts[LEARNED] >= QUICK else 0):
        away = 0.0
        for k in range(count):
            away += (past[k, band] - levels[USUAL, band]) / count
        total += away**2 / (levels[VARIANCE, band] + 0.5 + 40 / facts[LEARNED])
    return total


@kernel
def _learn(window: Array, facts: Indices, levels: Array) -> None:
    facts[LEARNED] += 1
    pace = 1 / min(facts[LEARNED], _USUAL_WINDOWS)
    for band in range(HIGH + 1):
        if facts[LEARNED] == 1:
            levels[USUAL, band], levels[VARIANCE, band] = window[band], 9.0
        reach = 2 * math.sqrt(levels[VARIANCE, band] + 0.5)  # so that blinks do not widen it
        away = min(max(window[band] - levels[USUAL, band], -reach), reach)
        levels[USUAL, band] += pace * away
        levels[VARIANCE, band] += min(pace, 0.2) * (away**2 - levels[VARIANCE, band])


@kernel
def _judge_size(past: Array, seen: int, facts: Indices, levels: Array) -> None:
    """Compares a channel with its own baseline, and with the seconds before."""
    baseline, before = levels[BASELINE], levels[BEFORE]
    if facts[VERDICT] == CHANGED:
        facts[BACK] += 1
        soon = abs(_shift(past, STEADY, before, 3 * _BANDS_DIFFER_DB)) < _CHANGED_DB / 2
        late = abs(_shift(past, LONG, before, 3 * _BANDS_DIFFER_DB)) < _CHANGED_DB
        if soon or (late and facts[BACK] > LONG):
            facts[VERDICT] = EEG
    elif facts[VERDICT] == EEG and seen >= LONG and facts[POOL] >= QUICK:
        for count, step in ((QUICK, _FALLEN_DB), (STEADY, _STEP_DB), (LONG, _SMALL_STEP_DB)):
            shift = _shift(past, count, baseline, _BANDS_DIFFER_DB) if count <= facts[POOL] else 0.0
            # A movement makes every band larger for a moment.
            if abs(shift) < _CHANGED_DB or (count == QUICK and shift > 0):
                continue
            lasting = count == LONG and abs(shift) > _DRIFT_DB
            stop = min(seen, count + 32)
            earlier = baseline
            if not lasting and stop >= count + STEADY and facts[POOL] >= stop:
                earlier = _medians(past, ZERO, BANDS, count, stop)
            moved = _shift(past, count, earlier, _BANDS_DIFFER_DB) * math.copysign(1, shift)
            if moved > step and (count == QUICK or _is_gain(past, count, earlier, moved)):
                facts[VERDICT], facts[BACK] = CHANGED, count
                for band in range(BANDS):
                    before[band] = earlier[band]
                return


@kernel
def _is_gain(past: Array, count: int, before: Array, moved: float) -> bool:
    """Whether a shift still holds, and is about as large in every band but alpha.

    A spell of restlessness raises all bands too, but some far more than others.
    """
    shifts = _medians(past, ZERO, BANDS, ZERO, count)
    least, most = math.inf, -math.inf
    for band in range(BANDS):
        if band != _ALPHA:
            least = min(least, shifts[band] - before[band])
            most = max(most, shifts[band] - before[band])
    holds = abs(_shift(past, STEADY, before, 3 * _BANDS_DIFFER_DB)) > _CHANGED_DB
    return holds and (most - least < max(_SPREAD_DB, 0.7 * moved) or moved > _FALLEN_DB)


@kernel
def _shift(past: Array, count: int, before: Array, slack: float) -> float:
    """The dB by which the bands have risen together or, if negative, fallen.

    It is the median band's shift, but at most `slack` more than that of the band which moved least.
    """
    shifts = _medians(past, ZERO, BANDS, ZERO, count)
    least, most = math.inf, -math.inf
    for band in range(BANDS):
        shifts[band] -= before[band]
        least, most = min(least, shifts[band]), max(most, shifts[band])
    middle = _middle(shifts)
    return (
        max(0.0, min(middle, least + slack)) if middle > 0 else min(0.0, max(middle, most - slack))
    )


@kernel
def _closest_correlations(pairs: Array, near: Flags, count: int) -> Array:
    """Each channel's largest correlation with a neighbour, in any band."""
    related = np.zeros(len(near))
    for c in range(len(near)):
        for p in range(near.shape[1]):
            for band in range(CORRELATION, PAIR_MEASURES if near[c, p] else 0):
                total = 0.0
                for k in range(count):
                    total += pairs[c, p, k, band]
                related[c] = max(related[c], abs(total) / count)
    return related


@kernel
def _judge_by_neighbours(
    past: Array, facts: Indices, related: Array, partners: Indices, near: Flags, c: int
) -> None:
    """All but one of a channel's working neighbours, and at least two, must contradict it."""
    was = facts[c, VERDICT]
    if EEG < was <= NOISE:
        return
    kept = was in (FAINT, OUTSIZED)
    ease = 3.0 if kept else 0.0
    witnesses = larger = smaller = agreeing = 0
    for p in range(len(partners)):
        other = partners[p]
        if near[p] and not UNSURE < facts[other, VERDICT] <= NOISE:
            witnesses += 1
            larger += _exceeds(past[other], past[c], _FAINT_DB - ease, BANDS - 2, kept)
            smaller += _exceeds(past[c], past[other], _OUTSIZED_DB - ease, BANDS, kept)
            agreeing += related[other] > _RELATED
    needed = max(2, witnesses - 1)
    alone = related[c] < (_STILL_UNRELATED if was == UNRELATED else _UNRELATED)
    if larger >= needed or smaller >= needed:
        facts[c, VERDICT], facts[c, BACK] = FAINT if larger >= needed else OUTSIZED, QUICK
    elif alone and agreeing >= needed and facts[c, POOL] >= LONG:
        facts[c, VERDICT], facts[c, BACK] = UNRELATED, LONG
    elif was != CHANGED:
        facts[c, VERDICT] = EEG


@kernel
def _exceeds(large: Array, small: Array, decibels: float, bands: int, once: bool) -> bool:
    """Whether one is that much larger in so many bands, in each of the last windows or `once`."""
    for k in range(QUICK):
        found = 0
        for band in range(BANDS):
            found += large[k, band] - small[k, band] > decibels
        if (found >= bands) == once:
            return once
    return not once


@kernel
def _find_bridge(past: Array, pairs: Array, facts: Indices, partners: Indices) -> None:
    """Names the partner from which a channel hardly differs, or -1."""
    was, facts[BRIDGE] = facts[BRIDGE], -1
    total = (past[0, TOTAL] + past[1, TOTAL] + past[2, TOTAL]) / QUICK
    limit = min(_BRIDGED_SHARE**2 * total, _BRIDGED_UV**2)
    for p in range(len(partners) if facts[VERDICT] == EEG else 0):
        room = 1.5 if partners[p] == was else 0.8
        if partners[p] >= 0 and _most(pairs[p], DIFFERENCE, QUICK) < room * limit:
            facts[BRIDGE] = partners[p]


@kernel
def _medians(past: Array, measure: int, last: int, first: int, stop: int) -> Array:
    """The medians of the measures from `measure` up to `last`, in windows `first` to `stop`."""
    found, values = np.zeros(last - measure), np.zeros(stop - first)
    for m in range(measure, last):
        for k in range(first, stop):
            values[k - first] = past[k, m]
        found[m - measure] = _middle(values)
    return found


@kernel
def _middle(values: Array) -> float:
    """The median. It sorts `values` by insertion, since NumPy's sort takes seconds to compile."""
    for n in range(1, len(values)):
        x, at = values[n], n
        while at and values[at - 1] > x:
            values[at], at = values[at - 1], at - 1
        values[at] = x
    return float(values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@kernel
def _most(past: Array, measure: int, count: int) -> float:
    most = -math.inf
    for k in range(count):
        most = max(most, past[k, measure])
    return most
