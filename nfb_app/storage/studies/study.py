"""Studies: enrolment, visits, amendments and unblinding, with nothing that tells the arms apart."""

import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.schema.study.design import Design, load_study
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage import keys
from nfb_app.storage.database import now
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.register import check_id
from nfb_app.storage.participants.visit_index import check_present, missing_of, missing_words
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies import allocation, real_or_simulated
from nfb_app.storage.studies.amendments import describe_amendment, with_frozen_settings
from nfb_app.storage.studies.analyst_codes import AnalystKey, make_key
from nfb_app.storage.studies.attendance import Attendance, VisitState
from nfb_app.storage.studies.enrolment import take_place
from nfb_app.storage.studies.log import MAJOR, NOT_ENROLLED, LogEntry, read_log
from nfb_app.storage.studies.rows import Place, Site, StudyRows, check_reason
from nfb_app.storage.studies.sealing import settle_at_next_start, settle_sessions
from nfb_app.storage.studies.visit_start import Start, due_visit, start_visit
from nfb_app.storage.studies.windows import DueVisit, next_due


@dataclass(frozen=True)
class Member:
    id: str  # "(erased 7)" once erased
    pilot: bool
    strata: dict[str, str]
    enrolled: str
    withdrawn: str | None  # when
    unblinded: str | None  # when
    erased: bool
    # In a crossover, the sequence. None while blind, and for a pilot, who is in no arm.
    arm: str | None
    donor: str | None  # a sham participant's own, once the whole study is unblinded
    site: str = ""  # empty for the coordinator's computer


