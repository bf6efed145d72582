import numpy as np
import pytest

from nfb_app import InputError
from nfb_app.engine.setup import Command
from nfb_app.engine.sham import Donor
from nfb_app.live.replay import verify
from tests.support import background, engine_for, run_fast, short, simple, stream, trials


def seen(frames):
    return [(f.step, f.elapsed, f.shown) for f in frames if f.phase in ("trial", "rest")]


def test_pauses_breaks_gaps_and_rates_on_either_side_do_not_shift_the_yoke():
    protocol = simple(intro="self-paced")
    theirs = [
        Command(100, "continue"), Command(2200, "pause"), Command(2700, "resume"),
        Command(3000, "gap", value=3), Command(3600, "extend", value=2), Command(5500, "skip"),
    ]  # fmt: skip
    given = engine_for(protocol, commands=theirs, unattended=False).process(background(40))
    mine = [
        Command(900, "continue"), Command(2300, "gap", value=9), Command(2500, "pause"),
        Command(2555, "resume"), Command(2900, "repeat_baseline"),
    ]  # fmt: skip
    donor = Donor.from_frames(given, protocol.update)
    engine = engine_for(protocol, stream(rate=137), mine, donor, unattended=False)
    got = engine.process(background(60, 137, seed=5))
    assert engine.finished
    assert seen(got) == seen(given)
    assert [f.own.value for f in trials(got)] != [f.shown.value for f in trials(got)]


@pytest.mark.parametrize("interrupts", [False, True])
def test_own_artifacts_interrupt_a_sham_unless_that_is_turned_off(interrupts):
    protocol, data = simple(trials=1, trial="10 s", above=-100), background(20, seed=5)
    donor = Donor.from_frames(engine_for(protocol).process(background(20)), protocol.update)
    data[3000:3250] += np.random.default_rng(0).normal(0, 200, (250, 1))
    got = trials(engine_for(protocol, donor=donor, own_artifacts=interrupts).process(data))
    assert any(frame.own.artifacts for frame in got)
    assert [f.shown.reward for f in got] == [not (interrupts and f.own.artifacts) for f in got]


def test_an_unfit_donor_is_refused_before_the_start(tmp_path):
    cut = run_fast(simple(), duration=12)
    for protocol, words in [
        (simple(), "too short"),
        (short("smr"), "another protocol"),
        (simple(trials=4), "trials=3"),
    ]:
        with pytest.raises(InputError, match=words):
            run_fast(protocol, yoke=cut.path, out=tmp_path / "sham")
        assert not (tmp_path / "sham").exists()
    replay = {"yoke": cut.path, "own_artifacts": False}
    covered = run_fast(simple(), duration=12, options={"rate": "500"}, seed=2, **replay)
    assert seen(covered.frames()) == seen(cut.frames())
    assert not verify(covered).difference
