import threading

import numpy as np
import pytest
from brainflow.board_shim import BoardShim

from nfb_app import load_protocol, read_recording
from nfb_app.drivers.brainflow import boards
from nfb_app.eeg.progress import Cancelled
from nfb_app.eeg.registry import make_source
from nfb_app.storage.device_settings import remember_stream
from nfb_app.visits.device_fit import known_stream, lacking
from tests.drivers.lsl.senders import collect, joined, opened, outlet, unique
from tests.support import background, stream

PRESETS = ("muse-calm", "muse-focus", "muse-asymmetry", "brainbit-calm", "brainbit-focus", "smr")


def playback_of(path, board, eeg):
    """Options that play these samples back in a real board's layout."""
    described = boards.description(boards.find_board(board))
    rows, count = np.zeros((len(eeg), described["num_rows"])), np.arange(len(eeg))
    rows[:, described["eeg_channels"]] = eeg
    rows[:, described["package_num_channel"]] = count // 12 if "muse" in board else count
    rows[:, described["timestamp_channel"]] = 1.7e9 + count / described["sampling_rate"]
    np.savetxt(path, rows, "%.17g", "\t")
    return {"file": str(path), "master_board": board}


@pytest.mark.parametrize(
    ("board", "fitting"), [("muse-2", PRESETS[:3]), ("brainbit", PRESETS[3:5])]
)
def test_what_fits_a_headband_is_known_without_connecting(board, fitting):
    info = known_stream(f"brainflow:{board}")
    assert tuple(name for name in PRESETS if not lacking(load_protocol(name), info)) == fitting


def test_another_device_is_known_from_its_last_connection():
    assert known_stream("lsl:amp") is None and known_stream("brainflow:ganglion-native") is None
    remember_stream("lsl:amp", stream(["O1", "O2"]))
    assert lacking(load_protocol("theta-beta"), known_stream("lsl:amp")) == ["Cz"]


def test_an_ant_board_sends_volts_live_and_in_its_files(tmp_path):
    eeg = background(0.1, 2000, 8)
    options = playback_of(tmp_path / "ant.tsv", "ant-neuro-ee-411", eeg * 1e-6)
    source = make_source("brainflow:playback", options)
    with opened(source):
        np.testing.assert_allclose(joined(collect(source))[:, :8], eeg, atol=1e-6)
    np.testing.assert_allclose(read_recording(options["file"]).read()[:, :8], eeg, atol=1e-6)


def test_the_deadline_outlasts_brainflows_search_and_a_cytons_settings(monkeypatch):
    asked = []
    monkeypatch.setattr(
        "nfb_app.drivers.brainflow.connection.BoardConnection.wait", lambda _, s, p: asked.append(s)
    )
    for config in ("", ";".join(f"x{channel}060110X" for channel in range(1, 9))):
        with opened(make_source("brainflow:synthetic", {"config": config})):
            pass
        for thread in threading.enumerate():
            if thread.name == "brainflow":
                thread.join()
    assert asked[0] > 15 and asked[1] > asked[0] + 8


def test_a_search_shows_its_progress_and_can_be_cancelled(monkeypatch):
    found, shares = threading.Event(), []
    prepare = BoardShim.prepare_session
    monkeypatch.setattr(BoardShim, "prepare_session", lambda shim: found.wait() and prepare(shim))

    def progress(share):
        shares.append(share)
        if len(shares) == 2:
            raise Cancelled("The work was cancelled.")

    source = make_source("brainflow:synthetic")
    source.progress = progress
    with pytest.raises(Cancelled):
        source.open()
    assert 0 < shares[0] < shares[1] < 1
    found.set()
    with opened(source):  # the board that was found too late has been released
        assert collect(source, 5)


def test_an_lsl_headband_is_known_from_its_metadata_before_any_connection():
    name = unique()
    muse = outlet(name, ["TP9", "AF7", "AF8", "TP10", "Right AUX"])
    info = next(filter(None, (known_stream(f"lsl:{name}") for _ in range(10))))
    assert lacking(load_protocol("smr"), info) == ["Cz"]
    assert not lacking(load_protocol("muse-calm"), info) and not muse.have_consumers()
