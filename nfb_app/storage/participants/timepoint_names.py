"""What a time point's name says about its place in time: "baseline", "week 4", "visit 3"."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from nfb_app.storage.participants.dates import find_date


class CourseStage(IntEnum):
    SCREENING = 0
    PRE = 1
    MID = 2
    POST = 3
    FOLLOW_UP = 4


_PART = r"(?: ?(?:test|training|treatment|intervention))?"
_AFTER = "after|apr[eè]s|despu[eé]s"
_STAGES = {
    CourseStage.SCREENING: "screening",
    CourseStage.PRE: rf"pr[eéä]{_PART}|before|base ?line|intake|admission|vorher|avant|antes",
    CourseStage.MID: rf"mid(?: ?point)?{_PART}|interim",
    CourseStage.POST: rf"post{_PART}|re ?test|discharge|nachher|{_AFTER}",
    CourseStage.FOLLOW_UP: "follow ?up|suivi|seguimiento",
}
# These tell the stage in a time point, but in a heading they may belong to the test's name.
_LOOSE_STAGES = {
    CourseStage.PRE: "bl|first|initial|start|^test$",
    CourseStage.MID: "during|middle",
    CourseStage.POST: "end|endpoint|last|final",
    CourseStage.FOLLOW_UP: "fu",
}
_STAGE = re.compile(
    "|".join(
        rf"\b(?P<{stage.name}>{'|'.join(filter(None, (words, _LOOSE_STAGES.get(stage))))})\b"
        for stage, words in _STAGES.items()
    )
)
_DAYS_IN = {
    "minutes?|mins?": 1 / 1440,
    "hours?|hrs?|stunden?|heures?|horas?|h": 1 / 24,
    "days?|tage?n?|jours?|d[ií]as?|d": 1.0,
    "weeks?|wks?|wochen?|semaines?|semanas?|w": 7.0,
    "months?|mos?|mths?|monate?n?|mois|mes|meses|m": 30.4375,
    "years?|yrs?|jahre?n?|ans?|ann[eé]es?|años?|y": 365.25,
}
_NUMBER_WORDS = "zero one two three four five six seven eight nine ten eleven twelve"
_NUMBERS = {word: str(value) for value, word in enumerate(_NUMBER_WORDS.split())}
_NUMBER, _UNIT = r"-?\d{1,9}(?:\.\d+)?", "|".join(_DAYS_IN)
_AMOUNT = re.compile(rf"(?P<n>{_NUMBER}) (?P<unit>{_UNIT})\b")  # "4 weeks"
_PLACE = re.compile(rf"\b(?P<unit>{_UNIT}) (?P<n>{_NUMBER})")  # "week 4"
_WHOLE = "|".join(_STAGES.values())
_LONG_UNIT = (
    "days?|weeks?|wks?|months?|years?|tage?|wochen?|monate?|jours?|semaines?|mois|d[ií]as?|"
    "semanas?|mes|meses"
)
_IN_HEADING = re.compile(
    rf"(?:{_WHOLE})(?: \d+)?|(?:t|v|visit|session|{_LONG_UNIT}) \d+|"
    rf"(?:(?:{_WHOLE}|at) )?(?P<amount>{_NUMBER}) (?:{_LONG_UNIT})(?: (?:{_WHOLE}))?"
)
_EARLIER = re.compile(r"\b(before|pre|prior|earlier|ago|vor|vorher|avant|il y a|antes|hace)\b")
_DAY_AND_MONTH = re.compile(r"\d[./-]0?[1-9]")  # with no year, it is neither a date nor a number
_MINUS_OR_HYPHEN = re.compile(r"\b(?:[tdjwm]|day|tag|jour)[-−–]\d")  # "T-2" may precede "T-1"
_DAYS = "days"  # the scale of every span


@dataclass(frozen=True)
class Meaning:
    stage: CourseStage | None = None
    scale: str | None = None  # "days" for a span; else the words around a number, as "visit"
    count: tuple[float, ...] = ()
    unit: float = 0.0  # of a span, in days
    final: bool = False  # "final" and "last" follow any numbered time point


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Gives the spellings of a test or a time point one key: "MoCA", "moca." and wide letters."""
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return plain.rstrip(" .,;:。") or plain


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Gives each name the one spelling of its kind: the first that is plainly typed."""

    def is_odd(name: str) -> bool:
        return name.casefold() != name_key(name)

    distinct, chosen = dict.fromkeys(names), dict[str, str]()
    for name in sorted(distinct, key=is_odd):
        chosen.setdefault(name_key(name), name)
    return {name: chosen[name_key(name)] for name in distinct}


def _words(name: str) -> str:
    """Puts a name in lower case, with one space between its words and numbers."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", name_key(name).replace("−", "-"))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    found = re.findall(r"(?:(?<![^ ])-)?\d+(?:\.\d+)?|[^\W\d_]+", text)
    return " ".join(_NUMBERS.get(word, word) for word in found)


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """What the words and numbers in a name say, apart from any date in it."""
    written = find_date(name)
    text = _words(written.rest if written else name)
    if _MINUS_OR_HYPHEN.search(name_key(written.rest if written else name)):
        return Meaning(_stage(text))
    if len(numbers := re.findall(_NUMBER, text)) == 1:
        amount = _AMOUNT.search(text)
        if span := amount or _PLACE.search(text):
            unit = next(d for words, d in _DAYS_IN.items() if re.fullmatch(words, span["unit"]))
            days, rest = float(span["n"]) * unit, text.replace(span[0], " ")
            if amount and _EARLIER.search(rest):
                return Meaning(None, _DAYS, (-abs(days),), unit)
            # "After 4 weeks" counts from the start, but "4 weeks after" from the end.
            stage = _stage(re.sub(rf"^({_AFTER})\b", "", rest))
            return Meaning(stage, _DAYS, (days,), unit)
    stage = _stage(text)
    # "Visit 3" and "visit 3 post" count the same thing.
    scale = " ".join(re.sub(_NUMBER, " ", _STAGE.sub(" ", text)).split())
    if not scale and _DAY_AND_MONTH.search(written.rest if written else name):
        numbers = []
    final = stage is CourseStage.POST and bool(re.search(r"\b(final|last)\b", text))
    return Meaning(stage, f"{scale} #", tuple(map(float, numbers)), final=final)


