"""Backups, and exporting or erasing one participant."""

import json
import zipfile

import edfio
import numpy as np
import pytest

from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study
from tests.studies import PASSPHRASE, arms, attend, make_study


@pytest.fixture
def study(tmp_path):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    study.enrol("Zed77")
    attend(study, "pilot")
    attend(study, "Zed77")
    Records().add_note("Zed77", "Slept badly")
    Records().set_score("Zed77", "MoCA", "pre", 24)
    return study


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and p.name != "records.lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_restored_study_is_whole_blind_and_draws_on_as_before(
    study, nfb, tmp_path, data_dir, monkeypatch
):
    assert nfb("participant", "backup", "--out", tmp_path / "b.zip").code == 0
    for n in range(5):
        study.enrol(f"P{n}")
    drawn = arms(study)
    assert "nothing that is missing" in nfb("participant", "restore", tmp_path / "b.zip").out
    assert arms(study) == drawn
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "new"))
    assert "is locked" in nfb("participant", "restore", tmp_path / "b.zip").err
    Study(Records(), "trial").unlock(PASSPHRASE)
    assert contents(tmp_path / "new" / "sessions") == contents(data_dir / "sessions")
    assert [session.blinded for session in Records().sessions()] == [True, True]
    assert [note.text for note in Records().notes("Zed77")] == ["Slept badly"]
    for n in range(5):
        Study(Records(), "trial").enrol(f"Q{n}")
    assert arms(Study(Records(), "trial")) == drawn


def test_copies_of_a_study_that_went_different_ways_are_not_joined(
    study, nfb, tmp_path, monkeypatch
):
    for module in ("studies.study", "studies.rows"):  # both enrolments fall in one second
        monkeypatch.setattr(f"nfb_app.storage.{module}.now", lambda: "2026-01-01T10:00:00+00:00")
    nfb("participant", "backup", "--out", tmp_path / "early.zip")
    study.enrol("P1")
    nfb("participant", "backup", "--out", tmp_path / "late.zip")
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "new"))
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    nfb("participant", "restore", tmp_path / "early.zip")
    Study(Records(), "trial").enrol("Q1")
    result = nfb("participant", "restore", tmp_path / "late.zip")
    assert "different histories" in result.err
    assert [person.id for person in Records().participants()] == ["pilot", "Q1", "Zed77"]


def test_a_damaged_or_foreign_backup_changes_nothing(study, nfb, tmp_path):
    good, bad, new = tmp_path / "good.zip", tmp_path / "bad.zip", tmp_path / "new"
    nfb("participant", "backup", "--out", good)
    whole = good.read_bytes()
    middle = len(whole) // 2
    with zipfile.ZipFile(good, "a") as archive:
        archive.writestr("files/../../outside.txt", "x")
    spoiled = whole[:middle] + bytes(50) + whole[middle + 50 :]
    for content in (b"", whole[:middle], spoiled, good.read_bytes()):
        bad.write_bytes(content)
        result = nfb("participant", "restore", bad, "--to", new)
        assert (result.code, "Nothing was changed" in result.err) == (2, True)
        assert contents(new) == {}
    assert not list(tmp_path.rglob("outside.txt"))


def test_an_export_holds_one_persons_data_and_the_feedback_once_unblinded(study, nfb, tmp_path):
    [session] = Records().sessions(participant="Zed77")
    assert (
        "blinded session" in nfb("participant", "export", "zed77", "--out", tmp_path / "a.zip").err
    )
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert archive.namelist() == ["participant.json", f"sessions/{session.path.name}.bdf"]
        record = json.loads(archive.read("participant.json"))
        [signal] = edfio.read_bdf(archive.read(archive.namelist()[1])).signals
    assert (record["notes"][0]["text"], record["scores"][0]["value"]) == ("Slept badly", 24)
    assert np.allclose(signal.data[: session.n_samples], session.recording.read()[:, 0], atol=1e-3)
    study.unblind(PASSPHRASE, "The end")
    nfb("participant", "export", "Zed77", "--out", tmp_path / "b.zip")
    with zipfile.ZipFile(tmp_path / "b.zip") as archive:
        assert f"sessions/{session.path.name}/frames.jsonl" in archive.namelist()
        assert b"pilot" not in archive.read("participant.json")


def test_erasing_leaves_no_byte_of_them_and_moves_nobodys_place(study, nfb, data_dir):
    study.withdraw("Zed77", "Zed77 moved away")
    assert nfb("participant", "erase", "Zed77").code == 2
    assert nfb("participant", "erase", "zed77", "--yes").code == 0
    for path, content in contents(data_dir).items():
        assert b"Zed77" not in bytes(path) + content
        assert b"Slept badly" not in content
    study.enrol("P2")
    assert [member.id for member in study.members()] == ["pilot", "(erased 2)", "P2"]
    assert sorted(arms(study)) == ["real", "sham"]
