"""Studies: enrolment, visits, amendments and unblinding, with nothing that tells the arms apart."""

import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.design import Arm, Design, PlannedVisit, load_study
from nfb_app.storage.database import now, transaction
from nfb_app.storage.participants.register import check_id, stored_id
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.sessions.session import lift_blind
from nfb_app.storage.studies import allocation
from nfb_app.storage.studies.amendments import describe_amendment
from nfb_app.storage.studies.analyst_codes import Key, make_key
from nfb_app.storage.studies.attendance import Attendance, VisitState
from nfb_app.storage.studies.donors import Donors
from nfb_app.storage.studies.log import LogEntry, read_log
from nfb_app.storage.studies.records import Place, StudyRecords, check_reason


@dataclass(frozen=True)
class Member:
    id: str  # "(erased 7)" once erased
    pilot: bool
    strata: dict[str, str]
    enrolled: str
    withdrawn: str | None  # when
    unblinded: str | None  # when
    erased: bool
    arm: Arm | None  # None while blind, and for a pilot, who is in no arm
    donor: str | None  # a sham participant's own, once the whole study is unblinded


@dataclass(frozen=True)
class Start:
    """What it takes to run a visit."""

    participant: str
    visit: PlannedVisit
    protocol: Protocol = field(repr=False)
    seed: int = field(repr=False)
    source_seed: int = field(repr=False)  # makes each simulated visit another
    blinded: bool
    # Never for the operator's eyes: a sham's donor, and what a real visit reads in its place.
    yoke: Path | None = field(repr=False, compare=False)
    decoy: Path | None = field(repr=False, compare=False)


