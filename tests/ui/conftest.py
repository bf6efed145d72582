import gc
import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent

from nfb_app.storage.participants.records import Records
from nfb_app.ui import theme
from nfb_app.ui.console.pickers.device import DevicePicker
from nfb_app.ui.console.window import ConsoleWindow
from nfb_app.ui.screens.audio import process
from nfb_app.ui.shell import Shell
from nfb_app.ui.threads import collecting_on_gui_thread
from tests import pulse
from tests.support import SIMPLE
from tests.ui.driving import User


@pytest.fixture(autouse=True)
def safe_collection(qapp):
    """As in the product. No widget is left for a later test's working thread to collect."""
    with collecting_on_gui_thread():
        yield
        gc.collect()
        gc.freeze()  # so that the next collection is quick


@pytest.fixture
def sound_server(qapp, monkeypatch):
    """A PulseAudio server with one output, "Speakers", on which the program plays."""
    if sys.platform != "linux":
        pytest.skip("it needs PulseAudio")
    if not pulse.INSTALLED:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PulseAudio is not installed")
    with tempfile.TemporaryDirectory(prefix="pulse-") as folder:  # a socket's path must be short
        server = pulse.Server(Path(folder))
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        monkeypatch.delenv("NFB_SOUND")
        monkeypatch.setattr(process, "_FIRST_REPORT_MS", 60_000)
        monkeypatch.setattr(process, "_HUNG", 20.0)  # a busy machine must not pass for a fault
        process.end_processes()
        try:
            server.start("Speakers")
            yield server
        finally:
            process.end_processes()
            server.kill()


@pytest.fixture
def user(qtbot, qapp):
    theme.application()
    yield User(qtbot)
    windows = [window for window in qapp.topLevelWidgets() if isinstance(window, Shell)]
    for window in windows:
        getattr(window, "release", window.cancel_work)()
    qtbot.waitUntil(lambda: all(t.name != "job" for t in threading.enumerate()), timeout=60_000)
    for window in windows:
        window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def console(user, data_dir, monkeypatch):
    monkeypatch.setattr(DevicePicker, "search", lambda *_: None)  # no real port is opened
    (data_dir / "protocols").mkdir()
    (data_dir / "protocols" / "simple.yaml").write_text(SIMPLE, "utf-8")

    def opened():
        window = user.show(ConsoleWindow(Records()))
        window.wake_up()
        user.wait(lambda: window.visit.protocols.cards.model().rowCount())
        return window

    return opened
