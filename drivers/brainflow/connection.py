"""BrainFlow's connection to a board, whose calls can hang, and the files that it plays back."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from brainflow.board_shim import BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError

from nfb_app.eeg.errors import InputError, NfbError, SourceError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.stream import Array

_PORT = (
    "Check the option serial_port (`nfb devices` lists the ports), close other programs that use "
    "it, and run `nfb doctor` for its permissions."
)
_REMEDIES = {
    1: _PORT,
    2: "Check that its dongle or Bluetooth is on. " + _PORT,
    3: _PORT,
    13: "Check its options; `nfb devices brainflow` lists them.",
    14: "This build of BrainFlow does not support it on this computer.",
    16: "It is already in use in this program. Stop that session first.",
}
_LONGEST_LINE = 8191  # bytes; the playback board cuts longer ones


class _Shim(BoardShim):  # type: ignore[misc]
    def __del__(self) -> None:
        """BrainFlow would release the board here, even if another object had opened it."""


class BoardConnection:
    """A thread prepares the board and later releases it, so that neither can hold up the caller."""

    def __init__(self, board: int, name: str, values: dict[str, Any], config: Sequence[str]):
        params = BrainFlowInputParams()
        vars(params).update(values)
        self._shim, self._name, self._config = _Shim(board, params), name, config
        self._settled, self._closing = threading.Event(), threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._hold, name="brainflow", daemon=True)
        self._thread.start()

    def wait(self, seconds: float, progress: Progress = no_progress) -> None:
        """`progress` hears the share of the time that has passed, and may cancel."""
        began = time.monotonic()
        while not self._settled.wait(0.1):
            share = (time.monotonic() - began) / seconds
            if share > 1:
                raise SourceError(
                    f"The board {self._name} did not answer within {seconds:g} s. Check that it "
                    "is on and in range, or raise the option 'timeout'."
                )
            progress(share)
        if self._error is not None:
            raise self._explain(self._error) from self._error

    def take(self) -> Array | None:
        """Gives all that has arrived as (rows, samples). BrainFlow then forgets it."""
        try:
            return self._shim.get_board_data() if self._shim.get_board_data_count() else None
        except BrainFlowError as error:
            raise self._explain(error) from error

    def close(self, seconds: float) -> bool:
        """False if the board is not released yet; it will be when BrainFlow returns."""
        self._closing.set()
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _hold(self) -> None:
        prepared = False
        try:
            self._shim.prepare_session()
            prepared = True
            for command in self._config:
                if not self._closing.is_set():
                    self._shim.config_board(command)
            if not self._closing.is_set():
                self._shim.start_stream()
            self._settled.set()
            self._closing.wait()
        except Exception as error:
            self._error = error
        finally:
            if prepared:
                with suppress(BrainFlowError):
                    self._shim.release_session()
            self._settled.set()

    def _explain(self, error: Exception) -> NfbError:
        code = getattr(error, "exit_code", 0)
        remedy = _REMEDIES.get(code, "Check that it is on, charged and in range.")
        kind = InputError if code in (13, 14) else SourceError
        return kind(f"BrainFlow cannot reach the board {self._name} ({error}). {remedy}")


def count_lines(path: Path, rows: int) -> tuple[int, int]:
    """How many samples and lines a playback file has. BrainFlow skips bad lines in silence."""
    samples = lines = 0
    try:
        with path.open("rb") as file:
            for lines, line in enumerate(file, 1):
                problem = _problem(line, rows)
                if not problem and samples == lines - 1:
                    samples += 1
                elif line.strip() and (line.endswith(b"\n") or not problem or not samples):
                    raise InputError(
                        f"{path}:{lines}: {problem or 'it follows an empty line'}. Check the "
                        "option master_board, or play the file as file:PATH."
                    )
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its name.") from error
    if not samples:
        raise InputError(f"{path} holds no samples. Choose another file.")
    return samples, lines


def _problem(line: bytes, rows: int) -> str:
    separator = b"\t" if b"\t" in line else b","
    if line.translate(None, b"0123456789+-.eEnaNif \r\n" + separator):
        return "BrainFlow plays only plain numbers with decimal points, and no header"
    fields = line.removesuffix(b"\n").removesuffix(separator).split(separator)
    if len(fields) != rows or len(line) > _LONGEST_LINE:
        return f"the line has {len(fields)} values, but the master board has {rows} rows"
    return "" if all(map(bytes.strip, fields)) else "a value is missing"
