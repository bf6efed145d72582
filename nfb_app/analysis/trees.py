"""Conditional inference trees and forests on group and visit (Hothorn, Hornik and Zeileis 2006).

A node tests each variable against the response by the chi-squared limit of its permutation test.
It splits on the strongest if that one's Bonferroni p is under alpha, at the cut with the largest
two-sample statistic. Visits are categories, so visits 2 and 4 can be split from visit 3.

With the participant as the unit, a visit's rows are first averaged. Group is then tested on the
participants' means, and visit by permuting each participant's own visits.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.stream import Array
from nfb_app.measures.series import as_series, check_count

Unit = Literal["participant", "segment"]
Codes = NDArray[np.intp]

SEGMENTS_CAVEAT = (
    "Segments were treated as independent, as in the original study. They are not, so differences "
    "between people pass for effects of the group and the p-values are far too small."
)
_VARIABLES = ("group", "visit")
_MOST_GROUPS = 8


@dataclass(frozen=True)
class Node:
    """One node of a tree: some groups at some visits. A leaf has no children."""

    groups: tuple[str, ...]
    visits: tuple[float, ...]
    n: int  # participants or segments
    mean: float
    variable: str = ""  # that the children differ in
    p: float = math.nan  # of the strongest variable, after Bonferroni's correction
    children: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def predict(self, group: str, visit: float) -> float:
        """A level that a split never saw stays at that node's mean."""
        for child in self.children:
            if group in child.groups if self.variable == "group" else visit in child.visits:
                return child.predict(group, visit)
        return self.mean


@dataclass(frozen=True)
class Forest:
    tree: Node  # one tree of all the data: the partition to draw, and the p-values to quote
    predictions: dict[tuple[str, float], float]  # (group, visit) -> the trees' mean
    split_share: dict[str, float]  # variable -> share of the trees that split on it
    n_trees: int
    bag: float
    caveat: str


@dataclass(frozen=True)
class _Cells:
    """Sums over the rows of each participant's visit, which are all that the tests need."""

    participant: Codes
    group: Codes
    visit: Array
    count: Array
    total: Array
    squares: Array

    def where(self, keep: NDArray[np.bool_]) -> "_Cells":
        return _Cells(*(column[keep] for column in vars(self).values()))


