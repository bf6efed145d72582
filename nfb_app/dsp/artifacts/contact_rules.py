"""The rules that say, from a channel's own recent seconds, whether it carries EEG.

Each rule asks for more to begin a verdict than to keep it, so that none flickers.
"""

import math

import numpy as np

from nfb_app.dsp.artifacts.contact_measures import (
    BANDS,
    BESIDE_PEAK,
    CLIPPED,
    CORRELATION,
    DROPOUT,
    HIGH,
    HOLES,
    HUM,
    RANGE,
    SHARE,
    SIZE,
    SLOW,
    SPIKY,
    TOTAL,
    Indices,
)
from nfb_app.dsp.artifacts.contact_state import (
    BACK,
    EEG,
    FLAT,
    HUGE,
    LEARNED,
    LONG,
    LOOSE,
    MISSING,
    NOISE,
    POOL,
    QUICK,
    RAILED,
    SINCE_CHANGED,
    STEADY,
    TONE,
    UNBROKEN,
    UNSURE,
    USUAL,
    USUAL_HUM,
    VARIANCE,
    VERDICT,
    ZERO,
    Flags,
    largest,
    medians,
)
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array

_DEAD_UV, _ALIVE_UV = 0.9, 1.1  # RMS of 2-30 Hz; the smallest real EEG has about twice this
_HUGE_UV = 300.0  # twice a child's largest theta
# Mains power over that of 2-30 Hz. A Cyton's usable EEG can lie 26 dB under its hum.
_LOOSE, _STILL_LOOSE, _HUMMING = 10**3.0, 10**2.8, 10**1.5
_NEW_HUM, _STRONG_HUM = 100.0, 10.0  # over the channel's usual hum, and over 2-30 Hz
_CLIPPED_SHARE = 0.02
_TONE_SHARE = 0.002
# White noise stays under the first unevenness in 99% of looks, and under the second in 99.97%.
_EVEN, _UNEVEN = 14.0, 22.0
_DEPARTS, _FAR = 16.0, 80.0  # sums over the bands of squared SDs from the usual
_TENSE_DB = 4.0  # a channel whose slow bands usually lie no more than this above the fast ones
_LOW_PASS_DB = 12.0  # from 20-30 Hz down to above the mains, where a muscle would still show
_USUAL_WINDOWS = 60


@kernel
def judge_each(
    past: Array,
    pairs: Array,
    seen: int,
    widths: Array,
    eeg: Flags,
    partners: Indices,
    near: Flags,
    facts: Indices,
    levels: Array,
) -> None:
    """Brings each channel's `facts` up to date with the newest window."""
    for c in range(len(past)):
        facts[c, POOL] += 1
        facts[c, SINCE_CHANGED] += 1
        if seen < QUICK:
            continue
        if eeg[c]:
            _judge_channel(
                past, pairs[c], seen, widths, partners[c], near[c], facts[c], levels[c], c
            )
        else:  # the eyes, muscles and heart may have any size and shape
            stuck = largest(past[c], RANGE, QUICK) == 0
            facts[c, VERDICT] = (MISSING if past[c, 0, HOLES] > 0.5 else FLAT) if stuck else EEG
            facts[c, BACK] = QUICK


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
    elif _drops_out(past, seen, was):
        verdict, back = FLAT, 4 * QUICK
    elif _began_to_hum(past, facts, levels):
        verdict, back = LOOSE, QUICK + 2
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
    if largest(past, BESIDE_PEAK, QUICK) < _TONE_SHARE:
        return TONE
    huge = (_HUGE_UV * (0.7 if was == HUGE else 1)) ** 2
    return HUGE if min(past[0, SIZE], past[1, SIZE], past[2, SIZE]) > huge else EEG


@kernel
def _drops_out(past: Array, seen: int, was: int) -> bool:
    """Whether a lead keeps going dead for moments."""
    lately = earlier = 0.0
    for k in range(min(seen, 4 * QUICK)):
        lately += past[k, DROPOUT] if k <= QUICK else 0.0
        earlier += past[k, DROPOUT]
    return lately > 0 and earlier >= (QUICK if was == FLAT else QUICK + 2)


@kernel
def _began_to_hum(past: Array, facts: Indices, levels: Array) -> bool:
    """Whether hum larger than the signal is new, and the signal is no longer its usual self."""
    least = max(_NEW_HUM * 10 ** (levels[USUAL_HUM, 0] / 10), past[0, SIZE])
    # Two windows more than are compared, since the hum's own onset splashes into every band.
    for k in range(QUICK + 2):
        if facts[LEARNED] < LONG or past[k, HUM] < least:
            return False
    if facts[VERDICT] == LOOSE:
        return _departure(past, 2 * STEADY, facts, levels) > _DEPARTS / 4
    # A blink or a clench departs too, but takes nothing away.
    strong = past[0, HUM] > _STRONG_HUM * past[0, SIZE]
    departs = _departure(past, QUICK, facts, levels) > _DEPARTS
    return departs and (bool(strong) or _has_lost_slow_waves(past, QUICK, levels))


