"""Outputs, received on loopback and on a pseudo-terminal."""

import os
import select
import socket
import time
import uuid
from collections import deque
from itertools import pairwise

import pytest
from pythonosc.osc_message import OscMessage

from nfb_app import InputError
from nfb_app.engine.frame import Feedback, Frame, StampedCue
from nfb_app.engine.schedule import make_plan
from nfb_app.live.outputs import sender
from nfb_app.live.outputs.events import EventFinder
from nfb_app.live.outputs.ports import parse_ports
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.protocol.outputs import Output
from nfb_app.storage.participants.records import Records
from tests.live.faults import HandFed, wait_for
from tests.studies import SMALL, make_study
from tests.support import SIMPLE, run_fast

TEXT = (
    SIMPLE
    + """\
outputs:
  - {event: reward, osc: /nfb/reward}
  - {event: reward_end, osc: /nfb/reward, value: 0}
  - {event: trial, osc: /nfb/trial, value: go}
  - {event: trial, marker: trial µ}
  - {event: point, serial: 10}
  - {event: end, serial: 0}
"""
)


@pytest.fixture
def osc():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))

        def heard():
            found = []
            while select.select([listener], [], [], 0)[0]:
                message = OscMessage(listener.recv(1000))
                found.append((message.address, *message.params))
            return found

        heard.place = f"127.0.0.1:{listener.getsockname()[1]}"
        yield heard


@pytest.fixture
def terminal():
    if not hasattr(os, "openpty"):
        pytest.skip("This system has no pseudo-terminals.")
    ours, theirs = os.openpty()
    with os.fdopen(ours, "rb", 0) as end, os.fdopen(theirs, "rb", 0):
        yield end, os.ttyname(theirs)


def edges(session):
    shown = [False, *(frame.shown.reward for frame in session.frames())]
    return [int(now) for before, now in pairwise(shown) if now != before]


def test_each_kind_reaches_its_port_once_for_each_event(nfb, osc, terminal, tmp_path):
    import pylsl

    name, (end, port) = f"test-{uuid.uuid4().hex}", terminal
    ports = parse_ports([f"lsl={name}", f"osc={osc.place}", f"serial={port}@9600"])
    visit = Visit(parse_protocol(TEXT), "synthetic", SMALL, seed=1, fast=True, outputs=ports)
    with Runner(visit) as runner:
        runner.connect()
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
        inlet.open_stream(60)
        runner.start()
        assert [inlet.pull_sample(60)[0] for _ in range(3)] == [["trial µ"]] * 3
        assert runner.wait(60)
    del inlet
    messages, points, got = osc(), runner.session.summary.points, b""
    assert [m[1] for m in messages if m[0] == "/nfb/reward"] == edges(runner.session) != []
    assert messages.count(("/nfb/trial", "go")) == 3
    while len(got) <= points and select.select([end], [], [], 60)[0]:
        got += end.read(1000)
    assert got == b"\n" * points + b"\0" and points > 1

    (tmp_path / "p.yaml").write_text(TEXT, "utf-8")
    path = runner.session.path
    assert nfb("replay", path, "--verify").code == 0
    assert nfb("replay", path, "--protocol", tmp_path / "p.yaml", "--out", tmp_path / "w").code == 0
    assert osc() == []


def test_nothing_is_sent_unless_the_operator_names_the_place(nfb, osc, tmp_path):
    (tmp_path / "p.yaml").write_text(TEXT, "utf-8")
    run = ("run", tmp_path / "p.yaml", "--source", "synthetic", "--headless", "--fast")
    assert "OSC messages are switched off" in nfb(*run).err and osc() == []
    said = nfb(*run, "--output", f"osc={osc.place}")
    assert "OSC" not in said.err and ("/nfb/trial", "go") in osc()
    said = nfb(*run, "--output", f"serial={tmp_path / 'none'}")
    assert (said.code, "cannot be opened for serial bytes" in said.err) == (1, True)


def test_a_sham_sends_what_its_donor_earned(osc):
    protocol, ports = parse_protocol(TEXT), {"osc": osc.place}
    donor = run_fast(protocol, options=SMALL, outputs=ports)
    theirs = osc()
    sham = run_fast(
        protocol, "synthetic:nonresponder", options=SMALL, seed=7, yoke=donor.path, outputs=ports
    )
    assert osc() == theirs
    assert any(frame.own.reward != frame.shown.reward for frame in sham.frames())


def test_a_blinded_visit_sends_nothing_unless_its_study_allows_it(osc, tmp_path):
    study = make_study(tmp_path)
    with pytest.raises(InputError, match="publish: true"):
        run_fast(parse_protocol(TEXT), study=study.name, blinded=True, outputs={"osc": osc.place})