class Study:
    """A study in the data folder. It holds no open transaction, so any thread may use it."""

    def __init__(self, records: Records, name: str) -> None:
        with records.transaction() as db:
            rows = StudyRows(records.root, db, name)
        self.records = records
        self.name = rows.name
        self.simulated = rows.simulated

    @contextmanager
    def unlocked_rows(self, *, write: bool = False) -> Iterator[StudyRows]:
        """The rows with their arms. Nothing from them may be shown while the blind holds."""
        with self.rows(write=write) as rows:
            if rows.locked:
                raise keys.StudyLocked(self.name)
            yield rows

    @contextmanager
    def rows(self, *, write: bool = False) -> Iterator[StudyRows]:
        """Opens the study's rows. Unlike `unlocked_rows`, it serves while locked, with no arms."""
        with self.records.transaction(write=write) as db:
            yield StudyRows(self.records.root, db, self.name)

    @property
    def locked(self) -> bool:
        """Whether this computer still needs the passphrase, as after a restore or a join."""
        with self.rows() as rows:
            return rows.locked

    def check_unlocked(self) -> None:
        """Refuses a locked study, for what would be incomplete without the arms."""
        if self.locked:
            raise keys.StudyLocked(self.name)

    @property
    def caveat_while_locked(self) -> str:
        """Says what `due` and `visits` cannot know without the arms, if anything."""
        design = self.design
        if not self.locked or all(design.feedback_of(arm) != "none" for arm in design.arms):
            return ""
        return (
            "Until it is unlocked, somebody in the arm with no training can show as due to train."
        )

    @property
    def rehearsal(self) -> bool | None:
        """Whether its visits are simulated; None until the first has decided."""
        with self.rows() as rows:
            return real_or_simulated.is_rehearsal(rows)

    def check_source(self, simulated: bool, source: str) -> None:
        with self.rows() as rows:
            real_or_simulated.check_source(rows, simulated, source)

    def admit(self, simulated: bool, source: str) -> None:
        """Admits a visit unless it mixes real and simulated, and logs what the first decides."""
        with self.rows(write=True) as rows:
            real_or_simulated.check_source(rows, simulated, source)
            real_or_simulated.decide(rows, simulated)

    def unlock(self, passphrase: str) -> None:
        """Lets this computer run the study from now on. It unblinds nobody.

        Nothing is logged, since an entry would set a restored copy apart from its original.
        """
        with self.rows() as rows:
            secret = rows.secret_under(passphrase)
        if secret is None:
            raise InputError(
                f"That is not the passphrase of '{self.name}'. A backup or site file has the one "
                "that held when it was written. Try again."
            )
        keys.keep(secret, self.records.root)

    @property
    def design(self) -> Design:
        """The one in force."""
        return self.designs[-1]

    @property
    def designs(self) -> list[Design]:
        """The first design, then each amendment."""
        with self.rows() as rows:
            return rows.designs

    @property
    def unblinded(self) -> str | None:
        """Gives the time at which the whole study was unblinded, if it was."""
        with self.rows() as rows:
            return rows.unblinded

    def members(self) -> list[Member]:
        """Participants and pilots in the order of enrolment."""
        with self.rows() as rows:
            places = rows.places()
            return [_member(rows, place, places) for place in places]

    def member(self, participant: str) -> Member:
        with self.rows() as rows:
            return _member(rows, rows.place(participant), rows.places())

    def log(self) -> list[LogEntry]:
        with self.rows() as rows:
            return list(read_log(rows))

    def visits(self, participant: str) -> list[VisitState]:
        """Gives a member's planned visits, each with how far they have come."""
        with self.rows() as rows:
            place = rows.place(participant)
            return Attendance(rows, place.participant).states(place)

    def all_visits(self) -> dict[str, list[VisitState]]:
        """The same for every member who is not erased, by id."""
        with self.rows() as rows:
            attendance = Attendance(rows)
            return {p.participant: attendance.states(p) for p in rows.places() if p.participant}

    def upcoming(self, participant: str) -> PlannedVisit | None:
        """The visit that `start` would give; None once they have finished or withdrawn."""
        with self.rows() as rows:
            place = rows.place(participant)
            return Attendance(rows, place.participant).upcoming(place)

    def enrol(
        self, participant: str, strata: Mapping[str, str] | None = None, *, pilot: bool = False
    ) -> Member:
        """Take the next place in the allocation list, in one transaction."""
        with self.unlocked_rows(write=True) as rows:
            return _member(rows, take_place(rows, participant, strata or {}, pilot), [])

    def note_not_enrolled(self, reason: str) -> None:
        """Count somebody who was assessed for eligibility and not randomised."""
        with self.rows(write=True) as rows:
            rows.log(NOT_ENROLLED, "Somebody was not enrolled.", reason=check_reason(reason))

    def withdraw(self, participant: str, reason: str) -> None:
        """Withdraws a member. They keep their place in the list and their data."""
        with self.rows(write=True) as rows:
            place = rows.own_place(participant)
            if place.withdrawn:
                raise InputError(f"{place.label} already withdrew, on {place.withdrawn[:10]}.")
            rows.db.execute(
                "UPDATE members SET withdrawn = ? WHERE study = ? AND number = ?",
                (now(), self.name, place.number),
            )
            rows.log("withdrawn", "Withdrew.", place, reason=check_reason(reason))

    def skip_visit(self, participant: str, reason: str) -> PlannedVisit:
        """Go on past the upcoming visit, which was missed or will not be repeated."""
        with self.unlocked_rows(write=True) as rows:
            place = rows.own_place(participant)
            check_present(rows.db, rows.root, place.participant, self.name)
            visit = due_visit(Attendance(rows, place.participant), place)
            if place.pilot:
                raise InputError("A pilot cannot skip a visit. Repeat it, or withdraw the pilot.")
            text = f"Visit {visit.number} skipped."
            rows.log("skipped", text, place, visit=visit.number, reason=check_reason(reason))
        return visit

    def start(
        self, participant: str, usable: Callable[[Session], bool], *, rehearsal: bool = False
    ) -> Start:
        """Log the upcoming visit and pick its donor among the sessions that `usable` accepts.

        A rehearsal runs weeks of visits in a minute, so it pays no heed to their days.
        """
        settle_sessions(self.records.root)
        with self.unlocked_rows(write=True) as rows:
            return start_visit(rows, participant, usable, None if rehearsal else date.today())

    def due(self) -> list[DueVisit]:
        """The next visit of each member at this computer, with its days; the most urgent first."""
        with self.rows() as rows:
            attendance, today = Attendance(rows), date.today()
            gone = {v["participant"] for v in missing_of(rows.db, rows.root, study=self.name)}
            places = (p for p in rows.places() if rows.is_here(p) and p.participant not in gone)
            found = [next_due(rows, attendance, place, today) for place in places]
        return sorted(filter(None, found), key=lambda due: due.last or due.first or date.max)

    def gaps(self) -> list[str]:
        """Warns of missing folders, whose visits look as if they had not been. `due` omits them."""
        with self.rows() as rows:
            missing = missing_of(rows.db, rows.root, study=self.name)
        return [missing_words(missing)] if missing else []

    def note_deviation(self, participant: str, what: str, *, major: bool = False) -> None:
        """A major one keeps them out of the per-protocol analysis."""
        with self.rows(write=True) as rows:
            place = rows.place(participant)
            if major and rows.unblinded:
                raise InputError(
                    "The study is unblinded, so who is in the per-protocol analysis is settled. "
                    "Log it as a minor deviation."
                )
            kind = MAJOR if major else "deviation"
            rows.log(kind, f"{kind.capitalize()}.", place, reason=check_reason(what))

    def waive_washout(self, participant: str, reason: str) -> None:
        """Let their next period begin early. That keeps them out of the per-protocol analysis."""
        with self.unlocked_rows(write=True) as rows:
            place = rows.own_place(participant)
            due = next_due(rows, Attendance(rows, place.participant), place, date.today())
            if due is None or due.state != "washout":
                raise InputError(f"{place.label} is in no washout, so there is none to waive.")
            text = f"The washout before visit {due.visit.number} was waived."
            reason = check_reason(reason)
            rows.log("washout waived", text, place, visit=due.visit.number, reason=reason)

    def sites(self) -> list[Site]:
        with self.rows() as rows:
            return rows.sites

    def authorise_coordinator(self, passphrase: str, action: str) -> None:
        """Authorises a change of the whole study, which is for the coordinator's computer."""
        with self.rows() as rows:
            if rows.site:
                raise InputError(
                    f"This computer is the site {rows.site.name}. Use the coordinator's "
                    f"computer to {action}."
                )
        self.authorise(passphrase, action)

    def authorise(self, passphrase: str, action: str) -> None:
        """Refuse, and log, a passphrase that is not the coordinator's. The right one unlocks."""
        with self.rows() as rows:
            secret = rows.secret_under(passphrase)
        if secret is None:
            with self.rows(write=True) as rows:
                rows.log("refused", f"A wrong passphrase was given to {action}.")
            raise InputError(
                "That is not the coordinator's passphrase. The attempt is logged. Try again."
            )
        keys.keep(secret, self.records.root)

    def change_passphrase(self, old: str, new: str) -> None:
        self.authorise_coordinator(old, "change the passphrase")
        with self.unlocked_rows(write=True) as rows:
            rows.places()  # refuses members who were sealed under another secret
            query = "UPDATE studies SET verifier = ? WHERE study = ?"
            rows.db.execute(query, (keys.lock(rows.secret, new), self.name))
            rows.log("passphrase", "The passphrase was changed.")

    def amend(self, file: str | os.PathLike[str], reason: str, passphrase: str) -> str:
        """Freeze a changed study file, and its protocols as they now are. Says what changed."""
        design, reason = load_study(file, amends=self.design), check_reason(reason)
        self.authorise_coordinator(passphrase, "amend the study")
        with self.unlocked_rows(write=True) as rows:
            design = with_frozen_settings(rows.design, design)
            changes = describe_amendment(rows, design)
            text = f"Version {rows.freeze(design)} frozen with hash {design.hash}. {changes}"
            rows.log("amended", text, reason=reason)
        return text

    def unblind(
        self,
        passphrase: str,
        reason: str,
        participant: str | None = None,
        progress: Progress = no_progress,
    ) -> list[Member]:
        """Unblind one participant, or with None everybody, for good. Gives those members."""
        reason = check_reason(reason)
        if participant is None:
            self.authorise_coordinator(passphrase, "unblind")
        else:
            participant = self.member(participant).id
            self.authorise(passphrase, "unblind")
        with self.unlocked_rows(write=True) as rows:
            place = None if participant is None else rows.place(participant)
            time = now()
            rows.db.executemany(
                "UPDATE members SET unblinded = ? WHERE study = ? AND number = ?",
                [
                    (p.unblinded or time, self.name, p.number)
                    for p in ([place] if place else rows.places())
                ],
            )
            if place is None:
                query = "UPDATE studies SET unblinded = ? WHERE study = ?"
                rows.db.execute(query, (rows.unblinded or time, self.name))
                query = "INSERT OR REPLACE INTO open_secrets VALUES (?, ?)"
                rows.db.execute(query, (self.name, rows.secret))
            settle_at_next_start(rows.root)
            text = "Unblinded." if place else "The whole study was unblinded."
            rows.log("unblinded", text, place, reason=reason, sealed={})  # the seal is its proof
        # After the commit, so that nothing is ever visible unlogged. A second call catches up.
        settle_sessions(self.records.root, progress=progress)
        return self.members() if participant is None else [self.member(participant)]

    def key(self) -> AnalystKey:
        """Gives, after unblinding, what the coded export's codes mean and the list's secret."""
        with self.unlocked_rows() as rows:
            if not rows.unblinded:
                raise InputError("The key is shown only once the whole study is unblinded.")
            return make_key(rows)


