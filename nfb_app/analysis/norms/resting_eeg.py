"""A recording's resting EEG as maps and norms need it: its sites, and what is clean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from nfb_app.analysis.cleaning import Mask, runs, sample_span
from nfb_app.analysis.norms.faults import (
    faint_sites,
    flat_or_missing,
    live_artifacts,
    missing,
    noisy_sites,
    slow_swings,
)
from nfb_app.analysis.norms.recorded_reference import recorded_reference, remember_reference
from nfb_app.dsp.qeeg.ears import to_linked_ears
from nfb_app.dsp.qeeg.names import HIGHPASS, SITES, in_order
from nfb_app.eeg.channels import Channel, scalp_channels
from nfb_app.eeg.choices import UNKNOWN
from nfb_app.eeg.errors import InputError, listed, suggest
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.sites import EARS, site_name, site_position
from nfb_app.eeg.stream import Array
from nfb_app.formats.read.judging import require_plausible
from nfb_app.formats.read.reader import read_recording
from nfb_app.storage.sessions.blind import check_not_blinded
from nfb_app.storage.sessions.session import is_session, open_session

CLEANING = (
    f"A high-pass at {HIGHPASS} Hz. Blinks, muscle, movement and electrode pops are found as in "
    "training. They are cut from all sites, and so are slow swings and stretches marked BAD."
)
FLAT = "flat or missing"
_LOWEST_RATE, _LONGEST = 100.0, 1200.0  # Hz and seconds
_BEFORE, _AFTER = 0.3, 0.6  # seconds; an artifact takes its neighbours with it
_EYES = re.compile(r"\b(?:eyes?[ _-]*(open|closed?)|e([oc])$)", re.IGNORECASE)


@dataclass(frozen=True)
class RestRequest:
    """Which EEG to use."""

    path: Path
    eyes: str
    start: float = 0.0
    stop: float | None = None
    reference: str = ""  # what it was recorded against, where the file does not say
    without: tuple[str, ...] = ()  # sites to leave out
    clean: bool = True
    rate: float | None = None
    unit: str | None = None
    usual_reference: str = ""  # serves only if neither the file nor an earlier answer gives one


@dataclass
class RestingEeg:
    request: RestRequest
    recording: Recording
    sites: tuple[str, ...]
    columns: list[int]  # of the sites, in the recording
    first: int  # the recording's sample at which `samples` starts
    samples: Array  # (samples, sites), against `reference`
    reference: str
    wanted: Mask  # the rest with these eyes
    kept: Mask  # what is clean of that
    breaks: list[int]  # samples that follow a gap
    rejected: list[Annotation] = field(default_factory=list)  # in the recording's own seconds
    left_out: dict[str, str] = field(default_factory=dict)  # why, by site
    recorded: str = ""  # the reference before any conversion; '' if both ears made it needless

    @property
    def rate(self) -> float:
        return self.recording.rate

    def remember_reference(self) -> None:
        """Keeps the reference that the user has just given, so that nobody is asked again."""
        if self.recorded and self.recorded in (
            self.request.reference,
            self.request.usual_reference,
        ):
            remember_reference(self.recording, self.recorded)

    def rejected_seconds(self) -> dict[str, float]:
        """By cause, the longest first. Stretches may overlap."""
        seconds: dict[str, float] = {}
        for stretch in self.rejected:
            why = stretch.text.removeprefix("BAD ")
            seconds[why] = seconds.get(why, 0.0) + stretch.duration
        return dict(sorted(seconds.items(), key=lambda item: -item[1]))

    def pieces(self, shortest: int, clean: bool = True) -> list[slice]:
        """The unbroken stretches of at least so many samples: the clean ones, or all."""
        edges, used = (
            pairwise([0, *self.breaks, len(self.kept)]),
            self.kept if clean else self.wanted,
        )
        found = [(at + a, at + b) for at, end in edges for a, b in runs(used[at:end])]
        return [slice(a, b) for a, b in found if b - a >= shortest]

    def against(self, reference: str, sites: Sequence[str]) -> Array | None:
        """The samples against another reference, or None where that cannot be done exactly.

        `sites` are those of which an average is taken.
        """
        if reference == AVERAGE:
            if not set(sites) <= set(self.sites):
                return None
            mean = self.samples[:, [self.sites.index(site) for site in sites]].mean(axis=1)
            return np.asarray(self.samples - mean[:, None])
        return self.samples if reference == self.reference else None


def read_rest(request: RestRequest) -> RestingEeg:
    recording = read_recording(request.path, rate=request.rate, unit=request.unit)
    check_not_blinded(recording)
    require_plausible(recording, request.unit)
    if recording.rate < _LOWEST_RATE:
        raise InputError(
            f"The recording has {recording.rate:g} samples a second, and a map needs "
            f"{_LOWEST_RATE:g} or more. Check the rate, or record again."
        )
    first, wanted = _wanted(request, recording)
    raw = np.concatenate(list(recording.blocks(first, first + len(wanted))))
    columns, left_out = _columns(recording.channels, request.without)

    def is_dead(column: int) -> bool:
        return bool(flat_or_missing(raw[:, column], recording.rate)[wanted].mean() > 0.5)

    if not columns:
        raise InputError("Every site is left out. Put one back.")
    recorded = recorded_reference(
        recording, raw[wanted], columns, request.reference, request.usual_reference
    )
    scalp = raw[:, list(columns.values())][wanted]
    faint = faint_sites(scalp, list(columns), recording.rate) if columns else []
    for site in [site for site in columns if site in faint or is_dead(columns[site])]:
        if site != recorded:
            left_out[site] = FLAT
        del columns[site]
    if not columns:
        raise InputError("Every site is flat, missing or left out. Check the recording.")
    breaks = sorted({g.sample - first for g in recording.gaps if 0 < g.sample - first < len(raw)})
    samples = raw[:, list(columns.values())]
    stated = recording.channels[next(iter(columns.values()))].reference
    ears = to_linked_ears(recording.channels, stated)
    if ears and any(map(is_dead, ears)):
        ears = None
    sites = list(columns)
    if recorded in SITES and recorded not in (*sites, *left_out):
        # The reference's own site reads zero, and has a signal against any other reference.
        samples, sites = np.column_stack([samples, np.zeros(len(raw))]), [*sites, recorded]
    for ear, share in (ears or {}).items():
        samples = samples - share * raw[:, [ear]]
    reference = LINKED_EARS if ears is not None else recorded
    if request.clean:
        samples = _highpass(samples, recording.rate, breaks)
    for site in noisy_sites(samples[wanted], sites, recording.rate, request.clean):
        left_out[site] = "far noisier than the other sites"
        columns.pop(site, None)
    order = in_order(set(sites) - set(left_out))
    eeg = RestingEeg(
        request, recording, order, [columns[site] for site in order if site in columns], first,
        np.nan_to_num(samples[:, [sites.index(site) for site in order]]),
        reference or UNKNOWN, wanted, wanted.copy(), breaks,
        left_out=left_out, recorded=recorded,
    )  # fmt: skip
    used = raw[:, [*columns.values(), *(ears or ())]].T
    if request.clean:
        faults = np.any([flat_or_missing(x, recording.rate) for x in used], axis=0)
        causes = live_artifacts(recording.info, eeg.columns, raw, breaks)
        causes["slow swing"] = slow_swings(eeg.samples, eeg.rate)
        for why, found in ({FLAT: faults} | causes).items():
            _reject(eeg, why, found, _AFTER)
        bad = [note for note in recording.annotations if note.is_bad]
        eeg.kept &= ~_mask(bad, recording.rate, first, len(raw))
    else:
        _reject(eeg, "missing", np.any(missing(used), axis=0), 0.0)
    return eeg


def eyes_stretches(path: Path, recording: Recording) -> list[Annotation]:
    """The stretches of rest whose text, 'open' or 'closed', the recording itself states."""
    rate = recording.rate
    if is_session(path):
        steps = [event for event in open_session(path).events if event.kind == "step"]
        ends = [*(step.sample for step in steps[1:]), recording.n_samples]
        return [
            Annotation(step.sample / rate, (end - step.sample) / rate, step.data.get("eyes", ""))
            for step, end in zip(steps, ends, strict=False)
            if step.text in ("record", "baseline") and end > step.sample
        ]
    marks = [(a, found) for a in recording.annotations if (found := _EYES.search(a.text.strip()))]
    ends_s = [*(mark.onset for mark, _ in marks[1:]), recording.duration]
    return [
        Annotation(
            mark.onset,
            mark.duration if mark.duration > 1 else end - mark.onset,  # a marker lasts to the next
            "open" if (found[1] or found[2]).lower().startswith("o") else "closed",
        )
        for (mark, found), end in zip(marks, ends_s, strict=False)
    ]


def _wanted(request: RestRequest, recording: Recording) -> tuple[int, Mask]:
    rate, wanted = recording.rate, np.zeros(recording.n_samples, dtype=bool)
    wanted[slice(*sample_span(recording, request.start, request.stop))] = True
    stated = eyes_stretches(request.path, recording)
    if stated or is_session(request.path):
        wanted &= _mask([a for a in stated if a.text == request.eyes], rate, 0, len(wanted))
    wanted &= ~_mask([a for a in recording.annotations if a.text == "paused"], rate, 0, len(wanted))
    if not wanted.any():
        raise InputError(
            f"By its own marks, this recording has no rest with the eyes {request.eyes} in that "
            "stretch. Choose the other state of the eyes, or another recording."
        )
    first, last = np.flatnonzero(wanted)[[0, -1]].tolist()
    if last - first > _LONGEST * rate:
        raise InputError(
            f"The rest spans {(last - first) / rate / 60:.0f} minutes, and a map takes at most "
            f"{_LONGEST / 60:g}. Give the start and the stop of a stretch of waking rest."
        )
    first = max(0, first - round(2 * rate))  # so that the filters have settled
    return first, wanted[first : last + 1]


def _mask(stretches: Sequence[Annotation], rate: float, first: int, length: int) -> Mask:
    mask = np.zeros(length, dtype=bool)
    for stretch in stretches:
        start = round(stretch.onset * rate) - first
        mask[max(0, start) : max(0, start + max(1, round(stretch.duration * rate)))] = True
    return mask


def _columns(
    channels: Sequence[Channel], without: Sequence[str]
) -> tuple[dict[str, int], dict[str, str]]:
    """The 19 standard sites or, from a device with few of those, whatever sites it has."""
    placed: dict[str, int] = {}
    for column in scalp_channels(channels):
        if (site := channels[column].site) and site not in EARS and site_position(site):
            placed.setdefault(site, column)
    if sum(site in placed for site in SITES) >= 8 or len(placed) > len(SITES):
        placed = {site: column for site, column in placed.items() if site in SITES}
    if not placed:
        raise InputError(
            f"No channel of this recording ({listed([c.name for c in channels])}) is one electrode "
            "at a standard site. A map needs channels such as Fz or O1, and no bipolar pairs."
        )
    left_out = {c.site: "marked as bad" for c in channels if c.bad and c.site in SITES and c.site}
    for name in without:
        if (site := site_name(name.strip()) or name) not in placed:
            raise InputError(f"There is no site '{name}' to leave out.{suggest(name, placed)}")
        left_out[site] = "left out by hand"
    return {site: column for site, column in placed.items() if site not in left_out}, left_out


def _highpass(samples: Array, rate: float, breaks: Sequence[int]) -> Array:
    """The filter of live training, so that live values and their norms are filtered alike."""
    from nfb_app.dsp.filters import Filter, design

    sections = design(rate, HIGHPASS)
    parts = np.split(samples, breaks)
    return np.concatenate([Filter(sections, samples.shape[1]).process(part) for part in parts])


def _reject(eeg: RestingEeg, why: str, found: Mask, after: float) -> None:
    wide = np.zeros_like(found)
    for start, stop in runs(found):
        before = round(min(_BEFORE, after) * eeg.rate)
        wide[max(0, start - before) : stop + round(after * eeg.rate)] = True
    eeg.rejected += [
        Annotation((eeg.first + start) / eeg.rate, (stop - start) / eeg.rate, f"BAD {why}")
        for start, stop in runs(wide & eeg.wanted)
        if (found & eeg.kept)[start:stop].any()  # what is cut already is not listed again
    ]
    eeg.kept &= ~wide
