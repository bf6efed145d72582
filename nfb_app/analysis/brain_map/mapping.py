"""Measures a resting recording, and scores it against norms that it matches."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from nfb_app.analysis.norms.chance import standing_out
from nfb_app.analysis.norms.cuban import BAND_LINES, EPOCH, EXTREMES, cuban_scores
from nfb_app.analysis.norms.measuring import MeasuredRecording, clean_seconds, measure
from nfb_app.analysis.norms.resting_eeg import RestingEeg, eyes_stretches
from nfb_app.dsp.qeeg.equipment import TOO_MANY, Misfit, Unscored, judge_fit
from nfb_app.dsp.qeeg.names import BANDS, SITES, ScoreKey
from nfb_app.eeg.choices import reference_in_words
from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.sites import EARS
from nfb_app.eeg.stream import Array
from nfb_app.formats.read.reader import read_recording
from nfb_app.schema.norms.model import Group, Norms
from nfb_app.storage.participants.age import age_of, check_age
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session, is_session, open_session


@dataclass(frozen=True)
class BrainMap:
    eeg: RestingEeg
    reference: str
    measured: MeasuredRecording
    age: float | None = None
    norms: Norms | None = None
    group: Group | None = None
    z: dict[ScoreKey, float] = field(default_factory=dict)
    # For each line of the scored spectrum: its value, and the lowest and highest usual one.
    ranges: dict[ScoreKey, tuple[float, float, float]] = field(default_factory=dict)
    misfit: Misfit | None = None  # why the norms do not suit the recording; it then has no scores
    unscored: tuple[Unscored, ...] = ()  # why some of its scores are left out

    @cached_property
    def standing_out(self) -> set[ScoreKey]:
        checked = self.group.calibration if self.group else None
        return standing_out(self.z, checked.extremes if checked else EXTREMES)

    @cached_property
    def session(self) -> Session | None:
        return session_at(self.eeg.request.path)

    @property
    def seconds(self) -> float:
        return clean_seconds(self.eeg)

    @property
    def reliability(self) -> float:
        return float(np.median(list(self.measured.reliability.values())))

    @property
    def is_cuban(self) -> bool:
        return self.norms is not None and self.norms.origin == "cuban"

    def edges(self, band: str, scored: bool) -> tuple[float, float] | None:
        """A band's edges in Hz, in the z-scores or the raw values. None for a ratio or a line."""
        if scored and self.is_cuban and band in BAND_LINES:
            first, last = BAND_LINES[band]
            return round(first / EPOCH, 1), round(last / EPOCH, 1)
        return BANDS.get(band)


def session_at(path: Path) -> Session | None:
    return open_session(path) if is_session(path) else None


def known_age(records: Records, path: Path) -> float | None:
    """The age that a session's participant had on its day."""
    session = session_at(path)
    if session is None or session.header.participant is None:
        return None
    try:
        return age_of(records, session.header.participant, started_at(session).date())
    except InputError:  # the session comes from another computer
        return None


def stated_eyes(path: Path, rate: float | None = None, unit: str | None = None) -> str:
    states = {a.text for a in eyes_stretches(path, read_recording(path, rate=rate, unit=unit))}
    if len(states) != 1:
        why = "has rest with both open and closed eyes" if states else "does not say how they were"
        raise InputError(f"Give --eyes closed or --eyes open: the recording {why}.")
    return states.pop()


