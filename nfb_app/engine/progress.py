"""Progress in the games and films, which lasts from one visit to the next.

It is worked out from what was shown and from nothing else. A sham therefore adds its donor's gains
to the participant's own progress, and the next visit goes on from there, as in the real arm.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from msgspec import Struct, structs

from nfb_app.engine.frame import Feedback, Frame, GameProgress, Phase, Playback, State
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.protocol.media import IMAGERY_SCREENS, STILL_SCREENS

GOAL = 40.0  # seconds on a game's clock from one goal to the next
SEEDS = 100_000  # the number of different sceneries

_NOT_GAMES = {*STILL_SCREENS, *IMAGERY_SCREENS, "bar", "video", "dimmer", "pacer"}
_FOLLOW_STRENGTH = ("race", "tracery")  # the clocks of other games count seconds of reward
_SPLIT = 5.0  # seconds between the distances that are kept of a race
_FIRST_RIVAL = 0.4  # the steady speed of the rival in a participant's first race


class CarriedOver(Struct, frozen=True, omit_defaults=True):
    """What a participant brings along from earlier visits."""

    seed: int | None = None  # of the scenery; without one, the session's seed is used
    clocks: dict[str, float] = {}  # by game
    last_race: tuple[float, ...] = ()  # the distance after 5 s, 10 s and so on
    races_won: int = 0
    films: dict[str, float] = {}  # seconds played, by `film_key`


class RaceState(State, frozen=True):
    """The state of the race, on the scale of the game's clock."""

    stored_as = "race"

    run: float = 0.0  # the distance covered in this trial
    rival: float = 0.0  # the distance that the race before had covered by this time
    finish: float = 0.0  # the distance that the rival will have covered when the trial ends
    wins: int = 0


_NO_RACE = RaceState()


def film_key(path: str) -> str:
    """The last two parts of the path, which stay the same when the films move to another disk."""
    return "/".join(PureWindowsPath(path).parts[-2:])  # this class splits at either kind of slash


def strength_of(feedback: Feedback) -> float:
    """Scales the feedback from 0 to 1, with 0.5 at the threshold and 0 during an artifact.

    Without reward it is at most 0.5, so a strong band cannot make up for a broken inhibit.
    """
    value, (low, high) = feedback.value, feedback.span
    if value is None or feedback.artifacts or not high > low:
        return 0.0
    if feedback.target is None:
        strength = min(1.0, max(0.0, (value - low) / (high - low)))
    else:
        upward = next((gauge.above for gauge in feedback.gauges if gauge.value == value), True)
        margin = (value - feedback.target) / (high - low)
        strength = 0.5 + 0.5 * math.tanh(5 * (margin if upward else -margin))
    return round(max(strength, 0.5) if feedback.reward else min(strength, 0.5), 3)


def _speed(game: str, reward: bool, strength: float) -> float:
    if game not in _FOLLOW_STRENGTH:
        return float(reward)
    return 1.6 * strength - 0.2 if reward else 0.4 * strength


@dataclass
class _Race:
    step: int
    updates: int = 0
    distance: float = 0.0
    rival: float = 0.0
    splits: list[float] = field(default_factory=list)


