"""Progress in the games and films, and the pacer, from the engine to the next visit."""

from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace

from nfb_app import InputError
from nfb_app.engine.frame import Feedback, Gauge
from nfb_app.engine.presenter import Album, Veil
from nfb_app.engine.progress import CarriedOver, RaceState, film_key, progress_after, strength_of
from nfb_app.engine.setup import Command
from nfb_app.engine.sham import Donor
from nfb_app.live.replay import verify
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.filing import refile
from nfb_app.storage.participants import course
from nfb_app.storage.participants.game_progress import recall_progress
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session
from tests.support import SIMPLE, background, engine_for, run_fast, short, stream, trials


def protocol(screen="garden", step="sound: beep", **parameters):
    text = SIMPLE.replace("sound: beep", f"screen: {screen}, {step}")
    text = text.replace("1.5 s]}", "1.5 s], screen: progress}") + "  - end: {screen: progress}\n"
    return parse_protocol(text, parameters)


def frames(screen="garden", seed=0, commands=(), donor=None, progress=CarriedOver(), **more):  # noqa: B008
    engine = engine_for(protocol(screen, **more), None, commands, donor, progress=progress)
    return engine.process(background(60, seed=seed))


def test_a_game_goes_on_from_the_last_visit_by_the_seconds_of_reward():
    run = frames(progress=CarriedOver(5, {"garden": 1000.0, "flight": 7.0}))
    for frame in trials(run):
        assert frame.shown.standing.clock == pytest.approx(1000 + frame.shown.earned)
    assert run[-1].shown.earned > 2
    assert (run[-1].shown.standing.seed, run[-1].shown.standing.since) == (5, 1000)
    rests = {f.step: f.shown.standing for f in run if f.phase == "rest" and f.shown.standing}
    first, second = rests.values()
    assert (first.since, second.since) == (1000, first.clock)


def test_an_old_sessions_frames_hold_no_progress():
    for screen in ("garden", "video"):
        run = engine_for(protocol(screen), engine=1).process(background(30))
        assert trials(run) and not any(f.shown.standing or f.shown.film for f in run)


@pytest.mark.parametrize("screen", ["garden", "race", "video"])
def test_a_sham_adds_its_donors_gains_to_its_own_progress(screen):
    theirs = CarriedOver(1, {screen: 9000.0}, (1.0, 2.0), 9, {"": 77.0})
    mine = CarriedOver(2, {screen: 100.0}, (4.0, 5.0), 1, {"": 5.0})
    donor = Donor.from_frames(frames(screen, progress=theirs, trial="11 s"), 0.1)
    sham = frames(screen, 3, donor=donor, progress=mine, trial="11 s")
    # Exactly what they would have seen and kept had the donor's EEG been their own.
    real = frames(screen, progress=mine, trial="11 s")
    assert [f.shown for f in trials(sham)] == [f.shown for f in trials(real)]
    assert progress_after(mine, sham, 0.1) == progress_after(mine, real, 0.1) != mine


def test_the_rival_is_the_last_race_at_the_same_time_also_across_visits_and_a_pause():
    pause = [Command(3000, "pause"), Command(3200, "resume")]
    run = frames("race", commands=pause, trial="10 s")
    after = progress_after(CarriedOver(), run, 0.1)
    both = trials(run), trials(frames("race", 1, progress=after, trial="10 s"))
    marks = [
        [RaceState.of(f.shown) for f in visit if f.elapsed == at]
        for visit in both
        for at in (5, 10)
    ]
    for races in (marks[0] + marks[2], marks[1] + marks[3]):
        assert len(races) == 6
        assert all(later.rival == pytest.approx(one.run) for one, later in pairwise(races))
    assert after.races_won == sum(race.run > race.rival for race in marks[1])


@pytest.mark.parametrize("upward", [True, False])
def test_strength_follows_the_rules_direction_and_never_pays_for_artifacts(upward):
    def strength(margin, reward, **more):
        value = 5 + (margin if upward else -margin)
        gauges = (Gauge("x", upward, value, 5),)
        return strength_of(
            Feedback(
                "race", value=value, target=5, span=(0, 12), reward=reward, gauges=gauges, **more
            )
        )

    rising = [strength(margin, margin > 0) for margin in (-3, -1, 0, 1, 3)]
    assert rising == sorted(set(rising)) and rising[2] == 0.5
    assert strength(3, False) == 0.5  # an inhibit is broken
    assert strength(3, False, artifacts=("muscle",)) == 0