class _Grower:
    def __init__(
        self,
        values: ArrayLike,
        groups: Sequence[str],
        visits: ArrayLike,
        participants: Sequence[str],
        unit: Unit,
        alpha: float,
    ) -> None:
        y, when = as_series(values), as_series(visits)
        if not len(y) == len(groups) == len(when) == len(participants):
            raise InputError("Each value needs one group, one visit and one participant.")
        if unit not in ("participant", "segment"):
            raise InputError(f"unit must be 'participant' or 'segment', not {unit!r}.")
        keep = np.isfinite(y) & np.isfinite(when)
        if not keep.any():
            raise InputError("There are no values to grow a tree from.")
        self.alpha, self.by_person = alpha, unit == "participant"
        self.names, group = np.unique(np.asarray(groups, str)[keep], return_inverse=True)
        self.people, person = np.unique(np.asarray(participants, str)[keep], return_inverse=True)
        if len(self.names) > _MOST_GROUPS:
            raise InputError(f"A tree takes up to {_MOST_GROUPS} groups, not {len(self.names)}.")
        keys = np.column_stack([person, group, when[keep]])
        self.keys, cell = np.unique(keys, axis=0, return_inverse=True)
        if self.by_person and len(np.unique(self.keys[:, :2], axis=0)) > len(self.people):
            raise InputError("A participant is in two groups. Use a paired test for a crossover.")
        self.centre = float(np.median(y[keep]))  # so that sums of squares lose no digits
        self.cell, self.y = cell.ravel(), y[keep] - self.centre
        self.cells = self._sum(slice(None))

    def _sum(self, rows: slice | Codes) -> _Cells:
        cell, y, size = self.cell[rows], self.y[rows], len(self.keys)
        count, total, squares = (_sums(cell, w, size) for w in (np.ones(len(y)), y, y * y))
        if self.by_person:
            total, count = total / count, np.ones(size)
        person, group = self.keys[:, :2].astype(np.intp).T
        return _Cells(person, group, self.keys[:, 2], count, total, squares).where(count > 0)

    def bag(self, share: float, random: np.random.Generator) -> _Cells:
        size = len(self.people) if self.by_person else len(self.y)
        drawn = random.choice(size, max(1, round(share * size)), replace=False, shuffle=False)
        if self.by_person:
            return self.cells.where(np.isin(self.cells.participant, drawn))
        return self._sum(drawn)

    def grow(self, cells: _Cells, random: np.random.Generator | None = None) -> Node:
        """Grows a tree. With `random`, a node tries variables in random order until one splits."""
        levels: dict[str, NDArray[Any]]
        levels = {"group": np.unique(cells.group), "visit": np.unique(cells.visit)}
        _, count, total, _ = self._units(cells)
        node = Node(
            tuple(self.names[levels["group"]].tolist()),
            tuple(levels["visit"].tolist()),
            int(count.sum()),
            self.centre + float(total.sum() / count.sum()),
        )
        tried = [name for name in _VARIABLES if len(levels[name]) > 1]
        if not tried:
            return node
        # The statistic settles a tie between p-values that have both underflowed to 0.
        tests = sorted((*self._test(cells, name), name) for name in tried)
        node = replace(node, p=min(1.0, tests[0][0] * len(tried)))
        able = [name for p, _, name in tests if p * len(tried) < self.alpha]
        if not able:
            return node
        variable = able[0 if random is None else random.integers(len(able))]
        left = self._best_cut(cells, variable, levels[variable])
        children = self.grow(cells.where(left), random), self.grow(cells.where(~left), random)
        return replace(node, variable=variable, children=children)

    def _units(self, cells: _Cells) -> tuple[Codes, Array, Array, Array]:
        """A cell of each independent unit, with the unit's count, sum and sum of squares."""
        if not self.by_person:
            return np.arange(len(cells.count)), cells.count, cells.total, cells.squares
        _, first, person = np.unique(cells.participant, return_index=True, return_inverse=True)
        means = np.bincount(person, cells.total) / np.bincount(person)
        return first, np.ones(len(means)), means, means**2

    def _test(self, cells: _Cells, variable: str) -> tuple[float, float]:
        if variable == "group":
            statistic, df = self._between(cells, cells.group), len(np.unique(cells.group)) - 1
        else:
            statistic, df = self._among(cells, np.unique(cells.visit, return_inverse=True)[1])
        return float(special.chdtrc(max(df, 1), statistic)), -statistic

    def _between(self, cells: _Cells, labels: Codes) -> float:
        first, count, total, squares = self._units(cells)
        sizes, sums = np.bincount(labels[first], count), np.bincount(labels[first], total)
        explained = (sums[sizes > 0] ** 2 / sizes[sizes > 0]).sum() - total.sum() ** 2 / count.sum()
        return _chi_squared(explained, count, total, squares)

    def _among(self, cells: _Cells, labels: Codes) -> tuple[float, int]:
        """The statistic and its degrees of freedom for differences among sets of visits."""
        size = int(labels.max()) + 1
        if not self.by_person:
            return self._between(cells, labels), size - 1
        person, y = cells.participant, _centred(cells)
        if np.abs(y).max() <= 1e-12 * np.abs(cells.total).max():
            return 0.0, 0
        counts = np.zeros((person.max() + 1, size))
        np.add.at(counts, (person, labels), 1)
        visits = counts.sum(axis=1)
        variance = np.bincount(person, y * y) / np.maximum(visits - 1, 1)
        # The covariance of the labels' sums when each participant's visits are shuffled.
        shared = (counts.T * variance / np.maximum(visits, 1)) @ counts
        spreads, axes = np.linalg.eigh(np.diag(variance @ counts) - shared)
        free = spreads > 1e-9 * (variance @ visits)
        sums = np.bincount(labels, y) @ axes[:, free]
        return float((sums**2 / spreads[free]).sum()), int(free.sum())

    def _best_cut(self, cells: _Cells, variable: str, levels: NDArray[Any]) -> NDArray[np.bool_]:
        cuts: list[NDArray[np.bool_]]
        if variable == "visit":
            # Only cuts along the order of the visits' means are tried: 20 visits have 500,000.
            codes = np.searchsorted(levels, cells.visit)
            total = _centred(cells) if self.by_person else cells.total
            order = np.argsort(np.bincount(codes, total) / np.bincount(codes, cells.count))
            cuts = [np.isin(codes, order[:size]) for size in range(1, len(levels))]
            best = max(cuts, key=lambda left: self._among(cells, left.astype(np.intp))[0])
            return best if best[codes.argmin()] else ~best
        others = (c for size in range(len(levels) - 1) for c in combinations(levels[1:], size))
        cuts = [np.isin(cells.group, [levels[0], *chosen]) for chosen in others]
        return max(cuts, key=lambda left: self._between(cells, left.astype(np.intp)))


