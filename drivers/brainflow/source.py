"""Every board that BrainFlow knows: OpenBCI, Muse, Unicorn, BrainBit and others."""

import logging
import math
import os
import sys
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from brainflow.board_shim import BoardShim

from nfb_app.eeg.channels import GUESSED_SITE
from nfb_app.eeg.choices import CAP, RECORDED_AGAINST, TYPES
from nfb_app.eeg.counters import Counter
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.source import Chunk, Device, Finding, Option, Request, Source
from nfb_app.eeg.stream import Array, StreamInfo

from ..overrides import CHANNELS, HIGHPASS, RATE, UNIT, highpass, lay_out, number
from ..timeline import Piece, Timeline
from . import boards
from .boards import PLAYBACK, STREAMING, SYNTHETIC
from .connection import BoardConnection, count_lines

_POLL = 0.002  # seconds; BrainFlow has no call that waits for data
_TEXTS = ("serial_port", "mac_address", "serial_number", "ip_address", "other_info", "file")


class BrainFlowSource(Source):
    title = "BrainFlow"
    caution = "Tried with BrainFlow's synthetic and playback boards, not with a physical one."
    options = (
        CHANNELS,
        CAP,
        TYPES,
        RECORDED_AGAINST,
        UNIT,
        RATE,
        HIGHPASS,
        Option("serial_port", "The dongle's port, such as COM3 or /dev/ttyUSB0."),
        Option("mac_address", "The Bluetooth address, to choose among several."),
        Option("serial_number", "The serial number or Bluetooth name, to choose among several."),
        Option("ip_address", "The address of a network board."),
        Option("ip_port", "The port of a network board."),
        Option("ip_protocol", "The protocol of a network board.", "", ("", "udp", "tcp")),
        Option("other_info", "Passed to BrainFlow as it is."),
        Option("timeout", "Seconds to search for a wireless board.", str(boards.SEARCH_SECONDS)),
        Option("config", "Commands for the board, separated by semicolons."),
        Option("file", "The file for the playback board."),
        Option("master_board", "The board behind a playback file or a streaming board."),
    )

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._board = boards.find_board(request.target)
        self._name = boards.board_names()[self._board]
        for name in boards.REQUIRED.get(self._board, ()):
            if not self.settings[name].strip():
                text = next(option.help for option in self.options if option.name == name)
                raise InputError(f"The board {self._name} needs the option {name}. {text}")
        relayed = self._board in (PLAYBACK, STREAMING)
        self._master = boards.find_board(self.settings["master_board"]) if relayed else self._board
        self._config = [text.strip() for text in self.settings["config"].split(";") if text.strip()]
        self._described = boards.description(self._master)
        rows = boards.signal_rows(self._master, default_gain=not self._config)
        self._layout = lay_out(
            [*rows.values()],
            self.settings["channels"],
            self.settings["unit"],
            types=self.settings["types"],
            cap=self.settings["cap"],
            reference=self.settings["recorded_against"],
        )
        self._rows, self._factors = np.array([*rows]), self._layout.factors
        self._rate = number(self.settings, "rate", 1, 1e5) or self._described["sampling_rate"]
        self._values = self._parameters()
        self._connection: BoardConnection | None = None
        self._releasing: BoardConnection | None = None
        self._pieces: deque[Piece] = deque()
        self._played, self._length = 0, math.inf  # samples of a playback file

    def open(self) -> StreamInfo:
        self.close()
        if self._releasing is not None and not self._releasing.close(2.0):
            raise SourceError(f"The board {self._name} is still busy. Switch it off and on again.")
        config = self._config + (self._resume() if self._board == PLAYBACK else [])
        self._connection = BoardConnection(self._board, self._name, self._values, config)
        try:
            seconds = boards.connection_seconds(self._values["timeout"], len(config))
            self._connection.wait(seconds, self.progress)
        except BaseException:
            self.close()
            raise
        counter = boards.COUNTERS.get(self._master)
        self._counted = _Counted(counter, self._rate, self._described) if counter else None
        self._timeline, self._polled = Timeline(self._rate), time.perf_counter()
        return self.describe()

    def read(self, seconds: float) -> Chunk:
        if self._connection is None:
            raise SourceError(f"The board {self._name} is not connected.")
        deadline = time.perf_counter() + seconds
        while not self._pieces:
            time.sleep(max(0.0, min(self._polled + _POLL, deadline) - time.perf_counter()))
            self._poll(self._connection)
            ended = self._played >= self._length and not self._timeline.holding
            if not self._pieces and (ended or self._polled >= deadline):
                return Chunk(np.empty((0, len(self._rows))), last=ended)
        piece = self._pieces.popleft()
        age = max(0.0, time.perf_counter() - piece.taken)
        return Chunk(piece.data[:, self._rows] * self._factors, piece.lost, age)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        self._pieces.clear()
        if connection is not None:
            self._releasing = None if connection.close(0.5) else connection

    @classmethod
    def discover(cls) -> list[Device]:
        """BrainFlow cannot search without connecting, so ports that may be boards are named."""
        devices = [Device("brainflow:synthetic", "BrainFlow's test signal (sines, not EEG)")]
        for port, text in _serial_ports():
            hint = f"Perhaps a Cyton's dongle: {text}. Set the option serial_port={port}"
            devices.append(Device("brainflow:cyton", hint))
        return devices

    @classmethod
    def diagnose(cls) -> list[Finding]:
        try:
            findings = [Finding("ok", f"BrainFlow {BoardShim.get_version()} loads.")]
        except OSError as error:
            remedy = "Reinstall brainflow; on ARM Linux it must be built from source."
            return [Finding("error", f"BrainFlow's library does not load: {error}.", remedy)]
        for port, _ in _serial_ports():
            if sys.platform == "linux" and not os.access(port, os.R_OK | os.W_OK):
                remedy = "Run `sudo usermod -aG dialout $USER`, then log out and in again."
                findings.append(Finding("warning", f"You may not open the port {port}.", remedy))
        return findings

    def _poll(self, connection: BoardConnection) -> None:
        rows = connection.take()
        now = time.perf_counter()
        away, self._polled = now - self._polled, now
        if rows is None:
            if self._timeline.holding:
                self._pieces += self._timeline.add(np.empty((0, 0)), [], now)
            return
        self._played += rows.shape[1]
        stamps = rows[self._described["timestamp_channel"]].tolist()
        if self._counted:
            # These boards are stamped on arrival, which was after the poll before.
            age = min(away, max(0.0, time.time() - stamps[-1]))
            self._pieces += self._counted.add(rows.T, now - age)
        else:
            self._pieces += self._timeline.add(rows.T, stamps, now)

    def _parameters(self) -> dict[str, Any]:
        values: dict[str, Any] = {name: self.settings[name].strip() for name in _TEXTS}
        values["ip_port"] = int(number(self.settings, "ip_port", 1, 65535) or 0)
        values["ip_protocol"] = ("", "udp", "tcp").index(self.settings["ip_protocol"])
        values["timeout"] = int(number(self.settings, "timeout", 1, 60) or boards.SEARCH_SECONDS)
        if values["file"]:
            values["file"] = str(Path(values["file"]).expanduser())
        if self._master != self._board:
            values["master_board"] = self._master
        return values

    def _resume(self) -> list[str]:
        """A playback file goes on where it stopped, so that no sample comes twice."""
        samples, lines = count_lines(Path(self._values["file"]), self._described["num_rows"])
        self._played %= samples
        self._length = math.inf if "loopback_true" in self._config else samples
        share = 100 * (self._played + 0.5) / (lines + 1)
        return [f"set_index_percentage:{share!r}"] if self._played else []

    def describe(self) -> StreamInfo:
        notes = list(self._layout.notes)
        if self._board == PLAYBACK:
            notes.append("This is a recording that is played back, not live EEG.")
        channels = self._layout.channels
        if self._master == SYNTHETIC == self._board:
            notes.append("This is BrainFlow's test signal. It does not resemble EEG.")
        elif not self.settings["channels"].strip() and not boards.has_fixed_sites(self._master):
            channels = tuple(
                replace(c, note=c.note or GUESSED_SITE) if c.site else c for c in channels
            )
        details = {name: str(value) for name, value in self._values.items() if value}
        details |= {"board": self._name, "brainflow": BoardShim.get_version()}
        counted = self._master in boards.COUNTERS
        details["loss detection"] = "package counter" if counted else "timestamps"
        if self._master != self._board:
            details["master_board"] = boards.board_names()[self._master]
        if self._config:
            details["config"] = ";".join(self._config)
        return StreamInfo(
            float(self._rate),
            channels,
            f"{self._described['name']} (BrainFlow{' playback' * (self._board == PLAYBACK)})",
            simulated=self._board == SYNTHETIC,
            details=details,
            notes=tuple(notes),
            highpass=highpass(self.settings, None),
        )


