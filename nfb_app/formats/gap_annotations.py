"""Gaps, missing samples and padding, as annotations in formats that have no other place for them.

The texts follow MNE's conventions: it leaves out whatever BAD_ marks.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.stream import Array

PADDING = "BAD_ACQ_SKIP"
MISSING = "BAD_missing"
ABSENT = "missing"  # of a channel whose absence spoils no EEG
ON_CHANNEL = "@@"  # before the label of the one channel that an annotation is about
_GAP = re.compile(r"(?:Comment/)?BAD_gap ([0-9]{1,12}(?:\.[0-9]+)?) s(?:: (.*))?")


def gap_annotation(gap: Gap, rate: float) -> Annotation:
    seconds = f"{gap.duration:.6f}".rstrip("0").rstrip(".")
    reason = f": {gap.reason}" if gap.reason else ""
    return Annotation(gap.sample / rate, 0.0, f"BAD_gap {seconds} s{reason}")


def missing_annotations(
    recording: Recording, runs: Sequence[tuple[int, int, int]], labels: Sequence[str]
) -> list[Annotation]:
    """Turns (start, stop, column) runs of missing samples into annotations."""
    spans: dict[tuple[int, int], list[int]] = defaultdict(list)
    for start, stop, column in runs:
        spans[start, stop].append(column)
    notes = []
    for (start, stop), columns in spans.items():
        passing = stop - start < recording.n_samples
        names = [
            MISSING if passing and recording.channels[i].is_voltage else ABSENT for i in columns
        ]
        texts = [name + ON_CHANNEL + labels[i] for name, i in zip(names, columns, strict=True)]
        notes += [
            Annotation(start / recording.rate, (stop - start) / recording.rate, text)
            for text in ([MISSING] if len(columns) == len(labels) else texts)
        ]
    return notes


def apply_marks(recording: Recording) -> Recording:
    """Turns the marks back: gaps into gaps, stand-in values into NaN; final padding is dropped."""
    rate, length = recording.rate, recording.n_samples
    labels = {channel.label: column for column, channel in enumerate(recording.channels)}
    kept, gaps, blanks = [], list(recording.gaps), []
    for note in recording.annotations:
        start, stop = (
            min(max(round(t * rate), 0), recording.n_samples)
            for t in (note.onset, note.onset + note.duration)
        )
        name, _, label = note.text.partition(ON_CHANNEL)
        if gap := _GAP.fullmatch(note.text):
            gaps.append(Gap(start, float(gap[1]), gap[2] or ""))
        elif name == PADDING and start > 0 and stop == recording.n_samples:
            length = min(length, start)
        elif name in (PADDING, MISSING) or (name == ABSENT and label in labels):
            blanks.append((start, stop, labels.get(label, -1)))
        else:
            kept.append(note)
    spans = np.array(blanks, dtype=np.int64).reshape(-1, 3)

    def fetch(start: int, stop: int) -> Array:
        block = recording.fetch(start, stop)
        for first, last, column in spans[(spans[:, 0] < stop) & (spans[:, 1] > start)]:
            rows = slice(max(first - start, 0), last - start)
            block[rows, slice(None) if column < 0 else column] = np.nan
        return block

    return replace(
        recording, n_samples=length, fetch=fetch, annotations=tuple(kept), gaps=tuple(gaps)
    )
