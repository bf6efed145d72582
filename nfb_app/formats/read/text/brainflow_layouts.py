"""The layouts in which BrainFlow saves each board's samples, from BrainFlow itself."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from nfb_app.formats.read.libraries import overhearing, refusing

_FIXED_HEADSETS = ("muse", "unicorn", "crown", "notion", "brainbit")  # elsewhere, sites vary


@dataclass(frozen=True)
class Board:
    name: str
    width: int
    rate: float
    eeg: tuple[int, ...]  # columns
    sites: tuple[str, ...]


def matching_boards(width: int, rate: float | None) -> list[Board]:
    """The boards that save so many columns at about this rate, if they agree on the layout."""
    boards = [board for board in _boards() if board.width == width]
    if rate is not None and boards:
        nearest = min((board.rate for board in boards), key=lambda known: abs(known - rate))
        boards = [b for b in boards if b.rate == nearest and abs(nearest / rate - 1) < 0.15]
    return boards if len({(board.rate, board.eeg) for board in boards}) == 1 else []


@cache
def _boards() -> list[Board]:
    boards = []
    with refusing("a BrainFlow file"), overhearing("brainflow"):
        from brainflow import board_shim
        from brainflow.board_shim import BoardIds, BoardShim

        # On Python 3.11 BrainFlow finds its library only through pkg_resources, now often absent.
        board_shim.files = lambda _: files("brainflow")
        for board in BoardIds:
            if board.value < BoardIds.SYNTHETIC_BOARD.value:
                continue  # these relay other boards
            about = BoardShim.get_board_descr(board.value)
            if about.get("eeg_channels") and about["timestamp_channel"] == about["num_rows"] - 2:
                fixed = about["name"].lower().startswith(_FIXED_HEADSETS)
                sites = tuple(about.get("eeg_names", "").split(",")) if fixed else ()
                eeg = tuple(about["eeg_channels"])
                boards.append(
                    Board(
                        about["name"], about["num_rows"], float(about["sampling_rate"]), eeg, sites
                    )
                )
    return boards
