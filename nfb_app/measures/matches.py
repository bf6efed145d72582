"""Counts the templates that lie within a tolerance of each other, exactly.

The samples are sorted once. The values within the tolerance of any one of them are then an
interval of ranks, so the templates that match in their first value are neighbours, and their other
values are compared as 16-bit integers, many to an instruction.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.jit import long_kernel
from nfb_app.eeg.stream import Array

Counts = NDArray[np.int64]
Ranks = NDArray[Any]  # uint16, or uint32 where the ranks need it

_RUN = 1 << 15  # templates compared at a time: their count fits 16 bits
_LANES = 64  # runs are padded to a multiple of this, so that none ends in a slow scalar loop


def count_pairs(x: Array, m: int, tolerance: float) -> tuple[int, int]:
    """Pairs among the first N - m templates that match for m values, and for m + 1."""
    if m == 2 and len(x) < 0xFFFF:
        order = np.argsort(x)
        return _sweep_pairs(order, *_rank(x[order], order, tolerance))
    shorter, longer = _count(x, m, tolerance, len(x) - m, False)
    return int(shorter.sum()), int(longer.sum())


def count_neighbours(x: Array, m: int, tolerance: float) -> tuple[Counts, Counts]:
    """The matches of each template of m values, and of m + 1. Each matches itself."""
    shorter, longer = _count(x, m, tolerance, len(x) - m + 1, True)
    return shorter, longer[:-1]


def _count(x: Array, m: int, tolerance: float, n: int, both_ways: bool) -> tuple[Counts, Counts]:
    order = np.argsort(x)
    rank, first, low, high = _rank(x[order], order, tolerance)
    table = np.zeros((m, n + _LANES), np.uint16 if len(low) < 0xFFFF else np.uint32)
    return _sweep(order, rank, first, low, high, table, both_ways)


@long_kernel
def _rank(ordered: Array, order: Counts, tolerance: float) -> tuple[Counts, Counts, Counts, Counts]:
    """Each sample's rank among the distinct values; where each rank begins in `order`; and the
    lowest and highest rank within its tolerance."""
    n = len(order)
    rank, first = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    values = np.empty(n)
    levels = 0
    for i in range(n):
        first[levels], values[levels] = i, ordered[i]
        levels += i == 0 or ordered[i] != ordered[i - 1]
        rank[order[i]] = levels - 1
    first[levels] = n
    rank[n] = levels  # the value after the last matches none
    low, high = np.empty(levels, np.int64), np.empty(levels, np.int64)
    high[:] = levels - 1
    level = below = 0
    # One pass with no branch to mispredict: the last value written to each place is the right one.
    while level < levels:
        # The definition's own subtraction: value + tolerance would round differently.
        far = values[level] - values[below] > tolerance
        low[level], high[below] = below, level - far
        level, below = level + (not far), below + far
    return rank, first, low, high


@long_kernel
def _sweep(
    order: Counts,
    rank: Counts,
    first: Counts,
    low: Counts,
    high: Counts,
    table: Ranks,
    both_ways: bool,
) -> tuple[Counts, Counts]:
    m, n = table.shape[0], table.shape[1] - _LANES
    narrow = table.dtype.type
    starts = np.empty(n, np.int64)  # of the templates, in the order of their first values
    before = np.zeros(len(order) + 1, np.int64)  # templates before each place in `order`
    for place, start in enumerate(order):
        before[place + 1] = before[place] + (start < n)
        if start < n:
            starts[before[place]] = start
            for k in range(m):
                table[k, before[place]] = rank[start + k + 1]
    shorter, longer = np.zeros(n, np.int64), np.zeros(n, np.int64)
    misses = np.zeros(min(n, _RUN) + _LANES, table.dtype)
    places = np.arange(len(misses)).astype(table.dtype)
    lows, widths = np.empty(m, table.dtype), np.empty(m, table.dtype)
    for i in range(n):
        start = starts[i]
        for k in range(m):
            level = min(table[k, i], len(low) - 1)
            lows[k], widths[k] = low[level], high[level] - low[level]
        begin = before[first[low[rank[start]]]] if both_ways else i + 1
        end = before[first[high[rank[start]] + 1]]
        for left in range(begin, end, _RUN):
            size = min(_RUN, end - left)
            padded = -(-size // _LANES) * _LANES
            # One row stands for all values between the first and the last: with m = 2, itself.
            middle, lowest, width = table[0, left:], lows[0], widths[0]
            if m != 2:
                middle, lowest, width = misses, narrow(0), narrow(0)
                for k in range(m - 1):
                    row, floor, reach = table[k, left:], lows[k], widths[k]
                    for j in range(padded):
                        misses[j] = (misses[j] if k else 0) | (narrow(row[j] - floor) > reach)
            last, floor, reach = table[m - 1, left:], lows[m - 1], widths[m - 1]
            short = long = narrow(0)
            for j in range(padded):
                near = (narrow(middle[j] - lowest) <= width) & (places[j] < narrow(size))
                short = narrow(short + near)
                long = narrow(long + (near & (narrow(last[j] - floor) <= reach)))
            shorter[start] += short
            longer[start] += long
    return shorter, longer


@long_kernel
def _sweep_pairs(
    order: Counts, rank: Counts, first: Counts, low: Counts, high: Counts
) -> tuple[int, int]:
    """The totals of `_sweep` for the usual case: m = 2, and ranks that fit 16 bits. It keeps no
    count for each template, and makes no view of an array in its loop."""
    n, narrow = len(order) - 2, np.uint16
    second, third = np.zeros(n + _LANES, narrow), np.zeros(n + _LANES, narrow)
    before, reach = np.zeros(len(order) + 1, np.int64), np.empty(n, np.int64)
    count = 0
    for place, start in enumerate(order):
        if start < n:
            second[count], third[count] = rank[start + 1], rank[start + 2]
            reach[count] = first[high[rank[start]] + 1]
            count += 1
        before[place + 1] = count
    lows, widths = low.astype(narrow), (high - low).astype(narrow)
    places = np.arange(n + _LANES).astype(narrow)
    shorter = longer = 0
    for i in range(n):
        low2, width2 = lows[second[i]], widths[second[i]]
        low3, width3 = lows[third[i]], widths[third[i]]
        size = before[reach[i]] - i - 1
        offset = np.uint64(i + 1)  # unsigned, so that numba need not check for a negative index
        short = long = narrow(0)
        for j in range(np.uint64(-(-size // _LANES) * _LANES)):
            near = (narrow(second[offset + j] - low2) <= width2) & (places[j] < narrow(size))
            short = narrow(short + near)
            long = narrow(long + (near & (narrow(third[offset + j] - low3) <= width3)))
        shorter += int(short)
        longer += int(long)
    return shorter, longer