def _stage(text: str) -> CourseStage | None:
    """Gives the stage of the first word that tells one; but "first follow-up" is a follow-up."""
    found = [CourseStage[str(match.lastgroup)] for match in _STAGE.finditer(text)]
    return CourseStage.FOLLOW_UP if CourseStage.FOLLOW_UP in found else next(iter(found), None)


def order_by_name(first: str, second: str) -> set[bool]:
    """Whether `first` is the earlier, by each thing that the names say. They may disagree."""
    a, b = meaning_of(first), meaning_of(second)
    says = set()
    if a.scale == b.scale and a.count != b.count:
        if a.count and b.count:
            # 12 weeks and 3 months are one time, however the days fall.
            near = a.unit != b.unit and abs(a.count[0] - b.count[0]) < 0.1 * abs(a.count[0])
            # Of "Q4 2024" and "Q1 2025", nothing says which number weighs more.
            says |= {x < y for x, y in zip(a.count, b.count, strict=False) if x != y and not near}
        elif a.stage is not None and a.stage == b.stage and max(a.count, b.count)[0] > 1:
            says.add(not a.count)  # "retest", then "retest 2"
    if a.stage is not None and b.stage is not None:
        return says | ({a.stage < b.stage} if a.stage != b.stage else set())
    if (earlier := _staged_is_earlier(a, b)) is not None:
        says.add(earlier)
    if (earlier := _staged_is_earlier(b, a)) is not None:
        says.add(not earlier)
    return says


def _staged_is_earlier(staged: Meaning, counted: Meaning) -> bool | None:
    """A baseline precedes "week 4", but "post" may come before it or after it."""
    if staged.stage is None or not counted.count:
        return None
    if counted.count[0] < 0:
        return False if staged.stage > CourseStage.SCREENING else None
    if staged.stage <= CourseStage.PRE:
        return True
    # "3-month follow-up" may count from the end, so it can only be later than its span says.
    late = staged.stage >= CourseStage.POST and staged.scale == counted.scale == _DAYS
    return False if staged.final or late else None


def is_timepoint(text: str, *, amounts: bool = True) -> bool:
    """Whether this part of a heading is nothing but a time point. `amounts` allows "3 months"."""
    if written := find_date(text):
        return not written.rest
    found = _IN_HEADING.fullmatch(_words(text))
    return bool(found and (amounts or not found["amount"]))


def split_heading(heading: str) -> tuple[str, str]:
    """The test and the time point in a heading such as "MoCA (week 4)" or "pre_MoCA"."""
    gaps = list(re.finditer(r"[ _.:(-]+", heading[:200]))
    cuts = [(heading[: gap.start()], heading[gap.end() :]) for gap in gaps if gap.start()]
    for test, when in cuts:
        if is_timepoint(when := when.removesuffix(")")):
            return test, when
    for when, test in reversed(cuts):
        if test and is_timepoint(when, amounts=False):  # "7-day recall" is a test
            return test, when
    return heading, ""
