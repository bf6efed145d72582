import random
from typing import get_args

import numpy as np
import pytest
from scipy import signal

from nfb_app.engine.frame import Feedback, Look, StampedCue, Voice
from nfb_app.schema.protocol.media import Cue, VoiceName
from nfb_app.ui.screens.audio.mixer import Mixer
from nfb_app.ui.screens.checks import check_sound_file
from tests.ui.screens.rendering import frame_of, write_film

RATE = 24000
CLICK = 0.002  # of full scale; a step of 1% of full scale gives more


def click(samples):
    """The loudest moment above 9 kHz, where no sound of ours has anything but a step has."""
    padded = np.pad(samples, ((64, 0), (0, 0)))
    return np.abs(
        signal.sosfilt(signal.butter(8, 9000, "high", fs=RATE, output="sos"), padded, 0)
    ).max()


def loudness(samples):
    return float(np.sqrt(np.mean(samples**2)))


def pitch(samples):
    return np.abs(np.fft.rfft(samples[:, 0])).argmax() * RATE / len(samples)


def play(mixer, seconds, volume=1.0, phase="trial", film=None, **shown):
    """One Frame, and the samples after it in a device's uneven helpings."""
    mixer.follow(frame_of(Feedback("blank", **shown), phase=phase, volume=volume), film)
    dice, left, blocks = random.Random(seconds), round(seconds * RATE), []
    while left:
        blocks.append(mixer.render(min(left, dice.randint(1, 700))))
        left -= len(blocks[-1])
    return np.concatenate(blocks)


