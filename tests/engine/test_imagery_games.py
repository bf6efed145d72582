"""The five games' rules, steered by a scripted control signal."""

import math
from itertools import groupby
from random import Random

import pytest

from nfb_app import load_protocol
from nfb_app.engine.difficulty import Levels
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.tasks.base import Moment, TaskContext
from nfb_app.engine.tasks.scene import Scene
from tests.engine.imagery_sessions import GAMES


def scripted(game, control, seed=0, level=1, clean=True, protocol=None):
    """Each trial's step and Outcomes. `control(side)` is the decoder's signal."""
    protocol = protocol or load_protocol(f"mi-{game}", {"blocks": 1})
    task, trials = protocol.all_tasks[game].start(TaskContext(protocol, seed)), []
    for step in (step for step in make_plan(protocol, seed) if step.phase == "trial"):
        task.begin(step, {"level": level}, {})
        outcomes = []
        while len(outcomes) < step.ticks and not (outcomes and outcomes[-1].done):
            values, tick = {"decoder": control(task.hand() or step.side)}, len(outcomes)
            outcomes.append(task.tick(Moment(values, clean, tick, tick == step.ticks - 1)))
        trials.append((step, outcomes))
    return trials


def scene_of(outcome):
    return Scene.unpacked(outcome.state)


def stages(outcomes):
    runs = groupby(scene_of(outcome).stage for outcome in outcomes)
    return {stage: len(list(run)) * 0.05 for stage, run in runs}


@pytest.mark.parametrize(
    ("game", "seconds"),
    [
        ("open", {"show": 3, "steer": 10}),
        ("reach", {"show": 3, "steer": 10}),
        ("choose", {"show": 3, "steer": 10}),
        ("path", {"show": 2, "steer": 18}),
        ("memory", {"memorise": 6, "steer": 12}),
    ],
)
def test_doing_nothing_takes_the_published_time_and_wins_nothing(game, seconds):
    for _, outcomes in scripted(game, lambda side: 0.0):
        assert stages(outcomes) == pytest.approx(seconds | {"result": 2}, abs=0.051)
        assert (outcomes[-1].success, outcomes[-1].score.hits) == (False, 0)


@pytest.mark.parametrize("level", [1, 10])
@pytest.mark.parametrize("game", GAMES)
def test_the_right_imagery_wins_at_any_level_and_the_wrong_loses(game, level):
    choices = 30 if game == "path" else 10
    for sign, hits in ((1.2, choices), (-1.2, 0)):
        trials = scripted(game, lambda side, sign=sign: sign * side, level=level)
        score = trials[-1][1][-1].score
        assert (score.hits, score.attempts) == (hits, choices)
        assert score.chance_bound == (20 / 30 if game == "path" else 0.9)
        assert sum(o.points for _, outcomes in trials for o in outcomes) == hits
        assert stages(trials[0][1])["result"] == pytest.approx(2, abs=0.051)


@pytest.mark.parametrize("game", GAMES)
@pytest.mark.parametrize("always", [-1.0, 1.0])
def test_leaning_to_one_side_wins_half(game, always):
    score = scripted(game, lambda side: always)[-1][1][-1].score
    assert 2 * score.hits == score.attempts


@pytest.mark.parametrize("game", GAMES)
def test_a_higher_level_is_harder(game):
    easy, hard = (scripted(game, lambda side: 0.45 * side, level=n)[-1][1][-1] for n in (1, 10))
    assert scene_of(easy).target_size > scene_of(hard).target_size
    assert easy.score.hits > hard.score.hits


@pytest.mark.parametrize("hit_rate", [0.6, 0.8])
def test_the_level_settles_where_a_fair_player_hits_about_the_set_rate(hit_rate):
    protocol = load_protocol("mi-reach", {"blocks": 1, "hit_rate": f"{hit_rate:.0%}"})
    levels, random, won = Levels(protocol.difficulty, protocol.update), Random(0), []
    for block in range(25):
        trials = scripted("reach", wavering(0.5, random), block, levels.level, protocol=protocol)
        for step, outcomes in trials:
            won.append(outcomes[-1].success)
            levels.end_trial(won[-1], True, step.ends_block)
    assert 1 < levels.level < 10
    assert sum(won[100:]) / 150 == pytest.approx(hit_rate, abs=0.1)


