"""Turns a step's settings into the text, sounds and look of the moment."""

from collections.abc import Sequence

from nfb_app.engine.frame import Feedback, Look, Voice
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.formula import Formula, Values, formula
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.schedule import VideoLook
from nfb_app.schema.protocol.tasks import LadderTask

_LADDER_LOOK = VideoLook.model_construct(saturation="strength")
_REWARD_LOOK = VideoLook.model_construct(saturation="reward", brightness="0.5 + 0.5 * reward")


def fill_text(step: PlanStep, blocks: int, level: float, points: int, mean_level: float) -> str:
    text = step.period.text
    if "{" in text:
        facts = {
            "level": f"{level:g}",
            "mean_level": f"{mean_level:.1f}",
            "points": str(points),
            "block": str(step.block),
            "blocks": str(blocks),
        }
        for name, value in facts.items():
            text = text.replace(f"{{{name}}}", value)
    return text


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
            if sound.play != "beep" and sound.play != "none"
        ]
        self._look: list[Formula] = []
        if step.screen == "video":
            ladder = isinstance(protocol.all_tasks.get(step.task or ""), LadderTask)
            look = period.look or (_LADDER_LOOK if ladder else _REWARD_LOOK)
            driven = period.feedback and (trains or period.look)
            parts = (look.saturation, look.brightness, look.size, look.volume)
            self._look = [formula(text if driven else "1") for text in parts]
        self.needs_values = bool(self._voices or self._look)

    def voices(self, values: Values) -> tuple[Voice, ...]:
        return tuple(
            [Voice(n, _unit(gain(values)), _unit(pitch(values))) for n, gain, pitch in self._voices]
        )

    def look(self, values: Values) -> Look | None:
        return Look(*[_unit(part(values)) for part in self._look]) if self._look else None


def values_shown(feedback: Feedback) -> dict[str, float]:
    """What formulas would have seen, as far as a Feedback tells."""
    features = {name: value for name, value in feedback.features.items() if value is not None}
    return features | {"level": feedback.level}
