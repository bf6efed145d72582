import pytest
from PySide6.QtWidgets import QWidget

from nfb_app.engine.frame import Feedback
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.console.visit.participant_monitor import ParticipantMonitor
from nfb_app.ui.screens.window import ParticipantWindow
from tests.ui.screens.rendering import frame_of


@pytest.mark.parametrize("blinded", [True, False])
def test_a_blinded_console_is_never_seen_through_the_dimmer(qtbot, blinded):
    console, window, lifts = QWidget(), ParticipantWindow(Display(), simulated=False), []
    qtbot.addWidget(console)
    console.show()
    monitor = ParticipantMonitor(window, "0", console, blinded)
    window.lifted.connect(lambda: lifts.append(True))

    def hidden_after(screen, phase="trial"):
        window.show_frame(frame_of(Feedback(screen), phase=phase))
        monitor.keep_blind()
        return console.isMinimized()

    assert hidden_after("dimmer") == blinded
    monitor.show_console()
    assert bool(lifts) == blinded
    assert not hidden_after("dimmer") and not hidden_after("message", "paused")
    assert hidden_after("dimmer") == blinded
    assert not hidden_after("progress", "end")
    window.dismiss()
