"""A visit is connected, judged and supervised with no window."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from nfb_app.eeg.progress import no_progress
from nfb_app.eeg.source import Finding
from nfb_app.engine.engine import UNATTENDED_BASELINE_TRIES
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol, parse_protocol
from nfb_app.storage.measured_delays import MeasuredDelay
from nfb_app.visits.connection import Connection
from nfb_app.visits.supervision import Supervisor
from tests.formats.makers import write_edf
from tests.live.faults import wait_for
from tests.studies import SMALL
from tests.support import SIMPLE, background, simple

CLOSED = SIMPLE.replace(
    "baseline: {duration: $baseline}", "baseline: {duration: 60 s, eyes: closed}"
)
HEARD = SIMPLE.replace("sound: beep", "screen: blank, sound: tone")


@contextmanager
def connected(visit):
    connection = Connection(lambda: visit, lambda: None)
    connection.connect(False, no_progress)
    try:
        yield connection
    finally:
        connection.close()


def watch(supervisor, until):
    """Gives all the news up to then."""
    news = []
    wait_for(lambda: news.append(supervisor.look()) or until(news[-1]))
    return news


@pytest.mark.parametrize(
    ("text", "pauses"),
    [(CLOSED, True), (HEARD, True), (SIMPLE, False)],
    ids=["closed", "heard", "seen"],
)
def test_lost_sound_pauses_only_a_visit_that_depends_on_it(text, pauses):
    with connected(Visit(parse_protocol(text), "synthetic", SMALL)) as connection:
        connection.runner.start()
        supervisor = Supervisor(connection.runner)
        supervisor.lose_sound("No speaker.")
        news = supervisor.look()
        assert news.calls_operator == pauses
        if pauses:
            watch(supervisor, lambda _: supervisor.need == "resume")
            assert supervisor.pause_cause == "No speaker."
            supervisor.resume()
        later = watch(supervisor, lambda news: news.frames and supervisor.need is None)
        assert not supervisor.pause_cause and not any(news.interrupted for news in later)


def test_timed_cues_wait_while_the_sound_is_on_another_output():
    outputs = ["Headphones"]
    with connected(Visit(load_protocol("examples/phase-locked-sound"), "synthetic")) as connection:
        connection.runner.start()
        supervisor = Supervisor(connection.runner, lambda: outputs[-1])
        outputs.append("Radio")
        supervisor.note_sound("It has moved.")
        watch(supervisor, lambda _: supervisor.need == "resume")
        assert "timed for Headphones" in supervisor.sound_alarm and not supervisor.resume()
        outputs.append("Headphones")
        assert not supervisor.sound_alarm and supervisor.resume()
        watch(supervisor, lambda _: supervisor.need != "resume")


def test_timed_cues_are_bound_to_the_output_whose_delay_the_session_allows_for():
    delay = MeasuredDelay("sound", "Headphones", "", 0.01, 0.001, date(2026, 3, 4))
    with connected(Visit(load_protocol("examples/phase-locked-sound"), "synthetic")) as connection:
        connection.runner.start(replace(connection.runner.check(), delays=(delay,)))
        assert not Supervisor(connection.runner, lambda: "Radio").resume()
        assert Supervisor(connection.runner, lambda: "Headphones").resume()


def test_a_start_without_sound_is_recorded_and_can_be_resumed():
    with connected(Visit(parse_protocol(HEARD), "synthetic", SMALL)) as connection:
        connection.runner.start()
        supervisor = Supervisor(connection.runner, lambda: None, silent=True)
        watch(supervisor, lambda news: any("without sound" in e.text for e in news.events))
        assert supervisor.resume() and not supervisor.sound_alarm


def test_an_unpaced_visit_repeats_a_failed_baseline_and_then_gives_up(tmp_path):
    eeg = background(3000, 128, 1)
    eeg[128 * 4 :: 64] += 2000 * np.resize([1, -1], (len(eeg[128 * 4 :: 64]), 1))
    source = f"file:{write_edf(tmp_path / 'a.edf', ['Pz'], eeg)}"
    with connected(Visit(simple(intro="5 s"), source, fast=True)) as connection:
        connection.runner.start()
        supervisor = Supervisor(connection.runner)
        remarks = [one for news in watch(supervisor, lambda n: n.ended) for one in news.remarks]
    assert remarks == ["The baseline is repeated."] * (UNATTENDED_BASELINE_TRIES - 1)
    assert "baseline" in str(supervisor.error)


def test_only_unheard_cues_can_be_taken_upon_oneself_however_they_are_worded():
    media = [
        Finding("error", "Kein Ton.", code="cues_unheard"),
        Finding("error", "closed eyes.mp4"),
    ]
    with connected(Visit(simple(), "synthetic", SMALL)) as connection:
        checked = connection.runner.check()
        heard, silent = (
            [f.text for f in connection.findings(checked, media, tick) if f.severity == "error"]
            for tick in (False, True)
        )
    assert (heard, silent) == (["Kein Ton.", "closed eyes.mp4"], ["closed eyes.mp4"])
