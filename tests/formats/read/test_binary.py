import io
import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation
from nfb_app.formats.read.reader import read_recording
from tests.formats import samples
from tests.formats.samples import noise


@pytest.fixture
def read(tmp_path):
    def read(name, content, **hints):
        (tmp_path / name).write_bytes(content)
        return read_recording(tmp_path / name, **hints)

    return read


def patched(content, at, field):
    return content[:at] + field + content[at + len(field) :]


def test_annotations_after_a_gap_move_to_recorded_time(read):
    content = samples.edf().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14")
    recording = read("a.edf", content.replace(b"+1.5\x15", b"+7.5\x15"))
    assert [(gap.sample, gap.duration) for gap in recording.gaps] == [(200, 5.0)]
    assert recording.annotations == (Annotation(2.5, 0.25, "left"),)


def test_a_slower_channel_is_resampled_not_stepped(read):
    def wave(rate):
        return 5000 + 50 * np.sin(2 * np.pi * 10 * np.arange(6 * rate) / rate)

    signals = [
        edfio.EdfSignal(wave(r), r, label=f"C{r // 50}", physical_dimension="uV") for r in (200, 50)
    ]
    file = io.BytesIO()
    edfio.Edf(signals).write(file)
    assert (
        np.abs(read("a.edf", file.getvalue()).read(100, 1100) - wave(200)[100:1100, None]).max()
        < 0.2
    )


@given(start=st.integers(0, 599), length=st.integers(1, 300))
def test_any_piece_equals_that_part_of_the_whole(read, start, length):
    recording = read("a.edf", samples.edf(seconds=6))
    np.testing.assert_array_equal(
        recording.read(start, start + length), recording.read()[start : start + length]
    )


def test_a_missing_unit_is_asked_for(read):
    with pytest.raises(InputError, match="--unit"):
        read("a.edf", samples.edf(unit=""))
    given = read("a.edf", samples.edf(unit=""), unit="mV").read()
    np.testing.assert_allclose(given[:, 0], noise(300, 2)[:, 0] * 1000, atol=2)


def test_an_implausible_unit_is_doubted_and_can_be_overruled(read):
    assert any("not plausible" in text for text in read("a.edf", samples.edf(unit="V")).warnings)
    mended = read("a.edf", samples.edf(unit="V"), unit="uV")
    assert "states the unit V" in mended.warnings[0]
    assert mended.read()[:, 0].std() == pytest.approx(20, rel=0.2)


def test_a_flag_that_contradicts_the_stated_rate_is_refused(read):
    with pytest.raises(InputError, match="states 100 Hz"):
        read("a.edf", samples.edf(), rate=250)


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("a.edf", patched(samples.edf(), 252, b"9999"), "2,048"),
        ("a.edf", patched(samples.edf(), 256 + 3 * 216, b"99999999"), "16,777,216"),
        ("a.edf", patched(samples.edf(), 244, b"0.000001"), "100,000 Hz"),
        ("a.gdf", patched(samples.gdf2(noise(10, 2)), 252, b"\xff\xff"), "2,048"),
        ("a.dat", b"HeaderLen= 99999999999 SourceCh= 2 StatevectorLen= 2\n", "16,777,216"),
        ("a.vhdr", b"[Common Infos]\nNumberOfChannels=2000000000\n", "2,048"),
        (
            "a.xdf",
            samples.corpus()["streams.xdf"].replace(b">2</channel_count>", b">99999999<_count>"),
            "2,048",
        ),
        ("a.csv", b"1," * 100_000, "131,072"),
    ],
    ids=range(8),
)
def test_absurd_sizes_are_refused_at_stated_limits(read, name, content, limit):
    with pytest.raises(InputError, match=limit):
        read(name, content)


def test_an_edf_that_was_never_closed_is_read_whole(read):
    recording = read("a.edf", patched(samples.edf(), 236, b"-1      "))
    assert recording.n_samples == 300 and "never closed" in recording.warnings[0]


