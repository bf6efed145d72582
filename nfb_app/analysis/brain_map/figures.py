"""The map's figures: sheets of heads, and the spectra of all sites.

A map has about a hundred heads. Matplotlib takes most of its time for each set of axes, so every
figure here draws all its heads or spectra on one.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from nfb_app.analysis.brain_map.heads import Head, head_field
from nfb_app.analysis.reports.figures.charts import BLUE, GREY, INK, MUTED, ORANGE, WIDTH
from nfb_app.eeg.sites import site_position

_ACROSS = 2.4  # a head has the radius 1, and this much room
_TURN = np.linspace(0, 2 * np.pi, 61)
_OUTLINE = (
    np.column_stack([np.cos(_TURN), np.sin(_TURN)]),
    np.array([[-0.13, 0.99], [0, 1.13], [0.13, 0.99]]),
)
_GRID = (
    ("", "Fp1", "", "Fp2", ""),
    ("F7", "F3", "Fz", "F4", "F8"),
    ("T7", "C3", "Cz", "C4", "T8"),
    ("P7", "P3", "Pz", "P4", "P8"),
    ("", "O1", "", "O2", ""),
)


@dataclass(frozen=True)
class Sheet:
    """Heads in rows. With `shared`, they have one colour scale, which is drawn once."""

    heads: Sequence[Head]
    columns: int
    shared: bool

    @property
    def pitch(self) -> float:
        """Gives the distance from one row of heads to the next."""
        lines = max(head.title.count("\n") + 1 for head in self.heads)
        return 2.35 + (0.045 * lines + 0.075 * (not self.shared)) * self.columns

    @property
    def tall(self) -> float:
        rows = math.ceil(len(self.heads) / self.columns)
        return rows * self.pitch + 0.11 * self.columns * self.shared

    @property
    def inches(self) -> float:
        return WIDTH * self.tall / (_ACROSS * self.columns)


def _canvas(figure: Figure, wide: float, tall: float) -> Axes:
    figure.set_layout_engine("none")
    figure.set_layout_engine(None)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.set(xlim=(0, wide), ylim=(-tall, 0), autoscale_on=False)
    return axes


def draw_sheet(figure: Figure, sheet: Sheet) -> None:
    axes = _canvas(figure, _ACROSS * sheet.columns, sheet.tall)
    unit = 0.075 * sheet.columns  # about a line and a half of text
    outlines: list[Any] = []
    dots: list[Any] = []
    rings: list[Any] = []
    indent = max(0, sheet.columns - len(sheet.heads)) / 2
    for index, head in enumerate(sheet.heads):
        row, column = divmod(index, sheet.columns)
        foot = -(row + 1) * sheet.pitch + unit * (not sheet.shared)
        centre = np.array([_ACROSS * (indent + column + 0.5), foot + 1.1])
        places = {site: centre + at for site, at in head.places().items()}
        outlines += [centre + line for line in _OUTLINE]
        dots += places.values()
        axes.text(centre[0], centre[1] + 1.16, head.title, ha="center", va="bottom", size=6.5)
        if head.of_pairs:
            _draw_pairs(axes, head, places)
        else:
            _draw_field(axes, head, centre)
            rings += [places[site] for site in head.marked if site in places]
        if not sheet.shared:
            _draw_scale(axes, head, centre[0], foot - 0.02, 0.55, unit)
    if sheet.shared:
        middle, top = _ACROSS * sheet.columns / 2, 1.25 * unit - sheet.tall
        _draw_scale(axes, sheet.heads[0], middle, top, 0.3 * sheet.columns, unit)
    axes.add_collection(LineCollection(outlines, colors=MUTED, linewidths=0.7, zorder=3))
    x, y = np.reshape(dots, (-1, 2)).T
    axes.scatter(x, y, s=1.5, color=INK, linewidths=0, zorder=4)
    x, y = np.reshape(rings, (-1, 2)).T
    axes.scatter(x, y, s=14, c="white", edgecolors=INK, lw=0.7, zorder=5)


def _show(axes: Axes, image: Any, extent: tuple[float, float, float, float]) -> None:
    axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="nearest")


def _draw_field(axes: Axes, head: Head, centre: Any) -> None:
    x, y = centre
    if head.values:
        _show(axes, head_field(head), (x - 1, x + 1, y - 1, y + 1))
    else:
        axes.text(x, y, "no values", ha="center", va="center", color=MUTED, size=6)


def _draw_pairs(axes: Axes, head: Head, places: Mapping[str, Any]) -> None:
    pairs = head.drawn_pairs()
    axes.add_collection(
        LineCollection(
            [[places[site] for site in pair.split("-")] for pair in pairs],
            colors=head.colours([head.values[pair] for pair in pairs]) / 255,
            linewidths=[2.6 if pair in head.marked else 1.0 for pair in pairs],
        )
    )


def _draw_scale(axes: Axes, head: Head, x: float, top: float, half: float, unit: float) -> None:
    low, high = head.scale
    bar = colormaps[head.palette](np.linspace(0, 1, 128), bytes=True)[None]
    _show(axes, bar, (x - half, x + half, top - 0.25 * unit, top))
    form = "{:+g}" if low < 0 else "{:g}"
    texts = {-1.0: form.format(low), 1.0: form.format(high), 0.0: head.unit}
    if head.unit == "z":
        texts |= {-2 / high: "-2", 2 / high: "+2", 0.0: "z = 0"}
    for place, text in texts.items():
        shown = text.replace("-", "−")
        where = x + place * half * (1 if head.unit == "z" else 1.15)
        axes.text(where, top - 0.33 * unit, shown, ha="center", va="top", size=5.5, color=MUTED)


@dataclass(frozen=True)
class SiteSpectrum:
    hertz: Sequence[float]
    power: Sequence[float]
    usual: Sequence[tuple[float, float]] = ()  # the lowest and highest, for each frequency
    earlier: Sequence[float] = ()


def spectra_grid(sites: Collection[str]) -> Sequence[Sequence[str]]:
    """Arranges standard sites as on the head, and any others from front to back."""
    if len(sites) > 7 and set(sites) <= {site for row in _GRID for site in row}:
        return _GRID
    places = {site: site_position(site) or (0, 0) for site in sites}
    order = sorted(sites, key=lambda site: (-round(places[site][1], 1), places[site][0]))
    return [order[first : first + 5] for first in range(0, len(order), 5)]


def draw_spectra(figure: Figure, spectra: Mapping[str, SiteSpectrum]) -> None:
    """Draws each site's spectrum, all on the same logarithmic axis of power."""
    grid = spectra_grid(spectra)
    axes = _canvas(figure, 5, len(grid))
    logs = np.log10(np.concatenate([np.ravel(v) for s in spectra.values() for v in _curves(s)]))
    low, high = logs.min() - 0.05, logs.max() + 0.05
    top = max(max(spectrum.hertz) for spectrum in spectra.values())
    rules, ranges, now, before = [], [], [], []
    for row, names in enumerate(grid):
        shown = [(column, site) for column, site in enumerate(names) if site in spectra]
        for column, site in shown:

            def place(hertz: Any, power: Any, column: int = column, row: int = row) -> Any:
                x = column + 0.17 + 0.8 * np.asarray(hertz) / top
                y = -row - 0.84 + 0.78 * (np.log10(power) - low) / (high - low)
                return np.column_stack([x, y])

            one = spectra[site]
            now.append(place(one.hertz, one.power))
            before += [place(one.hertz, one.earlier)] if one.earlier else []
            if one.usual:
                lower, upper = (place(one.hertz, edge) for edge in zip(*one.usual, strict=True))
                ranges.append(np.concatenate([lower, upper[::-1]]))
            axes.text(column + 0.95, -row - 0.08, site, ha="right", va="top", weight="bold")
            lowest = not any(below in spectra for r in grid[row + 1 :] for below in r[column:][:1])
            for hz in (hz for hz in (0, 4, 8, 13, 20, 30) if hz <= top):
                rules.append(place([hz, hz], [10**low, 10**high]))
                if hz and lowest:
                    x, y = rules[-1][0]
                    axes.text(x, y - 0.03, str(hz), ha="center", va="top", size=5.5)
            for power in 10.0 ** np.arange(math.ceil(low), high):
                rules.append(place([0, top], [power, power]))
                if column == shown[0][0]:
                    x, y = rules[-1][0]
                    axes.text(x - 0.015, y, f"{power:g}", ha="right", va="center", size=5.5)
    axes.add_collection(LineCollection(rules, colors=GREY, linewidths=0.3, alpha=0.6))
    axes.add_collection(PolyCollection(ranges, facecolors=GREY, alpha=0.28, linewidths=0))
    axes.add_collection(LineCollection(before, colors=ORANGE, linewidths=0.9, linestyles="--"))
    axes.add_collection(LineCollection(now, colors=BLUE, linewidths=1.1))


def _curves(spectrum: SiteSpectrum) -> list[Any]:
    return [spectrum.power, spectrum.usual, spectrum.earlier]
