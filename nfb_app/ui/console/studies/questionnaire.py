"""Questionnaires on the participant's screen, one question at a time."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEventLoop, Qt, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QPlainTextEdit, QProgressBar, QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.schema.study.questionnaire import Question
from nfb_app.storage.studies.answers import Filled, answers_of, save_answers
from nfb_app.storage.studies.study import Study
from nfb_app.ui.widgets import button, column, holder, label, row, say, scrolling

_WIDTH = 900
_STYLE = """
QLabel, QPushButton, QPlainTextEdit { font-size: 20px; }
QLabel[role="title"] { font-size: 30px; }
QPushButton { padding: 14px 20px; }
QPushButton:checked { background: palette(highlight); color: palette(highlighted-text); }
"""


class QuestionnaireWindow(QWidget):
    """Answers are stored at the end of each questionnaire, and also if the window is closed."""

    ended = Signal()

    def __init__(self, study: Study, participant: str, visit: int, names: Sequence[str]) -> None:
        super().__init__(windowTitle="Questions")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setStyleSheet(_STYLE)
        self._study, self._participant, self._visit = study, participant, visit
        self._questionnaires = study.design.questionnaires
        self._pages = [(n, key) for n in names for key in self._questionnaires[n].questions]
        self._answers = {name: answers_of(study, participant, visit, name) for name in names}
        self._index, self._changed, self._warned = 0, False, False
        self._title, self._about = label(role="muted"), label(role="muted", wrap=True)
        self.question, self.problem = label(role="title", wrap=True), label(wrap=True)
        self._progress = QProgressBar(textVisible=False, maximum=len(self._pages))
        self._area = scrolling()
        self.options = QButtonGroup(self)
        self.text: QPlainTextEdit | None = None
        self.back = button("Back", lambda: self._go(-1))
        self.next = button("Next", lambda: self._go(1), "primary")
        page = holder(
            column(
                self._title, self._progress, self._about, self.question, (self._area, 1),
                self.problem, row(self.back, None, self.next), gap=18,
            )
        )  # fmt: skip
        page.setMaximumWidth(_WIDTH)
        page.setMaximumHeight(680)
        self.setLayout(row((QWidget(), 1), (page, 100), (QWidget(), 1), margin=32))
        self._show()

    def present(self) -> None:
        """Shows the window on the monitor that was last chosen for the participant."""
        from nfb_app.ui.console.visit.participant_monitor import default_monitor

        chosen, screens = default_monitor(), QGuiApplication.screens()
        if chosen.isdigit() and int(chosen) < len(screens):
            self.setScreen(screens[int(chosen)])
            self.setGeometry(screens[int(chosen)].geometry())
            self.showFullScreen()
        else:
            self.resize(_WIDTH + 80, 700)
            self.show()
        self.raise_()
        self.activateWindow()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Digits answer a scale, Enter goes on, and Escape ends."""
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.next.click()
        for option in (one for one in self.options.buttons() if one.text() == event.text()):
            option.click()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._take_text()
        if not self._save() and not self._warned:  # a second try to close gives the answers up
            self._warned = True
            event.ignore()
        else:
            self.ended.emit()

    def _show(self) -> None:
        name, key = self._pages[self._index]
        questionnaire = self._questionnaires[name]
        question, given = questionnaire.questions[key], self._answers[name].get(key, "")
        self._title.setText(f"{questionnaire.title or name} · {self._index + 1}/{len(self._pages)}")
        self._progress.setValue(self._index)
        say(self._about, questionnaire.instructions)
        say(self.problem, "")
        self.question.setText(question.ask)
        self.text = None
        self._area.setWidget(self._answer_area(question, given))
        self.back.setEnabled(self._index > 0)
        self._label_next()
        (self.text or self).setFocus()

    def _answer_area(self, question: Question, given: str) -> QWidget:
        if question.text:
            self.text = QPlainTextEdit(given, tabChangesFocus=True)
            self.text.setAccessibleName(question.ask)
            return holder(column(self.text))
        buttons = []
        for option in question.options:
            made = button(option.replace("&", "&&"), partial(self._choose, option))
            made.setCheckable(True)
            made.setAutoDefault(False)
            made.setChecked(option == given)
            self.options.addButton(made)
            buttons.append(made)
        if not question.scale:
            return holder(column(*buttons, None, gap=10))
        low, high = (label(words, wrap=True) for words in question.ends or ("", ""))
        high.setAlignment(Qt.AlignmentFlag.AlignRight)
        return holder(column(row(*buttons), row(low, high), None, gap=10))

    def _choose(self, answer: str) -> None:
        name, key = self._pages[self._index]
        self._changed |= self._answers[name].get(key, "") != answer
        self._answers[name][key] = answer
        self._label_next()

    def _label_next(self) -> None:
        name, key = self._pages[self._index]
        onward = "Finish" if self._index == len(self._pages) - 1 else "Next"
        self.next.setText(onward if self.text or self._answers[name].get(key) else "Leave it open")

    def _take_text(self) -> None:
        if self.text is not None:
            self._choose(self.text.toPlainText())

    def _go(self, step: int) -> None:
        self._take_text()
        index = self._index + step
        if index == len(self._pages):
            self.close()
        elif self._pages[index][0] == self._pages[self._index][0] or self._save():
            self._index = index
            self._show()

    def _save(self) -> bool:
        name = self._pages[self._index][0]
        filled = Filled(self._participant, self._visit, name, self._answers[name])
        try:
            if self._changed:
                save_answers(self._study, filled, simulated=self._study.simulated)
        except NfbError as error:
            say(self.problem, f"The answers are not stored yet. {error}", "error")
            return False
        self._changed = False
        return True


def run_alone(study: Study, participant: str, visit: int, names: Sequence[str]) -> None:
    """Shows questionnaires for the command line, and returns once the window has closed."""
    from nfb_app.ui.shell import guarded, windowed_program

    with windowed_program():
        window, loop = QuestionnaireWindow(study, participant, visit, names), QEventLoop()
        window.ended.connect(loop.quit)
        window.present()
        with guarded(loop.quit):
            loop.exec()
