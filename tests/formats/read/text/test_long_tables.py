"""A long table is parsed by pandas, and must give just what its cells give one by one."""

import random

import numpy as np
import pandas as pd
import pytest

from nfb_app import read_recording
from nfb_app.eeg.errors import InputError
from nfb_app.formats.read.text import batches, table

CELLS = [
    "", " ", "nan", "NA", "inf", "-", "1e999", "True", "1_0", "0x1F", "12 µV", "−3.5", "1,5", "1.5",
    "1 234", " 7", '"4"', '"a', "#DIV/0!", "1\0", "5%", "+.5", "1e", "1d3", "12:00:01", "\ufeff2",
]  # fmt: skip
MARKERS = ["go", "NA", " left hand ", '"a{}b"', '"two\nlines"', '5" disc', "22.0", "#1"]


def untidy_table(rng):
    delimiter, mark = rng.choice([",.", ",.", ";,", ";.", "\t.", "\t,", " .", "|."])
    names = rng.choice([["time", "C3", "C4", "Cz"], ["time", "1", "2", "3"], [*"012345"]])
    clock, quote = rng.random() < 0.2, '"' * (rng.random() < 0.15)
    place = rng.choice([None, 0, len(names)]) if names[1] == "C3" and delimiter != " " else None
    rows = []
    for i in range(420):
        time = f"10:00:{i / 100:06.3f}" if clock else f"{i / 100:.2f}"
        row = [time, *(repr(rng.gauss(0, 20)) for _ in names[1:])]
        rows.append([quote + cell.replace(".", mark) + quote for cell in row])
        if place is not None:
            rows[-1].insert(place, rng.choice(MARKERS).format(delimiter) * (rng.random() < 0.02))
    header = names if place is None else [*names[:place], "marker", *names[place:]]
    for _ in range(changes := rng.choice([0, 1, 1, 1, 2, 3])):
        at = rng.randrange(300, len(rows))
        row = rows[at].copy()
        row[rng.randrange(len(row))] = rng.choice(CELLS)
        others = [header, [""], [""] * len(row), ["# a comment"], row[:2], [*row, ""], [*row, "1"]]
        rows[at] = rng.choice([row, row, rng.choice(others), ["#" + row[0], *row[1:]]])
    newline = rng.choice(["\n", "\r\n", "\r", "\r\r\n"])
    text = newline.join(delimiter.join(row) for row in [header, *rows]) + newline
    cut = rng.choice([0, 0, 3, 25])
    return text[: len(text) - cut], changes + bool(cut)


def outcome(path):
    try:
        found = read_recording(path, unit="uV", rate=100)
    except InputError as error:
        return str(error)
    return found.read().tobytes(), found.annotations, found.gaps, found.warnings


@pytest.mark.parametrize("seed", range(60))
def test_an_untidy_table_gives_the_same_samples_or_error_either_way(seed, tmp_path, monkeypatch):
    rng, path = random.Random(seed), tmp_path / "eeg.csv"
    text, faults = untidy_table(rng)
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    by_cell = outcome(path)
    monkeypatch.setattr(batches, "SHORTEST_FOR_PANDAS", 1)
    monkeypatch.setattr(batches, "STRETCH", rng.choice([700, 3000, 100_000]))
    found = outcome(path)
    # Of several faults, either may be named first.
    assert found == by_cell or (faults > 1 and isinstance(found, str) and isinstance(by_cell, str))


@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_plain_table_keeps_every_digit_and_is_not_read_by_cell(
    sep, decimal, tmp_path, monkeypatch
):
    eeg, path = np.random.default_rng(0).normal(0, 20, (5000, 2)), tmp_path / "eeg.csv"
    eeg[4000, 1] = np.nan
    frame = pd.DataFrame({"time": np.arange(5000) / 250, "C3": eeg[:, 0], "C4": eeg[:, 1]})
    frame.loc[[1, 4500], "marker"] = "go"
    frame.to_csv(path, sep=sep, decimal=decimal, index=False)
    monkeypatch.delattr(batches, "_Cells")
    monkeypatch.setattr(table, "_MAPPED_BYTES", 1000)
    found = read_recording(path, unit="uV")
    found.read(7)[:] = 0  # what is read belongs to the caller
    np.testing.assert_array_equal(found.read(), eeg)
    np.testing.assert_array_equal(found.read(1234, 3456), eeg[1234:3456])
    assert [(note.onset, note.text) for note in found.annotations] == [(0.004, "go"), (18, "go")]


def test_a_wrong_cell_far_down_is_named_by_its_line(tmp_path, monkeypatch):
    lines = [f"{i / 250},{i % 17}.5,{i % 13}.25\n" for i in range(30_000)]
    lines[100], lines[29_000] = "\n", "116,1.5,oops\n"
    (path := tmp_path / "eeg.csv").write_text("time,C3,C4\n" + "".join(lines))
    monkeypatch.setattr(batches, "STRETCH", 150_000)
    with pytest.raises(InputError, match="Line 29002 has 'oops' in column 'C4'"):
        read_recording(path, unit="uV")
