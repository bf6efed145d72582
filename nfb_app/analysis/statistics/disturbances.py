"""Whether muscle, mains or contact differ between two recordings, and which measures that moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from nfb_app.analysis.presets import ENTROPIES
from nfb_app.analysis.results import FAST_BANDS, FREQUENCIES, Analysis, ChannelResult
from nfb_app.analysis.stats import independent_t, paired_t
from nfb_app.eeg.stream import Array
from nfb_app.measures import burg, spectra

Cause = Literal["muscle", "mains", "size"]

_FAST_DB, _HUM_DB = 2.0, 6.0  # from these differences on, two recordings are unlike
_FAST_FLOOR = 1e-3  # of all power; a band that holds less moves no measure
_HUM_FLOOR_UV = 5.0
_CONTACT_SHARE = 0.1  # of the time; an electrode with more lost in one recording sat differently
_EXPLAINS = 0.25  # of a change; a disturbance that can make more than this may have made it all
_ALWAYS_MOVED = ("beta", *ENTROPIES)
_MAINS_BAND = next(n for n, (low, high) in enumerate(FAST_BANDS) if low < 50 and high > 60)
_SIZE_BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 26.0), FAST_BANDS[0])
# Noise can be seen only above the EEG's rhythms. Under them it may run on, from any of these Hz.
_NOISE_FROM = (0.0, 8.0, FAST_BANDS[0][0])


@dataclass(frozen=True)
class Difference:
    """One person's later recording minus the earlier, as means over the channels."""

    fast_db: Array  # in each of FAST_BANDS
    hum_db: float  # as recorded, before the notch
    size_db: float  # that every band shares, as after a change of gain or reference
    # How far these could move each spectral measure, in its reported unit, by several assumptions.
    shifts: Mapping[str, Array]


@dataclass(frozen=True)
class Disturbance:
    """What differs besides the EEG. With no causes, the recordings are alike."""

    causes: Mapping[Cause, float] = field(default_factory=dict)  # dB
    shifts: Mapping[str, Array] = field(default_factory=dict)  # none if the filter removed it all

    def reach(self, measure: str, change: float) -> float:
        """How much of this change the disturbance may have made."""
        if self.shifts and measure in _ALWAYS_MOVED:
            return np.inf
        return float(np.max(np.sign(change) * self.shifts.get(measure, np.zeros(1)), initial=0))

    def moves(self, measure: str, change: float) -> bool:
        return self.reach(measure, change) > _EXPLAINS * abs(change)


def unlike_contact(before: Analysis, after: Analysis) -> list[str]:
    """The scalp channels that carried no EEG for much longer in one of the recordings."""
    return [
        name
        for name, one in before.channels.items()
        if (other := after.channels.get(name)) and (one.scalp or other.scalp)
        if abs(one.no_eeg - other.no_eeg) > _CONTACT_SHARE
    ]


def difference(before: Analysis, after: Analysis, channels: Sequence[str]) -> Difference:
    each = [_of_channel(before.channels[name], after.channels[name]) for name in channels]
    return _mean(each)


def of_person(found: Difference) -> Disturbance:
    return _judged(found, steady=False)


def of_group(people: Sequence[Difference]) -> Disturbance:
    """A group's tests find changes that are tiny but shared, so such a disturbance counts too."""
    steady = paired_t([one.fast_db.mean() for one in people]).p < 0.05
    return _judged(_mean(people), steady)


def between_groups(first: Sequence[Difference], second: Sequence[Difference]) -> Disturbance:
    """How much more the first group's recordings changed than the second's."""
    a, b = _mean(first), _mean(second)
    shifts = {name: a.shifts[name] - b.shifts[name] for name in a.shifts}
    found = Difference(a.fast_db - b.fast_db, a.hum_db - b.hum_db, a.size_db - b.size_db, shifts)
    ours, theirs = ([one.fast_db.mean() for one in people] for people in (first, second))
    return _judged(found, steady=independent_t(ours, theirs).p < 0.05)


def _judged(found: Difference, steady: bool) -> Disturbance:
    causes: dict[Cause, float] = {}
    if abs(found.hum_db) >= _HUM_DB:
        causes["mains"] = found.hum_db
    band = int(np.abs(found.fast_db).argmax())
    fast = float(found.fast_db[band])
    if abs(fast) < _FAST_DB and not steady:
        return Disturbance(causes)
    if abs(fast - found.size_db) < abs(fast) / 3:
        causes["size"] = found.size_db
    elif band != _MAINS_BAND or "mains" not in causes:
        causes["muscle"] = fast
    return Disturbance(causes, found.shifts)


def _mean(many: Sequence[Difference]) -> Difference:
    return Difference(
        np.mean([one.fast_db for one in many], axis=0),
        float(np.mean([one.hum_db for one in many])),
        float(np.mean([one.size_db for one in many])),
        {name: np.mean([one.shifts[name] for one in many], axis=0) for name in many[0].shifts},
    )


def _of_channel(before: ChannelResult, after: ChannelResult) -> Difference:
    old, new = (np.nan_to_num(one.curves["spectrum"]) for one in (before, after))
    floor = _FAST_FLOOR * (_power(old, spectra.TOTAL) + _power(new, spectra.TOTAL)) / 2
    fast = [np.nan_to_num(one.fast_power) + floor for one in (before, after)]
    bands = [_decibels(_power(new, b) + floor, _power(old, b) + floor) for b in _SIZE_BANDS]
    size = float(min(bands, key=abs)) if min(bands) > 0 or max(bands) < 0 else 0.0
    # What the louder recording has more of is added to the quieter one, and that is measured.
    sign = 1.0 if _power(new - old, (FAST_BANDS[0][0], spectra.TOTAL[1])) > 0 else -1.0
    quiet, extra = (old if sign > 0 else new), sign * (new - old)
    even = max(0.0, _power(extra, FAST_BANDS[0]) / np.ptp(FAST_BANDS[0]))
    seen, plain = FAST_BANDS[0][0] <= FREQUENCIES, _measures(quiet)
    noisy = [
        _measures(quiet + np.where(seen, extra, even * (start <= FREQUENCIES)))
        for start in _NOISE_FROM
    ]
    shifts = {name: sign * np.array([one[name] - plain[name] for one in noisy]) for name in plain}
    shifts["alpha_power"] = np.append(shifts["alpha_power"], size)
    hum = _decibels(_hum(after), _hum(before))
    return Difference(10 * np.log10(fast[1] / fast[0]), hum, size, shifts)


def _hum(channel: ChannelResult) -> float:
    """Its power, without the muscle that lies under it: about a tenth of that in 30-90 Hz."""
    return max(0.0, channel.hum_uv**2 - channel.muscle_uv**2 / 10) + _HUM_FLOOR_UV**2


def _measures(density: Array) -> dict[str, float]:
    def ratio(band: spectra.Band, other: spectra.Band) -> float:
        return _power(density, band) / max(_power(density, other), 1e-30)

    bands = spectra.BANDS
    return {name: 100 * ratio(band, spectra.TOTAL) for name, band in bands.items()} | {
        "alpha_power": _decibels(max(_power(density, bands["alpha"]), 1e-30), 1.0),
        "delta_alpha_ratio": ratio(bands["delta"], bands["alpha"]),
        "smr_theta_ratio": ratio(burg.SMR, burg.THETA),
    }


def _power(density: Array, band: spectra.Band) -> float:
    return spectra.Spectrum(FREQUENCIES, density).power(band)


def _decibels(power: float, reference: float) -> float:
    return float(10 * np.log10(power / reference))
