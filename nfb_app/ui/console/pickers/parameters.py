"""A protocol's parameters as a form. Those that are seldom changed wait under "More"."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Parameter
from nfb_app.schema.yaml.document import FileProblems, Problem
from nfb_app.ui.console.pickers.site_and_bands import SiteAndBands
from nfb_app.ui.dialogs import PathKind, with_browse
from nfb_app.ui.widgets import button, column, combo, holder, label, row, tip
from nfb_app.visits.site_and_bands import has_site_and_bands

_TITLES = {"video": "Film"}
_PERIOD_TITLES = {"blocks": "Periods", "trial": "Each period"}
_FOLDERS: dict[str, PathKind] = {"pictures": "folder", "video": "open or folder"}


def as_text(value: object, inner: bool = False) -> str:
    """Writes a value as `--set` would take it."""
    if isinstance(value, list | tuple):
        items = ", ".join(as_text(item, inner=True) for item in value)
        plain = len(value) > 1 and not any(isinstance(item, list | tuple) for item in value)
        return items if plain and not inner else f"[{items}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _as_typed(parameter: Parameter, value: object) -> str:
    """Writes a value for a line of the form, where bands read 4-7, 22-30."""
    if parameter.kind != "bands" or parameter.choices or not isinstance(value, list | tuple):
        return as_text(value)
    if not all(isinstance(band, list | tuple) for band in value):
        return as_text(value)
    return ", ".join("-".join(map(as_text, band)) for band in value) or "none"


def title_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def in_form_words(problems: Iterable[Problem], titles: Mapping[str, str]) -> str:
    """Tells a protocol's problems by the form's titles. The lines of its file would mislead."""
    lines = (
        f"{titles.get(p.parameter) or title_of(p.parameter)}: {p.cause}" if p.cause else p.message
        for p in problems
    )
    return "\n".join(list(dict.fromkeys(lines))[:3])


@contextmanager
def errors_in_form_words(titles: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except FileProblems as error:
        raise InputError(in_form_words(error.problems, titles)) from None


class ParameterForm(QScrollArea):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.fields: dict[str, QWidget] = {}
        self.editor: SiteAndBands | None = None
        self._defaults: dict[str, str] = {}
        self._delay: QLabel | None = None  # beside the parameter `response`
        self.titles: dict[str, str] = {}
        self._present: Collection[str] | None = None

    def show_parameters(
        self,
        declared: Mapping[str, Parameter],
        chosen: Mapping[str, Any],
        periods: bool = False,
    ) -> None:
        """`chosen` holds the values that differ from the declared ones.

        With `periods`, blocks and trials are one thing, and the form calls it a period.
        """
        values = {name: chosen.get(name, each.default) for name, each in declared.items()}
        self._defaults = {name: as_text(each.default) for name, each in declared.items()}
        self.titles = _TITLES | (_PERIOD_TITLES if periods else {})
        self.fields, self.editor, page = {}, None, column(gap=6)
        self._delay = None
        if has_site_and_bands(declared):
            self.editor = SiteAndBands(declared, values)
            self.editor.head.show_present(self._present)
            self.editor.edited.connect(self.edited)
            self._defaults |= self._as_edited(declared)
            page.addWidget(self.editor)
        rest = {n: p for n, p in declared.items() if not (self.editor and n in self.editor.names)}
        self._defaults |= {name: _as_typed(each, each.default) for name, each in rest.items()}
        values |= {name: _as_typed(each, values[name]) for name, each in rest.items()}
        # Beside the head there is no room for help, which then shows when the pointer rests.
        usual = {name: each for name, each in rest.items() if not each.rare}
        page.addLayout(self._grid(usual, values, explained=self.editor is None))
        if rare := {name: each for name, each in rest.items() if each.rare}:
            self._add_more(page, rare, values)
        page.addStretch(1)
        page.setContentsMargins(0, 0, 6, 0)
        self.setWidget(holder(page))
        film, screen = self.fields.get("video"), self.fields.get("screen")
        if isinstance(film, QLineEdit) and isinstance(screen, QComboBox):
            film.textChanged.connect(lambda text: _select_video(screen, text))

    def show_present(self, sites: Collection[str] | None) -> None:
        """The sites that the device has, or None if that is not known."""
        self._present = sites
        if self.editor is not None:
            self.editor.head.show_present(sites)

    @property
    def has_delay(self) -> bool:
        return self._delay is not None

    def show_delay(self, seconds: float | None) -> None:
        """The delay that the chosen response gives. None while that is not known."""
        if self._delay is not None:
            known = "…" if seconds is None else f"{round(seconds * 100) * 10} ms"
            self._delay.setText(f"Brain to reward: {known}")

    def title(self, name: str) -> str:
        return self.titles.get(name) or title_of(name)

    def changes(self) -> dict[str, str]:
        """What differs from the protocol's own values. Raises InputError for a mistyped band."""
        texts = {name: _text_of(field) for name, field in self.fields.items()}
        if self.editor is not None:
            texts |= {name: as_text(value) for name, value in self.editor.values().items()}
        return {name: text for name, text in texts.items() if text != self._defaults[name]}

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The wheel scrolls the form; it must not change a setting that it passes over."""
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QComboBox):
            event.ignore()
            return True
        return super().eventFilter(watched, event)

    def _as_edited(self, declared: Mapping[str, Parameter]) -> dict[str, str]:
        """The editor's spelling of the defaults that have several, such as no band at all."""
        assert self.editor is not None
        empty = {"band": "none"} | dict.fromkeys(self.editor.lists.keys() - {"band"}, "[]")
        return {n: text for n, text in empty.items() if n in declared and not declared[n].default}

    def _add_more(self, page: Any, rare: Mapping[str, Parameter], values: Any) -> None:
        def show(wanted: bool) -> None:
            more.setVisible(wanted)
            toggle.setText("Fewer settings" if wanted else "More settings")

        more = holder(self._grid(rare, values, explained=True))
        toggle = button("", lambda: show(more.isHidden()), "quiet")
        page.addLayout(row(toggle, None))
        page.addWidget(more)
        # A setting that differs from the protocol's own must not be out of sight.
        show(any(as_text(values[name]) != self._defaults[name] for name in rare))

    def _grid(
        self, parameters: Mapping[str, Parameter], values: Mapping[str, Any], explained: bool
    ) -> QGridLayout:
        """Two settings side by side, or with `explained` one with its help beside it."""
        grid, place = QGridLayout(), 0
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(6)
        grid.setColumnStretch(1, 2)
        grid.setColumnStretch(3, 3 if explained else 2)
        for name, parameter in sorted(parameters.items(), key=_form_order):
            field = shown = self.fields[name] = self._field(name, parameter, as_text(values[name]))
            field.setAccessibleName(self.title(name))
            tip(field, parameter.help)
            wide = parameter.file and isinstance(field, QLineEdit)
            if wide and isinstance(field, QLineEdit):
                shown = with_browse(field, _FOLDERS.get(name, "open"))
                field.setPlaceholderText(parameter.help)
            timed = name == "response" and not wide
            place += place % 2 if wide or timed else 0
            line, side = divmod(place, 2)
            grid.addWidget(label(self.title(name)), line, 2 * side)
            grid.addWidget(shown, line, 2 * side + 1, 1, 3 if wide else 1)
            if timed:
                self._delay = label(role="muted")
                grid.addWidget(self._delay, line, 2, 1, 2)
            elif explained and not wide:
                grid.addWidget(label(parameter.help, "muted", wrap=True), line, 2, 1, 2)
            place += 2 if wide or timed or explained else 1
        return grid

    def _field(self, name: str, parameter: Parameter, text: str) -> QWidget:
        if parameter.choices:
            words = _screen_title if name == "screen" else title_of
            box = combo({as_text(c): words(as_text(c)) for c in parameter.choices}, text)
            box.currentIndexChanged.connect(self.edited)
            box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            box.setMinimumContentsLength(6)
            box.installEventFilter(self)
            return box
        if name == "norms":
            from nfb_app.schema.norms.library import norm_names

            box = combo({"": "None chosen"} | {n: n for n in (*norm_names(), text) if n}, text)
            box.currentIndexChanged.connect(self.edited)
            box.installEventFilter(self)
            return box
        if isinstance(parameter.default, bool):
            tick = QCheckBox()
            tick.setChecked(text == "true")
            tick.toggled.connect(self.edited)
            return tick
        line = QLineEdit(text)
        line.setCursorPosition(0)
        line.textChanged.connect(self.edited)
        return line


def _form_order(item: tuple[str, Parameter]) -> tuple[bool, bool]:
    """Sorts parameters as in the protocol, but those that take a whole row last."""
    return item[1].file, item[0] == "response"


def _screen_title(name: str) -> str:
    from nfb_app.ui.screens.registry import screen_title  # it loads every screen's painter

    title = screen_title(name)
    return title_of(name) if title == name else title


def _select_video(screen: QComboBox, film: str) -> None:
    if film.strip() and (index := screen.findData("video")) >= 0:
        screen.setCurrentIndex(index)


def _text_of(field: QWidget) -> str:
    if isinstance(field, QCheckBox):
        return as_text(field.isChecked())
    return str(
        field.currentData() if isinstance(field, QComboBox) else field.property("text")
    ).strip()
