"""The g.USBamp as a Source."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nfb_app.eeg.choices import RECORDED_AGAINST, TYPES
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.source import Chunk, Device, Finding, Option, Request, Source
from nfb_app.eeg.stream import Array, StreamInfo

from ..overrides import CHANNELS, UNIT, DeviceColumn, lay_out, number
from ..timeline import Piece
from . import sine, wire
from .stream import Stream
from .wire import Amplifier, Mode, explained

_LIMIT_UV = 250_000.0
_RAIL_UV = 248_000.0  # the least at which the traces show a railed channel
_GROUPS = "ABCD"
_SETTLE, _MEASURE = 0.5, 1.5  # seconds of the generator's sine


class GUsbAmpSource(Source):
    title = "g.USBamp"
    caution = (
        "This g.USBamp driver and its impedance figures are untried on real hardware. "
        "Run `nfb doctor --self-test gusbamp` before the first session."
    )
    options = (
        CHANNELS,
        TYPES,
        RECORDED_AGAINST,
        UNIT,
        Option("rate", "Sampling rate in Hz.", "256", tuple(map(str, wire.BLOCKS))),
        Option("ground", "Groups (A is channels 1-4) that share one ground, or none.", _GROUPS),
        Option("reference", "Groups that share one reference, or none.", _GROUPS),
        Option("mode", "calibration records a 2 Hz test sine.", "data", ("data", "calibration")),
        Option("block", "Samples in one USB transfer; by default as g.tec advises."),
    )

    def __init__(self, request: Request) -> None:
        options = dict(request.options)
        if "rate" in options:
            options["rate"] = options["rate"].removesuffix(".0")
        super().__init__(replace(request, options=options))
        self._rate = int(self.settings["rate"])
        most = min(512, self._rate // 4)
        self._block = int(number(self.settings, "block", 1, most) or wire.BLOCKS[self._rate])
        self._ground, self._reference = self._groups("ground"), self._groups("reference")
        columns = [DeviceColumn(f"Ch{i + 1}", limit=_RAIL_UV) for i in range(wire.CHANNELS)]
        columns.append(DeviceColumn("Trigger", "trigger"))
        self._layout = lay_out(
            columns,
            self.settings["channels"],
            self.settings["unit"],
            types=self.settings["types"],
            reference=self.settings["recorded_against"],
        )
        self._serial = request.target.strip()
        self._stream: Stream | None = None
        self._pieces: deque[Piece] = deque()
        self._trigger = 0.0

    def open(self) -> StreamInfo:
        calibrating = self.settings["mode"] == "calibration"
        amplifier = self._start("calibration" if calibrating else "data", self._ground)
        details = {"serial": amplifier.serial, "revision": amplifier.revision}
        details |= {name: self.settings[name] for name in ("ground", "reference", "mode")}
        details |= {"usb id": amplifier.usb_id, "block": str(self._block), "filters": "none"}
        notes = [self.caution]
        if calibrating:
            notes.append("The amplifier records its calibration sine, not EEG.")
        return StreamInfo(
            float(self._rate),
            self._layout.channels,
            f"g.USBamp {amplifier.serial}".strip(),
            simulated=calibrating,
            precision="float32" if self._layout.unscaled else "float64",
            details=details,
            notes=tuple(notes),
        )

    def read(self, seconds: float) -> Chunk:
        if self._stream is None:
            raise SourceError("The g.USBamp is not connected.")
        if not self._pieces:
            self._pieces += self._stream.take(seconds)
        if not self._pieces:
            return Chunk(np.empty((0, wire.CHANNELS + 1)))
        pieces = [self._pieces.popleft()]
        while self._pieces and not self._pieces[0].lost:
            pieces.append(self._pieces.popleft())
        data = np.concatenate([piece.data for piece in pieces])
        age = max(0.0, time.perf_counter() - pieces[-1].taken)
        return Chunk(data * self._layout.factors, pieces[0].lost, age, self._markers(data[:, -1]))

    def close(self) -> None:
        stream, self._stream = self._stream, None
        self._pieces.clear()
        if stream is not None:
            stream.close()

    def impedances(self) -> dict[str, float]:
        data = self._record("impedance", None)  # like g.tec's routine, with all grounds joined
        ohms = sine.impedances(data, self._rate, _LIMIT_UV)
        return dict(zip((channel.name for channel in self._layout.channels), ohms, strict=False))

    def self_test(self, log: list[str]) -> list[Finding]:
        return [sine.judge(self._record("calibration", log), self._rate, log)]

    @classmethod
    def discover(cls) -> list[Device]:
        devices = []
        with suppress(SourceError):  # `diagnose` tells why USB cannot be used
            for found in _survey():
                if isinstance(found, SourceError):
                    devices.append(Device("gusbamp", str(found)))
                else:
                    source = f"gusbamp:{found.serial}".rstrip(":")
                    text = f"g.USBamp, revision {found.revision or 'unknown'} (driver untried)"
                    devices.append(Device(source, text))
        return devices

    @classmethod
    def diagnose(cls) -> list[Finding]:
        try:
            survey = _survey()
        except SourceError as error:
            return [Finding("warning", "g.USBamp: not usable on this computer.", str(error))]
        if not survey:
            return [Finding("ok", "g.USBamp: USB works, and no amplifier is plugged in.")]
        return [
            Finding("error", "A g.USBamp is plugged in but cannot be opened.", str(found))
            if isinstance(found, SourceError)
            else Finding("warning", f"The g.USBamp {found.serial} can be opened.", cls.caution)
            for found in survey
        ]

    def _start(self, mode: Mode, ground: int, log: list[str] | None = None) -> Amplifier:
        self.close()
        amplifier = self._choose(log)
        try:
            with explained():
                amplifier.initialise(self._rate, ground, self._reference, mode)
        except BaseException:
            amplifier.finish(mode)
            raise
        self._serial = amplifier.serial  # after unplugging, only this one will do
        self._stream = Stream(amplifier, mode, self._rate, self._block, log)
        return amplifier

    def _choose(self, log: list[str] | None) -> Amplifier:
        survey = _survey(log)
        amplifiers = [found for found in survey if isinstance(found, Amplifier)]
        fitting = [a for a in amplifiers if self._serial.lower() in ("", a.serial.lower())]
        serials = ", ".join(amplifier.serial or "no serial" for amplifier in amplifiers)
        if len(fitting) > 1:
            raise InputError(f"Several g.USBamps are plugged in ({serials}): use gusbamp:SERIAL.")
        if fitting:
            with explained():
                return fitting[0].reclaim()
        for found in survey:
            if isinstance(found, SourceError):
                raise found
        raise SourceError(
            f"No g.USBamp{f' {self._serial}' if self._serial else ''} was found"
            f"{f', only {serials}' if serials else ''}. Plug it in and switch it on."
        )

    def _record(self, mode: Mode, log: list[str] | None) -> Array:
        """An unbroken stretch of the generator's sine, as it comes off the wire."""
        if self._stream is not None:
            raise SourceError("The g.USBamp is streaming. Stop the session before measuring.")
        self._start(mode, 0x0F if mode == "impedance" else self._ground, log)
        skipped, wanted = round(_SETTLE * self._rate), round((_SETTLE + _MEASURE) * self._rate)
        blocks: list[Array] = []
        deadline = time.monotonic() + 2.5 * (_SETTLE + _MEASURE)
        try:
            while sum(map(len, blocks)) < wanted:
                if self._stream is None or time.monotonic() > deadline:
                    raise SourceError(
                        "The g.USBamp sent too few samples. Switch it off and on again, and try "
                        "another USB port."
                    )
                for piece in self._stream.take(0.1):
                    blocks = [piece.data] if piece.lost else [*blocks, piece.data]
        finally:
            self.close()
        return np.concatenate(blocks)[skipped:wanted, : wire.CHANNELS]

    def _markers(self, trigger: Array) -> tuple[tuple[int, str], ...]:
        """One for each change to a code other than 0. Revision 2.0 has one line, 0 or 250000."""
        changes = np.flatnonzero((np.diff(trigger, prepend=self._trigger) != 0) & (trigger != 0))
        self._trigger = float(trigger[-1])
        return tuple(
            (i, f"{trigger[i]:.0f}" if trigger[i] < 256 else "1") for i in changes.tolist()
        )

    def _groups(self, name: str) -> int:
        text = self.settings[name].upper().replace(",", "").replace(" ", "")
        if text != "NONE" and not (text and set(text) <= set(_GROUPS)):
            raise InputError(
                f"Option {name} takes letters from A to D, such as ABCD, or none; "
                f"not '{self.settings[name]}'."
            )
        return sum(1 << bit for bit, letter in enumerate(_GROUPS) if letter in text)


def _survey(log: list[str] | None = None) -> list[Amplifier | SourceError]:
    """Each amplifier, identified and released again, or why it cannot be opened."""
    survey: list[Amplifier | SourceError] = []
    for device in wire.find():
        try:
            with explained():
                amplifier = Amplifier(device, log)
        except SourceError as error:
            survey.append(error)
        else:
            amplifier.release()
            survey.append(amplifier)
    return survey
