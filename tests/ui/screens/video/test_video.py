import wave
from itertools import pairwise

import numpy as np
import pytest

from nfb_app.engine.frame import Feedback, Look
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.checks import check_film
from nfb_app.ui.screens.stage import Stage
from nfb_app.ui.screens.video.decoding import Reel, Soundtrack, video_path
from tests.ui.screens.rendering import frame_of, luminance, paint, write_film

pytestmark = pytest.mark.usefixtures("qapp")

KINDS = {
    "h264 aac.mp4": {"sound": "aac"},
    "vp9 opus.webm": {"codec": "libvpx-vp9", "sound": "libopus"},
    "av1.mp4": {"codec": "libsvtav1", "size": (64, 64)},
    "odd size.webm": {"codec": "libvpx-vp9", "size": (67, 35)},
    "ten bits.mkv": {"pixel": "yuv420p10le"},
    "full range.avi": {"codec": "mjpeg", "pixel": "yuvj422p"},
    "late start.ts": {"sound": "aac"},
    "фильм 100%.mov": {"codec": "mpeg4"},
}


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return write_film(tmp_path_factory.mktemp("film") / "film.mp4", size=(64, 36))


def shown(path, mirror=False, **look):
    stage = Stage(Display(video=str(path), mirror=mirror), simulated=False)
    stage.show(frame_of(Feedback("video", look=Look(**look))))
    image = paint(stage)
    stage.close()
    return image


def number_at(reel, seconds):
    reel.go_to(seconds)
    return round((reel.pixels(32, 32, 1, False)[24:30, 8:24, 1].mean() - 20) / 7)


@pytest.mark.parametrize("name", KINDS)
def test_every_picture_of_a_clinics_film_is_shown_in_turn_and_looped(tmp_path, name):
    path = write_film(tmp_path / name, **KINDS[name])
    finding = check_film(path)
    assert finding.severity == "ok"
    assert ("with sound" in finding.text) == ("sound" in KINDS[name])
    reel = Reel(path)
    assert reel.duration == pytest.approx(1, abs=0.1)
    for lap in (0, 1, 50):
        seen = [number_at(reel, lap * reel.duration + tick / 120) for tick in range(124)]
        assert list(dict.fromkeys(seen)) == list(range(30))
    reel.close()
    red = shown(path)[20, 130]
    assert np.abs(red - (220, 30, 30)).max() < 12


@pytest.mark.parametrize("name", [name for name in KINDS if "sound" in KINDS[name]])
def test_a_films_sound_keeps_its_pitch_at_the_devices_rate(tmp_path, name):
    track = Soundtrack(write_film(tmp_path / name, **KINDS[name]), 44100)
    track.seek(0.25)
    spectrum = np.abs(np.fft.rfft(track.read(22050)[:, 0])) / 11025
    track.close()
    assert spectrum.argmax() * 2 == 440
    assert spectrum.max() > 0.2


@pytest.mark.parametrize("name", ["long.mp4", "long.ts"])
def test_seeking_finds_the_picture_that_is_due(tmp_path, name):
    reel = Reel(write_film(tmp_path / name, frames=330))
    for index in (310, 95, 200, 3):
        assert number_at(reel, (index + 0.5) / 30) == index % 30
    reel.close()


@pytest.mark.parametrize(("turn", "red"), [(90, (135, 125)), (-90, (45, 195)), (180, (135, 240))])
def test_a_phones_film_stands_upright(tmp_path, turn, red):
    image = shown(write_film(tmp_path / "phone.mp4", size=(64, 36), turn=turn))
    assert np.abs(image[red] - (220, 30, 30)).max() < 12
    assert (image[:, :100].max() == 0) == (turn != 180)  # black beside a tall picture


def test_mirroring_swaps_left_and_right(film):
    assert np.abs(shown(film, mirror=True) - shown(film)[:, ::-1]).mean() < 2
    assert shown(film, mirror=True)[20, 20].argmax() == 2


def test_brightness_and_size_can_be_driven(film):
    assert shown(film, brightness=0.5)[20, 20] == pytest.approx(shown(film)[20, 20] / 2, abs=2)
    widths = [shown(film, size=size).any(axis=(0, 2)).sum() for size in (1, 0.5, 0)]
    assert widths == [320, 192, 64]


def test_the_six_colour_levels_are_far_apart_and_about_equally_bright():
    reel = Reel(video_path(Display()))
    levels = [reel.pixels(160, 90, level / 5, False)[..., 2::-1] for level in range(6)]
    reel.close()
    colour = [np.ptp(image, axis=2).mean() for image in levels]
    assert colour[0] < 2
    assert min(np.diff(colour)) > 24
    assert np.ptp([luminance(image).mean() for image in levels]) < 0.1


def colours_between(film, first, last):
    stage = Stage(Display(video=str(film)), simulated=False)
    stage.show(frame_of(Feedback("video", look=Look(saturation=first))))
    colour = [np.ptp(paint(stage)[20, 20])]
    stage.show(frame_of(Feedback("video", look=Look(saturation=last)), 0.5))
    for _ in range(30):
        paint(stage, 1 / 30)
        stage.video.order(wait=True)
        colour.append(np.ptp(paint(stage, 0)[20, 20]))
    stage.close()
    return colour


def test_full_colour_comes_at_once_and_any_other_change_gradually(film):
    rewarded = colours_between(film, 0, 1)
    assert rewarded[0] < 3 and rewarded[1] > 135 and rewarded[-1] > 180
    rising, fading = colours_between(film, 0, 0.99), colours_between(film, 1, 0)[::-1]
    for colour in (rising, fading):
        assert colour[0] < 3
        assert colour[-1] > 180
        assert all(0 <= after - before < 22 for before, after in pairwise(colour))


def test_the_film_stands_still_in_a_pause_and_when_frames_stop(film):
    stage = Stage(Display(video=str(film)), simulated=False)
    for phase, moves in (("trial", 1), ("paused", 0)):
        stage.show(frame_of(Feedback("video"), phase=phase))
        start = stage.film.position
        for _ in range(12):
            stage.run_film(0.25)
        assert stage.film.position - start == moves
    stage.close()


@pytest.mark.parametrize("kind", ["missing", "folder", "empty", "text", "cut short", "sound only"])
def test_a_file_that_yields_no_frames_is_refused(tmp_path, film, kind):
    path = tmp_path / "film.mp4"
    if kind == "folder":
        path.mkdir()
    elif kind == "sound only":
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, 8000, 0, "NONE", ""))
            file.writeframes(bytes(8000))
    elif kind != "missing":
        path.write_bytes({"empty": b"", "text": b"A film"}.get(kind, film.read_bytes()[:400]))
    finding = check_film(path)
    assert finding.severity == "error"
    assert str(path) in finding.text
    assert shown(path).max() == 0  # and one that is lost mid-session does not end it