class Study:
    """A study in the data folder. It holds only its name, so any thread may use it."""

    def __init__(self, name: str) -> None:
        with transaction() as db:
            records = StudyRecords(db, name)
        self.name = records.name
        self.simulated = records.simulated

    @contextmanager
    def records(self, *, write: bool = False) -> Iterator[StudyRecords]:
        """The rows with their arms. Nothing from them may be shown while the blind holds."""
        with transaction(write=write) as db:
            yield StudyRecords(db, self.name)

    @property
    def design(self) -> Design:
        """The one in force."""
        return self.designs[-1]

    @property
    def designs(self) -> list[Design]:
        """The first design, then each amendment."""
        with self.records() as records:
            return records.designs

    @property
    def unblinded(self) -> str | None:
        """When the whole study was unblinded."""
        with self.records() as records:
            return records.unblinded

    def members(self) -> list[Member]:
        """Participants and pilots in the order of enrolment."""
        with self.records() as records:
            places = records.places()
            return [_member(records, place, places) for place in places]

    def member(self, participant: str) -> Member:
        with self.records() as records:
            return _member(records, records.place(participant), records.places())

    def log(self) -> list[LogEntry]:
        with self.records() as records:
            return list(read_log(records))

    def visits(self, participant: str) -> list[VisitState]:
        """Their part of the plan, and how far they have come."""
        with self.records() as records:
            place = records.place(participant)
            return Attendance(records, place.participant).states(place)

    def all_visits(self) -> dict[str, list[VisitState]]:
        """The same for every member who is not erased, by id."""
        with self.records() as records:
            attendance = Attendance(records)
            return {p.participant: attendance.states(p) for p in records.places() if p.participant}

    def upcoming(self, participant: str) -> PlannedVisit | None:
        """The visit that `start` would give; None once they have finished or withdrawn."""
        with self.records() as records:
            place = records.place(participant)
            return Attendance(records, place.participant).upcoming(place)

    def enrol(
        self, participant: str, strata: Mapping[str, str] | None = None, *, pilot: bool = False
    ) -> Member:
        """Take the next place in the allocation list, in one transaction."""
        with self.records(write=True) as records:
            participant = stored_id(records.db, participant, add=True)
            design, places = records.design, records.places()
            _check_enrolment(records, places, participant, pilot)
            arm, stratum, position = "real", "{}", None
            if not pilot:
                stratum = allocation.stratum_key(allocation.find_stratum(design, strata or {}))
                position = sum(not p.pilot and p.stratum == stratum for p in places)
                arm = allocation.arm_at(records.secret, design, stratum, position)
            sealed = allocation.seal(records.secret, {"arm": arm, "donor": None})
            records.db.execute(
                "INSERT INTO members VALUES (?, ?, ?, ?, ?, ?, ?, NULL, NULL)",
                (self.name, len(places) + 1, participant, stratum, position, sealed, now()),
            )
            place = records.place(participant)
            records.log("enrolled", "Enrolled as a pilot." if pilot else "Randomised.", place)
            return _member(records, place, places)

    def withdraw(self, participant: str, reason: str) -> None:
        """They keep their place in the list and their data, and have no more visits."""
        with self.records(write=True) as records:
            place = records.place(participant)
            if place.withdrawn:
                raise InputError(f"{place.label} already withdrew, on {place.withdrawn[:10]}.")
            records.db.execute(
                "UPDATE members SET withdrawn = ? WHERE study = ? AND number = ?",
                (now(), self.name, place.number),
            )
            records.log("withdrawn", "Withdrew.", place, reason=check_reason(reason))

    def skip_visit(self, participant: str, reason: str) -> PlannedVisit:
        """Go on past the upcoming visit, which was missed or will not be repeated."""
        with self.records(write=True) as records:
            place = records.place(participant)
            visit = _due(Attendance(records, place.participant), place)
            if place.pilot:
                raise InputError("A pilot cannot skip a visit. Repeat it, or withdraw the pilot.")
            text = f"Visit {visit.number} skipped."
            records.log("skipped", text, place, visit=visit.number, reason=check_reason(reason))
        return visit

    def start(self, participant: str, usable: Callable[[Path, Protocol], bool]) -> Start:
        """Log the upcoming visit and pick its donor among the sessions that `usable` accepts."""
        with self.records(write=True) as records:
            place, design = records.place(participant), records.design
            attendance = Attendance(records)
            visit = _due(attendance, place)
            protocol = design.protocol(visit)
            yoke, decoy, sealed = None, None, None
            blind = design.blind and visit.training
            if blind and not place.pilot:
                donors = Donors(records, attendance, visit, lambda path: usable(path, protocol))
                donors.check_ready()
                yoke, sealed = _pick_donor(records, donors, place)
                decoy = None if yoke else donors.decoy(place)
            text = f"Visit {visit.number} set up (protocol {visit.hash[:12]})."
            records.log("visit", text, place, visit=visit.number, sealed=sealed)
            # One seed for all, since a sham takes its donor's random rests and targets.
            seed = allocation.draw(records.secret, "visit", design.seed, visit.number) % 2**31
            own = allocation.draw(records.secret, "source", place.number, visit.number) % 2**31
        blinded = blind and not place.unblinded
        return Start(place.label, visit, protocol, seed, own, blinded, yoke, decoy)

    def authorise(self, passphrase: str, action: str) -> None:
        """Refuse, and log, a passphrase that is not the coordinator's."""
        with self.records() as records:
            verifier = records.verifier
        if not allocation.verifies(passphrase, verifier):
            with self.records(write=True) as records:
                records.log("refused", f"A wrong passphrase was given to {action}.")
            raise InputError(
                "That is not the coordinator's passphrase. The attempt is logged. Try again."
            )

    def change_passphrase(self, old: str, new: str) -> None:
        self.authorise(old, "change the passphrase")
        verifier = allocation.make_verifier(new)
        with self.records(write=True) as records:
            query = "UPDATE studies SET verifier = ? WHERE study = ?"
            records.db.execute(query, (verifier, self.name))
            records.log("passphrase", "The passphrase was changed.")

    def amend(self, file: str | os.PathLike[str], reason: str, passphrase: str) -> str:
        """Freeze a changed study file, and its protocols as they now are. Says what changed."""
        design, reason = load_study(file), check_reason(reason)
        self.authorise(passphrase, "amend the study")
        with self.records(write=True) as records:
            changes = describe_amendment(records, design)
            version = len(records.designs) + 1
            row = (self.name, version, design.to_json())
            records.db.execute("INSERT INTO designs VALUES (?, ?, ?)", row)
            text = f"Version {version} frozen with hash {design.hash}. {changes}"
            records.log("amended", text, reason=reason)
        return text

    def unblind(self, passphrase: str, reason: str, participant: str | None = None) -> list[Member]:
        """Unblind one participant, or with None everybody, for good. Gives those members."""
        reason = check_reason(reason)
        if participant is not None:
            participant = self.member(participant).id
        self.authorise(passphrase, "unblind")
        with self.records(write=True) as records:
            place = None if participant is None else records.place(participant)
            records.db.execute(
                "UPDATE members SET unblinded = ?1 WHERE study = ?2 AND unblinded IS NULL "
                "AND (?3 IS NULL OR participant = ?3)",
                (now(), self.name, participant),
            )
            if place is None:
                query = "UPDATE studies SET unblinded = coalesce(unblinded, ?) WHERE study = ?"
                records.db.execute(query, (now(), self.name))
            text = "Unblinded." if place else "The whole study was unblinded."
            records.log("unblinded", text, place, reason=reason)
        # After the commit, so that nothing is ever visible unlogged. A second call catches up.
        for session in list_sessions(participant=participant, study=self.name):
            if session.header.blinded:
                lift_blind(session.path)
        return self.members() if participant is None else [self.member(participant)]

    def key(self) -> Key:
        """For after unblinding: what the coded export's codes mean, and the list's secret."""
        with self.records() as records:
            if not records.unblinded:
                raise InputError("The key is shown only once the whole study is unblinded.")
            return make_key(records)


