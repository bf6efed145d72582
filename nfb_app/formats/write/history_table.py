"""A participant's whole history as one table: a row for each band in each stretch of each visit."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.formats.write.csv_tables import write_rows
from nfb_app.formats.write.private import NEITHER, Include, notes_left_out
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.symptoms import ratings
from nfb_app.storage.participants.visits import remarks_in
from nfb_app.storage.sessions.band_figures import BandFigures, Stretch, stretches_of
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session

_VISIT = ("participant", "visit", "started", "protocol", "status", "simulated", "day", "sham")
_STRETCH = (
    "stretch",
    "start_s",
    "seconds",
    "reward_share",
    "artifact_share",
    "contact_share",
    "changes",
    "notes",
)
_BAND = (
    "site", "low_hz", "high_hz", "name", "direction", "unit", "clean_seconds", "mean", "threshold",
    "share_met",
)  # fmt: skip


def write_history(
    records: Records,
    participant: str,
    out: Path,
    progress: Progress = no_progress,
    include: Include = NEITHER,
) -> list[str]:
    """Write the CSV file, and give warnings. Visits that were set aside are left out."""
    records.check_present(person := records.participant(participant).id)
    rated = {(each.symptom, each.visit_started): each.value for each in ratings(records, person)}
    names = list(dict.fromkeys(symptom for symptom, _ in rated))
    sessions, warnings = records.sessions(person), []
    rows: list[list[object]] = []
    notes = 0
    for done, session in enumerate(sessions):
        progress(done / len(sessions))
        try:
            day = (started_at(session).date() - started_at(sessions[0]).date()).days
            rows += list(_rows(session, day, names, rated, include))
            notes += sum(remark.kind == "note" for remark in remarks_in(session))
        except InputError as error:
            warnings.append(f"Visit {session.header.visit} is left out. {error}")
    with staged(out) as file:
        write_rows(file, (*_VISIT, *_STRETCH, *_BAND, *(f"symptom: {n}" for n in names)), rows)
    return warnings + notes_left_out(0 if include.notes else notes)


def _rows(
    session: Session,
    day: int,
    symptoms: list[str],
    rated: Mapping[tuple[str, str], int],
    include: Include,
) -> Iterator[list[object]]:
    header = session.header
    visit = [
        header.participant,
        header.visit,
        header.started if include.date else None,
        header.protocol_name,
    ]
    visit += [session.status, int(header.stream.simulated), day]
    visit += [int(session.is_sham) if session.permissions.sees_arm else None]
    felt = [rated.get((name, header.started)) for name in symptoms]
    stretches = stretches_of(session)
    remarks = [one for one in remarks_in(session) if include.notes or one.kind != "note"]
    for index, stretch in enumerate(stretches or [None]):
        # A remark stands with the first stretch that ends after it, or else with the last.
        last = stretch is None or index == len(stretches) - 1
        due = [r for r in remarks if last or (stretch is not None and r.seconds < stretch.stop)]
        remarks = remarks[len(due) :]
        said = [" | ".join(r.text for r in due if r.kind == kind) for kind in ("change", "note")]
        for figures in (stretch.bands if stretch else ()) or [None]:
            yield [*visit, *_stretch_cells(stretch), *said, *_band_cells(figures), *felt]


def _stretch_cells(stretch: Stretch | None) -> list[object]:
    if stretch is None:
        return [None] * 6
    numbers = (stretch.start, stretch.seconds, stretch.reward_share, stretch.artifact_share)
    return [stretch.name, *map(_rounded, (*numbers, stretch.contact_share))]


def _band_cells(figures: BandFigures | None) -> list[object]:
    if figures is None:
        return [None] * len(_BAND)
    band, numbers = figures.band, (figures.seconds, figures.mean, figures.threshold, figures.share)
    what = [band.site, *(band.hertz or (None, None)), band.name, "up" if band.up else "down"]
    return [*what, band.unit, *map(_rounded, numbers)]


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
