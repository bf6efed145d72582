"""Files whose unit, clock or rate would be misread, and texts that must not leave in an export."""

import json

import edfio
import numpy as np
import pytest

from nfb_app import read_recording
from tests.formats.makers import write_edf, write_table
from tests.formats.samples import xdf
from tests.support import background, sine

EEG = background(30, channels=2) + sine(30, 11, 20)
TIMES = np.arange(len(EEG)) / 250
ASSUMED = "so microvolts are assumed"


def peak(done):
    return next(iter(json.loads(done.out)[0]["channels"].values()))["alpha_peak"]


def saved_xdf(folder, values, unit=""):
    (path := folder / "a.xdf").write_bytes(xdf(("amp", "EEG", 250, unit, TIMES, values)))
    return path


@pytest.mark.parametrize(
    ("values", "unit", "cause"),
    [(np.round(5 * EEG), "", "counts"), (45 * EEG, "", "too large"), (EEG, "a.u.", "what unit")],
)
def test_values_that_are_not_plainly_microvolts_are_not_measured(
    nfb, tmp_path, values, unit, cause
):
    refused = nfb("analyze", path := saved_xdf(tmp_path, values, unit))
    assert refused.code == 2 and cause in refused.err and "--unit" in refused.err
    told = nfb("info", path, "--unit", "0.2")
    assert told.code == 0 and ASSUMED not in told.out + told.err


def test_assumed_microvolts_are_told_through_a_session_and_its_exports(nfb, tmp_path):
    path, session = saved_xdf(tmp_path, EEG), tmp_path / "s"
    quickly = ("--headless", "--fast", "--out", session)
    assert nfb("run", "resting", "--source", f"file:{path}", *quickly).err.count(ASSUMED) == 1
    for format, out in (("edf", "b.edf"), ("csv", "b"), ("bids", "c")):
        assert ASSUMED in nfb("export", session, "--format", format, "--out", tmp_path / out).err
    assert ASSUMED in next((tmp_path / "c").rglob("*_eeg.json")).read_text("utf-8")
    for one in (path, session, tmp_path / "b.edf", tmp_path / "b"):
        assert ASSUMED in nfb("info", one).out
        assert ASSUMED in nfb("analyze", one, "--preset", "alpha-up").err


@pytest.mark.parametrize(
    ("heading", "seconds", "known"),
    [
        ("time (min)", 60, True),
        ("Time_minutes", 60, True),
        ("t [h]", 3600, True),
        ("time (ns)", 1e-9, True),
        ("time (Minuten)", 60, False),
        ("time", 60, False),
    ],
)
def test_a_time_column_is_read_in_its_unit_or_not_at_all(nfb, tmp_path, heading, seconds, known):
    table = write_table(tmp_path / "a.csv", [f"{heading},Cz (uV)"], [TIMES / seconds, EEG[:, 0]])
    done = nfb("info", table, "--json")
    assert json.loads(done.out)["rate"] == 250 if known else "--rate" in done.err and done.code == 2
    assert json.loads(nfb("info", table, "--rate", 250, "--json").out)["gaps"] == []


def test_a_rate_that_contradicts_the_file_is_obeyed_or_refused(nfb, tmp_path):
    hum, marks = EEG + sine(30, 50, 8), [(10.0, 5.0, "T1")]
    wrong = write_edf(tmp_path / "wrong.edf", ["Pz", "Cz"], hum[:7400], 200, marks)
    assert peak(nfb("analyze", wrong, "--rate", 250, "--json")) == pytest.approx(11, abs=0.1)
    (mark,) = read_recording(wrong, rate=250).annotations
    assert (mark.onset, mark.duration) == (8, 4)
    for name, values in (("hum.edf", hum), ("quiet.edf", EEG)):
        right = write_edf(tmp_path / name, ["Pz", "Cz"], values, 250)
        refused = nfb("analyze", right, "--rate", 200)
        assert refused.code == 2 and "states 250 Hz" in refused.err


def test_an_export_numbers_free_text_and_keeps_what_analyses_need(nfb, tmp_path):
    codes = ["T1", "769", "Stimulus/S 12", "left hand", "BAD_blink", "Marker 1"]
    free = ["Pt Jane Doe coughs", "Jane", "2024-05-06", "Jane, eyes closed", "BAD Jane", "Jane"]
    marks = [(float(at), 0.5, text) for at, text in enumerate([*codes, *free], 1)]
    path, session = write_edf(tmp_path / "Jane.edf", ["Pz", "Cz"], EEG, 250, marks), tmp_path / "s"
    nfb("run", "resting", "--source", f"file:{path}", "--headless", "--fast", "--out", session)
    for name, source, formats in (("a", path, ("csv",)), ("b", session, ("csv", "bids"))):
        for format in ("edf", *formats):
            out = tmp_path / "out" / f"{name}.{format}"
            assert "is 'Jane'" in nfb("export", source, "--format", format, "--out", out).err
    for file in filter(lambda file: file.is_file(), (tmp_path / "out").rglob("*")):
        assert b"Jane" not in file.read_bytes() and b"2024-05" not in file.read_bytes()
    texts = [note.text for note in edfio.read_edf(tmp_path / "out" / "a.edf").annotations]
    assert texts[:6] == codes and len(set(texts)) == 11 and texts[7] == texts[11]
    assert texts[9].startswith("eyes closed") and texts[10].startswith("BAD")
    nfb("export", path, "--format", "edf", "--with-notes", "--out", tmp_path / "all.edf")
    assert [a.text for a in edfio.read_edf(tmp_path / "all.edf").annotations] == [*codes, *free]
