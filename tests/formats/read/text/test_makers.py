"""The tables of headsets' own programs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nfb_app import InputError, read_recording
from nfb_app.eeg.channels import scalp_channels
from nfb_app.formats.read import clock
from tests.formats.makers import write_table
from tests.formats.samples import noise

N = 1280
COUNT = np.arange(N)


def eeg_of(found):
    return [channel.name for channel in found.channels if channel.type == "eeg"]


def sparse(**cells):
    return [cells.get(f"at{index}", "") for index in range(N)]


@pytest.mark.parametrize(("width", "hints"), [(8, {}), (6, {"rate": 256, "unit": "uV"})])
def test_a_counter_and_a_clock_with_no_header_are_no_eeg(tmp_path, width, hints):
    data, kept = noise(N, width), np.delete(COUNT, range(700, 710))
    stamps = np.round(1.7e12 + COUNT * 1000 / 256 + COUNT % 3).astype(int)
    columns = [column[kept] for column in (COUNT % 32, *data.T, np.array(sparse()), stamps)]
    found = read_recording(write_table(tmp_path / "crown.csv", [], columns), **hints)
    assert (len(eeg_of(found)), found.rate) == (width, 256)
    np.testing.assert_allclose(found.read(channels=eeg_of(found)), data[kept])
    assert [(gap.sample, gap.duration) for gap in found.gaps] == [(700, 10 / 256)]


def test_dsi_streamer(tmp_path):
    top = [
        "# Sample_Frequency_(Hz) =,300",
        "# Sensor_Data_Units =,uV",
        "# Reference location: ,Pz",
        "Time,C3,CM,C4,X1,Trigger,Time_Offset,ADC_Status,ADC_Sequence,Comments",
    ]
    data = noise(N, 4)
    status = [(COUNT // 10 == 60) * 4, COUNT % 7, COUNT * 0, COUNT % 256, sparse()]
    found = read_recording(write_table(tmp_path / "a.csv", top, [COUNT / 300, *data.T, *status]))
    assert (eeg_of(found), found.rate, found.channels[0].reference) == (["C3", "C4"], 300, "Pz")
    np.testing.assert_allclose(found.read(channels=["C3", "X1"]), data[:, [0, 3]])
    assert [(note.onset, note.text) for note in found.annotations] == [(2, "4")]


def test_emotivpro(tmp_path):
    top = [
        "title:demo, start timestamp:1700000000.0, headset type:INSIGHT, "
        "sampling rate:eeg_128;mot_32, samples:1280",
        "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.Pz,EEG.T8,EEG.AF4,EEG.RawCq,"
        "EEG.Battery,MarkerIndex,MarkerValueInt,CQ.Pz,POW.Pz.Alpha",
    ]
    data = 4200 + noise(N, 5)
    after = [500 + COUNT % 9, COUNT * 0 + 4, sparse(at256=1), sparse(at256=5), COUNT % 5]
    columns = [1.7e9 + COUNT / 128, COUNT % 128, COUNT * 0, *data.T, *after, sparse(at0=2.5)]
    found = read_recording(write_table(tmp_path / "a.csv", top, columns))
    assert (eeg_of(found), found.rate, found.gaps) == (["AF3", "T7", "Pz", "T8", "AF4"], 128, ())
    np.testing.assert_allclose(found.read(), data)
    assert [(note.onset, note.text) for note in found.annotations] == [(2, "5")]


def test_openvibe_new_and_old(tmp_path):
    top = ["Time:256Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"]
    events = [
        sparse(at256="769", at512="770:781", at768="770"),
        sparse(at256="1", at512="2:2.0004", at768="3"),
        sparse(at256="0", at512="0:1.5", at768="0"),
    ]
    columns = [COUNT / 256, COUNT // 32, *noise(N, 3).T, *events]
    found = read_recording(write_table(tmp_path / "a.csv", top, columns))
    assert (found.info.names, found.rate) == (["C3", "Cz", "C4"], 256)
    assert [(note.onset, note.duration, note.text) for note in found.annotations] == [
        (1, 0, "769"), (2, 0, "770"), (2, 1.5, "781"), (3, 0, "770"),
    ]  # fmt: skip
    columns = [COUNT / 512, *noise(N, 2).T, sparse(at0=512)]
    old = write_table(tmp_path / "b.csv", ["Time (s);C3;C4;Sampling Rate"], columns, ";")
    assert (read_recording(old).info.names, read_recording(old).rate) == (["C3", "C4"], 512)


@pytest.mark.parametrize("header", [["EEG 1,EEG 2,Battery Level,Counter,Validation Indicator"], []])
def test_a_unicorns_counter_proves_a_gap(tmp_path, header):
    counts = 1000 + COUNT + 500 * (COUNT >= 800)
    columns = [*noise(N, 2).T, COUNT * 0 + 80, counts, COUNT * 0 + 1]
    found = read_recording(write_table(tmp_path / "a.csv", header, columns), rate=250, unit="uV")
    assert len(eeg_of(found)) == 2
    assert [(gap.sample, gap.duration) for gap in found.gaps] == [(800, 2)]


def backlog_stamps(behind, lost=0.0, seconds=60, start=15):
    """Packets of 12 at 256 Hz, which fall behind over 4 s and catch up over the next 12 s."""
    due = np.arange(seconds * 256) // 12 * 12 / 256
    late = np.interp(due, start + np.array([0, 4, 8, 20]), [0, behind, behind, 0])
    return np.round(due + late + lost * (due > 50), 3)


def test_a_mind_monitor_backlog_that_catches_up_is_no_gap(tmp_path):
    times = backlog_stamps(7, seconds=40)
    stamps = [f"2024-01-01 00:00:{time:06.3f}" for time in times]
    columns = [stamps, *(800 + noise(len(times), 2)).T]
    found = read_recording(write_table(tmp_path / "a.csv", ["TimeStamp,RAW_TP9,RAW_TP10"], columns))
    assert (found.rate, found.gaps) == (256, ())


@settings(max_examples=15)
@given(st.floats(0, 8), st.floats(0.3, 5), st.integers(2, 25))
def test_a_loss_is_still_found_after_any_backlog(behind, lost, start):
    times = backlog_stamps(behind, lost, start=start)
    rate = clock.measure_rate(times)
    assert clock.nominal_rate(rate, times) == 256
    assert [gap.duration for gap in clock.find_gaps(times, rate)] == [pytest.approx(lost, abs=0.06)]


def test_unused_inputs_at_the_rail_are_named_and_the_unit_is_not_blamed(tmp_path):
    top = ["%OpenBCI Raw EXG Data", "%Sample Rate = 125 Hz"]
    top += ["Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2"]
    rail = np.full(N, -187500.02)
    columns = [COUNT % 256, *noise(N, 1).T, rail, rail]
    found = read_recording(write_table(tmp_path / "a.txt", top, columns))
    (warning,) = found.warnings
    assert warning.startswith("EXG Channel 1, EXG Channel 2: railed") and "unit" not in warning
    assert scalp_channels(found.channels) == [0]


@pytest.mark.parametrize("rule", ["-,-,-,-", "---,---,---,---", "[-],[-],[-],[-]"])
def test_a_row_of_dashes_is_no_header(tmp_path, rule):
    top, data = ["time,C3 (uV),Cz (uV),C4 (uV)", rule], noise(N, 3)
    found = read_recording(write_table(tmp_path / "a.csv", top, [COUNT / 250, *data.T]))
    assert (found.info.names, found.rate) == (["C3", "Cz", "C4"], 250)
    np.testing.assert_allclose(found.read(), data)


def test_a_spreadsheets_error_in_the_first_column_is_no_comment(tmp_path):
    columns = [[*range(50), "#DIV/0!", *range(50)], noise(101, 1)[:, 0]]
    with pytest.raises(InputError, match="Line 52 has '#DIV/0!'"):
        read_recording(write_table(tmp_path / "a.csv", ["C3,C4"], columns), rate=250, unit="uV")


def test_a_unicorns_sites_follow_the_numbers_and_not_the_order_of_columns(tmp_path):
    header = ",".join([*(f"EEG {n}" for n in range(8, 0, -1)), "Counter", "Validation Indicator"])
    path = write_table(tmp_path / "a.csv", [header], [*noise(N, 8).T, COUNT, COUNT * 0 + 1])
    sites = {channel.label: channel.name for channel in read_recording(path).channels}
    assert (sites["EEG 1"], sites["EEG 2"], sites["EEG 8"]) == ("Fz", "C3", "PO8")


def test_a_separator_at_the_end_of_each_row_hides_no_layout(tmp_path):
    stamps = np.round(1.7e12 + COUNT * 1000 / 256).astype(int)
    columns = [COUNT % 32, *noise(N, 8).T, sparse(), stamps, sparse()]
    found = read_recording(write_table(tmp_path / "a.csv", [], columns))
    assert (found.info.details["format"], len(eeg_of(found))) == ("Neurosity CSV", 8)
