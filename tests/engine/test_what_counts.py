"""Artifacts and gaps teach the engine nothing."""

import numpy as np

from nfb_app.engine.rules import LiveRule
from nfb_app.engine.setup import Command
from nfb_app.engine.sham import Donor
from nfb_app.schema.loading import parse_protocol
from tests.support import background, engine_for, simple, sine, trials

PROTOCOL = """\
format: 1
name: Counting
signals:
  eeg: {site: Pz}
features:
  alpha: {band_power: eeg, band: [8, 12], window: 1 s}
reward:
  - {feature: alpha, above: %s}
%s
schedule:
  - baseline: {duration: 6 s}
  - trial: {duration: 20 s}
  - rest: {duration: 1 s}
"""
STALE = [Command(250 * 10, "stale"), Command(250 * 24, "fresh")]  # 14 s of the trial's 20


def test_a_rolling_threshold_stands_still_during_an_artifact():
    protocol = parse_protocol(PROTOCOL % ("{share: 0.5, mode: rolling, window: 10 s}", ""))
    eeg = background(28)
    eeg[250 * 10 : 250 * 22] += sine(12, 10, 30)
    frames = trials(engine_for(protocol, commands=STALE).process(eeg))
    spoilt, clean = (
        {f.shown.gauges[0].threshold for f in frames if ("stale" in f.shown.artifacts) == stale}
        for stale in (True, False)
    )
    assert len(spoilt) == 1 < len(clean)


def test_time_lost_to_artifacts_does_not_ease_the_task():
    rule = "difficulty: {start: 1, measure: reward, after: trial, up_above: 0.8, down_below: 0.5}"
    frames = engine_for(parse_protocol(PROTOCOL % (0, rule)), commands=STALE).process(
        background(28)
    )
    assert np.mean([frame.shown.reward for frame in trials(frames)]) < 0.5
    assert frames[-1].shown.level == 2


def test_nothing_from_before_a_gap_reaches_the_features_after_it():
    protocol, after = parse_protocol(PROTOCOL % (0, "")), background(5, seed=1)
    seen = []
    for offset in (0, 3000):  # an electrode that comes back at another potential
        engine = engine_for(protocol, commands=[Command(250 * 10, "gap", value=1.0)])
        frames = engine.process(np.concatenate([background(10) + offset, after]))
        seen.append([frame.shown.features["alpha"] for frame in frames[100:]])
    assert seen[0] == seen[1]
    assert seen[0][0] is None and seen[0][-1] > 0


def test_a_sham_follows_no_pause_or_repeated_baseline_of_its_donor():
    protocol = simple(above=-99)
    steered = [Command(250 * 4, "repeat_baseline"), Command(250 * 13, "pause")]
    theirs = engine_for(protocol, commands=[*steered, Command(250 * 15, "resume")]).process(
        background(40, seed=1)
    )
    donor = Donor.from_frames(theirs, protocol.update)
    assert donor.length(1) == 60
    ours = engine_for(protocol, donor=donor).process(background(40))
    assert [f.shown for f in trials(ours)] == [f.shown for f in trials(theirs)]
    baseline = [frame for frame in ours if frame.phase == "baseline"]
    assert all(frame.shown.features == frame.own.features for frame in baseline)


def test_an_own_artifact_silences_a_shams_reward():
    protocol = simple(above=-99)
    theirs = engine_for(protocol).process(background(30, seed=1))
    assert any("reward" in frame.shown.cues for frame in theirs)
    donor, always = Donor.from_frames(theirs, protocol.update), [Command(250 * 7, "stale")]
    ours = engine_for(protocol, None, always, donor, own_artifacts=True).process(background(30))
    assert not any(f.shown.reward or "reward" in f.shown.cues for f in trials(ours))


def test_with_no_baseline_a_rolling_threshold_waits_for_two_seconds_of_values():
    rule = parse_protocol(PROTOCOL % ("{share: 0.5, mode: rolling, window: 10 s}", "")).reward[0]
    live = LiveRule(rule, update=0.1)
    thresholds = [live.judge({"alpha": float(n)}, True).threshold for n in range(21)]
    assert thresholds == [None] * 20 + [9.5]
