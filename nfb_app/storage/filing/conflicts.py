"""What in the records only a person can settle, and settling it.

Most of it comes from joining the records of two computers. Until it is settled nothing is lost.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from nfb_app.eeg.errors import InputError
from nfb_app.storage import history
from nfb_app.storage.database import now
from nfb_app.storage.filing.erase import erase_visit, erase_within
from nfb_app.storage.filing.refile import Renumbered, file_as_listed, filing
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.history import HistoryTable, Row, Version
from nfb_app.storage.journal import AtomicChange
from nfb_app.storage.participants import identity, losses, lost_visits, visit_index
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.register import natural, tidy
from nfb_app.storage.participants.visit_index import visit_words
from nfb_app.storage.sessions import damage
from nfb_app.storage.sessions.catalog import ANONYMOUS, check_reachable
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.rows import StudyRows
from nfb_app.storage.studies.sites import RESTORED, behind_words

_CODE = 6  # characters that are typed to name a conflict


@dataclass(frozen=True)
class _Work:
    change: AtomicChange
    db: sqlite3.Connection
    sessions: dict[str, Session]


@dataclass(frozen=True)
class Choice:
    text: str
    act: Callable[[_Work], object] = field(repr=False, compare=False)
    erases: bool = False


@dataclass(frozen=True)
class Conflict:
    code: str
    kind: str  # a table's name, or one such as "erased", "missing" or "repeated"
    participant: str | None
    text: str
    choices: tuple[Choice, ...]
    renumbers: tuple[str | None, ...] = ()  # whose visits settling it may renumber
    visit_id: str | None = None  # if it is about how one visit is filed


def list_conflicts(records: Records) -> list[Conflict]:
    with records.transaction() as db:
        return conflicts_in(db, records.root)


def conflicts_in(db: sqlite3.Connection, root: Path) -> list[Conflict]:
    found = [*_differing(db), *_erased(db), *_missing(db, root), *_misfiled(db)]
    found += [*_repeated(db, root), *_damaged(db), *_behind(db), *_gaps(db)]
    return sorted(found, key=lambda conflict: natural(conflict.participant or ""))


def disputes(records: Records, people: Collection[str]) -> list[str]:
    """A caution for a report, for each entry of these people that has two values."""
    with records.transaction() as db:
        found = [
            c for c in (*_differing(db), *_repeated(db, records.root)) if c.participant in people
        ]
    return [
        f"{each.participant}: {each.text} The later entry is used until that is settled."
        for each in found
        if each.kind != "memory"
    ]


def find_choice(conflicts: list[Conflict], code: str, number: int) -> tuple[Conflict, Choice]:
    """Choices are numbered from 1."""
    conflict = next((each for each in conflicts if each.code == code.strip().lower()), None)
    if conflict is None:
        raise InputError(
            f"There is no conflict '{code[:20]}'. It may have been settled; look at the list again."
        )
    if not 0 < number <= len(conflict.choices):
        raise InputError(f"That conflict has the choices 1 to {len(conflict.choices)}.")
    return conflict, conflict.choices[number - 1]


def settle(records: Records, code: str, number: int) -> list[Renumbered]:
    """Carry out one choice, and give the visits that it renumbers."""
    check_reachable(records.root)
    with filing(records.root) as (change, db):
        sessions = visit_index.index_folders(db, change.root)
        history.record(db)
        conflict, choice = find_choice(conflicts_in(db, change.root), code, number)
        choice.act(_Work(change, db, sessions))
        return file_as_listed(change, db, sessions, set(filter(None, conflict.renumbers)))


def entry_words(db: sqlite3.Connection, table: str, row: Row) -> tuple[str, str] | None:
    """What a row is, and its value. None for those whose latest value simply holds."""
    query = "SELECT * FROM visits WHERE id = ?"
    visit = db.execute(query, (row.get("visit_id"),)).fetchone()
    at = f" at {visit_words(visit)}" if visit else ""
    at = at or (f" at visit {row['visit']}" if row.get("visit") else "")
    at += f" of {row['study']}" if row.get("study") else ""
    point = f" at '{row['timepoint']}'" if row.get("timepoint") else ""
    match table:
        case "scores":
            value = f"{row['value']:.12g}" + " (simulated)" * row["simulated"]
            return f"the score of {row['test']}{point}", value
        case "score_dates":
            return f"the date of {row['test']}{point}", row["day"]
        case "test_directions":
            return f"the better score of {row['test']}", row["better"]
        case "ratings":
            return f"the rating of {row['name']}{at}", str(row["value"])
        case "notes":
            return f"a note{at}", tidy(row["text"])[:80]
        case "forms" | "visit_forms":
            return f"the form{at}", _plain(json.loads(row["answers"]))
        case "answers":
            return f"the questionnaire {row['questionnaire']}{at}", _plain(
                json.loads(row["answers"])
            )
        case "adverse_events":
            return f"the adverse events{at}", _plain(json.loads(row["events"]))
        case "visits":
            aside = row["set_aside"]
            why = tidy(aside.partition("\n")[2]) if aside else ""
            state = "" if aside is None else f", set aside ({why})" if why else ", set aside"
            return visit_words(row), f"filed under {row['participant'] or 'nobody'}{state}"
        case "memory" if row["key"] == "age":
            given = json.loads(row["value"])
            return "the age", f"{given['years']:g} years on {given['on']}" if given else "not given"
        case "memory" if row["key"].startswith("personal "):
            return f"the {row['key'].replace(' ', ' value ', 1)}", _plain(json.loads(row["value"]))
        case "memory" | "symptoms":
            return None
    apart = ("participant", "visit", "visit_id", "entered")
    said = {name: value for name, value in row.items() if name not in apart}
    return f"an entry of {table.replace('_', ' ')}{at}", _plain(said)


def _plain(value: Any) -> str:
    if isinstance(value, Mapping):
        given = ((k, v) for k, v in value.items() if v is not None and v is not False and v != "")
        return ", ".join(f"{k.replace('_', ' ')}: {_plain(v)}" for k, v in given) or "empty"
    if isinstance(value, list):
        return "; ".join(map(_plain, value)) or "none"
    return "none" if value is None else "yes" if value is True else tidy(str(value))


def _differing(db: sqlite3.Connection) -> Iterator[Conflict]:
    for table, rivals in history.rivals(db):
        by_value: dict[str, Version] = {}
        for each in rivals:
            if words := entry_words(db, table.name, each.row):
                by_value.setdefault(words[1], each)
        if words is None or len(by_value) < 2:
            continue
        choices = tuple(
            Choice(_value_words(value, each, each is rivals[0]), partial(_choose, table, each))
            for value, each in by_value.items()
        )
        owners = tuple(each.row.get("participant") for each in rivals)
        yield Conflict(
            _code(sorted(each.id for each in rivals)),
            table.name,
            owners[0],
            f"Two computers differ on {words[0]}.",
            choices,
            *((owners, rivals[0].row["id"]) if table.name == "visits" else ()),
        )


def _value_words(value: str, version: Version, in_use: bool) -> str:
    when = [f"entered {datetime.fromtimestamp(version.time):%Y-%m-%d %H:%M}"] * bool(version.time)
    remarks = ", ".join(when + ["in use"] * in_use)
    return f"{value} ({remarks})" if remarks else value


def _choose(table: HistoryTable, version: Version, work: _Work) -> None:
    history.choose(work.db, table, version)


def _erased(db: sqlite3.Connection) -> Iterator[Conflict]:
    people = identity.erased_elsewhere(db)
    for person in people:
        choices = (
            Choice("Keep them here", partial(_keep_person, person)),
            Choice("Erase them here too, for good", partial(_erase_person, person), erases=True),
        )
        text = f"{person} was erased on another computer."
        yield Conflict(_code("erased", person), "erased", person, text, choices)
    query = (
        "SELECT * FROM visits WHERE id IN (SELECT json_extract(key, '$[0]') FROM versions "
        "JOIN deleted USING (id) WHERE tbl = 'visits')"
    )
    for visit in db.execute(query).fetchall():
        if (person := visit["participant"]) not in people:
            choices = (
                Choice("Keep the visit here", partial(_keep_visit, visit["id"])),
                Choice("Erase it here too, for good", partial(_erase_visit, visit["id"]), True),
            )
            text = f"On another computer, {visit_words(visit)} was erased with its owner there."
            yield Conflict(
                _code("erased", visit["id"]),
                "erased",
                person,
                text,
                choices,
                (person,),
                visit["id"],
            )


def keep_person(db: sqlite3.Connection, person: str) -> None:
    """Overrule every erasure of them and of their visits so far."""
    identity.overrule_erasure(db, person)
    visits = db.execute("SELECT id FROM visits WHERE participant = ?", (person,))
    _keep_visits(db, {id for (id,) in visits})


def _keep_visits(db: sqlite3.Connection, ids: set[str]) -> None:
    table = history.tables(db)["visits"]
    for shown, *others in history.versions(db, table).values():
        if shown.row["id"] in ids:
            owners = {each.row["participant"] for each in (shown, *others)}
            if len(owners) == 1:  # or else whose it is has yet to be chosen
                history.choose(db, table, shown)


def _keep_person(person: str, work: _Work) -> None:
    keep_person(work.db, person)


def _keep_visit(id: str, work: _Work) -> None:
    _keep_visits(work.db, {id})


def _erase_person(person: str, work: _Work) -> None:
    erase_within(work.change, work.db, person, work.sessions)


def _erase_visit(id: str, work: _Work) -> None:
    session = work.sessions.pop(id, None)
    erase_visit(work.change, work.db, id, session.path if session else None)


def _missing(db: sqlite3.Connection, root: Path) -> Iterator[Conflict]:
    with suppress(InputError):  # on a drive that is not connected, every visit would be missing
        check_reachable(root)
        for visit in visit_index.missing_visits(db, root):
            text = (
                f"The folder of {visit_words(visit)} is missing. Connect its drive, or restore a "
                "backup."
            )
            forget = Choice("It was deleted on purpose", partial(_forget, visit["id"]))
            person = visit["participant"]
            code = _code("missing", visit["id"])
            yield Conflict(code, "missing", person, text, (forget,), (person,), visit["id"])


def _forget(id: str, work: _Work) -> None:
    work.db.execute("DELETE FROM visits WHERE id = ?", (id,))
    history.forget_absent(work.db)


def _gaps(db: sqlite3.Connection) -> Iterator[Conflict]:
    for person, numbers in lost_visits.absent_numbers(db).items():
        text = (
            f"{person} has no visit {' or '.join(map(str, numbers))}. If it was deleted by "
            "mistake, restore a backup that holds it."
        )
        words = "It was moved, saved elsewhere, deleted on purpose or never held"
        choices = (Choice(words, partial(_close_gap, person, numbers)),)
        yield Conflict(_code("gap", person, numbers), "gap", person, text, choices, (person,))


def _close_gap(person: str, numbers: Sequence[int], work: _Work) -> None:
    for number in numbers:
        lost_visits.give_up_number(work.db, person, number)


def _repeated(db: sqlite3.Connection, root: Path) -> Iterator[Conflict]:
    """A computer that had lost a study's visit may have run it again. Only pilots do so rightly."""
    query = (
        "SELECT visits.* FROM visits JOIN members USING (participant) WHERE position NOTNULL AND "
        "members.study = visits.study AND folder NOTNULL ORDER BY julianday(started) DESC"
    )
    alike: dict[tuple[str, str, int], list[sqlite3.Row]] = defaultdict(list)
    for visit in filter(visit_index.counts, db.execute(query)):
        alike[visit["study"], visit["participant"], visit["number"]].append(visit)
    for (study, person, number), visits in alike.items():
        done = [
            v for v in visits if len(visits) > 1 and _is_finished(root / SESSIONS / v["folder"])
        ]
        if len(done) > 1:
            choices = tuple(
                Choice(
                    f"Count the one begun {visit['started'][:19].replace('T', ' ')}"
                    + " (in use)" * (visit is done[0]),
                    partial(_count_only, visit, done),
                )
                for visit in done
            )
            text = f"Visit {number} of the study '{study}' was finished more than once."
            yield Conflict(_code(sorted(v["id"] for v in done)), "repeated", person, text, choices)