def test_reward_is_switched_off_when_the_signal_is_lost_and_at_an_interruption(osc, monkeypatch):
    amp, heard = HandFed(monkeypatch), []
    protocol = parse_protocol(TEXT, {"above": -99, "trial": "60 s"})

    def last_is(value):
        heard.extend(osc())
        return heard[-1:] == [("/nfb/reward", value)]

    with Runner(Visit(protocol, "hand", seed=1, outputs={"osc": osc.place})) as runner:
        amp.begin(runner)
        amp.send(10)
        wait_for(lambda: last_is(1))
        amp.fail(OSError("unplugged"))
        wait_for(lambda: last_is(0))
        for _ in range(3):
            amp.send(2)
        wait_for(lambda: last_is(1))
        runner.stop(resumable=True)
    assert last_is(0)
    assert resumed_visit(Records(), runner.session).outputs == {"osc": osc.place}


def frame(step=3, elapsed=1.0, phase="trial", **shown):
    return Frame(0, 0.0, phase, step, Feedback("bar", **shown), elapsed=elapsed)


def test_a_pause_repeats_no_event_and_a_label_picks_its_steps():
    text = SIMPLE.replace("text: Hello", "text: Hello, label: hi")
    outputs = [Output(event=event, marker=event) for event in ("success", "miss", "point", "step")]
    outputs.append(Output(event="step", label="hi", marker="hi"))
    finder = EventFinder(outputs, make_plan(parse_protocol(text)))
    frames = [
        frame(0, phase="instruction"),
        frame(success=True, points=1),
        frame(phase="paused", points=1),
        frame(elapsed=1.1, success=True, points=1),
        frame(5, success=False, points=1),
    ]
    assert [[due.output.marker for due in finder.due(one)] for one in frames] == [
        ["step", "hi"], ["step", "point", "success"], [], [], ["step", "miss"],
    ]  # fmt: skip


def test_a_timed_cue_waits_for_its_sample_and_a_late_one_is_left_out(osc, monkeypatch):
    monkeypatch.setattr(sender, "LATEST_CUE", 100)
    outputs = [Output(event="cue", osc="/cue", device_delay="500 ms")]
    notices = deque()
    out = sender.OutputSender(notices, paced=True)
    out.open(outputs, {"osc": osc.place})
    out.begin(outputs, make_plan(parse_protocol(SIMPLE)), None)
    out.push(frame(timed=(StampedCue("click", 0.1),)), age=200)
    wait_for(lambda: notices)
    began = time.perf_counter()
    out.push(frame(timed=(StampedCue("click", 1.0),)), age=0.25)
    wait_for(osc)
    assert time.perf_counter() - began >= 0.25
    out.push(frame(timed=(StampedCue("click", 900),)), age=0)
    out.close()
    assert "left out" in notices[0] and osc() == []
    finder = EventFinder(outputs, make_plan(parse_protocol(SIMPLE)))
    assert [due.after for due in finder.due(frame(timed=(StampedCue("click", 0.75),)))] == [0.25]


def test_a_device_that_is_unplugged_is_reported_and_ends_nothing(terminal, monkeypatch):
    amp, (end, port) = HandFed(monkeypatch), terminal
    visit = Visit(parse_protocol(TEXT, {"above": -99}), "hand", seed=1, outputs={"serial": port})
    with Runner(visit) as runner:
        amp.begin(runner)
        end.close()
        amp.send(10)
        wait_for(lambda: any("do not reach" in event.text for event in runner.take_events()))
    assert runner.error is None
    assert sum("do not reach" in event.text for event in runner.session.events) == 1


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("{event: reward}", "exactly one of"),
        ("{event: reward, osc: '127.0.0.1:9000'}", "the operator's to name"),
        ("{event: reward, serial: COM3}", "serial"),
        ("{event: reward, serial: 256}", "255"),
        ("{event: reward, serial: 1, value: 3}", "argument of an OSC message"),
        ("{event: reward, marker: a, label: b}", "is not a step"),
        ("{event: reward, marker: a, device_delay: 5 ms}", "known in advance"),
    ],
)
def test_a_protocol_can_name_no_port_and_no_key_without_effect(output, words):
    with pytest.raises(InputError, match=words):
        parse_protocol(f"{SIMPLE}outputs: [{output}]")


@pytest.mark.parametrize(
    "text", ["osc", "osc=host", "osc=70000", "serial", "serial=COM3@", "midi=1"]
)
def test_a_place_that_is_mistyped_is_refused(text):
    with pytest.raises(InputError):
        parse_ports([text])
