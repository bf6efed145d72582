"""Dates as people write them. Whether the day or the month comes first is never guessed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal, get_args

from nfb_app.eeg.errors import InputError

DateOrder = Literal["day-first", "month-first", "year-first"]
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)

# English first; then German, French and Spanish. Three letters or more of a name stand for it.
_MONTHS = (
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_NAME = rf"(?<![^\W\d_])(?P<m>{'|'.join(sorted(_MONTH_OF, key=len, reverse=True))})(?![^\W\d_])"
_DAY, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<y>\d{4}|\d\d)"
_GAP = r"[ ,./-]*(?:(?:of|de) )?"
_CLOCK = r"(?:(?:t|,? )(?P<h>\d\d?):(?P<min>\d\d)(?::[\d.]+)? ?(?P<half>[ap]m)?(?:z|[+-][\d:]+)?)?"
_RECENT = "|".join(f"{(date.today().year - ago) % 100:02}" for ago in range(-1, 11))
_FORMS = [
    re.compile(rf"(?<!\d)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{form}(?!\d){_CLOCK}")
    for form in (
        r"(?P<y>\d{4})[-/._年] ?(?P<m>\d\d?)[-/._月] ?(?P<d>\d\d?)日?",
        rf"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<y>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[ ,./-]+{_YEAR}",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        rf"{_NAME}{_GAP}(?P<y>\d{{4}})",
        # Spreadsheets show a month as Nov-24. Only recent years pass: Nov-03 is more likely a day.
        rf"{_NAME}\.?(?:-| ?['’])(?P<y>{_RECENT})",
        r"(?<![-/.])(?P<y>(?:19|20)\d\d)[-/](?P<m>\d\d)(?![-/.])",
        r"(?<![-/.])(?P<m>\d\d?)[-/.](?P<y>(?:19|20)\d\d)",
    )
]
# A spreadsheet shows a date that lost its format as the days since this one.
_SERIAL_ZERO, _SERIAL = datetime(1899, 12, 30), re.compile(r"[345]\d{4}(?:\.0+)?")
_FIRST_YEAR, _LAST_YEAR = 1971, 2100


@dataclass(frozen=True)
class WrittenDate:
    """A date within a text, and what it may mean."""

    readings: Mapping[DateOrder, datetime]  # none for a day that does not exist, as 31.02.2025
    rest: str  # the text without it
    mark: str = ""  # between its numbers, where their order is open
    whole_month: bool = False  # it names no day, as "March 2025"

    @property
    def moment(self) -> datetime | None:
        """The date, if it can be read in one way only."""
        moments = set(self.readings.values())
        return moments.pop() if len(moments) == 1 else None

    @property
    def day(self) -> str:
        """Gives the day as 2025-03-31, or "" if that is not known."""
        return "" if self.moment is None or self.whole_month else f"{self.moment:%Y-%m-%d}"

    def allows(self, day: str) -> bool:
        """Whether it can mean this day, given as 2025-03-31, or the month of it."""
        form = "%Y-%m" if self.whole_month else "%Y-%m-%d"
        return any(day.startswith(f"{moment:{form}}") for moment in self.readings.values())

    @property
    def spelled(self) -> str:
        """The one spelling of a text that is nothing but a clear date; else ""."""
        if self.rest or self.moment is None:
            return ""
        whole = f"{self.moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        return whole[:7] if self.whole_month else whole


class UnclearDates(InputError):
    """A date can be read in more than one way. The console asks which."""

    def __init__(self, text: str, written: WrittenDate, where: str = "") -> None:
        self.text = text
        self.readings = {order: in_words(day) for order, day in written.readings.items()}
        flags = " or ".join(f"--dates {order}" for order in self.readings)
        super().__init__(
            f"{where}'{text}' may mean {' or '.join(dict.fromkeys(self.readings.values()))}. "
            f"Say which ({flags}), or write dates as 2025-03-31."
        )


def in_words(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1].split()[0].capitalize()} {day.year}"


@lru_cache(maxsize=4096)
def find_date(text: str) -> WrittenDate | None:
    """The date that a text is or holds, as "pre (15.01.2025)" does."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("–", "-").strip()
    if _SERIAL.fullmatch(plain):
        return WrittenDate(dict.fromkeys(DATE_ORDERS, _SERIAL_ZERO + timedelta(float(plain))), "")
    match = next(filter(None, (form.search(plain) for form in _FORMS)), None)
    if match is None:
        return None
    parts, readings = match.groupdict(), {}
    rest = f"{plain[: match.start()]} {plain[match.end() :]}".strip(" ()[],.:_-")
    for order, (year, month, day) in _fields(parts).items():
        with suppress(ValueError):
            moment = datetime(_full_year(year), _MONTH_OF.get(month) or int(month), int(day))
            if _FIRST_YEAR <= moment.year <= _LAST_YEAR:
                readings[order] = datetime.combine(moment, _time_of_day(parts))
    return WrittenDate(readings, rest, parts.get("mark", ""), not {"d", "a"} & parts.keys())


