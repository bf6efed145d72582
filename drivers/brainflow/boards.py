"""What differs between BrainFlow's boards: names, channels, connection options and counters."""

import re
from importlib.resources import files
from typing import Any

from brainflow import board_shim
from brainflow.board_shim import BoardIds, BoardShim

from nfb_app.eeg.counters import Counter
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.labels import ChannelType
from nfb_app.eeg.units import sends_volts

from ..overrides import DeviceColumn

# On Python 3.11 BrainFlow's own look-up of its library fails, and it falls back on
# pkg_resources, which setuptools 82 no longer has.
board_shim.files = lambda _: files("brainflow")

SYNTHETIC, STREAMING, PLAYBACK = -1, -2, -3
_SHORT = {"playback": PLAYBACK}
_CYTONS = (0, 2, 5, 6)
_CYTON_LIMIT = 187_500.0  # 4.5 V at the default gain of 24
_HEADBANDS = ("muse", "brainbit", "crown", "notion", "enophone", "unicorn", "synthetic")
SEARCH_SECONDS = 15  # BrainFlow's own longest default, which a Ganglion or a BrainBit may need
_OPENING_SECONDS = 10.0  # a Cyton's reset, or a Bluetooth connection with its retries
_COMMAND_SECONDS = 1.5  # BrainFlow waits a second for a Cyton's answer to each setting
REQUIRED = {
    **dict.fromkeys((0, 1, 2, 17, 18, 21, 22, 42, 52, 57), ("serial_port",)),
    **dict.fromkeys((4, 5, 6), ("ip_port",)),
    PLAYBACK: ("file", "master_board"),
    STREAMING: ("ip_address", "ip_port", "master_board"),
}


# Other boards' counters follow no rule that we know; their timestamps are used instead.
COUNTERS = {
    **dict.fromkeys((SYNTHETIC, 0), Counter(256)),
    2: Counter(256, step=2),  # Cyton with Daisy
    **dict.fromkeys((1, 46), Counter(100, samples=2)),  # Ganglion, in any of its ranges
    8: Counter(1 << 32),  # Unicorn
    **dict.fromkeys((21, 22, 38, 39, 41, 42), Counter(1 << 16, samples=12)),  # Muse
}


def board_names() -> dict[int, str]:
    return {
        board.value: board.name.replace("_BOARD", "").lower().replace("_", "-")
        for board in BoardIds
        if board is not BoardIds.NO_BOARD
    }


def find_board(text: str) -> int:
    """A board's id, from that id or from its name in any spelling: muse-2, Muse2, MUSE_2_BOARD."""
    names = board_names()
    if re.fullmatch(r"\s*-?\d{1,4}\s*", text) and int(text) in names:
        return int(text)
    known = _SHORT | {_plain(name): board for board, name in names.items()}
    if _plain(text) in known:
        return known[_plain(text)]
    start = f"BrainFlow has no board '{text}'." if text.strip() else "Name it as brainflow:BOARD."
    raise InputError(start + suggest(text, names.values()))


def _plain(name: str) -> str:
    return re.sub(r"board|[^a-z0-9]", "", name.lower())


def connection_seconds(search: float, commands: int) -> float:
    """How long a board that works may take from the start of the search to streaming."""
    return search + _OPENING_SECONDS + _COMMAND_SECONDS * commands


def has_fixed_sites(board: int) -> bool:
    """Whether its electrodes cannot be moved, so that BrainFlow's names for them are certain."""
    return board_names()[board].startswith(_HEADBANDS)


def description(board: int) -> dict[str, Any]:
    BoardShim.disable_board_logger()  # it writes connection details to stderr
    return dict(BoardShim.get_board_descr(board))


def signal_rows(board: int, default_gain: bool) -> dict[int, DeviceColumn]:
    """The rows that hold voltages. A general-purpose row is listed under every type."""
    described = description(board)
    names = [name for name in described.get("eeg_names", "").split(",") if name]
    limit = _CYTON_LIMIT if board in _CYTONS and default_gain else None
    scale = 1e6 if sends_volts(described.get("name", "")) else 1.0
    rows = {}
    for index, row in enumerate(described.get("eeg_channels", ())):
        label = names[index] if index < len(names) else f"Ch{index + 1}"
        rows[row] = DeviceColumn(label, scale=scale, limit=limit)
    others: tuple[ChannelType, ...] = ("eog", "emg", "ecg")
    for kind in others:
        own = [row for row in described.get(f"{kind}_channels", ()) if row not in rows]
        rows |= {
            row: DeviceColumn(f"{kind.upper()}{i + 1}", kind, scale) for i, row in enumerate(own)
        }
    if not rows:
        raise InputError(f"The board {board_names()[board]} has no EEG or EMG. Choose another.")
    return rows
