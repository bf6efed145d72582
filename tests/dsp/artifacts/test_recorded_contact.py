import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nfb_app.dsp.artifacts.channel_faults import stuck_samples
from nfb_app.dsp.artifacts.recorded_contact import judge_recording
from nfb_app.dsp.artifacts.signal_quality import assess
from tests.dsp.signals import noise, sine, stream
from tests.engine.lost_contact import dead, gain, loose, samples, spoiled, white

FAULTS = {
    "flat": dead(),
    "loose": loose(),
    "noise": white(),
    "faint": gain(5 / 70),
    "outsized": gain(8),
    "railed": lambda x, rate, rng: np.minimum(x, np.percentile(x, 77)),
    "missing": lambda x, rate, rng: np.nan * x,
    "unrelated": lambda x, rate, rng: x[::-1],
    "tone": lambda x, rate, rng: sine(10.3, 20, len(x) / rate, rate)[:, None],
}


@pytest.fixture
def cap(data):
    sites = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "C3", "Cz"]
    return samples(data / "eegmmidb/S003/S003R04.edf", sites, 70)


@pytest.mark.parametrize("verdict", FAULTS)
def test_a_fault_is_found_on_its_electrode_alone_from_its_very_start(cap, verdict):
    x, info = cap
    contact = judge_recording([spoiled(x, info, FAULTS[verdict], 20, 50, ["Fp1"])], info)
    lost, time = contact.lost(0), np.arange(len(x)) / info.rate
    assert contact.verdict(0) == verdict and " for " in contact.reason(0)
    assert lost[(time > 20.5) & (time < 50)].all() and not lost[(time < 12) | (time > 62)].any()
    assert [contact.verdict(column) for column in range(1, 8)] == ["good"] * 7


@pytest.mark.parametrize("amplitude", [20, 60])
def test_a_focal_rhythm_is_no_fault(data, amplitude):
    x, info = samples(data / "eegmat_rest/Subject08.edf")
    x[:, 4] += sine(6, amplitude, len(x) / info.rate, info.rate)
    assert not judge_recording([x], info).codes.any()


def test_real_bridges_are_found(data):
    """MNE's compute_bridged_electrodes finds this pair too."""
    x, info = samples(data / "eegmmidb/S002/S002R01.edf")
    bridges = judge_recording([x], info).bridges
    assert {info.names[a] + info.names[b] for a, b in bridges.items()} == {"OzIz", "IzOz"}


@pytest.mark.parametrize("seed", range(10))
def test_the_check_never_calls_white_noise_good(seed):
    x = 15 * np.random.default_rng(seed).normal(size=(4 * 256, 1))
    assert assess(x, stream(["Cz"]))[0].verdict in ("unsure", "noise")
    assert assess(x, stream(["Cz"]), any_signal=True)[0].verdict == "good"


def test_a_flat_run_is_marked_from_its_first_sample():
    x = noise(2, 250)[:, 0]
    x[100:150], x[300:305], x[400] = 7, 7, np.nan
    stuck = stuck_samples(x, 250, stream(["Cz"]).channels[0])
    assert np.flatnonzero(stuck).tolist() == [*range(100, 150), 400]


@given(arrays(float, (700, 2)), st.sampled_from([1, 30, 100, 128, 600]), st.integers(1, 700))
def test_any_samples_get_one_judgement_however_they_are_cut(x, rate, cut):
    info = stream(["C3", "Cz"], rate)
    whole, parts = judge_recording([x], info), judge_recording([x[:cut], x[cut:]], info)
    assert np.array_equal(whole.codes, parts.codes) and len(whole.lost(0)) == len(x)
