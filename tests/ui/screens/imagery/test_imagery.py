import math
import random
from importlib.resources import files

import av
import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from nfb_app.engine.frame import Feedback, LeftRightScore
from nfb_app.engine.tasks.scene import Obstacle, Scene
from nfb_app.schema.protocol.display import Display, Words
from nfb_app.ui.screens import style
from nfb_app.ui.screens.imagery.painter import ImageryPainter, score_text
from tests.ui.screens.rendering import most_flashes

pytestmark = pytest.mark.usefixtures("qapp")

SCREENS = ("cue", "open", "reach", "choose", "memory", "path")
SCENE = Scene("steer", 1, 0.0, "fish", "house", "fridge")


def draw(feedback, painter=None, dt=math.inf, size=(320, 180), ratio=1):
    image = QImage(*size, QImage.Format.Format_RGBX8888)
    image.setDevicePixelRatio(ratio)
    with QPainter(image) as onto:
        rect = QRectF(0, 0, size[0] / ratio, size[1] / ratio)
        (painter or ImageryPainter(Display())).paint(onto, rect, feedback, dt)
    return np.array(image.constBits(), int).reshape(size[1], size[0], 4)[..., :3]


def game(screen, **scene):
    return Feedback(screen, state=replace(SCENE, **scene).packed())


def changed_columns(first, second):
    return np.flatnonzero((np.abs(first - second) > 20).any(axis=(0, 2)))


@pytest.mark.parametrize("screen", ["choose", "memory"])
@pytest.mark.parametrize("stage", ["explain", "memorise", "show", "steer", "result"])
def test_the_answer_shows_only_with_the_result(screen, stage):
    left, right = (draw(game(screen, stage=stage, side=side)) for side in (-1, 1))
    assert np.array_equal(left, right) == (stage != "result")


def test_the_cue_points_to_its_side():
    neither = draw(game("cue", side=0))
    assert changed_columns(neither, draw(game("cue", side=-1))).max() < 160
    assert changed_columns(neither, draw(game("cue", side=1))).min() > 160


@pytest.mark.parametrize("side", [-1, 1])
def test_the_door_opens_at_the_right_and_the_window_at_the_left(side):
    shots = [draw(game("open", side=side, cursor=at)) for at in (0, 0.1, 1)]
    for opened in shots[1:]:
        columns = changed_columns(shots[0], opened)
        assert len(columns) > 0
        assert (np.sign(columns - 160) == side).all()


@pytest.mark.parametrize("screen", ["reach", "choose", "memory", "path"])
def test_the_cursor_goes_where_it_is_steered(screen):
    middle = draw(game(screen))
    assert changed_columns(middle, draw(game(screen, cursor=-0.7))).mean() < 140
    assert changed_columns(middle, draw(game(screen, cursor=0.7))).mean() > 180


def test_an_obstacle_grows_as_it_nears_on_its_own_side():
    clear = draw(game("path", cursor=1))
    far, near = (
        changed_columns(clear, draw(game("path", cursor=1, obstacles=(Obstacle(-1, -0.2, ahead),))))
        for ahead in (6, 1)
    )
    assert 0 < len(far) < len(near)
    assert max(far.max(), near.max()) < 160


@pytest.mark.parametrize("screen", SCREENS)
def test_an_explanation_leaves_the_bottom_tenth_free(screen):
    feedback = Feedback(screen, "Imagine that you open and close your hand. " * 12)
    image = draw(feedback, size=(640, 360))
    assert (image[324:] == style.BACKGROUND.getRgb()[:3]).all()
    assert image[200:324].max() > 150
    assert np.array_equal(
        image, draw(replace(feedback, state=Scene("explain").packed()), size=(640, 360))
    )


def test_hit_and_miss_differ_without_colour_or_words():
    painter = ImageryPainter(Display(words=Words(hit="", miss="")))
    result = game("reach", stage="result")
    hit, miss = (draw(replace(result, success=won), painter).mean(axis=2) for won in (True, False))
    assert (np.abs(hit - miss) > 80).sum() > 20


