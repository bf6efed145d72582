"""What goes wrong in a real study: a poor donor, a lost passphrase, a simulated visit."""

import json
import os

import numpy as np
import pytest

from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.adverse_events import list_events
from nfb_app.storage.studies.study import Study, create_study
from tests.studies import (
    ACTIVE_CONTROL,
    OTHER,
    PASSPHRASE,
    SMALL,
    STUDY,
    TWO_SITES,
    attend,
    make_study,
    put_in_arm,
    write_study,
)
from tests.support import run_fast, simple

QUICKLY = ("--headless", "--fast")
SIMULATED = ("--source", "synthetic", *(f"-o{name}={value}" for name, value in SMALL.items()))


def recorded(folder, name="eeg", site="Pz", lost_from=None):
    """The flags for a file that nobody knows to be simulated."""
    data = run_fast(simple(trials=4), options=SMALL).recording.read()
    if lost_from is not None:
        data[round(lost_from * 125) :] = 0
    np.savetxt(folder / f"{name}.csv", data, header=site, comments="")
    return "--source", f"file:{folder / name}.csv", "--rate", 125, "--unit", "uV", *QUICKLY


def real_study(folder, text=STUDY):
    return create_study(Records(), write_study(folder, text), PASSPHRASE)


def test_the_times_of_last_access_do_not_show_who_was_read_as_a_donor(nfb, tmp_path):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot")
    for id, arm in (("R1", "real"), ("S1", "sham"), ("R2", "real")):
        put_in_arm(study, id, arm)
        attend(study, id)
    for id, arm in (("S2", "sham"), ("R3", "real")):
        files = [path for session in Records().sessions() for path in session.path.iterdir()]
        for path in files:
            os.utime(path, ns=(0, path.stat().st_mtime_ns))
        put_in_arm(study, id, arm)
        assert nfb("study", "run", "trial", id, *SIMULATED, *QUICKLY).code == 0
        for name in ("frames.jsonl", "track.sealed", "commands.jsonl"):
            # On a disk that notes no reading, none is read.
            times = [p.stat().st_atime_ns for p in files if p.name == name and p.stat().st_size]
            assert times == sorted(times) and len({bool(time) for time in times}) <= 1, name


def test_arms_with_different_update_intervals_are_refused(nfb, tmp_path, monkeypatch):
    file = write_study(tmp_path, ACTIVE_CONTROL)
    (tmp_path / "other.yaml").write_text(OTHER + "update: 50 ms\n", "utf-8")
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    for command in ("check", "create"):
        said = nfb("study", command, file)
        assert (said.code, "Write `update: 50 ms` in each" in said.err) == (2, True)
    # One that a release has frozen goes on, and is told what shows.
    file.write_text(ACTIVE_CONTROL + "open_label: true\n", "utf-8")
    mixed = load_study(file)
    file.write_text(ACTIVE_CONTROL, "utf-8")
    create_study(Records(), load_study(file, amends=mixed), PASSPHRASE)
    file.write_text(ACTIVE_CONTROL + "title: Renamed\n", "utf-8")
    said = nfb("study", "amend", "trial", file, "--reason", "A title.")
    assert (said.code, "shows in a recording's exact length" in said.err) == (0, True)


def test_a_pilot_with_almost_no_eeg_repeats_the_visit_and_nobody_else_like_it_lends(nfb, tmp_path):
    study = real_study(tmp_path, STUDY.replace("trial: 2 s", "trial: 2 s, baseline: 5 s"))
    good, poor = recorded(tmp_path), recorded(tmp_path, "poor", lost_from=5.2)
    study.enrol("pilot", pilot=True)
    put_in_arm(study, "R", "real")
    put_in_arm(study, "S", "sham")
    said = nfb("study", "run", "trial", "pilot", *poor)
    assert (said.code, "Visit 1 must be repeated" in said.err) == (0, True)
    assert "too little clean EEG" in nfb("study", "due", "trial").out
    for id in "RS":
        said = nfb("study", "run", "trial", id, *good)
        assert (said.code, "pilot had too little clean EEG" in said.err) == (2, True)
    for id, source in (("pilot", good), ("R", poor), ("S", good)):
        assert nfb("study", "run", "trial", id, *source).code == 0
    assert study.upcoming("R").number == 2  # a participant's poor visit still counts
    assert [m.donor for m in study.unblind(PASSPHRASE, "The end.") if m.id == "S"] == ["pilot"]
    settings = ("--set", "trials=2", "--set", "trial=2 s", "--set", "baseline=5 s")
    donor = Records().sessions("R")[0].path
    said = nfb("run", tmp_path / "simple.yaml", *settings, *good, "--yoke", donor)
    assert (said.code, "of their training to artifacts" in said.err) == (2, True)


