"""Corrects the unit or rate with which a session is read. What was recorded stays as it is."""

from dataclasses import replace

import msgspec
import numpy as np

from nfb_app.eeg.assumed_unit import unit_assumption
from nfb_app.eeg.channels import SECOND_STREAM
from nfb_app.eeg.rates import TOLERANCE, usual_rate
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import StreamInfo
from nfb_app.eeg.units import parse_unit
from nfb_app.storage.sessions.layout import Summary

FILE = "corrections.json"


class Correction(msgspec.Struct, frozen=True):
    """What the stored samples really are. It takes the place of any earlier correction."""

    unit: str | None = None
    rate: float | None = None
    made: str = ""  # ISO 8601; empty for one that is not stored
    reason: str = ""

    def in_words(self, recorded_rate: float) -> str:
        """Words the correction, or gives '' if it changes nothing."""
        parts = [f"its values as {self.unit}"] if self.unit else []
        parts += [f"its rate as {self.rate:g} Hz, not {recorded_rate:g}"] if self.rate else []
        return " and ".join(parts)


class Corrections(msgspec.Struct, frozen=True):
    format: int = 1
    history: tuple[Correction, ...] = ()


def measured_correction(stream: StreamInfo, summary: Summary | None) -> Correction:
    """The rate that was measured while recording, where it proves the declared one wrong.

    Earlier versions counted whatever arrived, so lost samples lowered their figure.
    """
    if summary is None or not summary.measured_rate or stream.simulated:
        return Correction()
    rate = usual_rate(summary.measured_rate)
    if rate is None or abs(rate / stream.rate - 1) <= TOLERANCE:
        return Correction()
    return Correction(rate=rate) if rate > stream.rate or not summary.gaps else Correction()


def stretched(note: Annotation, factor: float) -> Annotation:
    return replace(note, onset=note.onset * factor, duration=note.duration * factor)


def corrected(recording: Recording, correction: Correction) -> Recording:
    """The recording with the right unit and rate. Each annotation stays on its samples."""
    if not correction.unit:
        assumed = unit_assumption(recording.channels)
        recording = replace(recording, warnings=(*recording.warnings, *assumed))
    if not (words := correction.in_words(recording.rate)):
        return recording
    rate, scale = correction.rate or recording.rate, parse_unit(correction.unit or "uV")
    scales = [
        scale if c.is_voltage and c.note != SECOND_STREAM else 1.0 for c in recording.channels
    ]
    channels = tuple(
        replace(c, limit_uv=c.limit_uv and c.limit_uv * k, unit_assumed=c.unit_assumed and k == 1)
        for c, k in zip(recording.channels, scales, strict=True)
    )
    warning = (
        f"The session is read with a correction: {words}. Its feedback, and the figures that "
        "come from it, were made without that."
    )
    return replace(
        recording,
        info=replace(recording.info, rate=rate, channels=channels, precision="float64"),
        fetch=lambda start, stop: recording.fetch(start, stop) * np.array(scales),
        annotations=tuple(stretched(one, recording.rate / rate) for one in recording.annotations),
        warnings=(*recording.warnings, warning),
    )
