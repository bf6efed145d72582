import gc
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from brainflow.board_shim import BoardShim

from nfb_app.drivers.brainflow import boards
from nfb_app.drivers.brainflow.connection import BoardConnection
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.registry import make_source
from tests.drivers.lsl.senders import collect, joined, opened, places, playback


def play(tmp_path, board, counts, times=None, **options):
    """A file in a real board's layout through the playback board; no such board is opened."""
    described = boards.description(boards.find_board(board))
    rows = np.zeros((len(counts), described["num_rows"]))
    rows[:, described["eeg_channels"]] = np.arange(len(counts))[:, None]
    rows[:, described["package_num_channel"]] = counts
    rows[:, described["timestamp_channel"]] = 1.7e9 + (0 if times is None else times)
    np.savetxt(tmp_path / "board.tsv", rows, "%.6f", "\t")
    options |= {"file": str(tmp_path / "board.tsv"), "master_board": board}
    source = make_source("brainflow:playback", options)
    with opened(source) as info:
        chunks = collect(source)
    assert joined(chunks)[:, 0].tolist() == list(range(len(counts)))
    return info, places(chunks)[0]


@pytest.mark.parametrize("text", ["muse-2", "Muse2", "MUSE_2_BOARD", "muse 2", "38"])
def test_a_board_is_named_in_any_spelling(text):
    assert boards.find_board(text) == 38


def test_every_board_has_a_name_of_its_own():
    assert all(boards.find_board(name) == board for board, name in boards.board_names().items())


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("brainflow", {}, "brainflow:BOARD"),
        ("brainflow:cytn", {}, "Did you mean 'cyton'"),
        ("brainflow:999", {}, "no board '999'"),
        ("brainflow:cyton", {}, "needs the option serial_port"),
        ("brainflow:playback", {"file": "x"}, "needs the option master_board"),
        ("brainflow:playback", {"file": "x", "master_board": "emotibit"}, "no EEG"),
        ("brainflow:playback", {"file": "x", "master_board": "playback"}, "no EEG"),
        ("brainflow:synthetic", {"ip_port": "http"}, "ip_port must be a number"),
        ("brainflow:synthetic", {"unit": "ohm"}, "no unit of voltage"),
        ("brainflow:synthetic", {"channels": "C3," * 17}, "names 17 channels"),
        ("brainflow:synthetic", {"channels": "T9=C3"}, "no channel 'T9'"),
        ("brainflow:synthetic", {"channels": "Fz=C3,C4"}, "not a mixture"),
    ],
)
def test_a_wrong_request_is_refused_before_connecting(spec, options, message):
    with pytest.raises(InputError, match=message):
        make_source(spec, options)


def test_the_synthetic_board_is_simulated_and_survives_a_second_attempt_to_open_it():
    source, second = make_source("brainflow:synthetic"), make_source("brainflow:-1")
    with opened(source) as info:
        with pytest.raises(SourceError, match="already in use"):
            second.open()
        del second
        gc.collect()
        chunks = collect(source, 100)
    assert info.simulated and info.rate == 250 and info.names[:3] == ["Fz", "C3", "Cz"]
    assert places(chunks)[0] == [] and joined(chunks)[:100, 1].std() == pytest.approx(20, rel=0.3)


