"""Runs "Measure the delay" for the console and `nfb bench`, and finds a visit's measured delays."""

from contextlib import suppress
from functools import partial

from PySide6.QtCore import QCoreApplication, QEventLoop
from PySide6.QtGui import QGuiApplication, QScreen
from PySide6.QtWidgets import QProgressDialog, QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.storage.measured_delays import MeasuredDelay, delays_of, measured_delays
from nfb_app.ui.background_jobs import show_error
from nfb_app.ui.console.visit.participant_monitor import WINDOW, default_monitor
from nfb_app.ui.dialogs import offer, tell
from nfb_app.ui.screens.audio.speaker import audio_device
from nfb_app.ui.screens.delay_measurement import (
    DelayMeasurement,
    ScreenMeasurement,
    SoundMeasurement,
    monitor_name,
)
from nfb_app.ui.shell import guarded
from nfb_app.ui.theme import application
from nfb_app.ui.threads import collecting_on_gui_thread

_HOW = (
    "Sound: hold the computer's microphone to the loudspeaker or headphones, or join its output "
    "to its input with a cable. Clicks play for about ten seconds.\n\n"
    "Screen: with nobody connected, plug a photodiode into a spare input of the amplifier that is "
    "chosen for the next visit ({source}). A square flashes slowly on the participant's monitor."
    "\n\nLater visits on the same equipment record the result, and timed cues allow for it."
)


def participants_screen(choice: str) -> QScreen:
    """The monitor that one of `monitors()` stands for."""
    screens = QGuiApplication.screens()
    plugged = choice != WINDOW and int(choice) < len(screens)
    return screens[int(choice)] if plugged else QGuiApplication.primaryScreen()


def delays_for_visit(choice: str, source: str) -> tuple[MeasuredDelay, ...]:
    if not measured_delays():  # so the sound device need not be asked
        return ()
    output = None
    with suppress(ImportError):  # the signal check has said so
        output = audio_device()
    return delays_of(output or "", monitor_name(participants_screen(choice)), source)


def ask_to_measure(parent: QWidget, source: str) -> None:
    def sound() -> None:
        _follow(parent, SoundMeasurement(parent), "Listening for the clicks…")

    def screen() -> None:
        measurement = ScreenMeasurement(source, participants_screen(default_monitor()), parent)
        _follow(parent, measurement, "Watching for the square…")

    known = "".join(f"\n{delay}" for delay in measured_delays())
    text = _HOW.format(source=source) + (f"\n{known}" if known else "")
    actions = {"Measure the sound": sound, "Measure the screen": screen}
    offer(parent, "Measure the delay", text, actions, "Close")


def measure_now(source: str) -> MeasuredDelay:
    """For `nfb bench`: the screen's through this amplifier, or without one the sound's."""
    measurement: DelayMeasurement
    if source:
        application()
        measurement = ScreenMeasurement(source, participants_screen(default_monitor()))
    else:  # it needs no display
        _app = QCoreApplication.instance() or QCoreApplication([])
        measurement = SoundMeasurement()
    loop = QEventLoop()
    results: list[MeasuredDelay | str] = []
    for ending in (measurement.done, measurement.failed):
        ending.connect(results.append)
        ending.connect(loop.quit)
    with collecting_on_gui_thread(), guarded(loop.quit):
        loop.exec()
    measurement.stop()
    measurement.deleteLater()
    result = results[0] if results else "The measurement was stopped."
    if isinstance(result, str):
        raise NfbError(result)
    return result


def _follow(parent: QWidget, measurement: DelayMeasurement, text: str) -> None:
    waiting = QProgressDialog(text, "Cancel", 0, 0, parent)
    waiting.setWindowTitle("Please wait")
    waiting.setMinimumWidth(380)
    for ending in (measurement.done, measurement.failed, waiting.canceled):
        for step in (measurement.stop, waiting.hide, waiting.deleteLater, measurement.deleteLater):
            ending.connect(step)
    measurement.done.connect(lambda delay: tell(parent, "The delay is stored", str(delay)))
    measurement.failed.connect(partial(show_error, parent, title="Nothing was measured"))
    waiting.open()