def _is_finished(folder: Path) -> bool:
    with suppress(InputError):
        return Session(folder).status == "finished"
    return False


def _count_only(kept: sqlite3.Row, visits: Sequence[sqlite3.Row], work: _Work) -> None:
    text = f"Visit {kept['number']} was finished more than once; {visit_words(kept)} counts."
    others = ((f"{now()}\n{text}\n", visit["id"]) for visit in visits if visit is not kept)
    work.db.executemany("UPDATE visits SET set_aside = ? WHERE id = ?", others)
    rows = StudyRows(work.change.root, work.db, kept["study"])
    rows.log("deviation", text, rows.place(kept["participant"]), visit=kept["number"])


def _damaged(db: sqlite3.Connection) -> Iterator[Conflict]:
    for id, faults in losses.unaccepted(db).items():
        visit = db.execute("SELECT * FROM visits WHERE id = ?", (id,)).fetchone()
        if visit["set_aside"] is None:
            text = f"A backup found {visit_words(visit)} damaged: {damage.in_words(faults)}."
            accept = Choice("No backup has it whole; accept the loss", partial(_accept, id, faults))
            yield Conflict(_code("damaged", id), "damaged", visit["participant"], text, (accept,))


def _accept(id: str, faults: Mapping[str, str], work: _Work) -> None:
    losses.accept(work.db, id, faults)