def test_a_film_goes_on_through_trials_and_visits_and_an_introduction_starts_anew():
    before = CarriedOver(films={"series/one": 600.0})
    run = frames("video", step="film: /media/series/one", progress=before)
    assert [f.shown.film.at for f in trials(run)] == pytest.approx(600 + np.arange(1, 121) / 10)
    assert progress_after(before, run, 0.1).films == {film_key(r"E:\series\one"): 612}
    intro = parse_protocol(SIMPLE.replace("text: Hello", "film: hello.mp4"))
    first = engine_for(intro, progress=CarriedOver(films={"hello.mp4": 9})).process(background(1))
    assert (first[0].shown.screen, first[0].shown.film.once) == ("video", True)
    assert first[0].shown.film.at == 0.1
    with pytest.raises(InputError, match="needs the video screen"):
        protocol("bar", "film: a.mp4")


def test_the_pacer_breathes_at_its_rate_on_the_screen_and_in_the_sound():
    step = "sound: pacer, feedback: false, pace: {rate: 7.5, inhale: 25%}"
    shown = [f.shown for f in trials(frames("pacer", step=step, trial="32 s", trials=1))]
    fullness = np.array([each.breath.fullness for each in shown])
    assert (np.flatnonzero(fullness == 1) + 1).tolist() == [20, 100, 180, 260]
    assert np.mean([each.breath.inhaling for each in shown]) == pytest.approx(0.25, abs=0.02)
    assert [each.voices[0].pitch for each in shown] == fullness.tolist()
    assert {each.voices[0].gain for each in shown} == {1}


def test_only_visits_that_count_advance_a_participant(monkeypatch):
    first, second = (run_fast(protocol(), participant="P1") for _ in range(2))
    ends = [list(session.frames())[-1].shown for session in (first, second)]
    assert ends[1].standing.seed == ends[0].standing.seed
    assert ends[1].standing.clock == pytest.approx(ends[0].earned + ends[1].earned)
    assert ends[0].earned > 0 and not verify(second).difference
    assert recall_progress(Records(), "P1", simulated=False).clocks == {}  # these were simulated

    def clock():
        return recall_progress(Records(), "P1", simulated=True).clocks["garden"]

    course.remember_visit(Records(), second)  # as after a resumed visit
    assert clock() == ends[1].standing.clock
    refile.set_aside(first)
    course.recount(Records(), "P1", [first])
    assert clock() == pytest.approx(ends[1].earned)
    monkeypatch.setattr(Session, "status", "failed")
    run_fast(protocol(), participant="P1")
    assert clock() == pytest.approx(ends[1].earned)


def test_a_dimmer_session_yokes_and_verifies():
    donor = run_fast(protocol("dimmer"))
    sham = run_fast(protocol("dimmer"), yoke=donor.path, source_seed=5, own_artifacts=False)
    given, got = (trials(session.frames()) for session in (donor, sham))
    assert [f.shown.look.brightness for f in got] == [float(f.shown.reward) for f in given]
    assert [f.own.look for f in got] != [f.shown.look for f in got]
    assert not verify(donor).difference and not verify(sham).difference


def test_the_frames_say_how_to_dim_and_which_pictures_to_hide():
    chosen = {"baseline": "8 s", "dimming": "fog", "pictures": "photos"}
    dimmer, mosaic = (
        trials(
            engine_for(short("smr", screen=screen, **chosen), stream(["Cz"])).process(background(9))
        )[0].shown
        for screen in ("dimmer", "mosaic")
    )
    assert (Veil.of(dimmer), Album.folder_of(dimmer)) == (Veil("fog", 0.2), "")
    assert Veil.of(mosaic) is None and Album.folder_of(mosaic).endswith("photos")


def test_a_blinded_sessions_header_hides_the_progress():
    run_fast(protocol(), participant="P1")
    session = run_fast(protocol(), participant="P1", blinded=True)
    assert session.header.setup.progress == CarriedOver()
    assert replace(session.unmasked().header.setup.progress, seed=None) != CarriedOver()
