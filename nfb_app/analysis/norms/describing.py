"""What norms say of themselves, in words and as JSON."""

from typing import Any

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.schema.norms.library import load_norms, norm_names
from nfb_app.schema.norms.model import Group, Norms

_AGE_TERMS = ("one mean for all ages", "a line over log age", "a curve over log age")


def installed_norms() -> tuple[list[Norms], list[str]]:
    """Gives the norms that can be read, and a sentence for each file that cannot."""
    found, problems = [], []
    for name in norm_names():
        try:
            found.append(load_norms(name))
        except InputError as error:
            problems.append(str(error))
    return found, problems


def who(group: Group) -> str:
    return (
        f"{group.people} people aged {group.ages[0]:g} to {group.ages[1]:g}, eyes {group.eyes}, "
        f"{group.reference}, {len(group.sites)} sites"
    )


def age_term(group: Group) -> str:
    return _AGE_TERMS[min(2, len(group.static.inverse) - 1) if group.static else 2]


def calibration(group: Group) -> str:
    if (found := group.calibration) is None:
        return (
            "These tables fit other labs' EEG only roughly. In 24 healthy young adults with closed "
            "eyes, about 10% of the scores lay beyond ±1.96, where 5% should. Other ages and open "
            "eyes are unchecked."
        )
    return (
        f"With each person left out in turn, {found.static:.1%} of static and {found.live:.1%} of "
        f"live z-scores lay beyond ±1.96, where 5% should. One person in ten had over "
        f"{found.usual_most:.0%} of their scores there, and {found.standing_out:.0%} of the people "
        "had a score that stood out after correction."
    )


def describe(norms: Norms) -> str:
    origin = "the Cuban qEEGt tables" if norms.origin == "cuban" else "built from recordings"
    use = "maps and live z-scores" if norms.has_live else "maps only"
    lines = [f"{norms.name}: {origin}, {norms.made}; for {use}", f"  Cleaning: {norms.cleaning}"]
    for group in norms.groups:
        measures = ", ".join(group.measures).replace("_", " ").capitalize()
        lines += [f"  {who(group)}; {age_term(group)}", f"    {measures}"]
        lines += [f"    {calibration(group)}"] if group.calibration else []
    if norms.origin == "cuban":
        lines.append(f"  {calibration(norms.groups[0])}")
    return "\n".join(lines)


def group_as_json(group: Group) -> dict[str, Any]:
    names = ("eyes", "reference", "people", "ages", "sites", "measures", "seconds", "calibration")
    facts = {name: msgspec.to_builtins(getattr(group, name)) for name in names}
    return facts | {"age_term": age_term(group)}


def as_json(norms: Norms) -> dict[str, Any]:
    facts = {
        name: getattr(norms, name) for name in ("name", "format", "origin", "made", "cleaning")
    }
    return facts | {"live": norms.has_live, "groups": list(map(group_as_json, norms.groups))}
