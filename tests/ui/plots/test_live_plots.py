"""A plot shows nothing that was not measured, and hides nothing that was."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QApplication

from nfb_app.ui.plots.spectra import Spectrogram
from nfb_app.ui.plots.time_plot import TimePlot


def test_one_spectrum_never_fills_more_time_than_it_was_measured_over(user):
    plot = Spectrogram()
    plot.take(np.arange(1.0, 5), np.ones(4), count=600)  # as when a long visit is resumed
    assert np.isfinite(plot.columns[0]).tolist() == [False] * 112 + [True] * 8


@pytest.mark.parametrize("lines", [2, 6])
def test_the_legend_lies_above_the_highest_point_at_any_height(user, qtbot, lines):
    plot = TimePlot("Ratings", "number")
    qtbot.addWidget(plot)
    panel = plot.add_panel(legend=True)
    for index in range(lines):
        plot.add_line(panel, [1, 2], [10, index], f"Symptom {index}", dots=True)
    plot.start_at_zero(panel, 10)
    plot.show()
    for height in (400, 120):
        plot.resize(900, height)
        QApplication.processEvents()
        plot.grab()
        top = panel.vb.mapViewToScene(QPointF(1, 10)).y()
        assert top - 4 >= max(text.sceneBoundingRect().bottom() for _, text in panel.legend.items)
