"""All that is held on one participant: as plain values, and as a ZIP file to hand over."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.formats.write.edf import write_edf
from nfb_app.storage.backup.zip_file import open_archive
from nfb_app.storage.participants.course import counts
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.symptoms import ratings
from nfb_app.storage.participants.visit_index import numbered_ids
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import is_set_aside, started_at
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.adverse_events import list_events
from nfb_app.storage.studies.answers import list_answers
from nfb_app.storage.studies.forms import list_forms
from nfb_app.storage.studies.study import Study, studies_of

FORMAT = 1


def describe_participant(records: Records, id: str) -> dict[str, Any]:
    person = records.participant(id)
    with records.transaction() as db:
        numbered = {None, *numbered_ids(db, person.id)}
    return {
        "format": FORMAT,
        **asdict(person),
        "studies": [_membership(study, person.id) for study in studies_of(records, person.id)],
        "sessions": [_session(session) for session in records.sessions(person.id, set_aside=True)],
        "notes": [asdict(note) for note in records.notes(person.id)],
        "scores": [_without_id(asdict(score)) for score in records.scores(person.id)],
        "symptoms": [asdict(rating) for rating in ratings(records, person.id)],
        "forms": [
            _without_id(asdict(form)) | ({} if form.visit_id in numbered else {"visit": None})
            for form in list_forms(records, person.id)
        ],
    }


def export_participant(
    records: Records, id: str, out: Path, progress: Progress = no_progress
) -> list[str]:
    """Gives warnings. A sealed session goes as its EEG alone: its folder would tell an arm."""
    record = describe_participant(records, id)
    records.check_present(id := record["id"])
    record["remembered"] = records.remembered(id)
    sessions, warnings = records.sessions(id, set_aside=True), []
    record["study_log"] = [
        {"study": study.name} | _without_id(asdict(entry))
        for study in studies_of(records, id)
        for entry in study.log()
        if entry.participant == id and entry.kind not in ("donor", "fallback")  # these name others
    ]
    record["questionnaires"] = [
        {"study": study.name} | _without_id(asdict(filled))
        for study in studies_of(records, id)
        for filled in list_answers(study, id)
    ]
    record["adverse_events"] = [
        {"study": study.name, "visit": visit} | asdict(event)
        for study in studies_of(records, id)
        for (who, visit), events in list_events(study).items()
        for event in events
        if who == id
    ]
    with staged(out) as built, open_archive(built) as archive:
        archive.writestr("participant.json", json.dumps(record, indent=2, ensure_ascii=False))
        for done, session in enumerate(sessions):
            progress(done / len(sessions))
            warnings += _add_session(archive, session, built.with_name(built.name + ".bdf"))
    if blinded := sum(map(_is_closed, sessions)):
        warnings.append(
            f"The feedback of {blinded} blinded session{'s' * (blinded != 1)} is left out. "
            "Export again once the study is unblinded to include it."
        )
    return warnings


def _is_closed(session: Session) -> bool:
    return not session.permissions.sees_results or session.sealed


def _add_session(archive: ZipFile, session: Session, scratch: Path) -> list[str]:
    name = f"sessions/{session.path.name}"
    if not _is_closed(session):
        for path in sorted(session.path.iterdir()):
            if path.is_file() and path.name != layout.LOCK:
                archive.write(path, f"{name}/{path.name}")
    try:
        if not session.n_samples:
            return []
        id = session.header.participant or ""
        write_edf(session.recording, scratch, bdf=True, patient=id, started=started_at(session))
    except InputError as error:  # one damaged session must not hold back the rest
        return [f"{name}.bdf is left out. {error}"]
    archive.write(scratch, f"{name}.bdf")
    return []


def _membership(study: Study, id: str) -> dict[str, Any]:
    member = study.member(id)
    return {
        "study": study.name,
        "arm": "(pilot)" if member.pilot else member.arm or "(blind)",
        "strata": ", ".join(f"{name}={level}" for name, level in member.strata.items()),
        "enrolled": member.enrolled,
        "withdrawn": member.withdrawn,
    }


def _session(session: Session) -> dict[str, Any]:
    header = session.header
    return {
        "visit": header.visit if counts(session) else None,
        "study": header.study,
        "protocol": header.protocol_name,
        "feedback": _feedback(session),
        "status": session.status,
        "set_aside": is_set_aside(session.path),
        "simulated": header.stream.simulated,
        "folder": str(session.path),
    }


def _feedback(session: Session) -> str:
    try:
        return "sham" if session.is_sham else "real" if session.permissions.sees_arm else "(blind)"
    except InputError:  # only a sham or a study's visit has a donor's track to damage
        return "(damaged)"


def _without_id(row: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if key != "participant"}
