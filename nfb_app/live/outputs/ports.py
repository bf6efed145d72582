"""The places that an operator can send outputs to. Each is closed unless the operator names it."""

import socket
import time
import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress

from nfb_app.eeg.errors import InputError, NfbError, suggest
from nfb_app.eeg.source import Finding
from nfb_app.live.outlets import make_outlet
from nfb_app.schema.protocol.outputs import Output

STREAM = "nfb-outputs"
# The operator's word for each kind of output, what it sends, and how it is named.
KINDS = {
    "marker": ("lsl", "LSL markers", "lsl"),
    "osc": ("osc", "OSC messages", "osc=HOST:PORT"),
    "serial": ("serial", "serial bytes", "serial=PORT"),
}
_BAUD = 115200


class Port(typing.Protocol):
    def send(self, output: Output) -> None: ...
    def close(self) -> None: ...


def parse_ports(texts: Iterable[str]) -> dict[str, str]:
    """Reads `lsl[=NAME]`, `osc=[HOST:]PORT` and `serial=PORT[@BAUD]`, without opening them."""
    words, ports = [word for word, _, _ in KINDS.values()], {}
    for text in texts:
        word, _, place = (part.strip() for part in text.partition("="))
        if (word := word.lower()) not in words:
            raise InputError(f"There is no output '{word}'.{suggest(word, words)}")
        if word in ports:
            raise InputError(f"The {word} output is named twice. Name one place for it.")
        if word != "lsl":
            (_address if word == "osc" else _serial_port)(place)
        ports[word] = place or STREAM
    return ports


def port_findings(outputs: Iterable[Output], ports: Mapping[str, str]) -> list[Finding]:
    """Tells the preflight what will be sent, and what will not."""
    used, findings = {output.kind for output in outputs}, []
    for kind, (word, what, form) in KINDS.items():
        if kind in used and word in ports:
            findings.append(Finding("ok", f"The protocol's {what} go to {ports[word]}."))
        elif kind in used:
            remedy = f"To send them, name a place under More in the console, or --output {form}."
            findings.append(Finding("warning", f"The protocol's {what} are switched off.", remedy))
        elif word in ports:
            text = f"The protocol has no {what}, so nothing goes to {ports[word]}."
            findings.append(Finding("warning", text, "Add them under `outputs` in its file."))
    return findings


def open_port(kind: str, place: str) -> Port:
    try:
        if kind == "marker":
            return _LslPort(place)
        return _OscPort(place) if kind == "osc" else _SerialPort(place)
    except (ImportError, OSError, RuntimeError, ValueError, OverflowError) as error:
        raise NfbError(
            f"{place} cannot be opened for {KINDS[kind][1]} ({error}). "
            "Check its name and its cable, or run without that output."
        ) from error


class _LslPort:
    def __init__(self, name: str) -> None:
        self._outlet = make_outlet(name, "Markers", "string", ["marker"], "")

    def send(self, output: Output) -> None:
        self._outlet.push_sample([output.marker])

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(0.25)  # liblsl discards what it has not yet sent
        self._outlet = None


class _OscPort:
    def __init__(self, place: str) -> None:
        from pythonosc.osc_message_builder import OscMessageBuilder

        self._builder = OscMessageBuilder
        found = socket.getaddrinfo(*_address(place), type=socket.SOCK_DGRAM)
        # Most OSC programs listen on IPv4 alone, and `localhost` may be given as IPv6 first.
        chosen = min(found, key=lambda one: one[0] != socket.AF_INET)
        self._socket, self._to = socket.socket(chosen[0], socket.SOCK_DGRAM), chosen[4]

    def send(self, output: Output) -> None:
        message = self._builder(output.osc)
        message.add_arg(output.value)
        self._socket.sendto(message.build().dgram, self._to)

    def close(self) -> None:
        self._socket.close()


class _SerialPort:
    def __init__(self, place: str) -> None:
        from serial import Serial

        self._port = Serial(*_serial_port(place), write_timeout=0.1)

    def send(self, output: Output) -> None:
        try:
            if not self._port.is_open:  # it was unplugged, and may be back
                self._port.open()
            self._port.write(bytes([output.serial or 0]))
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _address(place: str) -> tuple[str, int]:
    host, _, port = place.rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
        raise InputError(
            f"'{place}' is no place for OSC. Write a port such as 9000, or HOST:PORT such as "
            "127.0.0.1:9000."
        )
    return host.strip("[] ") or "127.0.0.1", int(port)


def _serial_port(place: str) -> tuple[str, int]:
    name, mark, baud = (part.strip() for part in place.partition("@"))
    if not name or (mark and not (baud.isdecimal() and len(baud) < 9 and int(baud))):
        raise InputError(
            f"'{place}' is no serial port. Write its name, such as COM3 or /dev/ttyUSB0, or "
            f"COM3@9600 for a speed other than {_BAUD} baud."
        )
    return name, int(baud or _BAUD)