def _centred(cells: _Cells) -> Array:
    """Each visit's value less the mean of that participant's visits."""
    person = cells.participant
    means = np.bincount(person, cells.total) / np.maximum(np.bincount(person), 1)
    return np.asarray(cells.total - means[person])


def _sums(codes: Codes, values: Array, size: int) -> Array:
    return np.asarray(np.bincount(codes, values, size), dtype=np.float64)


def _chi_squared(explained: float, count: Array, total: Array, squares: Array) -> float:
    """Strasser and Weber's quadratic statistic, which is (n - 1) R²."""
    spread = squares.sum() - total.sum() ** 2 / count.sum()
    if spread <= 1e-12 * squares.sum():
        return 0.0
    return max(0.0, float((count.sum() - 1) * explained / spread))


def inference_tree(
    values: ArrayLike,
    groups: Sequence[str],
    visits: ArrayLike,
    participants: Sequence[str],
    *,
    unit: Unit = "participant",
    alpha: float = 0.05,
) -> Node:
    """The four have one entry for each row: a segment, a trial or a visit. NaN rows are left out.
    With unit "segment" rows count as independent: show SEGMENTS_CAVEAT."""
    grower = _Grower(values, groups, visits, participants, unit, alpha)
    return grower.grow(grower.cells)


def inference_forest(
    values: ArrayLike,
    groups: Sequence[str],
    visits: ArrayLike,
    participants: Sequence[str],
    *,
    unit: Unit = "participant",
    alpha: float = 0.05,
    n_trees: int = 2500,
    bag: float | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Forest:
    """Trees of random bags, drawn without replacement. Each node draws one variable at a time
    until one splits it, so a failed draw does not hide the other variable's effect.

    A bag is the study's 23.3% of the segments, or 63.2% of the participants: a quarter of a small
    study is too few people for any split.
    """
    grower = _Grower(values, groups, visits, participants, unit, alpha)
    bag = (0.632 if grower.by_person else 0.233) if bag is None else bag
    if not 0 < bag <= 1:
        raise InputError(f"bag must be a share above 0 and up to 1, not {bag!r}.")
    whole, random, trees = grower.grow(grower.cells), np.random.default_rng(seed), []
    for done in range(check_count("n_trees", n_trees)):
        if done % 25 == 0:
            progress(done / n_trees)
        trees.append(grower.grow(grower.bag(bag, random), random))
    seen = sorted({(str(grower.names[int(g)]), float(v)) for _, g, v in grower.keys})
    used = [{node.variable for node in tree.walk()} for tree in trees]
    return Forest(
        whole,
        {cell: sum(tree.predict(*cell) for tree in trees) / n_trees for cell in seen},
        {name: sum(name in one for one in used) / n_trees for name in _VARIABLES},
        n_trees,
        bag,
        "" if grower.by_person else SEGMENTS_CAVEAT,
    )
