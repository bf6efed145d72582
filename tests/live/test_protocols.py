"""Every shipped protocol, from the source to the verified recording."""

import shutil

import numpy as np
import pytest

from nfb_app import load_protocol, run_offline
from nfb_app.live.replay import verify
from nfb_app.schema.loading import shipped_protocols
from tests.support import reward_share, run_fast, short, trials


# Z-score training needs norms, and is run with some in tests/engine/features/test_z_score.py.
@pytest.mark.parametrize("name", [name for name in shipped_protocols() if name != "z-score"])
def test_it_runs_to_its_end_verifies_and_yokes(name, tmp_path):
    # A baseline of 20 s sets these thresholds too loosely to tell the two people apart.
    longer = name in ("relax-attend", "upper-alpha", "hrv", "brainbit-calm")
    protocol = short(name, baseline="60 s", trial="60 s") if longer else short(name)
    donor = run_fast(protocol, seed=3, out=tmp_path / "donor")
    assert (donor.status, donor.header.stream.simulated) == ("finished", True)
    given = list(donor.frames())
    assert verify(donor).frames == len(given)

    replay = {"yoke": donor.path, "own_artifacts": False}
    sham = run_fast(protocol, "synthetic:nonresponder", seed=4, **replay)
    shutil.rmtree(donor.path)
    got = list(sham.frames())
    assert (verify(sham).frames, sham.status) == (len(got), "finished")
    assert [frame.shown for frame in trials(got)] == [frame.shown for frame in trials(given)]
    assert [shown_columns(frame) for frame in got] == [shown_columns(frame) for frame in given]

    alone = run_offline(protocol, sham.recording, seed=3)
    if not protocol.decoder:  # a game's trial ends when it is won
        assert [frame.own for frame in got] == [frame.shown for frame in alone]
    if protocol.features and trials(given):  # an assessment has no trials
        assert reward_share(given) > reward_share(alone) + 0.1


def shown_columns(frame):
    shown = frame.shown
    return frame.phase, frame.block, frame.trial, shown.value, shown.level, shown.reward, shown.cues


def block_results(profile):
    """The target and the share of trials won, for each block of a whole alpha session."""
    session = run_fast(load_protocol("alpha-up"), f"synthetic:{profile}", options={"rate": "125"})
    ends = [frame for frame in trials(session.frames()) if frame.remaining == 0]
    won = np.reshape([frame.shown.success for frame in ends], (8, 15))
    return np.array([frame.shown.level for frame in ends[::15]]), won.sum(axis=1)


def test_over_a_whole_session_only_the_responders_target_climbs():
    targets, won = block_results("responder")
    steps = 0.2 * ((won >= 11).astype(int) - (won <= 8))
    np.testing.assert_allclose(targets, 1 + np.cumsum([0, *steps[:-1]]))
    assert targets[-1] >= 1.8
    targets, won = block_results("nonresponder")
    assert np.abs(targets - 1).max() < 0.65
    assert 0.35 < won.sum() / 120 < 0.75
