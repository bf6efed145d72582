"""The text field of the editor: colours, line numbers, problems at their line, completion."""

import re
from collections.abc import Mapping

from PySide6.QtCore import QRectF, QStringListModel, Qt
from PySide6.QtGui import (
    QFontDatabase,
    QKeyEvent,
    QPainter,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
    QTextFormat,
)
from PySide6.QtWidgets import QCompleter, QPlainTextEdit, QTextEdit

from nfb_app.ui.editor.completion import completions, word_before
from nfb_app.ui.plots.painting import RIGHT, Plot, colour, write
from nfb_app.ui.theme import Colours, colours, events

_GUTTER = 48
_PARTS = re.compile(
    r"""(?P<comment>(?<!\S)#.*)|(?P<text>"[^"]*"|(?<!\w)'[^']*')|(?P<use>\$\w+)"""
    r"|(?P<key>\b\w+(?=:(?:\s|$)))|(?P<number>(?<![\w.])-?\d+\.?\d*(?: ?(?:ms|s|min|h|Hz)\b|%)?)"
)
_FOR_THE_LIST = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Tab, Qt.Key.Key_Escape)


def _units(text: str) -> int:
    """Qt counts in UTF-16."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


class _Colouring(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        c = colours()
        inks = {
            "comment": c.muted, "text": c.good, "use": c.series[3], "key": c.accent,
            "number": c.warning,
        }  # fmt: skip
        for part in _PARTS.finditer(text[:2000]):
            start, ink = _units(text[: part.start()]), inks[part.lastgroup or ""]
            self.setFormat(start, _units(part[0]), colour(ink))


class _Gutter(Plot):
    def __init__(self, field: "ProtocolText") -> None:
        super().__init__("Line numbers")
        self.setParent(field)
        self._field = field

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        field = self._field
        block = field.firstVisibleBlock()
        while block.isValid():
            top = field.blockBoundingGeometry(block).translated(field.contentOffset()).top()
            if top > self.height():
                break
            line, box = (
                block.blockNumber() + 1,
                QRectF(0, top, _GUTTER - 8, field.fontMetrics().height()),
            )
            if line in field.problems:
                write(painter, box, f"! {line}", field.ink_at(line), RIGHT)
            else:
                write(painter, box, str(line), c.muted, RIGHT)
            block = block.next()


class ProtocolText(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Protocol")
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setFamilies(["Consolas", "Menlo", "DejaVu Sans Mono", font.family()])
        font.setPixelSize(13)
        self.setFont(font)
        self.problems: Mapping[int, bool] = {}
        self._colouring, self._gutter = _Colouring(self.document()), _Gutter(self)
        self.setViewportMargins(_GUTTER, 0, 0, 0)
        self.updateRequest.connect(lambda *_: self._gutter.update())
        self._words = QStringListModel(self)
        self.completer = QCompleter(self._words, self)
        self.completer.setWidget(self)
        self.completer.activated[str].connect(self._complete)  # type: ignore[index]
        events().changed.connect(self._recolour)

    @property
    def position(self) -> int:
        """Gives the cursor's position as an index into `toPlainText`."""
        before = self.toPlainText().encode("utf-16-le", "surrogatepass")
        return len(before[: 2 * self.textCursor().position()].decode("utf-16-le", "replace"))

    def ink_at(self, line: int) -> str:
        return colours().warning if self.problems[line] else colours().bad

    def show_problems(self, problems: Mapping[int, bool]) -> None:
        """Mark these lines. The value is True where the problem is only a warning."""
        self.problems, marks = problems, []
        for line in problems:
            shade = QTextCharFormat()
            shade.setBackground(colour(colours().tint(self.ink_at(line))))
            shade.setProperty(QTextFormat.Property.FullWidthSelection, True)
            mark = QTextEdit.ExtraSelection()
            mark.format, mark.cursor = shade, self._at_line(line)
            marks.append(mark)
        self.setExtraSelections(marks)
        self._gutter.update()

    def go_to_line(self, line: int) -> None:
        self.setTextCursor(self._at_line(line))
        self.centerCursor()

    def _at_line(self, line: int) -> QTextCursor:
        return QTextCursor(self.document().findBlockByNumber(min(line, self.blockCount()) - 1))

    def _recolour(self) -> None:
        self._colouring.rehighlight()
        self.show_problems(self.problems)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        inside = self.contentsRect()
        self._gutter.setGeometry(inside.left() + 2, inside.top(), _GUTTER - 2, inside.height() - 3)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        popup, key = self.completer.popup(), event.key()
        assert popup is not None
        control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if popup.isVisible() and key in _FOR_THE_LIST:
            event.ignore()
        elif key == Qt.Key.Key_Space and control:
            self._offer()
        elif key == Qt.Key.Key_Tab and control:
            self.focusNextChild()
        elif key == Qt.Key.Key_Tab:  # YAML forbids tabs
            self.insertPlainText("  ")
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            line = self.toPlainText()[: self.position].rpartition("\n")[2]
            indent = len(line) - len(line.lstrip(" "))
            opens = line.rstrip().endswith(":")
            indent = len(line) - len(line.lstrip(" -")) + 2 if opens else indent
            self.insertPlainText("\n" + " " * indent)
            self.ensureCursorVisible()
        else:
            super().keyPressEvent(event)
            typed = event.text().isalnum() or event.text() in ("$", "_")
            word = word_before(self.toPlainText(), self.position)
            self._offer() if typed and (len(word) > 1 or word == "$") else popup.hide()

    def _offer(self) -> None:
        popup, words = self.completer.popup(), completions(self.toPlainText(), self.position)
        assert popup is not None
        if not words:
            return popup.hide()
        self._words.setStringList(words)
        box = self.cursorRect().translated(_GUTTER, 2)
        box.setWidth(240)
        self.completer.complete(box)
        popup.setCurrentIndex(self.completer.completionModel().index(0, 0))

    def _complete(self, word: str) -> None:
        self.insertPlainText(word[len(word_before(self.toPlainText(), self.position)) :])
