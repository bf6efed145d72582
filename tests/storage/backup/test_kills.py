"""A kill at any step on a file or the database leaves the old state or the new.

A killed process leaves the folders as they are at that moment. So each change runs once, with a
copy taken before every step, and the program is then started on every copy.
"""

import io
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from nfb_app.storage import database
from nfb_app.storage.backup.archive import back_up
from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.journal import finish_interrupted
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from tests.records import coordinator_and_site

ENTERED = {
    "participants": "id", "notes": "participant, visit, text", "scores": "participant, value",
    "ratings": "participant, value", "memory": "participant, key, value", "log": "text",
    "members": "participant",
}  # fmt: skip


def read_tree(top):
    found = {}
    for folder, _, names in os.walk(top):
        found[os.path.relpath(folder, top)] = None
        for name in names:
            with open(path := os.path.join(folder, name), "rb") as file:  # noqa: PTH118, PTH123
                found[os.path.relpath(path, top)] = file.read()
    return found


def write_tree(top, tree):
    shutil.rmtree(top)
    for name, content in tree.items():
        (top / name).mkdir(exist_ok=True) if content is None else (top / name).write_bytes(content)


@contextmanager
def copies_at_every_step(top):
    copies = []

    def take(*_):
        if (tree := read_tree(top)) not in copies[-1:]:
            copies.append(tree)

    def watched(step):
        return lambda *given, **more: take() or step(*given, **more)

    def connect(path, connect=database.connect):
        db = connect(path)
        db.set_trace_callback(lambda sql: sql.startswith(("BEGIN", "COMMIT")) and take())
        return db

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir", "mkdir", "fsync", "utime"):
            patch.setattr(os, name, watched(getattr(os, name)))
        patch.setattr(io, "open", watched(io.open))
        patch.setattr(database, "connect", connect)
        yield copies


def state(top):
    """Every file, hidden ones too, and all that was entered."""
    files = {k: v for k, v in read_tree(top).items() if v is not None and "nfb.log" not in k}
    path = top / "a" / database.FILE_NAME
    try:
        with closing(sqlite3.connect(path)) as db:
            rows = [db.execute(f"SELECT {c} FROM {t}").fetchall() for t, c in ENTERED.items()]
    except sqlite3.DatabaseError:
        rows = path.read_bytes()
    return {k: v for k, v in files.items() if not k.startswith(f"a{os.sep}records.sqlite")}, rows


@pytest.fixture
def changes(tmp_path, monkeypatch):
    """The changes that are tried on `a`, whose folder is in `top` with the place for its backup."""
    monkeypatch.setattr(os, "fsync", lambda _: None)  # a kill loses nothing that was written
    a, b = coordinator_and_site(tmp_path)
    b.study.enrol("BE-1", {"sex": "f"})
    b.train("BE-1", study=True)
    first, _, other = (b.train(person) for person in ("P1", "P1", "P2"))
    b.people.add_note("P1", "Tired", 1)
    b.people.set_score("P1", "MoCA", "pre", 22)
    symptoms.set_symptoms(Records(), "P1", ["Sleep"])
    symptoms.rate(Records(), first.header, "Sleep", 4)
    a.take(b.back_up())
    b.people.set_score("P1", "MoCA", "pre", 23, replace=True)
    refile.move_visit(Records(), first, "P2")
    b.train("P1")
    erase_participant("BE-1", b.root)
    later = b.back_up()
    (top := tmp_path / "top").mkdir()
    a = a.copy_to(top / "a").use()

    def damage_a_session():
        (a.find(other).path / "eeg.bin").write_bytes(b"\0" * 64)

    def damage_the_database():
        (a.root / database.FILE_NAME).write_bytes(bytes(4096))

    def erase_elsewhere():
        erase_participant("P2", b.use().root)
        a.take(b.back_up())

    return top, {
        "move": (None, lambda: refile.move_visit(a.people, a.find(first), "P2")),
        "set aside": (None, lambda: refile.set_aside(a.find(first))),
        "bring back": (
            lambda: refile.set_aside(a.find(first)),
            lambda: refile.bring_back(a.find(first)),
        ),
        "erase": (None, lambda: erase_participant("P1", Records().root)),
        "erase a member": (None, lambda: erase_participant("BE-1", Records().root)),
        "back up": (None, lambda: back_up(top / "backup.zip", Records().root)),
        "send": (None, lambda: setattr(a, "new_file", lambda: top / "site.zip") or a.send()),
        "merge": (damage_a_session, lambda: a.take(later)),
        "mend the database": (damage_the_database, lambda: a.take(later)),
        "settle": (erase_elsewhere, lambda: a.settle(a.conflicts()[0], "Erase")),
    }


@pytest.mark.parametrize(
    "name",
    [
        "move", "set aside", "bring back", "erase", "erase a member", "back up", "send", "merge",
        "mend the database", "settle",
    ],
)  # fmt: skip
def test_a_kill_at_any_step_leaves_the_old_state_or_the_new(changes, name):
    top, (prepare, change) = changes[0], changes[1][name]
    if prepare:
        prepare()
    old = state(top)
    with copies_at_every_step(top) as copies:
        change()
    new, outcomes = state(top), []
    assert new != old and len(copies) > 5
    for tree in copies:
        write_tree(top, tree)
        assert finish_interrupted(top / "a") == ""
        outcomes.append([old, new].index(state(top)))
    assert outcomes == sorted(outcomes) and {*outcomes} == {0, 1}
    if name == "move":  # and so does a second kill, while the first is being undone
        write_tree(top, copies[outcomes.index(1) - 1])
        with copies_at_every_step(top) as again:
            finish_interrupted(top / "a")
        assert len(again) > 10
        for tree in again:
            write_tree(top, tree)
            assert (finish_interrupted(top / "a"), state(top)) == ("", old)


def test_any_command_finishes_what_a_real_kill_left(changes, nfb):
    top, _ = changes
    old, folder = state(top), min((top / "a" / "sessions" / "P1").iterdir())
    die = (
        "import os, sys; from nfb_app.cli.main import main; rename = os.rename\n"
        "def last(a, b): rename(a, b); os.path.isdir(b) and os._exit(9)\n"
        "os.rename = last; main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", die, "participant", "move", folder, "P2"]
    assert subprocess.run(command, check=False).returncode == 9
    assert not folder.exists()
    assert nfb("participant", "list").code == 0
    assert state(top) == old
