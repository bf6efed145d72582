"""Parses the rows of a table of samples, some megabytes at a time.

pandas parses a stretch of plain rows. Any other stretch is read cell by cell, which copes with
what people type, and names the line and the cell that is wrong.
"""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice, repeat
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.formats.read import common
from nfb_app.formats.read.text.column_values import decimals, is_clock, is_value, parse_column
from nfb_app.formats.read.text.find_table import (
    MAX_LINE,
    CutInQuotes,
    Row,
    TextTable,
    lines_of,
    open_text,
    split_cells,
)

STRETCH = 1 << 22  # characters
SHORTEST_FOR_PANDAS = 1 << 17  # less is read in a fraction of the time that its import takes
_CELLS_PER_BATCH = 1 << 16
_MISSING = ["", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "null"]


class Batch(Protocol):
    """Consecutive rows of a table."""

    def numbers(self, columns: Sequence[int]) -> Array:
        """Gives these columns as a new array, with NaN for a missing value."""

    def texts(self, column: int) -> Sequence[str]:
        """The cells of a column that was named as text."""


class Batches:
    """Goes through a table's rows once. `cut` then says whether its last row was cut off.

    Empty rows between samples are missing samples, unless the table is `clocked`: its times or
    its counter then show whether any were lost.
    """

    def __init__(
        self, grid: TextTable, numbers: Sequence[int], texts: Sequence[int], clocked: bool
    ) -> None:
        self.grid, self.cut = grid, False
        self._keeps_empty = not clocked and not grid.spaced
        self._empty: int | None = None  # rows since the last sample; None under a heading
        self._short: InputError | None = None  # about a row that is forgiven only as the last
        self._wanted = numbers
        self._holes = False  # looking for missing values costs time, so it waits for the first
        marks = [grid.commas[column] for column in numbers]
        self._comma = 2 * sum(marks) > len(marks) and grid.delimiter != ","
        self._plain = [
            column
            for column, head in enumerate(grid.head)
            if column not in texts
            and (column in numbers or grid.is_numeric(column))
            and grid.commas[column] == self._comma
            and not any(map(is_clock, head[:4]))
        ]

    def __iter__(self) -> Iterator[Batch]:
        with open_text(self.grid.path, self.grid.encoding) as file:
            rest = lines_of(file)
            done = sum(1 for _ in islice(rest, self.grid.start - 1))
            while text := file.read(STRETCH) + file.readline(MAX_LINE + 1):
                # The file's last line may be cut off, which only its cells can show.
                end = text.rfind("\n") + 1
                if end >= SHORTEST_FOR_PANDAS and (parsed := self._parse(text[:end])):
                    yield from self._by_cell(self._before_sample())
                    yield parsed
                    done, text = done + parsed.lines, text[end:]
                if own := list(lines_of(io.StringIO(text))):
                    # A quoted cell may run on into the rest, so the lines are counted as they go.
                    numbers = count(done + 1)
                    lines = zip(numbers, chain(own, rest), strict=False)
                    rows = self.grid.rows(lines, done + len(own))
                    yield from self._by_cell(self._whole_rows(rows, not text.endswith("\n")))
                    done = next(numbers) - 1

    def _parse(self, text: str) -> "_Parsed | None":
        """Gives None unless the rows are sure to be those that their cells would give."""
        grid, half = self.grid, MAX_LINE // 2
        long_lines = (text.find("\n", at, at + half) < 0 for at in range(0, len(text), half))
        if any(long_lines) or any(stray in text for stray in "\0\x1a\ufeff\u200b"):
            return None
        # A first row of zeros tells pandas the width, so that it refuses any longer row.
        raw = f"{grid.delimiter.join('0' * grid.width)}\n{text}".encode()
        try:
            cells = self._read_csv(raw, quoted := '"' in text)
        except ValueError:
            return None
        lines = int(np.count_nonzero(np.frombuffer(raw, np.uint8) == ord("\n"))) - 1
        if quoted and len(cells[0]) != lines:
            return None
        for column in set(self._wanted) - set(self._plain):
            values = parse_column(cells[column].tolist(), grid.commas[column])
            if isinstance(values, int):
                return None
            cells[column] = values
        sure = self._are_samples(cells) and self._are_whole(cells[grid.last_filled], text)
        return _Parsed(cells, lines) if sure else None

    def _read_csv(self, raw: bytes, quoted: bool) -> list[NDArray[Any]]:
        """Gives the columns from the second row on, the plain ones as numbers."""
        import pandas as pd

        grid, plain = self.grid, self._plain
        types = dict.fromkeys(range(grid.width), "O") | dict.fromkeys(plain, "f8")
        mixed = len(plain) < grid.width  # settings for each column cost time
        try:
            frame = pd.read_csv(
                io.BytesIO(raw),
                sep=r"\s+" if grid.delimiter == " " else grid.delimiter,
                lineterminator="\n",
                header=None,
                dtype=types if mixed else "f8",
                decimal="," if self._comma else ".",
                na_filter=self._holes,
                na_values=dict.fromkeys(plain, _MISSING) if self._holes else None,
                keep_default_na=False,
                skipinitialspace=quoted,
                low_memory=False,
            )
        except ValueError:
            if self._holes:
                raise
            self._holes = True
            return self._read_csv(raw, quoted)
        return [column.to_numpy()[1:] for _, column in frame.items()]

    def _are_samples(self, cells: Sequence[NDArray[Any]]) -> bool:
        """Whether there are rows, and none can be empty, a comment or a repeat of the header."""
        grid, first = self.grid, cells[0]
        if not len(first):
            return False
        if first.dtype == object and any(grid.may_pass_over(cell) for cell in set(first)):
            return False
        if len(grid.header) > 1 and is_value(grid.header[1]):  # it numbers its columns
            named = parse_column(grid.header[1:], comma=False)
            if isinstance(named, int) or (np.column_stack(cells[1:]) == named).all(axis=1).any():
                return False
        empty = np.arange(len(first))
        for column in cells:
            if column.dtype != object:
                empty = empty[np.isnan(column[empty])]
        return not len(empty)

    def _are_whole(self, last_filled: NDArray[Any], text: str) -> bool:
        """Whether no row lacks cells. pandas pads such a row, so this column has a hole."""
        grid = self.grid
        if last_filled.dtype == object:
            holes = np.flatnonzero((last_filled == "") | (last_filled == " "))
        else:
            holes = np.flatnonzero(np.isnan(last_filled))
        if not len(holes):
            return True
        lines = [line for line in text.split("\n") if line.strip()]
        return len(lines) == len(last_filled) and not any(
            grid.lacks_cells(split_cells(lines[at], grid.delimiter)) for at in holes
        )

    def _by_cell(self, whole: Iterator[Row]) -> Iterator[Batch]:
        while batch := list(islice(whole, max(1, _CELLS_PER_BATCH // self.grid.width))):
            columns = list(zip(*(row for _, row in batch), strict=True))
            yield _Cells(self.grid, [number for number, _ in batch], columns)

    def _before_sample(self) -> Iterator[Row]:
        """Settles what waited for another sample: a short row is wrong, empty ones are missing."""
        if self._short is not None:
            raise self._short
        missing, self._empty = self._empty or 0, 0
        return repeat((0, [""] * self.grid.width), missing)

    def _whole_rows(self, rows: Iterator[Row], last: bool) -> Iterator[Row]:
        """Gives rows of the grid's width, less repeated headings and a last row that is cut off."""
        grid, width = self.grid, self.grid.width
        held: Row | None = None
        try:
            for number, row in rows:
                if not row:
                    if self._keeps_empty and self._empty is not None:
                        self._empty += 1
                    continue
                if grid.is_heading(row):
                    self._empty = None
                    continue
                if held is not None:
                    yield held
                if self._empty != 0 or self._short:
                    yield from self._before_sample()
                if len(row) > width and any(cell.strip() for cell in row[width:]):
                    raise _wrong_width(number, row, width)
                held = number, row[:width] + [""] * (width - len(row))
                if grid.lacks_cells(row):
                    held, self.cut = None, True
                    self._short = _wrong_width(number, row, grid.usual_cells)
                    if not last and not is_value(row[0]):  # a remark, and no sample's beginning
                        raise self._short
        except CutInQuotes:
            self._before_sample()
            self.cut, last = True, False
        if held is not None:
            if last and not self._empty and _is_cut(grid, held[1]):
                self.cut = True
            else:
                yield held


def _wrong_width(line: int, row: list[str], width: int) -> InputError:
    cells = "1 cell" if len(row) == 1 else f"{len(row)} cells"
    return InputError(
        f"Line {line} has {cells} where the others have {width}. Mend or remove that line."
    )


@dataclass(frozen=True)
class _Parsed:
    columns: list[NDArray[Any]]
    lines: int

    def numbers(self, columns: Sequence[int]) -> Array:
        return common.without_infinities(np.column_stack([self.columns[i] for i in columns]))

    def texts(self, column: int) -> Sequence[str]:
        return list(self.columns[column])


@dataclass(frozen=True)
class _Cells:
    grid: TextTable
    lines: list[int]
    columns: list[tuple[str, ...]]

    def numbers(self, columns: Sequence[int]) -> Array:
        return common.without_infinities(np.column_stack([self._column(i) for i in columns]))

    def texts(self, column: int) -> Sequence[str]:
        return self.columns[column]

    def _column(self, index: int) -> Array:
        cells = self.columns[index]
        values = parse_column(cells, self.grid.commas[index])
        if isinstance(values, int):
            name = f"'{self.grid.header[index]}'" if self.grid.header else index + 1
            raise InputError(
                f"Line {self.lines[values]} has {cells[values].strip()[:40]!r} in column {name}, "
                "which is no number. Mend that cell, or empty it if the value is missing."
            )
        return values


def _is_cut(grid: TextTable, row: list[str]) -> bool:
    """Whether the file stops within its last row: before its last number, or inside it."""
    size = grid.path.stat().st_size
    end = common.read_bytes(grid.path, max(0, size - 8), min(size, 8)).rstrip(b"\0\x1a")
    filled = [i for i in range(grid.width) if all(map(is_value, grid.head[i][:-1][:4]))]
    if end.endswith((b"\n", b"\r")) or not filled:
        return False
    last, others = row[filled[-1]].strip(), grid.head[filled[-1]][:-1]
    if not is_value(last):
        return last.lower() != "nan" and not any(cell.strip() for cell in row[filled[-1] + 1 :])
    usual = {decimals(cell) for cell in others}
    return len(others) >= 20 and len(usual) == 1 and decimals(last) < min(usual)
