"""What can be done to a study, each as a dialog. `done` follows every change."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import Design, load_study, shipped_studies
from nfb_app.storage.studies.study import Member, Study, create_study
from nfb_app.ui.console import outputs
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.widgets import Table

Done = Callable[[], object]
PLAN = ("Visit", "Kind", "Time point", "Protocol", "Hash")
_FILES = "Study files (*.yaml *.yml)"
_PASSPHRASE = "Coordinator's passphrase"


def plan_rows(design: Design) -> list[tuple[str, ...]]:
    return [
        (
            str(v.number),
            "training" if v.training else "assessment",
            v.timepoint,
            v.name,
            v.hash[:12],
        )
        for v in design.visits
    ]


def in_words(design: Design) -> str:
    ratio = " : ".join(map(str, design.arms.values()))
    parts = [f"Arms {', '.join(map(arm_in_words, design.arms))} ({ratio})"]
    parts += [f"up to {design.participants} participants"] if design.participants else []
    parts += [f"{design.pilots} pilot{'s' * (design.pilots != 1)} first"] if design.blind else []
    parts += [f"strata: {', '.join(design.strata)}"] if design.strata else []
    return " · ".join([*parts, f"hash {design.hash[:12]}"])


def arm_in_words(arm: str) -> str:
    return arm.replace("_", " ")


def _new_passphrase(ask: Ask) -> Callable[[Answers], str]:
    ask.line("new", "New passphrase", secret=True)
    ask.line("again", "Once more", secret=True)

    def read(answers: Answers) -> str:
        if answers["new"] != answers["again"]:
            raise InputError("The two passphrases differ. Type them again.")
        return answers["new"]

    return read


def create(parent: QWidget, done: Callable[[Study], object]) -> None:
    def read(answers: Answers, _: Progress) -> Design:
        typed = answers["file"].strip()
        return load_study(typed if typed in shipped_studies() else as_path(typed))

    def confirm(design: Design) -> None:
        text = (
            "The study and its protocols are frozen as they are now. The coordinator sets a "
            "passphrase, which operators must not know. Without it nobody can be unblinded."
        )
        lines = (in_words(design), *design.warnings(), text)
        ask = Ask(parent, f"Create the study {design.name}?", "\n\n".join(lines), "Create")
        ask.setMinimumWidth(640)
        table = Table(PLAN)
        table.show_rows(plan_rows(design))
        table.setFixedHeight(160)
        ask.form.addRow(table)
        passphrase = _new_passphrase(ask)
        ask.run(lambda answers, _: create_study(design, passphrase(answers)), done)

    text = f"A study is written in YAML. To try one out, type {' or '.join(shipped_studies())}."
    ask = Ask(parent, "New study", text, "Read it")
    ask.path("file", "Study file", "open", pattern=_FILES)
    ask.run(read, confirm)


def enrol(parent: QWidget, study: Study, id: str, done: Callable[[Member], object]) -> None:
    design = study.design
    text = "They take the next place in the allocation list. That cannot be undone."
    ask = Ask(parent, f"Enrol in {study.name}", text, "Enrol")
    ask.line("id", "Participant's id", id, "A pseudonym; a new one is added")
    for name, levels in design.strata.items():
        ask.choice(f"stratum {name}", name, {"": "Choose…"} | {level: level for level in levels})
    if design.blind:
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


def unblind(parent: QWidget, study: Study, id: str | None, done: Done) -> None:
    title = f"Unblind {id or f'the whole study {study.name}'}?"
    ask = _with_reason(parent, title, "This is logged and cannot be undone.", "Unblind")
    ask.line("passphrase", _PASSPHRASE, secret=True)
    ask.run(lambda a, _: study.unblind(a["passphrase"], a["reason"], id), lambda _: done())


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
    outputs.ask_to_write(ask, parent, f"{study.name}-coded", write)
