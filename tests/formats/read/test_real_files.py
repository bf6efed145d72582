import json
import shutil

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf

from nfb_app.eeg.errors import InputError
from nfb_app.formats.read.reader import read_recording


def texts(recording):
    return [note.text for note in recording.annotations]


def onsets(recording):
    return [note.onset for note in recording.annotations]


def test_files_read_to_the_values_computed_apart(data):
    for name, expected in json.loads((data / "expected.json").read_bytes())["files"].items():
        recording = read_recording(data / name)
        column = [channel.label for channel in recording.channels].index(expected["label"])
        assert (recording.rate, recording.n_samples) == (expected["rate"], expected["n_samples"])
        assert recording.read()[:, column].std() == pytest.approx(expected["sd_uv"], abs=0.002)


def test_every_edf_has_the_values_that_edfio_reads(data):
    paths = [path for path in data.rglob("*.edf") if "Hypnogram" not in path.name]
    assert len(paths) > 30
    for path in paths:
        recording, reference = read_recording(path), edfio.read_edf(path, lazy_load_data=False)
        samples = recording.read()
        for column, signal in enumerate(reference.signals):
            if signal.sampling_frequency == recording.rate:
                voltage = recording.channels[column].is_voltage
                factor = 1000 if voltage and signal.physical_dimension == "mV" else 1
                assert np.abs(samples[:, column] - signal.data * factor).max() < 1e-6, path


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("eegmmidb/S002/S002R08.edf", 1e6),
        ("edf_edge/test_utf8_annotations.edf", 1e6),
        ("gdf/sample.gdf", 1),  # MNE takes its microvolts for volts
        ("brainvision/test_units.vhdr", 1e6),
        ("eeglab/eeglab_data.fdt", 1e6),
    ],
)
def test_samples_and_annotations_agree_with_mne(data, name, factor):
    recording = read_recording(data / name)
    raw = mne.io.read_raw(data / name.replace(".fdt", ".set"), verbose="error")
    voltages = [channel.is_voltage for channel in recording.channels]
    theirs = raw.get_data(start=100, stop=1500).T * factor
    np.testing.assert_allclose(
        recording.read(100, 1500)[:, voltages], theirs[:, voltages], atol=1e-6
    )
    ours = sorted((round(note.onset, 6), note.text) for note in recording.annotations)
    assert ours == sorted((round(a["onset"], 6), a["description"]) for a in raw.annotations)


def test_units_that_are_no_voltage_make_a_channel_misc(data):
    recording = read_recording(data / "brainvision/test_units.vhdr")
    assert [c.type for c in recording.channels] == ["eeg"] * 26 + ["misc"] * 6
    np.testing.assert_allclose(
        recording.read(), read_recording(data / "brainvision/test.vhdr").read()
    )


def test_biosemi_status_loses_its_high_bits_and_gives_events(data):
    recording = read_recording(data / "bdf/Newtest17-256.bdf")
    raw = mne.io.read_raw(data / "bdf/Newtest17-256.bdf", verbose="error")
    events = mne.find_events(
        raw, consecutive=True, initial_event=True, mask=0xFFFF, verbose="error"
    )
    assert set(recording.read(channels=["Status"])[:, 0]) == {254, 255}
    assert [round(onset * 256) for onset in onsets(recording)] == list(events[:, 0])
    assert texts(recording) == [str(code) for code in events[:, 2]]


def test_a_discontinuous_edf_keeps_its_gaps(data):
    path = data / "edf_edge/edfPlusD.edf"
    content = path.read_bytes()
    stamps = [part.rpartition(b"+")[2] for part in content[3328:].split(b"\x14\x14")[:-1]]
    lost = np.diff([float(stamp) for stamp in stamps]) - 1
    expected = [(200 * (record + 1), seconds) for record, seconds in enumerate(lost) if seconds]
    assert [(gap.sample, gap.duration) for gap in read_recording(path).gaps] == expected != []


def test_duplicate_labels_get_distinct_names(data):
    recording = read_recording(data / "edf_edge/duplicate_channel_labels.edf")
    assert recording.info.names == ["F1", "F2", "F1#2"]


def test_final_zeros_are_pointed_out(data):
    assert "last 0.5 s are zeros" in read_recording(data / "eegmmidb/S001/S001R04.edf").warnings[0]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("edf_edge/SC4001EC-Hypnogram.edf", "annotations only"),
        ("xdf/empty_streams.xdf", "holds no EEG"),
        ("README.md", "no recording in a known format"),
    ],
)
def test_files_with_no_signal_are_refused_with_the_reason(data, name, reason):
    with pytest.raises(InputError, match=reason):
        read_recording(data / name)


