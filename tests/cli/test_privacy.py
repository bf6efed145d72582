"""What is written is the owner's alone, leaves no copies, and cannot act on the terminal."""

import json
import os
import shutil
import signal
import stat
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import psutil
import pytest

from nfb_app import InputError, open_session, read_recording
from nfb_app.eeg.files import remove_leftovers, staged
from nfb_app.eeg.recording import Annotation
from nfb_app.formats.write.export import export_session
from nfb_app.storage.file_marks import save_file_marks
from nfb_app.storage.participants.records import Records
from tests.formats.makers import write_edf, write_table
from tests.support import background

pytestmark = pytest.mark.skipif(os.name != "posix", reason="permissions and signals of POSIX")

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
RUN = ("run", "smr", "--source", "synthetic", "--headless", "--fast", "--set", "baseline=5s")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    assert os.umask(before) == 0o022


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def open_to_others(*folders):
    found = [path for folder in folders for path in (folder, *folder.rglob("*"))]
    return [str(path) for path in found if mode(path) & 0o077]


def open_up(folder):
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)


def test_all_that_the_commands_write_is_the_owners_alone(nfb, tmp_path, monkeypatch):
    monkeypatch.setenv("NFB_DATA_DIR", str(data := tmp_path / "new" / "data"))
    out, session = tmp_path / "out", tmp_path / "session"
    session.mkdir()
    jobs = [
        ("participant", "add", "P1"),
        (*RUN, "--duration", 12, "--participant", "P1"),
        (*RUN, "--duration", 12, "--out", session),
        *(("export", session, "--format", f, "--out", out / f) for f in ("csv", "bids")),
        ("export", session, "--format", "edf", "--out", out / "a.edf"),
        ("analyze", session, "--csv", out / "measures.csv"),
        ("report", session, "--out", out / "report.html"),
        ("participant", "export", "P1", "--out", out / "P1.zip"),
        ("participant", "backup", "--out", out / "backup.zip"),
    ]
    for job in jobs:
        assert nfb(*job).code == 0, job
    monkeypatch.setenv("NFB_DATA_DIR", str(restored := tmp_path / "restored"))
    assert nfb("participant", "restore", out / "backup.zip").code == 0
    assert list(data.glob("cache/*/*")) and list(restored.rglob("eeg.bin"))
    assert open_to_others(data, restored, out, session) == []


def test_what_python_writes_is_private_and_the_scripts_own_files_are_as_ever(tmp_path):
    session = open_session(shutil.copytree(STORED / "session", tmp_path / "session"))
    export_session(Records(), session, "csv", tmp_path / "out" / "csv")
    with staged(tmp_path / "out" / "copy") as folder:
        shutil.copytree(session.path, folder)
    (tmp_path / "own.txt").touch()
    assert open_to_others(tmp_path / "out") == [] and mode(tmp_path / "own.txt") == 0o644


def test_an_old_data_folder_is_closed_with_its_sessions_on_another_drive(nfb, data_dir, tmp_path):
    drive, films = tmp_path / "drive", tmp_path / "films"
    shutil.copytree(STORED / "session", drive / "P1" / "visit")
    shutil.copy(STORED / "records.sqlite", data_dir)
    films.mkdir()
    (data_dir / "my notes.txt").touch()
    open_up(drive), open_up(data_dir)
    (data_dir / "sessions").symlink_to(drive)
    (drive / "films").symlink_to(films)
    assert nfb("protocols").code == 0
    assert open_to_others(data_dir, drive) == [str(data_dir / "my notes.txt"), str(drive / "films")]
    assert mode(films) == 0o755


@pytest.mark.parametrize("common", ["home", "tmp"])
def test_a_common_folder_that_is_named_as_the_data_folder_stays_open(
    nfb, data_dir, monkeypatch, common
):
    data_dir.chmod(wanted := 0o755 if common == "home" else 0o1777)
    if common == "home":
        monkeypatch.setenv("HOME", str(data_dir))
    assert nfb("participant", "add", "P1").code == nfb("participant", "list").code == 0
    assert (mode(data_dir), open_to_others(data_dir)) == (wanted, [str(data_dir)])


def test_the_marks_of_a_shared_recording_do_not_lock_colleagues_out(tmp_path):
    (path := write_edf(tmp_path / "a.edf", ["Cz"], background(4, 128))).chmod(0o640)
    save_file_marks(path, read_recording(path), [Annotation(1, 1, "BAD")])
    assert [mode(file) for file in tmp_path.iterdir()] == [0o640] * 2


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def reading_a_zip(tmp_path):
    """Starts Python with these arguments, and returns once the EEG is in the temporary folder."""
    (temp := tmp_path / "temp").mkdir()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(write_edf(tmp_path / "a.edf", ["Cz"], background(300, 128)), "a.edf")
    environment, started = os.environ | {"TMPDIR": str(temp)}, []

    def start(*arguments):
        started.append(
            subprocess.Popen([sys.executable, *arguments], env=environment, cwd=tmp_path)
        )
        until(lambda: list(temp.rglob("a.edf")))
        assert [mode(folder) for folder in temp.iterdir()] == [0o700]
        return started[-1]

    yield start, temp
    for process in started:
        process.kill()
        process.wait()


