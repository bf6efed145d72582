"""Random work on two computers that exchange files, compared with what each can know."""

import random
from dataclasses import dataclass, field
from itertools import count

import pytest

from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import is_set_aside
from tests.records import coordinator_and_site


@dataclass(frozen=True, eq=False)
class Deed:
    """Somebody gave `key` a value, or with None deleted it, knowing of the deeds in `after`."""

    key: tuple
    value: object
    after: frozenset
    person: str | None  # whom it concerned then


@dataclass
class World:
    """The reference knows nothing of versions or folders: a file carries the deeds known so far."""

    computers: tuple
    random: random.Random
    known: dict = field(default_factory=dict)
    files: list = field(default_factory=list)
    names: count = field(default_factory=count)
    ever_erased: set = field(default_factory=set)

    def do(self, pc, key, value, person=None):
        deeds = self.known.setdefault(pc, set())
        deeds.add(Deed(key, value, frozenset(d for d in deeds if d.key == key), person))

    def values(self, pc, key):
        """Those that nobody has replaced, as far as this computer knows."""
        deeds = [deed for deed in self.known.get(pc, ()) if deed.key == key]
        replaced = {old for deed in deeds for old in deed.after}
        return {deed.value for deed in deeds if deed not in replaced} - {None}

    def keys(self, pc, kind):
        return sorted({deed.key for deed in self.known.get(pc, ()) if deed.key[0] == kind})

    def pick(self, these):
        return self.random.choice(these) if these else None

    def person(self, pc, *starts):
        return self.pick([p.id for p in pc.people.participants() if p.id.startswith(starts)])

    def clinic_visit(self, pc):
        return self.pick([s for s in pc.sessions() if not s.header.study])

    def filed(self, pc, session):
        header = session.header
        filing = header.participant, is_set_aside(session.path)
        self.do(pc, ("visit", header.id), filing, header.participant)

    def add(self, pc):
        id = f"P{next(self.names)}"
        if pc is self.computers[1] and self.random.random() < 0.4:
            pc.study.enrol(id := f"BE-{id}", {"sex": self.pick("fm")})
        self.do(pc, ("person", pc.people.ensure_participant(id).id), True, id)

    def train(self, pc):
        id = self.person(pc, "P", *["BE"] * (pc is self.computers[1]))
        if id and (id.startswith("P") or pc.study.upcoming(id)):
            self.filed(pc, pc.train(id, study=id.startswith("BE")))

    def note(self, pc):
        if session := self.pick([s for s in pc.sessions() if not is_set_aside(s.path)]):
            header, text = session.header, f"Note {next(self.names)}"
            pc.people.add_note(header.participant, text, header.visit)
            self.do(pc, ("note", header.id, text), True, header.participant)

    def delete_note(self, pc):
        if notes := [
            (p.id, note) for p in pc.people.participants() for note in pc.people.notes(p.id)
        ]:
            id, note = self.pick(notes)
            pc.people.delete_note(id, note.number)
            self.do(pc, ("note", note.visit_id, note.text), None, id)

    def rate(self, pc):
        if session := self.clinic_visit(pc):
            header, name = session.header, f"S{next(self.names)}"
            symptoms.set_symptoms(Records(), header.participant, [name])
            symptoms.rate(Records(), header, name, 5)
            self.do(pc, ("rating", header.id, name), True, header.participant)

    def score(self, pc):
        if id := self.person(pc, ""):
            pc.people.set_score(id, "MoCA", "pre", value := next(self.names), replace=True)
            self.do(pc, ("score", id), value, id)

    def delete_score(self, pc):
        if id := self.pick([s.participant for s in pc.people.scores() if "BE" in s.participant]):
            pc.people.delete_score(id, "MoCA", "pre")
            self.do(pc, ("score", id), None, id)

    def move(self, pc):
        session, id = self.clinic_visit(pc), self.person(pc, "P")
        if session and id != session.header.participant:
            self.filed(pc, refile.move_visit(Records(), session, id).session)

    def set_aside(self, pc):
        if session := self.clinic_visit(pc):
            act = refile.bring_back if is_set_aside(session.path) else refile.set_aside
            self.filed(pc, act(session).session)

    def erase(self, pc):
        if id := self.person(pc, ""):
            self.settle(pc, "visits")
            self.erasing(pc, pc.sessions(id), id)
            erase_participant(id, pc.root)

    def erasing(self, pc, sessions, id=None):
        for session in sessions:
            self.ever_erased.add(session.header.id)
            self.do(pc, ("visit", session.header.id), None)
        if id:
            self.do(pc, ("person", id), None)

    def settle(self, pc, kind="scores"):
        while conflict := next((c for c in pc.conflicts() if c.kind == kind), None):
            before = {s.header.id: s for s in pc.sessions()}
            choice = conflict.choices[-1] if kind == "erased" else self.pick(conflict.choices)
            pc.settle(conflict, choice.text)
            after = {s.header.id: s for s in pc.sessions()}
            if kind == "scores":
                [score] = pc.people.scores(conflict.participant)
                self.do(pc, ("score", score.participant), score.value, score.participant)
            elif kind == "visits":
                self.filed(pc, after[conflict.visit_id])
            else:
                self.erasing(pc, [before[id] for id in before.keys() - after.keys()])

    def back_up(self, pc):
        self.files.append((pc.back_up(), set(self.known.get(pc, ())), pc, False))

    def send(self, pc):
        deeds = self.known.get(pc, ())
        sent = {d for d in deeds if d.value is None or (d.person or "").startswith("BE")}
        self.files.append((pc.send(), sent, pc, True))

    def take(self, pc, newest=False):
        usable = [file for file in self.files if not (file[3] and file[2] is pc)]
        if usable:
            file, deeds, *_ = usable[-1] if newest else self.pick(usable[-4:])
            pc.take(file)
            self.known.setdefault(pc, set()).update(deeds)
            if any(conflict.kind == "erased" for conflict in pc.conflicts()):
                self.settle(pc, "visits")
                self.settle(pc, "erased")

    def exchange(self, pc):
        other = self.computers[pc is self.computers[0]]
        self.pick([self.back_up, self.back_up, self.send])(other)
        self.take(pc, newest=True)

    def check(self, pc):
        people = {id for _, id in self.keys(pc, "person") if self.values(pc, ("person", id))}
        assert {person.id for person in pc.people.participants()} == people
        sessions = {session.header.id: session for session in pc.sessions()}
        assert len(sessions) == len(list(pc.root.glob("sessions/*/*"))), "a visit is doubled"
        assert sessions.keys() <= {id for _, id in self.keys(pc, "visit")}
        conflicts = pc.conflicts()
        assert {conflict.kind for conflict in conflicts} <= {"visits", "scores"}
        for key in self.keys(pc, "visit"):
            filings, session = self.values(pc, key), sessions.get(key[1])
            if session is None:
                assert not filings or any(who not in people for who, _ in filings), "it is lost"
                continue
            owner = session.header.participant
            assert (owner, is_set_aside(session.path)) in filings, "it is misowned, or is back"
            assert session.path.parent.name == owner and owner in people
            if any(conflict.visit_id == key[1] for conflict in conflicts):
                assert len(filings) > 1
        for id in people:
            self.check_person(pc, id, sessions, conflicts)

    def check_person(self, pc, id, sessions, conflicts):
        own = [session for session in sessions.values() if session.header.participant == id]
        numbers = [s.header.visit for s in own if not is_set_aside(s.path)]
        assert numbers == list(range(1, len(numbers) + 1))
        notes, ids = pc.people.notes(id), {session.header.id for session in own}
        shown = {s.header.id: None if is_set_aside(s.path) else s.header.visit for s in own}
        assert all(note.visit == shown[note.visit_id] for note in notes)
        for kind, held in (
            ("note", [(note.visit_id, note.text) for note in notes]),
            (
                "rating",
                [(rating.visit_id, rating.symptom) for rating in symptoms.ratings(Records(), id)],
            ),
        ):
            due = {k[1:] for k in self.keys(pc, kind) if k[1] in ids and self.values(pc, k)}
            assert len(held) == len(set(held)) and set(held) <= due
            assert {visit for visit, _ in due - set(held)} <= self.ever_erased
        shown = {score.value for score in pc.people.scores(id)}
        for conflict in conflicts:
            if (conflict.kind, conflict.participant) == ("scores", id):
                shown |= {float(choice.text.split()[0]) for choice in conflict.choices}
        assert shown == self.values(pc, ("score", id))


