"""A report as PDF, through Qt's text engine."""

import base64
import re
from pathlib import Path

from PySide6.QtCore import QEventLoop, QMarginsF, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QFont,
    QImage,
    QPageLayout,
    QPageSize,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.files import staged

_DPI = 96  # that of the page's own measures
_PICTURE = "\ufffc"  # what stands for one in the text
_SHORT_TABLE = 14  # rows, with the headings; a longer one may run over pages
_STYLE = """
body { color: #1c2530; }
h1 { margin: 0; } h2 { color: #0b6aa8; margin-top: 18px; } h3 { color: #0b6aa8; }
h4, .caption { color: #39434f; font-size: 11px; font-weight: normal; }
h4 { margin-top: 14px; margin-bottom: 4px; }
.kind { color: #0b6aa8; font-weight: bold; margin: 0; }
.subtitle, .label { color: #5b6673; } .note, .footer { color: #5b6673; font-size: 11px; }
td.banner { background-color: #fdf2e2; padding: 6px; }
td.tile { background-color: #f0f5f9; padding: 8px; } .value { font-size: 19px; font-weight: bold; }
.image { margin-bottom: 0; } .caption { margin-top: 2px; }
table.data { border-collapse: collapse; }
th, td.words, td.number { font-size: 10px; padding: 3px; border-bottom: 1px solid #d5dbe1; }
"""


def save_pdf(page: Path, out: Path) -> None:
    """Prints a page to PDF. It needs a Qt application, and may run off its thread."""
    # The text's layout starts timers, which need an event dispatcher. A thread of Python's has
    # none until an event loop is made on it. The loop need not run.
    QEventLoop()
    with staged(out) as path:
        _print(page.read_text("utf-8"), path)
        if not path.exists() or not path.stat().st_size:
            raise NfbError(f"{out} cannot be written. Free some space or choose another folder.")


def _print(html: str, path: Path) -> None:
    writer = QPdfWriter(str(path))
    document = lay_out(html, writer)
    writer.setTitle(document.metaInformation(QTextDocument.MetaInformation.DocumentTitle))
    document.print_(writer)


def lay_out(html: str, writer: QPdfWriter) -> QTextDocument:
    """Sets the writer to A4, and breaks a report into its pages."""
    document = QTextDocument()
    writer.setResolution(_DPI)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(16, 16, 16, 16), QPageLayout.Unit.Millimeter)
    width = writer.width() - 10

    def picture(match: re.Match[str]) -> str:
        image, name = QImage.fromData(base64.b64decode(match[1])), f"figure:{match.start()}"
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        size = image.size().scaled(width, writer.height() - 90, Qt.AspectRatioMode.KeepAspectRatio)
        return f'<img src="{name}" width="{size.width()}" height="{size.height()}">'

    html = re.sub(r"<(style|nav)>.*?</\1>", "", html, flags=re.DOTALL)
    html = re.sub(r'<img alt="[^"]*" src="data:image/png;base64,([^"]+)">', picture, html)
    font = QFont(document.defaultFont())
    font.setPixelSize(12)
    document.setDefaultFont(font)
    document.setDefaultStyleSheet(_STYLE)
    document.documentLayout().setPaintDevice(writer)
    document.setHtml(html)
    document.setPageSize(QSizeF(writer.width(), writer.height()))
    _keep_together(document)
    return document


def _keep_together(document: QTextDocument) -> None:
    """A heading stays on the page of what follows it, a figure on that of its caption, and a short
    table on one page."""
    layout, height = document.documentLayout(), document.pageSize().height()

    def leads(block: QTextBlock) -> bool:
        return bool(block.blockFormat().headingLevel()) or block.text() == _PICTURE

    def in_table(block: QTextBlock) -> bool:
        return QTextCursor(block).currentTable() is not None

    block = document.begin()
    while block.isValid():
        if not leads(block):
            block = block.next()
            continue
        last = block
        # Qt puts an empty block before a table that has no caption.
        while (leads(last) or not (last.text() or in_table(last))) and last.next().isValid():
            last = last.next()
        top, bottom = layout.blockBoundingRect(block).top(), layout.blockBoundingRect(last).bottom()
        if table := QTextCursor(last).currentTable():
            row = table.rows() - 1 if table.rows() <= _SHORT_TABLE else 2
            end = table.cellAt(row, table.columns() - 1).lastCursorPosition().block()
            bottom = layout.blockBoundingRect(end).bottom()
        if top // height != bottom // height and top % height > height / 4:
            form = block.blockFormat()
            form.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(block).setBlockFormat(form)
            # Qt's partial layout would leave out all the text that follows.
            document.markContentsDirty(0, document.characterCount())
        block = last.next()
