"""What lies over every screen: the badge for simulated data, and the photodiode's patch."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.style import Held, draw_text, unit
from nfb_app.ui.screens.widgets import PLATE, rounded, text_width

_PATCH_HOLD = 0.18  # at most six changes in a second


class Marks:
    def __init__(self, display: Display, simulated: bool) -> None:
        self._display, self._simulated = display, simulated
        self.patch = Held(False, _PATCH_HOLD)

    @property
    def settled(self) -> bool:
        return self.patch.settled

    def paint(self, painter: QPainter, rect: QRectF, reward: bool, dt: float) -> None:
        u = unit(rect)
        if self._simulated:
            text, size = self._display.words.simulated, max(2.6 * u, 9)
            wide = min(text_width(text, size) + 1.4 * size, rect.width() / 2)
            badge = QRectF(rect.left() + 1.2 * u, rect.top() + 1.2 * u, wide, 1.5 * size)
            rounded(painter, badge, 0.75 * size, PLATE)
            draw_text(painter, badge, text, size, style.GOLD)
        if self._display.photodiode:
            lit = self.patch.step(reward, dt)
            patch = QRectF(rect.right() - 9 * u, rect.bottom() - 9 * u, 9 * u, 9 * u)
            painter.fillRect(patch, Qt.GlobalColor.white if lit else Qt.GlobalColor.black)
