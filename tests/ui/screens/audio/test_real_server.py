"""Sound through a real PulseAudio server, judged by what its null sinks play.

A busy machine can cause a dropout, so what is timed is repeated until it is heard rightly.
"""

import signal
import time
import wave

import numpy as np
import pytest

from nfb_app import load_protocol
from nfb_app.engine.frame import Feedback, StampedCue, Voice
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.participants.records import Records
from nfb_app.ui.screens.audio import process
from nfb_app.ui.screens.audio.speaker import Speaker, audio_device
from nfb_app.ui.screens.checks import check_output
from tests.pulse import RATE, Ear
from tests.support import SIMPLE
from tests.ui.console.test_console import set_up
from tests.ui.driving import words
from tests.ui.screens.rendering import frame_of, write_film

LOST = "failed: The sound has stopped. Check the loudspeakers or headphones."
TONE = (Voice("tone", 1),)
CLOSED = SIMPLE.replace("{duration: $baseline}", "{duration: $baseline, eyes: closed}")


def loudness(samples):
    return float(np.sqrt(np.mean(samples**2))) if len(samples) else 0.0


def pitch(samples):
    return np.abs(np.fft.rfft(samples[:, 0], RATE)).argmax() if loudness(samples) > 0.01 else 0


class Player:
    """A Speaker, and all that it has said."""

    def __init__(self, user, video=None):
        self.user, self.said = user, []
        self.speaker = Speaker(video)
        self.speaker.failed.connect(lambda text: self.said.append(f"failed: {text}"))
        self.speaker.changed.connect(self.said.append)

    def play(self, film=None, **shown):
        self.speaker.play(frame_of(Feedback("blank", **shown)), film)

    def until(self, condition, **shown):
        self.user.wait(lambda: self.play(**shown) or condition())

    def until_heard(self, server, sink):
        with Ear(server, sink) as ear:
            self.until(lambda: abs(pitch(ear.samples(0.2)) - 440) < 4, voices=TONE)

    def until_silent(self, ear):
        self.until(lambda: len(last := ear.samples(0.1)) and not last.any())


def test_beeps_voices_timed_cues_and_a_labs_file_are_heard(user, sound_server, tmp_path):
    player = Player(user)
    player.until_heard(sound_server, "Speakers")
    with Ear(sound_server, "Speakers") as ear:
        for side, cue in enumerate(("left", "right")):
            player.until_silent(ear)
            start = len(ear.samples())
            player.play(cues=(cue,))
            user.wait(lambda: loudness(ear.samples(0.1)) > 0.02)
            heard = ear.samples()[start:]
            assert loudness(heard[:, side]) > 4 * loudness(heard[:, 1 - side])

        def a_quarter_second_apart():
            player.until_silent(ear)
            start = len(ear.samples())
            player.play(timed=(StampedCue("click", 0.2), StampedCue("click", 0.45)))
            user.wait(lambda: len(ear.samples()) > start + 0.6 * RATE)
            loud = np.flatnonzero(np.abs(ear.samples()[start:, 0]) > 0.02)
            onsets = loud[np.diff(loud, prepend=-RATE) > 0.1 * RATE]
            return len(onsets) == 2 and abs(onsets[1] - onsets[0] - RATE / 4) <= 1

        def a_cross_fade_has_no_hole():
            player.until(lambda: loudness(ear.samples(0.5)[:2400]) > 0.05, voices=TONE)
            start = len(ear.samples())
            player.until(lambda: len(ear.samples()) > start + RATE, voices=(Voice("stream", 1),))
            parts = np.split(ear.samples()[start : start + RATE], 25)
            return min(map(loudness, parts)) > 0.004 and loudness(parts[-1]) < loudness(parts[0])

        user.wait(a_quarter_second_apart)
        user.wait(a_cross_fade_has_no_hole)
        player.speaker.hush(True)
        player.until(lambda: not ear.samples(0.1).any(), voices=TONE)
        player.speaker.play_file(write_film(tmp_path / "gong.mkv", sound="flac"))
        user.wait(lambda: abs(pitch(ear.samples(0.2)) - 440) < 4)
        assert not player.said
        player.speaker.play_file(tmp_path / "gone.wav")
        assert "gone.wav" in user.wait(lambda: player.said)[0]
        player.speaker.close()
        user.wait(lambda: not ear.samples(0.1).any())


