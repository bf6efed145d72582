"""Blinded visits, whose files differ between a sealed copy and an opened one, are joined too."""

from dataclasses import replace

import pytest

from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.visit import resumed_visit
from nfb_app.storage.backup.health import check_data_folder
from nfb_app.visits.study_visit import study_visit
from tests.records import OPEN_STUDY, Computer, two_computers
from tests.studies import PASSPHRASE, SMALL, attend, make_study


@pytest.fixture
def trial(tmp_path):
    a, b = two_computers(tmp_path)
    a.use()
    make_study(tmp_path, OPEN_STUDY.replace("open_label: true\n", ""))
    b.take(a.send())
    b.study.unlock(PASSPHRASE)
    b.study.enrol("BE-1", {"sex": "f"})
    return a, b


def is_whole(computer):
    [session] = computer.sessions()
    sound = all(finding.severity != "error" for finding in check_data_folder(computer.root))
    return sound and session.status == "finished" and not verify(session).difference


def test_a_visit_sent_while_interrupted_is_completed_after_it_was_resumed(trial):
    a, b = trial
    visit = study_visit(b.study, "BE-1", "synthetic", SMALL, fast=True)
    folder = run_visit(visit).path
    (folder / "summary.json").unlink()
    with (folder / "eeg.bin").open("r+b") as file:
        file.truncate(file.seek(0, 2) * 3 // 4)
    a.take(halfway := b.send())
    run_visit(replace(resumed_visit(b.people, b.sessions()[0]), fast=True))
    assert "is completed" in a.take(b.send()).text
    assert not a.take(halfway).warnings
    assert is_whole(a) and a.sessions()[0].sealed


@pytest.mark.parametrize("name", ["frames.jsonl", "setup.sealed", "session.json"])
def test_a_locked_computer_mends_a_sealed_visit(trial, tmp_path, name):
    _, b = trial
    attend(b.study, "BE-1")
    (locked := Computer(tmp_path / "locked")).take(good := b.back_up())
    path = locked.sessions()[0].path / name
    path.write_bytes(path.read_bytes()[:-9])
    assert "is mended" in locked.take(good).text
    locked.study.unlock(PASSPHRASE)
    assert is_whole(locked)


def test_an_unblinded_visit_stays_open_when_a_sealed_copy_is_joined_or_mends_it(trial):
    a, b = trial
    attend(b.study, "BE-1")
    a.take(sealed := b.send())
    a.study.unblind(PASSPHRASE, "The end")
    opened = a.back_up()
    assert "nothing that is missing" in a.take(sealed).text
    (a.sessions()[0].path / "frames.jsonl").write_bytes(b"\0\n")
    assert "is mended" in a.take(sealed).text
    assert not b.take(opened).warnings
    for pc in (a, b):
        assert is_whole(pc) and not pc.sessions()[0].blinded and not pc.sessions()[0].sealed
