"""Did one person's resting EEG change by more than separate recordings do?"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from nfb_app.analysis.cleaning import Cleaned
from nfb_app.analysis.presets import Preset
from nfb_app.analysis.recording import measuring_rate
from nfb_app.analysis.stats import Estimate
from nfb_app.eeg.stream import Array
from nfb_app.measures import approximate_entropy, burg, spectra

PARTS = 6
FEWEST_DAYS = 6  # recordings before the last one, to tell how much the days differ
# Separate recordings of one person differ by more than their parts foretell. These are the SDs of
# that further difference: of a share in log odds, and of approximate entropy (docs/figures.md).
_SHARE_SD, _APEN_SD = 0.22, 0.08
_APEN = "approximate_entropy"


@dataclass(frozen=True)
class Level:
    """A measure's mean over the channels in one recording, and its value in each part of it."""

    value: float
    parts: Array


def part_values(cleaned: Cleaned, preset: Preset, channels: Sequence[str]) -> dict[str, Array]:
    """Each band's share in %, and approximate entropy, in equal parts of a recording: the mean
    over the channels of the distance from each channel's own mean. NaN for an empty part."""
    edges = np.linspace(0, len(cleaned.data), PARTS + 1).astype(int)
    rate, names = measuring_rate(cleaned.rate, preset), [*spectra.BANDS, _APEN]
    table = np.full((len(names), len(channels), PARTS), np.nan)
    for row, channel in enumerate(channels):
        x = cleaned.column(channel)
        whole = cleaned.pieces(x)
        for column, (start, stop) in enumerate(pairwise(edges)):
            cut = (x[max(piece.start, start) : min(piece.stop, stop)] for piece in whole)
            pieces = [burg.resample(p, cleaned.rate, rate) for p in cut if len(p) >= cleaned.rate]
            if pieces:
                shares = [100 * share for share in spectra.welch(pieces, rate).shares().values()]
                series = np.concatenate(pieces)[: round(30 * rate) * (_APEN in preset.entropies)]
                table[:, row, column] = (
                    *shares,
                    approximate_entropy(series, preset.m, preset.r or 0.2),
                )
    centred = table - _mean(table, axis=2)[:, :, None]
    return dict(zip(names, _mean(centred, axis=1), strict=True))


def own_changes(
    before: Mapping[str, Level], after: Mapping[str, Level], days: Mapping[str, Sequence[float]]
) -> dict[str, Estimate]:
    """Gives each change, after minus before, with intervals that hold together at 95%.

    The error is that within the two recordings, plus that which is usual between separate ones.
    `days` gives each measure in the recordings before the last; with enough of them, the person's
    own variation counts if it is the larger.
    """
    share, changes = 1 - 0.025 / len(before), {}
    for name, old in before.items():
        change, reach = after[name].value - old.value, math.nan
        sides = [parts[np.isfinite(parts)] for parts in (old.parts, after[name].parts)]
        if min(map(len, sides)) > 2:
            variance = sum(side.var(ddof=1) / len(side) for side in sides)
            df = sum(map(len, sides)) - 2
            level = old.value + change / 2
            between = _APEN_SD if name == _APEN else _SHARE_SD * level * (1 - level / 100)
            reach = math.hypot(
                special.stdtrit(df, share) * math.sqrt(variance), special.ndtri(share) * between
            )
        steps = np.diff([value for value in days.get(name, ()) if math.isfinite(value)])
        if len(steps) >= FEWEST_DAYS - 1:
            daily = float(special.stdtrit(len(steps), share)) * math.sqrt((steps**2).mean())
            reach = float(np.fmax(reach, daily))
        changes[name] = Estimate("Change", change, change - reach, change + reach)
    return changes


def _mean(table: Array, axis: int) -> Array:
    count = np.isfinite(table).sum(axis=axis)
    return np.asarray(np.nansum(table, axis=axis) / np.where(count, count, np.nan))
