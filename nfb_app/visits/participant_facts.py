"""What is known before a visit is set up: who is due for what, and what was left unfinished."""

from dataclasses import dataclass

from nfb_app.eeg.registry import is_simulated
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage import preferences
from nfb_app.storage.participants.course import next_number
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.shams import last_training_was_sham, trains
from nfb_app.storage.sessions.catalog import interrupted_sessions
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.study import Study, study_of
from nfb_app.visits.last_set_up import SetUp, last_set_up

_DECLINED = "not resumed"


@dataclass(frozen=True)
class ParticipantFacts:
    """Each pair holds the fact for their real visits, then that for their simulated ones."""

    numbers: tuple[int, ...]  # of the next visit
    after_sham: tuple[bool, ...]  # whether the last training was a sham
    set_up: SetUp | None
    study: Study | None
    due: PlannedVisit | None
    decides_study: bool  # it would be the study's first visit, and so make it real or a rehearsal
    warning: str

    def leaves_sham(self, protocol: Protocol, source: str) -> bool:
        """Tells whether this protocol, with no donor, would be real feedback after a sham."""
        return not self.study and trains(protocol) and self.after_sham[is_simulated(source)]


def look_up(records: Records, participant: str, source: str) -> ParticipantFacts:
    """Reads the facts from their sessions, so call it off a GUI thread."""
    study, kinds = study_of(records, participant), (False, True)
    due = study.upcoming(participant) if study else None
    set_up = last_set_up(records, participant, is_simulated(source))
    warnings = [set_up.warning if set_up else "", *stranded_warnings(records, participant)]
    again = (one for one in (study.due() if study else ()) if one.state == "repeat")
    warnings += [one.warning for one in again if one.participant.lower() == participant.lower()]
    return ParticipantFacts(
        tuple(due.number if due else next_number(records, participant, kind) for kind in kinds),
        tuple(last_training_was_sham(records, participant, kind) for kind in kinds),
        set_up,
        study,
        due,
        study is not None and study.rehearsal is None,
        " ".join(warnings).strip(),
    )


def stranded_warnings(records: Records, participant: str) -> list[str]:
    """Names each of their visits that was rescued to another disk, and is not in the records."""
    return [
        f"A visit of theirs still waits in {session.path}, so this visit's number, site and bands "
        "may be out of date. Mend the disk, and start the console again or run `nfb recover`."
        for session in stranded(records.root, participant)
    ]


def visit_to_resume(records: Records) -> Session | None:
    """Finds the latest interrupted visit that the operator has not declined to resume."""
    declined = preferences.recall(_DECLINED, [])
    latest_first = reversed(interrupted_sessions(records.root))
    wanted = (s for s in latest_first if s.header.id not in declined and not s.header.derived_from)
    return next(wanted, None)


def decline_resuming(session: Session) -> None:
    preferences.remember(_DECLINED, [*preferences.recall(_DECLINED, []), session.header.id])