def test_a_films_sound_keeps_to_its_place_also_after_a_jump(user, sound_server, tmp_path):
    seconds = np.arange(90 * 16000) / 16000  # its pitch is 50 Hz for each second of the film
    with wave.open(str(film := tmp_path / "rising.wav"), "wb") as file:
        file.setparams((1, 2, 16000, 0, "NONE", ""))
        file.writeframes((12000 * np.sin(np.pi * 50 * seconds**2)).astype("<i2").tobytes())
    player = Player(user, film)
    with Ear(sound_server, "Speakers") as ear:
        for start in (20, 5):
            began = time.perf_counter() - start

            def in_step(began=began):
                player.play(film=((place := time.perf_counter() - began), 90.0))
                return abs(pitch(ear.samples(0.1)) / 50 + 0.05 - place) < 0.08

            user.wait(in_step)


def test_the_sound_follows_the_outputs_and_each_change_is_told(user, sound_server):
    player = Player(user)
    player.until_heard(sound_server, "Speakers")
    sound_server.plug("Headphones")
    player.until_heard(sound_server, "Headphones")
    user.wait(lambda: player.said == ["The sound has moved to Headphones."])
    sound_server.unplug("Headphones")
    user.wait(lambda: player.said[-1].startswith("failed: Headphones has gone."))
    player.until_heard(sound_server, "Speakers")
    sound_server.unplug("Speakers")  # which leaves "Dummy Output"
    user.wait(lambda: player.said[-1] == LOST)
    sound_server.plug("Headphones")
    player.until_heard(sound_server, "Headphones")
    assert player.said[2:] == [LOST, "The sound is back, on Headphones."]


@pytest.mark.parametrize("fault", ["dies", "hangs"])
def test_a_server_that_fails_in_silence_is_noticed_and_taken_up_again(user, sound_server, fault):
    player = Player(user)
    player.until_heard(sound_server, "Speakers")
    with Ear(sound_server, "Speakers") as ear:
        player.until_silent(ear)
    sound_server.signal(signal.SIGKILL if fault == "dies" else signal.SIGSTOP)
    user.wait(lambda: player.said)
    sound_server.kill()
    sound_server.start("Speakers")
    player.until_heard(sound_server, "Speakers")
    assert player.said == [LOST, "The sound is back, on Speakers."]


def test_dummy_output_does_not_pass_the_check(user, sound_server):
    protocols = parse_protocol(CLOSED), load_protocol("smr")
    assert [f.text for p in protocols for f in check_output(p)] == ["Sound plays on Speakers."] * 2
    sound_server.unplug("Speakers")
    user.wait(lambda: audio_device() is None)
    process.end_processes()
    assert "auto_null" in sound_server.control("list", "short", "sinks")
    assert [f.severity for p in protocols for f in check_output(p)] == ["error", "warning"]


def test_a_visit_with_closed_eyes_pauses_until_the_sound_is_back(
    user, sound_server, console, data_dir
):
    (data_dir / "protocols" / "simple.yaml").write_text(CLOSED, "utf-8")
    window = console()
    set_up(user, window, baseline="5 min")
    user.click(window, "Start")
    page = user.wait(lambda: window.flow.training)
    user.wait(lambda: page.frame and page.frame.phase == "baseline")
    sound_server.kill()
    user.wait(lambda: page.frame.phase == "paused" and "The sound has stopped" in words(window))
    user.click(page.prompt, "Resume")
    user.wait(lambda: "cannot go on" in words(page.prompt) and "no sound" in words(page.alarm))
    sound_server.start("Speakers")
    user.wait(lambda: "The sound is back" in words(page.prompt) and page.alarm.isHidden())
    assert page.frame.phase == "paused"
    user.click(page.prompt, "Resume")
    user.wait(lambda: page.frame.phase == "baseline")
    window.flow.stop()
    user.wait(lambda: window.summary)
    (session,) = Records().sessions("P7")
    notices = [event.text[:17] for event in session.events if "The sound" in event.text]
    assert notices == ["The sound has sto", "The sound is back"]
