"""Turns a step's settings into the sounds and look of the moment."""

from collections.abc import Sequence
from typing import Literal

from nfb_app.engine.frame import Breath, Earned, Feedback, Look, Payload, Playback, State, Voice
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.formula import Formula, Values, formula
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.schedule import VideoLook

_GRADED_LOOK = VideoLook.model_construct(saturation="strength")
_REWARD_LOOK = VideoLook.model_construct(saturation="reward", brightness="0.5 + 0.5 * reward")
_GRADED_DIMMING = VideoLook.model_construct(brightness="strength")
_REWARD_DIMMING = VideoLook.model_construct(brightness="reward")
# What a screen follows when its step has no `look`: the task's reward, or a graded task's value.
_LOOKS = {"video": (_REWARD_LOOK, _GRADED_LOOK), "dimmer": (_REWARD_DIMMING, _GRADED_DIMMING)}


class Veil(State, frozen=True):
    """How the dimmer hides the program beneath it."""

    stored_as = "veil"

    effect: Literal["darken", "fog", "narrow"] = "darken"
    floor: float = 0.2  # how much still shows at a brightness of 0


class Album(State, frozen=True):
    """The clinic's own pictures, for the mosaic to hide."""

    stored_as = "album"

    folder: str = ""

    @classmethod
    def folder_of(cls, feedback: Feedback) -> str:
        return (cls.of(feedback) or cls()).folder


def drives(value: float | None, span: Sequence[float], reward: bool) -> dict[str, float]:
    """The names that sound and look formulas have beside the features."""
    strength = 0.0 if value is None else (value - span[0]) / (span[1] - span[0])
    return {
        "value": float("nan") if value is None else value,
        "strength": min(1.0, max(0.0, strength)),
        "reward": float(reward),
    }


def _unit(result: float) -> float:
    """Within 0 to 1, in steps finer than anyone can tell apart; no value gives 0."""
    return round(1000 * min(1.0, result)) / 1000 if result > 0 else 0.0


class Presenter:
    def __init__(self, protocol: Protocol, step: PlanStep) -> None:
        period = step.period
        trains = step.phase == "trial"
        self._voices = [
            (
                sound.play,
                formula(sound.gain or ("reward" if trains and sound.play != "tone" else "1")),
                formula(sound.pitch if sound.play == "tone" else "0.5"),
            )
            for sound in (period.sound if period.feedback else ())
            if sound.play != "beep" and sound.play != "none" and sound.play != "pacer"
        ]
        # The pacer is an instruction and no feedback, so it is also heard in a transfer trial.
        self._pacer_gains = [formula(s.gain or "1") for s in period.sound if s.play == "pacer"]
        self._pace = period.pacer
        self._update = protocol.update
        self._film = (
            (period.film or protocol.display.video or "") if step.screen == "video" else None
        )
        self._film_once = bool(period.film) and not trains
        dimming, folder = protocol.display.dimmer, protocol.display.mosaic or ""
        # These can change during a visit, so a screen cannot take them from the protocol.
        self.personal: tuple[Payload, ...] = ()
        if step.screen == "dimmer":
            self.personal = (Veil(dimming.effect, dimming.floor).packed(),)
        elif folder and step.screen in ("mosaic", "progress"):
            self.personal = (Album(folder).packed(),)
        self._look: list[Formula] = []
        if step.screen in _LOOKS:
            task = protocol.all_tasks.get(step.task or "")
            look = period.look or _LOOKS[step.screen][bool(task and task.graded)]
            driven = period.feedback and (trains or period.look)
            parts = (look.saturation, look.brightness, look.size, look.volume)
            self._look = [formula(text if driven else "1") for text in parts]
        self.needs_values = bool(self._voices or self._look or self._pacer_gains)

    def voices(self, values: Values, breath: Breath | None) -> tuple[Voice, ...]:
        heard = [Voice(n, _unit(g(values)), _unit(pitch(values))) for n, g, pitch in self._voices]
        if breath:
            heard += [Voice("pacer", _unit(g(values)), breath.fullness) for g in self._pacer_gains]
        return tuple(heard)

    def breath(self, tick: int) -> Breath | None:
        if self._pace is None:
            return None
        fullness, inhaling = self._pace.breath((tick + 1) * self._update)
        return Breath(round(fullness, 6), inhaling)

    def film(self, tick: int) -> Playback | None:
        """Gives the film and the time into this step. ProgressTracker adds earlier play."""
        if self._film is None:
            return None
        return Playback(self._film, round((tick + 1) * self._update, 6), self._film_once)

    def look(self, values: Values) -> Look | None:
        return Look(*[_unit(part(values)) for part in self._look]) if self._look else None


def values_shown(feedback: Earned) -> dict[str, float]:
    """What formulas would have seen, as far as a Feedback tells."""
    features = {name: value for name, value in feedback.features.items() if value is not None}
    return features | {"level": feedback.level}
