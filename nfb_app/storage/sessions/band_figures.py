"""Each trained band's mean, threshold and share of time, for every stretch of a session.

A stretch is a baseline or a block of training. A change during a block splits it, so that no
figure ever mixes two sites or two bands.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

import msgspec
from msgspec import Struct, structs

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.limits import json_bytes
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.engine.frame import Frame
from nfb_app.engine.lost_contact import with_hindsight
from nfb_app.engine.schedule import make_plan
from nfb_app.schema.protocol.labels import describe_training, rule_label
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.summary import RunningSummary

FORMAT = 4
CACHE = "bands.json"  # in the session's folder. It is made anew if it is missing or outdated.
_LEAST_SECONDS = 1.0  # of clean signal; less than this gives no figure


class Band(Struct, frozen=True):
    """What a rule judges. Figures may be compared only where their Bands are equal."""

    site: str  # for connectivity, both sites and the method
    hertz: tuple[float, float] | None  # None for a ratio, or a band that follows the alpha peak
    name: str  # in words, where there are no frequencies to tell it by
    up: bool
    unit: str
    measure: str  # the kind of feature, such as envelope

    def __str__(self) -> str:
        what = f"{self.hertz[0]:g}–{self.hertz[1]:g} Hz" if self.hertz else ""
        return " ".join(filter(None, ("↑" if self.up else "↓", self.site, self.name, what)))


class BandFigures(Struct, frozen=True):
    """One band's figures, over the time without artifacts and of the participant's own EEG."""

    band: Band
    seconds: float
    mean: float | None
    threshold: float | None  # its mean, where it moved
    share: float | None  # of the time in which the rule was met


class Stretch(Struct, frozen=True):
    name: str  # such as "Baseline" or "Period 2"
    training: bool
    start: float  # seconds into the recording
    stop: float
    seconds: float  # without pauses and rests
    reward_share: float | None
    artifact_share: float | None
    bands: tuple[BandFigures, ...]
    contact_share: float | None = None  # the part of the artifacts that was lost contact


class _Cached(Struct):
    format: int
    frames_bytes: int
    stretches: list[Stretch]


def has_periods(protocol: Protocol) -> bool:
    """Whether each block is one trial. Clinics call that a period, and so does the console."""
    return "trials" not in protocol.parameters and max(s.trial for s in make_plan(protocol)) == 1


def bands_of(protocol: Protocol) -> dict[str, Band]:
    """The band that each rule judges, by the rule's name."""
    trained = describe_training(protocol)
    sites = {each.rule: each.site for each in (*trained.rewards, *trained.inhibits)}
    bands = {}
    for rule in protocol.reward:
        feature = protocol.features.get(rule.feature)
        hertz = feature.fixed_band if feature else None
        unit = feature.unit_label if feature else ""
        name = "" if hertz else rule_label(protocol, rule.label)
        measure = feature.kind if feature else ""
        site = sites.get(rule.label) or trained.site
        bands[rule.label] = Band(site, hertz, name, rule.above is not None, unit, measure)
    return bands


def stretches_of(session: Session, progress: Progress = no_progress) -> list[Stretch]:
    """Gives a session's stretches in order of time, or none while it is blinded."""
    frames, cache = session.path / layout.FRAMES, session.path / CACHE
    if not session.permissions.sees_results or not frames.exists():
        return []
    size = frames.stat().st_size
    with suppress(OSError, msgspec.DecodeError, UnicodeError):
        kept = msgspec.json.decode(json_bytes(cache), type=_Cached)
        if (kept.format, kept.frames_bytes) == (FORMAT, size):
            return kept.stretches
    stretches = list(_read(session, progress))
    with suppress(NfbError), staged(cache, replace=True) as file:  # it may be a read-only copy
        file.write_bytes(msgspec.json.encode(_Cached(FORMAT, size, stretches)))
    return stretches


def visit_means(stretches: Sequence[Stretch]) -> dict[Band, float]:
    """Each band's mean over all the clean training time in which it was trained."""
    sums: dict[Band, tuple[float, float]] = {}
    for figures in (each for stretch in stretches if stretch.training for each in stretch.bands):
        if figures.mean is not None:
            total, seconds = sums.get(figures.band, (0.0, 0.0))
            sums[figures.band] = (total + figures.mean * figures.seconds, seconds + figures.seconds)
    return {band: total / seconds for band, (total, seconds) in sums.items()}


