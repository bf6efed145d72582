"""Whether two recordings differ in more than their EEG, and which measures that moves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from nfb_app.analysis.presets import ENTROPIES
from nfb_app.analysis.results import FAST_BANDS, FREQUENCIES, Analysis, ChannelResult
from nfb_app.analysis.stats import independent_t, paired_t
from nfb_app.dsp.qeeg.equipment import even_change
from nfb_app.eeg.channels import is_same_place
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.sites import EARS
from nfb_app.eeg.stream import Array
from nfb_app.measures import burg, spectra

Cause = Literal["muscle", "mains", "size", "drift", "rate"]

# From these differences on, two recordings are unlike.
_FAST_DB, _HUM_DB, _SIZE_DB, _DRIFT_DB, _RATE_DB = 2.0, 6.0, 1.0, 6.0, 0.05
_DRIFT, _TOP_OF_DRIFT, _ABOVE_DRIFT = (0.1, 1.0), (0.5, 1.0), (2.0, 4.0)  # Hz
_FAST_FLOOR = 1e-3  # of all power; a band that holds less moves no measure
_HUM_FLOOR_UV = 5.0
_CONTACT_SHARE = 0.1  # of the time; an electrode with more lost in one recording sat differently
_EXPLAINS = 0.25  # of a change; a disturbance that can make more than this may have made it all
_DRIFT_EXPLAINS = 0.5  # since most of a drift is seen, while noise hides under the rhythms
_Amount = Callable[["Difference"], float]
_MAINS_BAND = next(n for n, (low, high) in enumerate(FAST_BANDS) if low < 50 and high > 60)
_SIZE_BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 26.0), FAST_BANDS[0])
# Noise can be seen only above the EEG's rhythms. Under them it may run on, from any of these Hz.
_NOISE_FROM = (0.0, 8.0, FAST_BANDS[0][0])


@dataclass(frozen=True)
class Difference:
    """One person's later recording minus the earlier, as means over the channels."""

    fast_db: Array  # in each of FAST_BANDS
    hum_db: float  # as recorded, before the notch
    bands_db: Array  # in each of _SIZE_BANDS, which a change of gain moves alike
    drift_db: float  # under 1 Hz, as far as the delta above it did not change too
    rate_db: float
    # How far these could move each spectral measure, in its reported unit, by several assumptions.
    shifts: Mapping[str, Array]
    drift_shifts: Mapping[str, Array]


@dataclass(frozen=True)
class Disturbance:
    """What differs besides the EEG. With no causes, the recordings are alike."""

    causes: Mapping[Cause, float] = field(default_factory=dict)  # dB
    shifts: Mapping[str, Array] = field(default_factory=dict)  # none if the filter removed it all
    always: tuple[str, ...] = ()  # the measures that it may move by any amount

    def reach(self, measure: str, change: float) -> float:
        """How much of this change the disturbance may have made."""
        if measure in self.always:
            return np.inf
        return float(np.max(np.sign(change) * self.shifts.get(measure, np.zeros(1)), initial=0))

    def moves(self, measure: str, change: float) -> bool:
        hidden = self.causes.keys() & {"muscle", "mains", "size"}
        return self.reach(measure, change) > (_EXPLAINS if hidden else _DRIFT_EXPLAINS) * abs(
            change
        )


def unlike_contact(before: Analysis, after: Analysis) -> list[str]:
    """The scalp channels that carried no EEG for much longer in one of the recordings."""
    return [
        name
        for name, one in before.channels.items()
        if (other := after.channels.get(name)) and (one.scalp or other.scalp)
        if abs(one.no_eeg - other.no_eeg) > _CONTACT_SHARE
    ]


def other_reference(before: Analysis, after: Analysis) -> bool:
    """Whether they are known to be against different references, which moves every measure."""
    one, other = before.reference, after.reference
    stated = before.reference_is_stated and after.reference_is_stated
    if is_same_place(one, other):
        return False
    if not (one and other):  # the EEG of a whole cap shows whether it is against its average
        return any(a.reference == AVERAGE and not a.reference_is_stated for a in (before, after))
    # It does not show which of two neighbouring sites it is against.
    return stated or bool({one, other} & {AVERAGE, LINKED_EARS, *EARS})


def difference(before: Analysis, after: Analysis, channels: Sequence[str]) -> Difference:
    each = [_of_channel(before.channels[name], after.channels[name]) for name in channels]
    return replace(_mean(each), rate_db=_decibels(after.rate, before.rate))


def of_person(found: Difference) -> Disturbance:
    return _judged(found, lambda _: False)


