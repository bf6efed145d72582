"""One look for the operator's windows, light and dark.

The style sheet knows the property `role`. Labels: title, heading, muted, figure. Buttons: primary,
danger, quiet, tight. Frames: card. Labels and frames also take `tone`: ok, warning, error or info.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import QLoggingCategory, QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from nfb_app.storage import preferences

MODES = ("system", "light", "dark")
_FAMILIES = ["Segoe UI", "Helvetica Neue", "Noto Sans", "Liberation Sans", "DejaVu Sans"]


@dataclass(frozen=True)
class Colours:
    """Each is '#rrggbb'. Never tell two states apart by `good` against `bad` alone."""

    dark: bool
    window: str
    panel: str  # cards, fields and the ground of plots
    line: str
    text: str
    muted: str
    accent: str  # for text and lines
    button: str  # the accent as a ground for white text
    good: str
    warning: str
    bad: str
    series: tuple[str, ...]  # for curves, distinct to colour-blind eyes

    def tint(self, colour: str, share: float = 0.14) -> str:
        """A little of a colour on the panel."""
        return _blend(colour, self.panel, share)

    def tone(self, name: str) -> str:
        tones = {"ok": self.good, "warning": self.warning, "error": self.bad, "info": self.accent}
        return tones.get(name, self.muted)


@lru_cache(maxsize=256)
def _blend(over: str, under: str, share: float) -> str:
    pairs = zip(*(bytes.fromhex(QColor(each).name()[1:]) for each in (over, under)), strict=True)
    return "#" + "".join(f"{round(a * share + b * (1 - share)):02x}" for a, b in pairs)


LIGHT = Colours(
    False, "#f1f4f7", "#ffffff", "#d3dbe3", "#1b2733", "#586878", "#17649f", "#17649f",
    "#1b7a4b", "#96590a", "#b9302a",
    ("#1f6fb2", "#c9700a", "#13876a", "#a8508c", "#5f55c4", "#6b7785"),
)  # fmt: skip
DARK = Colours(
    True, "#131a22", "#1c2631", "#354454", "#e6edf3", "#9cadbd", "#6cb4ee", "#2470ad",
    "#56c88a", "#edb458", "#ff8a80",
    ("#6cb4ee", "#f0a94a", "#4cc9a6", "#e092c6", "#a59df5", "#a5b1be"),
)  # fmt: skip


class _Events(QObject):
    changed = Signal()
    colours = LIGHT


@cache
def events() -> _Events:
    """Connect a widget's method to `events().changed` to hear of another theme."""
    return _Events()


def colours() -> Colours:
    return events().colours


def application() -> QApplication:
    """The application, made if need be, with the look and the icon."""
    app = QApplication.instance() or QApplication(["nfb-app"])
    assert isinstance(app, QApplication)
    if not app.property("themed"):
        app.setProperty("themed", True)
        QLoggingCategory.setFilterRules("qt.multimedia.*=false")  # the checks say what matters
        app.setApplicationName("nfb-app")
        app.setDesktopFileName("nfb-app")
        app.setWindowIcon(QIcon(_asset("icon.svg")))
        app.setStyle("Fusion")
        font = app.font()
        font.setFamilies(_FAMILIES)
        font.setPixelSize(14)
        app.setFont(font)
        app.styleHints().colorSchemeChanged.connect(lambda: _apply(mode()))
        _apply(mode())
    return app


def mode() -> str:
    chosen = str(preferences.recall("theme", "system"))
    return chosen if chosen in MODES else "system"


def set_mode(chosen: str) -> None:
    """One of MODES; it is remembered."""
    application()
    preferences.remember("theme", chosen)
    _apply(chosen)


def restyle(widget: QWidget, **properties: object) -> None:
    """Change properties that the style sheet reads. Costs nothing if they are as they were."""
    if any(widget.property(name) != value for name, value in properties.items()):
        for name, value in properties.items():
            widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def _asset(name: str) -> str:
    return Path(str(files("nfb_app.assets") / name)).as_posix()


def _apply(chosen: str) -> None:
    app = application()
    system_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    c = DARK if chosen == "dark" or (chosen == "system" and system_dark) else LIGHT
    if c is colours() and app.styleSheet():
        return
    events().colours = c
    app.setPalette(_palette(c))
    app.setStyleSheet(_style_sheet(c))
    events().changed.emit()


