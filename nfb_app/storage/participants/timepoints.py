"""The order of a person's time points, for reports, charts and imports.

It is taken from what the user or a study's plan says, else from the dates and the names. The order
of entry and of the alphabet never count.
"""

import csv
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import combinations, pairwise

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import (
    DateOrder,
    UnclearDates,
    WrittenDate,
    find_date,
    find_dates,
    in_words,
)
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
    """Reads an order such as "intake, week 4". A name with a comma stands in quotes."""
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


def misdated(name: str, day: str) -> str:
    """Says so if a time point names another date than the one that it was given; else ""."""
    written = find_date(name)
    if not (day and written and written.readings) or written.allows(day) or meaning_of(name).unit:
        return ""
    return f"“{name}” is dated {in_words(datetime.fromisoformat(day))}"


class PersonTimePoints:
    """One person's time points. `days` gives each name its date, as 2025-03-31, or "".

    `whose` names them in a refusal, as "P01's MoCA".
    """

    def __init__(self, days: Mapping[str, str], hints: TimeHints = NO_HINTS, whose: str = ""):
        self.names, self._whose = list(days), f" of {whose}" * bool(whose)
        self._dates = find_dates(self.names, hints.dates)
        self._misdated = {name: text for name, day in days.items() if (text := misdated(name, day))}
        named = {name: self._dates[name] for name in self._misdated}
        for name, day in days.items():
            written = self._dates.get(name)
            if day and not (written and written.day == day):  # the name may add the time of day
                self._dates[name] = find_dates([day])[day]
        self._as_named = self._dates | named
        self._places = [
            {name_key(name): place for place, name in reversed(list(enumerate(order)))}
            for order in hints.orders
        ]

    def moment(self, name: str) -> datetime | None:
        return self._dates[name].moment if name in self._dates else None

    def is_before(self, a: str, b: str) -> bool | None:
        """Tells whether `a` precedes `b`; None where nothing tells, or dates and names disagree."""
        if (told := self._as_told(a, b)) is not None:
            return told
        named = order_by_name(a, b)  # "Q4 2024" and "Q1 2025" say both, and so say nothing
        says = self._by_date(a, b) | (named if len(named) == 1 else set())
        return says.pop() if len(says) == 1 and not self._against(a, b) else None

    def _as_told(self, a: str, b: str) -> bool | None:
        one, other = name_key(a or UNNAMED), name_key(b or UNNAMED)
        both = (places for places in self._places if one in places and other in places)
        return next((places[one] < places[other] for places in both), None)

    def _against(self, a: str, b: str) -> str:
        """Says how their dates put these two in one order and their names in the other; else ""."""
        dated, one, other = self._by_date(a, b), self.moment(a), self.moment(b)
        if not (one and other) or self._as_told(a, b) is not None:
            return ""
        if wrong := self._misdated.get(a) or self._misdated.get(b):
            return wrong * (self._by_date(a, b, self._as_named) not in (dated, set()))
        if len(dated) != 1 or order_by_name(a, b) != {not dated.pop()}:
            return ""
        return f"“{a}” is dated {in_words(one)}, and “{b}” {in_words(other)}"

    def contradiction(self, of: Container[str] | None = None) -> str:
        """Describes a date that goes against the names, of these time points or of any; else ""."""
        dated = [name for name in self._likely if self.moment(name)]
        near = ((a, b) for n, a in enumerate(dated, 1) for b in dated[n : n + _MOST_ASKED])
        found = (self._against(a, b) for a, b in near if of is None or a in of or b in of)
        return next(filter(None, found), "")

    def _by_date(self, a: str, b: str, dates: Mapping[str, WrittenDate] | None = None) -> set[bool]:
        """Whether `a` is the earlier, under each way to read the two dates."""
        if a not in (dates := dates or self._dates) or b not in dates:
            return set()
        one, other = dates[a], dates[b]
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
        """Gives for each name some that are known to precede it. The rest follow from those."""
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
            known = self.is_before(a, b) or self.precedes(a, b)
            if not known or self.precedes(b, a) or self._against(a, b):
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
        if wrong := self._misdated.get(a) or self._misdated.get(b):
            problem += f": {wrong}"
        elif dated and one and other:
            problem += f": their dates, {in_words(one)} and {in_words(other)}, go against the names"
        names = self.in_order if len(self.names) <= _MOST_ASKED else [a, b]
        return UnclearOrder(f"{problem}.", names)
