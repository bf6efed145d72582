import gc
import threading

import pytest
from PySide6.QtCore import QEvent

from nfb_app.storage.participants.records import Records
from nfb_app.ui import theme
from nfb_app.ui.console.pickers.device import DevicePicker
from nfb_app.ui.console.window import ConsoleWindow
from nfb_app.ui.screens import checks
from nfb_app.ui.screens.audio import speaker as sound
from nfb_app.ui.shell import Shell
from nfb_app.ui.threads import collecting_on_gui_thread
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
def user(qtbot, qapp, monkeypatch):
    for module in (sound, checks):
        monkeypatch.setattr(module, "audio_device", lambda: None)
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
