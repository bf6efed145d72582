"""A study for a blind analyst: the arms as letters, and nothing that tells which is which.

Only what is named here goes out. Left out on purpose:

- What was shown. It equals what was earned in the real arm, and repeats a donor's in the sham.
- Ids, dates and the order of enrolment. A donor always comes before their sham.
- Pilots, who are known to have real feedback.
- Guesses, strategies, notes, marks' wording and outside markers, which may speak of the arm.
- Visits with games. A real trial ends when the own cursor arrives, and a sham trial does not.
- Where the arms' protocols differ, the features; and where their steps differ, the recordings.
"""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.text import spreadsheet_text
from nfb_app.formats.write.edf import write_edf
from nfb_app.schema.study.design import Design
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.annotations import annotate
from nfb_app.storage.sessions.frame_table import feature_names, feedback_rows
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.analyst_codes import CodedParticipant, coded_members
from nfb_app.storage.studies.answers import list_answers
from nfb_app.storage.studies.attendance import VisitState
from nfb_app.storage.studies.forms import list_forms
from nfb_app.storage.studies.study import Study

_README = """\
{name}: export with coded arms (format 1)
Design hash: {hash}

participants.csv  code, group, whether they withdrew, and strata
visits.csv        each visit's state, its files, and the motivation (1 to 5)
scores.csv        scores of outside tests, and the sums of questionnaires
answers.csv       answers to the questionnaires' scales and choices
CODE/visit-N.bdf  raw EEG in microvolts, with the steps as annotations and no date
CODE/visit-N.csv  a row per update: what the participant's own EEG earned, artifacts and features

The feedback that was shown, ids, dates, pilots, guesses and free text are left out.
After unblinding, `nfb study key {name}` gives the arm of each group and the id of each code.
"""
_OWN = ("time", "sample", "phase", "block", "trial", "artifact", "artifacts")


def export_coded(
    study: Study,
    passphrase: str,
    out: Path,
    progress: Progress = no_progress,
    *,
    assessments_only: bool = False,
) -> list[str]:
    """Write a folder, and log it. Gives warnings, none of which names a participant."""
    study.records.check_present(study=study.name)
    study.authorise(passphrase, "export with coded arms")
    with study.unlocked_rows() as rows:
        design, members = rows.design, coded_members(rows)
    if not members:
        raise InputError(f"Nobody is randomised in '{study.name}' yet, so there is no export.")
    # With no blind, whoever trained is in a known arm.
    training = design.blind and not assessments_only
    everybody, warnings = study.all_visits(), _limits(design, training)
    with staged(out) as folder:
        folder.mkdir()
        visits: list[Sequence[object]] = []
        for done, member in enumerate(members):
            progress(done / len(members))
            states = [s for s in everybody[member.place.label] if training or not s.plan.training]
            visits += _write_visits(study, member, states, folder, warnings)
        headings = ("code", "visit", "kind", "timepoint", "state", "files", "simulated")
        _write_csv(folder / "visits.csv", (*headings, "motivation"), visits)
        _write_people(study.records, folder, design, members)
        _write_answers(folder, study, members, training)
        text = _README.format(name=study.name, hash=design.hash)
        (folder / "README.txt").write_text(text, "utf-8")
        with study.unlocked_rows(write=True) as rows:  # before the folder appears
            rows.log("exported", "Exported with coded arms.")
    return list(dict.fromkeys(warnings))


def _limits(design: Design, training: bool) -> list[str]:
    found = []
    if len(set(design.groups.values())) > 1:
        found.append("The arms differ in size, so whoever knows their ratio can tell them apart.")
    untrained = [arm for arm in design.arms if design.feedback_of(arm) == "none"]
    if training and untrained:
        found.append(
            f"The group with no training visits is plainly {' or '.join(untrained)}. "
            "To hide that too, export the assessments only (--assessments-only)."
        )
    if not design.blind:
        found.append(
            "Training visits are left out: with no blind, they would show who is in which arm."
        )
    return found


