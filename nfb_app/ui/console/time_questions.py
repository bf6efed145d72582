"""Asks which time point came first, or how to read a date, where the records do not tell."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.dates import DateOrder, UnclearDates
from nfb_app.storage.participants.timepoints import NO_HINTS, TimeHints, UnclearOrder
from nfb_app.ui.dialogs import Answers, Ask

T = TypeVar("T")
_CHOOSE = {"": "Choose…"}  # nothing is preset, so that Enter cannot pass for an answer


def run_asking(
    ask: Ask,
    parent: QWidget,
    work: Callable[[Answers, Progress, TimeHints], T],
    done: Callable[[T], object],
) -> None:
    """Runs work as `ask.run` does. If it cannot tell the time, it asks the user and tries again."""
    ask.run(_Asking(parent, work, done).start, lambda then: then())


class _Asking(Generic[T]):
    """Each try runs off the GUI thread, and gives what to do next on it."""

    def __init__(
        self,
        parent: QWidget,
        work: Callable[[Answers, Progress, TimeHints], T],
        done: Callable[[T], object],
    ) -> None:
        self._parent, self._work, self._done = parent, work, done
        self._answers: Answers = {}

    def start(self, answers: Answers, progress: Progress) -> Callable[[], object]:
        self._answers = answers
        return self._try(NO_HINTS, progress)

    def _try(self, hints: TimeHints, progress: Progress) -> Callable[[], object]:
        try:
            result = self._work(self._answers, progress, hints)
        except UnclearDates as unclear:
            return partial(self._ask_dates, unclear.text, unclear.readings, hints)
        except UnclearOrder as unclear:
            return partial(self._ask_order, unclear.problem, unclear.names, hints)
        return partial(self._done, result)

    def _ask_dates(self, text: str, readings: dict[DateOrder, str], hints: TimeHints) -> None:
        def go_on(answers: Answers, progress: Progress) -> Callable[[], object]:
            for order in (order for order in readings if order == answers["dates"]):
                return self._try(replace(hints, dates=order), progress)
            raise InputError("Choose the day that is meant.")

        why = "It can be read in more than one way. Your answer holds for all these dates."
        ask = Ask(self._parent, f"Which day is {text}?", why, "Go on")
        ask.choice("dates", "It is", _CHOOSE | {str(order): day for order, day in readings.items()})
        ask.run(go_on, lambda then: then())

    def _ask_order(self, problem: str, names: list[str], hints: TimeHints) -> None:
        def go_on(answers: Answers, progress: Progress) -> Callable[[], object]:
            if sorted(answers.values()) != sorted(names):
                raise InputError("Choose each time point once.")
            return self._try(hints.with_order(answers.values()), progress)

        why = f"{problem} With the right date on each, this is not asked again."
        ask = Ask(self._parent, "In which order were these?", why, "Go on")
        for place in range(len(names)):
            title = "First" if not place else "Last" if place == len(names) - 1 else "Then"
            ask.choice(str(place), title, _CHOOSE | {name: name for name in names})
        ask.run(go_on, lambda then: then())
