"""Empty, short and cut-off rows never move a value to another time or channel."""

import numpy as np
import pandas as pd
import pytest

from nfb_app import read_recording
from nfb_app.eeg.errors import InputError
from nfb_app.formats.read.text import batches

EEG = np.random.default_rng(0).normal(0, 20, (400, 3)).round(3)
HEADING = "C3,Cz,C4"


@pytest.fixture(params=[None, 500, 100_000], ids=["by cell", "pandas in parts", "pandas"])
def read(request, tmp_path, monkeypatch):
    if request.param:
        monkeypatch.setattr(batches, "SHORTEST_FOR_PANDAS", 1)
        monkeypatch.setattr(batches, "STRETCH", request.param)

    def read(lines, end="\n"):
        (tmp_path / "a.csv").write_text("\n".join(lines) + end)
        return read_recording(tmp_path / "a.csv", rate=100, unit="uV")

    return read


def rows(form="{:.3f},{:.3f},{:.3f}"):
    return [form.format(*row) for row in EEG]


@pytest.mark.parametrize(("sep", "width"), [(",", 3), (";", 3), ("\t", 3), (",", 1)])
@pytest.mark.parametrize("lost", [slice(5, 6), slice(20, 330), slice(350, 399)])
def test_empty_rows_between_samples_are_missing_samples(read, sep, width, lost):
    eeg = EEG[:, :width].copy()
    eeg[lost] = np.nan
    frame = pd.DataFrame(eeg, columns=HEADING.split(",")[:width])
    found = read(frame.to_csv(sep=sep, index=False).splitlines())
    np.testing.assert_array_equal(found.read(), eeg)
    assert f"missing: {np.isnan(eeg).sum()}." in found.warnings[0]


def test_empty_rows_that_end_a_stretch_are_kept_before_the_next(read):
    for count in range(160, 180, 3):
        found = read([HEADING, *rows()[:1], *[",,"] * count, *rows()[1:]])
        np.testing.assert_array_equal(found.read(1 + count), EEG[1:])


@pytest.mark.parametrize(
    "lines",
    [
        [",,", HEADING, ",,", "# rest", ",,", *rows(), *[",,"] * 400],
        [HEADING, *(line for row in rows() for line in (row, ",,"))],
        [HEADING, *rows()[:350], "", " ", *rows()[350:]],
        [HEADING, ",,", *rows()[:350], ",,", HEADING, ",,", *rows()[350:]],
        [HEADING + ",marker", *rows("{},{},{},")[:350], *rows()[350:]],
    ],
    ids=["around", "every second", "blank", "second heading", "no marker cell"],
)
def test_spacers_and_absent_markers_change_nothing(read, lines):
    found = read(lines)
    np.testing.assert_array_equal(found.read(), EEG)
    assert not found.warnings


@pytest.mark.parametrize("at", [3, 350, 398])
@pytest.mark.parametrize(
    ("heading", "form"),
    [
        (HEADING, "{},{},{}"),
        ("C3 Cz C4", "{} {} {}"),
        (HEADING, '"{}","{}","{}"'),
        (HEADING + ",marker", "{},{},{}"),
        (HEADING + ",marker", "{},{},{},"),
        (HEADING + ",time", "{},{},{},10:00:00"),
    ],
)
def test_a_row_that_lacks_a_cell_is_refused_by_its_line(read, heading, form, at):
    lines = rows(form)
    lines[at] = form[form.index("}") + 2 + ('"' in form) :].format(*EEG[at, 1:])
    with pytest.raises(InputError, match=f"Line {at + 2} has . cells where the others have"):
        read([heading, *lines])


@pytest.mark.parametrize("length", [50, 400])
@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize("last", ['"', '"1.2', '"1.250"', '"1.250","', '"1.250","2.500","3.'])
def test_a_quoted_table_that_is_cut_off_gives_what_it_holds(read, last, end, length):
    found = read([HEADING, *rows('"{:.3f}","{:.3f}","{:.3f}"')[:length], last], end)
    np.testing.assert_array_equal(found.read(), EEG[:length])
    assert "truncated" in found.warnings[-1]


def test_an_open_quote_before_the_last_line_is_refused(read):
    with pytest.raises(InputError, match="Line 402 opens a quotation mark"):
        read([HEADING, *rows(), '1,2,"3', "4,5,6"])
