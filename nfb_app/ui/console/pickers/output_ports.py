"""The fields in which an operator says where a protocol's outputs go."""

from collections.abc import Mapping

from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import label

_FIELDS = {
    "lsl": ("LSL markers", "Off. To send them, name the stream, such as nfb-outputs"),
    "osc": ("OSC messages", "Off. To send them, type a port such as 9000, or HOST:PORT"),
    "serial": ("Serial bytes", "Off. To send them, type a port such as COM3 or COM3@9600"),
}


def add_port_fields(ask: Ask, ports: Mapping[str, str]) -> None:
    text = "Outputs: where to send the events that the protocol lists under outputs."
    ask.form.addRow(label(text, "muted", wrap=True))
    for word, (title, hint) in _FIELDS.items():
        ask.line(word, title, ports.get(word, ""), hint)


def read_port_fields(answers: Answers) -> dict[str, str]:
    """Raises InputError. It loads the engine, so call it off the GUI thread."""
    from nfb_app.live.outputs.ports import parse_ports

    return parse_ports(f"{word}={answers[word]}" for word in _FIELDS if answers[word].strip())
