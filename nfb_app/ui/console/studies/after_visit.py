"""What is asked after a visit: a study's questionnaires, then the operator's short form."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies import adverse_events
from nfb_app.storage.studies.adverse_events import AdverseEvent
from nfb_app.storage.studies.answers import unanswered
from nfb_app.storage.studies.forms import (
    QUESTIONS,
    Form,
    guesses_of,
    list_forms,
    questions_of,
    save_form,
)
from nfb_app.storage.studies.study import Study
from nfb_app.ui.console.studies.questionnaire import QuestionnaireWindow
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import label

Done = Callable[[], object]
_OPEN = {"": "Not answered"}


def ask_form(
    parent: QWidget, records: Records, session: Session, done: Done = lambda: None
) -> None:
    header, console = session.header, parent.window()
    assert header.participant is not None and header.visit is not None
    study = Study(records, header.study) if header.study else None
    names = []
    if study is not None:
        names = unanswered(study, header.participant, study.design.visits[header.visit - 1])
    if study is None or not names:
        return _ask_operator(console, records, session, study, done)
    window = show_questionnaires(console, study, header.participant, header.visit, names)
    window.ended.connect(lambda: _ask_operator(console, records, session, study, done))


def show_questionnaires(
    parent: QWidget, study: Study, participant: str, visit: int, names: Sequence[str]
) -> QuestionnaireWindow:
    window = QuestionnaireWindow(study, participant, visit, names)
    window.setParent(parent.window(), Qt.WindowType.Window)  # it outlives the page that opened it
    window.present()
    return window


def _ask_operator(
    parent: QWidget, records: Records, session: Session, study: Study | None, done: Done
) -> None:
    header = session.header
    participant, number = header.participant, header.visit
    assert participant is not None and number is not None
    blank = Form(participant, header.study, number, simulated=header.stream.simulated)
    same = (
        form
        for form in list_forms(records, participant)
        if (form.study, form.visit) == (header.study, number) and form.visit_id in (None, header.id)
    )
    old = next(same, blank)
    title = f"After visit {number} of {participant}"
    ask = Ask(parent, title, "Ask the participant. Any question may stay open.", "Save")
    choices = {"motivation": _OPEN | {str(n): str(n) for n in range(1, 6)}, "strategy": {}}
    if study is not None and not study.design.visits[number - 1].training:
        choices = {}
    elif study is not None and session.blinded:
        guesses = _OPEN | {g: g.replace("_", " ").capitalize() for g in guesses_of(study.design)}
        choices |= {"participant_guess": guesses, "operator_guess": guesses}
    for name, question in (questions_of(study.design) if study else QUESTIONS).items():
        if name in choices:
            _add(ask, name, question, str(getattr(old, name) or ""), choices[name])
    read_events = _add_adverse(ask, study, participant, number) if study else None

    def store(answers: Answers, _: Progress) -> None:
        if study and read_events and (events := read_events(answers)) is not None:
            adverse_events.save_events(study, participant, number, events)
        if choices:
            form = Form(
                participant,
                header.study,
                number,
                answers.get("participant_guess", old.participant_guess) or None,
                answers.get("operator_guess", old.operator_guess) or None,
                answers["strategy"],
                int(answers["motivation"]) if answers["motivation"] else None,
                header.stream.simulated,
                header.id,
            )
            save_form(records, form)

    ask.run(store, lambda _: done())


def _add(ask: Ask, name: str, question: str, given: str, choices: dict[str, str]) -> QWidget:
    ask.form.addRow(label(question, wrap=True))
    field = ask.make(name, given, choices)
    field.setAccessibleName(question)
    ask.form.addRow(field)
    return field


def _add_adverse(
    ask: Ask, study: Study, participant: str, visit: int
) -> Callable[[Answers], list[AdverseEvent] | None]:
    """Gives what reads the visit's events from the answers; None is a question left open."""
    known = adverse_events.list_events(study).get((participant, visit))
    ask.form.addRow(label(adverse_events.QUESTION, wrap=True))
    for index, event in enumerate(known or ()):
        ask.tick(f"kept {index}", event.in_words.replace("&", "&&"), ticked=True)
    words = {"no": "Nothing else", "yes": "Add another"} if known else {"no": "No", "yes": "Yes"}
    choice = ask.choice("adverse", "Adverse event", _OPEN | words, "" if known is None else "no")
    details = (
        ask.line("what", "What it was"),
        ask.choice("severity", "Severity", {s: s.capitalize() for s in adverse_events.SEVERITIES}),
        ask.tick("serious", "Serious: it threatened life, needed a hospital or did lasting harm"),
        ask.tick("related", "The training may have caused it"),
    )

    def show_details() -> None:
        for field in details:
            ask.form.setRowVisible(field, choice.currentData() == "yes")
        ask.fit()

    choice.currentIndexChanged.connect(show_details)
    show_details()

    def read(answers: Answers) -> list[AdverseEvent] | None:
        events = [event for index, event in enumerate(known or ()) if answers[f"kept {index}"]]
        if answers["adverse"] == "yes":
            flags = bool(answers["serious"]), bool(answers["related"])
            events.append(AdverseEvent(answers["what"], answers["severity"], *flags))
        return events if answers["adverse"] or known else None

    return read
