"""Runs the imagery decoder through a session: calibration, updates between blocks, storage.

Nothing here depends on how a game went, so a sham and a real session do the same.
"""

import math
from typing import Any

from nfb_app.dsp.decoder.design import COARSE
from nfb_app.dsp.decoder.left_right import REACTION, LeftRightDecoder
from nfb_app.dsp.decoder.stored_state import DamagedState
from nfb_app.eeg.stream import Array
from nfb_app.engine.schedule import PlanStep, make_plan, ticks_in
from nfb_app.engine.setup import Notify
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task import Steering

_UNTRAINED = "The games are steered by the study's signal until the decoder has learnt from them."


class Imagery:
    reach = 0.5  # seconds that an artifact rings in the decoder's filters

    def __init__(
        self,
        protocol: Protocol,
        rate: float,
        sites: list[str],
        saved: dict[str, Any] | None,
        notify: Notify,
        may_be_fine: bool = True,
    ) -> None:
        assert protocol.decoder is not None
        self._protocol = protocol
        self._settings = protocol.decoder
        self._notify = notify
        self._decoder = LeftRightDecoder(
            rate, sites, self._settings.kind, None if may_be_fine else COARSE
        )
        self._calibration_ends = _calibration_ends(make_plan(protocol, 0, saved is not None))
        self._collecting: PlanStep | None = None
        self._cued = self._calibrated = self._played = 0  # trials since the decoder last learnt
        if saved is not None and self._settings.kind == "trained":
            self._restore(saved)

    def update(
        self, block: Array, valid: bool, tainted: bool, step: PlanStep | None, tick: int
    ) -> float:
        """The control signal; NaN while there is none. `step` is None during a pause."""
        if self._collecting is not None and step is not self._collecting:
            self._collecting = None  # interrupted: what follows is no fair sample of that hand
            self._decoder.end_trial()
        if step is not None and step.side:
            self._mark_trial(step, tick)
        if not valid:
            self._decoder.restart()
            return math.nan
        # A pause or a rest with closed eyes is not the state to centre the games on.
        apart = step is None or (step.period.eyes == "closed" and not step.side)
        control = self._decoder.process(block, clean=not tainted and not apart)
        return math.nan if control is None else control

    def end(self, step: PlanStep) -> None:
        game = self._steering(step)
        if game and step is self._collecting:
            # A step ends one showing of the result after its steering, whoever's that was.
            self._keep_trial(step, game.lead_out)
        self._cued += bool(game and step.phase == "calibration")
        if self._settings.kind != "trained":
            return
        if step.index in self._calibration_ends:
            self._finish_calibration()
        elif step.ends_block and self._played:
            self._learn("The decoder was updated.")

    def _steering(self, step: PlanStep) -> Steering | None:
        task = self._protocol.all_tasks.get(step.task or "")
        return task.steering if task else None

    def _mark_trial(self, step: PlanStep, tick: int) -> None:
        game, update = self._steering(step), self._protocol.update
        if game is None or (step.phase == "trial" and not self._settings.adapt):
            return
        if tick == ticks_in(game.lead_in + REACTION, update):
            self._collecting = step
            self._decoder.begin_trial()
        elif game.sure_for and tick == ticks_in(game.lead_in + game.sure_for, update):
            self._keep_trial(step, 0.0)

    def _keep_trial(self, step: PlanStep, ago: float) -> None:
        self._collecting = None
        if self._decoder.end_trial(step.side, ago) is not None:
            self._calibrated += step.phase == "calibration"
            self._played += step.phase == "trial"

    def _restore(self, saved: dict[str, Any]) -> None:
        if self._settings.recalibrate:
            return
        try:
            if self._decoder.restore(saved):
                return
            problem = "The stored decoder was trained on other electrodes."
        except DamagedState as error:
            problem = str(error)
        self._notify("notice", f"{problem} {_UNTRAINED} To calibrate, set recalibrate.", {})

    def _finish_calibration(self) -> None:
        cued, usable, self._cued, self._calibrated = self._cued, self._calibrated, 0, 0
        accuracy = self._decoder.cross_validate(usable)
        self._learn("The decoder was calibrated.")
        facts = {
            "calibration_accuracy": accuracy.share,
            "chance_bound": accuracy.chance_bound,
            "n_trials": usable,
            "above_chance": accuracy.above_chance and self._decoder.trained,
        }
        if not self._decoder.trained:
            text = (
                f"The calibration gave only {usable} usable trials of {cued}, too few to learn "
                f"from. Check the signal. {_UNTRAINED}"
            )
        elif accuracy.above_chance:
            text = f"The calibration is better than chance: {accuracy}."
        else:
            text = (
                f"The calibration is no better than chance: {accuracy}. The cursor may not follow "
                "the participant yet; the decoder goes on learning in the games. To try again, "
                "check C3 and C4, ask them to feel the movement rather than picture it, and start "
                "anew with recalibrate set."
            )
        self._notify("notice", text, facts)

    def _learn(self, text: str) -> None:
        self._played = 0
        self._decoder.learn()
        if self._decoder.trained:
            self._notify("decoder", text, self._decoder.state())


def _calibration_ends(plan: list[PlanStep]) -> set[int]:
    """The last cued step of each calibration: the next step with a side is a trial, or none."""
    sided = [step for step in plan if step.side and not step.omitted]
    phases = [*(step.phase for step in sided[1:]), "end"]
    return {
        step.index
        for step, following in zip(sided, phases, strict=False)
        if step.phase == "calibration" != following
    }