COUNTS = {
    "cyton": (np.arange(600) % 256, 1),
    "cyton-daisy": (np.arange(600) * 2 % 256, 3),
    "muse-2": ((np.arange(600) // 12 + 65530) % 65536, 24),
    "ganglion-native": (np.arange(600) // 2 % 100 + 101, 4),
    "unicorn": (np.arange(600) + 70000, 5),
}


@pytest.mark.parametrize("board", COUNTS)
def test_each_boards_counter_shows_its_loss_and_no_other(tmp_path, board):
    counts, missing = COUNTS[board]
    info, losses = play(tmp_path, board, np.delete(counts, np.s_[360 : 360 + missing]))
    assert losses == [(360, pytest.approx(missing / info.rate))]


@pytest.mark.parametrize(
    ("board", "counts"),
    [("cyton", np.zeros(50)), ("unicorn", np.arange(50) % 20), ("brainbit", np.arange(50) * 7)],
    ids=["stuck", "restarted", "unknown"],
)
def test_a_counter_that_proves_nothing_is_no_loss(tmp_path, board, counts):
    assert play(tmp_path, board, counts)[1] == []


def test_a_board_with_no_names_gets_numbers_which_can_be_renamed(tmp_path):
    info, _ = play(tmp_path, "ganglion", np.arange(8) // 2, channels="ch2=T5,Ch4=EMG")
    assert [(c.name, c.type) for c in info.channels] == [
        ("Ch1", "eeg"), ("P7", "eeg"), ("Ch3", "eeg"), ("EMG", "emg"),
    ]  # fmt: skip


def test_a_real_cytons_dropped_samples_are_found(data, tmp_path):
    rows = np.loadtxt(data / "brainflow" / "EyesSubject1Session1.csv", delimiter=",")
    rows[:, 22] = 1.7e9  # with no waiting
    np.savetxt(tmp_path / "cyton.csv", rows, "%.6f", ",")
    options = {"file": str(tmp_path / "cyton.csv"), "master_board": "cyton"}
    source = make_source("brainflow:playback", options)
    with opened(source) as info:
        chunks = collect(source)
    assert joined(chunks) == pytest.approx(rows[:, 1:9], abs=1e-6)
    assert places(chunks)[0] == [(i, 0.004) for i in (2555, 5502, 5503, 7649, 10308, 10309, 12723)]
    assert info.channels[0].limit_uv == 187_500 and not info.simulated


def test_a_repeated_sample_is_dropped(tmp_path):
    counts = np.array([1, 2, 3, 3, 3, 4, 5])
    options = playback(tmp_path / "p.tsv", counts[:, None] * 10.0, counts)
    source = make_source("brainflow:playback", options)
    with opened(source):
        chunks = collect(source)
    assert joined(chunks)[:, 0].tolist() == [10, 20, 30, 40, 50]
    assert places(chunks) == ([], [])


def test_playback_goes_on_where_it_stopped(tmp_path):
    times = np.r_[np.zeros(37), np.ones(20) * 1.2]
    options = playback(tmp_path / "p.tsv", np.arange(57.0)[:, None], times=times)
    source = make_source("brainflow:playback", options)
    with opened(source):
        first = joined(collect(source, 37))
    with opened(source):
        assert np.r_[first, joined(collect(source))][:, 0].tolist() == list(range(57))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read"),
        ("", "no samples"),
        ("1\t2\n", ":1: the line has 2 values, but the master board has 32"),
        ("1,5\t" * 32 + "\n", "decimal points"),
        ("0\t" * 32 + "\n" + "\t" * 32 + "1\n", ":2: "),
    ],
)
def test_a_file_that_brainflow_would_skip_or_misread_is_refused(tmp_path, text, message):
    if text is not None:
        (tmp_path / "p.tsv").write_text(text, encoding="utf-8", newline="\n")
    options = {"file": str(tmp_path / "p.tsv"), "master_board": "synthetic"}
    with pytest.raises(InputError, match=message):
        make_source("brainflow:playback", options).open()


def test_a_board_that_answers_too_late_is_given_up_and_then_released(monkeypatch):
    go, prepare = threading.Event(), BoardShim.prepare_session
    monkeypatch.setattr(BoardShim, "prepare_session", lambda shim: go.wait(20) and prepare(shim))
    connection, began = BoardConnection(-1, "synthetic", {"timeout": 5}, []), time.monotonic()
    with pytest.raises(SourceError, match="did not answer"):
        connection.wait(0.05)
    assert not connection.close(0.05) and time.monotonic() - began < 5
    go.set()
    assert connection.close(10)
    source = make_source("brainflow:synthetic")
    with opened(source):
        assert collect(source, 1)


def test_brainflow_loads_without_pkg_resources():
    code = (
        "import sys; sys.modules['pkg_resources'] = None\n"
        "from nfb_app.eeg.registry import make_source; make_source('brainflow:synthetic')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
