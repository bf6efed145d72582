import math

import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QPainter

from nfb_app.engine.frame import Feedback, GameProgress, Look
from nfb_app.engine.progress import RaceState
from nfb_app.schema.protocol.display import Display, Words
from nfb_app.ui.screens import style
from nfb_app.ui.screens.stage import Stage
from nfb_app.ui.screens.thumbnail import render, thumbnail
from tests.ui.screens.rendering import EXAMPLES, GAMES, frame_of, luminance, paint, pixels

pytestmark = pytest.mark.usefixtures("qapp")

BAR = Feedback("bar", value=1, target=2, span=(-1, 3))


def still(feedback, size=(320, 180), display=None, **more):
    return pixels(render(frame_of(feedback, **more), QSize(*size), display))


def test_every_screen_has_a_thumbnail_of_its_own():
    drawn = {pixels(thumbnail(screen, (160, 90))).tobytes() for screen in EXAMPLES}
    assert len(drawn) == len(EXAMPLES)


@pytest.mark.parametrize("size", [(1, 1), (90, 200), (210, 90), (160, 120)])
def test_every_screen_covers_any_window_whatever_the_numbers(size):
    stage, bad = Stage(Display(), simulated=True), (math.nan, math.inf, -1e300)
    for index, example in enumerate(EXAMPLES.values()):
        for odd in bad if size == (1, 1) else bad[index % 3 :][:1]:
            numbers = dict.fromkeys(("value", "target", "level", "earned"), odd)
            look = Look(odd, odd, odd)
            standing = example.standing and GameProgress(example.screen, 1, *[odd] * 3)
            numbers["personal"] = (RaceState(odd, odd, odd).packed(),)
            stage.show(
                frame_of(
                    replace(example, **numbers, standing=standing, levels=(odd, 1, 2), look=look)
                )
            )
            assert not (paint(stage, size=size) == (255, 0, 255)).all(axis=2).any(), example.screen
    stage.close()


@pytest.mark.parametrize(
    ("value", "rows"), [(0, 0), (1, 35), (2, 70), (9, 105), (-1, 35), (None, 0)]
)
def test_the_bar_is_as_high_as_its_value(value, rows):
    column = still(replace(BAR, value=value, target=None), (356, 200))[:, 178]
    assert (column == style.ACCENT.getRgb()[:3]).all(axis=1).sum() == pytest.approx(rows, abs=2)


def test_the_bar_moves_at_every_paint_between_frames():
    stage, heights = Stage(Display(), simulated=False), []
    for tick in range(36):
        if tick % 6 == 0:
            stage.show(frame_of(replace(BAR, value=tick / 12, target=None), tick / 60))
        heights.append(paint(stage, 1 / 60 if tick else math.inf)[:, 160, 2].sum())
    steps = np.diff(heights[6:])
    assert 0 < 0.7 * steps.max() < steps.min()


@pytest.mark.parametrize(
    ("screen", "state"), [("bar", "success"), *((screen, "reward") for screen in ("bar", *GAMES))]
)
def test_a_state_shows_without_colour(screen, state):
    off, on = (
        luminance(still(replace(EXAMPLES[screen], **{state: on}), (640, 360)))
        for on in (False, True)
    )
    assert (np.abs(on - off) > 0.25).sum() > 50


@pytest.mark.parametrize("screen", GAMES)
def test_a_game_runs_only_during_reward(screen):
    stage, game = Stage(Display(), simulated=False), replace(EXAMPLES[screen], reward=False)
    stage.show(frame_of(game))
    first = paint(stage)
    stage.show(frame_of(game, 60, elapsed=60))
    assert stage.settled
    assert np.array_equal(paint(stage, 60), first)
    stage.show(
        frame_of(
            replace(game, standing=replace(game.standing, clock=game.standing.clock + 0.1)), 60.1
        )
    )
    assert not np.array_equal(paint(stage, 1 / 60), first)


@pytest.mark.parametrize("screen", GAMES)
def test_a_game_of_an_old_session_keeps_changing_for_half_an_hour_and_replays_alike(screen):
    stage, seen = Stage(Display(), simulated=False), []
    for minute in (0, 1, 5, 15, 30, 1):
        stage.show(frame_of(Feedback(screen, earned=61.0 * minute + 20)))
        seen.append(paint(stage, size=(160, 90)))
    assert np.array_equal(seen.pop(), seen[1])
    for index, image in enumerate(seen):
        assert all((np.abs(image - other).max(axis=2) > 20).mean() > 0.04 for other in seen[:index])


@pytest.mark.parametrize("screen", GAMES)
@pytest.mark.parametrize("change", [{"points": 999}, {"level": 7}])
def test_a_game_shows_points_and_level(screen, change):
    game = EXAMPLES[screen]
    assert not np.array_equal(still(game)[:30, 160:], still(replace(game, **change))[:30, 160:])


def test_a_sham_shows_nothing_of_the_participants_own_feedback():
    own = replace(BAR, value=3, reward=True, success=True, points=5)
    display = Display(photodiode=True)
    assert np.array_equal(still(BAR, display=display, hidden=own), still(BAR, display=display))


@pytest.mark.parametrize(
    "text",
    [
        "Sit comfortably and keep still. " * 30,
        "Donaudampfschifffahrtsgesellschaft" * 6,
        "Закройте глаза и расслабьтесь. " * 12,
        "أغمض عينيك واسترخ. " * 20,
        "请闭上眼睛并放松" * 30,
        "<b>One</b>\n" * 14,
    ],
    ids=["long", "one word", "cyrillic", "arabic", "chinese", "many lines"],
)
def test_text_is_fitted_whole_into_its_box(text):
    def drawn(words):
        image = style.blank_image(700, 400)
        with QPainter(image) as painter:
            style.draw_text(painter, QRectF(100, 100, 500, 200), words, 40)
        return pixels(image).any(axis=2)

    ink = drawn(text)
    assert ink.sum() == ink[96:304, 96:604].sum() > 500
    assert not np.array_equal(drawn(text + "A"), drawn(text + "V"))  # the very end is there
    assert not np.array_equal(drawn("A" + text), drawn("V" + text))


@pytest.mark.parametrize(
    "screen", ["message", "fixation", "blank", "progress", "bar", "flight", "video"]
)
def test_the_protocols_text_is_large(screen):
    bare, lettered = (
        still(replace(EXAMPLES[screen], text=text), (683, 384)) for text in ("I", "H")
    )
    assert (np.abs(bare - lettered) > 60).any(axis=(1, 2)).sum() >= 12  # 24 pixels at 768


@pytest.mark.parametrize(
    ("word", "screen", "more"),
    [
        ("paused", "bar", {"phase": "paused"}),
        ("end", "fixation", {"phase": "end"}),
        ("press_key", "message", {"remaining": None}),
        ("target", "bar", {}),
        ("points", "bar", {}),
        ("points", "flight", {}),
        ("level", "flight", {}),
        ("points", "progress", {}),
        ("level", "progress", {}),
        ("breathe_in", "pacer", {}),
        ("this_run", "race", {}),
        ("last_run", "race", {}),
    ],
)
def test_the_fixed_words_can_be_translated(word, screen, more):
    translated = Display(words=Words(**{word: "Слово"}))
    example = replace(EXAMPLES[screen], level=3)
    assert not np.array_equal(still(example, **more), still(example, display=translated, **more))
