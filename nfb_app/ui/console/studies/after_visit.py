"""The short form after a visit."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.forms import GUESSES, QUESTIONS, Form, list_forms, save_form
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import label

_OPEN = {"": "Not answered"}


def ask_form(parent: QWidget, session: Session, done: Callable[[], object] = lambda: None) -> None:
    header = session.header
    participant, number = header.participant, header.visit
    assert participant is not None and number is not None
    blank = Form(participant, header.study, number, simulated=header.stream.simulated)
    same = (f for f in list_forms(participant) if (f.study, f.visit) == (header.study, number))
    old = next(same, blank)
    title = f"After visit {number} of {participant}"
    ask = Ask(parent, title, "Ask the participant. Any question may stay open.", "Save")
    guesses = _OPEN | {guess: guess.capitalize() for guess in GUESSES}
    choices = {"motivation": _OPEN | {str(n): str(n) for n in range(1, 6)}, "strategy": {}}
    if session.blinded:
        choices |= {"participant_guess": guesses, "operator_guess": guesses}
    for name, question in QUESTIONS.items():
        if name in choices:
            ask.form.addRow(label(question, wrap=True))
            field = ask.make(name, str(getattr(old, name) or ""), choices[name])
            field.setAccessibleName(question)
            ask.form.addRow(field)

    def store(answers: Answers, _: Progress) -> None:
        form = Form(
            participant,
            header.study,
            number,
            answers.get("participant_guess", old.participant_guess) or None,
            answers.get("operator_guess", old.operator_guess) or None,
            answers["strategy"],
            int(answers["motivation"]) if answers["motivation"] else None,
            header.stream.simulated,
        )
        save_form(form)

    ask.run(store, lambda _: done())
