"""The rules that compare a channel with its neighbours, and with its own baseline."""

import math

import numpy as np

from nfb_app.dsp.artifacts.contact_measures import (
    BAND_EDGES,
    BANDS,
    BESIDE_PEAK,
    CORRELATION,
    DIFFERENCE,
    PAIR_MEASURES,
    PEAK,
    SLOW_DIFFERENCE,
    TOTAL,
    Indices,
)
from nfb_app.dsp.artifacts.contact_state import (
    BACK,
    BASELINE,
    BEFORE,
    BRIDGE,
    CHANGED,
    EEG,
    FAINT,
    LONG,
    NOISE,
    OUTSIZED,
    POOL,
    QUICK,
    SINCE_CHANGED,
    STEADY,
    UNRELATED,
    UNSURE,
    VERDICT,
    ZERO,
    Flags,
    largest,
    median,
    medians,
)
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array

_FAINT_DB, _OUTSIZED_DB = 9.0, 12.0  # beside a scalp reference, healthy sites reach 7 and 5
_UNRELATED, _STILL_UNRELATED, _RELATED = 0.22, 0.35, 0.5  # correlations
_BRIDGED_SHARE, _BRIDGED_UV = 0.05, 1.5
# A change of gain moves every band alike, which no state of mind or muscle does.
_FALLEN_DB, _STEP_DB, _SMALL_STEP_DB, _DRIFT_DB, _CHANGED_DB = 9.0, 4.0, 2.9, 6.0, 1.8
_BANDS_DIFFER_DB, _SPREAD_DB = 1.5, 3.5
_WHITE_SLOW_SHARE = 0.28  # of white noise, 0.15 lies below 8 Hz
_LONE = 0.3  # the share of power beside a tone
_ALPHA = 2  # among the bands


@kernel
def compare_each(
    past: Array,
    pairs: Array,
    seen: int,
    eeg: Flags,
    wary: Flags,
    partners: Indices,
    near: Flags,
    facts: Indices,
    levels: Array,
    known: Indices,
) -> bool:
    """Completes each channel's `facts`. True if a verdict or a bridge differs from `known`."""
    related = _closest_correlations(pairs, near, max(1, min(seen, LONG)))
    changed = False
    for c in range(len(past)):
        if eeg[c] and seen >= QUICK:
            _judge_by_neighbours(past, facts, related, partners[c], near[c], c)
            _find_bridge(past[c], pairs[c], facts[c], partners[c])
        if not math.isnan(levels[c, BASELINE, 0]):
            _judge_size(past[c], seen, facts[c], levels[c], wary[c])
        changed |= known[c, 0] != facts[c, VERDICT] or known[c, 1] != facts[c, BRIDGE]
    return changed


@kernel
def _judge_size(past: Array, seen: int, facts: Indices, levels: Array, wary: bool) -> None:
    """Compares a channel with its own baseline, and with the seconds before.

    With `wary`, only a large step counts.
    """
    baseline, before = levels[BASELINE], levels[BEFORE]
    if facts[VERDICT] == CHANGED:
        facts[BACK], facts[SINCE_CHANGED] = facts[BACK] + 1, 0
        soon = abs(_shift(past, STEADY, before, 3 * _BANDS_DIFFER_DB)) < _CHANGED_DB / 2
        late = (
            min(
                abs(_shift(past, LONG, before, 3 * _BANDS_DIFFER_DB)),
                2 * abs(_shift(past, LONG, baseline, 3 * _BANDS_DIFFER_DB)),
            )
            < _CHANGED_DB
        )
        if (soon or (late and facts[BACK] > LONG)) and not _has_fallen(
            past, baseline, _STEP_DB / 2
        ):
            facts[VERDICT] = EEG
    elif facts[VERDICT] == EEG and seen >= LONG and facts[POOL] >= QUICK:
        if _has_fallen(past, baseline, _FALLEN_DB - _BANDS_DIFFER_DB):
            facts[VERDICT], facts[BACK] = CHANGED, QUICK
            for band in range(BANDS):
                before[band] = baseline[band]
            return
        steps = (_DRIFT_DB, _STEP_DB) if wary else (_STEP_DB, _SMALL_STEP_DB)
        for count, step in ((STEADY, steps[0]), (LONG, steps[1])):
            shift = _shift(past, count, baseline, _BANDS_DIFFER_DB) if count <= facts[POOL] else 0.0
            if abs(shift) < _CHANGED_DB:
                continue
            lasting = count == LONG and abs(shift) > _DRIFT_DB
            stop = min(seen, count + 32)
            earlier = baseline
            # Not the seconds of an earlier change of size: its end would be taken for another.
            sound = min(facts[POOL], facts[SINCE_CHANGED]) >= stop
            if not lasting and stop >= count + STEADY and sound:
                earlier = medians(past, ZERO, BANDS, count, stop)
            moved = _shift(past, count, earlier, _BANDS_DIFFER_DB) * math.copysign(1, shift)
            if moved > step and _is_gain(past, count, earlier, moved):
                facts[VERDICT], facts[BACK] = CHANGED, count
                for band in range(BANDS):
                    before[band] = earlier[band]
                return


