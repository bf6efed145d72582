"""The one judgement of whether a channel carries EEG, sample by sample as the signal arrives.

The engine's gate runs it live. The signal check, the cleaning, maps, norms and reports run it over
stored samples, through `recorded_contact`.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.artifacts import contact_measures as measures
from nfb_app.dsp.artifacts import contact_state as state
from nfb_app.dsp.artifacts.channel_faults import RAIL_SHARE
from nfb_app.dsp.artifacts.contact_comparisons import compare_each
from nfb_app.dsp.artifacts.contact_measures import BANDS, Indices
from nfb_app.dsp.artifacts.contact_rules import judge_each
from nfb_app.dsp.artifacts.contact_state import BACK, BRIDGE, EEG, KEPT, LONG, STEADY, VERDICT
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.sites import EARS, site_position
from nfb_app.eeg.stream import Array, StreamInfo

# In the order of their codes in contact_state. "unsure" may yet prove to be a tense muscle's EEG.
Verdict = Literal[
    "good", "unsure", "missing", "railed", "flat", "loose", "tone", "huge", "noise", "faint",
    "outsized", "unrelated", "changed",
]  # fmt: skip
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

LOWEST_RATE = 80.0  # below this, a channel is only checked for being stuck
_ENOUGH_RATE = 240.0  # faster samples are averaged down toward this, which saves time
_NEIGHBOURS, _NEIGHBOUR_DISTANCE = 4, 0.62  # a 10-20 site reaches its diagonal neighbours


class ContactWatch:
    """Judges `columns` every half second. It reads their neighbours on the scalp too.

    `verdicts` and `bridges` hold the result, by the stream's columns. Chunking cannot matter.
    """

    def __init__(self, info: StreamInfo, columns: Iterable[int], ignored: Iterable[int] = ()):
        wanted, left_out = set(columns), set(ignored)
        places = _places(info.channels, left_out)
        around = {other for column in wanted for other in _neighbours(column, places, places)}
        self.columns = np.array(sorted(wanted | around), dtype=np.intp)
        self._wanted = np.isin(self.columns, list(wanted))
        channels = [info.channels[column] for column in self.columns]
        self._rails = [RAIL_SHARE * (channel.limit_uv or np.inf) for channel in channels]
        fast_enough = info.rate >= LOWEST_RATE
        self._eeg = np.array([c.type == "eeg" and fast_enough for c in channels], dtype=np.bool_)
        # On the forehead, the eyes coming to rest or to life move every band somewhat.
        self._at_eyes = np.array([c.name.startswith(("Fp", "AF")) for c in channels], np.bool_)
        self._wary = self._at_eyes
        self._partners, self._near = self._find_partners(places)
        self._factor = factor = max(1, int(info.rate // _ENOUGH_RATE))
        rate = max(4.0, info.rate / factor)
        count, size = len(channels), round(rate)
        self._size, self.hop = size * factor, size // 2 * factor  # in the stream's samples
        self._bins, self._window = measures.band_bins(rate), measures.taper(size)
        self._widths = np.diff(self._bins[:BANDS]).ravel().astype(np.float64)
        self._second, self._tapered = np.zeros((count, size)), np.zeros((count, size))
        self._tally, self._filled, self.seen = np.zeros((count, measures.TALLIES)), 0, 0
        self._past = np.zeros((count, KEPT, measures.MEASURES))
        self._pairs = np.zeros((*self._partners.shape, LONG, measures.PAIR_MEASURES))
        self._facts = np.zeros((count, state.FACTS), dtype=np.intp)
        self._levels = np.zeros((count, state.LEVELS, BANDS + 1))
        self._facts[:, BRIDGE] = -1
        self._published = self._facts[:, [VERDICT, BRIDGE]].copy()
        self._baseline = self._levels[:, state.BASELINE, :BANDS]
        self._baseline[:] = np.nan
        self._gathered: list[Array] | None = None  # the baseline's windows
        self._calm_from = 0  # the first window that no artifact has touched
        self.verdicts: dict[int, Verdict] = {}  # of the columns that carry no EEG
        self.bridges: dict[int, int] = {}  # of the columns that hardly differ from another
        # On no samples and no channels, so that the kernels compile now and not during training.
        measures.append(self._second[:0], self.columns, factor, 0, self._second, self._tally)
        self._measure_and_judge(0)

    @property
    def wanted(self) -> int:
        """How many more samples lead to the next judgement."""
        return self._size - self._filled

    @property
    def latest(self) -> Array:
        """Gives the last second's (columns, measures); see contact_measures."""
        return self._past[:, 0]

    def windows_back(self, column: int) -> int:
        """How many windows had shown this column's fault when it was named."""
        return int(self._facts[np.searchsorted(self.columns, column), BACK])

    def process(self, block: Array, disturbed: bool = False) -> bool:
        """Takes raw, C-ordered samples of every channel. True if a verdict or a bridge changed.

        Samples that are `disturbed` by an artifact say nothing of a baseline's size.
        """
        changed, start = False, 0
        self._calm_from = self.seen + 3 if disturbed else self._calm_from
        while start < len(block):
            count = min(len(block) - start, self._size - self._filled)
            part = block if count == len(block) else block[start : start + count]
            measures.append(
                part, self.columns, self._factor, self._filled, self._second, self._tally
            )
            start, self._filled = start + count, self._filled + count
            if self._filled == self._size:
                changed |= self._judge()
        return changed

    def begin_baseline(self) -> None:
        """Forgets the last baseline, so that a channel whose size has changed counts again."""
        self._baseline[:] = np.nan
        self._gathered = []
        self._facts[self._facts[:, VERDICT] == state.CHANGED, VERDICT] = EEG
        self._publish()

    def end_baseline(self, columns: Sequence[int]) -> None:
        """Starts comparing these columns with the baseline that has just ended."""
        # Among many electrodes, one or another takes a small step by chance.
        self._wary = self._at_eyes | (len(columns) > _NEIGHBOURS)
        gathered, self._gathered = np.array(self._gathered or []), None
        for place in np.flatnonzero(np.isin(self.columns, columns) & self._eeg):
            own = gathered[:, place] if len(gathered) else np.empty((0, BANDS))
            if len(own := own[~np.isnan(own[:, 0])]) >= STEADY:
                self._baseline[place] = np.median(own, axis=0)

    def _judge(self) -> bool:
        self.seen += 1
        self._filled -= self.hop
        changed = self._measure_and_judge(len(self.columns))
        if self._gathered is not None and self.seen >= self._calm_from:
            good = self._facts[:, VERDICT, None] == EEG
            self._gathered.append(np.where(good, self._past[:, 0, :BANDS], np.nan))
        if changed:
            self._publish()
        return changed

    def _measure_and_judge(self, count: int) -> bool:
        past, pairs, bins = self._past[:count], self._pairs, self._bins
        measures.begin_window(self._second, self._window, self._tapered, self._tally, past, pairs)
        measures.measure_spectra(np.fft.rfft(self._tapered), bins, self._partners, past, pairs)
        facts, levels, partners, near = self._facts, self._levels, self._partners, self._near
        seen, eeg = self.seen, self._eeg
        judge_each(past, pairs, seen, self._widths, eeg, partners, near, facts, levels)
        return compare_each(
            past, pairs, seen, eeg, self._wary, partners, near, facts, levels, self._published
        )

    def _publish(self) -> None:
        self._published[:] = self._facts[:, [VERDICT, BRIDGE]]
        columns, (codes, bridged) = self.columns.tolist(), self._published.T.tolist()
        places = np.flatnonzero(self._wanted).tolist()
        self.verdicts = {columns[p]: VERDICTS[codes[p]] for p in places if codes[p]}
        for p in places:
            if codes[p] == state.FLAT and self.latest[p, measures.LEVEL] >= self._rails[p]:
                self.verdicts[columns[p]] = "railed"
        self.bridges = {columns[p]: columns[bridged[p]] for p in places if bridged[p] >= 0}

    def _find_partners(
        self, places: dict[int, tuple[float, float]]
    ) -> tuple[Indices, NDArray[np.bool_]]:
        """Each channel's neighbours, and which partners those are. Of a few electrodes, any two
        may be bridged, so the others are partners too."""
        columns = self.columns.tolist()
        read = {column: place for column, place in places.items() if column in columns}
        few = self.columns[self._eeg & self._wanted].tolist()
        few = few if len(few) <= _NEIGHBOURS else []
        partners = np.full((len(columns), 2 * _NEIGHBOURS if few else _NEIGHBOURS), -1, np.intp)
        near = np.zeros(partners.shape, dtype=np.bool_)
        for row in np.flatnonzero(self._eeg):
            found = _neighbours(columns[row], places, read)
            near[row, : len(found)] = True
            found += [c for c in few if columns[row] in few and c not in (columns[row], *found)]
            partners[row, : len(found)] = [columns.index(column) for column in found]
        return partners, near


def _places(channels: Sequence[Channel], ignored: set[int]) -> dict[int, tuple[float, float]]:
    """Gives the place of each scalp electrode. An ear is rightly unlike its neighbours."""
    return {
        column: place
        for column, channel in enumerate(channels)
        if channel.site and channel.site not in EARS and channel.site != channel.reference
        if column not in ignored and not channel.bad and (place := site_position(channel.site))
    }


def _neighbours(
    column: int, places: dict[int, tuple[float, float]], among: dict[int, tuple[float, float]]
) -> list[int]:
    if column not in places:
        return []
    x, y = places[column]
    # Rounded, so that equally distant sites are taken in the same order on every computer.
    away = sorted((round((x - a) ** 2 + (y - b) ** 2, 6), c) for c, (a, b) in among.items())
    return [c for far, c in away if 0 < far <= _NEIGHBOUR_DISTANCE**2][:_NEIGHBOURS]
