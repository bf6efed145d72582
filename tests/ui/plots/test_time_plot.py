import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtTest import QTest
from shiboken6 import isValid

from nfb_app.ui import theme
from nfb_app.ui.plots.time_plot import TimePlot
from tests.ui.driving import words


@pytest.fixture
def plot(qtbot):
    theme.application()
    made = TimePlot("Trend")
    qtbot.addWidget(made)
    time = np.arange(0, 120, 0.5)
    upper, lower = made.add_panel("µV", legend=True), made.add_panel("Share")
    made.add_line(upper, time[:100], time[:100] / 10, "12-15 Hz <b>", unit="µV")
    made.add_line(upper, time[100:], time[100:] / 20, "15-18 Hz", 1, unit="µV")
    made.add_line(lower, time, np.sin(time), "Reward", 2)
    made.add_marker(50, "Band {moved}")
    made.add_stretches(lower, [(10, 20)], "warning")
    made.resize(800, 400)
    made.show()
    qtbot.waitExposed(made)
    made.grab()
    return made


def middle(plot, panel):
    return plot.canvas.mapFromScene(panel.vb.sceneBoundingRect().center())


def test_the_readout_gives_only_the_curves_that_exist_at_that_time(plot):
    assert plot.values_at(30.1, plot.panels[0]) == "0:30.0   12-15 Hz <b> 3.00 µV"
    assert plot.values_at(100, plot.panels[0]) == "1:40.0   15-18 Hz 5.00 µV"


def test_the_wheel_zooms_every_panel_and_a_click_gives_its_time(plot, qtbot, qapp):
    place, viewport = middle(plot, plot.panels[1]), plot.canvas.viewport()
    wheel = QWheelEvent(
        QPointF(place), QPointF(viewport.mapToGlobal(place)), QPoint(), QPoint(0, 600),
        Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False,
    )  # fmt: skip
    qapp.sendEvent(viewport, wheel)
    upper, lower = (panel.viewRange()[0] for panel in plot.panels)
    assert upper == pytest.approx(lower, abs=0.2)
    assert upper[1] - upper[0] < 60
    with qtbot.waitSignal(plot.clicked) as click:
        qtbot.mouseClick(viewport, Qt.LeftButton, pos=place)
    assert click.args[0] == pytest.approx(sum(upper) / 2, abs=0.5)


def test_a_picture_is_saved_in_the_theme_and_overwrites_nothing(user, plot, tmp_path):
    def save():
        QTest.mouseClick(plot.canvas.viewport(), Qt.RightButton)
        user.choose(plot, "Save the picture…")
        return user.answer("Save the picture", "Save", path=file)

    file = tmp_path / "plot.png"
    try:
        theme.set_mode("dark")
        dialog = save()
        user.wait(file.exists)
    finally:
        theme.set_mode("system")
    assert QImage(str(file)).pixelColor(1, 1).name() == theme.DARK.panel
    user.wait(lambda: not isValid(dialog) or not dialog.isVisible())
    dialog = save()
    user.wait(lambda: "already exists" in words(dialog))


def test_a_plot_can_be_filled_anew(plot):
    plot.remove_panels()
    plot.add_line(plot.add_panel(), [1, 2], [3, 4], "Level")
    plot.grab()
    assert plot.values_at(2) == "0:02.0   Level 4.00"
