"""Real EEG through each kind of device, into a session, also when the device fails."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from nfb_app import read_recording
from nfb_app.eeg.registry import make_source
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from tests.drivers.gusbamp.usb_standin import Amp, plug_in
from tests.drivers.lsl.senders import collect, joined, opened, playback, unique
from tests.support import simple, trials

LABELS = ["Pz", *(f"E{n}" for n in range(2, 17))]
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def eeg(data):
    """A minute from a g.USBamp."""
    samples = read_recording(data / "xdf" / "switch_example.xdf").read(2560, 2560 + 60 * 256)
    return samples[:, :16].astype(np.float32).astype(np.float64)


@pytest.fixture
def amp(eeg, monkeypatch):
    made = Amp(lambda index: np.column_stack([eeg[index % len(eeg)], np.zeros(len(index))]))
    plug_in(monkeypatch, made)
    return made


@contextmanager
def outlet_process(name, eeg, folder, start=0):
    np.save(folder / "eeg.npy", eeg)
    command = ["-m", "tests.drivers.lsl.senders", name, folder / "eeg.npy", ",".join(LABELS), start]
    with subprocess.Popen(
        [sys.executable, *map(str, command)], stdout=subprocess.PIPE, cwd=ROOT
    ) as process:
        try:
            assert process.stdout.readline().strip() == b"ready"
            yield process
        finally:
            process.kill()


def protocol():
    return simple(baseline="4 s", trials=1, trial="4 s")


def assert_whole(session, eeg, gaps=0):
    """Between its gaps, the recording is an unbroken stretch of what was sent."""
    recording = session.recording
    assert (session.status, len(recording.gaps)) == ("finished", gaps)
    starts = []
    for piece in np.split(recording.read()[:, :16], [gap.sample for gap in recording.gaps]):
        starts.append(int(np.abs(eeg - piece[0]).sum(axis=1).argmin()))
        np.testing.assert_allclose(piece, eeg[starts[-1] :][: len(piece)], atol=1e-5, rtol=0)
    assert verify(session).frames == len(list(session.frames())) > 90
    return starts


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_training(runner):
    runner.connect()
    runner.start()
    wait_for(lambda: trials(runner.take_frames()))


def assert_one_gap_mid_trial(runner, eeg):
    assert runner.wait(60) and runner.error is None
    session = runner.session
    assert_whole(session, eeg, gaps=1)
    (gap,) = session.recording.gaps
    assert gap.duration > 0.5
    trained = trials(session.frames())
    assert trained[0].sample <= gap.sample < trained[-1].sample
    assert len(trained) == 40  # the schedule waited
    after = next(frame for frame in trained if frame.sample > gap.sample)
    assert not after.shown.reward


def test_an_lsl_outlet_in_another_process_is_recorded_whole(eeg, tmp_path):
    with outlet_process(name := unique(), eeg, tmp_path):
        assert_whole(run_visit(Visit(protocol(), f"lsl:{name}")), eeg)


def test_brainflows_playback_board_is_recorded_whole(eeg, tmp_path):
    options = playback(tmp_path / "board.tsv", eeg)
    assert_whole(run_visit(Visit(protocol(), "brainflow:playback", options)), eeg)


def test_the_usb_stand_in_is_recorded_whole(eeg, amp):
    assert_whole(run_visit(Visit(protocol(), "gusbamp", mapping={"Pz": "Ch1"})), eeg)
    assert (amp.violations, amp.streaming) == ([], False)


def test_a_killed_and_restarted_outlet_leaves_one_gap(eeg, tmp_path):
    name = unique()
    with Runner(Visit(protocol(), f"lsl:{name}", headless=True)) as runner:
        with outlet_process(name, eeg, tmp_path):
            start_training(runner)
        wait_for(lambda: "signal" in runner.alarms)
        with outlet_process(name, eeg, tmp_path, start=6000):
            assert_one_gap_mid_trial(runner, eeg)


def test_an_unplugged_amplifier_leaves_one_gap(eeg, amp):
    with Runner(Visit(protocol(), "gusbamp", mapping={"Pz": "Ch1"}, headless=True)) as runner:
        start_training(runner)
        amp.unplug()
        wait_for(lambda: "signal" in runner.alarms)
        time.sleep(1)
        amp.plug()
        assert_one_gap_mid_trial(runner, eeg)
    assert amp.violations == []


def test_a_silent_amplifier_raises_the_alarm_and_does_not_hold_up_stop(amp):
    with Runner(Visit(protocol(), "gusbamp", mapping={"Pz": "Ch1"}, headless=True)) as runner:
        runner.connect()
        runner.start()
        amp.frozen = True
        wait_for(lambda: "signal" in runner.alarms)
        runner.stop()
        assert runner.wait(10)
    assert (runner.session.status, verify(runner.session).difference) == ("stopped", "")


@pytest.mark.filterwarnings("ignore")  # mne-lsl's own
def test_mne_lsls_player_sends_volts_which_arrive_as_microvolts(data):
    import mne
    from mne_lsl.player import PlayerLSL

    raw = mne.io.read_raw(next(data.rglob("S001R01.edf")), preload=True, verbose="error")
    sent, name = raw.get_data().T * 1e6, unique()
    with PlayerLSL(raw, chunk_size=8, name=name, source_id=name, annotations=False):
        source = make_source(f"lsl:{name}")
        with opened(source) as info:
            got = joined(collect(source, 80))
    start = np.abs(sent - got[0]).sum(axis=1).argmin()
    np.testing.assert_allclose(got, sent[start : start + len(got)], atol=1e-3)
    assert "Pz" in info.names