def _read(session: Session, progress: Progress) -> Iterator[Stretch]:
    word = "Period" if has_periods(session.protocol) else "Block"
    total = max(1, session.n_samples)
    cut: _StretchTally | None = None  # a baseline that was still running at a change
    for segment in session.segments:
        frames = with_hindsight(session.frames(segment.start + 1, segment.stop + 1))
        counted = (frame for frame in frames if frame.phase in ("baseline", "trial"))
        for block, group in groupby(counted, lambda f: f.block if f.phase == "trial" else None):
            tally = _StretchTally(segment.protocol)
            for frame in group:
                progress(frame.sample / total)
                if cut is not None:
                    if block is None and frame.elapsed >= cut.elapsed:
                        tally.continue_from(cut)
                    else:
                        yield cut.baseline(session)
                    cut = None
                if block is None and frame.elapsed < tally.elapsed:  # the baseline is repeated
                    yield tally.baseline(session)
                    tally = _StretchTally(segment.protocol)
                tally.add(frame)
            if block is not None:
                yield tally.training(f"{word} {block}")
            elif any(each.mean is not None for each in tally.baseline(session).bands):
                yield tally.baseline(session)
            else:
                cut = tally
    if cut is not None:
        yield cut.baseline(session)


@dataclass
class _Sums:
    values: float = 0.0
    count: int = 0
    thresholds: float = 0.0
    met: int = 0
    judged: int = 0


class _StretchTally:
    def __init__(self, protocol: Protocol) -> None:
        self.elapsed = 0.0
        self._update, self._bands = protocol.update, bands_of(protocol)
        self._features = {rule.label: rule.feature for rule in protocol.reward}
        self._summary = RunningSummary(protocol, own=True)
        self._sums: dict[str, _Sums] = {}
        self._first = self._last = 0.0
        self._count = 0

    def continue_from(self, earlier: "_StretchTally") -> None:
        """A baseline goes on through a change, and all of it is measured with the new settings."""
        self._first, self._count = earlier._first, earlier._count

    def add(self, frame: Frame) -> None:
        self._first = self._first if self._count else frame.time - self._update
        self._last, self.elapsed, self._count = frame.time, frame.elapsed, self._count + 1
        self._summary.add([frame])
        own = frame.own
        for gauge in (gauge for gauge in own.gauges if gauge.name in self._bands):
            sums = self._sums.setdefault(gauge.name, _Sums())
            if own.artifacts or gauge.value is None:
                continue
            sums.values += gauge.value
            sums.count += 1
            if frame.phase == "trial" and gauge.threshold is not None:
                sums.thresholds += gauge.threshold
                sums.met += gauge.met
                sums.judged += 1

    def baseline(self, session: Session) -> Stretch:
        """The means are those that the thresholds came from, and none if the baseline failed.

        Its Frames cannot give them, since the estimators are fitted only once it has ended.
        """
        rate, near = session.rate, 3 * self._update
        events = (e for e in session.events if e.kind == "baseline")
        ended = next((e for e in events if abs(e.sample / rate - self._last) <= near), None)
        known = ended.data.get("features", {}) if ended else {}
        whole = self.training("Baseline")
        bands = tuple(
            structs.replace(each, mean=known.get(self._features[rule], {}).get("mean"))
            for rule, each in zip(self._sums, whole.bands, strict=True)
        )
        return structs.replace(whole, training=False, bands=bands)

    def training(self, name: str) -> Stretch:
        least, summary = _LEAST_SECONDS / self._update, self._summary.summary()
        bands = tuple(
            BandFigures(
                self._bands[rule],
                sums.count * self._update,
                sums.values / sums.count if sums.count >= least else None,
                sums.thresholds / sums.judged if sums.judged >= least else None,
                sums.met / sums.judged if sums.judged >= least else None,
            )
            for rule, sums in self._sums.items()
        )
        enough = self._count >= least  # a period that was skipped at once did not score 0%
        shares = (summary.reward_share, summary.artifact_share) if enough else (None, None)
        seconds = self._count * self._update
        lost = summary.artifact_shares.get("contact", 0.0) if enough else None
        return Stretch(name, True, self._first, self._last, seconds, *shares, bands, lost)
