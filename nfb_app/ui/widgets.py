"""Small widgets in the operator's look. Text in them is always plain, never markup."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QStyledItemDelegate,
    QTableView,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from nfb_app.ui.theme import colours, restyle

# In a row or column: None is free space, and (item, n) takes n shares of what is free.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


def label(text: str = "", role: str = "", tone: str = "", wrap: bool = False) -> QLabel:
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    made.setProperty("tone", tone)
    if wrap:
        made.setMinimumWidth(40)  # or one long path would widen the window
    return made


def say(where: QLabel, text: str, tone: str = "") -> None:
    """Sets a label's text and tone. It takes no room while it has nothing to say."""
    where.setText(text)
    where.setVisible(bool(text))
    restyle(where, tone=tone)


def as_tip(text: str) -> str:
    """Qt reads tool tips as markup."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(as_tip(text))


def button(text: str, clicked: Callable[[], object], role: str = "", hint: str = "") -> QPushButton:
    """A click leaves the focus alone, so that a later key cannot press it again by accident."""
    made = QPushButton(text, autoDefault=True)
    made.setProperty("role", role)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: clicked())
    tip(made, hint)
    return made


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    made = QPushButton(f"{text}  ")
    menu = QMenu(made)
    for title, action in actions.items():
        menu.addAction(title).triggered.connect(lambda _=False, action=action: action())
    made.setMenu(menu)
    return made


class _Choices(QComboBox):
    def showPopup(self) -> None:
        """The list is as wide as its longest row, however narrow the box."""
        self.view().setMinimumWidth(min(900, self.view().sizeHintForColumn(0) + 16))
        super().showPopup()


def combo(choices: Mapping[str, str], chosen: str = "") -> QComboBox:
    """`choices` maps each value, which `currentData` gives, to its words."""
    made = _Choices(maxVisibleItems=16)
    # The usual delegate ignores the style sheet, and draws the highlighted row white on white.
    made.setItemDelegate(QStyledItemDelegate(made))
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(min(28, max(map(len, choices.values()), default=8)) * 3 // 4)
    for value, words in choices.items():
        made.addItem(words, value)
    made.setCurrentIndex(max(0, made.findData(chosen)))
    return made


def _fill(layout: QBoxLayout, items: Sequence[Item], gap: int, margin: int) -> QBoxLayout:
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


def row(*items: Item, gap: int = 8, margin: int = 0) -> QBoxLayout:
    return _fill(QHBoxLayout(), items, gap, margin)


def column(*items: Item, gap: int = 8, margin: int = 0) -> QBoxLayout:
    return _fill(QVBoxLayout(), items, gap, margin)


def holder(layout: QLayout) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    return made


def card(*items: Item, tone: str = "", gap: int = 8, margin: int = 12) -> QFrame:
    made = QFrame()
    made.setProperty("role", "card")
    made.setProperty("tone", tone)
    made.setLayout(column(*items, gap=gap, margin=margin))
    return made


def chip(text: str, tone: str) -> QFrame:
    return card(label(f" {text} ", tone=tone), tone=tone, margin=4)


def scrolling(content: QWidget | None = None) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    if content is not None:
        area.setWidget(content)
    return area


def add_tab(tabs: QTabWidget, title: str, page: QWidget) -> None:
    padded = column(page)
    padded.setContentsMargins(0, 10, 0, 0)
    tabs.addTab(holder(padded), title)


class _Rows(QAbstractTableModel):
    def __init__(self, headings: Sequence[str], parent: QWidget) -> None:
        super().__init__(parent)
        self.headings = headings
        self.rows: Sequence[Sequence[str]] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.headings)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.ToolTipRole:
            text = self.rows[index.row()][index.column()]
            return as_tip(text) if len(text) > 30 else None
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return self.headings[section] if across and role == Qt.ItemDataRole.DisplayRole else None


class RowsView(QTableView):
    """Rows of text. Only those in view cost anything."""

    moved = Signal()  # to another row, or to none
    widest_column = 260  # pixels

    def __init__(self, headings: Sequence[str], empty: str = "") -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setTabKeyNavigation(False)
        self._empty = empty
        self._model = _Rows(headings, self)
        self.setModel(self._model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(30)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setVisible(any(headings))
        self.selectionModel().selectionChanged.connect(self.moved)

    @property
    def rows(self) -> Sequence[Sequence[str]]:
        return self._model.rows

    @property
    def chosen(self) -> int | None:
        return next((index.row() for index in self.selectionModel().selectedRows()), None)

    def set_empty(self, text: str) -> None:
        """What it says while it has no rows."""
        self._empty = text
        self.viewport().update()

    def show_rows(self, rows: Sequence[Sequence[str]], chosen: int | None = None) -> None:
        self._model.beginResetModel()
        self._model.rows = rows
        self._model.endResetModel()
        sample = [self._model.headings, *rows[:40]]
        for index in range(len(self._model.headings) - 1):
            widest = max(self.fontMetrics().horizontalAdvance(each[index]) for each in sample)
            self.setColumnWidth(index, min(self.widest_column, widest + 24))
        if chosen is not None and chosen < len(rows):
            self.selectRow(chosen)
        else:
            self.moved.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rows:
            with QPainter(self.viewport()) as painter:
                painter.setPen(colours().muted)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(12, 0, -12, 0), flags, self._empty)
