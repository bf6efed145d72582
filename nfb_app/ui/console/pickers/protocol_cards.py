"""Protocols as cards, each with a picture of its screen."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QFont, QImage, QPainter, QPainterPath, QResizeEvent, QTextLayout
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.plots.painting import colour, pen, write
from nfb_app.ui.theme import colours
from nfb_app.ui.widgets import Index, as_tip
from nfb_app.visits.protocol_library import Entry

_PICTURE = QSize(112, 63)
_HEIGHT, _NARROWEST = 107, 380


class Cards(QListWidget):
    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Protocols")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setStyleSheet("QListWidget { background: transparent; border: none; }")
        self.setItemDelegate(_Card(self))
        self.setMinimumWidth(340)
        self.entries: list[Entry] = []  # in the order shown
        self._library: Sequence[Entry] = ()
        self._search = ""
        self.lacking: Mapping[str, Sequence[str]] = {}  # the sites that the device lacks, by key
        self.pictures: dict[Screen, QImage] = {}
        self.card_size = QSize(_NARROWEST, _HEIGHT)
        self._drawing = QTimer(self, interval=10)
        self._drawing.timeout.connect(self._draw_a_picture)
        self.currentRowChanged.connect(self._on_row)

    @property
    def key(self) -> str:
        return self.entries[self.currentRow()].key if self.currentRow() >= 0 else ""

    def show_entries(self, entries: Sequence[Entry]) -> None:
        self._library = entries
        self._list(entries)

    def _list(self, entries: Sequence[Entry]) -> None:
        self.blockSignals(True)
        self.clear()
        self.entries = list(entries)
        for entry in entries:
            QListWidgetItem(entry.name, self).setToolTip(as_tip(f"{entry.summary} {entry.trained}"))
        self.blockSignals(False)
        self._drawing.start()

    def show_lacking(self, lacking: Mapping[str, Sequence[str]]) -> None:
        """The cards that fit come first, or a headband's few would be far down the list."""
        self.lacking, key = lacking, self.key
        ordered = sorted(self._library, key=lambda entry: bool(lacking.get(entry.key)))
        if [entry.key for entry in ordered] != [entry.key for entry in self.entries]:
            self._list(ordered)
            self.narrow(self._search)
            self.select(key)
        self.viewport().update()

    def select(self, key: str) -> bool:
        """Selects a card without emitting `chosen`. Gives False if there is no such card."""
        keys = [entry.key for entry in self.entries]
        self.blockSignals(True)
        self.setCurrentRow(keys.index(key) if key in keys else -1)
        self.blockSignals(False)
        if key in keys:
            self.scrollToItem(self.currentItem())
        return key in keys

    def narrow(self, text: str) -> None:
        self._search, words = text, text.casefold().split()
        for index, entry in enumerate(self.entries):
            known = f"{entry.name} {entry.summary} {entry.trained} {entry.size}".casefold()
            self.item(index).setHidden(not all(word in known for word in words))

    def resizeEvent(self, event: QResizeEvent) -> None:
        room = self.viewport().width() - 2
        self.card_size = QSize(room // max(1, room // _NARROWEST), _HEIGHT)
        self.setGridSize(self.card_size)
        self.verticalScrollBar().setSingleStep(24)
        super().resizeEvent(event)

    def _on_row(self, row: int) -> None:
        if row >= 0:
            self.chosen.emit(self.key)

    def _draw_a_picture(self) -> None:
        """One at a time, so that the window answers meanwhile."""
        from nfb_app.ui.screens.thumbnail import thumbnail

        lacking = (e.screen for e in self.entries if e.screen and e.screen not in self.pictures)
        if (screen := next(lacking, None)) is None or not self.isVisible():
            return self._drawing.stop()
        wide = round(_PICTURE.width() * self.devicePixelRatioF())
        smooth = Qt.TransformationMode.SmoothTransformation
        self.pictures[screen] = thumbnail(screen, _PICTURE * 3).scaledToWidth(wide, smooth)
        self.viewport().update()

    def showEvent(self, event: object) -> None:
        self._drawing.start()


class _Card(QStyledItemDelegate):
    def __init__(self, cards: Cards) -> None:
        super().__init__(cards)
        self._cards = cards

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self._cards.card_size

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        c, entry = colours(), self._cards.entries[index.row()]
        chosen = bool(option.state & QStyle.StateFlag.State_Selected)
        focused = bool(option.state & QStyle.StateFlag.State_HasFocus)
        box = QRectF(option.rect).adjusted(1, 1, -5, -7)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(c.accent if chosen or focused else c.line, 2.0 if focused else 1.01))
        painter.setBrush(colour(c.tint(c.accent, 0.12) if chosen else c.panel))
        painter.drawRoundedRect(box, 8, 8)
        frame = QRectF(box.left() + 9, box.top() + 9, _PICTURE.width(), _PICTURE.height())
        text = QRectF(frame.right() + 12, frame.top() - 2, box.right() - frame.right() - 22, 19)
        font = QFont(self._cards.font())
        font.setBold(True)
        painter.setFont(font)
        write(painter, text, entry.name, c.text)
        font.setBold(False)
        font.setPixelSize(12)
        painter.setFont(font)
        for number, line in enumerate(_lines(entry.summary, font, text.width(), most=2)):
            write(painter, text.translated(0, 18 + 15 * number), line, c.muted)
        if absent := self._cards.lacking.get(entry.key):
            lacks = f"! The device lacks {', '.join(absent)}"
            write(painter, text.translated(0, 48), lacks, c.warning)
        else:
            write(painter, text.translated(0, 48), entry.size, c.muted)
        foot = QRectF(frame.left(), frame.bottom() + 4, box.width() - 18, 19)
        write(painter, foot, entry.trained, c.text)
        rounded = QPainterPath()
        rounded.addRoundedRect(frame, 5, 5)
        painter.fillPath(rounded, colour(c.line))
        if entry.screen in self._cards.pictures:
            painter.setClipPath(rounded, Qt.ClipOperation.IntersectClip)
            painter.setOpacity(0.35 if absent else 1.0)
            painter.drawImage(frame, self._cards.pictures[entry.screen])
        painter.restore()


def _lines(text: str, font: QFont, width: float, most: int) -> list[str]:
    """The last holds all the rest."""
    text = " ".join(text.split())
    layout = QTextLayout(text, font)
    starts: list[int] = []
    layout.beginLayout()
    while len(starts) < most and (line := layout.createLine()).isValid():
        line.setLineWidth(width - 2)
        starts.append(line.textStart())
    layout.endLayout()
    return [
        text[start:stop].strip() for start, stop in zip(starts, [*starts[1:], None], strict=True)
    ]