@kernel
def _has_lost_slow_waves(past: Array, count: int, levels: Array) -> bool:
    """Whether a band below 13 Hz has fallen. Muscle only adds, so it cannot be the cause."""
    now = medians(past, ZERO, QUICK, ZERO, count)
    usual = levels[USUAL]
    return bool(min(now[0] - usual[0], now[1] - usual[1], now[2] - usual[2]) < -3)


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
        if departs and _unevenness(past, count, widths, departure, False) < even:
            return (UNSURE if count < STEADY else _noise_or_hum(past)), count
    if facts[POOL] > LONG and facts[POOL] % 4:  # the long looks change slowly, and cost the most
        return EEG, 0
    if pool >= QUICK and _unevenness(past, pool, widths, 0.0, False) < _EVEN:
        return (UNSURE if pool < LONG else _noise_or_hum(past)), pool
    longest = 2 * LONG
    if (
        facts[POOL] >= longest
        and _is_low_passed(past)
        and _unevenness(past, longest, widths, 0.0, True) < _EVEN
    ):
        return _noise_or_hum(past), longest
    return EEG, 0


@kernel
def _stays_noise(past: Array, facts: Indices, levels: Array, widths: Array) -> tuple[int, int]:
    """Decides whether a new or faulty channel is still noise. Only an uneven spectrum clears it."""
    pool, was = min(facts[POOL], LONG), facts[VERDICT]
    for count in (QUICK, 2 * QUICK, 4 * QUICK, pool):
        if QUICK <= count <= pool:
            departure = _departure(past, count, facts, levels)
            # One pop could make the shortest stretch of noise uneven.
            enough = count > QUICK or departure < (_FAR if was == UNSURE else _DEPARTS)
            # Pooled for long enough, slightly coloured noise is uneven too.
            alien = departure > _FAR / 2 and _has_lost_slow_waves(past, count, levels)
            uneven = _UNEVEN * (count / QUICK if alien else 1)
            if enough and _unevenness(past, count, widths, departure, was == NOISE) > uneven:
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
def _is_low_passed(past: Array) -> bool:
    return bool(past[0, HIGH] < past[0, BANDS - 2] - _LOW_PASS_DB)


@kernel
def _unevenness(past: Array, count: int, widths: Array, departure: float, doubted: bool) -> float:
    """How far the pooled spectrum is from that of white noise, as a log-likelihood ratio.

    Loud windows are left out. Waves of 1 Hz and a muscle's spikes count too, unless the channel is
    far from its usual self: a lead that has come off drifts and crackles. Of such a channel, or a
    `doubted` one, a weak top band proves nothing: an amplifier's low-pass makes that of noise too.
    """
    loud = 2 * medians(past, TOTAL, TOTAL + 1, ZERO, count)[0]
    kept, slow, spiky, shares = 0, 0.0, 0.0, np.zeros(BANDS)
    for k in range(count):
        if past[k, TOTAL] <= loud:
            kept, slow, spiky = kept + 1, slow + past[k, SLOW], spiky + past[k, SPIKY]
            for band in range(BANDS):
                shares[band] += past[k, SHARE + band]
    low_passed = shares[-1] < 0.8 * kept and _is_low_passed(past)
    bands = BANDS - 1 if low_passed and (doubted or departure > _FAR) else BANDS
    total = weight = mean = 0.0
    for band in range(bands):
        weight, mean = weight + widths[band], mean + widths[band] * shares[band]
    for band in range(bands):
        total -= widths[band] * math.log(shares[band] * weight / mean)
    slow *= kept * weight / mean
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
                _unevenness(past[partners[p]], QUICK, widths, 0.0, False) > _UNEVEN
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
    levels[USUAL_HUM, 0] += pace * (10 * math.log10(window[HUM] + 0.01) - levels[USUAL_HUM, 0])
    for band in range(HIGH + 1):
        if facts[LEARNED] == 1:
            levels[USUAL, band], levels[VARIANCE, band] = window[band], 9.0
        reach = 2 * math.sqrt(levels[VARIANCE, band] + 0.5)  # so that blinks do not widen it
        away = min(max(window[band] - levels[USUAL, band], -reach), reach)
        levels[USUAL, band] += pace * away
        levels[VARIANCE, band] += min(pace, 0.2) * (away**2 - levels[VARIANCE, band])