def _fields(parts: Mapping[str, str]) -> dict[DateOrder, tuple[str, str, str]]:
    """Year, month and day under each order."""
    if "mark" not in parts:
        return dict.fromkeys(DATE_ORDERS, (parts["y"], parts["m"], parts.get("d", "1")))
    a, b, last = parts["a"], parts["b"], parts["y"]
    fields: dict[DateOrder, tuple[str, str, str]] = {
        "day-first": (last, b, a),
        "month-first": (last, a, b),
    }
    return fields | {"year-first": (a, b, last)} if len(a) == len(last) else fields


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= _FIRST_YEAR % 100 else 2000)


def _time_of_day(parts: Mapping[str, str]) -> time:
    hour = int(parts["h"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    return time(hour, int(parts["min"] or 0))


def find_dates(texts: Iterable[str], order: DateOrder | None = None) -> dict[str, WrittenDate]:
    """The dates in texts from one source, such as a column: 15.01.2025 settles 03.04.2025.

    Only dates with the same mark settle each other, since 4/3/2025 may be by another hand.
    """
    found = {text: written for text in texts if (written := find_date(text))}
    by_mark: dict[str, dict[str, WrittenDate]] = defaultdict(dict)
    for text, written in found.items():
        if written.mark and written.readings:
            by_mark[written.mark][text] = written
    for alike in by_mark.values():
        orders = [order] if order else _fitting_orders(list(alike.values()))
        for text, written in alike.items():
            kept = {one: written.readings[one] for one in orders if one in written.readings}
            found[text] = replace(written, readings=kept)
    return found


def _fitting_orders(dates: list[WrittenDate]) -> list[DateOrder]:
    """The orders under which all these dates exist. If none does, each date stands alone."""
    spans = {
        order: max(days) - min(days)
        for order in DATE_ORDERS
        if len(days := [one.readings[order] for one in dates if order in one.readings])
        == len(dates)
    }
    # Nearly every 15.01.25 could be year-first, but its years would then scatter.
    others = [span for order, span in spans.items() if order != "year-first"]
    if others and spans.get("year-first", timedelta.max) >= min(others):
        spans.pop("year-first", None)
    return list(spans) or ["day-first", "month-first"]


def settled_dates(
    places: Mapping[str, str], order: DateOrder | None = None
) -> dict[str, WrittenDate]:
    """Reads dates as `find_dates` does, and refuses the unclear. `places` gives "FILE:LINE: "."""
    found = find_dates(places, order)
    for text, written in found.items():
        if not written.readings:
            how = f" when read {order}" if order and written.mark else ""
            raise InputError(f"{places[text]}'{text[:40]}' is no date{how}. Correct it.")
        if written.moment is None:
            raise UnclearDates(text, written, places[text])
    return found


def day_named(text: str) -> str:
    """The day in a text as 2025-03-31, if it cannot be misread; else ""."""
    written = find_dates([text]).get(text)
    return written.day if written else ""


def typed_date(text: str) -> str:
    """One date as somebody typed it, as 2025-03-31. Nothing typed gives ""."""
    text = text.strip()
    written = find_dates([text]).get(text)
    if written and len(days := dict.fromkeys(map(in_words, written.readings.values()))) > 1:
        raise InputError(
            f"'{text[:40]}' may mean {' or '.join(days)}. Write the month's name, or year, month "
            "and day, as 2025-03-31."
        )
    if text and not (written and written.day and not written.rest):
        raise InputError(f"'{text[:40]}' is not a date. Write year, month and day, as 2025-03-31.")
    return written.day if written else ""
