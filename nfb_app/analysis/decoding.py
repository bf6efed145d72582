"""Scores the live imagery decoder on cued recordings, each tested once and trained on the rest."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nfb_app.dsp.decoder.chance import Accuracy
from nfb_app.dsp.decoder.left_right import (
    MAX_CHANNELS,
    MIN_TRIALS,
    REACTION,
    Kind,
    LeftRightDecoder,
)
from nfb_app.dsp.decoder.model import hand_area, site_of
from nfb_app.eeg.channels import find_channel
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.recording import Recording

WINDOW = (REACTION, 4.0)  # seconds after the cue
STUDY_SITES = ("F3", "F4", "T7", "C3", "Cz", "C4", "T8", "Pz")
_FURTHER_SITES = ("FC3", "FC4", "CP3", "CP4")
_PARTS = 5  # of a single file


@dataclass(frozen=True)
class Run:
    """A stretch of a recording, and its cues as (sample, side) with -1 for left."""

    name: str
    recording: Recording
    cues: tuple[tuple[int, int], ...]
    start: int
    stop: int


@dataclass(frozen=True)
class Decoding:
    channels: list[str]
    runs: list[tuple[str, Accuracy]]
    left_out: int  # trials with less than a second of usable signal

    @property
    def total(self) -> Accuracy:
        return Accuracy(sum(a.hits for _, a in self.runs), sum(a.attempts for _, a in self.runs))


def cued_run(name: str, recording: Recording, left: str, right: str) -> Run:
    """The whole recording, with a cue at each annotation that reads `left` or `right`."""
    if left == right:
        raise InputError(f"The left and the right cue need different labels; both are '{left}'.")
    texts = Counter(note.text.strip() for note in recording.annotations)
    for label in (left, right):
        if label not in texts:
            hint = suggest(label, texts) or " It has no annotations at all."
            raise InputError(f"{name} has no cue labelled '{label}'.{hint}")
    sides = {left: -1, right: 1}
    cues = {
        (round(note.onset * recording.rate), sides[note.text.strip()])
        for note in recording.annotations
        if note.text.strip() in sides
    }
    return Run(name, recording, tuple(sorted(cues)), 0, recording.n_samples)


def decode(
    runs: Sequence[Run],
    channels: Sequence[str] | None = None,
    kind: Kind = "trained",
    progress: Progress = no_progress,
) -> Decoding:
    """Tests each run as a new visit, after the others as earlier ones. One run alone is cut up.

    The decoder gets the tested run's samples in order and never its labels.
    """
    names = _channels(runs, channels)
    _refuse_repeats(runs, names)
    runs = _cut(runs[0]) if len(runs) == 1 and kind == "trained" else runs
    scores, left_out = [], 0
    for index, run in enumerate(runs):
        # Starting after the tested run leaves the one just before it as the latest visit.
        others = [*runs[index + 1 :], *runs[:index]] if kind == "trained" else []
        decoder = None
        for other in others:
            decoder = _visit(other, names, kind, decoder)
            _play(other, decoder, teach=True)
        decoder = _visit(run, names, kind, decoder)
        if kind == "trained" and not decoder.trained:
            raise InputError(
                f"Testing {run.name} leaves too little to train on: it takes {MIN_TRIALS} usable "
                "trials of each side. Add recordings, or use the study's decoder."
            )
        evidence = _play(run, decoder, teach=False)
        hits = [e * side > 0 for e, (_, side) in zip(evidence, run.cues, strict=True) if e]
        scores.append((run.name, Accuracy(sum(hits), len(hits))))
        left_out += len(run.cues) - len(hits)
        progress((index + 1) / len(runs))
    result = Decoding(names, scores, left_out)
    if not result.total.attempts:
        raise InputError("No cue is followed by usable signal. Check the channels with `nfb info`.")
    return result


def _visit(
    run: Run, names: list[str], kind: Kind, earlier: LeftRightDecoder | None
) -> LeftRightDecoder:
    decoder = LeftRightDecoder(run.recording.rate, names, kind)
    if earlier is not None:
        decoder.restore(earlier.state())
    return decoder


def _play(run: Run, decoder: LeftRightDecoder, teach: bool) -> list[float | None]:
    """Feeds the run to the decoder; gives each cue's evidence for the right hand."""
    recording = run.recording
    columns = [recording.index(name) for name in decoder.names]
    gaps = [gap.sample for gap in recording.gaps]
    position = run.start

    def feed(until: int) -> bool:
        """True if there was no gap on the way."""
        nonlocal position
        until = max(position, min(until, run.stop))
        inside = [gap for gap in gaps if position <= gap < until]
        for piece, (start, stop) in enumerate(pairwise([position, *inside, until])):
            if piece:
                decoder.restart()
            for block in recording.blocks(start, stop):
                decoder.process(block[:, columns])
        position = until
        return not inside

    first, last = (round(seconds * recording.rate) for seconds in WINDOW)
    evidence = []
    following = [*(cue for cue, _ in run.cues[1:]), run.stop]
    for (cue, side), after in zip(run.cues, following, strict=True):
        feed(cue)
        whole = feed(min(cue + first, after))
        decoder.begin_trial()
        whole &= feed(min(cue + last, after))
        evidence.append(decoder.end_trial(side if teach else 0) if whole else None)
    feed(run.stop)
    return evidence