def create_study(
    records: Records,
    study: str | os.PathLike[str] | Design,
    passphrase: str,
    *,
    simulation: int | None = None,
) -> Study:
    """Freeze a study file. A simulated study takes its secret from `simulation`, so it repeats."""
    design = study if isinstance(study, Design) else load_study(study)
    name = check_id(design.name, "study's name")
    secret = secrets.token_bytes(keys.KEY_BYTES)
    if simulation is not None:
        secret = allocation.draw(b"simulation", simulation).to_bytes(keys.KEY_BYTES)
    locked = keys.lock(secret, passphrase)
    with records.transaction(write=True) as db:
        if db.execute("SELECT 1 FROM studies WHERE study = ?", (name,)).fetchone():
            raise InputError(f"The study '{name}' already exists. Amend it, or use another name.")
        if records.sessions(study=name, set_aside=True):
            raise InputError(
                f"The data folder has sessions of an earlier study '{name}'. "
                "Restore that study from a backup, or use another name."
            )
        keys.keep(secret, records.root)
        row = (name, now(), keys.key_id(secret), locked, simulation is not None)
        db.execute("INSERT INTO studies VALUES (?, ?, ?, ?, ?, NULL)", row)
        rows = StudyRows(records.root, db, name)
        rows.log("created", f"Version {rows.freeze(design)} frozen with hash {design.hash}.")
    return Study(records, name)