def test_hits_never_appear_without_the_chance_bound():
    score = LeftRightScore(8, 10, 0.9)
    assert score_text(score, Words()) == "8 of 10 right. Guessing rarely reaches 90%."
    assert score_text(score, Words(score="{hits} of {attempts}")) == ""
    assert score_text(LeftRightScore(4, 4, 1.0), Words()) == ""  # one guesser in 16 gets there
    assert score_text(score, Words(score="{hits.real} {0} {chance} {")) == "{hits.real} {0} 90% {"
    result = game("reach", stage="result")
    assert len(changed_columns(draw(result), draw(replace(result, score=score)))) > 50


@pytest.mark.parametrize("screen", ["open", "choose", "path"])
def test_easing_arrives_where_a_jump_does(screen):
    painter = ImageryPainter(Display())
    start, goal = draw(game(screen), painter), game(screen, cursor=0.8)
    first = draw(goal, painter, 1 / 60)
    assert not painter.settled
    assert not np.array_equal(first, start)
    assert not np.array_equal(first, draw(goal))
    for _ in range(12):
        last = draw(goal, painter, 0.1)
    assert painter.settled
    assert np.array_equal(last, draw(goal))


@pytest.mark.parametrize("screen", SCREENS)
def test_a_dense_screen_shows_the_same_picture(screen):
    assert np.abs(draw(game(screen), ratio=2) - draw(game(screen))).mean() < 0.1


@pytest.mark.parametrize("size", [(1, 1), (90, 400), (400, 30)])
def test_odd_sizes_and_values_are_drawn(size):
    painter = ImageryPainter(Display())
    for screen in SCREENS:
        draw(
            game(screen, cursor=math.nan, left="<b>gone", target_size=7, side=5), painter, 0.4, size
        )
        assert np.array_equal(draw(game(screen), painter, size=size), draw(game(screen), size=size))


def jumping(screen, whole):
    """Two seconds at 30 a second that swing between extremes five times a second."""
    rng = random.Random(1)
    for index in range(60):
        side = 1 if index // 3 % 2 else -1
        obstacles = (Obstacle(-1, 1, rng.choice([0.1, 0.9]), side > 0),) if index % 6 < 4 else ()
        feedback = game(screen, cursor=side, walked=rng.uniform(0, 18), obstacles=obstacles)
        if whole:
            stage = "result" if side > 0 else rng.choice(["explain", "memorise", "show"])
            scene = replace(Scene.of(feedback), stage=stage, side=side)
            feedback = Feedback(screen, "Text" * (side + 1), success=side > 0, state=scene.packed())
        yield feedback


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("whole", [False, True], ids=["the cursor", "everything"])
def test_nothing_flashes_however_the_frames_jump(screen, whole):
    painter = ImageryPainter(Display())
    images = [draw(each, painter, 1 / 30, (192, 108)) for each in jumping(screen, whole)]
    assert most_flashes(images, 30) <= 3


def test_the_same_frames_would_flash_if_they_were_not_eased():
    painter = ImageryPainter(Display())
    images = [draw(each, painter, size=(192, 108)) for each in jumping("choose", whole=False)]
    assert most_flashes(images, 30) > 3


def test_the_shipped_video_is_a_colourful_seamless_loop():
    path = files("nfb_app.assets") / "video" / "hands.mp4"
    assert path.stat().st_size < 2e6
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        assert (stream.width, stream.height, stream.average_rate) == (1920, 1080, 30)
        assert (stream.codec_context.name, stream.pix_fmt) == ("h264", "yuv420p")
        small = {"width": 96, "height": 54, "format": "rgb24"}
        frames = np.array([frame.to_ndarray(**small) for frame in container.decode(stream)], float)
    assert len(frames) == 7 * 30
    steps = np.abs(frames - np.roll(frames, 1, axis=0)).mean(axis=(1, 2, 3))
    assert steps[0] < np.median(steps)
    assert np.ptp(frames, axis=3).mean(axis=(1, 2)).min() > 120  # 24 of 255 to each of five steps
    assert most_flashes(frames, 30) <= 3
