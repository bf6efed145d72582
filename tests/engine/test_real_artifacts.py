"""Artifact control through the whole engine, on real recordings."""

from dataclasses import replace

import numpy as np
import pytest

from nfb_app import load_protocol, read_recording, run_offline
from nfb_app.eeg.recording import Gap, Recording
from tests.dsp import signals
from tests.dsp.decoder import trials
from tests.dsp.decoder.trials import lost, unguarded


def between(frames, start, stop):
    return [frame for frame in frames if start <= frame.time <= stop]


def rewarded(frames):
    return np.mean([frame.shown.reward for frame in frames])


@pytest.mark.parametrize(
    ("name", "site", "column"),
    [("alpha-up", "Oz", 6), ("alpha-up-fast", "Oz", 7), ("smr", "Cz", 2)],
)
def test_blinks_and_clenches_earn_nothing_and_the_alpha_is_kept(data, name, site, column):
    # The file opens with its artifacts, so its quiet part with open eyes is put first, twice.
    real = read_recording(data / signals.OPENBCI)
    x = real.read()
    quiet = x[18 * 250 : 25 * 250]
    gaps = [Gap(len(quiet), 1.0), Gap(2 * len(quiet), 1.0)]
    joined = Recording.from_array(real.info, np.vstack([quiet, quiet, x]), gaps=gaps)
    protocol = load_protocol(name, {"baseline": "12 s", "trial": "100 s"})
    stretches = signals.OPENBCI_BLINKS + signals.OPENBCI_CLENCHES

    def run(protocol):
        frames = run_offline(protocol, joined, mapping={site: real.info.names[column]})
        # A blink is known for one by about its peak.
        during = [f for a, b in stretches for f in between(frames, 14.16 + a, 14.1 + b)]
        return during, between(frames, *np.add(signals.OPENBCI_ALPHA, 14))

    during, alpha = run(protocol)
    assert {frame.phase for frame in during + alpha} == {"trial"}
    assert (rewarded(during), lost(during)) == (0, 1)
    assert lost(alpha) < 0.02
    if name == "alpha-up-fast":  # the least selective: without the detector, artifacts would pay
        unguarded_during, unguarded_alpha = run(unguarded(protocol))
        assert rewarded(alpha) > 0.9 * rewarded(unguarded_alpha) > 0.2  # it comes in spells
        assert rewarded(unguarded_during) > 0.02


def test_a_short_calibration_takes_out_four_fifths_of_later_blinks_and_leaves_alpha(data):
    cut, alpha_change = trials.blink_removal(read_recording(data / signals.EEGLAB))
    assert cut > 0.8
    assert abs(alpha_change) < 0.1


@pytest.mark.parametrize(
    ("path", "name", "mapping", "most"),
    [
        ("eegmmidb/S001/S001R02.edf", "alpha-up", {}, 0.1),  # large alpha
        ("eegmmidb/S003/S003R02.edf", "smr-theta", {}, 0.15),  # a noisy electrode at C4
        ("eegmmidb/S007/S007R04.edf", "theta-beta", {}, 0.4),  # a blink every 3 s
        ("eegmat/Subject00_2.edf", "relax-attend", {}, 0.1),
        ("xdf/switch_example.xdf", "smr", {}, 0.15),  # offsets and mains
        ("muse/muselsl_N170_data_2017-09-13-15.30.01.csv", "alpha-up", {"Pz": "TP9"}, 0.1),
        ("brainflow/EyesSubject1Session1.csv", "smr", {"Cz": "Ch8"}, 0.7),  # full of eye movements
    ],
)
def test_ordinary_eeg_gets_through_its_baseline(data, path, name, mapping, most):
    real = read_recording(data / path)
    minute = replace(real, n_samples=min(real.n_samples, round(60 * real.rate)))
    frames = run_offline(load_protocol(name, {"baseline": "30 s"}), minute, mapping=mapping)
    assert sum(frame.phase == "baseline" for frame in between(frames, 31, 60)) == 0
    assert lost(frames) < most


@pytest.mark.parametrize("name", ["smr", "theta-beta"])
def test_the_inhibits_alone_stop_what_leaks_into_the_reward_band(data, name):
    x = read_recording(data / "eegmmidb/S004/S004R04.edf").read(channels=["Cz"])[:, 0]
    assert trials.reward_with(name, x, None) > 0.25
    assert trials.reward_with(name, x, "theta") < 0.05
    assert trials.reward_with(name, x, "muscle") < 0.05
