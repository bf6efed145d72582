"""Formats read through MNE, renamed files, zips, and refusals that give the true cause."""

import gc
import struct
import tempfile
import zipfile
from functools import partial

import numpy as np
import pytest
from scipy.io import savemat

from nfb_app import InputError, read_recording
from nfb_app.formats.read import archive, through_mne
from tests.formats import makers
from tests.formats.samples import edf, mind_monitor, noise


@pytest.mark.parametrize(
    ("name", "write", "format"),
    [
        ("a.cnt", makers.write_neuroscan, "Neuroscan CNT"),
        ("a.cnt", partial(makers.write_neuroscan, counted=False), "Neuroscan CNT"),
        ("a.cnt", partial(makers.write_neuroscan, dtype="<i4", counted=False), "Neuroscan CNT"),
        ("a.raw", makers.write_egi, "EGI"),
        ("A.EEG", makers.write_nihon_kohden, "Nihon Kohden"),
        ("a.lay", makers.write_persyst, "Persyst"),
        ("a.data", makers.write_nicolet, "Nicolet"),
        ("a.set", makers.write_eeglab_73, "EEGLAB"),
    ],
)
def test_a_makers_file_gives_its_microvolts_from_any_of_its_parts(tmp_path, name, write, format):
    data = noise(400, 2)
    write(tmp_path / name, data)
    for part in tmp_path.iterdir():
        found = read_recording(part)
        assert (found.info.details["format"], found.rate) == (format, 200)
        np.testing.assert_allclose(found.read()[:, :2], data, atol=0.11)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.eeg": b"EEG-1100A V01.00"}, "cannot be read as Nihon Kohden"),
        ({"a.eeg": b"EEG-9999", "a.21E": b"[ELECTRODE]"}, "Nihon Kohden file of a model"),
        ({"a.eeg": b"Version 3.0"}, "Neuroscan epochs"),
        ({"a.eeg": b"\1\2"}, "If it is a BrainVision file, its companion file a.vhdr"),
        ({"a.data": b"\0\1"}, "a.head is missing"),
        ({"a.cnt": b"RIFF"}, "pip install antio"),
        ({"a.cdt.dpa": b"x", "a.cdt": b"x"}, "pip install curryreader"),
        ({"a.mff/info.xml": b"x"}, "pip install mffpy"),
        ({"a.xlsx": b"PK"}, "a spreadsheet.*as CSV"),
        ({"a.trc": b"x"}, "Micromed.*as EDF"),
        ({"a.zip": b"PK"}, "cannot be read as a zip"),
    ],
)
def test_a_refusal_gives_the_true_cause(tmp_path, monkeypatch, files, cause):
    monkeypatch.setattr(through_mne, "find_spec", lambda name: None)
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / next(iter(files)))


@pytest.mark.parametrize("old_name_is_taken", [True, False])
@pytest.mark.parametrize("suffix", [".vhdr", ".eeg"])
def test_a_renamed_brainvision_set_gives_its_own_samples(tmp_path, suffix, old_name_is_taken):
    before, after = noise(250, 2).T
    if old_name_is_taken:
        makers.write_brainvision(tmp_path / "pre.vhdr", before, "pre")
    makers.write_brainvision(tmp_path / "post.vhdr", after, "pre")
    found = read_recording(tmp_path / f"post{suffix}")
    np.testing.assert_allclose(found.read()[:, 0], after, atol=1e-4)
    assert [note.text for note in found.annotations] == ["Comment/post"]
    assert "pre.eeg" in found.warnings[0] and "post.eeg is read" in found.warnings[0]


def test_a_renamed_eeglab_set_never_gives_another_visits_samples(tmp_path):
    for name in ("pre", "post"):
        (tmp_path / f"{name}.fdt").write_bytes(noise(100, 2).astype("<f4").tobytes())
    about = {"nbchan": 2, "pnts": 100, "trials": 1, "srate": 100, "xmin": 0, "data": "pre.fdt"}
    savemat(tmp_path / "post.set", about | {"chanlocs": [], "event": []}, appendmat=False)
    with pytest.raises(InputError, match=r"names pre\.fdt as its samples, but post\.fdt"):
        read_recording(tmp_path / "post.fdt")


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in files.items():
            file.writestr(name, content)
    return path


