"""The studies' own kinds of figure: split violins, surfaces, a radar plot and a tree."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.stats import gaussian_kde

from nfb_app.analysis.reports.figures.charts import BLUE, GREY, INK, ORANGE, colour, legend, shorten
from nfb_app.analysis.reports.words import listed, number, p_is
from nfb_app.analysis.trees import Node
from nfb_app.eeg.stream import Array


@dataclass(frozen=True)
class Violins:
    title: str
    before: Array  # people by channels
    after: Array
    marked: Collection[str]


def violins(
    figure: Figure, rows: Sequence[Violins], channels: Sequence[str], names: tuple[str, str]
) -> None:
    grid = figure.subplots(len(rows), 1, squeeze=False, sharex=True)[:, 0]
    for axes, row in zip(grid, rows, strict=True):
        for x, channel in enumerate(channels):
            _half(axes, x, row.before[:, x], -1, ORANGE)
            _half(axes, x, row.after[:, x], 1, BLUE)
            if channel in row.marked:
                axes.text(x, 0.97, "*", transform=axes.get_xaxis_transform(), ha="center", size=10)
        axes.set(ylabel=row.title, xlim=(-0.6, len(channels) - 0.4))
        axes.grid(axis="y")
    upright = len(channels) > 20
    grid[-1].set_xticks(range(len(channels)), channels, rotation=90 * upright, size=7 - 2 * upright)
    patches = [
        Patch(color=shade, alpha=0.6, label=shorten(name))
        for name, shade in zip(names, (ORANGE, BLUE), strict=True)
    ]
    figure.legend(handles=patches, loc="outside upper right", ncols=2)


def _half(axes: Axes, x: int, values: Array, side: int, shade: str) -> None:
    values = values[np.isfinite(values)]
    if len(values) > 2 and np.ptp(values) > 1e-9:
        y = np.linspace(values.min(), values.max(), 40)
        density = gaussian_kde(values)(y)
        edge = x + side * 0.42 * density / density.max()
        axes.fill_betweenx(y, x, edge, color=shade, alpha=0.45, linewidth=0)
    if len(values):
        axes.plot(np.full(len(values), x + side * 0.07), values, ".", color=shade, markersize=2)
        axes.hlines(np.median(values), x, x + side * 0.36, color=INK, linewidth=0.9)


def surfaces(
    figure: Figure,
    rows: Mapping[str, Sequence[Array]],
    channels: Sequence[str],
    names: tuple[str, str],
) -> None:
    """Draws for each group before, after and their difference, as channels by scales."""
    grid = figure.subplots(len(rows), 3, squeeze=False, sharex=True, sharey=True)
    levels = np.array(list(rows.values()))
    changes = np.abs(np.nan_to_num(levels[:, 1] - levels[:, 0]))
    low, high, reach = np.nanmin(levels), np.nanmax(levels), max(0.1, changes.max())
    looks = [("YlGnBu", low, high)] * 2 + [("RdBu_r", -reach, reach)]
    extent = (0.5, levels.shape[-1] + 0.5, len(channels) - 0.5, -0.5)
    for row, (group, (before, after)) in zip(grid, rows.items(), strict=True):
        tables = zip((*names, "change"), (before, after, after - before), strict=True)
        for axes, (title, table), (shades, bottom, top) in zip(row, tables, looks, strict=True):
            axes.imshow(table, shades, vmin=bottom, vmax=top, aspect="auto", extent=extent)
            axes.set_title(shorten(f"{group}, {title}"))
            axes.set_yticks(range(len(channels)), channels, size=6)
    for axes in grid[-1]:
        axes.set_xlabel("Scale")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.colorbar(grid[0, 1].images[0], ax=grid[:, 1].tolist(), aspect=30)
    figure.colorbar(grid[0, 2].images[0], ax=grid[:, 2].tolist(), aspect=30)


def radar(figure: Figure, spokes: Sequence[str], rings: Mapping[str, Array]) -> None:
    axes = figure.add_subplot(projection="polar")
    angles = np.linspace(0, 2 * np.pi, len(spokes) + 1)
    for index, (name, values) in enumerate(rings.items()):
        axes.plot(angles, [*values, values[0]], "o-", color=colour(index), label=name, markersize=2)
    known = np.concatenate(list(rings.values()))
    known = known[np.isfinite(known)]
    margin = 0.3 * float(np.ptp(known)) or 0.1
    axes.set_ylim(known.min() - 2 * margin, known.max() + margin)
    axes.set_xticks(angles[:-1], spokes, size=7 - 2 * (len(spokes) > 24))
    low, high = axes.get_ylim()
    axes.set_yticks([tick for tick in MaxNLocator(3).tick_values(low, high) if low < tick < high])
    axes.tick_params(axis="y", labelsize=6)
    legend(figure)


def depth(node: Node) -> int:
    return 1 + max(map(depth, node.children), default=0)


def tree(figure: Figure, root: Node) -> None:
    axes = figure.subplots()
    leaves = [node for node in root.walk() if not node.children]
    axes.set(xlim=(-0.5, len(leaves) - 0.5), ylim=(depth(root) - 0.6, -0.4))
    axes.set_axis_off()

    def place(node: Node, level: int) -> float:
        if node.children:
            below = [place(child, level + 1) for child in node.children]
            x, text = float(np.mean(below)), f"{node.variable}\n{p_is(node.p)}"
            for child, at in zip(node.children, below, strict=True):
                axes.plot([x, at], [level, level + 1], color=GREY, linewidth=0.9, zorder=1)
                visits = (f"{visit:g}" for visit in child.visits)
                way = listed(child.groups if node.variable == "group" else visits)
                axes.text(
                    (x + at) / 2, level + 0.5, shorten(way, 22), ha="center", va="center",
                    bbox={"color": "white", "pad": 1},
                )  # fmt: skip
        else:
            x = next(index for index, leaf in enumerate(leaves) if leaf is node)
            text = f"mean {number(node.mean, True)}\nn = {node.n}"
        shade = "white" if node.children else "#e3eef7"
        box = {"boxstyle": "round,pad=0.4", "facecolor": shade, "edgecolor": GREY}
        axes.text(x, level, text, ha="center", va="center", bbox=box)
        return x

    place(root, 0)
