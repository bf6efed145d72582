"""Visits, donors, amendments and unblinding, with real sessions."""

from dataclasses import replace

import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.session import open_session
from nfb_app.storage.studies.forms import Form, save_form
from nfb_app.visits.study_visit import study_visit
from tests.studies import (
    PASSPHRASE,
    SMALL,
    STUDY,
    attend,
    make_study,
    put_in_arm,
    shown,
    write_study,
)
from tests.support import run_fast, simple


@pytest.fixture
def study(tmp_path):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot", 2)
    return study


def session_of(study, id, visit):
    return study.visits(id)[visit - 1].session


def donor_log(study):
    kinds = ("donor", "fallback")
    return [(e.participant, e.visit, e.text) for e in study.log() if e.kind in kinds]


def test_each_sham_follows_a_donor_of_their_own_visit_for_visit(study):
    for id, arm in [("S1", "sham"), ("R1", "real"), ("S2", "sham")]:
        put_in_arm(study, id, arm)
        attend(study, id, 2)
    for visit in (1, 2):
        seen = {id: shown(session_of(study, id, visit)) for id in ("pilot", "S1", "R1", "S2")}
        assert seen["S1"] == seen["pilot"] != seen["R1"] == seen["S2"]
    assert shown(session_of(study, "S1", 1)) != shown(session_of(study, "S1", 2))
    real = session_of(study, "R1", 1).unmasked()
    assert all(frame.shown == frame.own for frame in real.frames())
    with pytest.raises(InputError, match="has had every visit"):
        attend(study, "S1")
    members = study.unblind(PASSPHRASE, "The end")
    assert [member.donor for member in members] == [None, "pilot", None, "R1"]


@pytest.mark.parametrize("trouble", ["behind", "withdrew", "erased", "damaged"])
def test_a_donor_who_drops_out_is_replaced_and_only_the_unblinded_log_says_so(study, trouble):
    for id, arm in [("S1", "sham"), ("R1", "real"), ("S2", "sham")]:
        put_in_arm(study, id, arm)
        attend(study, id)
    if trouble == "withdrew":
        study.withdraw("R1", "Moved away")
    elif trouble == "erased":
        erase_participant("R1", Records().root)
    elif trouble == "damaged":
        (attend(study, "R1").path / layout.FRAMES).write_text("broken\n", "utf-8")
    assert shown(attend(study, "S2")) == shown(session_of(study, "pilot", 2))
    assert verify(session_of(study, "S2", 1)).difference == ""
    assert donor_log(study) == []
    study.unblind(PASSPHRASE, "Adverse event", "S2")
    assert donor_log(study) == [("S2", 2, "A fallback donor was used.")]
    study.unblind(PASSPHRASE, "The end")
    assert "pilot pilot stood in" in donor_log(study)[-1][2]


def test_a_free_donor_takes_over_from_one_who_left(study):
    for id, arm, visits in [
        ("S1", "sham", 1),
        ("R1", "real", 1),
        ("S2", "sham", 1),
        ("R2", "real", 2),
    ]:
        put_in_arm(study, id, arm)
        attend(study, id, visits)
    study.withdraw("R1", "Moved away")
    assert shown(attend(study, "S2")) == shown(session_of(study, "R2", 2))
    assert study.unblind(PASSPHRASE, "The end")[3].donor == "R2"


def test_a_visit_is_refused_in_the_same_words_in_both_arms(tmp_path):
    study = make_study(tmp_path)
    put_in_arm(study, "R", "real")
    put_in_arm(study, "S", "sham")

    def refusal(source="synthetic"):
        said = set()
        for id in "RS":
            with pytest.raises(InputError) as error:
                study_visit(study, id, source)
            said.add(str(error.value))
        [text] = said
        return text

    assert "Enrol pilots" in refusal()
    study.enrol("pilot", pilot=True)
    session = attend(study, "pilot")
    assert "were simulated" in refusal("lsl:never-opened")
    (session.path / layout.FRAMES).write_bytes(b"")
    assert "damaged" in refusal()


def test_an_unfinished_visit_is_due_until_it_is_repeated_or_skipped(study):
    study.enrol("P1")
    visit = study_visit(study, "P1", "synthetic", SMALL, fast=True)
    run_visit(replace(visit, duration=3))
    assert [state.state for state in study.visits("P1")] == ["interrupted", "planned"]
    with Runner(study_visit(study, "P1", "synthetic", SMALL, headless=True)) as runner:
        runner.connect()
        runner.start()
        with pytest.raises(InputError, match="being recorded"):
            attend(study, "P1")
        with pytest.raises(InputError, match="being recorded"):
            erase_participant("P1", Records().root)
    assert attend(study, "P1").header.visit == 1
    assert study.skip_visit("P1", "Ill").number == 2
    assert [(s.state, len(s.attempts)) for s in study.visits("P1")] == [("done", 3), ("skipped", 0)]


def test_the_protocol_is_frozen_until_an_amendment_is_logged(study, tmp_path):
    study.enrol("P1")
    path = tmp_path / "simple.yaml"
    path.write_text(path.read_text("utf-8").replace("Hello", "Welcome"), "utf-8")
    assert "Welcome" not in attend(study, "P1").protocol.text
    with pytest.raises(InputError, match="not the coordinator's"):
        study.amend(tmp_path / "study.yaml", "Kinder", "a wrong guess")
    study.amend(tmp_path / "study.yaml", "Kinder", PASSPHRASE)
    assert [entry.kind for entry in study.log()[-2:]] == ["refused", "amended"]
    assert study.design.hash in study.log()[-1].text
    with pytest.raises(InputError, match="under the present protocol"):
        attend(study, "P1")
    attend(study, "pilot", 2)
    assert "Welcome" in attend(study, "P1").protocol.text
    with pytest.raises(InputError, match="cannot change `blocks`"):
        study.amend(write_study(tmp_path, STUDY.replace("[2]", "[4]")), "No", PASSPHRASE)


def test_unblinding_one_takes_the_passphrase_is_logged_and_leaves_the_rest_blind(study):
    put_in_arm(study, "S", "sham")
    put_in_arm(study, "R", "real")
    paths = [attend(study, id).path for id in "SR"]
    with pytest.raises(InputError, match="in the middle of the study"):
        run_fast(simple(), participant="S")
    with pytest.raises(InputError, match="attempt is logged"):
        study.unblind("a wrong guess", "Curious", "S")
    assert [member.arm for member in study.members()] == [None] * 3
    study.unblind(PASSPHRASE, "Adverse event", "s")
    assert [member.arm for member in study.members()] == [None, "sham", None]
    assert [open_session(path).blinded for path in paths] == [False, True]
    assert study.log()[-1].text == "Unblinded. Reason: Adverse event"
    assert donor_log(study) == []
    assert shown(attend(study, "S")) == shown(session_of(study, "pilot", 2))
    with pytest.raises(InputError, match="guesses can no longer"):
        save_form(Records(), Form("S", "trial", 1, participant_guess="sham"))
    with pytest.raises(InputError, match="whole study"):
        study.key()


def test_no_training_comes_only_for_the_assessments(tmp_path):
    text = (
        STUDY.replace("sham", "no training") + "  - {assess: resting, parameters: {baseline: 3 s}}"
    )
    study = make_study(tmp_path, text)
    put_in_arm(study, "N", "no_training")
    assert study.member("N").arm == "no_training"
    session = attend(study, "N")
    assert (session.header.visit, session.blinded, study.upcoming("N")) == (3, False, None)
