"""A yoked sham: the donor's feedback, matched by step and by time into the step.

`Sham` replays it as it was shown. Where own artifacts count, sham_training.py takes its place.
"""

from collections.abc import Iterable, Iterator, Sequence

from msgspec import json, structs

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.presenter import Presenter, drives, fill_text, values_shown
from nfb_app.engine.progress import ProgressTracker
from nfb_app.engine.schedule import PlanStep, ticks_in

_DECODER = json.Decoder(Feedback)
# Looked for in encoded Feedback, since decoding a whole step would hold up its first Frame.
_SPOILED, _GAME_OVER = b'"artifacts":[', b'"stage":"result"'

# By step, each feature's `mean` and `sd` in a baseline.
Baselines = dict[int, dict[str, dict[str, float | None]]]


def is_yoked(step: PlanStep) -> bool:
    """Whether the donor sets this step's length. Measuring and waiting are one's own."""
    return step.ticks is not None and step.phase not in ("baseline", "calibration")


class Donor:
    """What a donor was shown, kept encoded: a long session would otherwise take 100s of MB."""

    def __init__(self, track: Iterable[tuple[int, bytes]], reached: int) -> None:
        self.reached = reached  # the last step that the donor began
        self.baselines: Baselines = {}
        self._steps: dict[int, list[bytes]] = {}
        for step, feedback in track:
            self._steps.setdefault(step, []).append(feedback)

    @classmethod
    def from_frames(cls, frames: Iterable[Frame], update: float) -> "Donor":
        donor = cls((), 0)
        donor.add(frames, update)
        return donor

    def add(self, frames: Iterable[Frame], update: float) -> None:
        for frame in frames:
            shown = self._steps.setdefault(frame.step, [])
            # Pauses, and a baseline that was repeated, add nothing.
            if frame.phase != "paused" and ticks_in(frame.elapsed, update) == len(shown) + 1:
                shown.append(json.encode(frame.shown))
            self.reached = max(self.reached, frame.step)

    def track(self) -> Iterator[tuple[int, bytes]]:
        return ((step, feedback) for step, shown in self._steps.items() for feedback in shown)

    def length(self, step: int) -> int:
        return len(self._steps.get(step, ()))

    def at(self, step: int, tick: int) -> Feedback | None:
        """Past the step's end, its last Feedback without the sounds."""
        shown = self._steps.get(step)
        if not shown:
            return None
        if tick < len(shown):
            return _DECODER.decode(shown[tick])
        return structs.replace(_DECODER.decode(shown[-1]), cues=())

    def clean_ticks(self, step: int) -> list[int]:
        """The step's updates that had no artifact, up to the moment when a game was decided."""
        shown = self._steps.get(step, [])
        end = next((n + 1 for n, feedback in enumerate(shown) if _GAME_OVER in feedback), None)
        return [n for n, feedback in enumerate(shown[:end]) if _SPOILED not in feedback]

    def ended_by_game(self, step: int) -> bool:
        return _GAME_OVER in self._steps[step][-1]

    def ticks_covered(self, plan: Sequence[PlanStep]) -> int:
        """For how many updates a session with this plan can follow the donor."""
        begun = [step for step in plan[: self.reached + 1] if not step.omitted]
        return sum(self.length(s.index) if is_yoked(s) else s.ticks or 0 for s in begun)


class Sham:
    def __init__(
        self,
        donor: Donor,
        own_artifacts: bool,
        blocks: int,
        level: float,
        progress: ProgressTracker | None = None,
    ) -> None:
        self._progress = progress
        self.donor = donor
        self._own_artifacts = own_artifacts
        self._blocks = blocks
        self._last = Feedback("message", level=level)
        self._levels: tuple[float, ...] = ()
        self._furthest = -1

    def show(self, own: Feedback, step: PlanStep, tick: int, presenter: Presenter) -> Feedback:
        """The donor's feedback, in the participant's own game and film."""
        shown = self._choose(own, step, tick, presenter)
        if self._progress is None:
            return shown
        shown = structs.replace(shown, film=own.film, veil=own.veil, pictures=own.pictures)
        return self._progress.follow(shown, step, tick)

    def _choose(self, own: Feedback, step: PlanStep, tick: int, presenter: Presenter) -> Feedback:
        repeated = step.index < self._furthest
        self._furthest = max(self._furthest, step.index)
        theirs = None if repeated else self.donor.at(step.index, tick)
        if theirs is None or step.phase in ("baseline", "calibration"):
            self._last = theirs or self._last
            return self._own_step(own, step)
        # The participant is told of lost contact in either arm, so it must stop reward in either.
        counts = self._own_artifacts or "contact" in own.artifacts
        if counts and own.artifacts and step.phase == "trial":
            theirs = self._interrupted(theirs, own, tick, presenter)
        self._last = theirs
        self._levels = theirs.levels or self._levels
        return theirs

    def standing(self, own: Feedback) -> Feedback:
        """The participant's own screen, with the donor's standing in place of their own."""
        last = self._last
        return structs.replace(
            own,
            level=last.level,
            points=last.points,
            earned=last.earned,
            score=last.score,
            share=last.share,
            gauges=last.gauges if own.gauges else (),
            cues=tuple(cue for cue in own.cues if cue not in ("up", "down")),
            timed=(),
        )

    def _own_step(self, own: Feedback, step: PlanStep) -> Feedback:
        last = self._last
        levels = self._levels or (last.level,)
        past = levels[:-1] or levels
        text = fill_text(step, self._blocks, last.level, last.points, sum(past) / len(past))
        return structs.replace(self.standing(own), text=text, levels=levels if own.levels else ())

    def _interrupted(
        self, theirs: Feedback, own: Feedback, tick: int, presenter: Presenter
    ) -> Feedback:
        """Gives no reward and holds the display still."""
        held = self._last if tick else theirs
        values = values_shown(held) | drives(held.value, theirs.span, False)
        scene = theirs.scene
        if scene and held.scene and scene.stage == held.scene.stage == "steer":
            scene = structs.replace(scene, cursor=held.scene.cursor)
        return structs.replace(
            theirs,
            value=held.value,
            reward=False,
            points=held.points,
            earned=held.earned,
            scene=scene,
            look=presenter.look(values),
            voices=presenter.voices(values, theirs.breath),
            timed=(),
            cues=tuple(cue for cue in theirs.cues if cue != "reward"),
            artifacts=own.artifacts,
        )
