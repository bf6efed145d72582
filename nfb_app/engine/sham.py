"""A yoked sham: the donor's feedback, matched by step and by time into the step.

`Sham` replays it as it was shown. Where own artifacts count, sham_training.py takes its place.
"""

from collections.abc import Iterable, Iterator, Sequence

from msgspec import json, structs

from nfb_app.engine.frame import Earned, Feedback, Frame
from nfb_app.engine.presenter import drives, values_shown
from nfb_app.engine.progress import ProgressTracker
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.training import Training
from nfb_app.engine.wording import STEP, step_facts, step_message
from nfb_app.schema.protocol.rules import Difficulty

_DECODER = json.Decoder(Earned)
# Looked for in the JSON, since decoding a whole step would hold up its first Frame.
_OVER = b'{"over":true'
_SPOILED = (b'{"artifacts":', _OVER + b',"artifacts":')

# By step, each feature's `mean` and `sd` in a baseline.
Baselines = dict[int, dict[str, dict[str, float | None]]]


def encode_earned(feedback: Feedback) -> bytes:
    """Gives the part of it that a donor lends, as JSON."""
    return json.encode(Earned(**{key: getattr(feedback, key) for key in Earned.__struct_fields__}))


def is_yoked(step: PlanStep) -> bool:
    """Whether the donor sets this step's length. Measuring and waiting are one's own."""
    return step.ticks is not None and step.phase not in ("baseline", "calibration")


class Donor:
    """What a donor earned, kept encoded: a long session would otherwise take 100s of MB."""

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
                shown.append(encode_earned(frame.shown))
            self.reached = max(self.reached, frame.step)

    def track(self) -> Iterator[tuple[int, bytes]]:
        return ((step, feedback) for step, shown in self._steps.items() for feedback in shown)

    def length(self, step: int) -> int:
        return len(self._steps.get(step, ()))

    def at(self, step: int, tick: int) -> Earned | None:
        """Past the step's end, its last update without the sounds."""
        shown = self._steps.get(step)
        if not shown:
            return None
        if tick < len(shown):
            return _DECODER.decode(shown[tick])
        return structs.replace(_DECODER.decode(shown[-1]), cues=())

    def clean_ticks(self, step: int) -> list[int]:
        """The step's updates that had no artifact, up to the moment when a game was decided."""
        shown = self._steps.get(step, [])
        end = next((n + 1 for n, line in enumerate(shown) if line.startswith(_OVER)), None)
        return [n for n, line in enumerate(shown[:end]) if not line.startswith(_SPOILED)]

    def ended_by_game(self, step: int) -> bool:
        return self._steps[step][-1].startswith(_OVER)

    def ticks_covered(self, plan: Sequence[PlanStep]) -> int:
        """Counts the updates for which a session with this plan can follow the donor."""
        begun = [step for step in plan[: self.reached + 1] if not step.omitted]
        return sum(self.length(s.index) if is_yoked(s) else s.ticks or 0 for s in begun)


class Sham:
    def __init__(
        self,
        donor: Donor,
        own_artifacts: bool,
        blocks: int,
        difficulty: Difficulty,
        progress: ProgressTracker | None = None,
    ) -> None:
        self._progress = progress
        self.donor = donor
        self._own_artifacts = own_artifacts
        self._blocks = blocks
        self._by_block = difficulty.after == "block"
        self._last = Earned(level=difficulty.start)
        self._past: dict[int, float] = {}  # by step, the donor's level in each trial or block
        self._levels: tuple[float, ...] = ()
        self._furthest = -1

    def show(self, own: Feedback, step: PlanStep, tick: int, training: Training) -> Feedback:
        """What the donor earned, with the participant's own words, game and film."""
        shown = self._choose(own, step, tick, training)
        return self._progress.follow(shown, step, tick) if self._progress else shown

    def _choose(self, own: Feedback, step: PlanStep, tick: int, training: Training) -> Feedback:
        repeated = step.index < self._furthest
        self._furthest = max(self._furthest, step.index)
        theirs = None if repeated else self.donor.at(step.index, tick)
        if theirs is None or step.phase in ("baseline", "calibration"):
            self._last = theirs or self._last
            return self._own_step(own, step)
        if not tick:
            # The donor's text may have named other facts than this one does, or none.
            past = theirs.levels[:-1] or [*self._past.values()]
            self._facts = step_facts(step, self._blocks, theirs.level, self._last.points, past)
        if step.trial and step.period.feedback and (step.ends_block or not self._by_block):
            self._past[step.index] = theirs.level
        # The participant is told of lost contact in either arm, so it must stop reward in either.
        counts = self._own_artifacts or "contact" in own.artifacts
        if counts and own.artifacts and step.phase == "trial":
            theirs = self._interrupted(theirs, own, tick, training)
        self._last = theirs
        self._levels = theirs.levels or self._levels
        message = theirs.message
        if message is None or message.id == STEP:
            message = step_message(step, {**self._facts, **(message.values if message else {})})
        return structs.replace(own, **structs.asdict(theirs) | {"message": message})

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
        facts = step_facts(step, self._blocks, last.level, last.points, levels[:-1] or levels)
        return structs.replace(
            self.standing(own),
            message=step_message(step, facts),
            levels=levels if own.levels else (),
        )

    def _interrupted(self, theirs: Earned, own: Feedback, tick: int, training: Training) -> Earned:
        """Gives no reward and holds the display still."""
        held = self._last if tick else theirs
        values = values_shown(held) | drives(held.value, theirs.span, False)
        presenter, task = training.presenter, training.task
        return structs.replace(
            theirs,
            value=held.value,
            reward=False,
            points=held.points,
            earned=held.earned,
            state=task.held(theirs.state, held.state) if task else None,
            look=presenter.look(values),
            voices=presenter.voices(values, theirs.breath),
            timed=(),
            cues=tuple(cue for cue in theirs.cues if cue != "reward"),
            artifacts=own.artifacts,
        )