PLAY = ("-m", "nfb_app", "run", "smr", "--source", "file:a.zip", "--headless")
SCRIPT = ("-c", "import nfb_app, time; kept = nfb_app.read_recording('a.zip'); time.sleep(99)")


def test_a_terminated_command_has_removed_the_zips_eeg(reading_a_zip):
    start, temp = reading_a_zip
    process = start(*PLAY)
    process.terminate()
    process.wait(60)
    assert list(temp.iterdir()) == []


@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_the_zips_eeg_goes_when_a_script_is_killed(reading_a_zip, how):
    start, temp = reading_a_zip
    start(*SCRIPT).send_signal(getattr(signal, how))
    until(lambda: not list(temp.iterdir()))


def test_after_a_power_cut_the_next_start_removes_it_but_never_while_in_use(
    nfb, reading_a_zip, monkeypatch
):
    start, temp = reading_a_zip
    process = start(*SCRIPT)
    monkeypatch.setattr("tempfile.tempdir", str(temp))
    assert nfb("participant", "list").code == 0 and list(temp.rglob("a.edf"))
    for each in (*psutil.Process(process.pid).children(), process):
        each.kill()
    process.wait()
    assert list(temp.rglob("a.edf"))
    assert nfb("participant", "list").code == 0 and not list(temp.iterdir())


def test_the_half_of_a_killed_export_goes_with_the_next_one(nfb, tmp_path):
    code = (
        "import os, pathlib; from nfb_app.eeg.files import staged\n"
        "with staged(pathlib.Path('a.edf')) as half: half.write_text('EEG'); os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path)
    assert list(tmp_path.rglob("a.edf"))
    session = shutil.copytree(STORED / "session", tmp_path / "session")
    assert nfb("export", session, "--format", "edf", "--out", tmp_path / "b.edf").code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b.edf", "session"]
    with staged(tmp_path / "c.edf") as running:
        running.touch()
        remove_leftovers(tmp_path)
    assert (tmp_path / "c.edf").exists()


HOSTILE = "A\x1b[2J\x9b1m\x07\x08\u202eZ"


def test_no_control_character_of_a_label_note_or_name_reaches_the_terminal(nfb, tmp_path):
    eeg = background(20, 128, 2)
    table = write_table(tmp_path / f"{HOSTILE}.csv", [f"Cz,{HOSTILE}"], eeg.T)
    edf = write_edf(tmp_path / "a.edf", ["Cz", "Pz"], eeg, annotations=[(1, 1, "A\x1b[2JZ")])
    edf.write_bytes(edf.read_bytes().replace(b"Pz    ", b"\x1b[2JPz"))
    (protocol := tmp_path / "p.yaml").write_text('format: 1\nname: x\n"\\e[2J": 1\n', "utf-8")
    known = ("--rate", 128, "--unit", "uV")
    jobs = [
        ("info", table, *known), ("analyze", table, *known), ("info", edf), ("analyze", edf),
        ("analyze", edf, "--channels", "O1"), ("info", tmp_path / HOSTILE), ("check", protocol),
        ("info", f"--{HOSTILE}"),
    ]  # fmt: skip
    for job in jobs:
        result = nfb(*job)
        said = result.out + result.err
        assert not set(said) & set("\x1b\x9b\x07\x08\u202e") and "[2J" in said, job
    shown = json.loads(nfb("info", edf, "--json").out)
    assert "\x1b[2J" in shown["channels"][1]["label"]
    with pytest.raises(InputError, match=r"A\\x1b\[2J"):
        read_recording(tmp_path / HOSTILE)


def test_a_progress_bar_is_drawn_and_lets_no_control_character_through():
    import pty

    code = (
        "from nfb_app.cli.common import plain_terminal, progress_bar, warn\n"
        "with plain_terminal(), progress_bar('T\\x1b]0;x\\x07') as bar: warn('W\\x1b[31m\\x1bc')"
    )
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run([sys.executable, "-c", code], stderr=theirs, env=environment, check=True)
    drawn = os.read(ours, 1 << 16)
    os.close(ours), os.close(theirs)
    assert b"\x1b[?25l" in drawn and rb"x1b[31m\x1bc" in drawn and b"\x1b]0" not in drawn
