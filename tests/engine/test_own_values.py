"""The participant's alpha peak and personal parameters, and the ratio of the cues."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app import InputError, open_session
from nfb_app.engine.schedule import make_plan
from nfb_app.schema.loading import parse_protocol, restore_protocol
from nfb_app.storage.participants.personal_values import read_personal
from nfb_app.storage.participants.records import Records
from nfb_app.visits.planning import protocol_for
from tests.support import background, engine_for, for_generator, sine, stream

PEAKS = """\
format: 1
name: Peaks
signals: {a: {site: O1}, b: {site: O2}, c: {site: Pz}}
features:
  fa: {band_power: a, band: [0, 2], relative_to: alpha_peak}
  fb: {band_power: b, band: [0, 2], relative_to: alpha_peak}
reward: [{feature: fa, above: 0}]
schedule:
  - baseline: {duration: 12 s, eyes: closed}
  - baseline: {duration: 12 s, label: open}
  - trial: {duration: 4 s}
"""


def run_peaks(section, first, second):
    """The peak in force after each baseline, the notices and the last Frame's features."""
    rhythms = [np.hstack([sine(12, hertz, 12) for hertz in each]) for each in (first, second)]
    samples = np.vstack([*rhythms, sine(3, 11, np.full(3, 10))])
    samples[:6000] += background(24, channels=3)
    engine = engine_for(
        for_generator(parse_protocol(f"{PEAKS}alpha_peak: {section}")), stream(["O1", "O2", "Pz"])
    )
    last = engine.process(samples)[-1]
    peaks = [event.data["alpha_peak"] for event in engine.events if event.kind == "baseline"]
    return peaks, " ".join(e.text for e in engine.events if e.kind == "notice"), last.shown.features


@pytest.mark.parametrize(
    ("section", "expected", "words"),
    [
        ("{}", [10.3, 10.3], "a peak at 13.6 Hz, so the earlier peak of 10.3 Hz stays"),
        ("{baseline: first}", [10.3, 10.3], "is at 10.3 Hz"),
        ("{baseline: open}", [10, 13.6], "13.6 Hz. That is unusual"),
        ("{baseline: each}", [10.3, 13.6], "far from the earlier 10.3 Hz"),
        ("{value: 9.5 Hz}", [9.5, 9.5], ""),
    ],
)
def test_the_protocol_says_which_baseline_finds_the_peak(section, expected, words):
    peaks, notices, _ = run_peaks(section, [10.3] * 3, [13.6] * 3)
    assert peaks == pytest.approx(expected, abs=0.1)
    assert words in notices


def test_signals_can_share_one_peak():
    found = [9, 11, 10.3]
    peaks, _, shared = run_peaks("{signals: [a, b, c], baseline: first}", found, found)
    assert peaks[0] == pytest.approx(10.3, abs=0.1)
    assert shared["fa"] == pytest.approx(shared["fb"])
    _, _, apart = run_peaks("{baseline: first}", found, found)
    assert apart["fa"] < 0.7 * shared["fa"]


def test_a_peak_is_found_once_and_used_at_later_visits(nfb, tmp_path):
    def visit(name, seed, *more):
        short = ["--set", "baseline=15s", "--set", "blocks=1", "--set", "trial=1s", "--seed", seed]
        where = ["--source", "synthetic", "--participant", "P1", "--out", tmp_path / name]
        run = nfb(
            "run", "examples/upper-alpha-shared", *short, *where, "--headless", "--fast", *more
        )
        assert run.code == 0, run.err
        session = open_session(tmp_path / name)
        [facts] = [event.data for event in session.events if event.kind == "baseline"]
        return session.protocol.settings["peak"], facts["alpha_peak"]

    given, found = visit("first", 1)
    assert given is None and read_personal(Records(), "P1", simulated=True) == {"peak": found}
    assert visit("second", 2) == (found, found)
    assert visit("anew", 3, "--set", "peak=none")[1] != found
    assert protocol_for(Records(), "P1", "examples/upper-alpha-shared").settings["peak"] is None


def test_a_value_can_be_set_for_one_person(nfb):
    for id in ("P1", "P2"):
        nfb("participant", "add", id)
    assert "5.5-7.5" in nfb("participant", "set", "p1", "theta_band=5.5-7.5").out
    bands = [
        protocol_for(Records(), id, "examples/fm-theta").features["theta"].band
        for id in ("P1", "P2")
    ]
    assert bands == [(5.5, 7.5), (5, 7)]
    nfb("participant", "set", "P1", "theta_band=fast")
    with pytest.raises(InputError, match="Kept for P1: theta_band=fast"):
        protocol_for(Records(), "P1", "examples/fm-theta")
    assert "No values" in nfb("participant", "set", "P1", "theta_band=none").out


def cued(blocks, trials, cues="{}"):
    return parse_protocol(f"""\
format: 1
name: Cues
cues: {cues}
signals: {{s: {{site: Pz}}}}
features: {{c: {{formula: cue}}}}
reward: [{{feature: c, above: 0}}]
schedule:
  - {{repeat: {blocks}, steps: [{{repeat: {trials}, steps: [{{trial: {{duration: 1 s}}}}]}}]}}
""")


def sides(protocol, seed):
    return np.array([step.side for step in make_plan(protocol, seed) if step.phase == "trial"])


@given(st.integers(1, 20), st.integers(1, 9), st.sampled_from([0, 20, 50, 67, 80]), st.integers(0))
def test_cues_keep_their_ratio_in_each_block_and_over_the_session(blocks, trials, ones, seed):
    got = sides(cued(blocks, trials, f'{{ratio: "{ones}:{100 - ones}"}}'), seed) == 1
    assert abs(got.sum() - len(got) * ones / 100) < 1
    assert np.abs(got.reshape(blocks, trials).sum(axis=1) - trials * ones / 100).max() < 1


def test_blocks_of_one_trial_are_balanced_but_an_old_session_keeps_its_cues():
    protocol = cued(20, 1)
    assert sides(protocol, 2).sum() == 0
    assert len({tuple(sides(protocol, seed)) for seed in range(9)}) == 9
    stored = protocol.model_dump(mode="json")
    del stored["cues"]
    assert abs(sides(restore_protocol(stored), 2).sum()) == 15 - 5
