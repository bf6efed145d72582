"""What one pass over a recording tells of each channel."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array


@dataclass(frozen=True)
class ChannelStatistics:
    """Each array has a value for every channel, from its finite samples."""

    low: Array  # 0 where there are none, as are `high` and `first`
    high: Array
    first: Array
    sd: Array  # of the population; NaN where there are none
    whole: list[bool]  # no voltage, and whole numbers only
    missing: list[tuple[int, int, int]]  # (start, stop, column) of each run of the other samples


def with_progress(recording: Recording, progress: Progress) -> Iterator[Array]:
    done = 0
    for block in recording.blocks():
        progress(done / recording.n_samples)
        yield block
        done += len(block)
    progress(1.0)


def survey(recording: Recording, progress: Progress = no_progress) -> ChannelStatistics:
    width = len(recording.channels)
    low, high, first = np.full((3, width), np.nan)
    count, total, squares = np.zeros((3, width))
    whole = np.array([not channel.is_voltage for channel in recording.channels])
    edges: list[list[int]] = [[] for _ in range(width)]
    before, done = np.ones((1, width), dtype=bool), 0
    for block in with_progress(recording, progress):
        known = np.isfinite(block)
        holes = not known.all()
        block = np.where(known, block, np.nan) if holes else block
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        if np.isnan(first).any():
            first = np.where(np.isnan(first), block[known.argmax(axis=0), np.arange(width)], first)
        # Measured from the first value, so that a large offset does not swamp the variance.
        shifted = np.where(known, block - first, 0.0) if holes else block - first
        count += known.sum(axis=0) if holes else len(block)
        total += shifted.sum(axis=0)
        squares = squares + np.einsum("ij,ij->j", shifted, shifted)
        whole[whole] = ~(block[:, whole] % 1 > 0).any(axis=0)
        if holes or not before.all():
            for row, column in np.argwhere(known != np.vstack([before, known[:-1]])).tolist():
                edges[column].append(done + row)
        before, done = known[-1:], done + len(block)
    count[count == 0] = np.nan
    sd = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0.0))
    missing = [
        (start, stop, column)
        for column, own in enumerate(edges)
        for start, stop in zip(own[::2], [*own[1::2], done], strict=False)
    ]
    low, high, first = np.nan_to_num([low, high, first])
    return ChannelStatistics(low, high, first, sd, whole.tolist(), missing)
