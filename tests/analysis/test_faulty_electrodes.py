"""An electrode that carries no EEG is left out with its reason, and a focal finding stays."""

import json

import numpy as np
import pytest

from nfb_app import read_recording
from nfb_app.dsp.qeeg.names import SITES
from tests.norms import LABELS, save_edf
from tests.support import sine

RATE, FP1 = 250, SITES.index("Fp1")
# What a fault makes of Fp1, given the whole cap and white noise; and a word of its reason.
FAULTS = {
    "faint": (lambda x, hiss: x[:, FP1] / 14, "smaller"),
    "dead": (lambda x, hiss: 300 + 0.3 * hiss, "flat"),
    "loose": (lambda x, hiss: sine(len(x) / RATE, 50, 140)[:, 0] + 2 * hiss, "loose"),
    "noisy": (lambda x, hiss: 40 * hiss, "noise"),
    "clipped": (lambda x, hiss: np.minimum(x[:, FP1], np.percentile(x[:, FP1], 77)), "clipped"),
    "bridged": (lambda x, hiss: x[:, SITES.index("F7")] + 0.1 * hiss, "bridged"),
}


def spoiled(samples, fault, seconds=slice(None)):
    hiss, result = np.random.default_rng(0).normal(size=len(samples)), samples.copy()
    part = slice(*(at and at * RATE for at in (seconds.start, seconds.stop)))
    result[part, FP1] = FAULTS[fault][0](samples, hiss)[part]
    return result


@pytest.fixture
def person(data):
    """Three times their size, as the EEG of many amplifiers is."""
    return 3 * read_recording(data / "eegmat_rest" / "Subject22.edf").read(channels=list(SITES))


@pytest.fixture
def analyzed(nfb, tmp_path):
    def run(samples, *flags):
        path = save_edf(tmp_path / "a.edf", samples, LABELS[: samples.shape[1]], rate=RATE)
        return json.loads(nfb("analyze", path, "--json", *flags).out)[0]["channels"]

    return run


@pytest.mark.parametrize("fault", FAULTS)
def test_analyze_names_it_and_keeps_it_from_the_common_average(fault, analyzed, person):
    found = analyzed(spoiled(person, fault), "--preset=alpha-up", "--channels=Fp1,O1,F4")
    assert FAULTS[fault][1] in found["Fp1"]["problem"]
    assert (found["Fp1"]["alpha_power"] is None) == (fault != "bridged")
    rest = [i for i in range(19) if SITES[i] not in ("Fp1", "F7")[: 1 + (fault == "bridged")]]
    averaged = (person - person[:, rest].mean(axis=1, keepdims=True))[:, SITES.index("F4")]
    truth = analyzed(averaged[:, None], "--band=1-45", "--no-blinks")
    assert found["F4"]["alpha_power"] == pytest.approx(truth["Fp1"]["alpha_power"], rel=0.05)


@pytest.mark.parametrize("fault", ["faint", "dead", "loose", "noisy", "clipped"])
def test_analyze_measures_the_time_in_which_it_worked(fault, analyzed, person):
    found = analyzed(spoiled(person, fault, slice(55, None)), "--channels=Fp1")["Fp1"]
    truth = analyzed(person, "--channels=Fp1", "--stop=55")["Fp1"]
    assert FAULTS[fault][1] in found["problem"] and 0 <= truth["seconds"] - found["seconds"] < 5
    assert found["alpha_power"] == pytest.approx(truth["alpha_power"], rel=0.1)
