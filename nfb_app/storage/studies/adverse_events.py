"""Adverse events, as asked after each visit of a study. "None" is an answer too."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.storage.database import now
from nfb_app.storage.participants.register import tidy
from nfb_app.storage.studies.answers import reached_visit
from nfb_app.storage.studies.study import Study

QUESTION = "During this visit or since the last, have you felt unwell or had any new complaint?"
SEVERITIES = ("mild", "moderate", "severe")
_LONGEST = 500


@dataclass(frozen=True)
class AdverseEvent:
    what: str
    severity: str = "mild"  # one of SEVERITIES
    serious: bool = False  # it threatened life, needed a hospital or did lasting harm
    related: bool = False  # the training may have caused it

    @property
    def in_words(self) -> str:
        flags = [self.severity, *["serious"] * self.serious, *["possibly related"] * self.related]
        return f"{self.what} ({', '.join(flags)})"


def save_events(study: Study, participant: str, visit: int, events: Sequence[AdverseEvent]) -> None:
    """Stores all of a visit's adverse events in place of those stored, and logs each change."""
    reached_visit(study, participant, visit)
    new = [_checked(event) for event in events]
    old = list_events(study).get((study.member(participant).id, visit), [])
    with study.rows(write=True) as rows:
        place = rows.place(participant)
        row = (place.participant, study.name, visit, json.dumps([asdict(e) for e in new]), now())
        rows.db.execute("INSERT OR REPLACE INTO adverse_events VALUES (?, ?, ?, ?, ?)", row)
        for verb, these, others in (("taken back", old, new), ("reported", new, old)):
            for event in (event for event in these if event not in others):
                kind = "A serious adverse event" if event.serious else "An adverse event"
                rows.log("adverse", f"{kind} was {verb} at visit {visit}.", place, visit=visit)


def list_events(study: Study) -> dict[tuple[str, int], list[AdverseEvent]]:
    """Lists adverse events by participant and visit. A visit where nobody asked is left out."""
    query = "SELECT participant, visit, events FROM adverse_events WHERE study = ? ORDER BY 1, 2"
    with study.rows() as rows:
        found = rows.db.execute(query, (study.name,)).fetchall()
    return {
        (who, visit): [AdverseEvent(**event) for event in json.loads(events)]
        for who, visit, events in found
    }


def _checked(event: AdverseEvent) -> AdverseEvent:
    what, severity = tidy(event.what), event.severity.strip().lower()
    if not 0 < len(what) <= _LONGEST:
        raise InputError(f"Say what the adverse event was, in up to {_LONGEST} characters.")
    if severity not in SEVERITIES:
        raise InputError(f"'{event.severity}' is not a severity.{suggest(severity, SEVERITIES)}")
    return replace(event, what=what, severity=severity)
