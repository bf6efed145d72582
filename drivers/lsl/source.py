"""Lab Streaming Layer: any amplifier whose software offers an outlet."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np
import pylsl

from nfb_app.eeg.channels import join_streams
from nfb_app.eeg.choices import CAP, RECORDED_AGAINST, TYPES
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.source import Chunk, Device, Finding, Option, Request, Source
from nfb_app.eeg.stream import StreamInfo

from ..overrides import CHANNELS, HIGHPASS, RATE, UNIT, DeviceLayout, highpass, lay_out, number
from ..timeline import Piece, Timeline
from . import discovery as streams
from .channels import describe, sends_counts, stated_filter
from .discovery import Advert, Directory, Inlet, called, identity, in_words, is_signal
from .evidence import Triggers, add_proven, proof_for
from .markers import Markers
from .second_stream import SecondStream
from .usual import UsualStream, as_sender

_FIT_FLOAT32 = (pylsl.cf_float32, pylsl.cf_int8, pylsl.cf_int16)
_USE = ("use", "ignore")
_PACE = 0.002  # seconds between pulls at least: waking for each sample at 1 kHz is costly


class LslSource(Source):
    title = "Lab Streaming Layer"
    options = (
        CHANNELS,
        CAP,
        TYPES,
        RECORDED_AGAINST,
        UNIT,
        RATE,
        HIGHPASS,
        Option("host", "The computer that sends the stream, where several send the same name."),
        Option("source_id", "Ignore it if the sender makes one up at each start.", "use", _USE),
        Option(
            "markers",
            "Marker streams to record beside the amplifier's own, as NAME or NAME@HOST; or own, "
            "none, or all on the network.",
        ),
        Option("timestamps", "Whether to judge loss and delay by them.", "use", _USE),
        Option("second", "A second stream, such as EMG, whose channels are appended."),
        Option("second_channels", "As 'channels', for the second stream."),
        Option("second_unit", "As 'unit', for the second stream."),
        Option("second_wait", "Seconds that the EEG waits for the second stream, at most.", "0.15"),
    )

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._declared = number(self.settings, "rate", 1, 100_000)
        self._wait = number(self.settings, "second_wait", 0, 0.5) or 0.0
        self._known: dict[str, tuple[str, str, str]] = {}  # which streams to find again
        self._pulled = 0.0
        self._stack = ExitStack()
        self._inlet: Inlet | None = None
        self._second: SecondStream | None = None
        self._pieces: deque[tuple[float, Piece]] = deque()

    def open(self) -> StreamInfo:
        self.close()
        try:
            return self._connect()
        except BaseException:
            self.close()
            raise

    def describe(self) -> StreamInfo | None:
        """Describes the one stream that fits from its metadata, without subscribing to it."""
        with closing(Directory()) as directory:
            time.sleep(streams.SETTLE)
            found = self._matches(directory.streams(), self.request.target.strip(), "")
        usual, offered = self._usual(), found
        found = usual.among(offered)
        if offered and not found:
            raise usual.question(offered)
        if len(found) != 1 or self.settings["second"].strip():
            return None
        with closing(Inlet(found[0])) as inlet:
            full = inlet.description(1.0)
        if full is None or not (rate := self._declared or full.nominal_srate()):
            return None
        return StreamInfo(rate, self._lay_out(full, "").channels)

    def read(self, seconds: float) -> Chunk:
        if self._inlet is None:
            raise SourceError("The LSL stream is not connected.")
        now = pylsl.local_clock()
        deadline = now + seconds
        while not self._is_ready(now):
            # While samples wait for the second stream, that is the one to watch.
            now = self._listen(self._inlet, min(deadline - now, 0.002 if self._pieces else 0.05))
            if now >= deadline and not self._is_ready(now):
                return Chunk(np.empty((0, self._width)))
        piece = self._pieces.popleft()[1]
        while self._is_ready(now) and not self._pieces[0][1].lost:
            more = self._pieces.popleft()[1]
            piece = replace(piece, data=np.concatenate([piece.data, more.data]), taken=more.taken)
        data = np.hstack([piece.data, self._second.beside(piece)]) if self._second else piece.data
        markers = (*self._markers.place(piece), *self._triggers.markers(piece.data))
        if self.settings["timestamps"] == "ignore":
            return Chunk(data, markers=markers)
        return Chunk(data, piece.lost, max(0.0, now - piece.taken), markers)

    def close(self) -> None:
        self._inlet = self._second = None
        self._pieces.clear()
        self._stack.close()

    @classmethod
    def discover(cls) -> list[Device]:
        directory = Directory()
        time.sleep(streams.SETTLE + 0.35)
        found = [s for s in directory.streams() if is_signal(s) and not streams.is_markers(s)]
        directory.close()
        names = [stream.name() for stream in found]
        devices = []
        for stream in sorted(found, key=lambda s: (s.type().lower() != "eeg", s.name())):
            name = stream.name()
            if names.count(name) > 1:
                name = identity(stream)[1] or f"{name}@{stream.hostname()}"
            devices.append(Device(f"lsl:{name}", in_words(stream)))
        return devices

    @classmethod
    def diagnose(cls) -> list[Finding]:
        major, minor = divmod(pylsl.library_version(), 100)
        if (major, minor) < (1, 16):
            return [
                Finding(
                    "error",
                    f"LSL: liblsl {major}.{minor} is too old.",
                    "Install liblsl 1.16 or newer, or unset PYLSL_LIB to use the bundled one.",
                )
            ]
        return [Finding("ok", f"LSL: liblsl {major}.{minor} loads.")]

    def _listen(self, inlet: Inlet, seconds: float) -> float:
        rest = min(seconds, self._pulled + _PACE - pylsl.local_clock())
        if rest > 0:
            time.sleep(rest)
        data, stamps = inlet.pull(max(0.0, seconds - max(0.0, rest)))
        now: float = pylsl.local_clock()
        self._pulled = now if stamps else self._pulled
        if self._factors is not None:
            data *= self._factors
        if self.settings["timestamps"] == "use":
            self._timeline.correction = inlet.correction(now)
            pieces = add_proven(self._timeline, self._proof, data, stamps, now)
            self._pieces += [(now, piece) for piece in pieces]
        elif stamps:
            self._pieces.append((now, Piece(data, 0.0, now - (len(data) - 1) / self._rate, now)))
        self._markers.listen(now)
        self.offers = self._markers.offers
        if self._second:
            self._second.listen(now)
        return now

    def _is_ready(self, now: float) -> bool:
        if not self._pieces:
            return False
        arrived, piece = self._pieces[0]
        if self._second is None or now - arrived >= self._wait:
            return True
        return not self._second.worth_waiting(piece, now)

    def _connect(self) -> StreamInfo:
        directory = Directory()
        self._stack.callback(directory.close)
        inlet, full, layout = self._attach(directory, self.request.target.strip(), "")
        self._rate = self._declared or full.nominal_srate()
        if not self._rate:
            raise InputError(
                f"The LSL stream '{inlet.name}' declares no sampling rate. If it is EEG at a "
                "steady rate, give that with --rate."
            )
        exact = layout.unscaled and full.channel_format() in _FIT_FLOAT32
        info = StreamInfo(
            self._rate,
            layout.channels,
            f"{inlet.name} (LSL)",
            precision="float32" if exact else "float64",
            details=_details(full),
            notes=layout.notes,
            highpass=highpass(self.settings, stated_filter(full, "highpass")),
            lowpass=stated_filter(full, "lowpass") or None,
        )
        self._proof = proof_for(full, layout.channels, self._rate)
        self._triggers = Triggers(layout.channels)
        if self.settings["second"].strip():
            info = self._append_second(directory, inlet, info)
        self._markers = Markers(directory, inlet.advert, self.settings["markers"], self._rate)
        self.offers = self._markers.offers
        self._stack.callback(self._markers.close)
        absent = tuple(
            f"The marker stream '{name}' was not found. It is recorded from when it appears."
            for name in self._markers.absent
        )
        markers = {"marker streams": ", ".join(self._markers.names)} if self._markers.names else {}
        self._factors = None if layout.unscaled else layout.factors
        self._inlet, self._timeline, self._width = inlet, Timeline(self._rate), len(info.channels)
        taken = (f"The EEG is that of the LSL stream {as_sender(full)}.",)
        notes = taken * (not self.request.target.strip()) + info.notes + absent
        return replace(info, details={**info.details, **markers}, notes=notes)

    def _append_second(self, directory: Directory, first: Inlet, info: StreamInfo) -> StreamInfo:
        inlet, full, layout = self._attach(directory, self.settings["second"].strip(), "second_")
        if inlet.advert.uid() == first.advert.uid() or not full.nominal_srate():
            raise InputError(
                f"'{inlet.name}' cannot be the second stream, which must be another stream than "
                "the first and have a fixed rate."
            )
        self._second = SecondStream(directory, inlet, full, layout, self._rate)
        self._stack.callback(self._second.close)
        note = f"The channels of '{inlet.name}' are resampled to {self._rate:g} Hz."
        return replace(
            info,
            channels=join_streams(info.channels, layout.channels),
            precision="float64",
            details={**info.details, "second stream": in_words(full)},
            notes=(*info.notes, *layout.notes, note),
        )

    def _attach(
        self, directory: Directory, target: str, prefix: str
    ) -> tuple[Inlet, Any, DeviceLayout]:
        # A reconnection keeps to its stream anyway, and the second stream was named.
        usual = None if prefix or prefix in self._known else self._usual()
        keep = usual.among if usual else list
        found = directory.wait_for(lambda offered: keep(self._matches(offered, target, prefix)))
        if not found:
            others = self._matches(offered := directory.streams(), target, prefix)
            raise (
                usual.question(others)
                if usual and others
                else self._not_found(offered, target, prefix)
            )
        inlet, full = streams.connect(found)
        self._stack.callback(inlet.close)
        if usual:
            usual.take(full)
        layout = self._lay_out(full, prefix)
        self._known[prefix] = identity(full)
        return inlet, full, layout

    def _usual(self) -> UsualStream:
        source = self.request.source or f"lsl:{self.request.target}".rstrip(":")
        return UsualStream(
            source, self.settings["host"].strip(), self.settings["source_id"] == "use"
        )

    def _lay_out(self, full: Any, prefix: str) -> DeviceLayout:
        columns, notes = describe(full, f"{full.type() or 'Second'} " if prefix else "Ch")
        names, unit = self.settings[f"{prefix}channels"], self.settings[f"{prefix}unit"]
        types, cap = ("", "") if prefix else (self.settings["types"], self.settings["cap"])
        reference = "" if prefix else self.settings["recorded_against"]
        layout = lay_out(columns, names, unit, prefix, types, cap, reference)
        if (
            not unit
            and sends_counts(full, columns)
            and any(c.type == "eeg" for c in layout.channels)
        ):
            raise InputError(
                f"The LSL stream '{full.name()}' sends whole numbers and states no unit. Give the "
                f"microvolts per count, from the amplifier's manual, as the option '{prefix}unit'."
            )
        return replace(layout, notes=tuple(notes))

    def _matches(self, offered: Sequence[Advert], target: str, prefix: str) -> list[Advert]:
        signals = [stream for stream in offered if is_signal(stream)]
        if prefix in self._known:  # never another person's amplifier after a reconnection
            return [stream for stream in signals if identity(stream) == self._known[prefix]]
        host = "" if prefix else self.settings["host"].strip().lower()
        signals = [stream for stream in signals if host in ("", stream.hostname().lower())]
        if target:
            return called(signals, target)
        return [stream for stream in signals if stream.type().strip().lower() == "eeg"]

    def _not_found(self, offered: Sequence[Advert], target: str, prefix: str) -> SourceError:
        target = self._known[prefix][0] if prefix in self._known else target
        wanted = f"signal stream '{target}'" if target else "stream of type EEG"
        if not offered:
            return SourceError(
                f"No LSL {wanted} was found, nor any other. Start the stream in the amplifier's "
                "software; between two computers, let both programs through the firewall."
            )
        listed = "; ".join(in_words(stream) for stream in offered[:12])
        return SourceError(
            f"No LSL {wanted} was found. Start it, or choose another as lsl:NAME. Found: {listed}."
        )


def _details(info: Any) -> dict[str, str]:
    maker = info.desc().child("acquisition")
    details = {
        "stream": info.name(),
        "type": info.type(),
        "source id": info.source_id(),
        "host": info.hostname(),
        "declared rate": f"{info.nominal_srate():g}",
        "manufacturer": maker.child_value("manufacturer"),
        "model": maker.child_value("model"),
        "serial": maker.child_value("serial_number"),
    }
    return {name: value for name, value in details.items() if value}