STEPS = {
    "add": 3, "train": 7, "note": 4, "delete_note": 2, "rate": 2, "score": 5, "delete_score": 2,
    "move": 4, "set_aside": 3, "erase": 1, "settle": 1, "back_up": 2, "send": 1, "take": 3,
    "exchange": 5,
}  # fmt: skip


def work_at_random(folder, seed, steps):
    world = World(coordinator_and_site(folder), random.Random(seed))
    a, b = world.computers
    for name in ("add", "add", "train", "train", "note", "note", "score"):
        getattr(world, name)(b)
    world.back_up(b)
    world.take(a)
    for name in world.random.choices(list(STEPS), list(STEPS.values()), k=steps):
        pc = world.pick(world.computers).use()
        getattr(world, name)(pc)
        world.check(pc)
    for pc, other in ((a, b), (b, a), (a, b), (b, a)):
        world.back_up(other)
        world.take(pc, newest=True)
        world.settle(pc, "visits")
        world.check(pc)
    here, there = ([(s.header.id, s.header.participant) for s in pc.sessions()] for pc in (a, b))
    assert here == there


@pytest.mark.parametrize("seed", range(3))
def test_no_visit_is_lost_doubled_or_misowned(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("os.fsync", lambda _: None)  # waiting for the disk is most of the time
    work_at_random(tmp_path, seed, 60)
