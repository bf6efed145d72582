import math

import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QImage, QPainter

from nfb_app.engine.frame import Feedback, GameProgress
from nfb_app.engine.presenter import Album
from nfb_app.engine.progress import GOAL, RaceState
from nfb_app.engine.tasks.scene import Scene
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.checks import check_screen
from nfb_app.ui.screens.games import game as game_module
from nfb_app.ui.screens.games.sprites import Sprites
from nfb_app.ui.screens.stage import Stage
from nfb_app.ui.screens.thumbnail import render
from nfb_app.ui.screens.widgets import PLATE
from tests.ui.screens.rendering import EXAMPLES, GAMES, frame_of, luminance, paint, pixels, playing

pytestmark = pytest.mark.usefixtures("qapp")

VISIT = 480  # seconds of reward in a usual visit
SMALL = (160, 90)


def still(feedback, size=(320, 180)):
    return pixels(render(frame_of(feedback), QSize(*size)))


def differing(one, other):
    return (np.abs(one - other).max(axis=2) > 20).mean()


@pytest.mark.parametrize("game", GAMES)
@pytest.mark.parametrize("visit", [1, 10, 30])
def test_reward_shows_within_half_a_second_without_colour_or_movement(game, visit):
    stage, clock = Stage(Display(), simulated=False), (visit - 1) * VISIT + 22
    stage.show(frame_of(playing(game, clock, reward=False)))
    before = luminance(paint(stage, size=SMALL))
    for reward in (True, False):
        stage.show(frame_of(playing(game, clock, reward, strength=0.5), 0.05))
        after = [luminance(paint(stage, 1 / 30, SMALL)) for _ in range(8)][-1]  # after 0.27 s
        changed = np.abs(after - before) > 0.15
        assert 0.03 < changed.mean() < 0.25  # plain to see, and far from the whole picture
        assert changed[6:-6, 6:-6].sum() > 0.008 * changed.size  # where one looks, too
        before = after


@pytest.mark.parametrize("game", GAMES)
def test_reward_shows_inside_the_frame_all_the_way_to_a_goal(game):
    stage = Stage(Display(), simulated=False)
    for age in (0, 1, 2, 10, 20, 30, 35, 36, 39):
        seen = []
        for reward in (False, True):
            stage.show(frame_of(playing(game, GOAL + age, reward, strength=0.5)))
            seen.append(luminance(paint(stage, size=SMALL)))
        changed = np.abs(seen[1] - seen[0]) > 0.15
        assert changed[6:-6, 6:-6].mean() > 0.005, age


@pytest.mark.parametrize("game", GAMES)
def test_thirty_visits_all_look_different_and_so_do_two_participants(game):
    stage, seen = Stage(Display(), simulated=False), []
    for seed, visit in [*((7, visit) for visit in range(30)), (8, 12)]:
        stage.show(frame_of(playing(game, visit * VISIT + 37.5, seed=seed)))
        seen.append(paint(stage, size=(96, 54)))
    assert min(differing(a, b) for i, a in enumerate(seen) for b in seen[:i]) > 0.04


@pytest.mark.parametrize("game", GAMES)
def test_playing_through_a_goal_ends_at_the_picture_that_a_seek_gives(game):
    stage = Stage(Display(), simulated=False)
    for tick in range(46):
        last = playing(game, 12 * GOAL - 1 + tick / 10)
        stage.show(frame_of(last, tick / 10))
        paint(stage, 0.15 if tick else math.inf, SMALL)
    assert np.abs(paint(stage, size=SMALL) - still(last, SMALL)).max() <= 2


@pytest.mark.parametrize(
    ("game", "goal"), [*((game, 12) for game in GAMES), ("mosaic", 13), ("mosaic", 15)]
)
def test_what_a_goal_brings_is_drawn_beforehand_and_looks_the_same(game, goal, monkeypatch):
    stage, made, make = Stage(Display(), simulated=False), {}, Sprites._make
    stage.show(frame_of(playing(game, goal * GOAL - 0.01)))
    for tick in range(260):
        paint(stage, 1 / 60 if tick else math.inf, SMALL)

    def counted(sprites, name, layer, draw):
        made[name[0]] = len(list(make(sprites, name, layer, draw)))
        yield

    monkeypatch.setattr(Sprites, "_make", counted)
    stage.show(frame_of(playing(game, goal * GOAL + 0.01), 0.05))
    for _ in range(4):
        paint(stage, 1 / 30, SMALL)
    assert ("way", 0.9, goal) in made  # the counter of goals, so the goal was reached
    assert not any(made.values())  # nothing that takes several steps was left to do
    later = playing(game, goal * GOAL + 37)
    stage.show(frame_of(later, 0.1))
    assert np.array_equal(paint(stage, size=SMALL), still(later, SMALL))


