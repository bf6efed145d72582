"""The records of one data folder: its participants, with their notes, scores and sessions."""

import json
import math
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError
from nfb_app.storage.database import now, transaction
from nfb_app.storage.participants.dates import day_named, find_date, find_dates, typed_date
from nfb_app.storage.participants.register import (
    MAX_NOTE,
    check_id,
    natural,
    storable,
    stored_id,
    tidy,
)
from nfb_app.storage.participants.scores_range import beyond_scale
from nfb_app.storage.participants.timepoint_names import name_key
from nfb_app.storage.participants.timepoints import PersonTimePoints, misdated

if TYPE_CHECKING:
    from nfb_app.storage.sessions.session import Session


@dataclass(frozen=True)
class Participant:
    id: str  # as first typed; any case finds it
    added: str  # ISO 8601


@dataclass(frozen=True)
class Note:
    number: int
    written: str
    visit: int | None
    text: str
    visit_id: str | None = None  # as in the header of the session that it concerns


@dataclass(frozen=True)
class Score:
    """The result of an outside test. A participant has one for each test and time point."""

    participant: str
    test: str
    timepoint: str  # pre, post, a date, ...; "" for none
    value: float
    simulated: bool = False
    day: str = ""  # when the test was taken, as 2025-03-31; "" if that is not known