@kernel
def _has_fallen(past: Array, baseline: Array, decibels: float) -> bool:
    """Whether all bands are far smaller just now, but for one tone that a dead input picks up."""
    now, lone = medians(past, ZERO, BANDS, ZERO, QUICK), largest(past, BESIDE_PEAK, QUICK) < _LONE
    for band in range(BANDS):
        at_peak = BAND_EDGES[band] - 2 <= past[0, PEAK] <= BAND_EDGES[band + 1] + 1
        if now[band] > baseline[band] - decibels and not (lone and at_peak):
            return False
    return True


@kernel
def _is_gain(past: Array, count: int, before: Array, moved: float) -> bool:
    """Whether a shift still holds, and is about as large in every band.

    A spell of restlessness raises all bands too, but some far more than others. Alpha may differ
    only in a large shift, since closing the eyes raises the other bands a little.
    """
    shifts = medians(past, ZERO, BANDS, ZERO, count)
    least, most = math.inf, -math.inf
    for band in range(BANDS):
        if band != _ALPHA or moved < _STEP_DB:
            least = min(least, shifts[band] - before[band])
            most = max(most, shifts[band] - before[band])
    holds = abs(_shift(past, STEADY, before, 3 * _BANDS_DIFFER_DB)) > _CHANGED_DB
    return holds and (most - least < max(_SPREAD_DB, 0.7 * moved) or moved > _FALLEN_DB)


@kernel
def _shift(past: Array, count: int, before: Array, slack: float) -> float:
    """The dB by which the bands have risen together or, if negative, fallen.

    It is the median band's shift, but at most `slack` more than that of the band which moved least.
    """
    shifts = medians(past, ZERO, BANDS, ZERO, count)
    least, most = math.inf, -math.inf
    for band in range(BANDS):
        shifts[band] -= before[band]
        least, most = min(least, shifts[band]), max(most, shifts[band])
    middle = median(shifts)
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
    """Faults a channel if all but one of its working neighbours, at least two, contradict it."""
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
    for p in range(len(partners) if facts[VERDICT] == EEG else 0):
        apart = largest(pairs[p], DIFFERENCE, QUICK)
        # If all that lies between the two is their inputs' white noise, it may be larger.
        slow = whole = 0.0
        for k in range(STEADY):
            slow, whole = slow + pairs[p, k, SLOW_DIFFERENCE], whole + pairs[p, k, DIFFERENCE]
        white = slow < _WHITE_SLOW_SHARE * whole
        limit = min(((3 if white else 1) * _BRIDGED_SHARE) ** 2 * total, _BRIDGED_UV**2)
        if partners[p] >= 0 and apart < limit * (1.5 if partners[p] == was else 0.8):
            facts[BRIDGE] = partners[p]
