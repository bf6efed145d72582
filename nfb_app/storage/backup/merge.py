"""Joins another copy of the records, with its sessions, to a data folder.

This is the one merge. It serves a restore, the files between a study's sites, and whatever else
brings visits from another computer. Taking a copy in twice, or an older one after a newer, changes
nothing.
"""

import os
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from nfb_app.eeg.errors import InputError, listed
from nfb_app.storage import history, keys
from nfb_app.storage.backup import site_checks, study_merge
from nfb_app.storage.backup.restored import Restored
from nfb_app.storage.backup.session_merge import Plan, carry_out, opened, plan_join
from nfb_app.storage.backup.zip_file import Reader, stays_here
from nfb_app.storage.database import transaction
from nfb_app.storage.filing import conflicts
from nfb_app.storage.filing.erase import erase_within, kept_marks
from nfb_app.storage.filing.refile import file_as_listed
from nfb_app.storage.folders import REPLACED, SESSIONS
from nfb_app.storage.history import Altered, Row, Version
from nfb_app.storage.journal import AtomicChange
from nfb_app.storage.participants import identity, losses, lost_visits, visit_index
from nfb_app.storage.participants.register import check_id, stored_id
from nfb_app.storage.participants.visit_index import folder_name, index_folders, known_checksums
from nfb_app.storage.sessions import damage
from nfb_app.storage.sessions.catalog import ANONYMOUS, free_folder, session_folders
from nfb_app.storage.sessions.session import Session


def merge(
    change: AtomicChange,
    theirs: sqlite3.Connection,
    stage: Path,
    packed: Reader,
    result: Restored,
    same_people: bool,
    bring_back: Iterable[str],
) -> None:
    """`stage` is their data folder, of which sessions that are the same here may be left out."""
    index_folders(theirs, stage)
    history.record(theirs)
    for id in bring_back:
        conflicts.keep_person(theirs, stored_id(theirs, id))
    # Comparing sessions is slow, so it is done before the database is locked.
    offered = _pair_sessions(change.root, theirs, stage, packed.contents.visits)
    with change.transaction() as ours:
        result.changed += site_checks.become_site(theirs, ours)
        site_checks.check_addressee(theirs, ours)
        sessions = index_folders(ours, change.root)
        result.warnings += site_checks.note_restored_sites(theirs, ours, packed.made, change.root)
        history.mark_deleted(ours, kept_marks(change.root))
        history.record(ours)
        work = _Merge(change, theirs, ours, sessions, result)
        erasures = study_merge.find_erasures(theirs, ours)
        work.join_people(erasures, same_people, packed.format)
        work.join_studies(erasures)
        work.join_rows()
        for each in offered:
            work.join_session(each)
        result.entries = max(0, result.entries - lost_visits.drop_doubles(ours))
        work.join_files(stage)
        work.file_visits()
        work.carry_out_erasures(erasures.binding)
        history.record(ours)
        result.conflicts = len(conflicts.conflicts_in(ours, change.root))
    if result.conflicts:
        count = f"{result.conflicts} conflict{'s' * (result.conflicts != 1)}"
        result.warnings.append(f"{count} to settle. Nothing is lost; choose {visit_index.WHERE}.")


@dataclass(frozen=True)
class _Offered:
    folder: Path
    id: str | None  # None for a folder that stands for no visit
    plan: Plan | None  # if the session is here too


def _pair_sessions(
    root: Path, theirs: sqlite3.Connection, stage: Path, named: dict[str, str]
) -> list[_Offered]:
    here = {folder_name(folder, root): folder for folder in session_folders(root)}
    with transaction(root, write=True) as ours:
        found = {id: session.path for id, session in index_folders(ours, root).items()}
        ids = dict(ours.execute("SELECT folder, id FROM visits").fetchall())
        known = {
            path: known_checksums(ours, ids.get(name, ""), path) for name, path in here.items()
        }
    readable = set(found.values())
    unreadable = {
        name: path for name, path in here.items() if path not in readable and not opened(path)
    }
    found = {ids[name]: path for name, path in unreadable.items() if name in ids} | found
    their_ids = dict(theirs.execute("SELECT folder, id FROM visits").fetchall())
    offered = []
    for folder in sorted(session_folders(stage)):
        name = folder_name(folder, stage)
        id = their_ids.get(name) if opened(folder) else named.get(f"{SESSIONS}/{name}")
        mine = found.get(id or "") or (None if name in ids else unreadable.get(name))
        if mine is None:
            offered.append(_Offered(folder, id, None))
        else:
            plan = plan_join(mine, folder, known[mine], known_checksums(theirs, id or "", folder))
            offered.append(_Offered(folder, id, plan))
    return offered


