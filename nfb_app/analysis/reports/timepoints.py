"""Which two time points are compared for each person."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.words import listed
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import find_date
from nfb_app.storage.participants.timepoint_names import CourseStage, meaning_of, name_key
from nfb_app.storage.participants.timepoints import UNNAMED, PersonTimePoints, TimeHints

FIRST, LAST = "first", "last"
_MOST_SPANS = 12  # that a sentence lists


@dataclass(frozen=True)
class Ends:
    names: tuple[str, str]  # for headings: the time points themselves, where everybody's agree
    own: dict[str, tuple[str, str]]  # of each person who has both

    @property
    def span(self) -> str:
        """Words the two time points for a sentence: "from “pre” to “post”"."""
        before, after = (
            f"each person's {name} time point"
            if len({span[side] for span in self.own.values()}) > 1
            else f"“{name or UNNAMED}”"
            for side, name in enumerate(self.names)
        )
        return f"from {before} to {after}".replace(" time point to each person's", " to their")

    @property
    def explanation(self) -> str:
        """Who was compared at which time points, where that differs."""
        spans: dict[tuple[str, str], list[str]] = defaultdict(list)
        for id, span in self.own.items():
            spans[span].append(id)
        if len(spans) < 2:
            return ""
        cases = [f"“{a}” with “{b}” for {listed(ids)}" for (a, b), ids in spans.items()]
        if len(cases) > _MOST_SPANS:
            cases[_MOST_SPANS:] = ["the others are in the numbers file"]
        return f"People's time points differ, so their own are compared: {'; '.join(cases)}."


def named(wanted: str | None, timepoints: Iterable[str]) -> str | None:
    """The time point that the user means, in any case. '3' also finds 'visit 3', and a date is
    found however it is written."""
    typed = name_key(wanted or "")
    names = list(timepoints) if typed else []
    found = [name for name in names if name_key(name or UNNAMED) == typed]
    found += [name for name in names if typed.isdigit() and name.endswith(f" {typed}")]
    if not found and (date := find_date(typed)) and not date.rest:
        dates = {name: one for name in names if (one := find_date(name))}
        found = [name for name, one in dates.items() if one.moment in date.readings.values()]
        found = found if len(set(found)) == 1 else []
    return next(iter(found), None)


def check_named(options: ReportOptions, timepoints: Iterable[str]) -> None:
    known = list(dict.fromkeys(filter(None, timepoints)))
    for wanted in (options.first, options.last):
        if wanted and named(wanted, [*known, ""]) is None:
            hint = f"Choose from {listed(known[:20])}." if known else "There is none to choose."
            raise InputError(f"There is no time point '{wanted}'. {hint}")


def choose_ends(
    timelines: Mapping[str, PersonTimePoints],
    options: ReportOptions,
    usable: Mapping[str, Collection[str]] | None = None,
) -> Ends:
    """Chooses the time points to compare: the user's, else pre and post, else first and last.

    `usable` gives the time points at which each person has a value, if not at all of them.
    """
    every = list(dict.fromkeys(name for line in timelines.values() for name in line.names))
    chosen = named(options.first, every), named(options.last, every)
    starts, stops = (
        [end] if end is not None else [n for n in _called(stage, every) if n not in chosen]
        for end, stage in zip(chosen, (CourseStage.PRE, CourseStage.POST), strict=True)
    )
    own = {}
    for id, line in timelines.items():
        mine = [name for name in line.names if usable is None or name in usable[id]]
        if span := _span(line, mine, starts, stops, chosen):
            own[id] = span
    before, after = (
        found.pop()
        if len(found := {span[side] for span in own.values()} or set(asked)) == 1
        else word
        for side, (asked, word) in enumerate(((starts, FIRST), (stops, LAST)))
    )
    return Ends((before, after), own)


def own_ends(line: PersonTimePoints, options: ReportOptions) -> tuple[str, str] | None:
    """Chooses one person's time points: the user's, else first and last, else pre and post."""
    chosen = named(options.first, line.names), named(options.last, line.names)
    starts, stops = ([] if end is None else [end] for end in chosen)
    try:
        return _span(line, line.names, starts, stops, chosen)
    except InputError:
        starts = starts or _called(CourseStage.PRE, line.names)
        stops = stops or _called(CourseStage.POST, line.names)
        if not (starts and stops):
            raise
        return _span(line, line.names, starts, stops, chosen)


def _called(stage: CourseStage, names: Iterable[str]) -> list[str]:
    """The names for before or after the training. "3 months post" is a follow-up."""
    return [n for n in names if meaning_of(n).stage is stage and not meaning_of(n).unit]


def _span(
    line: PersonTimePoints,
    mine: Collection[str],
    starts: Collection[str],
    stops: Collection[str],
    chosen: tuple[str | None, str | None],
) -> tuple[str, str] | None:
    """The earliest of `starts` and the latest of `stops`; with none given, of all of `mine`."""
    early, late = ([name for name in mine if name in ends or not ends] for ends in (starts, stops))
    if len(mine) < 2 or not (early and late):
        return None
    a, b = line.first(early), line.last(late)
    if a == b:
        return None
    if None in chosen:
        return (a, b) if line.first((a, b)) == a else None
    if line.precedes(b, a):
        raise InputError(f"“{a}” comes after “{b}”. Compare from the earlier to the later.")
    return a, b


def in_order(timelines: Iterable[PersonTimePoints]) -> list[str]:
    """Everybody's time points in one list, for the columns of a table."""
    lines = sorted(timelines, key=lambda line: -len(line.names))
    names = dict.fromkeys((name for line in lines for name in line.in_order), "")
    return PersonTimePoints(
        names, TimeHints(tuple(tuple(line.in_order) for line in lines))
    ).in_order


def spelled_alike(tests: Iterable[str]) -> list[str]:
    """A sentence for stored tests whose names differ only as "MoCA" and "MoCA." do."""
    kinds: dict[str, list[str]] = defaultdict(list)
    for test in dict.fromkeys(tests):
        kinds[name_key(test)].append(f"“{test}”")
    return [
        f"{listed(names)} are reported as separate tests. If they are one, enter their scores "
        "under one name."
        for names in kinds.values()
        if len(names) > 1
    ]
