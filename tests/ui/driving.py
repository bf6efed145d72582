"""Works the windows as a user does."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QDialog, QLabel, QPushButton

from tests.ui.screens.rendering import pixels


class User:
    def __init__(self, qtbot):
        self.qtbot = qtbot

    def wait(self, find):
        """Until it gives something, which is returned."""
        found = []
        self.qtbot.waitUntil(lambda: bool(found.append(find()) or found[-1]), timeout=60_000)
        return found[-1]

    def shown(self, find):
        """Until the widget exists and has its place: a layout shows it a moment later."""
        widget = self.wait(find)
        self.wait(widget.isVisible)
        QApplication.processEvents()
        return widget

    def show(self, window):
        window.resize(1366, 740)
        window.show()
        window.activateWindow()
        self.wait(window.isActiveWindow)
        return window

    def click(self, within, text):
        def ready():
            buttons = within.findChildren(QPushButton)
            usable = (b for b in buttons if b.isVisible() and b.isEnabled())
            return next((b for b in usable if b.text().strip() == text), None)

        QTest.mouseClick(self.wait(ready), Qt.MouseButton.LeftButton)

    def dialog(self, title):
        def shown():
            dialogs = (w for w in QApplication.topLevelWidgets() if isinstance(w, QDialog))
            return next((d for d in dialogs if d.isVisible() and title in d.windowTitle()), None)

        return self.wait(shown)

    def answer(self, title, verb, **answers):
        dialog = self.dialog(title)
        for name, text in answers.items():
            if isinstance(field := dialog.fields[name], QComboBox):
                field.setCurrentIndex(field.findData(text))
            elif isinstance(text, bool):
                field.setChecked(text)
            else:
                field.setText(str(text))
        self.click(dialog, verb)
        return dialog

    def choose(self, within, text):
        """From a button's menu."""
        next(a for a in within.findChildren(QAction) if a.text() == text).trigger()

    def press(self, window, key):
        window.activateWindow()
        self.wait(window.isActiveWindow)
        QTest.keyClick(window.focusWidget() or window, key)


def words(widget):
    return " ".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def ink(widget, colour):
    """How many of its pixels are drawn in about this colour."""
    difference = np.abs(pixels(widget.grab().toImage()) - QColor(colour).getRgb()[:3])
    return int((difference.sum(axis=2) < 70).sum())
