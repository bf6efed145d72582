"""What can be done to a study, each as a dialog. `done` follows every change."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study import wording
from nfb_app.schema.study.design import Design, load_study, shipped_studies
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.answers import unanswered
from nfb_app.storage.studies.study import Member, Study, create_study
from nfb_app.ui.console.studies.after_visit import show_questionnaires
from nfb_app.ui.console.studies.planning import ask_power
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.saving import ask_to_write
from nfb_app.ui.widgets import RowsView, button, row

Done = Callable[[], object]
_FILES = "Study files (*.yaml *.yml)"
_PASSPHRASE = "Coordinator's passphrase"


def plan_view(design: Design) -> RowsView:
    headings, rows = wording.plan_table(design)
    table = RowsView(headings)
    table.show_rows(rows)
    return table


def in_words(design: Design) -> str:
    ratio = " : ".join(map(str, design.groups.values()))
    groups = ", ".join(map(wording.in_words, design.groups))
    parts = [f"{'Sequences' if design.crossover else 'Arms'} {groups} ({ratio})"]
    parts += [f"washout {design.washout} days"] if design.washout else []
    parts += [f"up to {design.participants} participants"] if design.participants else []
    parts += [f"{design.pilots} pilot{'s' * (design.pilots != 1)} first"] if design.shams else []
    parts += [f"strata: {', '.join(design.strata)}"] if design.strata else []
    return " · ".join([*parts, f"hash {design.hash[:12]}"])


def details(design: Design) -> str:
    """What each arm trains, and the primary outcome."""
    arms = wording.describe_arms(design)
    lines = [f"{wording.in_words(arm).capitalize()}: {text}" for arm, text in arms.items()]
    lines += [f"Primary outcome: {wording.describe_primary(design)}"] if design.primary else []
    return "\n".join(lines)


def _new_passphrase(ask: Ask) -> Callable[[Answers], str]:
    ask.line("new", "New passphrase", secret=True)
    ask.line("again", "Once more", secret=True)

    def read(answers: Answers) -> str:
        if answers["new"] != answers["again"]:
            raise InputError("The two passphrases differ. Type them again.")
        return answers["new"]

    return read


def create(parent: QWidget, records: Records, done: Callable[[Study], object]) -> None:
    def read(answers: Answers, _: Progress) -> Design:
        typed = answers["file"].strip()
        return load_study(typed if typed in shipped_studies() else as_path(typed))

    def confirm(design: Design) -> None:
        text = (
            "The study and its protocols are frozen as they are now. The coordinator sets a "
            "passphrase, which operators must not know. Without it nobody can be unblinded."
        )
        lines = filter(None, (in_words(design), details(design), *design.warnings(), text))
        ask = Ask(parent, f"Create the study {design.name}?", "\n\n".join(lines), "Create")
        ask.setMinimumWidth(640)
        table = plan_view(design)
        table.setFixedHeight(160)
        ask.form.addRow(table)
        if design.primary:
            ask.form.addRow(row(button("Power…", lambda: ask_power(ask, design)), None))
        passphrase = _new_passphrase(ask)
        ask.run(lambda answers, _: create_study(records, design, passphrase(answers)), done)

    shipped = ", ".join(shipped_studies())
    text = f"A study is written in YAML. To try one out, type one of: {shipped}."
    ask = Ask(parent, "New study", text, "Read it")
    ask.path("file", "Study file", "open", pattern=_FILES)
    ask.run(read, confirm)


def enrol(parent: QWidget, study: Study, id: str, done: Callable[[Member], object]) -> None:
    design = study.design
    text = "They take the next place in the allocation list. That cannot be undone."
    ask = Ask(parent, f"Enrol in {study.name}", text, "Enrol")
    site = next((site for site in study.sites() if site.here), None)
    id = id or (f"{site.name}-" if site else "")
    ask.line("id", "Participant's id", id, "A pseudonym; a new one is added")
    for name, levels in (design.strata | (site.strata if site else {})).items():
        choices = {"": "Choose…"} if len(levels) > 1 else {}
        ask.choice(f"stratum {name}", name, choices | {level: level for level in levels})
    if design.shams:
        ask.tick("pilot", "As a pilot: a donor of sham feedback, who is in no arm")

    def work(answers: Answers, _: Progress) -> Member:
        strata = {name: answers[f"stratum {name}"] for name in design.strata}
        return study.enrol(answers["id"], strata, pilot=bool(answers.get("pilot")))

    ask.run(work, done)


def _with_reason(parent: QWidget, title: str, text: str, verb: str) -> Ask:
    ask = Ask(parent, title, text, verb)
    ask.line("reason", "Reason", hint="For the study's log")
    return ask


def withdraw(parent: QWidget, study: Study, id: str, done: Done) -> None:
    text = "They keep their place in the list and their data, and have no more visits."
    ask = _with_reason(parent, f"Withdraw {id}?", text, "Withdraw")
    ask.run(lambda answers, _: study.withdraw(id, answers["reason"]), lambda _: done())


def skip(parent: QWidget, study: Study, id: str, done: Done) -> None:
    text = "For a visit that was missed, or was interrupted and will not be repeated."
    ask = _with_reason(parent, f"Skip the next visit of {id}?", text, "Skip")
    ask.run(lambda answers, _: study.skip_visit(id, answers["reason"]), lambda _: done())


def deviation(parent: QWidget, study: Study, id: str, done: Done) -> None:
    text = "Visits outside their window are logged without this."
    ask = _with_reason(parent, f"Log a deviation for {id}", text, "Log it")
    ask.tick("major", "Major: keep them out of the per-protocol analysis")
    ask.run(
        lambda a, _: study.note_deviation(id, a["reason"], major=bool(a["major"])), lambda _: done()
    )


def waive(parent: QWidget, study: Study, id: str, done: Done) -> None:
    text = "Their next period can then begin at once. They leave the per-protocol analysis."
    ask = _with_reason(parent, f"Waive the washout of {id}?", text, "Waive")
    ask.run(lambda answers, _: study.waive_washout(id, answers["reason"]), lambda _: done())


def not_enrolled(parent: QWidget, study: Study, done: Done) -> None:
    text = (
        "Counts somebody who was assessed and not randomised, for the flow diagram. Give no name."
    )
    ask = _with_reason(parent, "Not enrolled", text, "Count")
    ask.run(lambda answers, _: study.note_not_enrolled(answers["reason"]), lambda _: done())


def questionnaire(parent: QWidget, study: Study, id: str, done: Done) -> None:
    """Asks which questionnaire to open: any that they have reached, also to correct an answer."""
    upcoming = study.upcoming(id)
    states = [s for s in study.visits(id) if s.state != "planned" or s.plan == upcoming]
    asked: list[tuple[int, str]] = []
    choices, overdue = {}, []
    for state in reversed(states):
        plan, open_ones = state.plan, unanswered(study, id, state.plan)
        for name in plan.ask:
            remark = "unanswered" if name in open_ones else "answered"
            if name in open_ones and state.state == "planned":
                remark = "visit still to come"
            elif name in open_ones and state.state == "done":
                overdue.append(str(len(asked)))
            choices[str(len(asked))] = f"Visit {plan.number}: {name} ({remark})"
            asked.append((plan.number, name))
    if not asked:
        tell(parent, "Questionnaires", f"{id} has reached no visit that has one.")
        return

    def show(chosen: tuple[int, str]) -> None:
        show_questionnaires(parent, study, id, chosen[0], chosen[1:]).ended.connect(done)

    ask = Ask(parent, f"A questionnaire for {id}", "It opens on the participant's screen.", "Show")
    # Answers that are owed for "pre" must not be filed under the "post" that is due next.
    ask.choice("which", "Questionnaire", choices, overdue[0] if overdue else "")
    ask.run(lambda answers, _: asked[int(answers["which"])], show)


def unlock(parent: QWidget, study: Study, done: Done) -> None:
    text = "This computer can then enrol and run visits by itself. Nobody is unblinded."
    ask = Ask(parent, f"Unlock {study.name}", text, "Unlock")
    ask.line("passphrase", _PASSPHRASE, secret=True)
    ask.run(lambda answers, _: study.unlock(answers["passphrase"]), lambda _: done())


def unblind(parent: QWidget, study: Study, id: str | None, done: Done) -> None:
    title = f"Unblind {id or f'the whole study {study.name}'}?"
    ask = _with_reason(parent, title, "This is logged and cannot be undone.", "Unblind")
    ask.line("passphrase", _PASSPHRASE, secret=True)
    ask.run(lambda a, p: study.unblind(a["passphrase"], a["reason"], id, p), lambda _: done())


def amend(parent: QWidget, study: Study, done: Done) -> None:
    def show(text: str) -> None:
        done()
        tell(parent, "Amended", "\n".join([text, *study.design.warnings()]))

    text = "Freezes a changed study file, and its protocols as they are now, as a new version."
    ask = _with_reason(parent, f"Amend {study.name}", text, "Amend")
    ask.path("file", "Study file", "open", pattern=_FILES)
    ask.line("passphrase", _PASSPHRASE, secret=True)
    ask.run(lambda a, _: study.amend(as_path(a["file"]), a["reason"], a["passphrase"]), show)


def change_passphrase(parent: QWidget, study: Study, done: Done) -> None:
    ask = Ask(parent, f"Change the passphrase of {study.name}", verb="Change")
    ask.line("passphrase", "Present passphrase", secret=True)
    new = _new_passphrase(ask)
    ask.run(lambda a, _: study.change_passphrase(a["passphrase"], new(a)), lambda _: done())


def export_coded(parent: QWidget, study: Study) -> None:
    def write(out: Path, answers: Answers, progress: Progress) -> Sequence[str]:
        from nfb_app.formats.write import blinded_export as coded

        only = bool(answers["assessments"])
        return coded.export_coded(
            study, answers["passphrase"], out, progress, assessments_only=only
        )

    text = (
        "For a blind analyst: each person's own EEG and features, with coded arms and recoded "
        "ids. Keep it from the operators, since it shows who shares an arm."
    )
    ask = Ask(parent, f"Coded export of {study.name}", text, "Export")
    ask.line("passphrase", _PASSPHRASE, secret=True)
    ask.tick("assessments", "Only the assessment visits")
    ask_to_write(ask, parent, f"{study.name}-coded", write)
