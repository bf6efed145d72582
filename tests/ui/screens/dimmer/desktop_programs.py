"""The two programs on the test's desktop: a film player, and a participant's window with a dimmer.

Each says what happens to it on stdout. The second takes one word a line on stdin.
"""

import sys

from PySide6.QtCore import QSocketNotifier, QTimer
from PySide6.QtWidgets import QApplication

from nfb_app.engine.frame import Feedback, Frame, Look
from nfb_app.engine.presenter import Veil
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.checks import check_screen
from nfb_app.ui.screens.view import ScreenView
from nfb_app.ui.screens.window import ParticipantWindow


def say(*words):
    print(*words, flush=True)


def player(film):
    class Player(ScreenView):
        def mousePressEvent(self, event):
            say("click")

        def keyPressEvent(self, event):
            say("key", event.text())

    view = Player()
    view.configure(Display(video=film), simulated=False)
    view.showFullScreen()
    frame = Feedback("video")
    timer = QTimer(view, interval=200)
    timer.timeout.connect(lambda: view.show_frame(Frame(0, 0, "trial", 0, frame, remaining=9)))
    timer.start()
    return view


def participant(effect):
    window = ParticipantWindow(Display(), simulated=False)
    window.lifted.connect(lambda: say("lifted"))
    window.screen_failed.connect(lambda text: say("failed", text))
    state = {"word": "hang"}

    def tick():
        word = state["word"]
        shown = Feedback(
            "dimmer",
            look=Look(brightness=float(word == "reward")),
            personal=(Veil(effect, 0.25).packed(),),
        )
        phase = {"pause": "paused", "baseline": "baseline"}.get(word, "trial")
        if word != "hang":
            shown = shown if phase == "trial" else Feedback("blank")
            window.show_frame(Frame(0, 0, phase, 0, shown, remaining=9))

    def obey():
        word = (
            sys.stdin.buffer.raw.readline().decode().strip()
        )  # unbuffered, so no line is held back
        if not word:
            QApplication.exit()
        elif word == "check":
            say(check_screen("dimmer", Display())[0].severity)
        elif word == "present":
            window.present()
        elif word in ("lost", "found"):
            window.set_notice("One moment" if word == "lost" else "")
        elif word == "placing":
            window.dimmer.placer.setGeometry(200, 80, 400, 220)
        elif word in ("pause?", "place?", "here?"):
            dimmer = window.dimmer
            button = {"pause?": dimmer.pause, "place?": dimmer.place, "here?": dimmer.placer.here}[
                word
            ]
            say(*button.mapToGlobal(button.rect().center()).toTuple())
        else:
            state["word"] = word

    QSocketNotifier(0, QSocketNotifier.Type.Read, window).activated.connect(obey)
    timer = QTimer(window, interval=50)
    timer.timeout.connect(tick)
    timer.start()
    return window


if __name__ == "__main__":
    app = QApplication([])
    app.setQuitOnLastWindowClosed(False)
    kept = {"player": player, "participant": participant}[sys.argv[1]](sys.argv[2])
    app.exec()
