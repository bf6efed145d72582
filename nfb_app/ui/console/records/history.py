"""A participant's visits: a table, and a chart of how they have done."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from nfb_app.dsp.decoder.chance import too_few
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.course import counts
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.symptoms import Rating, ratings
from nfb_app.storage.participants.visits import trained_in
from nfb_app.storage.sessions.band_figures import Band, stretches_of, visit_means
from nfb_app.storage.sessions.catalog import ANONYMOUS, is_set_aside
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.console.records.course_chart import CourseChart, PastVisit, hit_rate
from nfb_app.ui.plots.painting import when
from nfb_app.ui.widgets import RowsView, card, column

HEADINGS = ("Visit", "Date", "Protocol", "Status", "Length", "Result", "Site and bands")


def read_history(records: Records, participant: str | None, progress: Progress) -> list[PastVisit]:
    """The latest first."""
    visits = []
    for session in reversed(records.sessions(participant or ANONYMOUS, set_aside=True)):
        progress(0.0)
        header, counted = session.header, counts(session)
        name = header.protocol_name + " (simulated)" * header.stream.simulated
        first = (str(header.visit or "") if counted else "–", when(header.started), name)
        try:
            summary, trained, sham = session.own_summary, trained_in(session), session.is_sham
        except InputError as error:
            visits.append(PastVisit(session, None, (*first, "damaged", "", "", str(error))))
            continue
        cells = (*first, *_results(session, summary, sham), _in_short(trained))
        visits.append(PastVisit(session, summary, cells, counted, trained))
    return visits


def _results(session: Session, summary: Summary, sham: bool) -> tuple[str, ...]:
    result, seconds = "blinded" if session.blinded else "", summary.duration
    if summary.score and (rate := hit_rate(summary)) is not None:
        bound = f"chance bound {summary.score.chance_bound:.0%}"
        result = (
            f"{rate:.0%} hits; {'too few trials' if too_few(summary.score.attempts) else bound}"
        )
    elif summary.reward_share is not None:
        result = f"{summary.reward_share:.0%} reward"
    if (lost := summary.artifact_shares.get("contact", 0.0)) >= 0.005:
        result = f"{result}; {lost:.0%} lost contact".removeprefix("; ")
    if sham:
        result = f"sham; their own EEG: {result}" if result else "sham"
    status = "set aside" if is_set_aside(session.path) else summary.status
    return status, f"{seconds / 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s", result


def _in_short(trained: Sequence[str]) -> str:
    """Words what a visit trained. Its end comes first, since the next one starts there."""
    if len(trained) < 2:
        return "".join(trained)
    return f"{trained[-1]} (before: {' → '.join(trained[:-1])})"


def _read_means(visits: Sequence[PastVisit], progress: Progress) -> list[Mapping[Band, float]]:
    """Reads each visit's band means. That is slow for a visit that was never shown before."""
    means: list[Mapping[Band, float]] = []
    for visit in visits:
        progress(0.0)
        means.append({})
        if visit.counts:
            with suppress(InputError):
                means[-1] = visit_means(stretches_of(visit.session, lambda _: progress(0.0)))
    return means


class History(QWidget):
    moved = Signal()  # see `chosen`

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.lines: Sequence[PastVisit] = ()
        self.table, self.chart = RowsView(HEADINGS, "No visits yet."), CourseChart()
        self.table.setAccessibleName("Visits")
        self.table.moved.connect(self._on_move)
        self.setLayout(column((card(self.chart, margin=10), 5), (self.table, 3)))
        self._participant: str | None = None
        self._ratings: Sequence[Rating] = ()
        self._job: BackgroundJob | None = None

    @property
    def chosen(self) -> PastVisit | None:
        return None if self.table.chosen is None else self.lines[self.table.chosen]

    @property
    def session(self) -> Session | None:
        return self.chosen.session if self.chosen else None

    def load(self, participant: str | None, chosen: Path | None = None) -> None:
        """The row of the session in the folder `chosen` is highlighted, or else the latest."""
        records = self._records
        self.clear()
        self._participant = participant
        self.show_ratings()
        self.table.set_empty("Reading…")
        self._job = in_background(
            self,
            lambda progress: read_history(records, participant, progress),
            lambda visits: self._show(visits, chosen),
            self.table.set_empty,
        )

    def clear(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._show((), None)

    def show_ratings(self) -> None:
        """Reads them anew."""
        self._ratings = ()
        with suppress(NfbError):  # the list of participants shows what ails the database
            self._ratings = ratings(self._records, self._participant) if self._participant else ()
        self._draw()

    def _show(self, visits: Sequence[PastVisit], chosen: Path | None) -> None:
        self.lines = visits
        paths = [visit.session.path for visit in visits]
        self.table.set_empty("No visits yet.")
        # A session saved elsewhere has no row, and another visit's must not stand in for it.
        place = paths.index(chosen) if chosen in paths else None if chosen else 0
        self.table.show_rows([visit.cells for visit in visits], place)
        if visits:
            self._job = in_background(
                self, lambda p: _read_means(visits, p), self._take_means, self.table.set_empty
            )

    def _take_means(self, means: Sequence[Mapping[Band, float]]) -> None:
        for visit, found in zip(self.lines, means, strict=True):
            visit.means = found
        self._draw()

    def _on_move(self) -> None:
        self._draw()
        self.moved.emit()

    def _draw(self) -> None:
        self.chart.show_visits(self.lines, self.chosen, self._ratings)