def sealing_key(
    records: Records, study: str | None, participant: str | None
) -> tuple[bytes, int | None]:
    """Gives the secret that seals their session, and their place in the study.

    A blinded visit of no study, which only a script can ask for, gets a secret of its own.
    """
    if study is None:
        keys.keep(secret := os.urandom(keys.KEY_BYTES), records.root)
        return secret, None
    with Study(records, study).unlocked_rows() as rows:
        return rows.secret, rows.place(participant).number if participant else None


def list_studies(records: Records) -> list[Study]:
    with records.transaction() as db:
        names = [name for (name,) in db.execute("SELECT study FROM studies ORDER BY rowid")]
    return [Study(records, name) for name in names]


def primary_scores(records: Records) -> list[tuple[str, str]]:
    """Each test and time point that is part of a study's primary outcome."""
    outcomes = (study.design.primary for study in list_studies(records))
    return [
        (primary.score, timepoint)
        for primary in outcomes
        if primary and primary.score
        for timepoint in (*primary.before, *primary.after, *primary.over)
    ]


def studies_of(records: Records, participant: str) -> list[Study]:
    """Every study in which they are or were enrolled."""
    query = "SELECT study FROM members WHERE participant = ? ORDER BY rowid"
    with records.transaction() as db:
        names = [name for (name,) in db.execute(query, (check_id(participant),))]
    return [Study(records, name) for name in names]


def study_of(records: Records, participant: str) -> Study | None:
    """The study in which they have a visit to come."""
    return next((s for s in studies_of(records, participant) if s.upcoming(participant)), None)


def check_outside_study(records: Records, participant: str) -> None:
    """Refuse an ordinary session amid a blinded study: real feedback would show up a sham."""
    study = study_of(records, participant)
    if study is None or not study.design.blind:
        return
    member = study.member(participant)
    if not (member.unblinded or member.pilot):
        raise InputError(
            f"{member.id} is in the middle of the study '{study.name}'. Run their visit from the "
            f"study (`nfb study run {study.name} {member.id}`), or withdraw them first."
        )


def check_publishing(records: Records, name: str) -> None:
    """Refuse LSL outlets in a blinded visit: they would repeat a donor's, or show the protocol."""
    if not Study(records, name).design.publish:
        raise InputError(
            "The feedback of a blinded visit is not published over LSL, in any arm. Run it "
            "without publishing, or amend the study with `publish: true`."
        )


def _member(rows: StudyRows, place: Place, places: list[Place]) -> Member:
    design = rows.design
    untrained = place.arm in design.arms and design.feedback_of(place.arm) == "none"
    plain = place.unblinded or untrained or not design.blind
    donor = next((p.label for p in places if p.number == place.donor and rows.unblinded), None)
    return Member(
        place.label, place.pilot, place.strata, place.enrolled, place.withdrawn, place.unblinded,
        place.participant is None, (place.arm or None) if plain and not place.pilot else None,
        donor,
        rows.site_name(place.site),
    )  # fmt: skip
