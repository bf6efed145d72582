"""Says where stored samples carry no EEG, by the same judgement that gates the training."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.artifacts import contact_measures as measures
from nfb_app.dsp.artifacts.contact import VERDICTS, ContactWatch, Verdict
from nfb_app.dsp.artifacts.contact_state import EEG, NOISE, QUICK, UNSURE
from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.eeg.stream import Array, StreamInfo

_MUSCLE_HERTZ = 48  # of 30-90 Hz, those that lie clear of the mains


@dataclass(frozen=True)
class RecordedContact:
    """The arrays are (windows, the stream's columns). Window k begins at sample k * hop, and lasts
    a second. A channel that was not judged is good throughout, and its sizes are NaN."""

    info: StreamInfo
    n_samples: int
    hop: int
    codes: NDArray[np.int8]  # places in VERDICTS, each dated back to where its fault began
    size_uv: Array  # RMS of 2-40 Hz
    hum_uv: Array  # RMS at 50 or 60 Hz
    muscle_uv: Array  # RMS of 30-90 Hz without the mains, estimated from 30-40 and 64-95 Hz
    bridges: dict[int, int]  # columns that hardly differ from another in most windows
    partners: NDArray[np.int16]  # the column to which one is bridged in each window, or -1
    latest: dict[int, Verdict]  # the faults that stand at the last sample, as a live watch has them

    def share_lost(self, column: int) -> float:
        return float(np.mean(self.codes[:, column] != EEG)) if len(self.codes) else 0.0

    def verdict(self, column: int) -> Verdict:
        """A channel's most frequent fault; "good" only if it never had one."""
        counts = np.bincount(self.codes[:, column], minlength=len(VERDICTS))[1:]
        return VERDICTS[1 + int(counts.argmax())] if counts.any() else "good"

    def reason(self, column: int) -> str:
        """Words that can follow "Fp1 is", such as "flat for 12 s"; "" if it is good throughout."""
        if (verdict := self.verdict(column)) == "good":
            return ""
        share = self.share_lost(column)
        seconds = share * self.n_samples / self.info.rate
        return WORDING[verdict].fault + ("" if share > 0.95 else f" for {seconds:.0f} s")

    def lost(self, column: int) -> NDArray[np.bool_]:
        """Marks the samples at which this channel carries no EEG."""
        return self._by_sample(self.codes[:, column] != EEG)

    def bridged(self, column: int) -> tuple[NDArray[np.bool_], int]:
        """Marks where this channel is bridged, and gives its usual partner's column."""
        partners = self.partners[:, column]
        usual = int(np.bincount(partners[partners >= 0], minlength=1).argmax())
        return self._by_sample(partners >= 0), usual

    def _by_sample(self, bad: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if not bad.any():
            return np.zeros(self.n_samples, dtype=np.bool_)
        halves = np.append(bad, bad[-1]) | np.insert(bad, 0, False)
        return np.asarray(halves[np.minimum(np.arange(self.n_samples) // self.hop, len(bad))])


def judge_recording(
    blocks: Iterable[Array],
    info: StreamInfo,
    columns: Iterable[int] | None = None,
    ignored: Iterable[int] = (),
) -> RecordedContact:
    """Judges `columns`, or every voltage channel, in raw and unfiltered (samples, channels) blocks.

    The blocks hold all channels, since neighbours are compared. Under 2 s, nothing is found.
    Single samples that are missing or stuck are for `channel_faults.stuck_samples` to find.
    """
    voltages = [column for column, channel in enumerate(info.channels) if channel.is_voltage]
    judged = voltages if columns is None else sorted(columns)
    watch, n_samples = ContactWatch(info, judged, ignored), 0
    sizes: list[Array] = []
    changes, bridges = [], []
    kept = [measures.TOTAL, measures.HUM, measures.BANDS - 1, measures.HIGH]
    for block in blocks:
        block = np.array(block, dtype=np.float64, order="C")
        n_samples += len(block)
        while len(block):
            part, block = block[: watch.wanted], block[watch.wanted :]
            if watch.process(part):
                found = {c: (v, watch.windows_back(c)) for c, v in watch.verdicts.items()}
                changes.append((watch.seen - 1, found))
            if watch.seen > len(sizes):
                sizes.append(watch.latest[:, kept])
                bridges.append(watch.bridges)
    every = np.full((len(sizes), len(info.channels), len(kept)), np.nan)
    every[:, watch.columns] = np.reshape(sizes, (len(sizes), len(watch.columns), len(kept)))
    above_mains = 3 if info.rate >= 150 else 2
    density = (10 ** (every[..., 2] / 10) + 10 ** (every[..., above_mains] / 10)) / 2
    most = (len(sizes) - QUICK) / 2
    bridged = Counter(pair for found in bridges for pair in found.items())
    partners = np.full(every.shape[:2], -1, dtype=np.int16)
    for window, pairs in enumerate(bridges):
        partners[max(0, window - QUICK) : window + 1, list(pairs)] = list(pairs.values())
    return RecordedContact(
        info,
        n_samples,
        watch.hop,
        _dated_back(changes, len(sizes), len(info.channels)),
        np.sqrt(every[..., 0]),
        np.sqrt(every[..., 1]),
        np.sqrt(density * min(_MUSCLE_HERTZ, max(0.0, info.rate / 2 - 35))),
        {column: other for (column, other), count in bridged.items() if count > most},
        partners,
        watch.verdicts,
    )


def _dated_back(
    changes: list[tuple[int, dict[int, tuple[Verdict, int]]]], windows: int, width: int
) -> NDArray[np.int8]:
    """Dates each fault back to the doubt that preceded it, and forgets the other doubts."""
    codes = np.zeros((windows, width), dtype=np.int8)
    began: dict[int, tuple[int, int]] = {}  # by column: the first window, and the code
    for window, found in changes:
        for column in {*began, *found}:
            first, was = began.pop(column, (window, EEG))
            verdict, back = found.get(column, ("good", 0))
            code = VERDICTS.index(verdict)
            if was not in (EEG, UNSURE, code):
                codes[first:window, column], first = was, window
            elif was == EEG:
                first = max(0, window - back - QUICK)
            if code != EEG:
                began[column] = first, code
    for column, (first, was) in began.items():
        # A doubt at the very end stands only if the channel never proved to be EEG.
        if was != UNSURE or first == 0:
            codes[first:, column] = NOISE if was == UNSURE else was
    return codes
