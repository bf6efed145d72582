"""What a file's channels are taken for, and what then reaches the measures."""

import json

import mne
import numpy as np
import pytest

from nfb_app import InputError, read_recording
from nfb_app.eeg.channels import scalp_channels, shared_reference
from tests.formats.makers import TEN_TWENTY, banks, write_edf, write_table
from tests.formats.samples import noise, xdf
from tests.support import background, run_fast, simple

N = 128 * 12
PULSES = np.isin(np.arange(N) // 8, (25, 75, 125)).astype(float)


def measures_at_o1(nfb, path):
    result = nfb("analyze", path, "--preset", "alpha-up", "--channels", "O1", "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)[0]["channels"]["O1"]["relative_power"], result.out + result.err


@pytest.mark.parametrize("label", ["PHOTIC-REF", "Lamp"])
def test_a_channel_that_is_not_on_the_scalp_leaves_the_average_alone(tmp_path, nfb, label):
    labels, data = [f"EEG {site}-REF" for site in TEN_TWENTY], noise(N, 19)
    lamp = 900 * np.sin(2 * np.pi * 18 * np.arange(N) / 128)
    without = write_edf(tmp_path / "a.edf", labels, data)
    lit = write_edf(tmp_path / "b.edf", [*labels, label], np.column_stack([data, lamp]))
    assert measures_at_o1(nfb, lit)[0] == pytest.approx(measures_at_o1(nfb, without)[0])


def test_a_channel_marked_bad_is_left_out_and_named(tmp_path, nfb):
    data = noise(N, 20) * np.array([1] * 19 + [4])
    info = mne.create_info([*TEN_TWENTY, "Oz"], 128, "eeg")
    raw = mne.io.RawArray(data.T * 1e-6, info, verbose="error")
    raw.info["bads"] = ["Oz"]
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    raw.drop_channels("Oz").save(tmp_path / "b_raw.fif", verbose="error")
    marked, said = measures_at_o1(nfb, tmp_path / "a_raw.fif")
    assert marked == pytest.approx(measures_at_o1(nfb, tmp_path / "b_raw.fif")[0])
    assert "Oz: marked bad" in said
    assert (
        len(scalp_channels(read_recording(tmp_path / "a_raw.fif", types="Oz=eeg").channels)) == 20
    )


@pytest.mark.parametrize("filters", ["HP:0.3s", "TC:0.3s LP:70Hz", "TC = 0,3 s"])
def test_a_time_constant_is_a_highpass(tmp_path, nfb, filters):
    path = write_edf(tmp_path / "a.edf", ["Cz"], noise(N, 1), prefiltering=filters)
    assert json.loads(nfb("info", path, "--json").out)["highpass"] == pytest.approx(0.53, abs=0.01)


def test_info_shows_what_was_assumed_and_takes_corrections(tmp_path, nfb):
    labels = [*(f"EEG {site}" for site in TEN_TWENTY), "EEG A2-A1", "X1"]
    path = write_edf(tmp_path / "a.edf", labels, noise(N, 21), prefiltering="HP:0.5Hz LP:45Hz")
    found = json.loads(nfb("info", path, "--json").out)
    assert (len(found["scalp"]), found["highpass"]) == (19, 0.5)
    assert "in no average or map: A2-A1" in nfb("info", path).out
    found = json.loads(nfb("info", path, "--json", "--types", "X1=eog, o2=bad").out)
    assert (len(found["scalp"]), found["bad"], found["channels"][-1]["type"]) == (18, ["O2"], "eog")
    for wrong, hint in (("X1", "LABEL=TYPE"), ("X1=eogg", "'eog'"), ("X11=eog", "'X1'")):
        result = nfb("info", path, "--types", wrong)
        assert result.code == 2 and hint in result.err


def test_pins_start_no_protocol_until_the_cap_is_named(tmp_path, nfb):
    path = write_edf(tmp_path / "a.edf", banks("ABCD"), noise(128 * 5, 128))
    run = ("run", "smr-theta", "--source", f"file:{path}", "--headless", "--fast")
    refused = nfb(*run)
    assert refused.code == 2 and "--cap biosemi128" in refused.err and "--map" not in refused.err
    started = nfb(*run, "--cap", "biosemi128", "--save-device")
    assert started.code == 0 and "There is no A2 channel" in started.err
    assert nfb(*run).code == 0
    assert (
        "F4 is pin C4 of the cap biosemi128, 9 mm" in nfb("info", path, "--cap", "biosemi128").out
    )
    with pytest.raises(InputError, match="does not fit"):
        read_recording(path, cap="GSN-HydroCel-128")


@pytest.mark.parametrize("label", ["Trigger", "Ch2", "DIN1"])
def test_a_note_hides_no_trigger(tmp_path, label):
    data = np.column_stack([noise(N, 1), PULSES])
    path = write_edf(tmp_path / "a.edf", ["Cz", label], data, annotations=[(0, None, "Start")])
    assert [(note.onset, note.text) for note in read_recording(path).annotations] == [
        (0, "Start"), (200 / 128, "1"), (600 / 128, "1"), (1000 / 128, "1"),
    ]  # fmt: skip


def test_a_trigger_that_an_annotation_repeats_counts_once_and_noise_gives_none(tmp_path):
    data = np.column_stack([noise(N, 1), PULSES, noise(N, 1, seed=1)])
    notes = [(200 / 128, None, "S 1")]
    path = write_edf(tmp_path / "a.edf", ["Cz", "Trigger", "Event"], data, annotations=notes)
    assert [note.text for note in read_recording(path).annotations] == ["S 1", "1", "1"]


def test_a_counter_under_any_name_proves_a_gap_in_a_binary_file(tmp_path):
    counts = (np.arange(N) + 64 * (np.arange(N) >= 500)) % 256
    raw = mne.io.RawArray(
        np.vstack([noise(N, 1).T, counts]) * 1e-6, mne.create_info(2, 128, "eeg"), verbose="error"
    )
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    found = read_recording(tmp_path / "a_raw.fif")
    assert [channel.type for channel in found.channels] == ["eeg", "misc"]
    assert [(gap.sample, gap.duration) for gap in found.gaps] == [(500, 0.5)]


def test_xdf_has_events_from_markers_and_triggers_and_none_from_sensors(tmp_path):
    times = np.arange(N) / 128
    sensors = np.sort(np.random.default_rng(0).uniform(0, 12, 400))
    content = xdf(
        ("amp", "EEG", 128, "uV", times, np.column_stack([noise(N, 1), PULSES])),
        ("gyro", "Gyro", 0, "", sensors, noise(400, 3)),
        ("box", "Other", 0, "", sensors, noise(400, 3).round()),
        ("cues", "Markers", 0, "", [1, 2], [[7], [8]]),
    )
    (tmp_path / "a.xdf").write_bytes(content)
    found = read_recording(tmp_path / "a.xdf", types="C2=trigger")
    assert [note.text for note in found.annotations] == ["7", "1", "8", "1", "1"]


@pytest.mark.parametrize("cap", ["GSN-HydroCel-128", "GSN-HydroCel-129"])
def test_egis_empty_reference_channel_is_cz_and_the_others_are_against_it(tmp_path, cap):
    info = mne.create_info([*banks("E", 128), "VREF"], 128, "eeg")
    data = noise(256, 129) * (np.arange(129) < 128)
    mne.io.RawArray(data.T * 1e-6, info, verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    channels = read_recording(tmp_path / "a_raw.fif", cap=cap).channels
    assert (channels[-1].name, shared_reference(channels)) == ("Cz", "Cz")


@pytest.mark.parametrize("state", [0x1C0000, -0x7D0000])
def test_biosemis_own_state_is_no_part_of_a_trigger_code(tmp_path, state):
    codes = PULSES * 5 + state + 0x10000 * (np.arange(N) >= 800)
    columns = [np.arange(N) / 128, noise(N, 1)[:, 0], codes]
    found = read_recording(write_table(tmp_path / "a.csv", ["time,Cz (uV),Trig1"], columns))
    assert [(round(note.onset * 128), note.text) for note in found.annotations] == [
        (200, "5"), (600, "5"), (1000, "5"),
    ]  # fmt: skip


def test_a_channel_that_a_session_left_out_is_in_no_later_average(tmp_path):
    data = background(30, 256, 3) * [1, 1, 0.001]
    path = write_edf(tmp_path / "a.edf", ["Pz", "C3", "C4"], data, rate=256)
    session = run_fast(simple(), f"file:{path}")
    assert session.header.setup.ignored == ("C4",)
    found = read_recording(session.path)
    assert scalp_channels(found.channels) == [0, 1]
    assert "C4: had no signal" in " ".join(found.warnings)
    assert scalp_channels(read_recording(session.path, types="C4=eeg").channels) == [0, 1, 2]
