"""The bytes that reach the disk, their order, and when they are synced."""

import os
import shutil

import numpy as np
import pytest

from nfb_app.storage.sessions import session_files
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.session_files import SessionFiles
from tests.storage.sessions.by_hand import STREAMS, contents, empty_session

FIRST, SECOND, THIRD = (bytes([n]) * size for n, size in enumerate((2400, 1600, 800), 1))
FLOAT = np.dtype("<f8")


@pytest.fixture
def files(drives, tmp_path, monkeypatch):
    """Each stream has FIRST, synced."""
    monkeypatch.setattr(session_files, "_COPY_BYTES", 1536)
    made = SessionFiles(empty_session(tmp_path / "disk" / "s").path)
    made.open()
    append(made, FIRST).write(sync=True)
    yield made
    made.close()
    assert drives.all_closed


def append(files, data):
    for name in reversed(STREAMS):
        files.append(name, data)
    return files


def streams(folder):
    return [(folder / name).read_bytes() for name in STREAMS]


def test_commands_are_written_before_their_samples_and_samples_before_their_frames(files, drives):
    assert tuple(dict.fromkeys(drives.writes)) == STREAMS
    synced = [inode for inode, _ in drives.syncs[-4:]]
    assert synced == [(files.folder / name).stat().st_ino for name in STREAMS]


def test_writing_is_apart_from_syncing_and_repeats_no_byte(files, drives):
    assert append(files, SECOND).samples_waiting == len(SECOND)
    files.write(sync=False)
    assert (streams(files.folder), files.samples_waiting) == ([FIRST + SECOND] * 4, 0)
    assert not any(drives.is_synced(files.folder / name) for name in STREAMS)
    assert append(files, THIRD).samples_waiting == len(THIRD)
    files.write(sync=True)
    assert streams(files.folder) == [FIRST + SECOND + THIRD] * 4
    assert all(drives.is_synced(files.folder / name) for name in STREAMS)


def test_what_a_drive_forgot_is_written_again_and_the_lock_is_taken_again(files, drives, tmp_path):
    append(files, SECOND).write(sync=False)
    drives.gone.add(tmp_path / "disk")
    append(files, THIRD)
    for _ in range(2):
        with pytest.raises(OSError):
            files.write(sync=True)
    assert Session(files.folder).status == "interrupted"
    for name in STREAMS:
        os.truncate(files.folder / name, len(FIRST) + 5)
    drives.gone.clear()
    files.write(sync=True)
    assert streams(files.folder) == [FIRST + SECOND + THIRD] * 4
    assert Session(files.folder).status == "running"


def test_a_file_that_has_lost_what_was_synced_is_not_padded_over(files, drives, tmp_path):
    drives.full.add(tmp_path / "disk")
    with pytest.raises(OSError):
        append(files, SECOND).write(sync=True)
    drives.full.clear()
    os.truncate(files.folder / "eeg.bin", len(FIRST) - 1)
    with pytest.raises(OSError, match=r"eeg\.bin is shorter"):
        files.write(sync=True)
    assert (files.folder / "eeg.bin").read_bytes() == FIRST[:-1]


@pytest.mark.skipif(os.name == "nt", reason="Windows neither moves nor deletes open files")
@pytest.mark.parametrize("replaced", [False, True], ids=["moved", "replaced by a copy"])
def test_writing_into_a_file_that_is_no_longer_the_sessions_is_a_fault(files, tmp_path, replaced):
    (files.folder / "eeg.bin").rename(tmp_path / "away")
    if replaced:
        shutil.copy(tmp_path / "away", files.folder / "eeg.bin")
        (tmp_path / "away").unlink()
    with pytest.raises(OSError, match="has gone"):
        append(files, SECOND).write(sync=False)


@pytest.mark.parametrize("handles_died", [False, True])
def test_a_move_takes_every_byte_along_and_syncs_it(files, drives, tmp_path, handles_died):
    home, new = files.folder, tmp_path / "new"
    append(files, SECOND).write(sync=False)
    if handles_died:  # as on a drive that was pulled out and connected again
        for file in drives.files:
            file.read = lambda _: os.read(-1, 1)
    new.mkdir()
    append(files, THIRD).move_to(new, FLOAT)
    assert files.behind == {}
    assert contents(new) == contents(home) | dict.fromkeys(STREAMS, FIRST + SECOND + THIRD)
    assert all(map(drives.is_synced, new.iterdir()))
    append(files, FIRST).write(sync=True)
    assert streams(new) == [FIRST + SECOND + THIRD + FIRST] * 4
    assert streams(home) == [FIRST + SECOND] * 4
    assert (Session(home).status, Session(new).status) == ("interrupted", "running")
    files.close()
    assert not list(tmp_path.rglob("recording.lock"))


@pytest.mark.parametrize("readable", [0, 2000])
def test_samples_that_stay_behind_become_nan_so_that_later_ones_keep_their_place(
    files, tmp_path, readable
):
    for name in STREAMS:
        os.truncate(files.folder / name, readable)
    (new := tmp_path / "new").mkdir()
    append(files, SECOND).move_to(new, FLOAT)
    append(files, THIRD).write(sync=True)
    assert files.behind == {"eeg.bin": len(FIRST), "frames.jsonl": len(FIRST)}
    blank, later = np.full(len(FIRST) // 8, np.nan).tobytes(), SECOND + THIRD
    assert streams(new) == [FIRST + later, blank + later, later, FIRST + later]


def test_a_header_or_protocol_is_written_again_only_if_it_differs(files):
    before, header = contents(files.folder), files.folder / "session.json"
    (files.folder / "protocol.json").write_bytes(b"{")
    (files.folder / "protocol.yaml").unlink()
    os.utime(header, (1000, 1000))
    files.restore_fixed()
    assert (contents(files.folder), header.stat().st_mtime) == (before, 1000)