@dataclass(frozen=True)
class Records:
    """Reads and writes what a data folder holds about people. Any thread may use it.

    A program makes one as it starts, and hands it to whatever needs the records. With `db`, all
    that it does is part of that open transaction.
    """

    root: Path = field(default_factory=data_dir)
    db: sqlite3.Connection | None = None

    def transaction(self, *, write: bool = False) -> AbstractContextManager[sqlite3.Connection]:
        return nullcontext(self.db) if self.db else transaction(self.root, write=write)

    def sessions(
        self, participant: str | None = None, study: str | None = None, *, set_aside: bool = False
    ) -> "list[Session]":
        """Lists the sessions, oldest first. Those set aside come only with `set_aside`."""
        from nfb_app.storage.sessions.catalog import list_sessions  # it loads the protocol schema

        return list_sessions(self.root, participant, study, set_aside=set_aside)

    def check_present(self, participant: str | None = None, study: str | None = None) -> None:
        """Refuses to go on while the folder of one of these visits is missing."""
        from nfb_app.storage.participants.visit_index import check_present

        with self.transaction() as db:
            check_present(db, self.root, participant, study)

    def add_participant(self, id: str) -> Participant:
        id = check_id(id)
        with self.transaction(write=True) as db:
            if row := db.execute("SELECT id FROM participants WHERE id = ?", (id,)).fetchone():
                raise InputError(f"Participant '{row['id']}' already exists. Choose another id.")
            stored_id(db, id, add=True)
        return self.participant(id)

    def ensure_participant(self, id: str) -> Participant:
        """The participant, added if new. Use the id that comes back: its case may differ."""
        with self.transaction(write=True) as db:
            stored_id(db, id, add=True)
        return self.participant(id)

    def participant(self, id: str) -> Participant:
        with self.transaction() as db:
            query = "SELECT id, added FROM participants WHERE id = ?"
            return Participant(*db.execute(query, (stored_id(db, id),)).fetchone())

    def participants(self) -> list[Participant]:
        with self.transaction() as db:
            people = [Participant(*row) for row in db.execute("SELECT id, added FROM participants")]
        return sorted(people, key=lambda person: natural(person.id))

    def add_note(
        self, id: str, text: str, visit: int | None = None, visit_id: str | None = None
    ) -> Note:
        """Adds a note. It stays with the visit that has this id, or else this number today."""
        from nfb_app.storage.participants.visit_index import follow_visits, visit_numbered

        text = storable(text).strip()
        if not 0 < len(text) <= MAX_NOTE:
            raise InputError(f"A note holds 1 to {MAX_NOTE:,} characters, not {len(text):,}.")
        if visit is not None and not 0 < visit < 100_000:
            raise InputError(f"Visits are numbered from 1; there is no visit {visit}.")
        written = now()
        with self.transaction(write=True) as db:
            person = stored_id(db, id)
            visit_id = visit_id or (visit_numbered(db, self.root, person, visit) if visit else None)
            cursor = db.execute(
                "INSERT INTO notes (id, participant, written, visit, visit_id, text) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                (secrets.token_hex(16), person, written, visit, visit_id, text),
            )
            if visit_id:
                follow_visits(db, visit_id)
        return Note(cursor.lastrowid or 0, written, visit, text, visit_id)

    def notes(self, id: str) -> list[Note]:
        """Oldest first. One about a visit that was deleted or set aside has no visit's number."""
        from nfb_app.storage.participants.visit_index import numbered_ids

        query = (
            "SELECT number, written, visit, text, visit_id FROM notes WHERE participant = ? "
            "ORDER BY julianday(written), number"
        )
        with self.transaction() as db:
            notes = [Note(*row) for row in db.execute(query, (stored_id(db, id),))]
            numbered = {None, *numbered_ids(db, id.strip())}
        return [note if note.visit_id in numbered else replace(note, visit=None) for note in notes]

    def delete_note(self, id: str, number: int) -> None:
        query = "DELETE FROM notes WHERE participant = ? AND number = ?"
        with self.transaction(write=True) as db:
            if not db.execute(query, (stored_id(db, id), str(number))).rowcount:
                raise InputError(f"Participant '{id}' has no note {number}.")

    def set_score(
        self, id: str, test: str, timepoint: str, value: float, day: str = "", replace: bool = False
    ) -> None:
        """Store a score. Another of that test and time point gives way only with `replace`."""
        self.set_scores([Score(id, test, timepoint, value, day=day)], replace=replace)

    def set_scores(
        self, scores: Iterable[Score], *, add: bool = False, replace: bool = True
    ) -> None:
        """Store all or none. With `add`, unknown participants are added."""
        with self.transaction(write=True) as db:
            test_of, timepoint_of = _speller(db, "test"), _speller(db, "timepoint")
            within = Records(self.root, db)
            before = within.scores()
            for score in as_stored(scores, before):
                if not score.simulated and (wrong := beyond_scale(score.test, score.value)):
                    raise InputError(f"{wrong} Correct it, or give another scale another name.")
                day = score.day or day_named(score.timepoint)
                if day > date.today().isoformat() and not score.simulated:
                    raise InputError(
                        f"{score.participant}'s {score.test} is dated {day}, which is in the "
                        "future. Nothing was stored. Correct the date."
                    )
                key = (
                    stored_id(db, score.participant, add=add),
                    test_of(score.test),
                    timepoint_of(score.timepoint),
                )
                if not replace:
                    _check_not_taken(db, key, score)
                row = (*key, score.value, score.simulated, now())
                db.execute("INSERT OR REPLACE INTO scores VALUES (?, ?, ?, ?, ?, ?)", row)
                if score.day:  # a corrected score keeps its date
                    query = "INSERT OR REPLACE INTO score_dates VALUES (?, ?, ?, ?)"
                    db.execute(query, (*key, score.day))
            _check_dates(before, within.scores())

    def change_score(self, old: Score, new: Score) -> None:
        """Correct any part of a score. A time point that is its date follows a new date."""
        if new.timepoint == old.timepoint and new.day and old.day in _dates_meant(old):
            new = replace(new, timepoint=new.day)
        with self.transaction(write=True) as db:
            within = Records(self.root, db)
            within.delete_score(old.participant, old.test, old.timepoint)
            within.set_scores([new], replace=False)

    def scores(self, id: str | None = None) -> list[Score]:
        """One participant's, or everybody's, in the order of entry."""
        with self.transaction() as db:
            rows = db.execute(
                "SELECT participant, test, timepoint, value, simulated, day FROM scores "
                "LEFT JOIN score_dates USING (participant, test, timepoint) "
                "WHERE ?1 IS NULL OR participant = ?1 ORDER BY scores.rowid",
                (None if id is None else stored_id(db, id),),
            )
            return [
                Score(who, test, point, value, bool(simulated), day or day_named(point))
                for who, test, point, value, simulated, day in rows
            ]

    def delete_score(self, id: str, test: str, timepoint: str) -> None:
        where = "WHERE participant = ? AND test = ? AND timepoint = ?"
        with self.transaction(write=True) as db:
            stored = Records(self.root, db).scores(id)
            if timepoint not in (score.timepoint for score in stored):
                timepoint = as_stored([Score(id, test, timepoint, 0)], stored)[0].timepoint
            key = (stored_id(db, id), tidy(test), timepoint)
            if not db.execute(f"DELETE FROM scores {where}", key).rowcount:
                raise InputError(f"Participant '{id}' has no score of {test} at '{timepoint}'.")
            db.execute(f"DELETE FROM score_dates {where}", key)

    def remember(self, id: str, key: str, value: object) -> None:
        """Keep a JSON value for the next visit, such as the last protocol."""
        with self.transaction(write=True) as db:
            db.execute(
                "INSERT INTO memory VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE "
                "SET value = excluded.value, entered = excluded.entered "
                "WHERE value != excluded.value",
                (stored_id(db, id), key, json.dumps(value), now()),
            )

    def recall(self, id: str, key: str) -> Any:
        """What `remember` kept, or None."""
        query = "SELECT value FROM memory WHERE participant = ? AND key = ?"
        with self.transaction() as db:
            row = db.execute(query, (id.strip(), key)).fetchone()
        return None if row is None else json.loads(row["value"])

    def remembered(self, id: str) -> dict[str, Any]:
        query = "SELECT key, value FROM memory WHERE participant = ? ORDER BY key"
        with self.transaction() as db:
            return {key: json.loads(value) for key, value in db.execute(query, (id.strip(),))}


