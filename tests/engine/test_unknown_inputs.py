import numpy as np
import pytest

from nfb_app import run_offline
from nfb_app.eeg.recording import Recording
from tests.support import background, simple, stream


@pytest.mark.parametrize(("label", "counts"), [("DIF5", False), ("T7", True), ("A1", True)])
def test_noise_is_an_artifact_only_on_a_channel_known_to_be_on_the_head(label, counts):
    eeg = background(12, channels=2)
    eeg[2000:2500, 1] += np.random.default_rng(1).normal(0, 300, 500)
    recording = Recording(stream(["Pz", label]), len(eeg), lambda start, stop: eeg[start:stop])
    frames = [f for f in run_offline(simple(), recording) if 2000 < f.sample < 2500]
    assert frames and any(f.own.artifacts for f in frames) == counts
