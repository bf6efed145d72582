"""Which channels and components cleaning leaves out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from nfb_app.analysis.cleaning import clean
from nfb_app.analysis.presets import Cleaning
from nfb_app.analysis.recording import analyse
from nfb_app.eeg.recording import Recording
from tests.analysis.recordings import RATE, eeg, recording
from tests.support import sine, stream

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def cleaned(samples, components):
    columns = range(samples.shape[1])
    cleaning = Cleaning((0.5, 40.0), components=components)
    return clean(recording(samples, SITES[: len(columns)]), cleaning, columns, (0, len(samples)))


def test_the_heart_and_a_muscle_go_and_clean_eeg_stays():
    random = np.random.default_rng(0)
    brain = signal.lfilter([1], [1, -0.9], random.laplace(size=(40 * RATE, 8)), axis=0)
    brain = brain @ random.normal(size=(8, 10))
    beats = np.zeros(len(brain))
    beats[np.cumsum(random.integers(190, 215, 46))] = 1
    heart = np.convolve(beats, 60 * signal.windows.gaussian(25, 3), "same")
    burst = random.normal(0, 40, len(brain)) * (np.arange(len(brain)) // RATE % 3 == 0)
    muscle = signal.sosfilt(signal.butter(2, 20, "high", fs=RATE, output="sos"), burst)
    dirty = brain + np.outer(heart, np.linspace(-1, 1, 10)) + np.outer(muscle, np.eye(10)[7])
    truth, found = cleaned(brain, False).data, cleaned(dirty, True)
    assert found.notes[-1] == "Components removed: 1 of the heart and 1 of muscles."
    assert np.var(found.data - truth) < 0.05 * np.var(cleaned(dirty, False).data - truth)
    assert cleaned(brain, True).data == pytest.approx(truth)
    assert "needs 8 different channels" in cleaned(brain[:, :4], True).notes[0]


@pytest.mark.parametrize(("label", "bad"), [("Oz", True), ("PHOTIC", False), ("A2-A1", False)])
def test_what_is_no_working_site_of_the_scalp_stays_out_of_the_average(label, bad):
    samples = eeg(8, 19)
    info = stream([*SITES, label], RATE)
    info = replace(info, channels=(*info.channels[:-1], replace(info.channels[-1], bad=bad)))
    more = Recording.from_array(info, np.hstack([samples, sine(8, 20, 80)]))
    found, plain = analyse(more, "alpha-up"), analyse(recording(samples, SITES), "alpha-up")
    assert found.values("beta", SITES) == pytest.approx(plain.values("beta"))
    assert [name for name, one in found.channels.items() if one.scalp] == SITES
    assert any("Marked as bad" in note and "Oz" in note for note in found.notes) == bad
