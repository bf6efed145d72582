"""A protocol's parameters as a form."""

from collections.abc import Mapping

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QScrollArea, QWidget

from nfb_app.schema.protocol.model import Parameter
from nfb_app.ui.dialogs import with_browse
from nfb_app.ui.widgets import column, combo, holder, label


def as_text(value: object) -> str:
    """As `--set` would take it."""
    if isinstance(value, list):
        inner = ", ".join(map(as_text, value))
        plain = len(value) > 1 and not any(isinstance(item, list) for item in value)
        return inner if plain else f"[{inner}]"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def title_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


class ParameterForm(QScrollArea):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.fields: dict[str, QWidget] = {}
        self._defaults: dict[str, str] = {}

    def show_parameters(self, declared: Mapping[str, Parameter], chosen: Mapping[str, str]) -> None:
        self._defaults = {name: as_text(each.default) for name, each in declared.items()}
        self.fields, grid = {}, QGridLayout()
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(1, 1)
        grid.setContentsMargins(0, 0, 6, 0)
        for index, (name, parameter) in enumerate(declared.items()):
            field = self.fields[name] = self._field(
                parameter, chosen.get(name, self._defaults[name])
            )
            title = title_of(name)
            field.setAccessibleName(title)
            shown = field
            if parameter.file and isinstance(field, QLineEdit):
                shown = with_browse(field, "open")
            grid.addWidget(label(title), 2 * index, 0)
            grid.addWidget(shown, 2 * index, 1)
            explained = label(parameter.help, "muted", wrap=True)
            explained.setContentsMargins(0, 0, 0, 7)
            grid.addWidget(explained, 2 * index + 1, 0, 1, 2)
            explained.setVisible(bool(parameter.help))
        self.setWidget(holder(column(grid, None)))

    def changes(self) -> dict[str, str]:
        """Only what differs from the protocol's own values."""
        texts = {name: _text_of(field) for name, field in self.fields.items()}
        return {name: text for name, text in texts.items() if text != self._defaults[name]}

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The wheel scrolls the form; it must not change a setting that it passes over."""
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QComboBox):
            event.ignore()
            return True
        return super().eventFilter(watched, event)

    def _field(self, parameter: Parameter, text: str) -> QWidget:
        if parameter.choices:
            box = combo({as_text(choice): as_text(choice) for choice in parameter.choices}, text)
            box.currentIndexChanged.connect(self.edited)
            box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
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


def _text_of(field: QWidget) -> str:
    if isinstance(field, QCheckBox):
        return as_text(field.isChecked())
    return str(
        field.currentData() if isinstance(field, QComboBox) else field.property("text")
    ).strip()