def test_a_zip_of_one_recording_opens_and_leaves_nothing_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    data = noise(600, 4)
    files = {"a/b.csv": mind_monitor(data), "__MACOSX/a/._b.csv": "x", "readme.txt": "Hello"}
    found = read_recording(zipped(tmp_path / "a.zip", files))
    np.testing.assert_allclose(found.read()[:, :4], 800 + data)
    found = read_recording(zipped(tmp_path / "b.zip", {"../../out.edf": edf(), "log.csv": "1"}))
    gc.collect()
    assert found.read().shape == (300, 2) and not list(tmp_path.glob("*.edf"))
    del found
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_zip_of_several_recordings_of_none_or_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"2 recordings \(a.edf, b.edf\)"):
        read_recording(zipped(tmp_path / "a.zip", {"a.edf": edf(), "b.edf": edf()}))
    with pytest.raises(InputError, match=r"no recording in a known format, only: a\.pdf"):
        read_recording(zipped(tmp_path / "a.zip", {"a.pdf": "x"}))
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="beyond the limit"):
        read_recording(zipped(tmp_path / "a.zip", {"a.csv": "0" * 1001}))


def test_fieldtrip_needs_its_unit_and_may_call_its_variable_anything(tmp_path):
    data, path = noise(400, 2), tmp_path / "a.mat"
    fields = {"label": np.array(["Cz", "Pz"], object), "fsample": 200.0, "trial": data.T}
    savemat(path, {"rest": fields | {"time": np.arange(400) / 200}})
    with pytest.raises(InputError, match="--unit"):
        read_recording(path)
    found = read_recording(path, unit="uV")
    assert [channel.site for channel in found.channels] == ["Cz", "Pz"]
    np.testing.assert_allclose(found.read(), data)
    savemat(path, {"x": data})
    with pytest.raises(InputError, match="no FieldTrip recording"):
        read_recording(path)


def test_blackrock_channels_are_judged_by_their_labels(tmp_path):
    counts, labels = np.round(noise(400, 2) * 4).astype("<i2"), (b"Cz", b"EMG1")
    date = (2020, 1, 3, 1, 0, 0, 0, 0)
    head = struct.pack("<8sBBI16s256sII8HI", b"NEURALCD", 2, 3, 446, b"", b"", 30, 30000, *date, 2)
    for number, label in enumerate(labels, 1):
        scale = (-32764, 32764, -8191, 8191, b"uV")  # a quarter of a microvolt for each count
        filters = (300, 1, 1, 250_000, 3, 1)
        head += struct.pack("<2sH16sBB4h16sIIHIIH", b"CC", number, label, 1, 1, *scale, *filters)
    (tmp_path / "a.ns2").write_bytes(head + struct.pack("<BII", 1, 0, 400) + counts.tobytes())
    found = read_recording(tmp_path / "a.ns2")
    assert (found.rate, [channel.type for channel in found.channels]) == (1000, ["eeg", "emg"])
    np.testing.assert_allclose(found.read(), counts / 4)


def test_eximia_gives_microvolts(tmp_path):
    counts = np.round(noise(400, 64) * 13).astype("<i2")
    counts[:, :3] = 0
    (tmp_path / "a.nxe").write_bytes(counts.tobytes())
    found = read_recording(tmp_path / "a.nxe")
    np.testing.assert_allclose(found.read(0, 400, ["Fp1"])[:, 0], counts[:, 4] * (5000 / 65535))


def test_nedf_is_read_from_any_sample(tmp_path):
    pytest.importorskip("defusedxml")
    counts = np.round(noise(400, 2) * 20).astype(">i4")
    head = (
        b"<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        b"</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>2"
        b"</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate><NumberOfRecordsOfEEG>400"
        b"</NumberOfRecordsOfEEG><EEGMontage><a>Cz</a><b>Pz</b></EEGMontage></EEGSettings></nedf>"
    )
    rows = [row.tobytes()[1:4] + row.tobytes()[5:] + bytes(4) for row in counts]
    blocks = (bytes(6) + b"".join(rows[at : at + 5]) for at in range(0, 400, 5))
    (tmp_path / "a.nedf").write_bytes(head.ljust(10240, b"\0") + b"".join(blocks))
    found = read_recording(tmp_path / "a.nedf")
    np.testing.assert_allclose(found.read(3, 13)[:, :2], counts[3:13] * 4e5 / 8388607)


def test_an_ant_file_that_crashes_its_library_is_refused(tmp_path):
    writer, path = pytest.importorskip("antio.libeep").pyeep, tmp_path / "a.cnt"
    channels = writer.create_channel_info()
    writer.add_channel(channels, "Cz", "CPz", "uV")
    file = writer.write_cnt(str(path), 500, channels, 0)
    writer.add_samples(file, noise(400, 1).ravel().tolist(), 1)
    writer.close(file)
    with pytest.raises(InputError, match="antio fails on its header"):
        read_recording(path)
