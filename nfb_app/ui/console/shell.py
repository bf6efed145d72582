"""What the console's main windows share."""

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QMainWindow

NOT_CERTIFIED = "Not a certified medical device."
_USUAL = QSize(1366, 800)


class Shell(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle(f"nfb-app · {NOT_CERTIFIED.rstrip('.')}")

    def present(self) -> None:
        """A small screen is filled; on a large one there stays room for the participant."""
        room = self.screen().availableGeometry()
        self.resize(_USUAL.boundedTo(room.size()))
        if room.width() < _USUAL.width() + 100 or room.height() < _USUAL.height() + 40:
            self.showMaximized()
        else:
            self.move(room.left() + 16, room.top() + (room.height() - self.height()) // 3)
            self.show()
