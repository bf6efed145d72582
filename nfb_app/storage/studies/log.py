"""A study's log as people may read it: what is sealed appears only after unblinding."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, replace

from nfb_app.storage.studies.rows import Place, StudyRows

MAJOR = "major deviation"  # keeps the participant out of the per-protocol analysis
NOT_ENROLLED = "not enrolled"  # somebody who was assessed for eligibility; it names nobody
DEVIATIONS = ("deviation", MAJOR, "washout waived")

_FALLBACKS = {
    "left": "The donor had left the study, so {donor} became the new donor.",
    "behind": "The donor had no usable session of this visit, so {donor} stood in for it.",
    "none free": "No donor was free, so {donor} stood in for this visit.",
}


@dataclass(frozen=True)
class LogEntry:
    time: str
    user: str  # the computer account
    # created, amended, enrolled, visit, skipped, withdrawn, erased, exported, passphrase, refused,
    # site, real, simulated, measured, adverse, unblinded and those of DEVIATIONS; once unblinded,
    # also drawn, donor and fallback
    kind: str
    participant: str | None
    visit: int | None
    text: str


def read_log(rows: StudyRows) -> Iterator[LogEntry]:
    places = {place.number: place for place in rows.places()}
    for row in rows.entries():
        place = places.get(row["member"])
        text = f"{row['text']} Reason: {row['reason']}" if row["reason"] else row["text"]
        who = place.label if place else None
        entry = LogEntry(row["time"], row["user"], row["kind"], who, row["visit"], text)
        yield entry
        sealed = row["kind"] == "visit" and row["sealed"]
        if sealed and place and place.unblinded and not rows.locked:
            yield from _unsealed(rows, row, entry, places)


def _unsealed(
    rows: StudyRows, row: sqlite3.Row, entry: LogEntry, places: dict[int, Place]
) -> Iterator[LogEntry]:
    sealed = rows.sealed_in(row)
    if sealed.get("drawn"):
        yield replace(entry, kind="drawn", text=f"Drawn: {sealed['drawn']}.")
    if sealed["donor"] is None:
        return
    donor, fallback = places[sealed["donor"]], sealed["fallback"]
    if not rows.unblinded:  # the donor's name, or the cause, would give away the donor's arm
        if fallback:
            yield replace(entry, kind="fallback", text="A fallback donor was used.")
        return
    name = f"pilot {donor.label}" if donor.pilot else donor.label
    if fallback:
        yield replace(entry, kind="fallback", text=_FALLBACKS[fallback].format(donor=name))
    else:
        yield replace(entry, kind="donor", text=f"Shown the feedback of {name}.")
