"""Only a brain earns reward."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from nfb_app.engine.engine import Engine
from nfb_app.engine.lost_contact import contact_advice, contact_notice, needs_new_baseline
from nfb_app.engine.setup import Command, Setup
from nfb_app.engine.sham import Donor
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.sessions.summary import RunningSummary
from tests import support
from tests.dsp import signals
from tests.engine.lost_contact import (
    brisk,
    dead,
    gain,
    loose,
    lost,
    reward,
    run,
    samples,
    spoiled,
    white,
)

PROTOCOLS = {
    "ratio": lambda: brisk("theta-beta", train="ratio"),
    "entropy": lambda: brisk("entropy-up", site="Cz"),
    "rolling": lambda: brisk("smr", thresholds="rolling"),
}
FAULTS = {"flat": dead(), "loose": loose(), "noise": white()}
GENERATOR = support.SIMPLE.replace("signals:", "artifacts: {contact: off}\nsignals:")


@cache
def _read(path, sites):
    return samples(path, sites, 90)


@pytest.fixture
def cz(data):
    return _read(data / "eegmat/Subject00_1.edf", ("Cz",))


@pytest.fixture
def cap(data):
    return _read(data / "eegmat/Subject01_1.edf", None)


def named(frames, start=0.0, stop=np.inf):
    chosen = (frame for frame in frames if start <= frame.time < stop)
    return {(fault.channel, fault.verdict) for frame in chosen for fault in frame.contact}


@pytest.mark.parametrize("name", PROTOCOLS)
@pytest.mark.parametrize("verdict", FAULTS)
def test_a_fault_earns_nothing_is_named_and_ends_by_itself(cz, name, verdict):
    x, info = cz
    frames = run(PROTOCOLS[name](), spoiled(x, info, FAULTS[verdict], 35, 60), info)[1]
    assert reward(frames, 38, 60) == 0 and lost(frames, 38, 60) == 1
    assert named(frames, 41, 60) == {("Cz", verdict)}
    assert not named(frames, stop=35) and not named(frames, 64)
    assert reward(frames, 70) > 0.15


@pytest.mark.parametrize("verdict", FAULTS)
def test_a_fault_from_the_start_gives_no_baseline_and_says_why(cz, verdict):
    x, info = cz
    engine, frames = run(brisk("smr", 20), spoiled(x, info, FAULTS[verdict], 0), info)
    assert not support.trials(frames)
    assert "The signal at Cz is" in engine.failure and "Then repeat" in engine.failure


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from([100, 125, 128, 160, 256, 500, 1000, 2048]),
    st.one_of(
        st.builds(dead, st.floats(0.01, 0.8)),
        st.builds(white, st.floats(3, 200)),
        st.builds(loose, st.floats(30, 3000), st.floats(0.5, 8), st.sampled_from([49.9, 60.1])),
    ),
    st.integers(0, 999),
)
def test_any_size_of_fault_at_any_rate_earns_at_most_two_percent(rate, fault, seed):
    info, x = support.stream(["Cz"], rate), signals.noise(50, rate, seed=seed)
    protocol = brisk("theta-beta", 15, train="ratio")
    frames = run(protocol, spoiled(x, info, fault, 20, seed=seed), info)[1]
    assert reward(frames, 15, 20) > 0 and reward(frames, 23) <= 0.02


def test_chunking_changes_nothing(cz):
    x, info = cz
    x = spoiled(x, info, white(), 35, 45)[: 55 * 500]
    engine = Engine(brisk("smr"), info, Setup(unattended=True))
    cuts = np.cumsum(np.random.default_rng(0).integers(1, 700, 70))
    pieces = [frame for part in np.split(x, cuts) for frame in engine.process(part)]
    assert named(pieces) and pieces == Engine(brisk("smr"), info, Setup(unattended=True)).process(x)


@pytest.mark.parametrize(("name", "factor"), [("upper-alpha", 2), ("theta-beta", 0.5)])
def test_a_step_in_gain_pays_nothing_until_a_new_baseline(cz, name, factor):
    x, info = cz
    protocol, x = brisk(name, 20, site="Cz"), spoiled(x, info, gain(factor), 22)
    commands = [Command(50 * 500, "repeat_baseline")]
    frames = support.engine_for(protocol, info, commands).process(x)
    assert reward(frames, 28, 50) == 0 and named(frames, 28, 50) == {("Cz", "changed")}
    offers = [frame.time for frame in frames if needs_new_baseline(frame)]
    assert 30 < offers[0] < 42 and offers[-1] <= 50
    assert not named(frames, 51) and reward(frames, 71) > 0.2


def _alpha(x, rate):
    return signal.sosfiltfilt(signal.butter(4, (8, 13), "bandpass", fs=rate, output="sos"), x, 0)


def _theta(x, rate):
    return signal.sosfiltfilt(signal.butter(4, (3, 7), "bandpass", fs=rate, output="sos"), x, 0)


HEALTHY = {
    "a doubled alpha": lambda x, rate, rng: x + _alpha(x, rate),
    "drowsiness": lambda x, rate, rng: x - 0.8 * _alpha(x, rate) + 1.5 * _theta(x, rate),
    "a child's theta": lambda x, rate, rng: x + 12 * _theta(x, rate),
    "slow potentials": lambda x, rate, rng: x + 300 * np.sin(np.arange(len(x)) / rate / 3)[:, None],
    "hum": lambda x, rate, rng: x + loose(60, 0)(x, rate, rng),
}


@pytest.mark.parametrize("change", HEALTHY)
def test_what_is_healthy_or_trained_is_no_fault(cz, change):
    x, info = cz
    frames = run(brisk("smr"), spoiled(x, info, HEALTHY[change], 35), info)[1]
    assert not named(frames) and not any("unsure" in f.shown.artifacts for f in frames)


def test_small_eeg_trains_as_large_eeg_does(cz):
    x, info = cz
    small, usual = (run(brisk("smr"), factor * x, info)[1] for factor in (0.2, 1))
    assert not named(small) and reward(small) == pytest.approx(reward(usual), abs=0.02)


@pytest.mark.parametrize("site", ["T7", "T8", "Oz"])
def test_tense_temples_and_closing_the_eyes_lose_little(data, site):
    runs = [samples(data / f"eegmmidb/S002/S002R0{n}.edf", [site]) for n in (1, 2)]
    x, info = np.vstack([runs[0][0], runs[1][0]]), runs[0][1]
    frames = support.trials(run(brisk("smr", site=site), x, info)[1])
    assert np.mean([bool({"contact", "unsure"} & {*f.shown.artifacts}) for f in frames]) < 0.015


def test_the_heart_and_muscles_need_not_look_like_eeg():
    protocol = parse_protocol(support.SIMPLE.replace("{site: Pz}", "{type: emg}"))
    noise = 30 * np.random.default_rng(0).normal(size=(25 * 250, 1))
    frames = support.engine_for(protocol, support.stream(["EMG"])).process(noise)
    assert reward(frames) > 0.2 and not named(frames)


@pytest.mark.parametrize("kind", ["tone", "noise"])
def test_a_signal_generator_trains_only_with_contact_off(kind):
    swelling = 1 + 0.5 * support.sine(30, 0.2, 1)
    noise = np.random.default_rng(0).normal(size=swelling.shape)
    x = swelling * support.sine(30, 10, 20) + 0.05 * noise if kind == "tone" else 15 * noise
    assert reward(support.engine_for(support.simple()).process(x)) == 0
    assert reward(support.engine_for(parse_protocol(GENERATOR)).process(x)) > 0.2


def test_an_old_session_is_replayed_without_the_judgement(cz):
    x, info = cz
    frames = run(PROTOCOLS["ratio"](), spoiled(x, info, dead(), 35), info, engine=2)[1]
    assert reward(frames, 38) > 0.8 and not named(frames)


def test_a_fault_does_not_move_rolling_thresholds(cz):
    x, info = cz
    frames = run(PROTOCOLS["rolling"](), spoiled(x, info, white(), 50, 60), info)[1]
    at = {round(frame.time, 2): frame.shown.gauges[-1].threshold for frame in frames}
    assert at[59] == pytest.approx(at[49], rel=0.03)


def test_a_trial_without_eeg_has_no_result_and_leaves_the_level(cap):
    x, info = cap
    protocol = brisk("scp", 20, trials=1, transfer_trials=0, blocks=4)
    frames = run(protocol, spoiled(x, info, white(), 20.5, sites=["Cz"]), info)[1]
    assert {(f.shown.success, f.shown.level) for f in support.trials(frames)} == {(None, 8)}


def test_the_summary_counts_the_fault_from_its_beginning(cz):
    x, info = cz
    protocol = PROTOCOLS["ratio"]()
    frames = run(protocol, spoiled(x, info, dead(), 30), info)[1]
    tally = RunningSummary(protocol)
    tally.add(frames)
    summary = tally.summary()
    assert reward(frames) > 0  # in the seconds before it was noticed
    assert (summary.reward_share, summary.mean_value) == (0, None)
    assert summary.artifact_share == summary.artifact_shares["contact"] == 1


def test_a_noisy_electrode_leaves_the_common_average(cap):
    x, info = cap
    protocol = brisk("alpha-up")
    good, noisy = (
        run(protocol, each, info)[1] for each in (x, spoiled(x, info, white(300), 35, sites=["F8"]))
    )
    pairs = [
        (a.shown.value, b.shown.value) for a, b in zip(good, noisy, strict=True) if a.time > 50
    ]
    pairs = np.array([pair for pair in pairs if None not in pair])
    assert not named(noisy) and np.corrcoef(pairs.T)[0, 1] > 0.9


def test_a_bridge_stops_a_difference_but_not_a_single_site(cap):
    x, info = cap
    x = x.copy()
    x[35 * 500 :, info.names.index("C4")] = x[35 * 500 :, info.names.index("Cz")]
    frames = run(brisk("theta-beta", site="Cz-C4"), x, info)[1]
    assert reward(frames, 38) == 0 and named(frames, 38) == {("Cz", "bridged"), ("C4", "bridged")}
    assert not named(run(brisk("theta-beta"), x, info)[1])


def test_both_are_told_which_electrode_in_the_clinics_spelling(cap):
    x, info = cap
    protocol = brisk("smr", site="T3")
    frame = run(protocol, spoiled(x, info, loose(), 35, sites=["T7"]), info)[1][-1]
    assert contact_notice(frame, protocol.display.words).startswith("No good signal from T3.")
    assert contact_advice(frame.contact).endswith("Reseat the electrode, and check its lead.")


def test_closed_eyes_hear_that_contact_is_lost(cap):
    x, info = cap
    frames = run(brisk("alpha-theta"), spoiled(x, info, dead(), 40, sites=["Pz"]), info)[1]
    assert [f.time for f in frames if "stop" in f.shown.cues] == [pytest.approx(42, abs=1)]


@pytest.mark.parametrize("own_artifacts", [True, False])
def test_a_pulled_lead_looks_the_same_in_every_arm(cap, own_artifacts):
    x, info = cap
    left, right = (brisk("smr", site=site) for site in ("C3", "C4"))
    donor = Donor.from_frames(support.engine_for(left, info).process(x[::-1].copy()), left.update)
    x = spoiled(x, info, loose(), 45, 65, ["C3"])
    setup = {"watched": ("C3", "C4"), "own_artifacts": own_artifacts}
    arms = [(left, None), (right, None), (left, donor)]
    runs = [support.engine_for(arm, info, donor=lent, **setup).process(x) for arm, lent in arms]
    assert named(runs[0]) == {("C3", "loose")}
    for frames in runs:
        assert [f.contact for f in frames] == [f.contact for f in runs[0]]
        assert reward(frames, 48, 65) == 0 < reward(frames, 72)


@pytest.mark.parametrize("hertz", [50, 60])
def test_hum_that_begins_later_is_removed_although_none_was_found(hertz):
    protocol = parse_protocol(support.SIMPLE.replace("band: [8, 12]", "band: [30, 70]"))
    x = signals.noise(22, 250)
    hum = np.clip(np.arange(len(x)) / 250 - 8, 0, 1)[:, None] * support.sine(22, hertz, 30)
    clean, humming = (support.engine_for(protocol).process(each)[-1] for each in (x, x + hum))
    assert humming.shown.features["alpha"] == pytest.approx(clean.shown.features["alpha"], rel=0.02)


def test_a_headbands_blinks_cost_little_and_pay_nothing(data):
    protocol = brisk("muse-calm", 15)
    x, info = samples(data / "muse_states/b-neutral.csv")
    assert lost(run(protocol, x, info)[1]) < 0.65 * lost(run(protocol, x, info, engine=2)[1])
    x, info = samples(data / "muse_states/b-relaxed.csv")
    blinks = sum(signals.blink(at, -150, len(x) / 256, 256) for at in range(17, 56, 2))
    blinking = x + np.outer(blinks, [c.name.startswith("TP") for c in info.channels])
    assert reward(run(protocol, blinking, info)[1]) < reward(run(protocol, x, info)[1]) - 0.1


def test_a_railed_ear_is_not_replaced_by_another_reference(cap):
    x, info = cap
    ear = replace(info.channels[0], name="A2", label="A2", limit_uv=1000.0)
    info = replace(info, channels=(info.channels[info.names.index("C4")], ear))
    x = np.column_stack([x[:, 0], np.full(len(x), 1000.0)])
    engine, _ = run(brisk("smr", 10, site="C4-A2"), x, info)
    assert "A2 is clipped" in engine.failure


def _low_passed(x, rate, rng):
    return signal.sosfilt(signal.butter(4, 35, fs=rate, output="sos"), white(25)(x, rate, rng), 0)


def _flickering(x, rate, rng):
    return np.where((np.arange(len(x)) / rate % 2 < 1)[:, None], dead()(x, rate, rng) - 500, x)


def _pink(size, slope, hum=0):
    def fault(x, rate, rng):
        hertz = np.maximum(np.fft.rfftfreq(len(x), 1 / rate), 0.5)[:, None]
        lines = np.fft.rfft(rng.normal(size=x.shape), axis=0) / hertz ** (slope / 2)
        noise = np.fft.irfft(lines, len(x), axis=0)
        return size * noise / noise.std() + loose(hum, 0)(x, rate, rng)

    return fault


SLY_FAULTS = {
    "1/f noise under new hum": (_pink(8, 1, hum=200), 38),
    "noise behind a low-pass": (_low_passed, 38),
    "a lead that comes and goes": (_flickering, 41),
    "a tone on a dead input": (lambda x, r, rng: loose(6, 1.5, 13.5)(x, r, rng), 38),
}


@pytest.mark.parametrize("name", SLY_FAULTS)
def test_a_sly_fault_stays_found(cz, name):
    (x, info), (fault, found) = cz, SLY_FAULTS[name]
    frames = run(brisk("smr"), spoiled(x, info, fault, 35), info)[1]
    assert lost(frames, found) == 1 and all(f.contact for f in frames if f.time > 42)


def test_slightly_coloured_noise_is_not_cleared_by_lasting(cz):
    x, info = cz
    frames = run(brisk("smr"), spoiled(x, info, _pink(12, 0.4), 35), info)[1]
    assert reward(frames, 38) <= 0.02 and lost(frames, 38) >= 0.98


@pytest.mark.parametrize("back", [115, 120, 125])
def test_the_end_of_a_change_of_gain_is_not_taken_for_another(data, back):
    x, info = samples(data / "eegmat/Subject01_1.edf", ("P3",))
    frames = run(brisk("smr", 40, site="P3"), spoiled(x, info, gain(0.5), 70, back), info)[1]
    assert named(frames, 85, back) == {("P3", "changed")} and not named(frames, back + 15)


def test_one_changed_electrode_of_many_pays_nothing(cap):
    x, info = cap
    frames = run(brisk("alpha-up"), spoiled(x, info, gain(3), 35, sites=["O2"]), info)[1]
    assert reward(frames, 40) == 0 and named(frames) == {("O2", "changed")}


def test_a_bridge_is_found_under_the_noise_of_its_two_inputs(cap):
    x, info = cap
    pair = [info.names.index(site) for site in ("C3", "C4")]
    x = x.copy()
    x[:, pair] = x[:, pair[:1]] + np.random.default_rng(0).normal(size=(len(x), 2))
    assert "bridged" in run(brisk("theta-beta", 10, site="C3-C4"), x, info)[0].failure