def _behind(db: sqlite3.Connection) -> Iterator[Conflict]:
    query = "SELECT study, name FROM studies JOIN state ON name = ? || study"
    for study, name in db.execute(query, (RESTORED,)).fetchall():
        words = "Nobody was enrolled or seen since the restored file was made"
        go_on = Choice(words, partial(_go_on, name))
        yield Conflict(_code("behind", study), "behind", None, behind_words(study), (go_on,))


def _go_on(name: str, work: _Work) -> None:
    work.db.execute("DELETE FROM state WHERE name = ?", (name,))


def _misfiled(db: sqlite3.Connection) -> Iterator[Conflict]:
    """Finds visits in another's folder, as earlier releases left them after a restore or a kill."""
    query = (
        "SELECT DISTINCT participant FROM (SELECT participant, substr(folder, 1, "
        "instr(folder, '/') - 1) AS owner FROM visits) WHERE participant != owner "
        "AND (owner = ? OR owner COLLATE NOCASE IN (SELECT id FROM participants))"
    )
    misplaced = {person for (person,) in db.execute(query, (ANONYMOUS,))}
    for person in misplaced | visit_index.out_of_order(db):
        fault = (
            "lie in somebody else's folder" if person in misplaced else "are not numbered by time"
        )
        choices = (Choice("Put them in order", lambda _: None),)
        text = f"Some visits of {person} {fault}."
        yield Conflict(_code("filing", person), "filing", person, text, choices, (person,))


def _code(*parts: object) -> str:
    return history.digest(*parts)[:_CODE]