def check_score(score: Score) -> Score:
    test, timepoint = tidy(score.test), tidy(score.timepoint)
    if not 0 < len(test) <= 100 or len(timepoint) > 100:
        raise InputError("A score needs the name of its test; names have up to 100 characters.")
    if not math.isfinite(score.value):
        raise InputError(f"The score of {test} must be a number, not {score.value}.")
    day = typed_date(score.day)
    if wrong := misdated(timepoint, day):
        raise InputError(f"The time point {wrong}. Correct one of them, or give only one.")
    written = find_dates([timepoint]).get(timepoint)
    if written and not written.rest:
        # This refuses 03.04.2025, while somebody can still say what it means.
        timepoint = written.spelled or day or typed_date(timepoint)
    return replace(score, test=test, timepoint=timepoint, day=day)


def score_key(score: Score) -> tuple[str, str, str]:
    return score.participant.casefold(), name_key(score.test), name_key(score.timepoint)


def as_stored(scores: Iterable[Score], stored: Sequence[Score]) -> list[Score]:
    """Checks scores. One of 2025-01-15 is that stored under "15.01.2025", and no second one."""
    names = {(*score_key(s)[:2], day): s.timepoint for s in stored for day in _dates_meant(s)}
    names |= {score_key(score): score.timepoint for score in stored}
    checked = map(check_score, scores)
    return [replace(s, timepoint=names.get(score_key(s), s.timepoint)) for s in checked]


def _dates_meant(score: Score) -> list[str]:
    """Spells the time point, if it is only a date. An old 03.04.2025 may be either of two."""
    written = find_date(score.timepoint)
    if written is None or written.rest:
        return []
    known = written.spelled or score.day
    return [known] if known else [f"{day:%Y-%m-%d}" for day in written.readings.values()]


def _check_dates(before: Iterable[Score], after: Iterable[Score]) -> None:
    """Refuses a new date that goes against the names, as when "pre" is dated after "post"."""
    old = {(score_key(score), score.day) for score in before}
    series: dict[tuple[str, str], list[Score]] = defaultdict(list)
    for score in after:
        series[score.participant, score.test].append(score)
    for (person, test), scores in series.items():
        new = {s.timepoint for s in scores if s.day and (score_key(s), s.day) not in old}
        if new and (
            wrong := PersonTimePoints({s.timepoint: s.day for s in scores}).contradiction(new)
        ):
            raise InputError(
                f"Of {person}'s {test}, {wrong}, which goes against the names. Nothing was stored. "
                "Correct the date, or name the time point otherwise, as by its date alone."
            )


def _check_not_taken(db: sqlite3.Connection, key: tuple[str, str, str], score: Score) -> None:
    old = db.execute(
        "SELECT value, day FROM scores LEFT JOIN score_dates USING (participant, test, timepoint) "
        "WHERE participant = ? AND test = ? AND timepoint = ?",
        key,
    ).fetchone()
    if old is None:
        return
    if old["value"] != score.value or (score.day and old["day"] not in (None, score.day)):
        person, test, timepoint = key
        at = f"at '{timepoint}'" if timepoint else "with no time point"
        taken = f", taken on {old['day']}" if old["day"] not in (None, timepoint) else ""
        raise InputError(
            f"{person} already has {test} = {old['value']:.12g} {at}{taken}. Nothing was stored. "
            "Name another time point, or correct that score with --replace (in the console, "
            "Change…)."
        )


def _speller(db: sqlite3.Connection, column: str) -> Callable[[str], str]:
    """Gives a name as it is stored: "moca." joins "MoCA", so that an analysis sees one test."""
    known = [used for (used,) in db.execute(f"SELECT DISTINCT {column} FROM scores")]
    exact: dict[str, str] = {used.casefold(): used for used in reversed(known)}
    alike: dict[str, str] = {name_key(used): used for used in reversed(known)}
    return lambda name: exact.get(name.casefold()) or alike.setdefault(name_key(name), name)