def _write_people(
    records: Records, folder: Path, design: Design, members: list[CodedParticipant]
) -> None:
    people = (
        (m.code, m.group, int(bool(m.place.withdrawn)), *(m.place.strata[s] for s in design.strata))
        for m in members
    )
    _write_csv(folder / "participants.csv", ("code", "group", "withdrew", *design.strata), people)
    scores = sorted(
        (m.code, score.test, score.timepoint, score.value, int(score.simulated))
        for m in members
        for score in records.scores(m.place.label)
    )
    _write_csv(folder / "scores.csv", ("code", "test", "timepoint", "value", "simulated"), scores)


def _write_answers(
    folder: Path, study: Study, members: list[CodedParticipant], training: bool
) -> None:
    design, codes = study.design, {member.place.label: member.code for member in members}
    rows = sorted(
        (codes[filled.participant], filled.visit, filled.questionnaire, question, answer)
        for filled in list_answers(study)
        if filled.participant in codes
        and (training or not design.visits[filled.visit - 1].training)
        for question, answer in filled.answers.items()
        if not design.questionnaires[filled.questionnaire].questions[question].text
    )
    headings = ("code", "visit", "questionnaire", "question", "answer")
    _write_csv(folder / "answers.csv", headings, rows)


def _write_visits(
    study: Study,
    member: CodedParticipant,
    states: list[VisitState],
    folder: Path,
    warnings: list[str],
) -> list[Sequence[object]]:
    motivation = {
        f.visit: f.motivation for f in list_forms(study.records, member.place.label, study.name)
    }
    rows: list[Sequence[object]] = []
    for state in states:
        plan, session, files, simulated = state.plan, state.session, "", None
        if session is not None and state.state != "running":
            stem = f"{member.code}/visit-{plan.number:02}"
            simulated = int(session.header.stream.simulated)
            try:
                if plan.training and session.protocol.has_games:
                    warnings.append(
                        f"The recordings of visit {plan.number} are left out: when its games' "
                        "trials end would show whose feedback was real."
                    )
                elif plan.covered and study.design.cover(plan).hides_steps:
                    warnings.append(
                        f"The recordings of visit {plan.number} are left out: their steps would "
                        "show the arm."
                    )
                elif session.n_samples:
                    _write_session(session.unmasked(), folder / stem, features=not plan.covered)
                    files = stem
            except InputError:  # its message would join the code to the id
                for partial in folder.glob(f"{stem}.*"):
                    partial.unlink()
                warnings.append(
                    f"A session of visit {plan.number} is damaged and left out. "
                    "Find it with `nfb replay --verify`, and restore it from a backup."
                )
        kind = "training" if plan.training else "assessment"
        facts = (plan.number, kind, plan.timepoint, state.state, files, simulated)
        rows.append((member.code, *facts, motivation.get(plan.number)))
    return rows


def _write_session(session: Session, stem: Path, features: bool) -> None:
    stem.parent.mkdir(exist_ok=True)
    recording = session.recording
    timing = [command for command in session.commands if command.kind not in ("note", "marker")]
    notes = annotate(session.events, timing, recording.rate, recording.n_samples)
    notes += [replace(m, text="BAD") for m in session.marks if m.is_bad]
    gaps = tuple(replace(gap, reason="") for gap in recording.gaps)
    plain = replace(recording, annotations=tuple(notes), gaps=gaps)
    write_edf(plain, stem.with_suffix(".bdf"), bdf=True)
    if not features:
        return
    columns, rows = feedback_rows(session)
    first = len(columns) - len(feature_names(session))  # they come last, and may have any name
    kept = [
        index
        for index, name in enumerate(columns)
        if index >= first or name in _OWN or name.startswith("own_")
    ]
    own = ([row[index] for index in kept] for row in rows)
    _write_csv(stem.with_suffix(".csv"), [columns[index] for index in kept], own)


def _write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(spreadsheet_text, headings))
        for row in rows:
            writer.writerow(spreadsheet_text(c) if isinstance(c, str) else c for c in row)
