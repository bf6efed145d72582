"""Absurd files are refused quickly and in little memory, and stop nothing else."""

import gzip
import shutil
import struct
import tracemalloc
import wave
import zipfile
import zlib
from contextlib import contextmanager
from pathlib import Path

import av
import h5py
import mne
import numpy as np
import pytest

from nfb_app import load_protocol, read_recording
from nfb_app.storage.file_marks import SUFFIX
from nfb_app.ui.screens.checks import check_media, check_sound_file
from tests.formats.makers import write_edf
from tests.support import background

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
DEEP = b'{"a":' + b"[" * 100_000
MB = 1 << 20


@contextmanager
def within(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * MB
    finally:
        tracemalloc.stop()


def swell(path, how="huge"):
    """The file keeps its start. Most disks store none of the zeros after it."""
    with path.open("ab" if how == "huge" else "wb") as file:
        file.truncate(100 * MB) if how == "huge" else file.write(DEEP + b"\n")
    return path


def deflated_zeros(megabytes):
    """Blocks that stand alone, so that one can be repeated."""
    packer = zlib.compressobj(wbits=-15)
    return (packer.compress(bytes(MB)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes


def fif_bomb(path):
    path.write_bytes(gzip.compress(bytes(16 * MB)) * 64)


def matlab_bomb(path):
    packed = b"\x78\x9c" + deflated_zeros(1000)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


def hdf5_bomb(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("EEG/data", (1000, 10**6), "f8", compression="gzip")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def zip_bomb(path):
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED)
    with archive:
        archive.writestr("a.edf", "0")
        archive.getinfo("a.edf").file_size = 3000 * MB


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a_raw.fif.gz", fif_bomb), ("a.set", matlab_bomb), ("a.mat", matlab_bomb),
        ("b.set", hdf5_bomb), ("a.zip", zip_bomb),
    ],
)  # fmt: skip
def test_a_small_file_that_unpacks_to_gigabytes_is_refused(nfb, tmp_path, name, make):
    make(tmp_path / name)
    with within(100):
        result = nfb("info", tmp_path / name)
    assert result.code == 2 and "unpacks to over 256 MB, beyond the limit" in result.err


def test_an_ordinary_compressed_fif_opens(tmp_path):
    eeg = background(4, 250)
    raw = mne.io.RawArray(eeg.T / 1e6, mne.create_info(["Cz"], 250, "eeg"), verbose="error")
    raw.save(tmp_path / "a_raw.fif.gz", verbose="error")
    assert read_recording(tmp_path / "a_raw.fif.gz").read() == pytest.approx(eeg, abs=1e-4)


@pytest.mark.parametrize("how", ["huge", "deep"])
def test_norms_marks_and_protocols_are_refused(nfb, data_dir, tmp_path, how):
    edf = write_edf(tmp_path / "a.edf", ["Cz"], background(4, 128))
    norms, protocol = swell(tmp_path / "n.norms.json", how), swell(tmp_path / "p.yaml", how)
    swell(tmp_path / f"a.edf{SUFFIX}", how)
    jobs = [
        ("info", edf), ("norms", "import", norms, "--name", "n"), ("check", protocol),
        ("study", "check", protocol),
    ]  # fmt: skip
    for job in jobs:
        result = nfb(*job)
        said = result.out + result.err
        assert result.code == 2 and ("limit" in said or "deep" in said), (job, said)


def png(path, side):
    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    head = chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0))
    rows = zlib.compress(bytes((1 + (side + 7) // 8) * min(side, 100)))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + head + chunk(b"IDAT", rows) + chunk(b"IEND", b""))


def said_by_preflight(name, **settings):
    return [f for f in check_media(load_protocol(name, settings)) if "audio" not in f.text]


def test_a_picture_of_60000_pixels_a_side_is_refused_by_name(qapp, tmp_path):
    png(tmp_path / "vast.png", 60_000)
    (fault,) = said_by_preflight("smr", screen="mosaic", pictures=str(tmp_path))
    assert fault.severity == "error" and "vast.png (it has 60,000 × 60,000 pixels" in fault.text
    png(tmp_path / "small.png", 64)
    (tmp_path / "long.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg">', "utf-8")
    swell(tmp_path / "long.svg")
    (tmp_path / "packed.svg").write_bytes(gzip.compress(b"<svg>" + b" " * MB))
    levels = (f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 10 + "</g>" for n in range(9))
    (tmp_path / "copies.svg").write_text(f'<svg><rect id="g0"/>{"".join(levels)}</svg>', "utf-8")
    (found,) = said_by_preflight("smr", screen="mosaic", pictures=str(tmp_path))
    assert "has 1 picture " in found.text and "long.svg (it is beyond the limit" in found.text
    assert "copies.svg (it is beyond the limit of 100,000 shapes" in found.text
    assert "packed.svg (it is a compressed" in found.text


def test_the_imagery_games_refuse_it_too(qapp, tmp_path):
    protocol = load_protocol("mi-choose")
    png(tmp_path / f"{protocol.display.pairs[0][0]}.png", 60_000)
    display = protocol.display.model_copy(update={"pictures": str(tmp_path)})
    faults = check_media(protocol.model_copy(update={"display": display}))
    assert any(f.severity == "error" and "60,000 × 60,000" in f.text for f in faults)


def test_a_film_of_vast_pictures_is_refused(qapp, tmp_path):
    with av.open(str(tmp_path / "vast.avi"), "w") as film:
        stream = film.add_stream("png", 1, width=8000, height=8000, pix_fmt="monob")
        frame = av.VideoFrame(8000, 8000, "monob")
        frame.planes[0].update(bytes(frame.planes[0].buffer_size))
        film.mux([*stream.encode(frame), *stream.encode()])
    (fault,) = said_by_preflight("smr", screen="video", video=str(tmp_path / "vast.avi"))
    assert fault.severity == "error" and "40 million pixels" in fault.text


def test_a_sound_of_one_sample_a_second_is_refused(tmp_path):
    with wave.open(str(tmp_path / "slow.wav"), "wb") as file:
        file.setparams((1, 2, 1, 0, "NONE", ""))
        file.writeframes(np.full(20_000, 999, "<i2").tobytes())
    with within(50):
        assert check_sound_file(tmp_path / "slow.wav").severity == "error"


RUN = ("run", "smr", "--source", "synthetic", "--headless", "--fast", "--set", "baseline=5s")
SESSION_FILES = (
    "session.json", "protocol.json", "summary.json", "marks.json", "frames.jsonl", "events.jsonl",
    "commands.jsonl", "protocol.yaml",
)  # fmt: skip


@pytest.mark.parametrize("how", ["huge", "deep"])
@pytest.mark.parametrize("name", SESSION_FILES)
def test_an_absurd_file_in_a_session_takes_little_memory(nfb, tmp_path, name, how):
    session = shutil.copytree(STORED / "session", tmp_path / "session")
    nfb("info", session)  # which loads the modules
    swell(session / name, how)
    with within(80):
        results = [nfb("info", session), nfb("replay", session, "--verify")]
    said = "".join(result.out + result.err for result in results)
    assert (name in said) != (name in ("protocol.yaml", "summary.json"))  # which are not needed


def test_a_donors_track_that_unpacks_to_gigabytes_is_refused(nfb, tmp_path, monkeypatch):
    monkeypatch.setattr("nfb_app.storage.sessions.contents.MAX_TRACK_BYTES", 50 * MB)
    session = shutil.copytree(STORED / "session", tmp_path / "session")
    (session / "track.gz").write_bytes(gzip.compress(b"1" * MB) * 3000)
    result = nfb("replay", session, "--verify")
    assert result.code == 2 and "unpacks beyond the limit" in result.err


def test_a_huge_header_stops_nothing_else_and_erasure_leaves_no_measures(nfb, data_dir, tmp_path):
    for who in ("P1", "P2"):
        nfb("participant", "add", who)
        assert nfb(*RUN, "--duration", 12, "--participant", who).code == 0
    bad, good = sorted(data_dir.glob("sessions/*/*/session.json"))
    assert nfb("analyze", bad.parent).code == 0 and list(data_dir.glob("cache/*/*"))
    bad.write_bytes(bad.read_bytes() + b" " * (17 * MB))
    assert "P2" in nfb("participant", "list").out
    assert nfb("participant", "show", "P2").code == 0
    backup = nfb("participant", "backup", "--out", tmp_path / "b.zip")
    assert bad.parent.name in backup.out + backup.err and (tmp_path / "b.zip").exists()
    assert nfb("participant", "erase", "P1", "--yes").code == 0
    assert not bad.parent.exists() and good.exists() and not list(data_dir.glob("cache/*/*"))