def make_map(
    eeg: RestingEeg, norms: Norms | None, age: float | None, reference: str | None = None
) -> BrainMap:
    """`reference` insists on one; otherwise the best that the recording and the norms allow."""
    age = None if age is None else check_age(age)
    if norms is None:
        # Against a site on the scalp, its neighbours look weak only because they are near it.
        choices = [AVERAGE, eeg.reference] if _is_no_ear(eeg.reference) else [eeg.reference]
        for against in [reference] if reference else choices:
            samples = eeg.against(against, SITES)
            if samples is None and against == eeg.reference:  # the average of a smaller cap
                # A faulty electrode was in it, and taking it anew cancels that.
                samples = eeg.against(AVERAGE, eeg.sites) if eeg.left_out else eeg.samples
            if samples is not None:
                return BrainMap(eeg, against, measure(eeg, samples), age)
        raise _other_reference(eeg, "The other recording is", [reference or ""], SITES)
    if age is None:
        raise InputError("Norms need the person's age at the recording. Give it in years.")
    if norms.origin == "built" and not eeg.request.clean:
        raise InputError(
            f"The norms '{norms.name}' were made from cleaned EEG, which uncleaned EEG does not "
            "match. Let the recording be cleaned."
        )
    groups = norms.matching(eeg.request.eyes, age)
    groups = [group for group in groups if group.reference == reference] or groups
    for group in groups:
        if (samples := eeg.against(group.reference, group.sites)) is not None:
            return _scored(eeg, samples, norms, group, age)
    offered = [group.reference for group in groups]
    raise _other_reference(eeg, f"The norms '{norms.name}' are", offered, groups[-1].sites)


def _is_no_ear(reference: str) -> bool:
    return reference not in (LINKED_EARS, *EARS)


def _other_reference(
    eeg: RestingEeg, subject: str, offered: list[str], sites: tuple[str, ...]
) -> InputError:
    lacks = {
        LINKED_EARS: "both ears as channels",
        AVERAGE: f"{listed([site for site in sites if site not in eeg.sites])} for the average",
    }
    needs = " or ".join(lacks[name] for name in offered if name in lacks)
    return InputError(
        f"{subject} against {' or '.join(map(reference_in_words, offered))}, and this recording "
        f"is against {reference_in_words(eeg.reference)}. It cannot be converted exactly"
        f"{f', since it lacks {needs}' if needs else ''}. Record again with that reference, or "
        "make a raw map of this recording alone."
    )


def _scored(eeg: RestingEeg, samples: Array, norms: Norms, group: Group, age: float) -> BrainMap:
    measured = measure(eeg, samples)
    if group.static is None:
        found = cuban_scores(group, eeg, samples, age)
        keys = list(found)
        values, mean, sd = np.reshape(list(found.values()), (-1, 3)).T
        scores = (values - mean) / sd
    else:
        keys, expected = group.static.keys, group.static.expect(age)
        values, mean, sd = measured.normal(keys), expected.mean, expected.widened_sd()
        scores = expected.z(values)
    z = {key: one for key, one in zip(keys, scores.tolist(), strict=True) if math.isfinite(one)}
    if not z:
        raise InputError(
            f"The norms '{norms.name}' have nothing for this recording's sites "
            f"({listed(eeg.sites)}). Use other norms, or make the map without any."
        )
    # Healthy people have twice as many unusual scores against the Cuban tables as chance gives.
    too_many = TOO_MANY * (1.5 if group.static is None else 1)
    info = eeg.recording.info
    why, parts = judge_fit(z, info, measured.edges, group.edges, too_many)
    why, parts = (
        (None, []) if info.simulated else (why, [p for p in parts if any(map(p.covers, z))])
    )
    if group.static is None and any(
        p.covers(ScoreKey("relative_power", "delta", "")) for p in parts
    ):
        z, why = {}, None  # nearly every score of those tables is a share of the whole spectrum
    if why:
        return BrainMap(eeg, group.reference, measured, age, norms, group, misfit=why)
    z = {key: score for key, score in z.items() if not any(part.covers(key) for part in parts)}
    limits = np.column_stack([values, mean - 1.96 * sd, mean + 1.96 * sd])
    ranges = {
        key: tuple(np.exp(row).tolist())
        for key, row in zip(keys, limits, strict=True)
        if key.measure == "spectrum" and key in z
    }
    return BrainMap(
        eeg, group.reference, measured, age, norms, group, z, ranges, unscored=tuple(parts)
    )
