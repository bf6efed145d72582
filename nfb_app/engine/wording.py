"""Texts: the Message that the engine gives for one, and the sentence that a reader is given."""

import re
from collections.abc import Mapping, Sequence

from msgspec import structs

from nfb_app.engine.frame import Feedback, Frame, Message
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.protocol.model import Protocol

STEP = "step"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def step_message(step: PlanStep, facts: Mapping[str, float | str]) -> Message | None:
    """The step's own text, with those of the facts that it names."""
    text = step.period.text
    used = {name: value for name, value in facts.items() if f"{{{name}}}" in text}
    return Message(STEP, used) if text else None


def step_facts(
    step: PlanStep, blocks: int, level: float, points: int, past: Sequence[float]
) -> dict[str, float]:
    """What a step's text may name. `past` holds the levels at which trials have been judged."""
    mean = sum(past) / len(past) if past else level
    return {
        "level": level,
        "mean_level": mean,
        "points": points,
        "block": step.block,
        "blocks": blocks,
    }


class Wording:
    """Puts the sentences into Frames on their way to a screen or a script."""

    def __init__(self, protocol: Protocol, plan: Sequence[PlanStep]) -> None:
        self._protocol, self._plan = protocol, plan
        self._last: tuple[int, Message | None, str] = (0, None, "")

    def apply(self, frame: Frame) -> Frame:
        shown, hidden = frame.shown, frame.hidden
        if not (shown.message or (hidden and hidden.message)):
            return frame
        hidden = hidden and self._worded(hidden, frame.step)
        return structs.replace(frame, shown=self._worded(shown, frame.step), hidden=hidden)

    def _worded(self, feedback: Feedback, step: int) -> Feedback:
        last, message = self._last, feedback.message
        if last[:2] != (step, message):
            last = self._last = step, message, self._sentence(message, step) if message else ""
        return structs.replace(feedback, text=last[2])

    def _sentence(self, message: Message, index: int) -> str:
        if not 0 <= index < len(self._plan):  # a damaged Frame
            return ""
        step, protocol = self._plan[index], self._protocol
        task = protocol.all_tasks.get(step.task or "", ())
        texts = dict(protocol.display.words) | dict(task) | {STEP: step.period.text}
        values = {name: _written(name, value) for name, value in message.values.items()}
        text = str(texts.get(message.id, ""))
        return _PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), text)


def _written(name: str, value: float | str) -> str:
    return (
        format(value, ".1f" if name == "mean_level" else "g")
        if isinstance(value, float)
        else str(value)
    )