def _cut(run: Run) -> list[Run]:
    """Consecutive parts, cut where a trial's window ends."""
    groups = [g for g in np.array_split(np.arange(len(run.cues)), _PARTS) if len(g)]
    length = round(WINDOW[1] * run.recording.rate)
    cuts = [min(run.cues[g[0] - 1][0] + length, run.cues[g[0]][0]) for g in groups[1:]]
    edges = pairwise([run.start, *cuts, run.stop])
    return [
        Run(f"{run.name}, part {n}", run.recording, run.cues[g[0] : g[-1] + 1], start, stop)
        for n, (g, (start, stop)) in enumerate(zip(groups, edges, strict=True), 1)
    ]


def _channels(runs: Sequence[Run], wanted: Sequence[str] | None) -> list[str]:
    first = runs[0].recording
    if wanted is None:
        return _choose_channels([run.recording for run in runs])
    for run in runs:
        for name in wanted:
            if find_channel(run.recording.channels, name) is None:
                hint = suggest(name, run.recording.info.names)
                raise InputError(f"{run.name} has no channel '{name}'.{hint}")
    return list(dict.fromkeys(first.channels[first.index(name)].name for name in wanted))


def _choose_channels(recordings: Sequence[Recording]) -> list[str]:
    """A small cap's EEG channels; of a large one, the study's and those beside C3 and C4."""
    shared = [
        channel.name
        for channel in recordings[0].channels
        if channel.type == "eeg"
        and not channel.bad
        and all(find_channel(other.channels, channel.name) is not None for other in recordings)
    ]
    motor = [name for name in shared if site_of(name) in STUDY_SITES + _FURTHER_SITES]
    if len(shared) > 12 and {"C3", "C4"} <= set(map(site_of, motor)):
        return motor
    if len(shared) > MAX_CHANNELS and all(hand_area(name) is not None for name in shared):
        return sorted(shared, key=lambda name: -abs(hand_area(name) or 0))[:12]
    if not 2 <= len(shared) <= MAX_CHANNELS:
        raise InputError(
            f"The recordings share {len(shared)} EEG channels. Name 2 to {MAX_CHANNELS} "
            "channels around the hand areas with --channels."
        )
    return shared


def _refuse_repeats(runs: Sequence[Run], names: list[str]) -> None:
    """A recording given twice would be tested on what the decoder was trained on."""
    seen: dict[tuple[int, int], str] = {}
    for run in runs:
        cue = run.cues[0][0]
        sample = run.recording.read(cue, cue + 1000, names)
        key = (run.recording.n_samples, zlib.crc32(sample.tobytes()))
        if key in seen and np.ptp(np.nan_to_num(sample), axis=0).any():
            raise InputError(f"{run.name} holds the same EEG as {seen[key]}. Give each run once.")
        seen[key] = run.name
