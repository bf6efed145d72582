"""A session that went on in another folder is found, and put back without the loss of a byte."""

import os
import shutil
from pathlib import Path

import pytest

from nfb_app import InputError, NfbError
from nfb_app.engine.setup import Event
from nfb_app.storage.folders import erased_list
from nfb_app.storage.sessions import rescue
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.recorder import Recorder
from nfb_app.storage.sessions.rescue import put_back, put_back_waiting, waiting_rescues
from nfb_app.storage.sessions.session import Session
from tests.storage.sessions.by_hand import (
    STREAMS,
    add_second,
    assert_holds,
    contents,
    empty_session,
    flush,
)

STOPPED = Summary(status="stopped")


@pytest.fixture
def home(data_dir):
    return data_dir / "sessions" / "visit"


def rescued(drives, home, parent, fault="gone", **header):
    """Gives a recorder that wrote a second at home, and then a second within `parent`."""
    writer = Recorder(empty_session(home, **header))
    add_second(writer, 0)
    flush(writer)
    move(drives, writer, 1, parent, fault)
    return writer


def move(drives, writer, second, parent, fault):
    getattr(drives, fault).add(writer.folder)
    add_second(writer, second)
    flush(writer)
    writer.save_elsewhere(parent)
    getattr(drives, fault).clear()


def ended(writer):
    writer.close(STOPPED)
    return writer.folder


@pytest.mark.parametrize("fault", ["gone", "full"])
def test_putting_back_syncs_the_whole_session_and_leaves_no_trace(drives, home, tmp_path, fault):
    folder = ended(rescued(drives, home, tmp_path / "stick", fault))
    assert (folder, waiting_rescues()) == (tmp_path / "stick" / "visit-rescued", [folder])
    assert drives.is_synced(folder / "rescued.json")
    (folder / "marks.json").write_bytes(marks := b'{"format":3,"marks":[]}')
    (home / "marks.json").write_bytes(marks + b" and a longer end")
    header = (home / "session.json").read_bytes().replace(b'"visit": null', b'"visit": 2')
    (home / "session.json").write_bytes(header)
    drives.syncs.clear()
    session = put_back(folder)
    assert_holds(home, 2)
    assert (session.path, session.status, session.header.visit) == (home, "stopped", 2)
    assert all(drives.is_synced(home / name) for name in (*STREAMS, "summary.json"))
    assert not folder.exists() and not list(drives.spare.iterdir())


@pytest.mark.parametrize("first_fault", ["gone", "full"])
@pytest.mark.parametrize("second_fault", ["gone", "full"])
@pytest.mark.parametrize("away", [None, "a", "b"], ids="{} is away at first".format)
@pytest.mark.parametrize("places", ["ab", "ba"])
def test_a_session_that_was_rescued_twice_comes_home_whole(
    drives, home, data_dir, tmp_path, first_fault, second_fault, away, places
):
    writer = rescued(drives, home, tmp_path / places[0], first_fault)
    move(drives, writer, 2, tmp_path / places[1], second_fault)
    ended(writer)
    assert len(rescue.stranded(data_dir)) == 2
    if away:
        (tmp_path / away).rename(tmp_path / "pocket")
        put_back_waiting()
        (tmp_path / "pocket").rename(tmp_path / away)
    assert put_back_waiting() == []
    assert_holds(home, 3)
    assert (Session(home).status, list(tmp_path.glob("[ab]/*"))) == ("stopped", [])


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such permissions")
def test_a_rescued_session_is_as_private_as_any_other(drives, home, tmp_path):
    folder = ended(rescued(drives, home, tmp_path / "stick", "full"))
    assert folder.stat().st_mode & 0o077 == 0
    shutil.rmtree(home)
    assert put_back(folder).path.stat().st_mode & 0o077 == 0
    assert_holds(home, 2)


def test_rescues_of_one_name_get_folders_of_their_own(tmp_path):
    made = [rescue.new_rescue_folder(tmp_path / "a" / "b", Path("s")) for _ in range(3)]
    assert [folder.name for folder in made] == ["s-rescued", "s-rescued-2", "s-rescued-3"]
    assert sorted((tmp_path / "a" / "b").iterdir()) == made


def test_a_pointer_takes_no_room_and_tells_of_a_drive_that_is_away(drives, home, tmp_path):
    stick = tmp_path / ("a long name with ü " * 3).strip()
    folder = ended(rescued(drives, home, stick))
    pointers = sorted(drives.spare.iterdir())
    assert len(pointers) > 1 and {path.stat().st_size for path in pointers} == {0}
    assert (waiting_rescues(), rescue.unreachable_rescues()) == ([folder], [])
    stick.rename(tmp_path / "pocket")
    assert (waiting_rescues(), rescue.unreachable_rescues()) == ([], [folder])
    pointers[-1].unlink()  # half a path leads nowhere
    assert rescue.unreachable_rescues() == []


def test_a_pointer_of_an_earlier_release_is_followed(drives, home, tmp_path):
    folder = ended(rescued(drives, home, tmp_path / "stick"))
    mark = next(drives.spare.iterdir()).name.split(".")[0]
    rescue.forget_rescue(folder)
    assert waiting_rescues() == []
    (drives.spare / f"{mark}.where").write_bytes(os.fsencode(folder))
    assert waiting_rescues() == [folder]


