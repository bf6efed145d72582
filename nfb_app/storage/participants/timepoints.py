"""The order of a person's time points, for reports, charts and imports.

It is taken from what the user or a study's plan says, else from the dates and the names. The order
of entry and of the alphabet never count.
"""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import combinations, pairwise

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import DateOrder, UnclearDates, find_dates, in_words
from nfb_app.storage.participants.timepoint_names import meaning_of, name_key, order_by_name

UNNAMED = "unnamed"  # how a score with no time point is shown, and named in an order
_MOST_ASKED = 12


@dataclass(frozen=True)
class TimeHints:
    """What is known of the time points from elsewhere: from the user, or from a study's plan."""

    orders: tuple[tuple[str, ...], ...] = ()  # each earliest first; the first that has both decides
    dates: DateOrder | None = None

    def with_order(self, names: Iterable[str]) -> "TimeHints":
        return TimeHints((*self.orders, tuple(names)), self.dates)


NO_HINTS = TimeHints()


def read_order(text: str) -> tuple[str, ...]:
    """Of a text such as "intake, week 4". A name with a comma stands in quotes."""
    names = [
        name for name in next(csv.reader([" ".join(text.split())], skipinitialspace=True)) if name
    ]
    if len(set(map(name_key, names))) != len(names) or len(names) < 2:
        raise InputError(
            f"'{text[:60]}' is no order. Name each time point once, with commas between them."
        )
    return tuple(names)


def rising_numbers(numbers: Sequence[int | None]) -> list[int]:
    """Numbers for visits that come oldest first: their own if those rise, else 1, 2..."""
    own = [number or 0 for number in numbers]
    return own if all(own) and own == sorted(set(own)) else list(range(1, len(own) + 1))


class UnclearOrder(InputError):
    """The order of these time points cannot be told. The console asks for it."""

    def __init__(self, problem: str, names: Sequence[str]) -> None:
        self.problem, self.names = problem, [name or UNNAMED for name in names]
        super().__init__(
            f'{problem} List the time points, earliest first (--order "{",".join(self.names)}", '
            "if that is right), or give each its right date."
        )


class Timeline:
    """One person's time points. `days` gives each name its date, as 2025-03-31, or "".

    `whose` names them in a refusal, as "P01's MoCA".
    """

    def __init__(self, days: Mapping[str, str], hints: TimeHints = NO_HINTS, whose: str = ""):
        self.names, self._whose = list(days), f" of {whose}" * bool(whose)
        self._dates = find_dates(self.names, hints.dates)
        for name, day in days.items():
            written = self._dates.get(name)
            if day and not (written and written.day == day):  # the name may add the time of day
                self._dates[name] = find_dates([day])[day]
        self._places = [
            {name_key(name): place for place, name in reversed(list(enumerate(order)))}
            for order in hints.orders
        ]

    def moment(self, name: str) -> datetime | None:
        return self._dates[name].moment if name in self._dates else None

    def is_before(self, a: str, b: str) -> bool | None:
        """None where nothing tells, or where the dates and the names disagree."""
        one, other = name_key(a or UNNAMED), name_key(b or UNNAMED)
        for places in self._places:
            if one in places and other in places:
                return places[one] < places[other]
        says = self._by_date(a, b) | order_by_name(a, b)
        return says.pop() if len(says) == 1 else None

    def _by_date(self, a: str, b: str) -> set[bool]:
        """Whether `a` is the earlier, under each way to read the two dates."""
        if a not in self._dates or b not in self._dates:
            return set()
        one, other = self._dates[a], self._dates[b]
        pairs = [
            (x, y)
            for order, x in one.readings.items()
            for other_order, y in other.readings.items()
            if order == other_order or one.mark != other.mark
        ]
        if one.whole_month or other.whole_month:
            return {x < y for x, y in pairs if (x.year, x.month) != (y.year, y.month)}
        # On one day, only two times of day tell.
        return {x < y for x, y in pairs if x.date() != y.date() or (x != y and x.hour and y.hour)}

    @cached_property
    def _likely(self) -> list[str]:
        def key(name: str) -> tuple[datetime, int, tuple[float, ...]]:
            said = meaning_of(name)
            stage = 2 if said.stage is None else said.stage
            return self.moment(name) or datetime.min, stage, said.count

        return sorted(self.names, key=key)

    @cached_property
    def _earlier(self) -> dict[str, set[str]]:
        """For each name, some that are known to precede it; the rest follow from those."""
        earlier: dict[str, set[str]] = {name: set() for name in self._likely}
        pairs: Iterable[tuple[str, str]] = list(pairwise(self._likely))
        # A long course of dated or numbered scores needs only its neighbours compared.
        if len(self.names) <= _MOST_ASKED or not all(self.is_before(a, b) for a, b in pairs):
            pairs = combinations(self._likely, 2)
        for a, b in pairs:
            if (before := self.is_before(a, b)) is not None:
                earlier[b if before else a].add(a if before else b)
        return earlier

    @cached_property
    def in_order(self) -> list[str]:
        """Earliest first, as far as that is known. For listing: `ends` is what may be compared."""
        left, done = list(self._likely), dict[str, None]()
        while left:
            name = next((one for one in left if self._earlier[one] <= done.keys()), left[0])
            left.remove(name)
            done[name] = None
        return list(done)

    @property
    def is_clear(self) -> bool:
        """Whether the whole order is known."""
        return all(a in self._earlier[b] for a, b in pairwise(self.in_order))

    def precedes(self, a: str, b: str) -> bool:
        """Whether `a` is known to be the earlier, directly or through other time points."""
        seen, waiting = set[str](), [b]
        while waiting and a not in seen:
            found = self._earlier[waiting.pop()] - seen
            seen |= found
            waiting += found
        return a in seen

    def first(self, among: Iterable[str] | None = None) -> str:
        """The earliest of these, or of all. It refuses where that cannot be told."""
        return self._end(among, latest=False)

    def last(self, among: Iterable[str] | None = None) -> str:
        """The latest of these, or of all. It refuses where that cannot be told."""
        return self._end(among, latest=True)

    def _end(self, among: Iterable[str] | None, latest: bool) -> str:
        wanted = set(self.names if among is None else among)
        names = [name for name in self.in_order if name in wanted]
        end = names.pop(-1 if latest else 0)
        for other in names:
            a, b = (other, end) if latest else (end, other)
            if not (self.is_before(a, b) or self.precedes(a, b)) or self.precedes(b, a):
                raise self._unclear(a, b)
        return end

    def _unclear(self, a: str, b: str) -> InputError:
        dated = self._by_date(a, b)
        if len(dated) > 1:
            name = b if self.moment(a) else a
            return UnclearDates(name, self._dates[name])
        both = f"“{a or UNNAMED}” or “{b or UNNAMED}”"
        problem = f"It cannot be told whether {both}{self._whose} came first"
        one, other = self.moment(a), self.moment(b)
        if dated and one and other:
            problem += f": their dates, {in_words(one)} and {in_words(other)}, go against the names"
        names = self.in_order if len(self.names) <= _MOST_ASKED else [a, b]
        return UnclearOrder(f"{problem}.", names)
