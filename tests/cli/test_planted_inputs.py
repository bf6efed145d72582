"""What is planted in a blinded session's plain files gets the same answer in every arm."""

import csv
import json
import os
import shutil

import pytest

from nfb_app import open_session
from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import create_study
from tests.cli.test_forged_unblinding import folder_of, sql
from tests.studies import PASSPHRASE, SMALL, STUDY, attend, make_study, put_in_arm, write_study
from tests.support import run_fast, simple

RESUME = ("--resume", "--headless", "--fast")


@pytest.fixture
def study(tmp_path):
    """R has real training, and S a sham."""
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot")
    for id, arm in (("R", "real"), ("S", "sham")):
        put_in_arm(study, id, arm)
        attend(study, id)
    return study


def change_at(seconds):
    """Gives the two commands of a change, as another session has recorded them."""
    changed = run_fast(simple(), options=SMALL, changes=((seconds, "above", "9"),))
    lines = (changed.path / "commands.jsonl").read_bytes().splitlines(keepends=True)
    return b"".join(line for line in lines if b'change"' in line)


def line(sample, kind):
    return json.dumps({"sample": sample, "kind": kind}).encode() + b"\n"


def crash(folder, seconds):
    """The Frames end at this time, and the EEG three seconds later."""
    (folder / "summary.json").unlink()
    lines = (folder / "frames.jsonl").read_bytes().splitlines(keepends=True)
    kept = (one for one in lines if json.loads(one)["sample"] <= 125 * seconds)
    (folder / "frames.jsonl").write_bytes(b"".join(kept))
    width = (folder / "eeg.bin").stat().st_size // open_session(folder).n_samples
    os.truncate(folder / "eeg.bin", 125 * (seconds + 3) * width)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_verify_of_planted_commands_says_only_no_in_every_arm(nfb, study, tmp_path):
    # The last two do nothing in this protocol, and in another they may in one arm alone.
    planted = (change_at(9.0), line(1200, "continue"), line(10**6, "note") + line(9, "note"))
    answers = set()
    for id in "RS":
        assert "all its Frames" in nfb("replay", folder_of(id), "--verify").out
        for number, commands in enumerate(planted):
            copy = shutil.copytree(folder_of(id), tmp_path / f"{id}{number}")
            (copy / "commands.jsonl").write_bytes(commands)
            said = nfb("replay", copy, "--verify")
            answers.add((said.code, (said.out + said.err).replace(str(copy), "").strip()))
    assert answers == {
        (1, "does not verify. Where and why is hidden until the study is unblinded.")
    }


def test_a_resume_of_an_edited_folder_is_refused_in_every_arm_and_changes_nothing(nfb, study):
    early, late = change_at(8.0), change_at(11.0)  # before and after the last Frame
    for id in "RS":
        crash(folder := folder_of(id), 10)
        sound = files(folder)
        for name, content in (
            ("commands.jsonl", early),
            ("commands.jsonl", late),
            ("commands.jsonl", line(1000, "repeat_baseline")),
            ("commands.jsonl", line(1400, "skip")),
            ("eeg.bin", sound["eeg.bin"][:4000] + bytes(400) + sound["eeg.bin"][4400:]),
        ):
            (folder / name).write_bytes(content)
            said = nfb("study", "run", "trial", id, *RESUME)
            assert (said.code, f"{name} is not as it was recorded" in said.err) == (2, True)
            assert files(folder) == sound | {name: content}
            (folder / name).write_bytes(sound[name])
        # A true crash leaves such commands after the last Frame.
        (folder / "commands.jsonl").write_bytes(line(1300, "pause") + line(1400, "resume"))
        assert nfb("study", "run", "trial", id, *RESUME).code == 0
        assert nfb("replay", folder, "--verify").code == 0


def test_two_resumes_of_one_crash_share_no_sealed_bytes(nfb, study, tmp_path):
    """Otherwise the parts that one changed sample leaves alike would tell a sham."""
    for id in "RS":
        crash(folder := folder_of(id), 10)
        crashed, ends = shutil.copytree(folder, tmp_path / id), []
        assert "--source" in nfb("study", "run", "trial", id, *RESUME, "--source", "lsl").err
        for _ in range(2):
            shutil.rmtree(folder)
            shutil.copytree(crashed, folder)
            os.utime(folder / "eeg.bin", (4e9, 4e9))  # so that the gap is as long both times
            assert nfb("study", "run", "trial", id, *RESUME).code == 0
            lines = {*(folder / "frames.jsonl").read_bytes().splitlines()}
            lines -= {*(crashed / "frames.jsonl").read_bytes().splitlines()}
            ends.append({*lines, json.loads((folder / "summary.json").read_bytes())["sealed"]})
        assert len(ends[0]) == len(ends[1]) > 3 and not ends[0] & ends[1]


def test_lines_of_two_resumes_cannot_be_spliced_although_their_frames_agree(nfb, study, tmp_path):
    """Otherwise a verify would tell whether two histories end in one hidden state."""
    for id in "RS":
        crash(folder := folder_of(id), 10)
        crashed, ends = shutil.copytree(folder, tmp_path / id), []
        for _ in range(2):
            shutil.rmtree(folder)
            shutil.copytree(crashed, folder)
            os.utime(folder / "eeg.bin", (4e9, 4e9))
            assert nfb("study", "run", "trial", id, *RESUME).code == 0
            ends.append((folder / "frames.jsonl").read_bytes().splitlines(keepends=True))
        assert nfb("replay", folder, "--verify").code == 0
        (folder / "frames.jsonl").write_bytes(b"".join(ends[0][:-2] + ends[1][-2:]))
        assert nfb("replay", folder, "--verify").code == 1
        (folder / "summary.json").unlink()
        assert "frames.jsonl is not as" in nfb("study", "run", "trial", id, *RESUME).err


def test_the_history_table_leaves_a_blinded_visits_arm_empty(nfb, study, tmp_path):
    for id in "RS":
        assert nfb("participant", "history", id, "--out", tmp_path / f"{id}.csv").code == 0
        with (tmp_path / f"{id}.csv").open(encoding="utf-8-sig") as file:
            assert [row["sham"] for row in csv.DictReader(file)] == [""]


def test_another_studys_secret_and_verifier_change_no_passphrase(nfb, study, tmp_path, monkeypatch):
    mine = load_study(write_study(tmp_path, STUDY.replace("name: trial", "name: mine")))
    create_study(Records(), mine, "the operator's own phrase", simulation=2)
    sql(
        Records().root,
        "UPDATE studies SET (secret, verifier) = "
        "(SELECT secret, verifier FROM studies WHERE study = 'mine') WHERE study = 'trial'",
    )
    monkeypatch.setenv("NFB_PASSPHRASE", "the operator's own phrase")
    monkeypatch.setenv("NFB_NEW_PASSPHRASE", PASSPHRASE)
    said = nfb("study", "passphrase", "trial")
    assert said.code != 0 and "damaged" in said.err
