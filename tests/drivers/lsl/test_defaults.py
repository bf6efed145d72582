"""With no flag, a stream that would give a wrong result or another room's data is not recorded."""

import io
import json
import socket
import sys
import threading
import uuid

import pytest

from nfb_app import open_session
from nfb_app.drivers.lsl import discovery
from nfb_app.live import dsp_loop, rate_meter, runner
from nfb_app.storage.device_settings import saved_devices
from tests.drivers.lsl.senders import eeg_like, outlet, sending, unique

SITES = ("C3", "C4")
NO_UNIT = [{"label": site} for site in SITES]


@pytest.fixture
def run(nfb, tmp_path, monkeypatch):
    monkeypatch.setattr(discovery, "SEARCH", 1.2)
    count = iter(range(99))

    def running(source, *more, seconds=1):
        out = tmp_path / f"s{next(count)}"
        flags = ("--headless", "--duration", seconds, "--out", out, *more)
        done = nfb("run", "resting", "--source", source, *flags)
        assert out.exists() == (done.code != 2), done.err
        return done, open_session(out) if out.exists() else None

    return running


@pytest.mark.parametrize("declared", [200, 256])
def test_a_wrong_rate_stops_before_recording_and_the_remedy_works(run, declared):
    with sending(name := unique(), SITES, eeg_like(), 250, declared=declared):
        done, session = run(f"lsl:{name}")
        assert session is None and f"declares {declared} Hz and delivers 250" in done.err
        assert "--rate 250" in done.err
        assert run(f"lsl:{name}", "--rate", 250)[1].recording.rate == 250


def test_a_wrong_rate_that_the_preflight_missed_ends_the_session(run, monkeypatch):
    monkeypatch.setattr(runner, "LISTEN_SECONDS", 0.5)
    monkeypatch.setattr(rate_meter, "_MOST_SHARE", 2)
    monkeypatch.setattr(dsp_loop, "MEMORY_SECONDS", 6)
    with sending(name := unique(), SITES, eeg_like(), 250, declared=200):
        done, session = run(f"lsl:{name}", seconds=60)
    assert (done.code, session.status) == (1, "failed") and "delivers 250" in done.err
    assert session.recording.rate == 250


def test_lost_packets_are_gaps_and_no_wrong_rate(run):
    lost = {"skip": range(0, 1 << 20, 8 * 43)}  # 250 of 256 samples a second are left
    with sending(name := unique(), SITES, eeg_like(), options=lost):
        recording = run(f"lsl:{name}", seconds=5)[1].recording
    assert recording.rate == 256 and recording.gaps


def test_volts_or_counts_with_no_unit_stop_a_mere_recording(run):
    with sending(name := unique(), NO_UNIT, eeg_like(1e-6)):
        done, session = run(f"lsl:{name}")
    assert session is None and "--unit V" in done.err
    with sending(name := unique(), NO_UNIT, eeg_like(40), form="int32"):
        assert "microvolts per count" in run(f"lsl:{name}")[0].err
    with sending(name := unique(), NO_UNIT, lambda *at: eeg_like(5)(*at).round()):
        done, session = run(f"lsl:{name}")
    assert session is None and "may be an amplifier's counts" in done.err
    with sending(name := unique(), [one | {"unit": "a.u."} for one in NO_UNIT], eeg_like()):
        assert "'a.u.', which is no voltage" in run(f"lsl:{name}")[0].err


def test_plain_microvolts_with_no_unit_are_recorded_as_assumed(run, nfb):
    with sending(name := unique(), NO_UNIT, eeg_like()):
        session = run(f"lsl:{name}")[1]
    assert "No unit was stated for C3, C4" in nfb("info", session.path).out


def test_a_name_keeps_to_its_source_id_unless_those_are_made_up(run):
    name, other = unique(), unique()
    with sending(name, SITES, eeg_like(), source_id="serial-1"):
        assert run(f"lsl:{name}")[1]
    with sending(name, SITES, eeg_like(), source_id="serial-2"):
        done, session = run(f"lsl:{name}")
        assert session is None and "serial-1" in done.err and '"lsl:serial-2"' in done.err
        assert run(f"lsl:{name}", "-o", "source_id=ignore")[1]
    for _ in range(2):
        with sending(other, SITES, eeg_like(), source_id=str(uuid.uuid4())):
            assert run(f"lsl:{other}")[1]


def test_only_the_amplifiers_own_and_the_chosen_markers_are_recorded(run):
    name, game, next_room, stop = unique(), unique("game"), unique("room"), threading.Event()
    names = {f"{name}-Markers": "own", game: "chosen", next_room: "Mrs Smith"}
    outlets = [(outlet(n, ["text"], 0, "Markers", "string"), text) for n, text in names.items()]

    def mark():
        while not stop.wait(0.2):
            for out, text in outlets:
                out.push_sample([text])

    (thread := threading.Thread(target=mark)).start()
    try:
        with sending(name, SITES, eeg_like()):
            plain, first = run(f"lsl:{name}", seconds=3)
            _, second = run(f"lsl:{name}", "-o", f"markers={game}", seconds=3)
    finally:
        stop.set()
        thread.join()
        outlets.clear()  # or later tests would see them
    recorded = [{c.text for c in s.commands if c.kind == "marker"} for s in (first, second)]
    assert recorded == [{"own"}, {"own", "chosen"}]
    assert f"markers={game}" in plain.err
    for path in first.path.iterdir():
        assert b"Smith" not in path.read_bytes() and next_room.encode() not in path.read_bytes()


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_bare_lsl_keeps_to_its_stream_and_its_settings_to_that_stream(run, monkeypatch):
    ours, theirs = unique(), unique()
    with sending(ours, NO_UNIT, eeg_like(1e-6)):
        assert ours in run("lsl", "--unit", "V", "--map", "Cz=C3", "--save-device")[0].err
    with sending(theirs, SITES, eeg_like()):
        done, session = run("lsl")
        assert session is None and ours in done.err and f'--source "lsl:{theirs}"' in done.err
        with sending(ours, NO_UNIT, eeg_like(1e-6)):
            done, session = run("lsl")
        assert session is None and ours in done.err and theirs in done.err
        monkeypatch.setattr(sys, "stdin", Terminal("n\ny\ny\n"))
        assert run("lsl")[1] is None
        header = run("lsl")[1].header
    assert (header.stream.details["stream"], header.options, header.mapping) == (theirs, {}, {})
    with sending(ours, NO_UNIT, eeg_like(1e-6)):
        header = run("lsl")[1].header
    assert header.options == saved_devices()["lsl"].options == {"unit": "V"}
    assert (header.stream.details["stream"], header.mapping) == (ours, {"Cz": "C3"})


def test_another_computers_stream_and_settings_of_unknown_origin_are_asked_about(
    run, monkeypatch, data_dir
):
    with sending(name := unique(), SITES, eeg_like()):
        with monkeypatch.context() as elsewhere:
            remote = f"lsl:{name}@{socket.gethostname()}"
            elsewhere.setattr(socket, "gethostname", lambda: "room-1")
            assert remote in run("lsl")[0].err
            assert run(remote)[1] is not None
        released = {"format": 1, "devices": {"lsl": {"options": {}, "mapping": {"Cz": "C3"}}}}
        (data_dir / "devices.json").write_text(json.dumps(released), "utf-8")
        assert "whether Cz=C3 was saved for" in run("lsl")[0].err
