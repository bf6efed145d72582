"""Joins two copies of one session: it completes one that was caught half-way, and mends damage.

Whatever is replaced, and is more than the beginning of what replaces it, is kept in the session's
own folder. There it moves and is erased with the session.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.storage import history
from nfb_app.storage.backup.zip_file import Contents
from nfb_app.storage.folders import REPLACED
from nfb_app.storage.journal import AtomicChange
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.band_figures import CACHE
from nfb_app.storage.sessions.catalog import SET_ASIDE, free_folder, session_folders
from nfb_app.storage.sessions.damage import (
    RECORDED,
    Checksums,
    checksum,
    checksums,
    find_damage,
    has_ended,
)
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.session_files import STREAMS

_GROWING = {*STREAMS, layout.SUMMARY}
# The list of visits holds the filing, and the other two are made anew as they are needed.
_NOT_COMPARED = (layout.HEADER, SET_ASIDE, layout.LOCK, CACHE)
_CHUNK = 1 << 20


@dataclass
class Plan:
    """What `ours` takes from `theirs`, by the names of the files."""

    ours: Path
    theirs: Path
    taken: set[str] = field(default_factory=set)  # one that they lack is removed here too
    added: set[str] = field(default_factory=set)  # marks and the like, which are new or newer
    mended: dict[str, str] = field(default_factory=dict)  # with what was wrong
    still_damaged: dict[str, str] = field(default_factory=dict)
    other_course: Path | None = None  # where theirs is kept, if each went on in its own way

    @property
    def completes(self) -> bool:
        return bool(self.taken - self.mended.keys())


def already_here(root: Path, contents: Contents) -> set[str]:
    """The files of the sessions that need not be unpacked, since they are the same here."""
    files, same = defaultdict(list), set[str]()
    for name in contents.files:
        files["/".join(name.split("/")[:3])].append(name)
    for folder in session_folders(root):
        unit = folder.relative_to(root).as_posix()
        compared = [name for name in files[unit] if name[len(unit) + 1 :] not in _NOT_COMPARED]
        if (session := opened(folder)) and session.header.id == contents.visits.get(unit):
            safe = not any(".." in name.split("/") for name in compared)
            if safe and all(checksum(root / name) == contents.files[name][0] for name in compared):
                same.update(files[unit])
    return same


def opened(folder: Path) -> Session | None:
    with suppress(InputError):
        return Session(folder)
    return None


def plan_join(ours: Path, theirs: Path, known_here: Checksums, known_there: Checksums) -> Plan:
    """Plans how to join two copies, and changes nothing. `known` are a sound copy's checksums."""
    plan, here, there = Plan(ours, theirs), checksums(ours), checksums(theirs)
    session, offered = opened(ours), opened(theirs)
    if session and session.status == "running":
        return plan
    plan.added = _newer_extras(ours, theirs)
    if here == there and session:
        return plan
    differing = {name for name in RECORDED if here.get(name) != there.get(name)}
    # Each computer seals a blinded session in its own way, so its files are never mixed.
    as_a_whole = any(each and each.header.blinded for each in (session, offered))
    if layout.SUMMARY in here.keys() - differing and not as_a_whole:
        known_here = known_here or known_there
    faults = find_damage(ours, known_here, here)
    usable = there.keys() | {layout.HEADER}
    usable -= (their_faults := find_damage(theirs, known_there, there)).keys()
    related = _goes_on(ours, theirs), _goes_on(theirs, ours)
    further = related[0] and not has_ended(ours) and _extent(theirs) > _extent(ours)
    # Of two damaged copies of an ended session, each may still hold what the other lacks.
    stands_in = has_ended(theirs) or (not has_ended(ours) and _extent(theirs) >= _extent(ours))
    if not their_faults and (further or (stands_in and faults.keys() & _GROWING)):
        plan.taken = differing
    elif as_a_whole and faults.keys() - {layout.HEADER}:
        plan.taken = differing if stands_in and not their_faults else set()
    else:
        plan.taken = {n for n in faults.keys() & usable if stands_in or n not in _GROWING}
    if as_a_whole and plan.taken - {layout.HEADER} and not their_faults:
        plan.taken |= {layout.HEADER, layout.OPENED}
    plan.taken |= faults.keys() & {layout.HEADER} & usable
    plan.added |= {n for n in faults.keys() - {*RECORDED, layout.HEADER} if (theirs / n).exists()}
    plan.added -= their_faults.keys()
    plan.mended = {name: fault for name, fault in faults.items() if name in plan.taken | plan.added}
    plan.still_damaged = {name: fault for name, fault in faults.items() if name not in plan.mended}
    if not plan.taken & _GROWING and not their_faults and not related[1]:
        kept = ours / REPLACED / f"other-course-{history.digest(there)[:8]}"
        plan.other_course = None if kept.exists() else kept
    return plan


def carry_out(change: AtomicChange, plan: Plan) -> None:
    ours, theirs = plan.ours, plan.theirs
    kept = free_folder(ours / REPLACED / f"{datetime.now():%Y-%m-%d_%H%M%S}")
    for name in sorted(plan.taken | plan.added):
        old, new = ours / name, theirs / name
        worth_keeping = name in plan.mended or name in plan.added or name in STREAMS
        if old.exists() and worth_keeping and not _begins_with(new, old):
            change.move(old, kept / name)
        if new.exists():
            change.move(new, old)
        else:
            change.discard(old)
    if plan.taken:
        change.discard(ours / CACHE)
    if plan.other_course is not None:
        change.move(theirs, plan.other_course)


def _newer_extras(ours: Path, theirs: Path) -> set[str]:
    found = set()
    for path in (path for path in theirs.rglob("*") if path.is_file()):
        name = path.relative_to(theirs).as_posix()
        if name in (*RECORDED, *_NOT_COMPARED, layout.OPENED):  # the study's log says who is open
            continue
        mine = ours / name
        if not mine.exists() or (
            path.stat().st_mtime > mine.stat().st_mtime and checksum(path) != checksum(mine)
        ):
            found.add(name)
    return found


def _goes_on(shorter: Path, longer: Path) -> bool:
    """Whether one copy's recording is the beginning of the other's, or the same."""
    return _begins_with(longer / layout.SAMPLES, shorter / layout.SAMPLES, torn=_torn_end(shorter))


def _torn_end(folder: Path) -> int:
    """The bytes of a last sample that was half written. Resuming cuts them off."""
    session, path = opened(folder), folder / layout.SAMPLES
    if session is None or not path.exists():
        return 0
    stream = session.header.stream
    return path.stat().st_size % (
        len(stream.channels) * (8 if stream.precision == "float64" else 4)
    )


def _extent(folder: Path) -> tuple[int, ...]:
    """How far a copy has come, by the files that are the same whether or not it is sealed."""
    paths = (folder / layout.SAMPLES, folder / layout.COMMANDS)
    samples, commands = (path.stat().st_size if path.exists() else 0 for path in paths)
    return samples, has_ended(folder), commands


def _begins_with(whole: Path, part: Path, torn: int = 0) -> bool:
    try:
        with whole.open("rb") as longer, part.open("rb") as shorter:
            left = part.stat().st_size - torn
            while left > 0:
                chunk = shorter.read(min(left, _CHUNK))
                if not chunk or longer.read(len(chunk)) != chunk:
                    return False
                left -= len(chunk)
    except OSError:
        return False
    return True
