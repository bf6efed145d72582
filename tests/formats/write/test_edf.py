from datetime import datetime

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.eeg.recording import Annotation, Gap
from nfb_app.formats.read.reader import read_recording
from nfb_app.formats.write.edf import write_edf
from tests.formats.samples import in_memory, noise


def written(recording, folder, bdf=False, **rest):
    path = folder / ("a.bdf" if bdf else "a.edf")
    warnings = write_edf(recording, path, bdf=bdf, **rest)
    return mne.io.read_raw(path, verbose="warning"), read_recording(path), warnings


@given(
    rate=st.sampled_from([125, 160, 250, 250.4, 256, 1200]),
    length=st.integers(200, 3000),
    offset=st.sampled_from([0, 61_000, -187_000]),
    bdf=st.booleans(),
)
def test_mne_reads_back_within_a_step_with_events_on_their_sample(
    tmp_path, rate, length, offset, bdf
):
    data, marked = noise(length, 2) + np.array([offset, 0]), [0, 77, length - 1]
    notes = [Annotation(sample / rate, 0, "仰卧 cue") for sample in marked]
    raw, ours, _ = written(in_memory(data, rate, annotations=notes), tmp_path, bdf)
    step = (np.ptp(data, axis=0) + 2) / 2 ** (24 if bdf else 16)
    assert raw.info["sfreq"] == pytest.approx(rate, rel=1e-12) and raw.ch_names == ["C3", "C4"]
    assert (np.abs(raw.get_data().T[:length] * 1e6 - data) <= step).all()
    assert list(mne.events_from_annotations(raw, verbose="error")[0][:, 0]) == marked
    assert ours.n_samples == length and (np.abs(ours.read() - data) <= step).all()


def test_a_length_that_records_can_divide_is_not_padded(tmp_path):
    raw, _, warnings = written(in_memory(noise(2600, 2)), tmp_path)
    assert (raw.n_times, warnings) == (2600, [])


def test_padding_is_marked_and_never_comes_back_as_data(tmp_path):
    raw, ours, warnings = written(in_memory(noise(2609, 2)), tmp_path)
    good = np.isfinite(raw.get_data(reject_by_annotation="NaN", verbose="error")[0])
    assert good.sum() == ours.n_samples == 2609 < raw.n_times
    assert "BAD_ACQ_SKIP" in warnings[0] and ours.annotations == ()


def test_one_sample_of_padding_is_said_in_the_singular(tmp_path):
    raw, _, warnings = written(in_memory(noise(2623, 2)), tmp_path)
    assert raw.n_times == 2624 and "repeated once to fill" in warnings[0]


def test_gaps_missing_values_types_and_codes_survive(tmp_path):
    data = np.column_stack([noise(1024, 2) + 9000, np.zeros(1024), np.full(1024, np.nan)])
    data[:5, 0] = data[300:340, :2] = np.nan
    data[500:503, 2] = 40_000
    gaps = (Gap(512, 1.25, "no signal"),)
    labels = ("C3", "HEOG", "Trigger", "AUX")
    raw, ours, warnings = written(
        in_memory(data, labels=labels, gaps=gaps, simulated=True), tmp_path
    )
    np.testing.assert_allclose(ours.read(), data, atol=0.002)
    assert ours.gaps == gaps and ours.info.simulated and "missing" in warnings[0]
    assert [channel.type for channel in ours.channels] == ["eeg", "eog", "trigger", "misc"]
    assert mne.find_events(raw, verbose="error").tolist() == [[500, 0, 40_000]]
    assert "BAD_gap 1.25 s: no signal" in raw.annotations.description
    assert raw.get_data(reject_by_annotation="omit", verbose="error").shape[1] == 1024 - 45


def test_a_coarse_step_is_warned_of_and_bdf_cures_it(tmp_path):
    drifting = in_memory(noise(512, 2) + np.linspace(0, 100_000, 512)[:, None])
    assert "steps of up to 1.5 µV. Export as BDF" in written(drifting, tmp_path)[2][0]
    assert written(drifting, tmp_path, bdf=True)[2] == []


def test_edfio_accepts_awkward_labels_notes_and_values(tmp_path):
    data = np.column_stack([np.zeros(512), 1.7e9 + np.arange(512) / 256, noise(512, 1)])
    labels = ("A very long label, one", "AUX Zeit µs", "A very long label, two")
    notes = [Annotation(i / 300, 0.1, f"line\nbreak\x14 {i} " + "x" * i) for i in range(500)]
    recording = in_memory(data, labels=labels, annotations=notes)
    write_edf(recording, tmp_path / "a.edf", patient="Zoë 7", started=datetime(2026, 3, 4, 5, 6))
    edf = edfio.read_edf(tmp_path / "a.edf", lazy_load_data=False)
    assert (edf.patient.code, edf.startdate.isoformat()) == ("Zoe_7", "2026-03-04")
    assert len(set(edf.labels)) == 3 and len(edf.annotations) == 500 and edf.is_continuous
    np.testing.assert_allclose(edf.signals[0].data, 0, atol=1e-6)
    np.testing.assert_allclose(edf.signals[1].data, data[:, 1], rtol=1e-5)


@pytest.mark.parametrize("length", [2 * 49_999, 5 * 20_011, 99_991, 26 * 3847])
def test_no_length_gives_tiny_records_or_a_swollen_file(length, tmp_path):
    data = noise(length, 2)
    _, ours, _ = written(in_memory(data, 250), tmp_path)
    file = edfio.read_edf(tmp_path / "a.edf")
    assert file.data_record_duration >= 0.1
    assert (tmp_path / "a.edf").stat().st_size < 2 * data.size + 110_000
    assert ours.n_samples == length and np.abs(ours.read() - data).max() < 0.01
