"""A map in words and as JSON. It describes, and neither diagnoses nor recommends."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from nfb_app.analysis.brain_map.comparing import changes, resized, unlike, z_changes
from nfb_app.analysis.brain_map.doubts import doubts
from nfb_app.analysis.brain_map.mapping import BrainMap
from nfb_app.analysis.norms.chance import BEYOND_TWO
from nfb_app.analysis.norms.describing import group_as_json
from nfb_app.dsp.qeeg.equipment import Unscored
from nfb_app.dsp.qeeg.names import MAIN_BANDS, SITES, ScoreKey
from nfb_app.eeg.errors import listed
from nfb_app.storage.sessions.catalog import started_at

MEASURES = {
    "absolute_power": "Absolute power",
    "relative_power": "Relative power",
    "ratio": "Power ratio",
    "alpha_peak": "Alpha peak",
    "mean_frequency": "Mean frequency",
    "spectrum": "Single frequencies",
    "asymmetry": "Asymmetry",
    "coherence": "Coherence",
}
NO_DIAGNOSIS = (
    "An unusual score is no diagnosis, and no reason by itself to train. Drowsiness, medicines, "
    "muscle tension and another amplifier all move scores."
)
_UNLIKE = {
    "fast": "The two recordings differ in muscle, noise or their low-pass filter, so no change is "
    "given from 12 Hz up, or in relative power.",
    "slow": "The two recordings differ in their high-pass filter or their drift, so no change is "
    "given in delta, or in relative power.",
}
_BACK = ("O1", "O2", "P3", "Pz", "P4", "P7", "P8")
_ENOUGH_SECONDS, _RELIABLE = 60, 0.9


def band_name(band: str) -> str:
    if band[0].isdigit():
        return f"{float(band):.3g} Hz"
    return "SMR" if band == "smr" else band.replace("_", " ").capitalize()


def band_title(made: BrainMap, band: str, scored: bool) -> str:
    edges = made.edges(band, scored)
    return band_name(band) + ("\n{:g}–{:g} Hz".format(*edges) if edges else "")


def recording_name(made: BrainMap) -> str:
    if (session := made.session) is None:
        return made.eeg.request.path.name
    return f"{session.header.participant or 'No participant'}, {started_at(session):%Y-%m-%d %H:%M}"


def beyond_two(made: BrainMap) -> int:
    return sum(abs(z) > 2 for z in made.z.values())


def posterior_peak(made: BrainMap) -> float | None:
    peaks = [
        made.measured.values.get(ScoreKey("alpha_peak", "alpha", site), np.nan) for site in _BACK
    ]
    return float(np.nanmedian(peaks)) if np.isfinite(peaks).any() else None


def quality(made: BrainMap) -> str:
    return (
        f"{made.seconds:.0f} s of {made.eeg.wanted.sum() / made.eeg.rate:.0f} s are clean. "
        f"Split-half reliability is {made.reliability:.2f}."
    )


def chance(made: BrainMap) -> str:
    text = (
        f"{beyond_two(made)} of {len(made.z)} scores lie beyond ±2. Chance alone would put about "
        f"{BEYOND_TWO * len(made.z):.0f} there."
    )
    if made.group and made.group.calibration:
        most = made.group.calibration.usual_most * len(made.z)
        return (
            f"{text} Scores move together, so one healthy person in ten has over {most:.0f}. "
            f"Something stood out in {made.group.calibration.standing_out:.0%} of the norms' own "
            "people."
        )
    return (
        f"{text} With these tables, healthy young adults from another lab had about twice that, "
        "and about one in five has a score that stands out."
    )


def what_stands_out(made: BrainMap, most: int = 6) -> list[str]:
    """A sentence for each measure, band and direction, the farthest from the norms first."""
    groups: dict[tuple[str, str, bool], list[ScoreKey]] = {}
    for key in sorted(made.standing_out, key=lambda key: -abs(made.z[key])):
        band = "" if key.measure == "spectrum" else key.band
        groups.setdefault((key.measure, band, made.z[key] > 0), []).append(key)
    lines = []
    for (measure, band, high), keys in groups.items():
        if measure == "spectrum":
            hertz = sorted({key.band for key in keys}, key=float)
            what = f"Power at {band_name(hertz[0])}"
            if len(hertz) > 1:
                span = f"from {float(hertz[0]):.3g} to {band_name(hertz[-1])}"
                what = f"Power at {len(hertz)} frequencies {span}"
        else:
            what = f"{MEASURES[measure]} ({band_name(band).lower().replace('smr', 'SMR')})"
        side = "high" if high else "low"
        if measure == "asymmetry":
            side = f"towards the {'left' if high else 'right'}"
        places = listed(list(dict.fromkeys(key.place for key in keys)))
        lines.append(f"{what} stands out {side} at {places} (z up to {made.z[keys[0]]:+.1f}).")
    more = [f"{len(lines) - most} more such groups stand out."] * (len(lines) > most)
    return lines[:most] + more or ["No score stands out after correction for their number."]


def findings(made: BrainMap, earlier: BrainMap | None = None) -> list[str]:
    lines = [*filter(None, [misfit(made)]), quality(made)]
    if set(_BACK) & set(made.eeg.sites):
        peak = posterior_peak(made)
        found = f"The alpha peak is at {peak:.1f} Hz" if peak else "There is no clear alpha peak"
        lines.append(f"{found} at the back of the head.")
    if made.z:
        lines += [chance(made), *what_stands_out(made), NO_DIAGNOSIS]
    elif not made.norms:
        lines.append("No norms were used, so these maps do not say what is usual.")
    return lines + (comparison(made, earlier) if earlier else [])


def comparison(later: BrainMap, earlier: BrainMap) -> list[str]:
    changed = changes(later, earlier)
    powers = [key for key in changed if key.measure == "absolute_power" and key.band in MAIN_BANDS]
    medians = {
        band: np.median([changed[key] for key in powers if key.band == band])
        for band in dict.fromkeys(key.band for key in powers)
    }
    noise = max(later.measured.halves_differ, earlier.measured.halves_differ)
    lines = [
        f"Since {recording_name(earlier)}, power at the median site changed by "
        f"{', '.join(f'{change:+z.0f}% in {band}' for band, change in medians.items())}. "
        f"The two halves of one recording already differ by about {noise:.0%}, and two days "
        "usually differ by more."
    ] * bool(medians)
    if sites := resized(later, earlier):
        where = (
            ""
            if set(sites) >= {*later.eeg.sites} & {*earlier.eeg.sites}
            else f" at {listed(sites)}"
        )
        lines.append(
            f"The signal{where} changed in size in every band alike, as with another gain or "
            "contact, so no change is given in its absolute power."
        )
    lines += [_UNLIKE[end] for end in unlike(later, earlier)]
    if powers:
        # A halving is as large a change as a doubling.
        most = max(powers, key=lambda key: abs(np.log1p(changed[key] / 100)))
        lines.append(
            f"The largest change at one site is {changed[most]:+z.0f}% in {most.band} at "
            f"{most.place}. It is the largest of {len(powers)}, so chance alone makes it larger "
            "than the median."
        )
    if later.z and earlier.z:
        lines.append(
            f"The earlier map had {beyond_two(earlier)} of {len(earlier.z)} scores beyond ±2. "
            "Extreme scores tend to be nearer to the mean the next time, with or without training."
        )
    return lines


def cautions(made: BrainMap, earlier: BrainMap | None = None) -> list[str]:
    found = _own_cautions(made)
    if earlier is not None:
        own = [text for text in (misfit(earlier), *_own_cautions(earlier)) if text not in found]
        found += [f"The earlier recording: {text}" for text in own if text]
        if earlier.eeg.rate != made.eeg.rate:
            found.append(
                f"The two recordings have different sampling rates ({earlier.eeg.rate:g} and "
                f"{made.eeg.rate:g} Hz). If the amplifier or its filters changed, that alone "
                "changes the map."
            )
    return found


def _own_cautions(made: BrainMap) -> list[str]:
    eeg, group = made.eeg, made.group
    found = list(eeg.recording.warnings)
    if not eeg.request.clean:
        found.append("The EEG was not cleaned, so its artifacts are in the scores.")
    if made.seconds < _ENOUGH_SECONDS:
        found.append(f"There are under {_ENOUGH_SECONDS} s of clean EEG, so scores scatter more.")
    if made.reliability < _RELIABLE:
        found.append(
            f"Split-half reliability is under {_RELIABLE}: the two halves of the recording differ, "
            "or its spectrum has few features. Look for drowsiness and artifacts."
        )
    found += [f"{site} is not used: it is {why}." for site, why in eeg.left_out.items()]
    if absent := [site for site in SITES if site not in (*eeg.sites, *eeg.left_out)]:
        found.append(
            f"{len(absent)} of the 19 standard sites were not recorded ({listed(absent)}), so the "
            "map says nothing about them."
        )
    if made.z and made.is_cuban and not any(key.measure == "spectrum" for key in made.z):
        found.append("The Cuban norms for absolute power and spectra need 15 of the 19 sites.")
    if made.z and group and made.age and not group.ages[0] <= made.age <= group.ages[1]:
        found.append("The person is a little outside the ages of the norms.")
    if made.z and group and group.people < 50:
        found.append(f"The norms are of only {group.people} people, so their limits are wide.")
    return found + doubts(made)


def misfit(made: BrainMap) -> str:
    """Why the norms were not used after all, or not for everything, or else ''."""
    if made.misfit is None or made.norms is None:
        return " ".join(_unscored(part, bool(made.z)) for part in made.unscored)
    return (
        f"The norms '{made.norms.name}' do not fit this recording: {made.misfit}. Its z-scores "
        "would describe the equipment and not the person, so there are none. Use norms that were "
        "built with this amplifier, its filters and its reference."
    )


def _unscored(part: Unscored, others: bool) -> str:
    what = "Absolute power gets" if part.cause == "size" else "Some bands, and their shares, get"
    return f"{what if others else 'This EEG gets'} no z-scores: {part}."


def _nested(values: Mapping[ScoreKey, float]) -> dict[str, dict[str, dict[str, float]]]:
    nested: dict[str, dict[str, dict[str, float]]] = {}
    for key, value in values.items():
        nested.setdefault(key.measure, {}).setdefault(key.band, {})[key.place] = value
    return nested


def as_json(made: BrainMap, earlier: BrainMap | None = None) -> dict[str, Any]:
    eeg, scored = made.eeg, bool(made.z)
    bands = dict.fromkeys(key.band for key in made.z or made.measured.values)
    norms = made.norms and made.group and {"name": made.norms.name, **group_as_json(made.group)}
    result: dict[str, Any] = {
        "file": str(eeg.request.path),
        "age": made.age,
        "eyes": eeg.request.eyes,
        "reference": made.reference,
        "simulated": eeg.recording.info.simulated,
        "norms": norms,
        "misfit": made.misfit and made.misfit._asdict(),
        "unscored": [part._asdict() for part in made.unscored],
        "sites": eeg.sites,
        "left_out": eeg.left_out,
        "clean_seconds": made.seconds,
        "rejected": list(map(asdict, eeg.rejected)),
        "reliability": made.reliability,
        "bands": {band: edges for band in bands if (edges := made.edges(band, scored))},
        "values": _nested(made.measured.values),
        "z": _nested(made.z),
        "scores": len(made.z),
        "beyond_2": beyond_two(made),
        "beyond_2_by_chance": BEYOND_TWO * len(made.z),
        "standing_out": [key._asdict() | {"z": made.z[key]} for key in sorted(made.standing_out)],
        "cautions": [
            *filter(None, [misfit(made)]),
            *cautions(made, earlier),
            *(_UNLIKE[end] for end in (unlike(made, earlier) if earlier else ())),
        ],
    }
    if earlier is not None:
        result["earlier"] = as_json(earlier)
        result["change"] = _nested(changes(made, earlier))
        result["z_change"] = _nested(z_changes(made, earlier))
    return result
