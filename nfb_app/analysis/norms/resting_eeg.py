"""A recording's resting EEG as maps and norms need it: its sites, and what is clean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from nfb_app.analysis.cleaning import Mask, runs, sample_span
from nfb_app.analysis.norms.faults import SiteFaults, live_artifacts, slow_swings, uneven_sites
from nfb_app.analysis.norms.recorded_reference import recorded_reference, remember_reference
from nfb_app.dsp.qeeg.ears import to_linked_ears
from nfb_app.dsp.qeeg.names import HIGHPASS, SITES, in_order
from nfb_app.dsp.qeeg.reference import field_weights
from nfb_app.eeg.channels import Channel, scalp_channels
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
    f"A high-pass at {HIGHPASS} Hz. Faulty electrodes, blinks, muscle, movement and pops are found "
    "as in training. They are cut from all sites, and so are slow swings and stretches marked BAD. "
    "A site that is faulty for over a fifth of the time is left out."
)
_MOST_ESTIMATED = 0.22  # of the sites of an average: 4 of 19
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
    muscle_uv: float = 0.0  # 30-90 Hz as recorded, at the median site

    @property
    def rate(self) -> float:
        return self.recording.rate

    def remember_reference(self) -> None:
        """Keeps the reference that the user has just given, so that nobody is asked again."""
        given = (self.request.reference, self.request.usual_reference)
        if self.recorded and self.recorded in given:
            remember_reference(self.recording, self.recorded)

    def rejected_seconds(self) -> dict[str, float]:
        """Sums the rejected time by cause, the longest first. Stretches may overlap."""
        seconds: dict[str, float] = {}
        for stretch in self.rejected:
            why = stretch.text.removeprefix("BAD ")
            seconds[why] = seconds.get(why, 0.0) + stretch.duration
        return dict(sorted(seconds.items(), key=lambda item: -item[1]))

    def pieces(self, shortest: int, clean: bool = True) -> list[slice]:
        """The unbroken stretches of at least so many samples: the clean ones, or all."""
        edges = pairwise([0, *self.breaks, len(self.kept)])
        used = self.kept if clean else self.wanted
        found = [(at + a, at + b) for at, end in edges for a, b in runs(used[at:end])]
        return [slice(a, b) for a, b in found if b - a >= shortest]

    def against(self, reference: str, sites: Sequence[str]) -> Array | None:
        """The samples against another reference, or None where that cannot be done.

        `sites` are those of which an average is taken. For that alone, a few that are missing are
        estimated from the others, so that the average stays that of the whole head.
        """
        if reference != AVERAGE:
            return self.samples if reference == self.reference else None
        present = [site for site in sites if site in self.sites]
        absent = [site for site in sites if site not in self.sites]
        if len(absent) > _MOST_ESTIMATED * len(sites):
            return None
        weights = np.ones(len(present)) + sum(field_weights(present, site) for site in absent)
        mean = self.samples[:, [self.sites.index(site) for site in present]] @ weights / len(sites)
        return np.asarray(self.samples - mean[:, None])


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
    if not columns:
        raise InputError("Every site is left out. Put one back.")
    faults = SiteFaults(recording.info, raw, wanted, list(columns.values()))
    faulty = {site: why for site, i in columns.items() if (why := faults.reason_to_leave_out(i))}
    working = {site: column for site, column in columns.items() if site not in faulty}
    if not working:
        site, why = next(iter(faulty.items()))
        raise InputError(
            f"No site can be mapped, since the signal is not that of EEG: {site} is {why}. "
            "Check the electrodes and the unit."
        )
    recorded, ears = _reference(request, recording, raw[wanted], columns, working, faults)
    left_out |= {site: why for site, why in faulty.items() if site != recorded}
    working.pop(recorded, None)
    breaks = sorted({g.sample - first for g in recording.gaps if 0 < g.sample - first < len(raw)})
    # The reference's own site reads zero, and has a signal against any other reference.
    sites = in_order({*working, *({recorded} & set(SITES))} - set(left_out))
    samples = np.column_stack([raw[:, working[s]] if s in working else 0 * wanted for s in sites])
    for ear, share in (ears or {}).items():
        samples = samples - share * raw[:, [ear]]
    if request.clean:
        samples = _highpass(samples, recording.rate, breaks)
    if request.clean and (ears is not None or recorded == AVERAGE):
        left_out |= uneven_sites(np.nan_to_num(samples[wanted]), sites, recording.rate)
        samples = samples[:, [site not in left_out for site in sites]]
        sites = tuple(site for site in sites if site not in left_out)
    used = [working[site] for site in sites if site in working]
    eeg = RestingEeg(
        request, recording, sites, used, first, np.nan_to_num(samples),
        recorded if ears is None else LINKED_EARS, wanted, wanted.copy(), breaks,
        left_out=left_out, recorded=recorded, muscle_uv=faults.muscle_uv(used),
    )  # fmt: skip
    causes = faults.stretches([*used, *(ears or ())])
    if not request.clean:
        missing = [faults.of(i).causes.get("missing", ~wanted) for i in (*used, *(ears or ()))]
        _reject(eeg, "missing", np.any(missing, axis=0) & wanted, 0.0)
        return eeg
    causes |= live_artifacts(recording.info, used, raw, breaks)
    for why, found in (causes | {"slow swing": slow_swings(eeg.samples, eeg.rate)}).items():
        _reject(eeg, why, found, _AFTER)
    bad = [note for note in recording.annotations if note.is_bad]
    eeg.kept &= ~_mask(bad, recording.rate, first, len(raw))
    return eeg


def _reference(
    request: RestRequest,
    recording: Recording,
    rest: Array,
    columns: dict[str, int],
    working: dict[str, int],
    faults: SiteFaults,
) -> tuple[str, dict[int, float] | None]:
    """The recorded reference, and the shares of the ears that turn it into the linked ears."""
    stated = recording.channels[next(iter(columns.values()))].reference

    def ears(against: str) -> dict[int, float] | None:
        channels = [
            replace(c, reference=against) if c.reference == stated else c
            for c in recording.channels
        ]
        shares = to_linked_ears(channels, against)
        return None if any(faults.reason_to_leave_out(i, 0.5) for i in shares or ()) else shares

    # A flat site may be the reference. Any other faulty one would only blur the field.
    telling = {s: i for s, i in columns.items() if s in working or "flat" in faults.of(i).causes}
    both_ears = ears("")
    recorded = recorded_reference(
        recording, rest, telling, request.reference, request.usual_reference, bool(both_ears)
    )
    return recorded, both_ears or ears(recorded)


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
