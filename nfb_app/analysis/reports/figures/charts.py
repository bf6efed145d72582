"""The figures' common style, and charts of lines, dots and bars."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

WIDTH = 7.2  # inches: a journal's two columns
INK, MUTED, GREY = "#1c2530", "#5b6673", "#8d97a3"
# They stay apart for people who are colour-blind.
COLOURS = ("#0b6aa8", "#d9730d", "#17916f", "#a8559c", "#56b4e9", "#8a6d1d", "#c23b3b", "#39434f")
BLUE, ORANGE = COLOURS[:2]

STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans", "font.size": 7.5, "text.color": INK,
    "text.parse_math": False, "text.usetex": False,  # users' labels stay text
    "axes.titlesize": 8, "axes.titleweight": "bold", "axes.titlelocation": "left",
    "axes.edgecolor": GREY, "axes.linewidth": 0.7, "axes.labelcolor": INK,
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.formatter.useoffset": False, "grid.color": "#e8ecef", "grid.linewidth": 0.6,
    "xtick.color": GREY, "ytick.color": GREY, "xtick.labelcolor": INK, "ytick.labelcolor": INK,
    "legend.frameon": False, "lines.linewidth": 1.4, "lines.markersize": 4,
}  # fmt: skip

Kind = Literal["line", "dots", "rings", "both", "dashed", "faint", "steps", "bound", "bars"]
_LOOKS: dict[Kind, dict[str, Any]] = {
    "line": {},
    "dots": {"linestyle": "", "marker": "o", "markeredgewidth": 0},
    "rings": {"linestyle": "", "marker": "o", "markerfacecolor": "white"},
    "both": {"marker": "o"},
    "dashed": {"linestyle": "--", "linewidth": 1.1},
    "faint": {"linewidth": 0.6, "alpha": 0.3},
    "steps": {"drawstyle": "steps-mid"},
    "bound": {"linestyle": "", "marker": "_", "markersize": 13, "markeredgewidth": 1.6},
}


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    kind: Kind = "line"
    label: str = ""
    band: tuple[ArrayLike, ArrayLike] | None = None  # shaded around it; whiskers for dots


@dataclass(frozen=True)
class Panel:
    title: str
    xlabel: str
    ylabel: str
    lines: Sequence[Line]
    level: float | None = None  # a horizontal rule
    marks: Sequence[float] = ()  # significant places along x
    limits: tuple[float, float] | None = None  # of y
    whole: bool = True  # x counts things
    ticks: Mapping[float, str] = field(default_factory=dict)
    least: float = 0.0  # y reaches this far on both sides of `level`, so that a trifle looks small
    breaks: Sequence[float] = ()  # dotted upright lines
    span: tuple[float, float] | None = None  # of x, so that panels above each other line up


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def height_of(count: int, columns: int, each: float = 2.0) -> float:
    return 0.3 + each * math.ceil(count / columns)


def panels(figure: Figure, charts: Sequence[Panel], columns: int = 3, same_y: bool = False) -> None:
    columns = min(columns, len(charts))
    grid = figure.subplots(math.ceil(len(charts) / columns), columns, squeeze=False, sharey=same_y)
    for index, axes in enumerate(grid.flat):
        if index < len(charts):
            _panel(axes, charts[index], labelled=not (same_y and index % columns))
        else:
            axes.set_axis_off()
    legend(figure)


def legend(figure: Figure) -> None:
    """One for the whole figure, above it, where it covers no data."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        names = [shorten(label) for label in entries]
        figure.legend(entries.values(), names, loc="outside upper right", ncols=min(5, len(names)))


def shorten(text: str, most: int = 34) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _panel(axes: Axes, panel: Panel, labelled: bool) -> None:
    for line in panel.lines:
        _line(axes, line)
    if panel.level is not None:
        axes.axhline(panel.level, color=GREY, linewidth=0.8, zorder=1)
        axes.update_datalim([(0, panel.level + s * panel.least) for s in (-1, 1)], updatex=False)
        axes.autoscale(axis="y")
    for place in panel.breaks:
        axes.axvline(place, color=MUTED, linewidth=0.9, linestyle=":", zorder=1)
    if len(panel.marks):
        axes.plot(
            panel.marks, np.full(len(panel.marks), 0.03), "s", color=INK, markersize=2.2,
            transform=axes.get_xaxis_transform(), label="Significant",
        )  # fmt: skip
    axes.set(title=shorten(panel.title, 70), xlabel=panel.xlabel, ylabel=panel.ylabel * labelled)
    axes.grid(axis="y")
    if panel.limits:
        axes.set_ylim(*panel.limits)
    if panel.span:
        axes.set_xlim(*panel.span)
    if panel.ticks:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(panel.ticks) > 3 else {}
        axes.set_xticks(list(panel.ticks), [shorten(t, 16) for t in panel.ticks.values()], **slant)
        axes.set_xlim(min(panel.ticks) - 0.5, max(panel.ticks) + 0.5)
    elif panel.whole:
        low, high = axes.get_xlim()
        axes.set_xlim(low - 0.3, high + 0.3)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _line(axes: Axes, line: Line) -> None:
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    if line.kind == "bars":
        axes.bar(x, y, 0.7, color=line.colour, label=line.label, alpha=0.85)
        return
    axes.plot(x, y, color=line.colour, label=line.label, **_LOOKS[line.kind])
    if line.band is not None:
        low, high = (np.asarray(edge, dtype=float) for edge in line.band)
        if line.kind in ("dots", "both", "bound"):
            axes.vlines(x, low, high, color=line.colour, linewidth=1.1)
        else:
            axes.fill_between(x, low, high, color=line.colour, alpha=0.18, linewidth=0)


def fitted(x: ArrayLike, y: ArrayLike, label: str = "Trend", shade: str = INK) -> list[Line]:
    """The least-squares line, where there are enough points for one to mean anything."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < 6 or not np.ptp(x[known]):
        return []
    ends = np.array([x[known].min(), x[known].max()])
    return [Line(ends, np.polyval(np.polyfit(x[known], y[known], 1), ends), shade, "dashed", label)]
