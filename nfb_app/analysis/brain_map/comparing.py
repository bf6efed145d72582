"""Two maps of one person, made alike so that they can be compared."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from nfb_app.analysis.brain_map.mapping import BrainMap, make_map, session_at
from nfb_app.analysis.norms.resting_eeg import RestingEeg, RestRequest, read_rest
from nfb_app.dsp.qeeg.equipment import even_change, filter_differences, filters_of, other_highpass
from nfb_app.dsp.qeeg.names import BANDS, MAIN_BANDS, ScoreKey
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE
from nfb_app.storage.sessions.catalog import started_at

AS_PERCENT = ("absolute_power", "ratio", "spectrum")
End = Literal["slow", "fast"]
_MOVED = {"slow": {"delta"}, "fast": {"smr", "beta", "high_beta"}}
_DAYS_DB = 3.0  # by which one amplifier's marks differ between recordings
_LITTLE_MUSCLE_UV = 3.0
_HEAD_DB, _SITE_DB = 1.5, 3.5  # in every band, from which the size of the signal has changed


def read_earlier(later: RestRequest, path: Path, reference: str = "") -> RestingEeg:
    """The whole of an earlier recording, read in the same way as the later one.

    The reference that was given for the later one serves too, if nothing else is known.
    """
    own = replace(later, reference=reference, usual_reference=later.reference)
    try:
        return read_rest(replace(own, path=path, start=0.0, stop=None))
    except InputError as error:
        raise InputError(f"The earlier recording cannot be compared. {error}") from None


def _years_between(later: BrainMap, before: RestingEeg) -> float:
    """Zero unless both are sessions, whose dates are sure. Refuses a pair that shows no change."""
    if np.array_equal(later.eeg.samples, before.samples):
        raise InputError("The two recordings hold the same EEG. Choose an earlier one.")
    if later.eeg.recording.info.simulated != before.recording.info.simulated:
        raise InputError("One of the two recordings is simulated. Choose two of one person.")
    if later.session is None or (session := session_at(before.request.path)) is None:
        return 0.0
    gap = started_at(later.session) - started_at(session)
    if gap.total_seconds() < 0:
        raise InputError(
            "The recording given as the earlier one is the later of the two, "
            "so every change would have the wrong sign. Swap the two."
        )
    return gap.days / 365.25


def map_both(later: BrainMap, before: RestingEeg, age: float | None) -> tuple[BrainMap, BrainMap]:
    """The later and the earlier map, against the same norms and reference."""
    years = _years_between(later, before)
    age = age or (later.age and later.age - years)
    try:
        earlier = make_map(before, later.norms, age)
        if earlier.reference != later.reference:
            earlier = make_map(before, later.norms, age, AVERAGE)
            later = make_map(later.eeg, later.norms, later.age, AVERAGE)
        if earlier.reference != later.reference:
            raise InputError("It has another reference than the later one. Map each by itself.")
    except InputError as error:
        raise InputError(f"The earlier recording cannot be compared. {error}") from None
    people = {m.session.header.participant for m in (later, earlier) if m.session} - {None}
    if len(people) > 1:
        raise InputError(
            f"These recordings are of {' and '.join(sorted(map(str, people)))}. "
            "Choose two of one person."
        )
    if not set(earlier.eeg.sites) & set(later.eeg.sites):
        raise InputError("The two recordings have no site in common. Map each by itself.")
    return later, earlier


def unlike(later: BrainMap, earlier: BrainMap) -> list[End]:
    """The ends of the spectrum at which the recordings differ for other reasons than the brain."""
    usual = {name: (dB - _DAYS_DB, dB + _DAYS_DB) for name, dB in earlier.measured.edges.items()}
    filters = {other.cause for other in filter_differences(later.measured.edges, usual)}
    one, other = (filters_of(m.eeg.recording.info, m.measured.edges, {}) for m in (later, earlier))
    for ours, theirs in zip(one, other, strict=True):
        keys = (ScoreKey("absolute_power", band, "") for band in BANDS)
        if ours != theirs and any(ours.covers(key) or theirs.covers(key) for key in keys):
            filters.add(ours.cause)
    less, more = sorted(made.eeg.muscle_uv for made in (later, earlier))
    differs: dict[End, bool] = {
        "slow": "high-pass" in filters
        or other_highpass(later.measured.edges, earlier.measured.edges),
        "fast": "low-pass" in filters or more > max(2 * less, _LITTLE_MUSCLE_UV),
    }
    return [end for end in differs if differs[end]]


def resized(later: BrainMap, earlier: BrainMap) -> list[str]:
    """The sites whose power changed alike in every band: all, if it did at the median site."""
    now, before = later.measured.values, earlier.measured.values
    sites = [
        s for s in later.eeg.sites if ScoreKey("absolute_power", "alpha", s) in now.keys() & before
    ]
    keys = [[ScoreKey("absolute_power", band, site) for band in MAIN_BANDS] for site in sites]
    decibels = 10 * np.log10([[now[key] / before[key] for key in row] for row in keys])
    if len(sites) > 2 and even_change(np.median(decibels, axis=0), _HEAD_DB):
        return list(later.eeg.sites)
    return [site for site, row in zip(sites, decibels, strict=True) if even_change(row, _SITE_DB)]


def _comparable(later: BrainMap, earlier: BrainMap) -> Callable[[ScoreKey], bool]:
    ends, sites = unlike(later, earlier), set(resized(later, earlier))

    def is_spared(key: ScoreKey) -> bool:
        sized = key.measure in ("absolute_power", "spectrum", "asymmetry")
        if sized and sum(site in sites for site in key.sites) == 1:  # a pair's sizes may cancel
            return False
        if key.measure == "spectrum":
            moved = {"slow": float(key.band) < 4, "fast": float(key.band) >= 12}
        else:
            whole = key.measure == "relative_power" or key.band == "total"
            bands = set(key.band.split("/"))
            moved = {end: whole or bool(bands & names) for end, names in _MOVED.items()}
        return not any(moved[end] for end in ends)

    return is_spared


def changes(later: BrainMap, earlier: BrainMap) -> dict[ScoreKey, float]:
    """Powers and ratios change in percent, and the other measures by their difference."""
    before, comparable, found = earlier.measured.values, _comparable(later, earlier), {}
    for key, now in later.measured.values.items():
        if math.isfinite(now + before.get(key, math.nan)) and comparable(key):
            percent = key.measure in AS_PERCENT
            found[key] = 100 * (now / before[key] - 1) if percent else now - before[key]
    return found


def z_changes(later: BrainMap, earlier: BrainMap) -> dict[ScoreKey, float]:
    both = filter(_comparable(later, earlier), (key for key in later.z if key in earlier.z))
    return {key: later.z[key] - earlier.z[key] for key in both}