def _palette(c: Colours) -> QPalette:
    role, palette = QPalette.ColorRole, QPalette(QColor(c.panel), QColor(c.window))
    for colour, roles in (
        (c.panel, (role.Base, role.Button, role.ToolTipBase)),
        (c.window, (role.Window, role.AlternateBase)),
        (c.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (c.muted, (role.PlaceholderText,)),
        (c.button, (role.Highlight, role.Accent)),
        (c.accent, (role.Link,)),
        (c.line, (role.Mid,)),
        ("#ffffff", (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(c.tint(c.muted, 0.65)))
    return palette


def _style_sheet(c: Colours) -> str:
    soft, off = c.tint(c.accent), c.tint(c.muted, 0.65)
    down, up, tick = (_asset(f"controls/{name}.svg") for name in ("down", "up", "tick"))
    tones = "".join(
        f"""QLabel[tone="{tone}"] {{ color: {c.tone(tone)}; }}
        QFrame[role="card"][tone="{tone}"] {{ background: {c.tint(c.tone(tone))};
            border-color: {c.tint(c.tone(tone), 0.5)}; }}"""
        for tone in ("ok", "warning", "error", "info")
    )
    return f"""
    QLabel[role="title"] {{ font-size: 22px; font-weight: 600; }}
    QLabel[role="heading"] {{ font-size: 15px; font-weight: 600; }}
    QLabel[role="figure"] {{ font-size: 24px; font-weight: 600; }}
    QLabel[role="muted"] {{ color: {c.muted}; font-size: 13px; }}
    QFrame[role="card"] {{ background: {c.panel}; border: 1px solid {c.line}; border-radius: 8px; }}
    {tones}
    QFrame[role="alarm"] {{ background: {LIGHT.bad}; border-radius: 8px; }}
    QFrame[role="alarm"] QLabel {{ color: white; font-size: 17px; font-weight: 600; }}
    QFrame[role="sidebar"] {{ background: {c.panel}; border-right: 1px solid {c.line}; }}
    QPushButton {{ background: {c.panel}; border: 1px solid {c.line}; border-radius: 6px;
        padding: 6px 14px; outline: none; }}
    QPushButton:hover, QPushButton:checked {{ background: {soft}; }}
    QPushButton::menu-indicator {{ image: url("{down}"); width: 11px; height: 11px; right: 6px;
        subcontrol-position: right center; }}
    QPushButton[role="primary"] {{ background: {c.button}; border-color: {c.button}; color: white;
        font-weight: 600; padding: 6px 20px; }}
    QPushButton[role="primary"]:hover {{ background: {QColor(c.button).darker(115).name()}; }}
    QPushButton[role="danger"] {{ color: {c.bad}; }}
    QPushButton[role="quiet"] {{ background: transparent; border-color: transparent;
        color: {c.accent}; padding: 4px 8px; }}
    QPushButton[role="place"] {{ background: transparent; border-color: transparent;
        text-align: left; padding: 9px 12px; }}
    QPushButton[role="quiet"]:hover, QPushButton[role="place"]:hover {{ background: {soft}; }}
    QPushButton[role="place"]:checked {{ background: {soft}; color: {c.accent}; font-weight: 600; }}
    QPushButton[role="tight"] {{ padding: 5px 0; }}
    QPushButton[role="tight"]:checked {{ background: {c.button}; border-color: {c.button};
        color: white; }}
    QPushButton:focus {{ border-color: {c.accent}; }}
    QPushButton[role="primary"]:focus {{ border-color: {c.text}; }}
    QPushButton:disabled {{ color: {off}; }}
    QPushButton[role="primary"]:disabled {{ background: {c.line}; border-color: {c.line};
        color: {c.muted}; }}
    QLineEdit, QComboBox, QAbstractSpinBox {{ background: {c.panel}; border: 1px solid {c.line};
        border-radius: 6px; padding: 5px 8px; }}
    QPlainTextEdit, QTextEdit, QListView, QTableView, QTreeView {{ background: {c.panel};
        border: 1px solid {c.line}; border-radius: 6px; outline: none; }}
    QLineEdit:focus, QComboBox:focus, QAbstractSpinBox:focus, QPlainTextEdit:focus,
    QListView:focus, QTableView:focus {{ border-color: {c.accent}; }}
    QLineEdit[tone="error"] {{ border-color: {c.bad}; }}
    QComboBox QAbstractItemView {{ selection-background-color: {c.tint(c.accent, 0.22)};
        selection-color: {c.text}; border: 1px solid {c.muted}; border-radius: 0; }}
    QComboBox {{ combobox-popup: 0; }}
    QComboBox::drop-down {{ border: none; width: 22px; }}
    QComboBox::down-arrow, QAbstractSpinBox::down-arrow {{ image: url("{down}"); width: 11px; }}
    QAbstractSpinBox::up-arrow {{ image: url("{up}"); width: 11px; }}
    QAbstractSpinBox::up-button, QAbstractSpinBox::down-button {{ border: none; width: 18px; }}
    QListView::item, QTableView::item {{ padding: 5px 6px; }}
    QListView::item:selected, QTableView::item:selected {{ background: {c.tint(c.accent, 0.22)};
        color: {c.text}; }}
    QHeaderView {{ background: transparent; }}
    QHeaderView::section {{ background: transparent; color: {c.muted}; border: none;
        border-bottom: 1px solid {c.line}; padding: 6px; font-size: 13px; }}
    QCheckBox::indicator {{ width: 15px; height: 15px; border: 1px solid {c.muted};
        border-radius: 4px; background: {c.panel}; }}
    QCheckBox::indicator:checked {{ background: {c.button}; border-color: {c.button};
        image: url("{tick}"); }}
    QCheckBox:focus {{ color: {c.accent}; }}
    QTabWidget::pane {{ border: none; border-top: 1px solid {c.line}; }}
    QTabBar {{ outline: none; }}
    QTabBar::tab {{ padding: 7px 14px; color: {c.muted}; border-bottom: 2px solid transparent; }}
    QTabBar::tab:selected {{ color: {c.text}; border-color: {c.accent}; }}
    QTabBar::tab:focus {{ color: {c.accent}; }}
    QProgressBar {{ background: {c.line}; border: none; border-radius: 4px; max-height: 8px; }}
    QProgressBar::chunk {{ background: {c.button}; border-radius: 4px; }}
    QScrollArea, QScrollArea > QWidget > QWidget {{ background: transparent; border: none; }}
    QScrollBar {{ background: transparent; }}
    QScrollBar:vertical {{ width: 12px; }}
    QScrollBar:horizontal {{ height: 12px; }}
    QScrollBar::handle {{ background: {c.tint(c.muted, 0.45)}; border-radius: 4px; margin: 2px;
        min-height: 24px; min-width: 24px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
    QMenu {{ background: {c.panel}; border: 1px solid {c.line}; padding: 4px; }}
    QMenu::item {{ padding: 6px 18px; }}
    QMenu::item:selected {{ background: {soft}; color: {c.text}; }}
    QToolTip {{ background: {c.panel}; color: {c.text}; border: 1px solid {c.line}; padding: 4px; }}
    """