class ProgressTracker:
    """Adds the game's standing and the film's place to each Feedback of a session, in order."""

    def __init__(self, before: CarriedOver, seed: int, update: float) -> None:
        self._before, self._update = before, update
        self._seed = (seed if before.seed is None else before.seed) % SEEDS
        self._clocks, self._films = dict(before.clocks), dict(before.films)
        self._last_race, self._races_won = before.last_race, before.races_won
        self._race: _Race | None = None
        self._standing: GameProgress | None = None  # of the game that was played last
        self._result = _NO_RACE  # likewise
        self._at_last_rest = dict(before.clocks)

    def follow(self, feedback: Feedback, step: PlanStep, tick: int) -> Feedback:
        left = max(0, (step.ticks or 0) - tick - 1) * self._update
        return self.add(feedback, step.phase, step.index, left)

    def add(self, feedback: Feedback, phase: Phase, step: int, left: float) -> Feedback:
        """`left` is the seconds that the step still has to run."""
        screen, race, standing, result = feedback.screen, self._race, None, _NO_RACE
        # A repeated baseline interrupts a race without ending it.
        if race and phase != "baseline" and (step, screen) != (race.step, "race"):
            self._end_race(race)
        if screen not in _NOT_GAMES:
            standing = self._standing = self._play(feedback, phase == "trial", step, left)
            result = self._result
        elif screen == "progress" and self._standing:
            standing = self._look_back(self._standing, whole_visit=phase == "end")
            result = structs.replace(self._result, wins=self._races_won * (standing.game == "race"))
        film = feedback.film and self._roll(feedback.film)
        if standing is feedback.standing and film is feedback.film:
            return feedback
        # A sham's Feedback comes with the race that its own EEG ran.
        personal = tuple([one for one in feedback.personal if one.name != RaceState.stored_as])
        if standing and result != _NO_RACE:
            personal += (result.packed(),)
        return structs.replace(feedback, standing=standing, film=film, personal=personal)

    def carried_over(self) -> CarriedOver:
        """What the next visit starts with, once this one has ended."""
        if self._race:
            self._end_race(self._race)
        return CarriedOver(
            self._before.seed, self._clocks, self._last_race, self._races_won, self._films
        )

    def _play(self, feedback: Feedback, trains: bool, step: int, left: float) -> GameProgress:
        game, strength = feedback.screen, strength_of(feedback)
        gain = trains * _speed(game, feedback.reward, strength) * self._update
        clock = self._clocks[game] = round(self._clocks.get(game, 0.0) + gain, 6)
        since = self._at_last_rest.get(game, 0.0)
        self._result = self._run(gain, step, left) if game == "race" and trains else _NO_RACE
        return GameProgress(game, self._seed, clock, since, strength)

    def _run(self, gain: float, step: int, left: float) -> RaceState:
        race = self._race = self._race or _Race(step)
        race.updates += 1
        race.distance = round(race.distance + gain, 6)
        seconds = race.updates * self._update
        race.rival = self._rival_after(seconds)
        if seconds + 1e-9 >= _SPLIT * (len(race.splits) + 1):
            race.splits.append(race.distance)
        finish = self._rival_after(seconds + left)
        return RaceState(race.distance, race.rival, finish, self._races_won)

    def _rival_after(self, seconds: float) -> float:
        """How far the last race had come by then. Beyond its end, it keeps its mean speed."""
        splits = (0.0, *(self._last_race or (_FIRST_RIVAL * _SPLIT,)))
        index, share = divmod(seconds / _SPLIT, 1)
        if index + 1 >= len(splits):
            return round(splits[-1] * (index + share) / (len(splits) - 1), 6)
        behind, ahead = splits[int(index) : int(index) + 2]
        return round(behind + (ahead - behind) * share, 6)

    def _end_race(self, race: _Race) -> None:
        self._race = None
        if len(race.splits) >= 2 and race.distance > 0:  # one that was skipped early is no race
            self._last_race = tuple(race.splits)
            self._races_won += race.distance > race.rival

    def _look_back(self, last: GameProgress, whole_visit: bool) -> GameProgress:
        self._at_last_rest[last.game] = last.clock
        since = self._before.clocks.get(last.game, 0.0) if whole_visit else last.since
        return structs.replace(last, since=since, strength=0.0)

    def _roll(self, film: Playback) -> Playback:
        if film.once:
            return film
        key = film_key(film.path)
        at = self._films[key] = round(self._films.get(key, 0.0) + self._update, 6)
        return Playback(film.path, at)


def progress_after(before: CarriedOver, frames: Iterable[Frame], update: float) -> CarriedOver:
    """What a participant has at the end of a session that began with `before`."""
    tracker = ProgressTracker(before, 0, update)
    for frame in frames:
        if frame.phase != "paused":
            tracker.add(frame.shown, frame.phase, frame.step, 0.0)
    return tracker.carried_over()
