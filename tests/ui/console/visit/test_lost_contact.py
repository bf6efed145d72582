"""A real recording over LSL, whose lead is pulled and put back."""

import numpy as np
import pytest

from nfb_app.live import acquisition, dsp_loop
from nfb_app.live.checks.preflight import run_preflight
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.storage.device_settings import known_mains
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.overview import overview
from tests.drivers.lsl.senders import RATE, eeg_like, sending, unique
from tests.engine.lost_contact import samples
from tests.support import background, for_generator, run_fast, simple, stream
from tests.ui.console.test_console import start
from tests.ui.driving import words


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """On a busy computer, a pause would rightly count as a stall or as late data."""
    monkeypatch.setattr(acquisition, "STALL_SECONDS", 1e6)
    monkeypatch.setattr(acquisition.Acquisition, "measured_rate", lambda *_, **__: None)
    monkeypatch.setattr(dsp_loop, "STALE_SECONDS", 1e6)


def test_a_pulled_lead_is_told_to_both_and_training_goes_on(user, console, data):
    eeg, state = samples(data / "eegmat/Subject01_1.edf", ["Cz"])[0], {"pulled": False, "gain": 1}

    def signal(index, times):
        loose = 100 * np.sin(2 * np.pi * 50 * index / 500) + np.random.normal(0, 2, len(index))
        return loose[:, None] if state["pulled"] else state["gain"] * eeg[index % len(eeg)]

    name = unique()
    with sending(name, ["Cz"], signal, 500):
        Records().add_participant("P1")
        window = console()
        window.visit.devices.select(f"lsl:{name}")
        window.set_up("P1", "theta-beta", {"baseline": "12 s", "intro": "0.1 s"})
        user.wait(lambda: "P1, visit 1" in words(window))
        user.click(window, "Check the signal")
        page = start(user, window)
        stage, runner = window.flow.participant.view.stage, window.flow.controller.runner
        user.wait(lambda: page.frame.shown.reward)

        state["pulled"] = True
        user.wait(lambda: "The signal at Cz is mains hum and little else" in words(page))
        user.wait(lambda: stage._shot.notice.startswith("No good signal from Cz."))
        assert not page.frame.shown.reward and page.frame.phase == "trial"
        state["pulled"] = False
        user.wait(lambda: page.frame.shown.reward and page.alarm.isHidden())
        user.wait(lambda: not stage._shot.notice)

        state["gain"] = 3
        user.wait(lambda: "thresholds no longer fit" in words(page))
        user.click(page, "Take a new baseline")
        user.wait(lambda: page.frame.phase == "baseline" and page.alarm.isHidden())
        window.flow.stop()
        user.wait(lambda: window.summary)
    session = runner.session
    assert not verify(session).difference
    assert dict(overview(session))["Lost contact"].endswith("among the artifacts")


def test_the_mains_is_remembered_and_kept_when_the_hum_is_gone():
    eeg = eeg_like()

    def checked(hum):
        def signal(index, times):
            wave = hum * np.sin(2 * np.pi * 60 * index / RATE)[:, None]
            return eeg(index, times) + wave

        name = unique()
        with (
            sending(name, ["Pz", "Cz"], signal),
            Runner(Visit(simple(), f"lsl:{name}")) as runner,
        ):
            runner.connect()
            return runner.check()

    assert "both 50 and 60 Hz" in str(checked(0).findings) and known_mains() is None
    assert checked(20).mains == checked(0).mains == known_mains() == 60


def test_contact_off_is_shown_before_the_start_and_in_the_summary():
    protocol = for_generator(simple())
    assert "(contact: off)" in str(run_preflight(protocol, stream(), background(4)).findings)
    assert "(contact: off)" in dict(overview(run_fast(protocol)))["Contact"]
