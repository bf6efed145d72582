import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nfb_app.dsp.artifacts.mains import detect_mains
from nfb_app.dsp.artifacts.signal_quality import assess
from nfb_app.formats.read.reader import read_recording
from tests.dsp import signals
from tests.dsp.signals import blink, muscle, noise, sine, stream

NAMES = ["C3", "Cz", "C4"]
FAULTS = {
    "good": lambda x, rate: x + 60_000 + np.linspace(0, 500, len(x)) + blink(1, 400, 2, rate),
    "flat": lambda x, rate: 0 * x + 123,
    "railed": lambda x, rate: np.minimum(30 * x + 5000, 5000),
    "mains": lambda x, rate: x + sine(60, 100, 2, rate),
    "loose": lambda x, rate: x + sine(60, 3000, 2, rate),
    "outsized": lambda x, rate: 30 * x,
    "missing": lambda x, rate: np.where(np.arange(len(x)) == 9, np.nan, x),
}


@pytest.mark.parametrize("rate", [125, 256, 4800])
@pytest.mark.parametrize("verdict", FAULTS)
def test_a_fault_is_named_on_its_channel_only(verdict, rate):
    x = noise(2, rate, 3)
    x[:, 1] = FAULTS[verdict](x[:, 1], rate)
    found = [(q.channel, q.verdict) for q in assess(x, stream(NAMES, rate))]
    assert found == [("C3", "good"), ("Cz", verdict), ("C4", "good")]


def test_steady_muscle_is_named_since_the_detector_would_get_used_to_it():
    x = noise(2, 256, 2) + np.outer(muscle(0, 2, 60, 2, 256), [0, 1])
    clean, tense = assess(x, stream(["Cz", "T7"]))
    assert (clean.verdict, tense.verdict) == ("good", "muscle")
    assert "loose jaw" in tense.text


def test_a_channel_stuck_at_the_amplifiers_limit_is_railed_not_flat():
    x = np.full((512, 1), -187_500.0)
    assert assess(x, stream(["Cz"], limit_uv=187_500))[0].verdict == "railed"


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3, 1e6])
def test_the_wrong_unit_is_told_from_a_bad_electrode(scale):
    qualities = assess(scale * noise(2, 256, 3), stream(NAMES))
    assert {q.verdict for q in qualities} == {"unit"}
    assert ("small" if scale < 1 else "large") in qualities[0].text


def test_the_size_leaves_out_offset_and_mains():
    x = sine(10, 20, 2, 256) + sine(50, 1000, 2, 256) + 60_000
    (quality,) = assess(x[:, None], stream(["Cz"]))
    assert quality.sd_uv == pytest.approx(20 / np.sqrt(2), rel=0.05)
    assert "707 µV" in quality.text


def test_only_voltages_are_judged_each_by_its_own_kind():
    x = noise(2, 256, 4) * [1, 30, 0, 30]
    found = [(q.channel, q.verdict) for q in assess(x, stream(["Cz", "ECG", "Status", "EMG"]))]
    assert found == [("Cz", "good"), ("ECG", "good"), ("EMG", "good")]


@pytest.mark.parametrize("rate", [125, 160, 4800])
@pytest.mark.parametrize("seconds", [1, 4])
@pytest.mark.parametrize("mains", [50.0, 60.0, None])
def test_mains_is_detected_only_where_there_is_some(mains, seconds, rate):
    x = noise(seconds, rate, 3) + 9000 + sine(mains or 0, 10, seconds, rate)[:, None]
    assert detect_mains(x, stream(NAMES, rate)) == mains


@given(arrays(float, st.tuples(st.sampled_from([0, 1, 40, 130]), st.just(3))))
def test_any_block_gets_a_verdict_for_each_channel(x):
    assert [q.channel for q in assess(x, stream(NAMES, 125))] == NAMES
    assert detect_mains(x, stream(NAMES, 125)) in (50.0, 60.0, None)


@pytest.mark.parametrize(
    ("path", "mains", "verdict"),
    [
        (signals.OPENBCI, 60.0, "mains"),
        ("brainflow/EyesSubject1Session1.csv", 50.0, "mains"),
        ("xdf/switch_example.xdf", 60.0, "good"),
        ("eegmmidb/S001/S001R02.edf", None, "good"),
    ],
)
def test_real_recordings_are_judged_as_they_are(data, path, mains, verdict):
    recording = read_recording(data / path)
    x = recording.read(round(30 * recording.rate), round(33 * recording.rate))
    verdicts = [q.verdict for q in assess(x, recording.info)]
    assert detect_mains(x, recording.info) == mains
    assert verdicts.count(verdict) >= len(verdicts) / 2


def test_the_slope_beside_an_amplifiers_own_notch_is_no_hum(data):
    recording = read_recording(data / "eegmat/Subject00_1.edf")
    cz = recording.read()[:, [recording.info.names.index("Cz")]]
    found = {detect_mains(part, stream(["Cz"], 500)) for part in np.split(cz[:80_000], 40)}
    assert found == {None}
