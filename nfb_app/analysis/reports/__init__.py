"""Reports. Each function writes one self-contained HTML file, and its numbers as CSV beside it.

Each gives a sentence for every caution, and for every part that had to be left out. The report has
them too.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from nfb_app.analysis.reports import participant as _participant
from nfb_app.analysis.reports import session as _session
from nfb_app.analysis.reports import study as _study
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report, part
from nfb_app.analysis.reports.writing import check_target, write
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage.filing.conflicts import disputes
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.scores_import import check_stored
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session, open_session
from nfb_app.storage.studies.study import Study

AnyPath = str | os.PathLike[str]
_USUAL = ReportOptions()


def session_report(
    session: Session | AnyPath,
    out: AnyPath,
    progress: Progress = no_progress,
    options: ReportOptions = _USUAL,
) -> list[str]:
    if options.first or options.last:
        raise InputError("One session has no time points to compare. Report several, or a study.")
    opened = open_session(session.path if isinstance(session, Session) else session)
    return _make(
        partial(_session.build, opened, options), f"session {opened.header.id}", out, progress
    )


def sessions_report(
    records: Records,
    paths: Sequence[AnyPath],
    out: AnyPath,
    progress: Progress = no_progress,
    options: ReportOptions = _USUAL,
) -> list[str]:
    """Writes the report that fits: of one session, one person's visits or several people's."""
    sessions = sorted({Path(p).resolve(): open_session(p) for p in paths}.values(), key=started_at)
    if len(sessions) == 1:
        return session_report(sessions[0], out, progress, options)
    if what_ifs := [session.path for session in sessions if session.header.derived_from]:
        raise InputError(f"{what_ifs[0]} is a what-if, not a visit. Report it by itself.")
    options = options.with_stored(records)
    people = {session.header.participant for session in sessions}
    whose = sorted({session.header.participant or session.header.id for session in sessions})
    subject = f"participant {' '.join(whose)}"
    if len(people) > 1:
        return _make(
            partial(_study.build_sessions, records, sessions, options), subject, out, progress
        )
    name = people.pop() or "Sessions with no participant"
    return _make(
        partial(_participant.build, records, name, sessions, [], options), subject, out, progress
    )


def participant_report(
    records: Records,
    id: str,
    out: AnyPath,
    progress: Progress = no_progress,
    options: ReportOptions = _USUAL,
) -> list[str]:
    records.check_present(id := records.participant(id).id)
    sessions = [session for session in records.sessions(id) if not session.header.derived_from]
    if not sessions:
        raise InputError(f"{id} has no sessions yet, so there is nothing to report.")
    check_stored(scores := records.scores(id), options.missing)
    build = partial(_participant.build, records, id, sessions, scores, options.with_stored(records))
    return _make(build, f"participant {id}", out, progress, disputes(records, [id]))


def study_report(
    records: Records,
    name: str,
    out: AnyPath,
    progress: Progress = no_progress,
    options: ReportOptions = _USUAL,
) -> list[str]:
    study = Study(records, name)
    records.check_present(study=study.name)
    study.check_unlocked()
    disputed = disputes(records, {member.id for member in study.members()})
    build = partial(_study.build_study, study, options.with_stored(records))
    return _make(build, f"study {study.name}", out, progress, disputed)


def table_report(
    records: Records,
    table: AnyPath,
    out: AnyPath,
    progress: Progress = no_progress,
    options: ReportOptions = _USUAL,
) -> list[str]:
    build = partial(_study.build_table, Path(table), options.with_stored(records))
    return _make(build, f"table {Path(table).resolve()}", out, progress)


def _make(
    build: Callable[[Progress], Report],
    subject: str,
    out: AnyPath,
    progress: Progress,
    cautions: Sequence[str] = (),
) -> list[str]:
    check_target(Path(out), subject)
    report = build(part(progress, 0.0, 0.75))
    report.cautions[:0] = cautions
    report.cautions = list(dict.fromkeys(report.cautions))
    report.problems = list(dict.fromkeys(report.problems))
    write(report, Path(out), part(progress, 0.75, 1.0), subject)
    return [*report.cautions, *report.problems]
