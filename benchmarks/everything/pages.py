"""The jobs of the windows: from asking for a page until it is painted and its work is done."""

import threading
import time
from functools import cache, partial

from benchmarks.everything.inputs import Job
from nfb_app.storage.participants.records import Records
from nfb_app.ui.console import window as console
from nfb_app.ui.editor.window import EditorWindow
from nfb_app.ui.review.window import ReviewWindow
from nfb_app.ui.theme import application


def everything():
    return [f"Console: {place}" for place in console._PLACES]


def _settled(window):
    quiet = 0
    while quiet < 3:
        application().processEvents()
        quiet = 0 if any(thread.name == "job" for thread in threading.enumerate()) else quiet + 1
        time.sleep(0.02)
    window.grab()


def jobs(inputs):
    shown = []

    def show(kind, *arguments):
        application()
        shown.append(window := kind(*arguments))
        window.present()
        _settled(window)
        return window

    @cache
    def the_console():
        assert inputs.visits
        return show(console.ConsoleWindow, Records())

    def page(place):
        window = the_console()
        return lambda: (window.go_to(place), _settled(window))

    def history():
        (window := the_console()).go_to(1)
        _settled(window)
        return lambda: (window.people.people.select("P0"), _settled(window))

    def seek():
        window = show(ReviewWindow, inputs.session)
        times = [(step * 37 % 100) / 100 * window.eeg.duration for step in range(20)]
        return lambda: [(window.transport.seek(t), application().processEvents()) for t in times]

    yield Job("Console: its start", lambda: inputs.visits and the_console)
    for place, name in enumerate(console._PLACES):
        yield Job(f"Console: {name}", partial(page, place))
    yield Job("Console: a participant's history", history)
    yield Job("Viewer: a session", lambda: partial(show, ReviewWindow, inputs.session))
    yield Job("Viewer: an EDF file", lambda: partial(show, ReviewWindow, inputs.edf))
    yield Job("Viewer: 20 seeks", seek)
    yield Job("Editor", lambda: partial(show, EditorWindow, "smr"), grows=False)
    for window in shown:
        window.close()
