"""The user's own delays, measured through a null sink and a simulated photodiode."""

import json
import time
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from nfb_app import load_protocol
from nfb_app.engine.frame import Feedback, StampedCue
from nfb_app.live.checks import sensor_trace
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.storage.measured_delays import MeasuredDelay, measured_delays, store_delay
from nfb_app.storage.participants.records import Records
from nfb_app.ui.screens.audio.speaker import Speaker
from nfb_app.ui.screens.checks import check_output
from nfb_app.ui.screens.delay_measurement import ScreenMeasurement, SoundMeasurement
from nfb_app.ui.screens.window import ParticipantWindow
from tests.drivers.lsl.senders import eeg_like, sending, unique
from tests.pulse import RATE, Ear
from tests.ui.console.test_console import set_up, start
from tests.ui.driving import words
from tests.ui.screens.rendering import frame_of

PHASE_LOCKED = "examples/phase-locked-sound"


@pytest.fixture(autouse=True)
def quick_and_patient(monkeypatch):
    """Fewer stimuli, and room for a busy machine's jitter."""
    monkeypatch.setattr(sensor_trace, "STIMULI", 4)
    monkeypatch.setattr(sensor_trace, "_AGREEMENT", 0.05)
    monkeypatch.setattr(SoundMeasurement, "patience", 55)


def sound_delay(device, seconds):
    return MeasuredDelay("sound", device, "", seconds, 0.001, date(2026, 3, 4))


def measure(user, window, what):
    window.system._measure_delay()
    user.click(user.dialog("Measure the delay"), what)


def test_the_sound_is_measured_and_a_later_visit_records_it(user, console, sound_server):
    store_delay(other := sound_delay("Headphones", 0.2))
    sound_server.add_microphone("Speakers")
    window = console()
    measure(user, window, "Measure the sound")
    told = user.dialog("The delay is stored")
    assert "The delay of Speakers is" in words(told)
    user.click(told, "OK")
    assert measured_delays()[0] == other
    measured = measured_delays()[1]
    assert 0 <= measured.seconds < 0.15

    set_up(user, window, trial="5 min")
    start(user, window)
    window.flow.stop()
    user.wait(lambda: window.summary)
    (session,) = Records().sessions("P7")
    assert session.header.measured_delays == (measured,)
    assert session.header.setup.sound_delay == measured.seconds


def test_a_microphone_that_hears_nothing_gives_no_delay(user, sound_server, nfb, monkeypatch):
    assert "no microphone" in nfb("bench", "--delay", "sound").err
    sound_server.plug("Headphones")
    sound_server.add_microphone("Speakers")
    monkeypatch.setattr(SoundMeasurement, "patience", 6)
    assert "not heard" in nfb("bench", "--delay", "sound").err
    assert measured_delays() == ()


def test_a_photodiode_times_the_screen(user, nfb):
    changes, eeg, name = [(0.0, 0.0)], eeg_like(), unique()

    def look():
        for window in QApplication.topLevelWidgets():
            if isinstance(window, ParticipantWindow) and window.isVisible():
                shown = window.screen().grabWindow(window.winId(), window.width() - 3,
                                                   window.height() - 3, 1, 1)  # fmt: skip
                changes.append((time.perf_counter(), shown.toImage().pixelColor(0, 0).lightness()))

    def amplified(index, _):
        """The amplifier is 150 ms late."""
        then = time.perf_counter() - 0.15
        light = next(level for at, level in changes[::-1] if at < then)
        return np.column_stack([eeg(index, _), np.full(len(index), -4.0 * light)])

    timer = QTimer(interval=4, timeout=look)
    timer.start()
    with sending(name, ("C3", "C4", "AUX1"), amplified, options={"chunk": 2}):
        told = json.loads(
            nfb("bench", "--delay", "screen", "--source", f"lsl:{name}", "--json").out
        )
    timer.stop()
    assert 0.145 < told["seconds"] < 0.3
    assert [(d.kind, d.source) for d in measured_delays()] == [("screen", f"lsl:{name}")]


def test_what_cannot_be_measured_is_refused(user, console, nfb):
    assert "go together" in nfb("bench", "--delay", "screen").err
    assert "no audio device" in nfb("bench", "--delay", "sound").err
    window = console()
    measure(user, window, "Measure the screen")
    assert "Choose a real amplifier" in user.wait(lambda: window.findChild(QMessageBox)).text()
    user.wait(lambda: not window.findChild(ScreenMeasurement))
    assert measured_delays() == ()


@pytest.mark.parametrize(("own", "ahead"), [("0 ms", 0.065), ("10 ms", 0.045)])
def test_cues_are_forecast_for_the_measured_delay_unless_the_protocol_has_its_own(own, ahead):
    protocol = load_protocol(PHASE_LOCKED, {"baseline": "12 s", "device_delay": own})
    visit = Visit(protocol, "synthetic", seed=1, duration=25, headless=True, fast=True)
    with Runner(visit) as runner:
        runner.connect()
        runner.start(replace(runner.check(), delays=(sound_delay("Speakers", 0.03),)))
        assert runner.wait(60)
    stamps = [cue.after for frame in runner.session.frames() for cue in frame.shown.timed]
    assert ahead <= min(stamps) and max(stamps) < ahead + 0.035
    assert verify(runner.session).difference == ""


def test_a_slow_output_plays_cues_earlier_and_is_refused_for_a_phase(user, sound_server):
    protocol = load_protocol(PHASE_LOCKED)
    store_delay(sound_delay("Speakers", 0.02))
    assert [finding.severity for finding in check_output(protocol)] == ["ok"]
    store_delay(sound_delay("Speakers", 0.9))
    assert "too long" in check_output(protocol)[1].text
    assert [finding.severity for finding in check_output(load_protocol("smr"))] == ["ok"]
    speaker = Speaker()
    with Ear(sound_server, "Speakers") as ear:

        def a_fifth_of_a_second_apart():
            first = len(ear.samples())
            timed = StampedCue("click", 0.0), StampedCue("click", 1.1)
            speaker.play(frame_of(Feedback("blank", timed=timed)))
            user.wait(lambda: len(ear.samples()) > first + 1.3 * RATE)
            loud = np.flatnonzero(np.abs(ear.samples()[first:, 0]) > 0.02)
            return len(loud) and 0.1 < np.ptp(loud) / RATE < 0.25

        user.wait(a_fifth_of_a_second_apart)


def test_a_damaged_file_of_delays_counts_as_empty(data_dir):
    store_delay(sound_delay("Speakers", 0.02))
    (data_dir / "delays.json").write_text("{", "utf-8")
    assert measured_delays() == ()
    store_delay(delay := sound_delay("Speakers", 0.03))
    assert measured_delays() == (delay,)