def of_group(people: Sequence[Difference]) -> Disturbance:
    """A group's tests find changes that are tiny but shared, so such a disturbance counts too."""
    return _judged(_mean(people), lambda of: paired_t(list(map(of, people))).p < 0.05)


def between_groups(first: Sequence[Difference], second: Sequence[Difference]) -> Disturbance:
    """How much more the first group's recordings changed than the second's."""
    found = _combined([_mean(first), _mean(second)], np.array([1.0, -1.0]))
    return _judged(
        found, lambda of: independent_t(list(map(of, first)), list(map(of, second))).p < 0.05
    )


def _judged(found: Difference, is_steady: Callable[[_Amount], bool]) -> Disturbance:
    causes: dict[Cause, float] = {}
    parts, always = [], set[str]()
    if abs(found.hum_db) >= _HUM_DB:
        causes["mains"] = found.hum_db
    band = int(np.abs(found.fast_db).argmax())
    fast, size = float(found.fast_db[band]), even_change(found.bands_db, _SIZE_DB)
    if abs(fast) >= _FAST_DB or is_steady(lambda one: float(one.fast_db.mean())):
        if size:
            causes["size"] = size
        if (not size or abs(fast - size) >= _FAST_DB) and not (
            band == _MAINS_BAND and "mains" in causes
        ):
            causes["muscle"] = fast - size
        parts.append({**found.shifts, "alpha_power": np.append(found.shifts["alpha_power"], size)})
        always |= {"beta", *ENTROPIES}
    if abs(found.drift_db) >= _DRIFT_DB or is_steady(lambda one: one.drift_db):
        causes["drift"] = found.drift_db
        parts.append(dict(found.drift_shifts))
        always |= {*ENTROPIES}
    if abs(found.rate_db) >= _RATE_DB:
        causes["rate"] = found.rate_db
        always |= {*ENTROPIES}
    names = found.shifts if parts else ()
    shifts = {name: np.concatenate([part[name] for part in parts]) for name in names}
    return Disturbance(causes, shifts, tuple(always))


def _mean(many: Sequence[Difference]) -> Difference:
    return _combined(many, np.full(len(many), 1 / len(many)))


def _combined(many: Sequence[Difference], weights: Array) -> Difference:
    def total(values: Sequence[Any]) -> Any:
        if isinstance(values[0], Mapping):
            return {name: total([one[name] for one in values]) for name in values[0]}
        return weights @ np.array(values)

    return Difference(*(total([getattr(one, f.name) for one in many]) for f in fields(Difference)))


def _of_channel(before: ChannelResult, after: ChannelResult) -> Difference:
    old, new = (np.nan_to_num(one.curves["spectrum"]) for one in (before, after))
    floor = _FAST_FLOOR * (_power(old, spectra.TOTAL) + _power(new, spectra.TOTAL)) / 2
    fast = [np.nan_to_num(one.fast_power) + floor for one in (before, after)]
    bands = [_decibels(_power(new, b) + floor, _power(old, b) + floor) for b in _SIZE_BANDS]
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
    hum = _decibels(_hum(after), _hum(before))
    drift, drift_shifts = _drift(old, new, floor)
    fast_db = 10 * np.log10(fast[1] / fast[0])
    return Difference(fast_db, hum, np.array(bands), drift, 0.0, shifts, drift_shifts)


def _drift(old: Array, new: Array, floor: float) -> tuple[float, dict[str, Array]]:
    """Sweat, a wandering electrode or another high-pass, in dB; and how far that moves measures."""
    slow, above = (
        _decibels(_power(new, band) + floor, _power(old, band) + floor)
        for band in (_DRIFT, _ABOVE_DRIFT)
    )
    drift = slow - float(np.clip(above, min(0.0, slow), max(0.0, slow)))
    sign, quiet, loud = (1.0, old, new) if drift > 0 else (-1.0, new, old)
    extra = loud * (1 - 10 ** (-abs(drift) / 10))
    # Above 1 Hz it may run on as 1/f², whose power in 0.5-1 Hz is its density at 1 Hz.
    tail = _power(extra, _TOP_OF_DRIFT) / np.maximum(FREQUENCIES, 1.0) ** 2
    plain = _measures(quiet)
    noisy = [_measures(quiet + np.where(_DRIFT[1] > FREQUENCIES, extra, t)) for t in (0.0, tail)]
    return drift, {n: sign * np.array([one[n] - plain[n] for one in noisy]) for n in plain}


def _hum(channel: ChannelResult) -> float:
    """Gives the hum's power, less the muscle under it: about a tenth of that in 30-90 Hz."""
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