def faded_out(mixer):
    mixer.fade_out()
    samples = mixer.render(RATE // 5)
    assert mixer.silent
    return samples


def test_the_measure_hears_a_small_step():
    tone = play(Mixer(RATE), 0.5, voices=(Voice("tone", 1),))
    assert click(tone) < CLICK
    tone[6000:] += 0.02
    assert click(tone) > CLICK


def test_every_cue_sounds_ends_in_silence_and_does_not_click():
    mixer = Mixer(RATE)
    for cue in get_args(Cue):
        samples = play(mixer, 5, cues=(cue,))
        assert np.abs(samples).max() > 0.1, cue
        assert not samples[-100:].any(), cue
        assert click(samples) < CLICK, cue


def test_left_and_right_differ_in_side_and_in_pitch():
    mixer = Mixer(RATE)
    left, right = (play(mixer, 1.5, cues=(side,)) for side in ("left", "right"))
    assert loudness(left[:, 0]) > 4 * loudness(left[:, 1])
    assert loudness(right[:, 1]) > 4 * loudness(right[:, 0])
    assert pitch(right) > 2 * pitch(left)


@pytest.mark.parametrize("name", get_args(VoiceName))
def test_a_voice_does_not_click_however_gain_pitch_and_volume_jump(name):
    mixer, dice, blocks = Mixer(RATE), random.Random(1), []
    for _ in range(130):  # past the seams of the looped noises
        voices = dice.choice([(), *[(Voice(name, dice.choice((0, 1, 1)), dice.random()),)] * 3])
        blocks.append(play(mixer, 0.1, dice.choice((0, 1, 1)), voices=voices))
    samples = np.concatenate([*blocks, faded_out(mixer), np.zeros((64, 2))])
    assert loudness(samples) > 0.008
    assert click(samples) < CLICK


@pytest.mark.parametrize(("share", "hertz"), [(0, 220), (0.5, 440), (1, 880), (np.nan, 220)])
def test_the_tone_follows_its_feature(share, hertz):
    assert pitch(play(Mixer(RATE), 1, voices=(Voice("tone", 1, share),))) == hertz


def test_a_cross_fade_leaves_no_hole():
    mixer = Mixer(RATE)
    before = play(mixer, 1.4, voices=(Voice("stream", 1),))
    during = play(mixer, 1, voices=(Voice("waves", 1),))
    assert min(map(loudness, np.split(during, 20))) > 0.5 * loudness(before[-RATE // 2 :])
    assert click(np.concatenate([before, during])) < CLICK


def test_everything_at_once_does_not_clip():
    mixer, voices = Mixer(RATE), tuple(Voice(name, 9) for name in get_args(VoiceName))
    samples = np.concatenate(
        [play(mixer, 0.01, 9, voices=voices, cues=get_args(Cue)) for _ in range(60)]
    )
    assert 0.5 < np.abs(samples).max() <= 1


def test_a_cue_over_every_voice_does_not_click():
    voices = tuple(Voice(name, 1) for name in get_args(VoiceName))
    for cue in get_args(Cue):
        assert click(play(Mixer(RATE), 1, voices=voices, cues=(cue,))) < CLICK, cue


def test_a_burst_of_frames_plays_a_cue_once():
    once, burst = Mixer(RATE), Mixer(RATE)
    for _ in range(20):
        burst.follow(frame_of(Feedback("blank", cues=("reward",))))
    assert np.array_equal(play(once, 0.5, cues=("reward",)), play(burst, 0.5))


@pytest.mark.parametrize("why", ["pause", "signal lost", "no frames"])
def test_reward_is_not_heard_when_there_is_none_to_judge(why):
    mixer, voices = Mixer(RATE), (Voice("tone", 1),)
    assert loudness(play(mixer, 0.5, voices=voices)) > 0.05
    mixer.hushed = why == "signal lost"
    phase = "paused" if why == "pause" else "trial"
    samples = play(mixer, 2 if why == "no frames" else 0.5, phase=phase, voices=voices)
    assert not samples[-1000:].any()


def test_a_films_sound_loops_jumps_and_changes_volume_without_clicks(tmp_path):
    mixer = Mixer(RATE, write_film(tmp_path / "film.mkv", sound="flac"))
    plan = [(0, 1), (0.7, 1), (1.4, 0.25), (2.1, 0.25), (0.213, 1), (None, 1), (5.5, 1)]
    blocks = [
        play(mixer, 0.7, film=None if at is None else (at, 1.0), look=Look(volume=volume))
        for at, volume in plan
    ]
    samples = np.concatenate([*blocks, faded_out(mixer)])
    mixer.close()
    ends = [loudness(block[-600:]) for block in blocks]
    assert np.array(ends) / ends[1] == pytest.approx([1, 1, 0.25, 0.25, 1, 0, 1], abs=0.05)
    assert pitch(blocks[1]) == pytest.approx(440, abs=2)
    assert click(samples) < CLICK


@pytest.mark.parametrize(("after", "late", "start"), [(0.1, 0.035, 1560), (0.01, 0.035, 0)])
def test_a_stamped_cue_starts_at_its_sample(after, late, start):
    mixer = Mixer(RATE)
    play(mixer, 0.5)
    mixer.follow(frame_of(Feedback("blank", timed=(StampedCue("click", after),))), late=late)
    samples = np.concatenate([mixer.render(333) for _ in range(9)])
    assert np.flatnonzero(samples[:, 0])[0] == start + 1  # the click itself starts from nothing


def test_the_pacer_rises_and_swells_with_the_breath():
    mixer = Mixer(RATE)
    out, full = (play(mixer, 1.4, voices=(Voice("pacer", 1, at),))[-RATE // 2 :] for at in (0, 1))
    assert (pitch(out), pitch(full)) == (196, 294)
    assert loudness(full) > 1.5 * loudness(out)


def test_a_labs_own_sound_is_checked(tmp_path):
    assert "plays: 1.0 s" in check_sound_file(write_film(tmp_path / "gong.mkv", sound="flac")).text
    (tmp_path / "text.wav").write_text("No sound", "utf-8")
    for bad in (tmp_path / "text.wav", tmp_path / "gone.wav", write_film(tmp_path / "mute.mp4")):
        assert check_sound_file(bad).severity == "error"
