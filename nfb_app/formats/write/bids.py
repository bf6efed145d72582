"""EEG-BIDS. It is made for sharing, so only what is named here goes out.

Left out on purpose: dates, paths, devices' names and serial numbers, notes, the wording of marks
and of outside markers, and the protocol's title and texts, which may name the participant.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msgspec import structs

from nfb_app import __version__
from nfb_app.eeg.assumed_unit import unit_assumption
from nfb_app.eeg.channels import shared_reference
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.formats.read.judging import require_plausible
from nfb_app.formats.write import bids_descriptions as texts
from nfb_app.formats.write.brainvision import write_brainvision
from nfb_app.formats.write.csv_tables import column_names, write_events, write_rows
from nfb_app.formats.write.private import Numbering
from nfb_app.schema.study.plan import protocol_hash
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.annotations import BLINDED_NOTE, annotate
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.frame_table import feature_names, feedback_rows
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.study import Study

_TYPES = {
    "eeg": "EEG", "eog": "EOG", "emg": "EMG", "ecg": "ECG", "exg": "MISC", "ppg": "PPG",
    "trigger": "TRIG", "misc": "MISC",
}  # fmt: skip
_TASK = "neurofeedback"


@dataclass(frozen=True)
class _Run:
    session: Session
    recording: Recording  # with no free text
    protocol: str  # its hash


def write_bids(
    records: Records, sessions: Sequence[Session], root: Path, progress: Progress
) -> list[str]:
    warnings: list[str] = []
    markers = Numbering()
    people: dict[str, list[_Run]] = defaultdict(list)
    for session in sorted(sessions, key=started_at):
        try:
            run = _prepare(session, markers)
        except InputError as error:  # one damaged session must not hold back the rest
            warnings.append(f"{session.path} is left out. {error}")
            continue
        warnings += run.recording.warnings
        people[(session.header.participant or f"?{len(people)}").lower()].append(run)
    if not people:
        raise InputError(" ".join(["There is no session to export.", *warnings]))
    labels = _subject_labels([runs[0].session.header.participant for runs in people.values()])
    subjects = dict(sorted(zip(labels, people.values(), strict=True)))
    total, done = sum(run.recording.n_samples for runs in people.values() for run in runs), 0

    def within(share: float) -> None:
        progress((done + share * run.recording.n_samples) / total)

    for subject, runs in subjects.items():
        repeats: Counter[str] = Counter()
        scans: dict[str, list[Sequence[object]]] = defaultdict(list)
        for run in runs:
            visit = f"ses-{run.session.header.visit or 1:02}"
            repeats[visit] += 1
            stem = f"{subject}_{visit}_task-{_TASK}_run-{repeats[visit]:02}"
            _write_eeg(run, root / subject / visit / "eeg", stem, within)
            _write_feedback(run.session, root / subject / visit / "beh", stem)
            scans[visit].append((f"eeg/{stem}_eeg.vhdr", *_facts(run, runs[0])))
            done += run.recording.n_samples
        for visit, rows in scans.items():
            path = root / subject / visit / f"{subject}_{visit}_scans.tsv"
            write_rows(path, ("filename", *texts.SCANS), rows)
    _write_dataset(records, root, subjects)
    return warnings + markers.key()


def _prepare(session: Session, markers: Numbering) -> _Run:
    recording = session.recording
    if not recording.n_samples:
        raise InputError("It holds no samples.")
    require_plausible(recording)
    commands = []
    for command in session.commands:
        if command.kind == "marker":
            command = structs.replace(command, text=markers.of(Annotation(0, 0, command.text)))
        if command.kind != "note":
            commands.append(command)
    notes = annotate(session.events, commands, recording.rate, recording.n_samples)
    notes += [a for a in recording.annotations if a.text.startswith(BLINDED_NOTE)]
    notes += [replace(m, text="BAD") for m in session.marks if m.is_bad]
    gaps = tuple(replace(gap, reason="") for gap in recording.gaps)
    plain = replace(recording, annotations=tuple(notes), gaps=gaps)
    return _Run(session, plain, protocol_hash(session.protocol)[:12])


def _subject_labels(ids: Sequence[str | None]) -> list[str]:
    """BIDS allows letters and digits only, and `P-1` must not fall together with `P1`."""
    labels: dict[int, str] = {}
    for index, id in sorted(enumerate(ids), key=lambda pair: not (pair[1] or "").isalnum()):
        label = first = re.sub(r"[^A-Za-z0-9]", "", id or "") or "anonymous"
        copy = 1
        while label.lower() in map(str.lower, labels.values()):
            copy += 1
            label = f"{first}x{copy}"
        labels[index] = label
    return [f"sub-{labels[index]}" for index in range(len(ids))]


def _facts(run: _Run, first: _Run) -> tuple[object, ...]:
    session, header = run.session, run.session.header
    day = (started_at(session).date() - started_at(first.session).date()).days
    flags = (header.stream.simulated, session.blinded, header.derived_from is not None)
    return day, run.protocol, session.status, *map(int, flags)


def _write_eeg(run: _Run, folder: Path, stem: str, progress: Progress) -> None:
    recording, setup = run.recording, run.session.header.setup
    folder.mkdir(parents=True, exist_ok=True)
    write_brainvision(recording, folder / f"{stem}_eeg.vhdr", progress)
    if recording.annotations or recording.gaps:
        write_events(recording, folder / f"{stem}_events.tsv", "trial_type")
    dead = {*setup.ignored, *(c.name for c in recording.channels if c.bad)}
    channels = (
        (name, _TYPES[c.type], "µV" if c.is_voltage else None, "bad" if c.name in dead else "good")
        for name, c in zip(column_names(recording), recording.channels, strict=True)
    )
    write_rows(folder / f"{stem}_channels.tsv", ("name", "type", "units", "status"), channels)
    counts = Counter(_TYPES[channel.type] for channel in recording.channels)
    counted = [kind for kind in _TYPES.values() if kind != "PPG"]  # BIDS has no count for it
    reference = shared_reference(recording.channels) or "As wired at the amplifier"
    description = {
        "TaskName": _TASK,
        "TaskDescription": " ".join([texts.TASK, *unit_assumption(recording.channels)]),
        "SamplingFrequency": recording.rate,
        "PowerLineFrequency": setup.mains or "n/a",
        "EEGReference": f"{reference}; not re-referenced",
        "SoftwareFilters": "n/a",
        "RecordingDuration": recording.duration,
        "RecordingType": "discontinuous" if recording.gaps else "continuous",
        "SoftwareVersions": f"nfb-app {run.session.header.versions.get('nfb-app', '')}".strip(),
    } | {f"{kind.replace('TRIG', 'Trigger')}ChannelCount": counts[kind] for kind in counted}
    _write_json(folder / f"{stem}_eeg.json", description)


def _write_feedback(session: Session, folder: Path, stem: str) -> None:
    if not session.permissions.sees_results or session.frame_at(session.n_samples) is None:
        return
    folder.mkdir(exist_ok=True)
    columns, rows = feedback_rows(session)
    write_rows(folder / f"{stem}_beh.tsv", columns, rows)
    parts = session.protocol.model_dump(
        mode="json",
        by_alias=True,
        include={"filters", "signals", "features", "decoder"},
        exclude_none=True,
    )
    features = dict.fromkeys(feature_names(session), texts.FEATURE)
    described = _described(features | texts.FEEDBACK)
    _write_json(folder / f"{stem}_beh.json", described | {"TaskName": _TASK, "Processing": parts})


def _write_dataset(records: Records, root: Path, subjects: dict[str, list[_Run]]) -> None:
    people = [(subject, _group(records, runs)) for subject, runs in subjects.items()]
    write_rows(root / "participants.tsv", ("participant_id", "group"), people)
    _write_json(root / "participants.json", _described(texts.PARTICIPANTS))
    _write_json(root / "scans.json", _described(texts.SCANS))
    every = [run for runs in subjects.values() for run in runs]
    if any(run.recording.annotations or run.recording.gaps for run in every):
        _write_json(root / f"task-{_TASK}_events.json", _described(texts.EVENTS))
    simulated = any(run.recording.info.simulated for run in every)
    dataset = {
        "Name": "EEG neurofeedback" + " (holds simulated data)" * simulated,
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "nfb-app", "Version": __version__}],
    }
    _write_json(root / "dataset_description.json", dataset)
    (root / "README").write_text(texts.README, "utf-8")


def _group(records: Records, runs: list[_Run]) -> str | None:
    """The study itself withholds the arm while its blind holds."""
    headers = [run.session.header for run in runs]
    names = {header.study for header in headers if header.study}
    if len(names) != 1:
        return None
    try:
        member = Study(records, names.pop()).member(headers[0].participant or "")
    except InputError:  # the session came from another computer
        return None
    return "pilot" if member.pilot else member.arm


def _described(columns: dict[str, str]) -> dict[str, Any]:
    return {name: {"Description": text} for name, text in columns.items()}


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8")
