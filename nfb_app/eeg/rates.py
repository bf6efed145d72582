"""Tells whether samples come at the rate that their source declares.

Samples run late for three reasons. Jitter and bursts pass, so only the least delayed samples are
looked at. A lost packet is one lasting step. A wrong rate is an even drift.
"""

from dataclasses import dataclass

import numpy as np

from nfb_app.eeg.stream import Array

USUAL_RATES = (
    100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048,
)  # fmt: skip
# An amplifier's clock may be off by half a percent, and 250 is 2.3% below 256.
TOLERANCE = 0.015
_SAME = 0.005
FAR = 0.1
_STRETCHES = 8
_STRAIGHT = 12  # the drift must be this many times the scatter about its line
_SMALLEST_STEP = 1.5  # samples; a sender that pushes whatever is due is uneven by one


@dataclass(frozen=True)
class MeasuredRate:
    """What the timing of some seconds of samples shows. All rates are in Hz."""

    declared: float
    rate: float  # at which they are taken: the declared one, unless that is shown to be wrong
    arriving: float  # which is less where packets are lost
    doubtful: bool = False  # the timing does not fit, but is too short or uneven for a verdict

    @property
    def wrong(self) -> bool:
        return self.rate != self.declared

    @property
    def settled(self) -> bool:
        """Whether the rate is proven wrong, or is right with nothing that needs explaining."""
        return self.wrong or abs(self.arriving / self.declared - 1) <= TOLERANCE


def usual_rate(measured: float) -> float | None:
    """The rate that amplifiers offer, if the measured one is as good as equal to it."""
    nearest = min(USUAL_RATES, key=lambda rate: abs(rate - measured))
    return float(nearest) if abs(nearest / measured - 1) < _SAME else None


def judge_rate(
    declared: float, counts: Array, lost: Array, arrived: Array, taken: Array
) -> MeasuredRate | None:
    """Measures the rate from packets of samples; None if they are too few.

    For each packet, `counts` and `lost` are the samples that have come and that are known to be
    lost so far, and `arrived` and `taken` are the times of its last sample in seconds. Arrivals
    give the rate, since stamps may be computed from the declared one. `taken` has less jitter,
    and shows small losses.
    """
    if len(counts) < _STRETCHES or not arrived[-1] > arrived[0]:
        return None
    arriving, even = _fit(counts, arrived, declared)
    # Where packets are long, a rate far below the declared one passes for a loss after each.
    slow = usual_rate(arriving) if lost[-1] > lost[0] and even else None
    if slow and slow < (1 - FAR) * declared and not _loses(counts, taken, declared, arriving):
        return MeasuredRate(declared, slow, arriving)
    sent = counts + lost
    rate, even = _fit(sent, arrived, declared)
    if abs(rate / declared - 1) <= TOLERANCE or _loses(sent, taken, declared, rate):
        return MeasuredRate(declared, declared, arriving)
    if not even:
        return MeasuredRate(declared, declared, arriving, doubtful=True)
    above = next((usual for usual in USUAL_RATES if usual > rate), rate)
    rate = usual_rate(rate) or (above if _loses(sent, taken, above, rate) else rate)
    return MeasuredRate(declared, float(f"{rate:.4g}"), arriving)


def _fit(counts: Array, times: Array, declared: float) -> tuple[float, bool]:
    """The rate of the least delayed packets, and whether they drift evenly from the declared."""
    stretches = np.array_split(np.arange(len(counts)), _STRETCHES)
    first, second = np.triu_indices(_STRETCHES, 1)
    period = (times[-1] - times[0]) / (counts[-1] - counts[0])
    for _ in range(3):
        late = times - counts * period
        best = [stretch[np.argmin(late[stretch])] for stretch in stretches]
        n, t = counts[best], times[best]
        period = max(1e-9, float(np.median((t[second] - t[first]) / (n[second] - n[first]))))
    late = t - n * period
    scatter = np.sort(np.abs(late - np.median(late)))[-2]  # one stretch may hold a stall
    drift = abs(period - 1 / declared) * (n[-1] - n[0])
    return 1 / period, bool(drift > _STRAIGHT * scatter)


def _loses(counts: Array, times: Array, rate: float, measured: float) -> bool:
    """Whether lasting steps, as lost packets leave them, are why less than `rate` is measured."""
    if measured >= rate:
        return False
    late, sizes = times - counts / rate, np.diff(counts)
    drift = sizes * max(0.0, float(np.median(np.diff(late) / sizes)))
    floor = np.minimum.accumulate(late[::-1])[::-1]
    smallest = _SMALLEST_STEP / rate
    if usual_rate(measured):  # loss seldom ends at such a rate, so it must stand clear of jitter
        smallest = max(smallest, float(np.percentile(late - floor, 75)))
    steps = floor[1:] - late[:-1] - drift > smallest
    shortfall = (counts[-1] - counts[0]) * (1 / measured - 1 / rate)
    # Jitter hides some of the steps.
    return bool((np.diff(floor) - drift)[steps].sum() > shortfall / 3)
