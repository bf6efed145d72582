"""A backup that reports success can be restored, and damage is named and mended."""

import errno
import json
import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest

from nfb_app.eeg.errors import NfbError
from nfb_app.live.replay import verify
from nfb_app.storage import journal
from nfb_app.storage.backup import zip_file
from nfb_app.storage.backup.archive import back_up
from nfb_app.storage.backup.health import check_data_folder
from nfb_app.storage.backup.salvage import is_damaged
from nfb_app.storage.filing import refile
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions import rescue
from tests.records import OPEN_STUDY, Computer
from tests.studies import make_study

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such names")


@pytest.fixture
def clinic(tmp_path):
    pc = Computer(tmp_path / "clinic")
    for person in ("P1", "P1", "P2"):
        pc.train(person)
    pc.people.add_note("P1", "Slept badly", 2)
    pc.people.set_score("P1", "MoCA", "pre", 24)
    return pc


def errors(pc):
    return " ".join(f.text for f in check_data_folder(pc.root) if f.severity == "error")


def test_a_zeroed_page_anywhere_is_named_and_mended_with_all_that_can_be_read(clinic, tmp_path):
    make_study(tmp_path, OPEN_STUDY).enrol("G1", {"site": "Graz", "sex": "f"})
    good, path = clinic.back_up(), clinic.root / "records.sqlite"
    clinic.people.add_note("P2", "Written after the backup")
    whole, kept = path.read_bytes(), []
    for start in range(0, len(whole), 4096):
        if not any(whole[start : start + 4096]):
            continue
        path.write_bytes(damaged := whole[:start] + bytes(4096) + whole[start + 4096 :])
        if not is_damaged(clinic.root):
            assert start // 4096 + 1 == int.from_bytes(whole[32:36])  # the list of free pages
            continue
        result = clinic.take(good)
        assert "were damaged" in result.text and not is_damaged(clinic.root)
        assert [(n.visit, n.text) for n in clinic.people.notes("P1")] == [(2, "Slept badly")]
        assert [score.value for score in clinic.people.scores()] == [24]
        assert (clinic.study.upcoming("G1").number, clinic.conflicts()) == (1, [])
        [old] = clinic.root.glob("replaced/*")
        assert old.read_bytes() == damaged
        old.unlink()
        kept.append(len(clinic.people.notes("P2")))
    assert len(kept) > 30 and kept.count(0) <= 6  # only the notes' page, and those of the schema


@pytest.mark.parametrize("size", [0, 50, 40_000])
def test_a_backup_of_a_damaged_database_fails_and_still_restores(clinic, nfb, tmp_path, size):
    good, bad = clinic.back_up(), tmp_path / "bad.zip"
    healthy = clinic.copy_to(tmp_path / "healthy")
    os.truncate(clinic.root / "records.sqlite", size)
    assert "is damaged" in nfb("participant", "list").err
    result = nfb("participant", "backup", "--out", bad)
    assert (result.code, "records.sqlite is damaged" in result.err) == (1, True)
    (new := Computer(tmp_path / "new")).take(bad)
    assert len(new.sessions()) == 3
    healthy.take(bad), new.take(good)
    for pc in (healthy, new):
        assert (len(pc.people.notes("P1")), len(pc.people.scores()), errors(pc)) == (1, 1, "")


