"""Gives a computer strata of its own, in which it alone enrols."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from nfb_app.eeg.errors import InputError
from nfb_app.storage.database import get_state
from nfb_app.storage.participants.visit_index import WHERE
from nfb_app.storage.studies.allocation import find_stratum, folded
from nfb_app.storage.studies.rows import Site, StudyRows

RESTORED = "site restored: "  # in the state, with the study's name; no older file will do


def plan_site(rows: StudyRows, name: str, strata: Mapping[str, Sequence[str]]) -> Site:
    """The site of that name, or a new one that is not stored yet."""
    design, name = rows.design, name.strip()
    known = next((site for site in rows.sites if site.name.lower() == name.lower()), None)
    if known and not strata:
        return known
    if not re.fullmatch(r"[A-Za-z0-9]{1,16}", name):
        raise InputError(
            f"'{name}' cannot name a site, since its ids begin with it. Use up to 16 letters (A-Z) "
            "and digits."
        )
    if not design.strata or not strata:
        raise InputError(
            "A site needs strata of its own, as in site=Bern. The study file lists them under "
            "`randomisation`, and they cannot be added later."
        )
    given: dict[str, list[str]] = {}
    for typed, levels in strata.items():
        one = {n: all_ for n, all_ in design.strata.items() if folded(n) == folded(typed)}
        for level in levels:
            found = find_stratum(replace(design, strata=one or design.strata), {typed: level})
            [(stratum, spelled)] = found.items()
            given[stratum] = sorted({*given.get(stratum, ()), spelled})
    if known:
        if known.strata != given:
            raise InputError(f"The site {known.name} has {known.in_words}, which cannot change.")
        return known
    for other in rows.sites:
        if all(set(given[n]) & set(other.strata[n]) for n in given.keys() & other.strata.keys()):
            raise InputError(
                f"The site {other.name} has {other.in_words}, so both could enrol in one stratum. "
                "Give each site other levels of the same stratum."
            )
    if any(place.label.lower().startswith(f"{name.lower()}-") for place in rows.places()):
        raise InputError(f"Ids that begin with '{name}-' are in use here. Choose another name.")
    return Site(len(rows.sites) + 1, name, given, False)


def check_caught_up(rows: StudyRows) -> None:
    """Refuses to enrol or train at a site whose records may lack what it has done already."""
    if get_state(rows.db, RESTORED + rows.name):
        otherwise = f"If nothing was done since the restored file was made, say so {WHERE}."
        raise InputError(f"{behind_words(rows.name)} {otherwise}")


def behind_words(study: str) -> str:
    return (
        f"The records of this site of '{study}' were restored, so it could give a place or a visit "
        "a second time. Join a new file from the coordinator first."
    )


def add_site(rows: StudyRows, site: Site) -> None:
    row = (rows.name, site.number, site.name, json.dumps(site.strata))
    rows.db.execute("INSERT INTO sites VALUES (?, ?, ?, ?, 0)", row)
    rows.log("site", f"The site {site.name} was given {site.in_words}.")
