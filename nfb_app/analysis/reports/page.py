"""A report before it is written: its text, tables, figures and numbers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Concatenate, Literal, NamedTuple, ParamSpec

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.summary import Key, ReportSummary, Verdicts
from nfb_app.analysis.reports.words import mean, spread
from nfb_app.analysis.stats import Result
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Cancelled, Progress

P = ParamSpec("P")


@dataclass(frozen=True)
class Text:
    kind: Literal["section", "heading", "text", "note"]
    text: str


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]  # none for a list of facts
    rows: Sequence[Sequence[str]]
    words: int  # this many columns hold words; the rest hold numbers
    kind = "table"


@dataclass(frozen=True)
class Picture:
    caption: str
    height: float  # inches
    draw: Callable[[Figure], None]
    kind = "figure"


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


class Number(NamedTuple):
    """A row of the CSV."""

    table: str
    quantity: str
    value: float
    group: str = ""
    participant: str = ""
    when: str = ""
    measure: str = ""
    item: str = ""  # a channel, trial, frequency or scale


@dataclass
class Report:
    kind: str
    title: str
    subtitle: str = ""
    simulated: bool = False
    blinded: bool = False
    options: ReportOptions = field(default_factory=ReportOptions)
    tiles: list[Tile] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # shown first, under "In short"
    cautions: list[str] = field(default_factory=list)  # what weakens the results
    problems: list[str] = field(default_factory=list)  # what had to be left out
    blocks: list[Text | Table | Picture] = field(default_factory=list)
    numbers: list[Number] = field(default_factory=list)
    pins: set[str] = field(
        default_factory=set
    )  # channels of a cap whose names only look like sites
    evidence: dict[str, str] = field(default_factory=dict)  # by item of the CRED-nf checklist
    summary: ReportSummary = field(
        default_factory=ReportSummary
    )  # findings that wait for their correction

    def claim(
        self, topic: str, tests: Mapping[Key, Result], words: Callable[[Verdicts], str]
    ) -> None:
        """A finding that rests on tests. `settle_claims` words it, once all tests are known."""
        self.summary.add(len(self.findings), topic, tests, words)

    def settle_claims(self) -> None:
        for topic, (measure, group), result, q in self.summary.corrected():
            values = {"n": result.n, "p": result.p, "q": q}
            self.record("summary", values, group=group, measure=measure, item=topic)
        self.summary.insert_into(self.findings)

    def section(self, title: str) -> None:
        self.blocks.append(Text("section", title))

    def heading(self, title: str) -> None:
        self.blocks.append(Text("heading", title))

    def say(self, *sentences: str) -> None:
        if text := " ".join(filter(None, sentences)):
            self.blocks.append(Text("text", text))

    def note(self, *sentences: str) -> None:
        if text := " ".join(filter(None, sentences)):
            self.blocks.append(Text("note", text))

    def table(
        self, caption: str, columns: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1
    ) -> None:
        if cells := [[str(cell) for cell in row] for row in rows]:
            self.blocks.append(Table(caption, columns, cells, words))

    def figure(
        self,
        caption: str,
        height: float,
        draw: Callable[Concatenate[Figure, P], None],
        /,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> None:
        """Adds a figure, which is drawn when the report is written."""
        caption = " ".join(caption.split())
        self.blocks.append(Picture(caption, height, lambda figure: draw(figure, *args, **kwargs)))

    def record(self, table: str, values: Mapping[str, float | None], **keys: str) -> None:
        self.numbers += [
            Number(table, quantity, float(value), **keys)
            for quantity, value in values.items()
            if value is not None
        ]

    def record_test(self, table: str, result: Result, q: float | None = None, **keys: str) -> None:
        values = {"n": result.n, "statistic": result.statistic, "p": result.p, "q": q}
        for name, found in (("difference", result.difference), ("effect", result.effect)):
            if found.name:
                values |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
        self.record(table, values, **keys)

    def record_spread(self, table: str, values: ArrayLike, **keys: str) -> None:
        self.record(table, {"mean": mean(values), "sd": spread(values)}, **keys)

    @contextmanager
    def attempt(self, what: object) -> Iterator[None]:
        """Guards one part of a report: if it meets a bad file, the report says so and goes on."""
        try:
            yield
        except Cancelled:
            raise
        except (NfbError, OSError) as error:
            self.problems.append(str(error) if str(what) in str(error) else f"{what}: {error}")


def part(progress: Progress, start: float, stop: float) -> Progress:
    """Scales the progress of one step to its part of the whole work."""
    return lambda share: progress(start + share * (stop - start))