@pytest.mark.parametrize("game", GAMES)
def test_a_high_density_monitor_shows_the_same_picture(game):
    stage, image = Stage(Display(), simulated=False), QImage(320, 180, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    stage.show(frame_of(playing(game, 100)))
    with QPainter(image) as painter:
        stage.paint(painter, QRectF(0, 0, 160, 90), math.inf)
    assert differing(pixels(image), still(playing(game, 100))) < 0.03


def test_the_bed_that_was_planted_last_is_still_there():
    just_done = still(playing("garden", 5 * GOAL + 3.6, reward=False))
    later = still(playing("garden", 5 * GOAL + 30, reward=False))
    bed = np.s_[140:170, 66:146]
    assert differing(just_done[bed], later[bed]) < 0.02
    assert differing(still(playing("garden", 3.6, reward=False))[bed], later[bed]) > 0.5


@pytest.mark.parametrize("game", ["race", "tracery"])
def test_strength_shows_apart_from_reward(game):
    weak, strong = (still(playing(game, 20, strength=strength)) for strength in (0.55, 0.95))
    assert differing(weak, strong) > 0.002


def test_the_rival_is_drawn_ahead_or_behind_as_it_is():
    def place(run):
        image = still(playing("race", 20, race=RaceState(run, 20)))
        return np.flatnonzero(image[136, 6:-6].sum(axis=1) > 400).mean()

    assert place(60) < place(24) < place(20) < place(16) < place(0)


@pytest.fixture
def photos(tmp_path):
    for name, colour in (("a.png", "#ff00c8"), ("b.JPG", "#00ffc8")):
        image = QImage(64, 48, QImage.Format.Format_RGB32)
        image.fill(QColor(colour))
        image.save(str(tmp_path / name))
    return tmp_path


def test_the_mosaic_really_hides_the_clinics_pictures_and_shows_each_in_turn(photos):
    def shown(clock):
        image = still(
            replace(playing("mosaic", clock, reward=False), personal=(Album(str(photos)).packed(),))
        )
        return [(np.abs(image - c).max(axis=2) < 12).mean() for c in ((255, 0, 200), (0, 255, 200))]

    own = still(replace(playing("mosaic", 0), personal=(Album(str(photos)).packed(),)))
    assert np.array_equal(own, still(playing("mosaic", 0)))  # no hint of it, not even in the icon
    assert 0.2 < max(shown(18)) < 0.45
    first, second = shown(GOAL - 1), shown(2 * GOAL - 1)
    assert min(max(first), max(second)) > 0.6
    assert np.argmax(first) != np.argmax(second)


@pytest.mark.parametrize("screen", ["mosaic", "progress"])
def test_a_folder_that_is_chosen_during_a_visit_is_taken_up(photos, screen):
    stage, before = Stage(Display(), simulated=False), replace(playing("mosaic", 79), screen=screen)
    for shown in (before, replace(before, personal=(Album(str(photos)).packed(),))):
        stage.show(frame_of(shown))
        image = paint(stage)
    assert np.array_equal(image, still(shown))
    assert differing(image, still(before)) > 0.04


def test_the_preflight_checks_the_mosaics_folder(photos):
    def severity(folder):
        return check_screen("mosaic", Display(mosaic=str(folder)))[0].severity

    (photos / "empty").mkdir()
    assert [severity(photos / name) for name in ("", "empty", "gone")] == ["ok", "error", "error"]
    (photos / "c.png").write_text("no picture", "utf-8")
    assert severity(photos) == "warning"
    (photos / "phone.HEIC").write_text("no picture", "utf-8")
    assert "c.png, phone.HEIC" in check_screen("mosaic", Display(mosaic=str(photos)))[0].text
    assert "needs a folder" in check_screen("mosaic", Display(mosaic=str(photos / "a.png")))[0].text


@pytest.mark.parametrize("won", [0, 1, 4, 5, 12, 18])
@pytest.mark.parametrize("size", [(320, 180), (240, 180)])
def test_a_rest_shows_every_new_prize_undimmed_and_with_room_of_its_own(won, size, monkeypatch):
    cards = {}

    def card(self, painter, place, seed, index, won):
        cards[index] = painter.deviceTransform().mapRect(place)
        assert painter.opacity() == 1

    monkeypatch.setattr(game_module.GameScreen, "card", card)
    still(
        Feedback("progress", standing=GameProgress("race", 7, 50 * GOAL, (50 - won) * GOAL)), size
    )
    assert sorted(cards) == list(range(50 - max(won, 4), 51))
    places = list(cards.values())
    assert all(QRectF(0, 40, size[0], 90).contains(place) for place in places)
    assert not any(a.intersects(b) for i, a in enumerate(places) for b in places[:i])


@pytest.mark.parametrize("game", GAMES)
def test_a_rest_shows_what_was_won_and_how_near_the_next_goal_is(game):
    def rest(clock, since):
        return still(Feedback("progress", standing=GameProgress(game, 7, clock, since)))

    def gold(image):
        return (np.abs(image - style.GOLD.getRgb()[:3]).max(axis=2) < 20).sum()

    nothing, one, two = (gold(rest(90, since)) for since in (85, 50, 10))
    assert nothing + 100 < one < two - 100
    assert gold(rest(115, 85)) > nothing + 50


def contrast(one, other):
    low, high = sorted(float(luminance(colour)) + 0.05 for colour in (one, other))
    return high / low


def test_the_imagery_arrow_stands_out_when_it_lights_up():
    off, on = (
        still(Feedback("open", state=Scene(stage, 1).packed())) for stage in ("show", "steer")
    )
    arrow, sign = (119, 166), (111, 162)
    assert contrast(on[arrow], off[arrow]) > 4.5
    assert contrast(on[arrow], on[sign]) > 4.5


@pytest.mark.parametrize("game", ["reach", "choose"])
def test_the_edge_that_the_cursor_must_reach_stands_out(game):
    shown = EXAMPLES[game]
    image = still(replace(shown, state=replace(Scene.of(shown), cursor=0).packed()), (1280, 720))
    row = image[150, 700:1100]  # above the cursor
    edge = row[(row != row[0]).any(axis=1)][:4]
    assert max(contrast(pixel, row[0]) for pixel in edge) >= 3  # as WCAG asks of a graphic


@pytest.mark.parametrize("ink", ["TEXT", "MUTED", "GOLD"])
def test_text_has_the_contrast_that_wcag_asks_for_on_every_ground(ink):
    over_white = style.mix(QColor("#ffffff"), style.BACKGROUND, PLATE.alphaF())
    for ground in (style.BACKGROUND, style.PANEL, over_white):
        assert contrast(getattr(style, ink).getRgb()[:3], ground.getRgb()[:3]) >= 4.5


def with_text():
    """Every screen with a step's text, and the games by night and without reward."""
    scenes = {name: replace(shown, text="Keep still") for name, shown in EXAMPLES.items()}
    for game in ("flight", "race"):
        scenes[f"{game} at night"] = playing(game, 900, reward=False, race=RaceState(3, 4, 9))
    raced, race = GameProgress("race", 7, 90, 10), RaceState(3, 4, wins=2).packed()
    scenes["prizes"] = Feedback("progress", "Rest", points=9, standing=raced, personal=(race,))
    return scenes


@pytest.mark.parametrize("name", with_text())
def test_all_lettering_has_that_contrast_against_the_pixels_behind_it(name, monkeypatch):
    shown, size, lettering = with_text()[name], (640, 360), style._lettering

    def in_ink(ink):
        monkeypatch.setattr(style, "_lettering", lambda *a: lettering(*a[:4], ink(a[4]), *a[5:]))
        return pixels(render(frame_of(shown, remaining=None), QSize(*size), simulated=True))

    own, ground = in_ink(lambda rgba: rgba), in_ink(lambda _: 0)
    strokes = np.abs(in_ink(lambda _: 0xFFFF00FF) - (255, 0, 255)).max(axis=2) < 12
    assert strokes.sum() > 50
    low, high = np.sort([luminance(own[strokes]), luminance(ground[strokes])], axis=0) + 0.05
    assert (high / low).min() >= 4.5


def test_a_game_goes_on_when_its_screen_changes_in_mid_trial():
    stage = Stage(Display(), simulated=False)
    for tick, game in enumerate(("flight", "video", "race", "dimmer", "garden")):
        shown = (
            replace(playing(game, 900 - 200 * tick), standing=None)
            if game not in GAMES
            else playing(game, 900 - 200 * tick)
        )
        stage.show(frame_of(shown, tick / 20))
        images = [paint(stage, 0.1, SMALL) for _ in range(9)]
        assert stage.up_to_date
    stage.close()
    assert np.array_equal(images[-1], still(shown, SMALL))
