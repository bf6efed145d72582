"""Studies: who is enrolled, how far they have come, the plan and the log."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QTabWidget, QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.wording import in_words
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.answers import list_answers
from nfb_app.storage.studies.attendance import VisitState
from nfb_app.storage.studies.forms import list_forms
from nfb_app.storage.studies.sealing import settle_sessions
from nfb_app.storage.studies.study import Member, Study, list_studies
from nfb_app.storage.studies.windows import DueVisit
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.console import outputs
from nfb_app.ui.console.studies import dialogs, sites
from nfb_app.ui.console.studies.after_visit import ask_form
from nfb_app.ui.console.studies.planning import ask_power
from nfb_app.ui.dialogs import offer
from nfb_app.ui.plots.painting import when
from nfb_app.ui.widgets import (
    RowsView,
    add_tab,
    button,
    card,
    column,
    combo,
    holder,
    label,
    menu_button,
    row,
    say,
)

_MEMBERS = ("Participant", "Strata", "Arm", "Visits done", "Forms", "Next", "When", "Remarks")
_NONE_YET = (
    "A study randomises participants to different kinds of training, sham or no training, and "
    "keeps operators and participants blind. A researcher writes its plan as a YAML file; New "
    "study reads it. If this computer is to be a study's site, Join reads the coordinator's file."
)
_LOCKED = (
    "The study {} is locked on this computer, as it is after a restore or a join. Its coordinator "
    "must type the passphrase here once. Operators must not learn it. Until then nobody can be "
    "enrolled or trained, but adverse events, answers and withdrawals can be entered."
)


@dataclass(frozen=True)
class _Standing:
    member: Member
    due: DueVisit | None  # None also for somebody of another site
    latest: Session | None
    cells: tuple[str, ...]
    unasked: list[str]


@dataclass(frozen=True)
class _Sheet:
    design: Design
    state: str
    standings: list[_Standing]
    log: list[tuple[str, str, str, str]]
    problems: list[str]  # such as sessions that cannot be sealed or unsealed just now


def _standing(
    member: Member,
    visits: Sequence[VisitState],
    due: DueVisit | None,
    forms: int,
    unasked: list[str],
) -> _Standing:
    states = [visit.state for visit in visits]
    remarks = [f"{states.count(s)} {s}" for s in ("skipped", "interrupted") if s in states]
    remarks += ["withdrew"] * bool(member.withdrawn) + [f"donor {member.donor}"] * bool(
        member.donor
    )
    remarks += [f"site {member.site}"] * bool(member.site) + unasked
    cells = (
        member.id,
        ", ".join(member.strata.values()),
        "(pilot)" if member.pilot else in_words(member.arm or "(blind)"),
        f"{states.count('done')} of {len(states)}" if states else "",
        str(forms),
        f"visit {due.visit.number}" if due else "",
        due.in_words if due else "",
        ", ".join(remarks),
    )
    latest = next((visit.session for visit in reversed(visits) if visit.session), None)
    return _Standing(member, due, latest, cells, unasked)


def _unasked(study: Study, visits: Mapping[str, Sequence[VisitState]]) -> dict[str, list[str]]:
    """Remarks on questionnaires of finished visits that have no answers."""
    filled = {(one.participant, one.visit, one.questionnaire) for one in list_answers(study)}
    return {
        id: [
            f"{name} of visit {state.plan.number} unanswered"
            for state in states
            for name in state.plan.ask
            if state.state == "done" and (id, state.plan.number, name) not in filled
        ]
        for id, states in visits.items()
    }


def _read(study: Study, progress: Progress) -> _Sheet:
    problems = study.gaps() + settle_sessions(study.records.root, progress=progress)
    problems += filter(None, [study.caveat_while_locked])
    visits, filled = (
        study.all_visits(),
        [f.participant for f in list_forms(study.records, study=study.name)],
    )
    due, unasked = {one.participant: one for one in study.due()}, _unasked(study, visits)
    standings = [
        _standing(m, visits.get(m.id, ()), due.get(m.id), filled.count(m.id), unasked.get(m.id, []))
        for m in study.members()
    ]
    states = [one.state for one in due.values()]
    waiting = [f"{states.count(state)} {state}" for state in ("late", "due") if state in states]
    here = [f"Site {site.name}" for site in study.sites() if site.here]
    log = [(when(e.time), e.user, e.participant or "", e.text) for e in reversed(study.log())]
    state = f"Unblinded on {study.unblinded[:10]}" if study.unblinded else ""
    simulated = "Simulated people" if study.rehearsal else ""
    state = " · ".join(filter(None, (*waiting, *here, state, simulated)))
    return _Sheet(study.design, state, standings, log, problems)


class StudiesPage(QWidget):
    visit_wanted = Signal(str)

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.box = combo({})
        self.box.setAccessibleName("Study")
        self.box.setMinimumContentsLength(18)
        self.box.activated.connect(self._load)
        self._standings: list[_Standing] = []
        self._job: BackgroundJob | None = None
        self._is_locked = False
        self._title, self._facts = label(role="heading", wrap=True), label(role="muted", wrap=True)
        self._state, self.problem = label(tone="warning"), label(wrap=True)
        self.members = RowsView(_MEMBERS, "Nobody is enrolled yet.")
        self.plan, self.log = RowsView(()), RowsView(("Time", "User", "Participant", "Event"))
        self._details = label(wrap=True)
        self._plan_page = column(self._details, (self.plan, 1))
        self.members.moved.connect(self._on_row)
        self.id = QLineEdit(placeholderText="Participant's id")
        self.id.setAccessibleName("Participant's id")
        self.id.setFixedWidth(180)
        self.id.textChanged.connect(self._on_id)
        self._start = button("Start their visit", self._start_visit, "primary")
        self.id.returnPressed.connect(self._start.click)
        self._form = button("Questions…", self._ask_form, hint="The form of their latest visit")
        self._skip = button("Skip a visit…", self._for_member(dialogs.skip))
        self._withdraw = button("Withdraw…", self._for_member(dialogs.withdraw))
        self._unblind = button("Unblind…", self._for_member(dialogs.unblind), "danger")
        rarer = {
            "Show a questionnaire…": self._for_member(dialogs.questionnaire),
            "Log a deviation…": self._for_member(dialogs.deviation),
            "Waive the washout…": self._for_member(dialogs.waive),
        }
        self._other = menu_button("Other", rarer)
        self._waive = self._other.menu().actions()[-1]
        self._enrol_button = button("Enrol…", self._enrol)
        actions = row(
            self.id, self._start, self._form, self._skip, self._withdraw, self._unblind,
            self._other, None,
            self._enrol_button,
        )  # fmt: skip
        tabs = QTabWidget()
        add_tab(tabs, "Participants", holder(column(actions, (self.members, 1))))
        add_tab(tabs, "Plan", holder(self._plan_page))
        add_tab(tabs, "Log", self.log)
        about = row((column(self._title, self._facts, gap=2), 1), self._state, *self._whole_study())
        self._pages = QStackedWidget()
        self._pages.addWidget(holder(column(card(label(_NONE_YET, wrap=True), margin=24), None)))
        self._locked = label(wrap=True)
        unlock = button(
            "Unlock…", lambda: dialogs.unlock(self, self.study, self.refresh), "primary"
        )
        self._asking = card(row((self._locked, 1), unlock, gap=24), tone="warning", margin=12)
        self._pages.addWidget(holder(column(self._asking, card(about), (tabs, 1))))
        new = button(
            "New study…", lambda: dialogs.create(self, records, lambda s: self.refresh(s.name))
        )
        hint = "Take in a file from a study's coordinator, or from one of its sites"
        join = button("Join…", lambda: sites.join(self, records, self.refresh), hint=hint)
        outside = button(
            "Report on outside recordings…", lambda: outputs.report_table(self, records)
        )
        top = row(label("Studies", "title"), self.box, None, outside, join, new, gap=16)
        self.setLayout(column(top, self.problem, (self._pages, 1), gap=12, margin=16))

    @property
    def study(self) -> Study:
        return Study(self._records, self.box.currentData())

    def refresh(self, name: str = "") -> None:
        name = name or self.box.currentData()
        say(self.problem, "")
        try:
            names = [study.name for study in reversed(list_studies(self._records))]
        except NfbError as error:
            return self._fail(str(error))
        self.box.clear()
        for each in names:
            self.box.addItem(each, each)
        self.box.setCurrentIndex(max(0, self.box.findData(name)))
        self.box.setVisible(bool(names))
        self._pages.setCurrentIndex(bool(names))
        if names:
            self._load()

    def _whole_study(self) -> tuple[QWidget, QWidget]:
        more = {
            "Amend…": lambda: dialogs.amend(self, self.study, self.refresh),
            "Power…": lambda: ask_power(self, self.study.design),
            "Count somebody as not enrolled…": lambda: dialogs.not_enrolled(
                self, self.study, self.refresh
            ),
            "Write a file for a site…": lambda: sites.write_site_file(self, self.study),
            "Write a file for the coordinator…": lambda: sites.send(self, self.study),
            "Coded export for a blind analyst…": lambda: dialogs.export_coded(self, self.study),
            "Export the sessions as BIDS…": lambda: outputs.export_all(
                self, self._records, study=self.study.name
            ),
            "Change the passphrase…": lambda: dialogs.change_passphrase(
                self, self.study, self.refresh
            ),
            "Unblind the whole study…": lambda: dialogs.unblind(
                self, self.study, None, self.refresh
            ),
        }
        report = button(
            "Report…", lambda: outputs.report(self, self._records, self.study.name, study=True)
        )
        return report, menu_button("More", more)

    def _load(self) -> None:
        if self._job is not None:
            self._job.cancel()
        study, self._standings = self.study, []
        self._is_locked = study.locked
        self._on_id()
        self._locked.setText(_LOCKED.format(study.name))
        self._asking.setVisible(self._is_locked)
        self._enrol_button.setEnabled(not self._is_locked)
        self._job = in_background(self, lambda p: _read(study, p), self._show, self._fail)

    def _fail(self, text: str) -> None:
        say(self.problem, text, "error")

    def _show(self, sheet: _Sheet) -> None:
        self._standings = sheet.standings
        say(self.problem, "\n".join(sheet.problems[:3]), "warning")
        self._title.setText(sheet.design.title or sheet.design.name)
        self._facts.setText(dialogs.in_words(sheet.design))
        self._state.setText(sheet.state)
        self._waive.setVisible(bool(sheet.design.washout))
        self.members.show_rows([standing.cells for standing in sheet.standings])
        say(
            self._details, "\n".join([dialogs.details(sheet.design), *sheet.design.leaks()]).strip()
        )
        old, self.plan = self.plan, dialogs.plan_view(sheet.design)  # its columns vary by study
        self._plan_page.replaceWidget(old, self.plan)
        old.deleteLater()
        self.log.show_rows(sheet.log)
        self._on_id()

    def _typed(self) -> _Standing | None:
        typed = self.id.text().strip().lower()
        found = (s for s in self._standings if s.member.id.lower() == typed and not s.member.erased)
        return next(found, None)

    def _on_row(self) -> None:
        if (chosen := self.members.chosen) is not None and chosen < len(self._standings):
            member = self._standings[chosen].member
            if member.id.lower() != self.id.text().strip().lower():
                self.id.setText(member.id)

    def _on_id(self) -> None:
        found = self._typed()
        self.members.selectRow(
            self._standings.index(found)
        ) if found else self.members.clearSelection()
        for each in (self._start, self._skip):
            each.setEnabled(bool(found and found.due) and not self._is_locked)
        self._withdraw.setEnabled(bool(found and found.due))
        self._other.setEnabled(bool(found))
        self._form.setEnabled(bool(found and found.latest))
        self._unblind.setEnabled(bool(found and not found.member.unblinded))

    def _for_member(self, ask: Callable[[QWidget, Study, str, dialogs.Done], None]) -> dialogs.Done:
        def act() -> None:
            if found := self._typed():
                ask(self, self.study, found.member.id, self.refresh)

        return act

    def _start_visit(self) -> None:
        if (found := self._typed()) is None or found.due is None:
            return
        id, due = found.member.id, found.due

        def start() -> None:
            self.id.clear()
            self.visit_wanted.emit(id)

        if not due.warning:
            return start()
        # The deviation is logged with the signal check, so this is the last moment to avoid it.
        lines = [due.warning, *(f"Questionnaire {remark}." for remark in found.unasked)]
        title = f"Start visit {due.visit.number} of {id}?"
        offer(self, title, "\n".join(lines), {"Start anyway": start}, "Not now")

    def _ask_form(self) -> None:
        if (found := self._typed()) and found.latest:
            ask_form(self, self._records, found.latest, self.refresh)

    def _enrol(self) -> None:
        def done(member: Member) -> None:
            self.id.setText(member.id)
            self.refresh()

        dialogs.enrol(self, self.study, "" if self._typed() else self.id.text().strip(), done)