class _Counted:
    """Cuts a board's samples where its counter shows a loss, and drops those that come again."""

    def __init__(self, counter: Counter, rate: float, described: dict[str, Any]) -> None:
        self._counter, self._rate = counter, rate
        self._count_row = described["package_num_channel"]
        self._time_row = described["timestamp_channel"]
        self._eeg_rows = described["eeg_channels"]
        self._last: list[float] | None = None

    def add(self, block: Array, taken: float) -> list[Piece]:
        runs: list[tuple[float, list[list[float]]]] = [(0.0, [])]
        for sample in block.tolist():
            last, self._last = self._last, sample
            if last is not None and self._repeats(last, sample):
                continue
            if last is not None and (lost := self._lost(last, sample)):
                runs.append((lost, []))
            runs[-1][1].append(sample)
        return [Piece(np.array(run), lost, taken, taken) for lost, run in runs if run]

    def _repeats(self, last: list[float], sample: list[float]) -> bool:
        stuck = self._counter.samples == 1 and last[self._count_row] == sample[self._count_row] != 0
        return stuck and all(last[row] == sample[row] for row in self._eeg_rows)

    def _lost(self, last: list[float], sample: list[float]) -> float:
        lost = self._counter.missing(last[self._count_row], sample[self._count_row]) / self._rate
        started_over = lost > 0.25 and sample[self._time_row] - last[self._time_row] < lost / 2
        return 0.0 if started_over else lost


def _serial_ports() -> list[tuple[str, str]]:
    """Lists USB serial ports as hints. A system that cannot list them can still use every board."""
    try:
        from serial.tools.list_ports import comports

        return [(port.device, port.description) for port in comports() if port.vid is not None]
    except (ImportError, AttributeError, OSError):
        logging.getLogger(__name__).exception("The serial ports cannot be listed")
        return []
