"""Reports. Each function writes one self-contained HTML file, and its numbers as CSV beside it.

Each gives a sentence for every recording or part that had to be left out. The report has them too.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from nfb_app.analysis.reports import session as _session
from nfb_app.analysis.reports.page import Report, part
from nfb_app.analysis.reports.writing import check_target, numbers_path, write
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage.session import Session, open_session

AnyPath = str | os.PathLike[str]


def session_report(
    session: Session | AnyPath, out: AnyPath, progress: Progress = no_progress
) -> list[str]:
    opened = open_session(session.path if isinstance(session, Session) else session)
    return _make(lambda step: _session.build(opened, step), out, progress)


def _make(build: Callable[[Progress], Report], out: AnyPath, progress: Progress) -> list[str]:
    check_target(Path(out))
    report = build(part(progress, 0.0, 0.75))
    report.problems = list(dict.fromkeys(report.problems))
    write(report, Path(out), part(progress, 0.75, 1.0))
    return report.problems
