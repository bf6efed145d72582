"""Someone with a text editor and a backup of a blinded study cannot tell the arms."""

import json
import re
import shutil
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from nfb_app import open_session, read_recording
from nfb_app.storage.participants.game_progress import recall_progress
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study
from tests.studies import (
    ACTIVE_CONTROL,
    PASSPHRASE,
    SMALL,
    TWO_CHANNELS,
    attend,
    make_study,
    put_in_arm,
)
from tests.support import SIMPLE, run_fast, simple

STORED = Path(__file__).parents[1] / "fixtures"
GAMES = """\
format: 1
name: trial
arms: [real, sham]
randomisation: {blocks: [2]}
visits:
  - {train: garden.yaml, parameters: {trials: 1}}
  - {assess: resting, parameters: {baseline: 1 s}}
  - {train: garden.yaml, parameters: {trials: 1}}
"""
QUICKLY = ("--headless", "--fast")


def games_study(folder):
    (folder / "garden.yaml").write_text(SIMPLE.replace("sound: beep", "screen: garden"), "utf-8")
    study = make_study(folder, GAMES)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot", 2)
    return study


def unpacked(backup, folder):
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(folder)
    with tarfile.open(folder / "blinded.tar") as bundle:
        bundle.extractall(folder / "files", filter="data")
    (folder / "blinded.tar").unlink()
    return folder


def everything(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def as_read(backup, id):
    """One person's files and rows, without their id, the time and the noise of ciphertext."""

    def blanked(text):
        text = re.sub(r'(?<="sealed":)\s?"[^"]*"', lambda found: str(len(found[0])), text)
        return re.sub(rf"\b[0-9a-f]{{32,}}\b|\d{{4}}-\d\d-\d\d[T_][\d:.+_-]*|{id}", "*", text)

    seen = {}
    for number, folder in enumerate(sorted((backup / "files" / "sessions" / id).iterdir())):
        for path in folder.iterdir():
            content = path.read_bytes()
            if path.suffix == ".sealed":
                seen[number, path.name] = len(content)
            else:
                seen[number, path.name] = blanked(content.decode("latin-1"))
    for key in (key for key in seen if key[1] == "session.json"):  # the scenery's is by the id
        seen[key] = re.sub(r'"progress": \{\s*"seed": \d+', "", seen[key])
    with closing(sqlite3.connect(backup / "records.sqlite")) as db:
        seen["memory"] = db.execute(
            "SELECT key, value FROM memory WHERE participant = ?", (id,)
        ).fetchall()
        seen["log"] = db.execute(
            "SELECT kind, text, length(log.sealed), length(members.sealed) FROM log JOIN members "
            "ON member = number WHERE participant = ? ORDER BY entry",
            (id,),
        ).fetchall()
    return seen


@pytest.mark.parametrize("arms", [("real", "sham"), ("up", "other")])
def test_a_backup_reads_the_same_for_both_arms(nfb, tmp_path, data_dir, arms):
    """Both people get the same EEG, so whatever differs comes from the arm."""
    study = games_study(tmp_path) if "sham" in arms else make_study(tmp_path, ACTIVE_CONTROL)
    eeg = run_fast(simple(trials=3), options=TWO_CHANNELS, out=tmp_path / "eeg", seed=5).path
    for id, arm in zip(("Qx1", "Qx2"), arms, strict=True):
        put_in_arm(study, id, arm)
        for _ in range(3):
            done = nfb("study", "run", "trial", id, "--source", f"file:{eeg}", *QUICKLY)
            assert done.code == 0, done.err
    saved = nfb("participant", "backup", "--out", tmp_path / "b.zip")
    assert (saved.code, saved.err) == (0, "")
    backup = unpacked(tmp_path / "b.zip", tmp_path / "b")
    one, other = as_read(backup, "Qx1"), as_read(backup, "Qx2")
    assert one.keys() == other.keys() and len(one) > 25
    for key in one:
        assert one[key] == other[key], key

    with study.unlocked_rows() as rows:
        secret = rows.secret
    for place in (backup, data_dir):
        assert secret not in everything(place) and secret.hex().encode() not in everything(place)
    assert not (backup / "files" / "study-keys").exists()
    study.unblind(PASSPHRASE, "The end.")
    shown = [[f.shown for s in Records().sessions(id) for f in s.frames()] for id in ("Qx1", "Qx2")]
    assert shown[0] != shown[1]


def test_a_restored_study_is_locked_until_its_passphrase_and_then_goes_on(
    nfb, tmp_path, monkeypatch
):
    study = games_study(tmp_path)
    put_in_arm(study, "S", "sham")
    first = attend(study, "S")
    assert nfb("participant", "backup", "--out", tmp_path / "b.zip").code == 0
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "new"))  # the same computer's key is no help
    restored = nfb("participant", "restore", tmp_path / "b.zip")
    assert (restored.code, "nfb study unlock trial" in restored.err) == (0, True)
    path = Records().sessions("S")[0].path
    for command in (
        ("study", "show", "trial"),
        ("study", "enrol", "trial", "P9"),
        ("study", "run", "trial", "S", "--source", "synthetic", *QUICKLY),
        ("replay", path, "--verify"),
        ("report", "--study", "trial", "--out", tmp_path / "r.html"),
    ):
        refused = nfb(*command)
        assert (refused.code, "is locked on this computer" in refused.err) == (2, True), command
    assert nfb("participant", "show", "S").code == nfb("info", path).code == 0
    assert nfb("participant", "backup", "--out", tmp_path / "again.zip").code == 0

    monkeypatch.setenv("NFB_PASSPHRASE", "not the passphrase")
    assert nfb("study", "unlock", "trial").code == 2
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    assert nfb("study", "unlock", "trial").code == 0
    monkeypatch.delenv("NFB_PASSPHRASE")
    assert nfb("replay", path, "--verify").code == 0
    last = attend(Study(Records(), "trial"), "S", 2)
    gained = list(first.unmasked().frames())[-2].shown.standing.clock
    assert last.unmasked().header.setup.progress.clocks == {"garden": gained} != {"garden": 0}