def wavering(skill, random):
    noise = 0.0

    def control(side):
        nonlocal noise
        noise = 0.9 * noise + random.gauss(0, 0.3)
        return skill * side + noise

    return control


@pytest.mark.parametrize("game", GAMES)
def test_without_a_clean_signal_the_cursor_stands_and_the_trial_is_not_held_against_them(game):
    for trials in (scripted(game, float, clean=False), scripted(game, lambda side: math.nan)):
        assert {(o.value, o.success, o.score) for o in trials[0][1]} == {(0, None, None)}


@pytest.mark.parametrize("game", GAMES)
def test_sides_are_balanced_in_every_block_and_follow_the_seed(game):
    def sides(seed):
        plan = make_plan(load_protocol(f"mi-{game}"), seed)
        blocks = groupby((step for step in plan if step.side), lambda step: step.block)
        return [[step.side for step in block] for _, block in blocks]

    assert [(len(block), sum(block)) for block in sides(1)] == [(30, 0), *[(10, 0)] * 4]
    assert sides(1) == sides(1) != sides(2)


def targets(step, scene):
    """The picture on the trial's side, and the other."""
    return (scene.left, scene.right)[:: -step.side]


@pytest.mark.parametrize("game", ["reach", "choose"])
def test_the_related_picture_stands_on_the_trials_side(game):
    homes = dict(load_protocol("mi-reach").display.pairs)
    shown = [(step, scene_of(outcomes[0])) for step, outcomes in scripted(game, float)]
    assert len(homes) >= 12
    assert len({scene.picture for _, scene in shown}) == 10
    for step, scene in shown:
        right, wrong = targets(step, scene)
        assert homes[scene.picture] == right != wrong
        assert bool(wrong) == (game == "choose")


def test_in_memory_the_answer_is_the_one_picture_of_both_pairs():
    for step, outcomes in scripted("memory", float):
        first, second = (
            {scene_of(outcomes[n]).left, scene_of(outcomes[n]).right} for n in (59, 60)
        )
        right, wrong = targets(step, scene_of(outcomes[120]))
        assert first & second == {right}
        assert wrong in first ^ second


@pytest.mark.parametrize("game", GAMES)
def test_a_game_explains_itself_before_its_first_trial(game):
    for name, settings in ((f"mi-{game}", {}), ("motor-imagery", {"visit": GAMES.index(game) + 1})):
        plan = make_plan(load_protocol(name, settings))
        first = next(step for step in plan if step.task == game)
        assert (first.phase, "imagine" in first.period.text.lower()) == ("instruction", True)


def test_the_course_moves_to_harder_games_between_two_resting_recordings():
    def visit(number):
        protocol = load_protocol("motor-imagery", {"visit": number})
        steps = [step for step in make_plan(protocol) if step.phase in ("trial", "record")]
        for step in steps:
            if step.phase == "record":
                assert (step.period.eyes, step.ticks * protocol.update) == ("closed", 120)
        return " ".join(dict.fromkeys(step.period.label or step.task for step in steps))

    assert [visit(number) for number in range(1, 7)] == [
        "pre open reach",
        "open reach choose",
        "reach choose path",
        "choose path memory",
        "choose path memory post",
        "choose path memory",
    ]


@pytest.mark.parametrize("game", GAMES)
def test_the_course_plays_each_game_as_its_own_protocol_does(game):
    def rules(name, **settings):
        protocol = load_protocol(name, settings)
        trial = next(s for s in make_plan(protocol) if s.trial and s.task == game)
        return protocol.all_tasks[game], trial.ticks, protocol.difficulty, protocol.decoder

    assert rules(f"mi-{game}") == rules("motor-imagery", visit=GAMES.index(game) + 1)