def test_a_released_backup_with_an_empty_database_blames_the_backup(clinic, tmp_path):
    stored = Path(__file__).parents[2] / "fixtures" / "format-2" / "clinic-backup.zip"
    with zipfile.ZipFile(stored) as old, zipfile.ZipFile(bad := tmp_path / "bad.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, b"" if name == "records.sqlite" else old.read(name))
        new.writestr("files/Records.sqlite.old", b"stray")
    assert f"records in {bad} are damaged" in clinic.take(bad).warnings[0]
    assert (len(clinic.sessions()), errors(clinic)) == (6, "")


def zero_the_middle(path):
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2] + bytes(40) + whole[len(whole) // 2 + 40 :])


HARM = {
    "cut": lambda path: os.truncate(path, path.stat().st_size // 2),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "hole": zero_the_middle,
    "gone": Path.unlink,
}


@pytest.mark.parametrize("harm", HARM)
@pytest.mark.parametrize(
    "name", ["session.json", "eeg.bin", "frames.jsonl", "events.jsonl", "protocol.json"]
)
def test_a_damaged_file_is_named_by_backup_and_doctor_and_mended_by_restore(
    clinic, tmp_path, name, harm
):
    never_backed_up = clinic.copy_to(tmp_path / "copy")
    good = clinic.back_up()
    for pc in (never_backed_up, clinic):
        moved = refile.move_visit(pc.people, pc.sessions("P1")[1], "P2").session
        HARM[harm](path := moved.path / name)
        harmed = path.read_bytes() if harm in ("zeroed", "hole") else None
        assert f"{moved.path} is damaged: {name}" in errors(pc)
        [said] = back_up((bad := pc.new_file()), pc.root).damage
        assert name in said
        assert "is mended" in pc.take(good).text
        pc.take(bad)
        mended = pc.find(moved)
        assert (mended.header, verify(mended).difference, errors(pc)) == (moved.header, "", "")
        assert harmed in (None, *(p.read_bytes() for p in moved.path.glob(f"replaced/*/{name}")))


def test_a_change_that_leaves_a_file_readable_is_found_by_its_checksum(clinic):
    good, path = clinic.back_up(), clinic.sessions()[0].path / "protocol.json"
    path.write_bytes((before := path.read_bytes()).replace(b"12", b"13"))
    assert "protocol.json has changed" in errors(clinic)
    clinic.take(good)
    assert path.read_bytes() == before


def test_a_visit_that_went_on_differently_on_two_computers_keeps_both_courses(clinic, tmp_path):
    folder = clinic.sessions()[0].path
    for name in ("summary.json", "frames.jsonl"):
        (folder / name).unlink()
    (folder / "frames.jsonl").touch()
    other = clinic.copy_to(tmp_path / "other")
    for pc, end in ((clinic, b"1"), (other, b"2")):
        with (pc.sessions()[0].path / "eeg.bin").open("ab") as file:
            file.write(end * 64)
    file = other.back_up()
    assert "went on differently" in clinic.take(file).warnings[0]
    assert not clinic.take(file).warnings
    assert [path.read_bytes()[-1:] for path in sorted(folder.rglob("eeg.bin"))] == [b"1", b"2"]


@pytest.fixture
def drive(clinic, tmp_path):
    """The sessions are on another file system if there is one, behind a link."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as top:
        shutil.move(clinic.root / "sessions", there := Path(top) / "sessions")
        (clinic.root / "sessions").symlink_to(there)
        yield there


@needs_posix
def test_sessions_on_another_drive_are_restored_moved_and_erased(clinic, drive, nfb):
    (clinic.root / "devices.json").write_text("{}")
    good = clinic.back_up()
    shutil.rmtree(drive / "P1")
    (clinic.root / "devices.json").unlink()
    result = clinic.take(good)
    assert (result.sessions, result.files) == (2, 1)
    shutil.move(drive / "P2", linked := clinic.root.with_name("P2 elsewhere"))
    (drive / "P2").symlink_to(linked)
    assert not verify(
        refile.move_visit(clinic.people, clinic.sessions("P1")[0], "P2").session
    ).difference
    assert "with 2 sessions" in nfb("participant", "erase", "P2", "--yes").out
    assert ([path.name for path in drive.iterdir()], list(linked.iterdir())) == (["P1"], [])


@needs_posix
@pytest.mark.parametrize("empty_mount", [False, True])
def test_nothing_succeeds_while_that_drive_is_unplugged(clinic, drive, nfb, empty_mount):
    drive.rename(unplugged := drive.with_name("unplugged"))
    if empty_mount:
        drive.mkdir()
    for command in (("backup", "--out", clinic.new_file()), ("erase", "P1", "--yes")):
        result = nfb("participant", *command)
        assert result.code and "Connect" in result.err
    assert errors(clinic)
    unplugged.replace(drive)
    assert (len(clinic.people.notes("P1")), errors(clinic)) == (1, "")


def test_a_folder_deleted_on_purpose_can_be_forgotten(clinic):
    shutil.rmtree(clinic.sessions("P1")[0].path)
    [renumbered] = clinic.settle(clinic.conflicts()[0], "on purpose")
    assert ((renumbered.before, renumbered.after), errors(clinic)) == ((2, 1), "")


@needs_posix
def test_odd_names_are_saved_and_stray_databases_are_left_out(clinic, nfb, tmp_path):
    for name in ("Records.sqlite.old", os.fsdecode(b"caf\xe9.txt"), "what?.txt"):
        (clinic.root / name).write_bytes(b"x")
    folder = clinic.sessions()[0].path
    folder.rename(folder.with_name(os.fsdecode(b"m\xfcde")))
    result = nfb("participant", "backup", "--out", tmp_path / "b.zip")
    assert (result.code, "caf\\xe9.txt is saved as caf%E9.txt" in result.err) == (0, True)
    assert nfb("participant", "restore", tmp_path / "b.zip").code == 0
    assert len(clinic.sessions()) == 3
    assert "Records.sqlite.old" in nfb("participant", "erase", "P2", "--yes").err
    (new := Computer(tmp_path / "new")).take(tmp_path / "b.zip")
    assert (len(new.sessions()), len(list(new.root.glob("*.txt")))) == (3, 2)


def test_a_move_during_a_backup_is_told_to_wait(clinic, monkeypatch):
    monkeypatch.setattr(journal, "PATIENCE_SECONDS", 0)
    session, refusals = clinic.sessions()[0], []

    def meanwhile(_):
        with pytest.raises(NfbError, match="when it has finished") as refused:
            refile.move_visit(Records(), session, "P2")
        refusals.append(refused)

    assert not back_up(clinic.new_file(), clinic.root, meanwhile).damage and refusals


@pytest.mark.parametrize("silently", [False, True])
def test_a_destination_that_is_full_or_faulty_is_blamed_and_left_empty(
    clinic, nfb, tmp_path, monkeypatch, silently
):
    def finish(writer, database, finish=zip_file.Writer.finish):
        if not silently:
            raise OSError(errno.ENOSPC, "No space left on device")
        finish(writer, database)
        writer._archive.fp.flush()
        zero_the_middle(Path(writer._archive.filename))

    monkeypatch.setattr(zip_file.Writer, "finish", finish)
    result = nfb("participant", "backup", "--out", out := tmp_path / "stick" / "b.zip")
    assert (result.code, f"{out} cannot be written" in result.err) == (1, True)
    assert list(out.parent.iterdir()) == []
    assert "No backup was made" in check_data_folder(clinic.root)[-1].text


@needs_posix
def test_a_full_data_folder_is_backed_up(clinic, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    def connect(path, connect=journal.database.connect):
        db = connect(path)
        db.execute(f"PRAGMA query_only = {path != ':memory:'}")
        return db

    with monkeypatch.context() as patch:
        patch.setattr(journal.AtomicChange, "_note", full)
        patch.setattr(journal.database, "connect", connect)
        good = clinic.back_up()
    (new := Computer(tmp_path / "new")).take(good)
    assert (len(new.sessions()), len(new.people.notes("P1"))) == (3, 1)
    assert not list(tmp_path.glob(".change-*"))


@needs_posix
def test_a_session_rescued_from_a_full_disk_is_not_forgotten(clinic, nfb, tmp_path, monkeypatch):
    import resource

    (tmp_path / "full").touch()  # so that no spare folder can be made either
    monkeypatch.setenv("NFB_SPARE_DIR", str(tmp_path / "full" / "spare"))
    session = clinic.sessions("P2")[0]
    shutil.copytree(session.path, folder := tmp_path / ("ü" * 90) / "rescued")
    limits, write = resource.getrlimit(resource.RLIMIT_FSIZE), Path.write_bytes

    def write_then_fill(path, content):
        write(path, content)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # no byte fits in any file

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_then_fill)
        try:
            rescue.note_rescue(folder, session.path, {})
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert rescue.waiting_rescues() == [folder]
    assert str(folder) in nfb("participant", "backup", "--out", tmp_path / "b.zip").err
    folder.parent.rename(unplugged := tmp_path / "unplugged")
    assert "cannot be reached" in nfb("participant", "erase", "P1", "--yes").err
    unplugged.rename(folder.parent)
    assert nfb("participant", "erase", "P2", "--yes").err == ""
    assert not folder.exists() and not list(clinic.root.glob("*.where"))


@needs_posix
def test_half_a_backup_on_a_drive_that_was_pulled_out_is_named_and_later_removed(clinic, nfb):
    stick = clinic.root.with_name("stick")

    def pull_out(share):
        if share > 0.2 and stick.exists():
            stick.rename(stick.with_name("pulled"))

    with pytest.raises(NfbError, match="cannot be written"):
        back_up(stick / "b.zip", clinic.root, pull_out)
    assert f"{stick}{os.sep}.change-" in nfb("participant", "erase", "P1", "--yes").err
    stick.with_name("pulled").rename(stick)
    assert len(list(stick.rglob("*"))) == 2
    nfb("participant", "list")
    assert list(stick.iterdir()) == []


def test_doctor_says_when_the_last_backup_was_and_keeps_names_out_of_its_file(
    clinic, nfb, tmp_path, monkeypatch
):
    monkeypatch.setattr("nfb_app.cli.doctor._check_screens", list)
    monkeypatch.setattr("nfb_app.live.checks.doctor.diagnose", list)
    assert "No backup was made yet." in nfb("doctor").out
    clinic.back_up()
    zero_the_middle(clinic.sessions("P2")[0].path / "eeg.bin")
    result = nfb("doctor", "--json", "--out", tmp_path / "report.txt")
    texts = [finding["text"] for finding in json.loads(result.out)["findings"]]
    assert (result.code, "P2" in texts[0], "The last backup was on" in texts[1]) == (1, True, True)
    assert "P2" not in (tmp_path / "report.txt").read_text("utf-8")
