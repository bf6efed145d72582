"""Questionnaires that a study defines, and their sums."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.schema.base import Part

Label = Annotated[str, Field(min_length=1, max_length=60)]
Words = Annotated[str, Field(min_length=1, max_length=300)]
MAX_TEXT = 5000
_MOST_STEPS = 11


def _choices(value: Any) -> Any:
    """A list has no points."""
    if not isinstance(value, list):
        return value
    if any(isinstance(choice, bool | list | dict | None) for choice in value):
        raise ValueError("each choice is text. Put it in quotes.")
    if len(set(map(str, value))) < len(value):
        raise ValueError("a choice is given twice. Remove one.")
    return dict.fromkeys(map(str, value))


class Question(Part):
    """A scale, a choice, or free text."""

    ask: str = Field(min_length=1, max_length=1000)
    scale: tuple[int, int] | None = None
    ends: tuple[Words, Words] | None = None  # the words at the scale's two ends
    choices: Annotated[
        Annotated[dict[Words, float | None], Field(min_length=2, max_length=20)] | None,
        BeforeValidator(_choices),
    ] = None
    text: bool | None = None
    reversed: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.text is False:
            raise ValueError("leave out `text: false`.")
        self._one_of("scale", "choices", "text")
        if self.scale and not 0 < self.scale[1] - self.scale[0] < _MOST_STEPS:
            raise ValueError(f"a scale is [lowest, highest], with up to {_MOST_STEPS} steps.")
        if self.ends and not self.scale:
            raise ValueError("only a scale has `ends`.")
        if self.choices and len({points is None for points in self.choices.values()}) > 1:
            raise ValueError("give points to every choice, or to none.")
        if self.reversed and not self.points:
            raise ValueError("only a scale, or choices with points, can be reversed.")
        return self

    @property
    def options(self) -> list[str]:
        """The answers that can be given; none for free text."""
        if self.scale:
            return [str(step) for step in range(self.scale[0], self.scale[1] + 1)]
        return list(self.choices or ())

    @property
    def points(self) -> dict[str, float]:
        """What each answer adds to a sum."""
        given = self.choices or {option: float(option) for option in self.options}
        points = {answer: value for answer, value in given.items() if value is not None}
        if self.reversed and points:
            mirror = min(points.values()) + max(points.values())
            return {answer: mirror - value for answer, value in points.items()}
        return points


class Questionnaire(Part):
    title: str = Field("", max_length=200)
    instructions: str = Field("", max_length=2000)
    questions: dict[Label, Question] = Field(min_length=1, max_length=200)
    sums: dict[Label, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _share_answers(cls, data: Any) -> Any:
        """A `scale` with its `ends`, or `choices`, beside `questions` serves those with none."""
        if not isinstance(data, dict) or not isinstance(data.get("questions"), dict):
            return data
        shared = {key: data[key] for key in ("scale", "ends", "choices") if key in data}
        questions = {}
        for name, written in data["questions"].items():
            one = {"ask": written} if isinstance(written, str) else written
            bare = isinstance(one, dict) and not one.keys() & {"scale", "choices", "text"}
            questions[name] = shared | one if bare else one
        return {k: v for k, v in data.items() if k not in shared} | {"questions": questions}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        scored = [name for name, question in self.questions.items() if question.points]
        for total, parts in self.sums.items():
            for part in (part for part in parts if part not in scored):
                raise ValueError(
                    f"the sum {total} names '{part}', which is no question with points."
                    f"{suggest(part, scored)}"
                )
            if len(set(parts)) < len(parts):
                raise ValueError(f"the sum {total} names a question twice. Remove one.")
        return self

    def scores(self, name: str) -> dict[str, tuple[str, ...]]:
        """The questions behind each score. With no `sums`, there is one of all that have points."""
        if self.sums:
            return {f"{name} {total}": parts for total, parts in self.sums.items()}
        scored = tuple(key for key, question in self.questions.items() if question.points)
        return {name: scored} if scored else {}

    def add_up(self, name: str, answers: Mapping[str, str]) -> dict[str, float | None]:
        """A sum with an open question is None: a lower sum would pass for a real one."""
        return {
            score: sum(self.questions[part].points[answers[part]] for part in parts)
            if all(part in answers for part in parts)
            else None
            for score, parts in self.scores(name).items()
        }

    def checked(self, answers: Mapping[str, str]) -> dict[str, str]:
        """The answers in the questionnaire's own spelling, without the empty ones."""
        found = {}
        for name, typed in answers.items():
            if name not in self.questions:
                raise InputError(f"There is no question '{name}'.{suggest(name, self.questions)}")
            typed, options = typed.strip(), self.questions[name].options
            alike = [option for option in options if option.casefold() == typed.casefold()]
            if typed and options and not alike:
                raise InputError(f"{name} cannot be '{typed}'. Choose from: {', '.join(options)}.")
            if len(typed) > MAX_TEXT:
                raise InputError(f"An answer holds up to {MAX_TEXT:,} characters. Shorten {name}.")
            if typed:
                found[name] = alike[0] if alike and typed not in alike else typed
        return found
