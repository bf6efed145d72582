"""Two maps of one person, made alike so that they can be compared."""

import math

from nfb_app.analysis.brain_map.mapping import BrainMap, known_age, make_map
from nfb_app.analysis.norms.resting_eeg import RestingEeg
from nfb_app.dsp.qeeg.names import Key
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE

AS_PERCENT = ("absolute_power", "ratio", "spectrum")


def map_both(later: BrainMap, before: RestingEeg, age: float | None) -> tuple[BrainMap, BrainMap]:
    """The later and the earlier map, against the same norms and reference."""
    age = age or known_age(before.request.path) or later.age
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


def changes(later: BrainMap, earlier: BrainMap) -> dict[Key, float]:
    """Powers and ratios change in percent, and the other measures by their difference."""
    before, found = earlier.measured.values, {}
    for key, now in later.measured.values.items():
        if math.isfinite(now + before.get(key, math.nan)):
            percent = key.measure in AS_PERCENT
            found[key] = 100 * (now / before[key] - 1) if percent else now - before[key]
    return found


def z_changes(later: BrainMap, earlier: BrainMap) -> dict[Key, float]:
    return {key: z - earlier.z[key] for key, z in later.z.items() if key in earlier.z}
