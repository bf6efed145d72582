"""A live visit under random commands, gaps, disk faults, stops and resumes."""

import tempfile
import threading
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from nfb_app import open_session
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.rescue import put_back_waiting
from tests.live.faults import Disk, HandFed, wait_for
from tests.support import simple

PROTOCOL = simple(baseline="3 s", trial="2 s", trials=200, intro="0.2 s")
COMMANDS = [
    ("pause",), ("resume",), ("resume",), ("continue",), ("skip",), ("repeat_baseline",),
    ("extend", "", 1.5), ("extend", "", -9), ("hold", "", 0.3), ("refractory", "", 0.5),
    ("threshold", "height", 0.5, "manual"), ("threshold", "height", 0.6, "rolling"),
    ("volume", "", 0.2),
]  # fmt: skip


class LiveVisit(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.threads = set(threading.enumerate())
        self.patch, self.scratch = pytest.MonkeyPatch(), tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.amp, self.disk = HandFed(self.patch), Disk(self.patch, self.folder / "spare")
        self.home, self.notes, self.moved = self.folder / "session", [], False
        self.runner = self.amp.begin(Runner(Visit(PROTOCOL, "hand", seed=1, out=self.home)))

    @initialize(seconds=st.sampled_from([5, 0.31]))
    def begin(self, seconds):
        self.amp.send(seconds)

    @rule(seconds=st.floats(0.01, 3), lost=st.sampled_from([0, 0, 0.5]))
    def samples_come(self, seconds, lost):
        self.amp.send(seconds, lost)

    @rule(command=st.sampled_from(COMMANDS), then=st.sampled_from([0.05, 1.0]))
    def the_operator_steers(self, command, then):
        self.runner.send(*command)
        self.amp.send(then)

    @rule(text=st.text(st.characters(codec="utf-8"), max_size=5))
    def the_operator_takes_a_note(self, text):
        self.runner.send("note", text=text)
        self.notes.append(text)

    @precondition(lambda self: not self.moved and self.disk.present)
    @rule(room=st.none() | st.integers(0, 3000))
    def the_disk_fails(self, room):
        if room is None:
            with self.runner._recorder._turn:
                self.disk.pull_out()
        else:
            self.disk.room = room
        self.amp.send(1)
        wait_for(lambda: "disk" in self.runner.alarms)

    @rule()
    def the_disk_is_mended(self):
        self.disk.mend()
        wait_for(lambda: "disk" not in self.runner.alarms)

    @precondition(lambda self: not self.moved)
    @rule()
    def another_folder_is_chosen(self):
        self.runner.save_elsewhere(self.folder / "stick")
        self.moved = True

    @rule()
    def it_is_interrupted_and_resumed(self):
        assert self.end(resumable=True).status == "interrupted"
        self.runner = self.amp.begin(Runner(resumed_visit(Records(), open_session(self.home))))

    def end(self, resumable):
        self.runner.stop(resumable)
        assert self.runner.wait(60)
        self.runner.close()
        self.disk.mend()
        assert put_back_waiting() == []
        self.moved, session = False, open_session(self.home)
        self.disk._synced.clear()
        if self.amp.given:
            self.amp.assert_stored(session)
        assert [c.text for c in session.commands if c.kind == "note"] == self.notes
        verdict = verify(session)
        assert (verdict.difference, verdict.frames) == ("", session.n_samples // 25)
        return session

    def teardown(self):
        try:
            assert self.end(resumable=False).status == "stopped"
            assert set(threading.enumerate()) <= self.threads
        finally:
            self.patch.undo()
            self.scratch.cleanup()


TestLiveVisit = LiveVisit.TestCase
TestLiveVisit.settings = settings(max_examples=12, stateful_step_count=15)