def test_a_lost_key_and_passphrase_cost_no_eeg(nfb, tmp_path, monkeypatch):
    study = games_study(tmp_path)
    study.enrol("P1")
    session = attend(study, "P1")
    samples = session.recording.read()
    monkeypatch.setenv("NFB_KEY_DIR", str(tmp_path / "another computer"))
    for path in session.path.glob("*.sealed"):
        path.write_bytes(b"lost too")
    assert Study(Records(), "trial").locked
    assert nfb("export", session.path, "--format", "bdf", "--out", tmp_path / "e.bdf").code == 0
    exported = read_recording(tmp_path / "e.bdf")
    np.testing.assert_allclose(exported.read(0, len(samples)), samples, atol=0.05)
    assert {"baseline", "trial"} <= {note.text for note in exported.annotations}
    assert nfb("participant", "export", "P1", "--out", tmp_path / "p.zip").code == 0
    assert nfb("participant", "erase", "P1", "--yes").code == 0
    assert not session.path.exists()


def test_unblinding_leaves_ordinary_sessions_that_open_with_no_key(nfb, tmp_path, monkeypatch):
    study = games_study(tmp_path)
    put_in_arm(study, "S", "sham")
    session = attend(study, "S")
    whole = session.unmasked()
    before = list(whole.frames()), whole.events, whole.summary, whole.header, whole.protocol
    assert recall_progress(Records(), "S", simulated=True).clocks == {}
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    done = nfb("study", "unblind", "trial", "--all", "--reason", "The end.")
    assert (done.code, done.err) == (0, "")
    assert recall_progress(Records(), "S", simulated=True).clocks["garden"] > 0
    assert nfb("participant", "backup", "--out", tmp_path / "b.zip").code == 0

    monkeypatch.delenv("NFB_PASSPHRASE")
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "new"))
    monkeypatch.setenv("NFB_KEY_DIR", str(tmp_path / "another computer"))
    given = open_session(shutil.copytree(session.path, tmp_path / "given"))
    assert (
        list(given.frames()),
        given.events,
        given.summary,
        given.header,
        given.protocol,
    ) == before
    assert given.is_sham and not list(given.path.glob("*.sealed"))
    assert "shown" in json.loads((given.path / "frames.jsonl").read_bytes().splitlines()[0])
    assert nfb("replay", given.path, "--verify").code == 0
    assert nfb("export", given.path, "--format", "csv", "--out", tmp_path / "csv").code == 0
    restored = nfb("participant", "restore", tmp_path / "b.zip")
    assert (restored.code, restored.err) == (0, "")
    assert "sham" in nfb("study", "show", "trial").out


