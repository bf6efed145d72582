import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation
from nfb_app.formats.read import clock
from nfb_app.formats.read.reader import read_recording
from tests.formats import samples
from tests.formats.samples import noise, table

DATA = noise(60, 2)
BARE = "".join(f"{a},{b}\n" for a, b in DATA)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **hints):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "a.csv", **hints)

    return read


def gaps(found):
    return [(gap.sample, round(gap.duration, 3)) for gap in found]


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Séance 3\n", "sep=;\n", "Rest, eyes open\n2024\n\n", "# a; b\n"]),
    cell=st.sampled_from(["{}", " {} ", '"{}"']),
    case=st.sampled_from([str, str.lower]),
    trailing=st.booleans(),
)
def test_a_table_reads_the_same_however_it_is_saved(
    read, encoding, marks, newline, title, cell, case, trailing
):
    delimiter, decimal = marks
    rows = [line.split(",") for line in table(DATA, header="Time,C3 (µV),C4 [uV]").splitlines()]
    lines = [
        delimiter.join(cell.format(c.replace(".", decimal)) for c in row) + delimiter * trailing
        for row in rows
    ]
    lines.insert(9, delimiter * 2)
    recording = read(case(title + newline.join(lines) + newline), encoding)
    assert (recording.rate, recording.info.names, recording.gaps) == (250, ["C3", "C4"], ())
    np.testing.assert_array_equal(recording.read(), DATA)


@pytest.mark.parametrize(
    "text",
    [
        "Sampling rate (Hz): 250\nUnit: uV\nC3,C4\n" + BARE,
        "# fs = 250, units = uV\n# C3 C4\n" + BARE.replace(",", "   "),
        table(DATA, header="time,C3,C4\ns,uV,uV"),
        table(DATA, rate=0.25, header="time_ms,C3_uV,C4_uV"),
        table(DATA).replace("-", "−"),
        table(DATA).replace("\n0.1000", "\ntime,C3 (uV),C4 (uV)\n0.1000"),
        ",time,C3 (uV),C4 (uV)\n"
        + "".join(f"{i},{1.7e12 + 4 * i},{a},{b}\n" for i, (a, b) in enumerate(DATA)),
    ],
    ids=["titles", "savetxt", "unit row", "suffixes", "minus", "two headers", "pandas"],
)
def test_rate_and_unit_are_found_where_people_write_them(read, text):
    recording = read(text)
    assert (recording.rate, recording.info.names) == (250, ["C3", "C4"])
    np.testing.assert_array_equal(recording.read(), DATA)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BARE, "--rate.*--unit"),
        ("C3 (uV),C4 (uV)\n" + BARE, "--rate"),
        (table(DATA, header="time,C3,C4"), "--unit"),
        (table(DATA, rate=0.25), r"--rate.*time \(ms\)"),
        (table(DATA).replace("\n0.0400,", "\n0.0400,x"), "Line 12 has 'x"),
        (table(DATA).replace("\n0.0400,", "\n0.0400,1,"), "Line 12 has 4 cells"),
        ("C3\tC4\n1,234\t12\n5,678\t13\n", "decimals or thousands"),
        ("C3\n1,5\n-2,25\n3,5\n", "decimal commas"),
        ("time,C3\n", "no table of samples"),
        ("", "empty"),
        (samples.mind_monitor(noise(30, 4), rate=1), "interval to Constant"),
    ],
    ids=range(11),
)
def test_what_cannot_be_known_is_never_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_flags_supply_rate_and_unit(read):
    recording = read(BARE, rate=128, unit="mV")
    assert (recording.rate, recording.info.names) == (128, ["Ch1", "Ch2"])
    np.testing.assert_array_equal(recording.read(), DATA * 1000)


def test_a_rate_that_the_time_column_contradicts_is_doubted(read):
    assert "show 250 Hz" in read(table(DATA), rate=500).warnings[0]


def test_thousands_separators_are_not_decimal_marks(read):
    for text in ("C3;C4\n1.234,5;2\n-61.379;3\n", 'C3,C4\n"1,234.5",2\n"-61,379",3\n'):
        assert read(text, rate=250, unit="uV").read()[:, 0].tolist() == [1234.5, -61379]


def test_empty_cells_are_missing_values_and_text_columns_are_events(read):
    recording = read('time,C3 (uV),Note\n0,1,\n0.01,,"a, b"\n0.02,3\n0.03,4,"two\nlines"\n')
    np.testing.assert_array_equal(recording.read()[:, 0], [1, np.nan, 3, 4])
    assert recording.annotations == (Annotation(0.01, 0, "a, b"), Annotation(0.03, 0, "two lines"))


@pytest.mark.parametrize("lost", [2, 3, 7, 12])
def test_a_last_row_that_is_cut_off_is_dropped(read, lost):
    recording = read(table(DATA)[:-lost])
    np.testing.assert_array_equal(recording.read(), DATA[:-1])
    assert "truncated" in recording.warnings[-1]


def test_a_last_row_needs_no_newline(read):
    assert read(table(DATA)[:-1]).n_samples == 60


def test_rows_that_the_time_column_skips_are_a_gap(read):
    lines = table(noise(900, 2)).splitlines(keepends=True)
    recording = read("".join(lines[:101] + lines[102:400] + lines[650:]))
    assert recording.rate == 250 and gaps(recording.gaps) == [(100, 0.004), (398, 1.0)]


@pytest.mark.parametrize("old", [False, True])
def test_openbci_counter_skips_are_gaps(read, old):
    assert gaps(read(samples.openbci([*range(300), *range(303, 600)], old)).gaps) == [(300, 0.012)]


