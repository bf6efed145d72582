"""A person's own values: measured once at an assessment, and used in their later visits."""

import json
import math
from collections.abc import Collection

import numpy as np

from nfb_app.eeg.channels import find_channel
from nfb_app.eeg.errors import InputError
from nfb_app.engine.lost_contact import with_hindsight
from nfb_app.schema.study.plan import PlannedVisit, visits_at
from nfb_app.schema.study.values import AssessedValue
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.attendance import Attendance
from nfb_app.storage.studies.rows import Place, StudyRows

RESTING = ("record", "baseline")
_LARGEST_SWING_UV = 200.0  # within a piece of resting EEG that is still taken as clean
_PIECE_SECONDS = 4.0


def own_values(
    rows: StudyRows, attendance: Attendance, place: Place, visit: PlannedVisit
) -> dict[str, float | None]:
    """Gives a member's measured values by label, also those that only another arm uses.

    None is a value that the assessment did not give; the protocol's default then stands.
    """
    found = {}
    for label, wanted in visit.measured.items():
        key = (place.label, f"{rows.name}: {label}")
        query = "SELECT value FROM memory WHERE participant = ? AND key = ?"
        if kept := rows.db.execute(query, key).fetchone():
            found[label] = json.loads(kept["value"])
            continue
        value = _measure(rows, attendance, place, wanted)
        found[label] = float(f"{value:.4g}") if math.isfinite(value) else None
        Records(rows.root, rows.db).remember(*key, found[label])
        if found[label] is None:
            text = f"The assessment gave no {label}, so the protocol's default is used."
            rows.log("deviation", text, place, visit=visit.number)
        else:
            rows.log("measured", f"Their own {label} is {value:.4g}.", place, visit=visit.number)
    return found


def feature_mean(session: Session, feature: str, phases: Collection[str]) -> float:
    """Averages a feature of the participant's own EEG, without artifacts or bad marks; or NaN."""
    bad = [(mark.onset, mark.onset + mark.duration) for mark in session.marks if mark.is_bad]
    frames = [frame for frame in with_hindsight(session.frames()) if frame.phase in phases]
    values = [
        value
        for frame in frames
        if not frame.own.artifacts and not any(a <= frame.time <= b for a, b in bad)
        if (value := frame.own.features.get(feature)) is not None
    ]
    return float(np.mean(values)) if values and len(values) >= len(frames) / 4 else math.nan


def _measure(rows: StudyRows, attendance: Attendance, place: Place, wanted: AssessedValue) -> float:
    if wanted.score:
        query = "SELECT value FROM scores WHERE participant = ? AND test = ? AND timepoint = ?"
        row = rows.db.execute(query, (place.participant, wanted.score, wanted.at)).fetchone()
        if row is None:
            raise InputError(
                f"This visit needs the score {wanted.label} of {place.label}. Enter it first."
            )
        return float(row["value"])
    numbers = [v.number for v in visits_at(rows.design.visits, wanted.at) if not v.training]
    states = (state for state in attendance.states(place) if state.plan.number in numbers)
    session = next((state.session for state in states if state.state == "done"), None)
    if session is None:
        return math.nan
    if wanted.feature:
        return feature_mean(session, wanted.feature, RESTING)
    return _peak(session, wanted)


def _peak(session: Session, wanted: AssessedValue) -> float:
    from nfb_app.measures.spectra import alpha_peak_of

    assert wanted.peak is not None
    recording = session.recording
    column, rate = find_channel(recording.channels, wanted.site), recording.rate
    if column is None:
        return math.nan
    size = round(_PIECE_SECONDS * rate)
    bad = [note for note in recording.annotations if note.is_bad]
    pieces = [
        recording.read(start, start + size)[:, column]
        for note in recording.annotations
        if note.text.partition("/")[0] in RESTING
        for start in range(
            round(note.onset * rate), round((note.onset + note.duration) * rate) - size + 1, size
        )
        if not any(
            b.onset * rate < start + size and start < (b.onset + b.duration) * rate for b in bad
        )
    ]
    clean = [piece for piece in pieces if np.ptp(piece) < _LARGEST_SWING_UV]
    return alpha_peak_of(clean, rate, wanted.peak)
