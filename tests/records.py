"""Computers with data folders of their own, and visits that take no time to make."""

import json
import os
import shutil
import tempfile
import uuid
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count
from pathlib import Path

from nfb_app.storage.backup.archive import back_up, restore
from nfb_app.storage.backup.study_files import write_for_coordinator, write_for_site
from nfb_app.storage.filing.conflicts import list_conflicts, settle
from nfb_app.storage.participants import course
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import free_folder, list_sessions
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.study import Study
from tests.studies import PASSPHRASE, SMALL, make_study
from tests.support import run_fast, simple

OPEN_STUDY = """\
format: 1
name: trial
arms: {easy: {parameters: {above: -1}}, hard: {parameters: {above: 1}}}
open_label: true
randomisation: {blocks: [2], strata: {site: [Bern, Graz], sex: [f, m]}}
visits:
  - {train: simple.yaml, parameters: {trials: 1, trial: 1 s, baseline: 5 s}, repeat: 9}
"""
_minutes, _files = count(), count()


@cache
def recorded():
    """The files of one short session."""
    with tempfile.TemporaryDirectory() as folder:
        protocol = simple(trials=1, trial="1 s", baseline="5 s")
        session = run_fast(protocol, options=SMALL, out=Path(folder) / "session")
        return {path.name: path.read_bytes() for path in session.path.iterdir()}


class Computer:
    """Using one makes its folder the data folder. The `data_dir` fixture undoes that."""

    def __init__(self, root):
        self.root = root
        root.mkdir(exist_ok=True)

    def use(self):
        os.environ["NFB_DATA_DIR"] = str(self.root)
        return self

    @property
    def people(self):
        return Records(self.use().root)

    @property
    def study(self):
        self.use()
        return Study(Records(), "trial")

    def train(self, person, study=False):
        """A real visit, a minute after the last one on any computer."""
        files, person = recorded(), self.people.ensure_participant(person).id
        number = (
            self.study.upcoming(person).number
            if study
            else course.next_number(Records(), person, False)
        )
        started = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=next(_minutes))
        header = json.loads(files["session.json"]) | {
            "id": uuid.uuid4().hex, "started": started.isoformat(timespec="milliseconds"),
            "participant": person, "visit": number, "study": "trial" if study else None,
        }  # fmt: skip
        header["stream"]["simulated"] = False
        # As when two computers record within one second, the folders' names are alike.
        folder = free_folder(self.root / "sessions" / person / "2025-01-01_100000")
        folder.mkdir(parents=True)
        for name, content in (files | {"session.json": json.dumps(header).encode()}).items():
            (folder / name).write_bytes(content)
        course.remember_visit(Records(), session := Session(folder))
        return session

    def sessions(self, person=None):
        return list_sessions(self.use().root, person, set_aside=True)

    def find(self, session):
        """Where that visit is on this computer now."""
        return next(s for s in self.sessions() if s.header.id == session.header.id)

    def new_file(self):
        return self.root.parent / f"file-{next(_files)}.zip"

    def back_up(self):
        saved = back_up((out := self.new_file()), self.use().root)
        assert not saved.damage, saved.damage
        return out

    def send(self):
        """The study's file for the other computer."""
        study, out = self.study, self.new_file()
        if any(site.here for site in study.sites()):
            write_for_coordinator(study, out)
        else:
            write_for_site(study, PASSPHRASE, "BE", {"site": ["Bern"]}, out)
        return out

    def take(self, file, **more):
        return restore(file, self.use().root, **more)

    def conflicts(self):
        return list_conflicts(self.people)

    def settle(self, conflict, words):
        [number] = [n for n, choice in enumerate(conflict.choices, 1) if words in choice.text]
        return settle(self.people, conflict.code, number)

    def copy_to(self, root):
        shutil.copytree(self.root, root, symlinks=True)
        return Computer(root)


def two_computers(folder):
    return Computer(folder / "a"), Computer(folder / "b")


def coordinator_and_site(folder):
    a, b = two_computers(folder)
    a.use()
    make_study(folder, OPEN_STUDY)
    b.take(a.send())
    b.study.unlock(PASSPHRASE)
    return a, b