def create_study(
    study: str | os.PathLike[str] | Design, passphrase: str, *, simulation: int | None = None
) -> Study:
    """Freeze a study file. A simulated study takes its secret from `simulation`, so it repeats."""
    design = study if isinstance(study, Design) else load_study(study)
    name = check_id(design.name, "study's name")
    verifier = allocation.make_verifier(passphrase)
    secret = secrets.token_bytes(32)
    if simulation is not None:
        secret = allocation.draw(b"simulation", simulation).to_bytes(32)
    with transaction(write=True) as db:
        if db.execute("SELECT 1 FROM studies WHERE study = ?", (name,)).fetchone():
            raise InputError(f"The study '{name}' already exists. Amend it, or use another name.")
        if list_sessions(study=name):
            raise InputError(
                f"The data folder has sessions of an earlier study '{name}'. "
                "Restore that study from a backup, or use another name."
            )
        row = (name, now(), secret, verifier, simulation is not None)
        db.execute("INSERT INTO studies VALUES (?, ?, ?, ?, ?, NULL)", row)
        db.execute("INSERT INTO designs VALUES (?, 1, ?)", (name, design.to_json()))
        StudyRecords(db, name).log("created", f"Version 1 frozen with hash {design.hash}.")
    return Study(name)


def list_studies() -> list[Study]:
    with transaction() as db:
        names = [name for (name,) in db.execute("SELECT study FROM studies ORDER BY rowid")]
    return [Study(name) for name in names]


def studies_of(participant: str) -> list[Study]:
    """Every study in which they are or were enrolled."""
    query = "SELECT study FROM members WHERE participant = ? ORDER BY rowid"
    with transaction() as db:
        names = [name for (name,) in db.execute(query, (check_id(participant),))]
    return [Study(name) for name in names]


def study_of(participant: str) -> Study | None:
    """The study in which they have a visit to come."""
    return next((s for s in studies_of(participant) if s.upcoming(participant)), None)


def check_outside_study(participant: str) -> None:
    """Refuse an ordinary session amid a blinded study: real feedback would show up a sham."""
    study = study_of(participant)
    if study is None or not study.design.blind:
        return
    member = study.member(participant)
    if not (member.unblinded or member.pilot):
        raise InputError(
            f"{member.id} is in the middle of the study '{study.name}'. Run their visit from the "
            f"study (`nfb study run {study.name} {member.id}`), or withdraw them first."
        )


def check_publishing(name: str) -> None:
    """Refuse LSL outlets in a blinded visit: a sham's would repeat its donor's."""
    if not Study(name).design.publish:
        raise InputError(
            "The feedback of a blinded visit is not published over LSL, in any arm. Run it "
            "without publishing, or amend the study with `publish: true`."
        )


def _member(records: StudyRecords, place: Place, places: list[Place]) -> Member:
    plain = place.unblinded or place.arm == "no_training" or not records.design.blind
    donor = places[place.donor - 1].label if place.donor and records.unblinded else None
    return Member(
        place.label, place.pilot, place.strata, place.enrolled, place.withdrawn, place.unblinded,
        place.participant is None, place.arm if plain and not place.pilot else None, donor,
    )  # fmt: skip


def _check_enrolment(
    records: StudyRecords, places: list[Place], participant: str, pilot: bool
) -> None:
    design, name = records.design, records.name
    if any(place.participant == participant for place in places):
        raise InputError(f"{participant} is already enrolled in '{name}'; nobody is drawn twice.")
    if list_sessions(participant=participant, study=name):
        raise InputError(f"{participant} already has sessions of '{name}'. Use another id.")
    if pilot and not design.blind:
        raise InputError(f"'{name}' has no sham arm, so it needs no pilots.")
    if records.unblinded and not pilot:
        raise InputError(f"'{name}' is unblinded, so nobody more can be randomised.")
    if not pilot and sum(not place.pilot for place in places) >= (design.participants or 1e9):
        raise InputError(
            f"'{name}' has its {design.participants} participants. An amendment can raise that."
        )
    query = "SELECT study FROM members WHERE participant = ?"
    for (other,) in records.db.execute(query, (participant,)).fetchall():
        theirs = StudyRecords(records.db, other)
        if Attendance(theirs, participant).upcoming(theirs.place(participant)):
            raise InputError(f"{participant} must first finish, or withdraw from, '{other}'.")


def _due(attendance: Attendance, place: Place) -> PlannedVisit:
    visit = attendance.upcoming(place)
    if visit is None:
        state = "withdrew from the study" if place.withdrawn else "has had every visit of the study"
        raise InputError(f"{place.label} {state}, so no visit is left.")
    if attendance.is_running(place, visit):
        raise InputError(f"Visit {visit.number} of {place.label} is being recorded. End it first.")
    return visit


def _pick_donor(
    records: StudyRecords, donors: Donors, place: Place
) -> tuple[Path | None, dict[str, object]]:
    """Both arms leave the same trace: one sealed log entry, and a member's row sealed anew."""
    if place.arm != "sham":
        records.set_donor(place, None)
        return None, {"donor": None, "fallback": ""}
    choice = donors.choose(place)
    records.set_donor(place, choice.donor.number if choice.own else place.donor)
    return donors.session(choice.donor), {"donor": choice.donor.number, "fallback": choice.fallback}
