"""Scalp maps: the head from above, nose up."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse
from matplotlib.ticker import MaxNLocator

from nfb_app.analysis.reports.figures.charts import INK, MUTED, WIDTH, shorten
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.scalp_field import FEWEST_TO_INTERPOLATE, scalp_field
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.sites import EARS, site_position


@dataclass(frozen=True)
class Map:
    title: str
    unit: str
    values: Mapping[str, float]  # by channel
    marked: Collection[str] = ()  # significant
    limit: float | None = None  # of the colours; by default the largest value in its column
    signed: bool = True
    least: float = 0.0  # without `limit`, the colours span at least this much


def position(channel: str) -> tuple[float, float] | None:
    """C3-A2 lies at C3. The ears, and pairs such as F3-C3, have no place on the map."""
    site = Channel(channel, channel).site
    return None if site is None or site in EARS else site_position(site)


def add_maps(report: Report, caption: str, rows: Mapping[str, Sequence[Map]]) -> None:
    """A row of maps under each name. The maps of a column share their scale."""
    if not any(math.isfinite(v) for row in rows.values() for m in row for v in m.values.values()):
        return
    rows = {
        name: [
            replace(m, values={c: v for c, v in m.values.items() if c not in report.pins})
            for m in row
        ]
        for name, row in rows.items()
    }
    maps = [one for row in rows.values() for one in row]
    if not any(_placed(one.values) for one in maps):
        report.note("There is no scalp map here: no channel with a value has a standard site.")
        return
    size = min(1.75, (WIDTH - 0.4) * len(rows) / len(maps))
    rings = " White rings mark significant channels." * any(one.marked for one in maps)
    report.figure(f"{caption} The nose is up.{rings}", 0.85 + size * len(rows), _maps, rows)


def _placed(values: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    return {n: at for n, v in values.items() if math.isfinite(v) and (at := position(n))}


def _maps(figure: Figure, rows: Mapping[str, Sequence[Map]]) -> None:
    columns = list(zip(*rows.values(), strict=True))
    grid = figure.subplots(
        len(rows) + 1, len(columns), squeeze=False, height_ratios=[1.0] * len(rows) + [0.06]
    )
    for (*heads, foot), column in zip(grid.T, columns, strict=True):
        colours = _scale(column[0], (m.values[name] for m in column for name in _placed(m.values)))
        for axes, one in zip(heads, column, strict=True):
            _head(axes, one, colours)
        heads[0].set_title(shorten(column[0].title, 40), loc="center", size=7.5)
        foot.set_axis_off()
        width = min(0.84, 0.2 * len(columns))
        bar = figure.colorbar(
            colours, foot.inset_axes((0.5 - width / 2, 0, width, 1)), orientation="horizontal",
            ticks=MaxNLocator(3, symmetric=column[0].signed), label=column[0].unit,
        )  # fmt: skip
        bar.ax.tick_params(labelsize=6.5, length=2)
    for axes, name in zip(grid[:, 0], rows, strict=False):
        axes.set_ylabel(shorten(name, 20), weight="bold")


def _scale(first: Map, values: Iterable[float]) -> ScalarMappable:
    limit = first.limit or max([first.least, *map(abs, values)]) or 1.0
    if first.signed:
        return ScalarMappable(Normalize(-limit, limit), "RdBu_r")
    return ScalarMappable(Normalize(0, limit), "YlGnBu")


def _head(axes: Axes, one: Map, colours: ScalarMappable) -> None:
    axes.set(xlim=(-1.14, 1.14), ylim=(-1.08, 1.17), aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    axes.add_patch(Circle((0, 0), 1, fill=False, color=MUTED, linewidth=0.9, zorder=3))
    axes.plot([-0.13, 0, 0.13], [0.99, 1.14, 0.99], color=MUTED, linewidth=0.9)
    for side in (-1, 1):
        axes.add_patch(Ellipse((side * 1.05, 0), 0.1, 0.32, fill=False, color=MUTED, linewidth=0.8))
    places = _placed(one.values)
    if not places:
        axes.text(0, 0, "no values", ha="center", va="center", color=MUTED)
        return
    points, values = np.array(list(places.values())), np.array([one.values[n] for n in places])
    if len(places) >= FEWEST_TO_INTERPOLATE:
        image = scalp_field(tuple(places.values()), values, partial(colours.to_rgba, bytes=True))
        axes.imshow(image, extent=(-1, 1, -1, 1), origin="lower", interpolation="bilinear")
        axes.scatter(points[:, 0], points[:, 1], s=1.5, color=INK, linewidths=0, zorder=4)
    else:
        for (name, at), shade in zip(places.items(), colours.to_rgba(values), strict=True):
            axes.add_patch(Circle(at, 0.15, facecolor=shade, edgecolor=MUTED, linewidth=0.4))
            axes.text(at[0], at[1] - 0.18, name, ha="center", va="top", size=5.5)
    if marked := [at for name, at in places.items() if name in one.marked]:
        x, y = np.array(marked).T
        axes.scatter(x, y, s=9, color="white", edgecolors=INK, lw=0.5, zorder=5)
