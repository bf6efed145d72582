import colorsys
import shutil
from fractions import Fraction

import av
import numpy as np
import pytest

from nfb_app.engine.frame import Feedback, Playback
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.audio.mixer import Mixer
from nfb_app.ui.screens.checks import check_film
from nfb_app.ui.screens.stage import Stage
from nfb_app.ui.screens.video import player
from nfb_app.ui.screens.video.decoding import Reel, Soundtrack
from nfb_app.ui.screens.video.playlist import open_playlist
from nfb_app.ui.screens.window import ParticipantWindow
from tests.ui.screens.rendering import frame_of, paint, write_film

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """Three films of one second. The second is square, and only the third has sound."""
    folder = tmp_path_factory.mktemp("series")
    write_film(folder / "Part 1.mkv", size=(64, 36))
    write_film(folder / "part 2.MKV", size=(36, 36))
    write_film(folder / "part 10.mkv", size=(48, 36), sound="flac")
    (folder / "notes.txt").write_text("Not a film", "utf-8")
    return folder


def showing(stage, playback, elapsed=0.0):
    """The width of the picture on the screen, and its number within its film."""
    stage.show(frame_of(Feedback("video", film=playback), 100 + playback.at, elapsed=elapsed))
    image = paint(stage)
    return image.any(axis=(0, 2)).sum(), round((image[150, 160, 1] - 20) / 7)


def test_a_folder_plays_in_the_order_of_its_names_from_where_the_frame_says(series, monkeypatch):
    monkeypatch.setattr(player, "CLIP", 2)
    stage = Stage(Display(), simulated=False)
    seen = [showing(stage, Playback(str(series), at), 0.1) for at in (0.51, 2.21, 1.91, 3.18)]
    assert seen == [(320, 15), (240, 6), (180, 27), (320, 5)]
    assert stage.film.place == pytest.approx((3.18, 3), abs=0.02)
    stage.close()


def test_the_sound_follows_the_playlist_and_a_change_of_film(series):
    mixer = Mixer(24000)

    def loudness(path, at, length):
        mixer.follow(frame_of(Feedback("video", film=Playback(str(path), at))), (at, length))
        return np.concatenate([mixer.render(240) for _ in range(60)])[-2400:].std()

    assert loudness(series, 1.1, 3) == 0
    assert loudness(series, 1.7, 3) > 0.1  # it runs on into the third film
    assert loudness(series / "Part 1.mkv", 0.1, 1) == 0
    mixer.close()


def test_a_clip_starts_anew_and_an_introduction_holds_its_last_picture(series):
    stage, path = Stage(Display(mirror=True), simulated=False), str(series / "Part 1.mkv")
    assert showing(stage, Playback(path, 77.7), 0.21) == (320, 6)
    assert paint(stage)[20, 20].argmax() == 2
    assert showing(stage, Playback(path, 5.2, once=True), 5.2) == (320, 29)
    assert paint(stage)[20, 20].argmax() == 0  # not mirrored, since it may hold writing
    assert stage.film.place is None
    stage.close()


def test_the_preflight_names_what_a_folder_leaves_out(series, tmp_path):
    assert "3 films, 3 s" in check_film(series).text
    (tmp_path / "broken.mp4").write_bytes(b"no film")
    assert check_film(tmp_path).severity == "error"
    write_film(tmp_path / "good.mp4")
    finding = check_film(tmp_path)
    assert finding.severity == "warning" and "broken.mp4" in finding.text


def test_a_series_in_season_folders_plays_season_by_season(series, tmp_path):
    assert "folder that holds" in check_film(tmp_path).remedy
    for season in ("Season 10", "Season 2"):
        shutil.copytree(series, tmp_path / season)
    seasons = [film.parent.name for film, _ in open_playlist(tmp_path).films]
    assert seasons == ["Season 2"] * 3 + ["Season 10"] * 3
    shutil.copy(series / "Part 1.mkv", tmp_path)
    assert len(open_playlist(tmp_path).films) == 1  # beside films, a folder holds extras