def test_both_openbci_layouts_give_the_same_eeg(data):
    old, new = (read_recording(path) for path in sorted((data / "openbci").iterdir()))
    assert old.channels[:8] == new.channels[:8] and old.gaps == new.gaps == ()
    np.testing.assert_array_equal(old.read()[:, :8], new.read()[:, :8])
    assert [c.type for c in new.channels].count("eeg") == 8


def test_brainflow_is_recognised_and_its_lost_packets_are_gaps(data):
    path = data / "brainflow/EyesSubject1Session1.csv"
    recording, rows = read_recording(path), pd.read_csv(path, header=None).to_numpy()[1:]
    np.testing.assert_allclose(recording.read()[:, :8], rows[:, 1:9])
    assert recording.rate == 250 and "Cyton" in recording.warnings[0]
    skips = np.flatnonzero(np.diff(rows[:, 0]) % 256 != 1) + 1
    assert [(gap.sample, gap.duration) for gap in recording.gaps] == [(at, 0.004) for at in skips]


def test_muse_stamps_that_step_backwards_are_no_gaps(data):
    (path,) = (data / "muse").iterdir()
    recording, marks = read_recording(path), pd.read_csv(path)["Marker0"].to_numpy()
    assert recording.gaps == ()
    assert [c.type for c in recording.channels] == ["eeg"] * 4 + ["misc", "trigger"]
    assert onsets(recording) == list(np.flatnonzero(marks) / 256)


def test_xdf_markers_of_any_stream_type_land_on_their_sample(data):
    path = data / "xdf/switch_example.xdf"
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(path)[0]}
    first = streams["UnityMarkerStream"]["time_stamps"][0]
    sample = np.abs(streams["g.USBamp-1"]["time_stamps"] - first).argmin()
    recording = read_recording(path)
    assert onsets(recording)[texts(recording).index("Trial Started")] == sample / 256


def test_an_xdf_clock_reset_is_one_gap_and_the_missing_unit_is_said(data):
    recording = read_recording(data / "xdf/clock_resets.xdf")
    assert [round(gap.duration) for gap in recording.gaps] == [274]
    assert "microvolts are assumed" in recording.warnings[-1]
    assert "time stamps show 92." in recording.warnings[0]


def copied(data, name, tmp_path):
    for path in (data / name).parent.iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    return tmp_path / (data / name).name


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("bdf/Newtest17-256.bdf", ".bdf"),
        ("gdf/sample.gdf", ".gdf"),
        ("bci2000/eeg3_1.dat", ".dat"),
        ("brainvision/test.vhdr", ".eeg"),
        ("eeglab/eeglab_data.set", ".fdt"),
        ("fif/sample-eeg-ant-raw.fif", ".fif"),
        ("xdf/switch_example.xdf", ".xdf"),
        ("muse/muselsl_N170_data_2017-09-13-15.30.01.csv", ".csv"),
    ],
)
def test_a_truncated_file_yields_what_it_holds(data, tmp_path, name, cut):
    path = copied(data, name, tmp_path)
    content = path.with_suffix(cut).read_bytes()
    path.with_suffix(cut).write_bytes(content[: len(content) * 3 // 5 + 5])
    whole, part = read_recording(data / name), read_recording(path)
    assert 0.45 < part.n_samples / whole.n_samples < 0.62
    np.testing.assert_array_equal(part.read(), whole.read(0, part.n_samples))
    assert any("truncated" in warning for warning in part.warnings)


@pytest.mark.parametrize(
    ("name", "companion"),
    [
        ("brainvision/test.vhdr", "test.eeg"),
        ("brainvision/test.eeg", "test.vhdr"),
        ("eeglab/eeglab_data.set", "eeglab_data.fdt"),
    ],
)
def test_a_missing_companion_is_named(data, tmp_path, name, companion):
    path = copied(data, name, tmp_path)
    (tmp_path / companion).unlink()
    with pytest.raises(InputError, match=f"companion file {companion}"):
        read_recording(path)


def test_brainvision_without_its_markers_reads_with_a_warning(data, tmp_path):
    path = copied(data, "brainvision/test.vhdr", tmp_path)
    (tmp_path / "test.vmrk").unlink()
    assert "test.vmrk is missing" in read_recording(path).warnings[0]


def test_a_brainvision_pause_is_a_gap(data, tmp_path):
    path = copied(data, "brainvision/test.vhdr", tmp_path)
    with path.with_suffix(".vmrk").open("ab") as file:
        file.write(b"\nMk15=New Segment,,7801,1,0,20131113161414094232\n")
    (gap,) = read_recording(path).gaps
    assert (gap.sample, gap.duration) == (7800, pytest.approx(2.5))
