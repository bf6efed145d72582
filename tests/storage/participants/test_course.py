"""Which visits count, and mending the filing of one."""

from datetime import date, timedelta
from pathlib import Path

import pytest

from nfb_app import open_session
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.live.replay import verify
from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.age import age_of, set_age
from nfb_app.storage.participants.records import Records
from nfb_app.visits.planning import protocol_for
from tests.studies import SMALL, attend, make_study
from tests.support import SIMPLE, background, run_fast

COURSE = SIMPLE.replace("above: 0}", "above: 0, visit: 1}").replace("trials: 3", "trials: 1")


@pytest.fixture
def visit(tmp_path):
    """Runs someone's next visit of a course, on a recording unless another source is named."""
    (tmp_path / "course.yaml").write_text(COURSE, "utf-8")
    for name, seconds in (("eeg", 15), ("wild", 40)):
        samples = background(seconds)
        if name == "wild":  # too disturbed for a baseline
            samples[250::60] += 3000
        rows = "".join(f"{i / 250},{value:.3f}\n" for i, value in enumerate(samples[:, 0]))
        (tmp_path / f"{name}.csv").write_text(f"time,Pz\n{rows}", "utf-8")

    def run(person, source="eeg", **more):
        protocol = protocol_for(Records(), person, tmp_path / "course.yaml")
        if source == "synthetic":
            return run_fast(protocol, options=SMALL, participant=person, **more)
        file = f"file:{tmp_path / source}.csv"
        return run_fast(protocol, file, options={"unit": "uV"}, participant=person, **more)

    return run


def place(session):
    return session.header.visit, session.protocol.settings["visit"]


def test_simulated_visits_leave_the_real_course_alone(visit):
    assert place(visit("P1")) == (1, 1)
    assert [visit("P1", "synthetic").header.visit for _ in range(2)] == [1, 2]
    assert place(visit("P1")) == (2, 2)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_failed_visit_uses_up_no_number(visit, tmp_path, elsewhere):
    with pytest.raises(NfbError, match="baseline"):
        visit("P1", "wild", out=tmp_path / "failed" if elsewhere else None)
    assert place(visit("P1")) == (1, 1)


def test_a_visit_is_set_aside_and_brought_back(visit, nfb):
    first, second = visit("P1"), visit("P1")
    assert nfb("participant", "set-aside", second.path, "--reason", "Loose cap").code == 0
    assert [s.path for s in Records().sessions("P1")] == [first.path]
    assert refile.reason_set_aside(second) == "Loose cap"
    assert place(visit("P1")) == (2, 2)
    assert nfb("participant", "set-aside", second.path, "--undo").code == 0
    assert [s.header.visit for s in Records().sessions("P1")] == [1, 2, 3]
    refile.set_aside(first)
    assert (erase_participant("P1", Records().root), Records().sessions(set_aside=True)) == (3, [])


def test_a_moved_visit_takes_its_notes_and_ratings_and_still_verifies(visit, nfb):
    people, kept, wrong = Records(), visit("P1"), visit("P1")
    people.add_participant("P2")
    people.add_note("P1", "First", 1)
    people.add_note("P1", "Second", 2)
    symptoms.set_symptoms(Records(), "P1", ["Sleep"])
    for session, value in ((kept, 7), (wrong, 3)):
        assert nfb("participant", "rate", session.path, "sleep", value).code == 0
    assert "visit 1 of P2" in nfb("participant", "move", wrong.path, "p2").out
    (moved,) = Records().sessions("P2")
    assert (moved.header.id, verify(moved).difference) == (wrong.header.id, "")
    assert [[(n.visit, n.text) for n in people.notes(p)] for p in ("P1", "P2")] == [
        [(1, "First")],
        [(1, "Second")],
    ]
    assert [[r.value for r in symptoms.ratings(Records(), p)] for p in ("P1", "P2")] == [[7], [3]]
    assert place(visit("P1")) == (2, 2)
    assert "P1" not in (moved.path / "session.json").read_text("utf-8")


def test_a_move_that_fails_changes_nothing(visit, monkeypatch):
    session = visit("P1")
    Records().add_participant("P2")
    Records().add_note("P1", "Mine", 1)

    def held(*_):
        raise PermissionError(13, "Another program uses it")

    monkeypatch.setattr(Path, "rename", held)
    with pytest.raises(NfbError, match="Close its replay"):
        refile.move_visit(Records(), session, "P2")
    assert open_session(session.path).header == session.header
    assert [note.text for note in Records().notes("P1")] == ["Mine"]


def test_a_study_keeps_its_visits_and_takes_none(visit, tmp_path):
    own, study = visit("P1"), make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    with pytest.raises(InputError, match="is in the study"):
        refile.move_visit(Records(), own, "pilot")
    theirs = attend(study, "pilot")
    for act in (refile.set_aside, lambda session: refile.move_visit(Records(), session, "P1")):
        with pytest.raises(InputError, match="part of the study"):
            act(theirs)


def test_a_symptom_taken_off_the_list_keeps_its_ratings(visit):
    header = visit("P1").header
    symptoms.set_symptoms(Records(), "P1", ["Sleep", " sleep ", "", "Ängste"])
    symptoms.rate(Records(), header, "ängste", 4)
    with pytest.raises(InputError, match="from 0 to 10"):
        symptoms.rate(Records(), header, "Ängste", 11)
    symptoms.set_symptoms(Records(), "P1", ["SLEEP"])
    assert [name.lower() for name in symptoms.symptoms(Records(), "P1")] == ["sleep"]
    assert [(r.symptom, r.value) for r in symptoms.ratings(Records(), "P1")] == [("Ängste", 4)]


def test_a_score_keeps_its_date_and_an_unclear_date_is_refused(nfb):
    Records().add_participant("P1")
    assert nfb("participant", "score", "P1", "PHQ", 9, "--date", "2025-03-31").code == 0
    Records().set_score("P1", "PHQ", "2025-03-31", 8, replace=True)
    assert [(s.value, s.day) for s in Records().scores("P1")] == [(8, "2025-03-31")]
    result = nfb("participant", "score", "P1", "PHQ", 9, "--date", "01/02/2025")
    assert (result.code, "year, month and day" in result.err) == (2, True)


def test_a_second_score_replaces_the_first_only_when_asked_to(nfb):
    Records().add_participant("P1")
    at = ("--timepoint", "pre", "--date", "2025-03-31")
    assert [nfb("participant", "score", "P1", "MoCA", 22, *at).code for _ in range(2)] == [0, 0]
    for other in ((25, *at), (22, *at[:3], "2025-06-30")):
        refused = nfb("participant", "score", "p1", "moca", *other)
        assert (refused.code, "MoCA = 22 at 'pre'" in refused.err) == (2, True)
    assert [(s.value, s.day) for s in Records().scores()] == [(22, "2025-03-31")]
    assert nfb("participant", "score", "P1", "MoCA", 25, *at, "--replace").code == 0
    assert [score.value for score in Records().scores()] == [25]


def test_an_age_moves_on():
    Records().add_participant("P1")
    assert age_of(Records(), "P1") is None
    set_age(Records(), "P1", 9)
    assert age_of(Records(), "P1", date.today() + timedelta(days=731)) == pytest.approx(
        11, abs=0.01
    )
