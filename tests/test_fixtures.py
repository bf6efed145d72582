"""What earlier releases have stored must open whole. Never write these files anew."""

import shutil
from pathlib import Path

import pytest

from nfb_app import load_protocol, open_session, run_offline
from nfb_app.live.replay import verify
from nfb_app.schema.study.design import load_study
from nfb_app.storage.backup.archive import restore
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.donor import is_sham
from nfb_app.storage.studies.forms import list_forms
from nfb_app.storage.studies.study import Study
from tests.studies import attend, shown

STORED = Path(__file__).parent / "fixtures" / "format-1"
SECOND = STORED.with_name("format-2")


def as_filtered(protocol, session):
    """A session in which no hum was found had no notch, where a new one has both."""
    if session.header.setup.mains:
        return protocol
    filters = protocol.filters.model_copy(update={"notch": "off"})
    return protocol.model_copy(update={"filters": filters})


def test_a_session_opens_and_verifies():
    session = open_session(STORED / "session")
    assert (session.status, session.summary.trials, session.recording.rate) == ("finished", 3, 125)
    assert [mark.text for mark in session.marks] == ["BAD"]
    assert verify(session).frames == len(list(session.frames())) > 200


def test_a_protocol_still_gives_the_frames_that_it_gave():
    session = open_session(STORED / "session")
    frames = run_offline(
        as_filtered(load_protocol(STORED / "simple.yaml"), session), session.recording, seed=1
    )
    then, now = ([f.shown.value for f in side] for side in (session.frames(), frames))
    assert now == pytest.approx(then, abs=1e-6)


def test_a_study_file_loads():
    design = load_study(STORED / "study.yaml")
    assert (design.arms, len(design.visits)) == ({"real": 1, "sham": 1}, 2)


def test_a_database_opens_with_its_records(data_dir):
    shutil.copy(STORED / "records.sqlite", data_dir / "records.sqlite")
    assert [note.text for note in Records().notes("P1")] == ["Größe"]
    assert [(s.test, s.value) for s in Records().scores("P1")] == [("MoCA", 26)]
    assert [form.motivation for form in list_forms(Records(), "P1")] == [4]
    assert [member.id for member in Study(Records(), "trial").members()] == ["pilot", "P1", "P2"]


def test_a_backup_restores_and_its_study_goes_on_blind():
    restore(STORED / "backup.zip", Records().root)
    sessions = Records().sessions()
    assert len(sessions) == 8
    for session in sessions:
        assert verify(session).difference == "", session.header.protocol_name
    study = Study(Records(), "trial")
    assert [member.arm for member in study.members()] == [None] * 3
    second = {id: attend(study, id) for id in ("P1", "P2")}
    members = study.unblind("correct horse battery", "The end.")
    sham = next(member for member in members if member.arm == "sham")
    assert is_sham(open_session(second[sham.id].path))
    assert shown(second[sham.id]) == shown(study.visits(sham.donor)[1].session)


def test_a_preset_can_still_be_yoked_to_a_donor_that_ran_its_first_edition(nfb, tmp_path):
    restore(STORED / "backup.zip", Records().root)
    donor = next(s for s in Records().sessions() if s.header.protocol_name == "SMR")
    run = ("run", "smr", "--source", "synthetic", "--headless", "--fast", "--duration", 14)
    same = ("--set", "baseline=10s", "--set", "blocks=1", "--set", "trial=20s")
    replay = ("--yoke", donor.path, "--no-own-artifacts")
    assert nfb(*run, *same, *replay, "--out", tmp_path / "sham").code == 0
    sham = open_session(tmp_path / "sham")
    assert sham.protocol.features == donor.protocol.features
    rewards = [[f.shown.reward for f in s.frames() if f.phase == "trial"] for s in (sham, donor)]
    assert rewards[0] == rewards[1] != []
    assert verify(sham).difference == ""


def test_a_session_of_format_2_verifies_across_its_change_of_band():
    session = open_session(SECOND / "session")
    assert (session.header.format, session.status) == (2, "finished")
    assert session.summary.reward_share == pytest.approx(0.84, abs=0.005)
    verdict = verify(session)
    assert (verdict.frames, verdict.difference) == (361, "")


def test_a_preset_of_format_2_still_gives_the_frames_that_it_gave():
    session = open_session(SECOND / "session")
    short = {"baseline": "10s", "blocks": 1, "trial": "8s"}
    protocol = load_protocol(SECOND / "session" / "protocol.yaml", short)
    frames = run_offline(as_filtered(protocol, session), session.recording, seed=1)
    # The band was changed at 14 s, and this run leaves it alone.
    then, now = (
        [f.shown.value for f in side if f.phase == "trial" and f.time < 14]
        for side in (session.frames(), frames)
    )
    assert len(then) > 70
    assert now == pytest.approx(then, abs=1e-6)
