"""Gives a participant the next place in the allocation list of their stratum."""

import secrets
from collections.abc import Mapping

from nfb_app.eeg.errors import InputError
from nfb_app.storage import history
from nfb_app.storage.database import SITE_RANGE, now
from nfb_app.storage.participants.register import stored_id
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.studies import allocation
from nfb_app.storage.studies.attendance import Attendance
from nfb_app.storage.studies.rows import Place, StudyRows
from nfb_app.storage.studies.sites import check_caught_up


def take_place(rows: StudyRows, participant: str, strata: Mapping[str, str], pilot: bool) -> Place:
    participant = stored_id(rows.db, participant, add=True)
    design, places = rows.design, rows.places()
    _check_enrolment(rows, places, participant, pilot)
    _check_id(rows, participant)
    check_caught_up(rows)
    if pilot:  # they serve the arms that give donors in turn
        served = [place.arm for place in places if place.pilot and not place.withdrawn]
        arm, stratum, position = min(design.donor_arms, key=served.count), "{}", None
    else:
        stratum = allocation.stratum_key(_own_stratum(rows, strata))
        position = sum(not p.pilot and p.stratum == stratum for p in places)
        arm = allocation.arm_at(rows.secret, design, stratum, position)
    number = _free_number(rows, places, [stratum, position] if not pilot else None)
    place = Place(number, participant, stratum, position, now(), None, rows.unblinded, arm, None)
    rows.db.execute(
        "INSERT INTO members VALUES (?, ?, ?, ?, ?, x'', ?, NULL, NULL)",
        (rows.name, number, participant, stratum, position, place.enrolled),
    )
    rows.set_arm(place, arm, None)
    rows.log("enrolled", "Enrolled as a pilot." if pilot else "Randomised.", place)
    return place


def _free_number(rows: StudyRows, places: list[Place], allocation: object) -> int:
    """Chooses a new place's number. Where there are sites, it follows from the allocation.

    A computer that was restored from an older backup then uses a number again only if it also
    gives that allocation again, and can otherwise still be joined with the others.
    """
    if not rows.sites:
        return rows.next_number("members", "number")
    first = (rows.site.number if rows.site else 0) * SITE_RANGE
    label = history.digest(allocation) if allocation else secrets.token_hex()  # a pilot has none
    offset, taken = int(label, 16), {place.number for place in places}
    while (number := first + 1 + offset % (SITE_RANGE - 1)) in taken:
        offset += 1
    return number


def _own_stratum(rows: StudyRows, given: Mapping[str, str]) -> dict[str, str]:
    """Checks that a stratum is this computer's. Each list has one drawer, so none asks another."""
    here = rows.site
    named = {allocation.folded(name) for name, level in given.items() if level}
    known = {
        name: levels[0]
        for name, levels in (here.strata if here else {}).items()
        if len(levels) == 1 and allocation.folded(name) not in named
    }
    strata = allocation.find_stratum(rows.design, {**given, **known})
    owner = next((site for site in rows.sites if site.holds(strata)), None)
    if here and owner != here:
        raise InputError(
            f"The site {here.name} enrols only with {here.in_words}. Check the strata."
        )
    if owner and not here:
        raise InputError(f"Only the site {owner.name} enrols with {owner.in_words}. Do it there.")
    return strata


def _check_id(rows: StudyRows, participant: str) -> None:
    """Checks that an id is this site's, so that two sites never give one id to two people."""
    owner = next(
        (site for site in rows.sites if participant.lower().startswith(f"{site.name.lower()}-")),
        None,
    )
    if rows.site and owner != rows.site:
        name = rows.site.name
        remedy = f"Use {name}-{participant}."
        if "-" in participant:  # it may be another site's id
            remedy = "If it should be another site, join that site's file before you enrol anybody."
        raise InputError(f"This computer is the site {name}, so ids begin with '{name}-'. {remedy}")
    if owner and participant.lower().startswith(f"{owner.name.lower()}-" * 2):
        # The console fills in the site's name, and an enrolment cannot be undone.
        once = participant[len(owner.name) + 1 :]
        raise InputError(f"{participant} has the site's name twice. Use {once}.")
    if owner and not rows.site:
        raise InputError(f"Ids that begin with '{owner.name}-' are that site's. Use another.")


def _check_enrolment(rows: StudyRows, places: list[Place], participant: str, pilot: bool) -> None:
    design, name = rows.design, rows.name
    if any(place.participant == participant for place in places):
        raise InputError(f"{participant} is already enrolled in '{name}'; nobody is drawn twice.")
    if list_sessions(rows.root, participant, name):
        raise InputError(f"{participant} already has sessions of '{name}'. Use another id.")
    if pilot and not design.shams:
        raise InputError(f"'{name}' has no sham arm, so it needs no pilots.")
    if rows.unblinded and not pilot:
        raise InputError(f"'{name}' is unblinded, so nobody more can be randomised.")
    if not pilot and sum(not place.pilot for place in places) >= (design.participants or 1e9):
        raise InputError(
            f"'{name}' has its {design.participants} participants. An amendment can raise that."
        )
    query = "SELECT study FROM members WHERE participant = ?"
    for (other,) in rows.db.execute(query, (participant,)).fetchall():
        theirs = StudyRows(rows.root, rows.db, other)
        if Attendance(theirs, participant).upcoming(theirs.place(participant)):
            raise InputError(f"{participant} must first finish, or withdraw from, '{other}'.")