def test_time_stamps_reveal_whole_turns_of_the_counter(read):
    assert gaps(read(samples.openbci([*range(300), *range(815, 999)])).gaps) == [(300, 2.06)]


@pytest.mark.parametrize(
    ("width", "rate", "step", "eeg"), [(32, 125, 2, 16), (32, 250, 1, 16), (15, 200, 1, 4)]
)
def test_brainflow_boards_are_told_by_columns_and_rate(read, width, rate, step, eeg):
    recording = read(samples.brainflow(300, width, rate, step))
    assert (recording.rate, recording.gaps) == (rate, ())
    np.testing.assert_array_equal(recording.read()[:, :-1], noise(300, width - 3)[:, :eeg])
    assert recording.annotations == (Annotation(150 / rate, 0, "7"),)


def test_mind_monitor_event_rows_are_annotations_not_samples(read):
    recording = read(samples.mind_monitor(noise(600, 4)))
    assert (recording.rate, recording.info.names[:4]) == (256, ["TP9", "AF7", "AF8", "TP10"])
    np.testing.assert_allclose(recording.read()[:, :4], 800 + noise(600, 4))
    assert [note.onset * 256 for note in recording.annotations] == [0, 20]


@given(
    rate=st.sampled_from([125, 160, 256, 500, 512, 600]),
    burst=st.sampled_from([1, 12, 60]),
    seed=st.integers(0, 99),
)
def test_bursts_and_stalls_are_no_gaps_but_a_loss_is(rate, burst, seed):
    taken = np.arange(40 * rate) / rate
    taken[30 * rate :] += 1.5
    sent = taken[np.minimum((np.arange(len(taken)) // burst + 1) * burst - 1, len(taken) - 1)]
    times = sent + np.random.default_rng(seed).uniform(0, 0.01, len(taken))
    stalled = (times > 10) & (times < 10.8)
    times[stalled] = 10.8
    measured = clock.measure_rate(times)
    (gap,) = clock.find_gaps(times, measured)
    assert measured == pytest.approx(rate, rel=0.002)
    assert abs(gap.sample - 30 * rate) <= burst and gap.duration == pytest.approx(1.5, abs=0.05)


def lines_of(*top, cell=lambda index: ""):
    rows = (f"{index / 250},{a},{b}{cell(index)}" for index, (a, b) in enumerate(DATA))
    return "\n".join([*top, *rows]) + "\n"


@pytest.mark.parametrize("label", ["EOG_V", "EOG V", "eog_v"])
def test_a_vertical_eog_is_not_in_volts(read, label):
    found = read(lines_of(f"time,Cz,{label}"), unit="uV")
    assert [(c.label, c.type) for c in found.channels] == [("Cz", "eeg"), (label, "eog")]
    np.testing.assert_allclose(found.read(), DATA)


def test_an_eog_in_volts_beside_eeg_in_volts(read):
    np.testing.assert_allclose(read(lines_of("time,Cz_V,EOG_V")).read(), DATA * 1e6)


def test_a_unit_written_with_a_space_keeps_its_prefix(read):
    found = read(lines_of("time,C3 µ V,C4 m V"))
    assert found.info.names == ["C3", "C4"]
    np.testing.assert_allclose(found.read(), DATA * [1, 1000])


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("time,C3 (uV),C4 (uV),AccX,AccY,Remarks", "s,-,-,-,-,"),
        ("time,C3 (uV),C4 (uV),AccX,AccY,Remarks", "-,-,-,-,-,checked"),
        ("time,C3,C4,AccX,GyroX,Remarks", "s,uV,uV,g,deg/s,"),
    ],
)
def test_a_row_of_units_is_no_header_whatever_its_units(read, header, units):
    found = read(lines_of(header, units, cell=lambda _: ",0.1,0.2,checked"))
    assert (found.rate, found.info.names[:2]) == (250, ["C3", "C4"])
    np.testing.assert_allclose(found.read()[:, :2], DATA)


def test_points_that_may_mark_thousands_are_named(read):
    rows = "".join(f"4.{100 + index};{990 + index % 9}\n" for index in range(60))
    (warning,) = read("C3;C4\n" + rows, rate=250, unit="uV").warnings
    assert "'4.100'" in warning and "thousands" in warning
    assert not read("C3;C4\n0.125;4.100\n" + rows, rate=250, unit="uV").warnings


def test_a_code_that_pandas_wrote_as_a_decimal_is_the_same_code(read):
    cells = {10: ",22.0", 20: ",2.5", 30: ",eyes\u00a0closed"}
    found = read(lines_of("time,C3,C4,marker", cell=lambda i: cells.get(i, ",")), unit="uV")
    assert [note.text for note in found.annotations] == ["22", "2.5", "eyes closed"]


def test_a_column_of_sample_numbers_proves_a_gap(read):
    rows = (f"{i + 25 * (i >= 200)},{a},{b}\n" for i, (a, b) in enumerate(noise(400, 2)))
    assert gaps(read("Sample,C3,C4\n" + "".join(rows), rate=250, unit="uV").gaps) == [(200, 0.1)]


def test_channels_in_rows_are_suspected(read):
    rows = "".join(",".join(map(str, row)) + "\n" for row in noise(300, 4).T)
    with pytest.raises(InputError, match="more columns than rows"):
        read(rows, rate=250, unit="uV")


def test_a_packet_counter_outweighs_a_column_of_row_numbers(read):
    rows = (f"{i},{i + 25 * (i >= 200)},{a}\n" for i, (a,) in enumerate(noise(400, 1)))
    found = read("Sample,Counter,C3\n" + "".join(rows), rate=250, unit="uV")
    assert gaps(found.gaps) == [(200, 0.1)]