def test_with_a_lost_passphrase_people_can_still_be_looked_after(nfb, tmp_path, monkeypatch):
    text = ACTIVE_CONTROL.replace("  up: {}", "  up: {}\n  no_training: {}").replace("[2]", "[3]")
    study = make_study(tmp_path, text.replace("after: post}", "after: post, compare: [up, other]}"))
    put_in_arm(study, "P1", "up")
    put_in_arm(study, "P2", "no_training")
    attend(study, "P1")
    attend(study, "P2", 2)
    monkeypatch.setenv("NFB_KEY_DIR", str(tmp_path / "another computer"))
    [listed] = json.loads(nfb("study", "list", "--json").out)
    assert (listed["participants"], listed["locked"]) == (2, True)
    assert "yes" in nfb("study", "list").out
    due = nfb("study", "due", "trial", "--json")
    assert [(one["participant"], one["visit"]) for one in json.loads(due.out)] == [("P1", 2)]
    assert "no training" in due.err
    for command, *more in (
        ("form", "--adverse", "A seizure", "--serious"),
        ("ask", "--answer", "rested=3", "--answer", "awake=1"),
        ("deviation", "--reason", "Came late."),
        ("withdraw", "--reason", "Unwell."),
    ):
        said = nfb("study", command, "trial", "P1", *more)
        assert (said.code, said.err) == (0, ""), command
    assert "'trial' is locked" in nfb("doctor", "--quick").out
    study.unlock(PASSPHRASE)
    assert list_events(study)["P1", 1][0].serious and study.member("P1").withdrawn
    assert [m.arm for m in study.unblind(PASSPHRASE, "The end.")] == ["up", "no_training"]


def test_joining_again_with_the_passphrase_unlocks(nfb, tmp_path, monkeypatch):
    make_study(tmp_path, TWO_SITES)
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    file = tmp_path / "bern.zip"
    assert nfb("study", "site", "trial", "BE", "--stratum", "site=Bern", "--out", file).code == 0
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "site"))
    monkeypatch.delenv("NFB_PASSPHRASE")
    for _ in range(2):
        assert "is locked" in nfb("study", "join", file).err
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    assert nfb("study", "join", file).code == 0 and not Study(Records(), "trial").locked


def test_a_study_visit_is_not_advised_to_train_elsewhere(nfb, tmp_path):
    text = "format: 1\nname: trial\narms: [real]\nvisits: [{train: smr, parameters: {site: C4}}]\n"
    real_study(tmp_path, text).enrol("P1")
    said = nfb("study", "run", "trial", "P1", *recorded(tmp_path, site="T8"))
    assert (said.code, "--set" in said.err, "The study fixes its sites" in said.err) == (
        2,
        False,
        True,
    )


@pytest.mark.parametrize("first", ["real", "simulated"])
def test_the_first_visit_decides_whether_a_study_is_real(nfb, tmp_path, first):
    study = real_study(tmp_path, STUDY)
    study.enrol("P1", pilot=True)
    played = ("--source", f"file:{run_fast(simple(trials=4), options=SMALL).path}", *QUICKLY)
    sources = {"real": [recorded(tmp_path)], "simulated": [(*SIMULATED, *QUICKLY), played]}
    own = sources.pop(first)[0]
    said = nfb("study", "run", "trial", "P1", *own)
    assert (said.code, "the study's first visit" in said.err) == (0, True)
    assert ("rehearsal" in said.err) == (first == "simulated")
    for other in next(iter(sources.values())):
        said = nfb("study", "run", "trial", "P1", *other)
        assert (said.code, "simulated" in said.err) == (2, True)
    assert study.upcoming("P1").number == 2 and len(Records().sessions("P1")) == 1
    assert f"The first visit is {first}" in nfb("study", "log", "trial").out
    said = nfb("study", "run", "trial", "P1", *own)
    assert (said.code, "first visit" in said.err) == (0, False)