def test_memory_does_not_grow_with_a_bdf(tmp_path):
    path = tmp_path / "long.bdf"
    with path.open("wb") as file:
        file.write(patched(samples.bdf(), 236, b"250000  "))
        file.truncate(768 + 250_000 * 384)  # 96 MB
    tracemalloc.start()
    recording = read_recording(path)
    recording.read(8_000_000, 8_001_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.n_samples == 16_000_000 and peak < 60e6


def test_gdf_2_agrees_with_mne(read, tmp_path):
    recording = read("a.gdf", samples.gdf2(noise(50, 2)))
    raw = mne.io.read_raw_gdf(tmp_path / "a.gdf", verbose="error")
    np.testing.assert_allclose(recording.read(), raw.get_data().T * 1e6, atol=1e-6)
    assert [(a.onset, a.text) for a in recording.annotations] == [(0.1, "769"), (0.3, "770")]


def test_bci2000_applies_offsets_gains_names_and_states(read):
    digits = noise(30, 2).round()
    recording = read("a.dat", samples.bci2000(digits))
    np.testing.assert_allclose(recording.read(), (digits - [10, 0]) * [0.5, 2000])
    assert [(c.label, c.type) for c in recording.channels] == [("C3", "eeg"), ("Left EOG", "eog")]
    assert recording.annotations == (Annotation(0.05, 0.0, "TargetCode 5"),)


def test_xdf_prefers_eeg_and_lets_the_user_choose(read, tmp_path):
    times = np.arange(50) / 100
    content = samples.xdf(
        ("big", "EMG", 100, "mV", times, noise(50, 4)),
        ("amp", "EEG", 100, "microvolts", times, noise(50, 2)),
        ("cues", "Events", 0, "", [0.204], ["go"]),
    )
    chosen = read("a.xdf", content)
    np.testing.assert_array_equal(chosen.read(), noise(50, 2))
    assert "--stream" in chosen.warnings[0] and chosen.annotations == (Annotation(0.2, 0, "go"),)
    np.testing.assert_array_equal(read("a.xdf", content, stream="BIG").read(), noise(50, 4) * 1000)
    assert read_recording(tmp_path / "a.xdf#1").channels[0].type == "emg"
    with pytest.raises(InputError, match="1 'big', 2 'amp'"):
        read("a.xdf", content, stream="other")


def test_fif_events_count_from_the_first_stored_sample(tmp_path):
    values = np.vstack([noise(300, 1).T * 1e-6, np.arange(300) == 120])
    info = mne.create_info(["Cz", "STI 014"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray(values, info, first_samp=500, verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    raw.set_annotations(mne.Annotations(0.5, 0, "cue")).save(
        tmp_path / "b_raw.fif", verbose="error"
    )
    assert read_recording(tmp_path / "a_raw.fif").annotations == (Annotation(1.2, 0, "1"),)
    both = (Annotation(0.5, 0, "cue"), Annotation(1.2, 0, "1"))
    assert read_recording(tmp_path / "b_raw.fif").annotations == both


def test_an_eeglab_boundary_is_a_gap(tmp_path):
    event = np.array(
        [("boundary", 100.5, 50.0)], dtype=[("type", "O"), ("latency", "O"), ("duration", "O")]
    )
    places = np.array([("C3",), ("C4",)], dtype=[("labels", "O")])
    content = {"data": noise(300, 2).T, "srate": 100.0, "nbchan": 2, "pnts": 300, "trials": 1}
    savemat(tmp_path / "a.set", {"EEG": content | {"event": event, "chanlocs": places}})
    recording = read_recording(tmp_path / "a.set")
    assert [(gap.sample, gap.duration) for gap in recording.gaps] == [(100, 0.5)]
    np.testing.assert_allclose(recording.read(), noise(300, 2), atol=1e-4)


@pytest.mark.parametrize("suffix", [".edf", ".set", ".fif", ".vhdr", ".xdf", ".gdf", ".docx"])
def test_a_file_that_only_has_the_name_is_refused(read, suffix):
    with pytest.raises(InputError, match=f"a{suffix}:"):
        read(f"a{suffix}", np.random.default_rng(0).bytes(3000))


def test_a_file_that_vanishes_is_named(read, tmp_path):
    recording = read("a.edf", samples.edf())
    (tmp_path / "a.edf").unlink()
    with pytest.raises(InputError, match=r"a\.edf: cannot be read"):
        recording.read()