def test_with_no_spare_folder_the_pointer_goes_to_the_data_folder_or_the_log(
    drives, home, data_dir, tmp_path, monkeypatch, caplog
):
    drives.spare.touch()
    folder = ended(rescued(drives, home, tmp_path / "stick"))
    assert (waiting_rescues(), waiting_rescues(tmp_path), caplog.text) == ([folder], [], "")
    monkeypatch.setenv("NFB_DATA_DIR", str(drives.spare))
    assert waiting_rescues(data_dir) == [folder]
    rescue.note_rescue(folder, home, {})
    assert str(folder) in caplog.text and "nfb recover" in caplog.text


def test_only_the_rescues_of_this_data_folder_and_person_are_stranded(drives, home, data_dir):
    for folder, who in [(home, "Ann"), (home.parent / "x", None), (drives.spare / "far", "Ann")]:
        ended(rescued(drives, folder, drives.spare, participant=who))
    (drives.spare / "no session").mkdir()

    def ids(*person):
        return [session.header.id for session in rescue.stranded(data_dir, *person)]

    assert len(waiting_rescues()) == 3
    assert (ids(), ids("ANN"), ids("Bob")) == (["visit", "x"], ["visit"], [])


def test_a_rescue_that_is_still_being_recorded_stays(drives, home, tmp_path):
    writer = rescued(drives, home, tmp_path / "stick")
    assert put_back_waiting() == [] and waiting_rescues() == [writer.folder]
    with pytest.raises(InputError, match="still being recorded"):
        put_back(writer.folder)
    with pytest.raises(InputError, match="was not rescued"):
        put_back(home)
    ended(writer)


def another_session(home):
    shutil.rmtree(home)
    empty_session(home, id="another")


def resumed(home):
    writer = Recorder(Session(home))
    writer.add(events=[Event(100, "resumed")])
    writer.close(None)


def unwritable(home):
    (home / "summary.json").mkdir()


@pytest.mark.parametrize(
    ("fault", "spoil", "words"),
    [
        ("gone", shutil.rmtree, "Reconnect its drive"),
        ("full", lambda home: shutil.rmtree(home.parent), "Reconnect its drive"),
        ("full", another_session, "another session"),
        ("full", resumed, "both are kept"),
        ("gone", lambda home: os.truncate(home / "eeg.bin", 1599), "lost some"),
        ("gone", lambda home: (home / "frames.jsonl").unlink(), "lost some"),
        ("full", unwritable, "cannot be written yet"),
    ],
)
def test_a_rescue_that_does_not_fit_its_home_is_kept(drives, home, tmp_path, fault, spoil, words):
    folder = ended(rescued(drives, home, tmp_path / "stick", fault))
    spoil(home)
    before = contents(folder)
    (problem,) = put_back_waiting()
    assert words in problem and str(folder) in problem
    assert (contents(folder), waiting_rescues()) == (before, [folder])


def test_a_home_that_is_being_recorded_again_is_left_alone(drives, home, tmp_path):
    folder = ended(rescued(drives, home, tmp_path / "stick"))
    again = Recorder(Session(home))
    with pytest.raises(NfbError, match="both are kept"):
        put_back(folder)
    again.close(None)
    assert_holds(home, 1)


def test_a_resume_before_the_rescue_is_no_conflict_and_strangers_files_stay(drives, home, tmp_path):
    empty_session(home)
    resumed(home)
    os.truncate(home / "eeg.bin", 1600)
    writer = Recorder(Session(home))
    writer.add(events=[Event(100, "resumed", "again")])
    move(drives, writer, 1, tmp_path / "stick", "full")
    (ended(writer) / "mine.txt").touch()
    assert [e.kind for e in put_back(writer.folder).events] == ["resumed", "resumed", "notice"]
    assert [path.name for path in writer.folder.iterdir()] == ["mine.txt"]


@pytest.mark.parametrize("at_home", [None, "visit", "another"], ids="home holds {}".format)
def test_an_erased_visits_rescue_goes_once_its_drive_is_back_unless_it_was_restored(
    drives, home, data_dir, tmp_path, at_home
):
    stick, notes = tmp_path / "stick", erased_list(data_dir)
    erased, other = (
        ended(rescued(drives, one, stick, "full")) for one in (home, home.parent / "x")
    )
    shutil.rmtree(home)
    notes.parent.mkdir(exist_ok=True)
    notes.write_text(rescue.erased_mark("visit") + "\n", "ascii")
    with pytest.raises(InputError, match="was erased"):
        put_back(erased)
    stick.rename(tmp_path / "pocket")
    assert waiting_rescues() == [] and notes.exists()
    (tmp_path / "pocket").rename(stick)
    if at_home:
        empty_session(home, id=at_home)
    assert waiting_rescues() == [erased] * (at_home == "visit") + [other]
    assert (erased.exists(), notes.exists()) == (at_home == "visit", False)


def test_an_erasure_that_a_drive_refuses_is_tried_again(drives, home, data_dir, tmp_path):
    folder, notes = ended(rescued(drives, home, tmp_path / "stick")), erased_list(data_dir)
    shutil.rmtree(home)
    notes.parent.mkdir(exist_ok=True)
    notes.write_text(rescue.erased_mark("visit") + "\n", "ascii")
    (folder / "marks.json").mkdir()  # which cannot be deleted as a file
    rescue.finish_erasures(data_dir)
    (folder / "marks.json").rmdir()
    assert waiting_rescues() == [] and not folder.exists()
