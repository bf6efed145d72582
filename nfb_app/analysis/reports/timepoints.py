"""Which two time points are compared for each person."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.resting import in_order, stage
from nfb_app.analysis.reports.words import listed
from nfb_app.eeg.errors import InputError


@dataclass(frozen=True)
class Ends:
    names: tuple[str, str]  # for headings: the time points themselves, where everybody's agree
    own: dict[str, tuple[str, str]]  # of each person who has both

    @property
    def explanation(self) -> str:
        """Who was compared at which time points, where that differs."""
        spans = dict.fromkeys(self.own.values())
        if len(spans) < 2:
            return ""
        cases = (
            f"“{span[0]}” with “{span[1]}” for "
            + listed(id for id, own in self.own.items() if own == span)
            for span in spans
        )
        return f"People's time points differ, so their own are compared: {'; '.join(cases)}."


def named(wanted: str | None, timepoints: Iterable[str]) -> str | None:
    """The time point that the user means, in any case. '3' also finds 'visit 3'."""
    typed = (wanted or "").strip().casefold()
    names = list(timepoints) if typed else []
    exact = [name for name in names if name.casefold() == typed]
    numbered = [name for name in names if typed.isdigit() and name.endswith(f" {typed}")]
    return next(iter(exact + numbered), None)


def check_named(options: ReportOptions, timepoints: Iterable[str]) -> None:
    known = in_order(filter(None, timepoints))
    for wanted in (options.first, options.last):
        if wanted and named(wanted, known) is None:
            hint = f"Choose from {listed(known[:20])}." if known else "There is none to choose."
            raise InputError(f"There is no time point '{wanted}'. {hint}")


def choose_ends(
    timepoints: Iterable[str], present: Mapping[str, Collection[str]], options: ReportOptions
) -> Ends:
    """Those that the user chose; else those called pre and post; else each person's own first and
    last. `present` gives the time points that each person has."""
    order = in_order(timepoints)
    first, last = named(options.first, order), named(options.last, order)
    chosen = first is not None and last is not None
    if first is None and stage(order[0]) == 0:
        first = order[0]
    if last is None:
        last = next((name for name in order[:0:-1] if stage(name) == 2 and name != first), None)
    own = {}
    for id, has in present.items():
        mine = [name for name in order if name in has]
        if mine:
            a, b = first or mine[0], last or mine[-1]
            if a in mine and b in mine and a != b and (chosen or mine.index(a) < mine.index(b)):
                own[id] = a, b
    starts, stops = ({span[side] for span in own.values()} for side in (0, 1))
    before = first or (starts.pop() if len(starts) == 1 else "first" if own else order[0])
    after = last or (stops.pop() if len(stops) == 1 else "last" if own else order[-1])
    return Ends((before, after), own)