class _Merge:
    def __init__(
        self,
        change: AtomicChange,
        theirs: sqlite3.Connection,
        ours: sqlite3.Connection,
        sessions: dict[str, Session],
        result: Restored,
    ) -> None:
        self.change, self.theirs, self.ours = change, theirs, ours
        self.sessions, self.result = sessions, result
        self.deleted_here = history.deleted(ours)
        history.mark_deleted(ours, history.deleted(theirs))
        self.spelled: dict[str, str] = {}  # their ids in lower case, but for those erased here
        self.left_out: set[str] = set()  # those erased here
        self.counted_here, self.counted_there = _counted_visits(ours), _counted_visits(theirs)
        self.listed_here = {id for (id,) in ours.execute("SELECT id FROM visits")}
        self.touched: dict[str, set[str]] = defaultdict(set)  # by person, the visits that came

    def join_people(self, erasures: study_merge.Erasures, confirmed: bool, format: int) -> None:
        ours, mine, other = self.ours, *map(identity.identities, (self.ours, self.theirs))
        here = {id.lower(): id for (id,) in ours.execute("SELECT id FROM participants")}
        doubtful = []
        for id, added in self.theirs.execute("SELECT id, added FROM participants").fetchall():
            key = check_id(id).lower()
            shared = mine[key].keys() & other[key].keys()
            erased = {each for each, kept in other[key].items() if not kept} & self.deleted_here
            back = any(other[key].values())
            if not shared and (erased or (key in erasures.here and not back)):
                self.left_out.add(key)
                continue
            if key not in here:
                ours.execute("INSERT INTO participants VALUES (?, ?)", (id, added))
                self.result.participants.append(id)
            elif not mine[key]:  # they were known from their folders alone
                ours.execute("UPDATE participants SET added = ? WHERE id = ?", (added, id))
            elif other[key] and not shared and not self._share_a_visit(key):
                doubtful.append(id)
            self.spelled[key] = here.get(key, id)
            ours.executemany(
                "INSERT INTO identities VALUES (?, ?, ?) "
                "ON CONFLICT DO UPDATE SET kept = max(kept, excluded.kept)",
                ((each, self.spelled[key], kept) for each, kept in other[key].items()),
            )
        if doubtful and not confirmed:
            raise InputError(
                f"{listed(doubtful, 10)} came to be added both here and in the file, and may be "
                "different people. Nothing was changed. Restore into another folder (--to), or "
                "confirm that they are the same people (--same-people)."
            )
        if format < 3:  # such a file shows an erasure only by the nameless place
            for id in erasures.there:
                identity.mark_erased(ours, id)
            erasures.binding.clear()
        # A member's erasure shows by their nameless place.
        members = {id for (id,) in self.theirs.execute("SELECT participant FROM members")}
        if older := identity.from_before_upgrade(ours, set(self.result.participants) - members):
            self.result.warnings.append(
                "Erasures under an earlier release left no mark. If any of these had been erased "
                f"here, erase them again: {', '.join(older)}."
            )
        if self.left_out:
            ids = [id for (id,) in self.theirs.execute("SELECT id FROM participants")]
            gone = listed([id for id in ids if id.lower() in self.left_out], 10)
            self.result.warnings.append(
                f"Left out, since they were erased here: {gone}. If that was a mistake, restore "
                "again and name them (--bring-back)."
            )

    def _share_a_visit(self, person: str) -> bool:
        """That shows them to be one person, even if damage has cost them their identity here."""
        return bool(self.counted_here.get(person, set()) & self.counted_there.get(person, set()))

    def join_studies(self, erasures: study_merge.Erasures) -> None:
        def spelled(id: str) -> str | None:
            return None if id.lower() in erasures.here else self.spelled.get(id.lower())

        pending = identity.erased_elsewhere(self.ours)
        for (name,) in self.theirs.execute("SELECT study FROM studies").fetchall():
            name = check_id(name, "study's name")
            if study_merge.merge_study(self.theirs, self.ours, name, spelled, pending):
                self.result.studies.append(name)
            self.result.offered_studies.append(name)
        for name in study_merge.drop_broken_studies(self.ours):
            self.result.offered_studies = [
                one for one in self.result.offered_studies if one != name
            ]
            self.result.warnings.append(
                f"The study '{name}' is too damaged, and is left out. Restore an older backup."
            )

    def join_rows(self) -> None:
        gone, refused = history.deleted(self.ours), set[str]()
        listed_there = {id for (id,) in self.theirs.execute("SELECT id FROM visits")}
        owners = dict(self.ours.execute("SELECT id, participant FROM visits").fetchall())

        def admit(table: str, version: Version) -> Row | None:
            row = dict(version.row)
            person, visit = row.get("participant"), row.get("visit_id")
            if owners.get(visit):
                return row | {"participant": owners[visit]}
            if visit in listed_there and visit not in owners:  # it was erased here
                return None
            if person and person.lower() not in self.spelled:
                if table == "visits" and row["id"] in owners:  # it was moved to them there
                    gone.update(history.lineage([version]))
                    history.mark_deleted(self.ours, history.lineage([version]))
                return None
            if table == "visits" and version.id in self.deleted_here:
                return None
            return row | {"participant": self.spelled[person.lower()]} if person else row

        def watch(table: str, version: Version) -> Row | None:
            row = admit(table, version)
            if row and version.id in self.deleted_here:
                refused.add(version.id)
            return row

        for name, table in history.tables(self.ours).items():
            for each in history.join(self.theirs, self.ours, table, partial(watch, name), gone):
                self._tell(each)
            if name == "visits":
                owners = dict(self.ours.execute("SELECT id, participant FROM visits").fetchall())
        if refused:
            self.result.warnings.append(
                f"Entries that were deleted here since the file was made stay deleted: "
                f"{len(refused)}. To see them, restore it into another folder (--to)."
            )

    def _tell(self, altered: Altered) -> None:
        row = altered.after or altered.before or {}
        if person := row.get("participant"):
            self.touched[person.lower()] |= set()
        before, after = (
            side and conflicts.entry_words(self.ours, altered.table, side)
            for side in (altered.before, altered.after)
        )
        whose = f"{who}: " if (who := (altered.before or row).get("participant")) else ""
        if not before:
            self.result.entries += bool(after) and altered.table not in ("visits", "memory")
        elif not after:
            self.result.changed.append(f"{whose}{before[0]} ({before[1]}) was deleted.")
        elif before[1] != after[1]:
            self.result.changed.append(f"{whose}{after[0]} is now {after[1]}, and was {before[1]}.")

    def join_session(self, offered: _Offered) -> None:
        change, ours, id, plan = self.change, self.ours, offered.id or "", offered.plan
        visit = ours.execute("SELECT * FROM visits WHERE id = ?", (id,)).fetchone()
        if plan is not None:
            folder = plan.ours
            carry_out(change, plan)
            self._tell_of_session(plan)
            if not plan.taken:
                return
            visit_index.keep_checksums(ours, id, folder, {})
            losses.note_damage(ours, id, plan.still_damaged)
        else:
            owner = (visit["participant"] or ANONYMOUS) if visit else offered.folder.parent.name
            wanted = change.root / SESSIONS / owner / offered.folder.name
            if visit is None and (id or wanted.exists() or self._is_unwanted(offered.folder)):
                return
            known = known_checksums(self.theirs, id, offered.folder)
            change.move(offered.folder, folder := free_folder(wanted))
            visit_index.keep_checksums(ours, id, folder, known)
            self.result.sessions += 1
            if faults := damage.quick_damage(folder):
                self._tell_of_damage(folder, faults)
        if visit is not None:
            name = folder_name(folder, change.root)
            ours.execute("UPDATE visits SET folder = ? WHERE id = ?", (name, id))
            self.touched[(visit["participant"] or "").lower()].add(id)
            if session := opened(folder):
                self.sessions[id] = session
                visit_index.enter_visit(ours, session, change.root, filing=False)

    def _is_unwanted(self, stray: Path) -> bool:
        """Whether a folder that is no visit may be an erased person's, or a copy of one here."""
        session = opened(stray)
        if session is None:
            return stray.parent.name.lower() in self.left_out
        return session.header.id not in self.touched[(session.header.participant or "").lower()]

    def _tell_of_session(self, plan: Plan) -> None:
        name = folder_name(plan.ours, self.change.root)
        if plan.mended:
            self.result.mended.append(
                f"The session {name} is mended ({damage.in_words(plan.mended)}). What was "
                f"replaced is kept in its folder, under {REPLACED}."
            )
        elif plan.completes:
            self.result.mended.append(f"The session {name} was begun here, and is completed.")
        self.result.files += len(plan.added - plan.mended.keys())
        if plan.still_damaged:
            self._tell_of_damage(plan.ours, plan.still_damaged)
        if plan.other_course:
            self.result.warnings.append(
                f"The session {name} went on differently on the other computer. The one from "
                f"here counts, and the other is kept in {plan.other_course}."
            )

    def _tell_of_damage(self, folder: Path, faults: dict[str, str]) -> None:
        self.result.warnings.append(
            f"The session {folder_name(folder, self.change.root)} is still damaged "
            f"({damage.in_words(faults)}). Another backup may hold it whole."
        )

    def join_files(self, stage: Path) -> None:
        """Protocols, norms and settings: those that are missing here, or that are blank."""
        root, differing = self.change.root, []
        for key in sorted(stage.glob(f"{keys.FOLDER}/*")):  # made by upgrading an old backup
            self.change.move(key, root / keys.FOLDER / key.name)
        for path in sorted(_other_files(stage)):
            name = path.relative_to(stage)
            mine = root / name
            if name.parts[0] == SESSIONS and name.parts[1].lower() in self.left_out:
                continue
            if os.path.lexists(mine):
                if not mine.is_file() or damage.checksum(mine) == damage.checksum(path):
                    continue
                if not _is_blank(mine) or _is_blank(path):
                    differing += [name.as_posix()] * (len(name.parts) > 1)  # not the settings
                    continue
            self.change.move(path, mine)
            self.result.files += 1
        if differing:
            self.result.warnings.append(
                f"These differ in the file, and stay as they are here: {listed(differing)}."
            )

    def file_visits(self) -> None:
        """Somebody who is new here keeps the numbers and the progress that they came with."""
        counted, renumber, recount = _counted_visits(self.ours), set[str](), {}
        for person in counted.keys() | self.counted_here.keys():
            now, here, there = (
                side.get(person, set()) for side in (counted, self.counted_here, self.counted_there)
            )
            if not here and now == there and not now & self.listed_here:
                continue
            if now != here or self.touched.get(person):
                renumber.add(person)
            if person in renumber or person in self.touched:
                recount[person] = (here ^ there) | (now ^ here) | self.touched.get(person, set())
        renumber |= visit_index.out_of_order(self.ours)
        self.result.renumbered = file_as_listed(
            self.change, self.ours, self.sessions, renumber, recount
        )

    def carry_out_erasures(self, binding: Iterable[str]) -> None:
        """An erasure within a study holds at every site. Any other waits for somebody to agree."""
        query = "SELECT 1 FROM visits WHERE participant = ? AND study ISNULL"
        for person in set(binding) & set(identity.erased_elsewhere(self.ours)):
            if not self.ours.execute(query, (person,)).fetchone():
                try:
                    erase_within(self.change, self.ours, person, self.sessions, logged=True)
                except InputError as error:
                    self.result.warnings.append(str(error))
                else:
                    self.result.changed.append(f"{person} is erased, as on the other computer.")


def _counted_visits(db: sqlite3.Connection) -> dict[str, set[str]]:
    """The ids, by person in lower case."""
    found = defaultdict(set)
    for visit in db.execute("SELECT * FROM visits WHERE participant NOTNULL"):
        if visit_index.counts(visit):
            found[visit["participant"].lower()].add(visit["id"])
    return dict(found)


def _other_files(stage: Path) -> Iterable[Path]:
    for path in stage.rglob("*"):
        parts = path.relative_to(stage).parts
        in_session = parts[0] == SESSIONS and len(parts) > 3
        if path.is_file() and not in_session and not stays_here(parts[0]):
            yield path


def _is_blank(path: Path) -> bool:
    """Tells whether a file is empty or zeroed, as a power cut can leave it."""
    with path.open("rb") as file:
        return not any(chunk.strip(b"\0") for chunk in iter(partial(file.read, 1 << 20), b""))