def test_the_passphrase_that_was_changed_opens_the_next_backup(nfb, tmp_path, monkeypatch):
    make_study(tmp_path).change_passphrase(PASSPHRASE, "another long passphrase")
    assert nfb("participant", "backup", "--out", tmp_path / "b.zip").code == 0
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "new"))
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    assert "not the passphrase" in nfb("participant", "restore", tmp_path / "b.zip").err
    monkeypatch.setenv("NFB_PASSPHRASE", "another long passphrase")
    assert nfb("study", "enrol", "trial", "P1").code == 0


@pytest.mark.parametrize(
    "stored", ["format-1/backup.zip", "format-2/studies/backup.zip", "format-2/games-study.zip"]
)
@pytest.mark.parametrize("way", ["restored", "in place"])
def test_a_released_study_is_sealed_and_comes_out_as_it_was(
    nfb, tmp_path, data_dir, monkeypatch, stored, way
):
    old = unpacked(STORED / stored, tmp_path / "old")
    with closing(sqlite3.connect(old / "records.sqlite")) as db:
        name, secret, verifier = db.execute(
            "SELECT study, secret, verifier FROM studies"
        ).fetchone()
    if way == "restored":
        assert nfb("participant", "restore", STORED / stored).code == 0
    else:
        shutil.copytree(old / "files", data_dir, dirs_exist_ok=True)
        shutil.copy(old / "records.sqlite", data_dir)
    saved = nfb("participant", "backup", "--out", tmp_path / "b.zip")
    assert (saved.code, saved.err) == (0, "")
    for place in (data_dir, unpacked(tmp_path / "b.zip", tmp_path / "b")):
        content = everything(place)
        assert secret not in content and verifier[16:] not in content
        assert b'"hidden"' not in content and not list(place.rglob("track.gz"))
        assert b'"clocks"' not in content
    blinded = [session for session in Records().sessions() if session.blinded]
    assert blinded and all(session.sealed for session in blinded)
    for session in Records().sessions(study=name):
        assert nfb("replay", session.path, "--verify").code == 0

    study = Study(Records(), name)
    for id in {session.header.participant for session in blinded}:
        study.unblind(PASSPHRASE, "The end.", id)
    for session in blinded:
        was = old / "files" / session.path.relative_to(data_dir)
        assert open_session(session.path).header == open_session(was).unmasked().header
        for path in (p for p in was.iterdir() if p.name not in ("session.json", "track.gz")):
            assert (session.path / path.name).read_bytes() == path.read_bytes(), path.name


def test_a_released_studys_games_go_on_and_its_sham_keeps_its_setting(nfb, tmp_path):
    assert nfb("participant", "restore", STORED / "format-2" / "games-study.zip").code == 0
    study = Study(Records(), "games")
    assert attend(study, "P1").unmasked().header.setup.progress.clocks == {"garden": 4.3}

    assert (
        nfb("participant", "restore", STORED / "format-1" / "backup.zip", "--same-people").code == 0
    )
    old = Study(Records(), "trial")
    shutil.copy(STORED / "format-1" / "simple.yaml", tmp_path)
    text = (STORED / "format-1" / "study.yaml").read_text("utf-8")
    (tmp_path / "study.yaml").write_text(f"{text}\ntitle: Renamed\n", "utf-8")
    assert "own_artifacts" not in old.amend(tmp_path / "study.yaml", "A title.", PASSPHRASE)
    assert not old.design.own_artifacts
    assert "one clench" in " ".join(old.design.warnings())


def test_a_new_studys_sham_pays_nothing_during_an_own_artifact(nfb, tmp_path):
    study = games_study(tmp_path)
    put_in_arm(study, "S", "sham")
    data = run_fast(simple(), options=SMALL).recording.read()
    data[1100:1350] += np.random.default_rng(0).normal(0, 200, (250, 1))
    np.savetxt(tmp_path / "clench.csv", data, header="Pz", comments="")
    source = ("--source", f"file:{tmp_path / 'clench.csv'}", "--rate", 125, "--unit", "uV")
    assert nfb("study", "run", "trial", "S", *source, *QUICKLY).code == 0
    frames = Records().sessions("S")[0].unmasked().frames()
    during = [f.shown.reward for f in frames if f.phase == "trial" and f.own.artifacts]
    assert len(during) > 15 and not any(during)