@pytest.mark.parametrize(
    ("phase", "remaining", "ends"),
    [("instruction", None, 1), ("instruction", 5, 0), ("break", None, 0)],
)
def test_a_self_paced_instruction_ends_with_its_film_once(series, phase, remaining, ends):
    window, sent = ParticipantWindow(Display(), simulated=False), []
    window.continued.connect(lambda: sent.append(at))
    for at in (0.05, 0.9, 1.05, 1.1, 1.15):
        shown = Feedback("video", film=Playback(str(series / "Part 1.mkv"), at, once=True))
        window.show_frame(frame_of(shown, at, phase, remaining=remaining, elapsed=at))
        paint(window.view.stage)
    window.dismiss()
    assert sent == [1.05] * ends


def test_the_audio_track_that_is_marked_as_default_is_played(tmp_path):
    with av.open(str(tmp_path / "two.mkv"), "w") as container:
        streams = [container.add_stream("flac", rate=8000, layout="mono") for _ in range(2)]
        streams[0].disposition, streams[1].disposition = 0, av.stream.Disposition.default.value
        for stream, hertz in zip(streams, (300, 700), strict=True):
            wave = np.int16([9000 * np.sin(2 * np.pi * hertz * np.arange(8000) / 8000)])
            block = av.AudioFrame.from_ndarray(wave, "s16", "mono")
            block.sample_rate, block.pts, block.time_base = 8000, 0, Fraction(1, 8000)
            container.mux([*stream.encode(block), *stream.encode()])
    track = Soundtrack(tmp_path / "two.mkv", 8000)
    assert np.abs(np.fft.rfft(track.whole(9)[:8000, 0])).argmax() == 700
    track.close()


def hdr_planes(colours, transfer):
    """The forward curves of BT.2100, with sRGB's white at 203 cd/m², as ten-bit Y, U and V."""
    to_2020 = np.array(
        [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]]
    )
    light = 203 * (colours / 255) ** 2.2 @ to_2020.T
    weights = np.array([0.2627, 0.678, 0.0593])
    if transfer == "smpte2084":
        power = (light / 10000) ** (2610 / 16384)
        signal = ((3424 + 32 * 2413 * power) / (4096 + 32 * 2392 * power)) ** (2523 / 32)
    else:
        scene = light / 1000 * (light @ weights / 1000)[:, None] ** (-0.2 / 1.2)
        bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
        signal = np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)
    luma = signal @ weights
    u, v = (signal[:, 2] - luma) / 1.8814, (signal[:, 0] - luma) / 1.4746
    return 64 + 876 * luma, 512 + 896 * u, 512 + 896 * v


@pytest.mark.parametrize(("transfer", "number"), [("smpte2084", 16), ("arib-std-b67", 18)])
def test_an_hdr_film_keeps_its_colours(tmp_path, transfer, number):
    colours = np.array([(200, 50, 40), (60, 160, 70), (50, 90, 200), (220, 170, 130), (120,) * 3])
    frame = av.VideoFrame(160, 32, "yuv420p10le")
    for plane, values in zip(frame.planes, hdr_planes(colours, transfer), strict=True):
        rows = np.zeros((plane.height, plane.line_size // 2), "<u2")
        rows[:, : plane.width] = values.round().repeat(plane.width // 5)
        plane.update(rows)
    with av.open(str(tmp_path / "phone.mp4"), "w") as container:
        stream = container.add_stream("libx264", 30, width=160, height=32, pix_fmt="yuv420p10le")
        stream.options = {"qp": "0"}
        for tagged in (stream.codec_context, frame):
            tagged.color_trc, tagged.color_primaries, tagged.colorspace = number, 9, 9
        container.mux([*stream.encode(frame), *stream.encode()])
    reel = Reel(tmp_path / "phone.mp4")
    full, grey = (reel.pixels(160, 32, each, False)[16, 16::32, 2::-1] for each in (1, 0))
    reel.close()
    assert np.abs(full - colours).max() < 16
    for got, wanted in zip(full[:4], colours[:4], strict=True):
        saturations = [colorsys.rgb_to_hsv(*(colour / 255))[1] for colour in (got, wanted)]
        assert saturations[0] == pytest.approx(saturations[1], rel=0.1)
    assert np.ptp(grey, axis=1).max() <= 2
