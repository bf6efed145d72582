"""What the signal chain learns in a step, and what it calls an artifact."""

import math
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import signal

from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Setup
from nfb_app.engine.signals.baseline import UnusableBaseline
from nfb_app.engine.signals.signal_chain import SignalChain
from tests.engine.by_hand import FEATURES, protocol_of
from tests.support import short, sine, stream

TRIAL = "trial: {duration: 20 s}"
BASELINE = f"baseline: {{duration: 20 s}}, {TRIAL}"
CAP = ("Pz", "Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2")


class Chain:
    def __init__(self, schedule, artifacts="", labels=("Pz",), features=FEATURES, **setup):
        protocol = protocol_of(schedule, f"artifacts: {{{artifacts}}}\n", features=features)
        self.plan, self.told = make_plan(protocol), []
        notify = lambda *event: self.told.append(event)  # noqa: E731
        self.chain = SignalChain(protocol, stream(labels), Setup(**setup), notify)

    def run(self, index, data, gaps=(), ends=True):
        """Gives the artifacts and the values after each update of a step."""
        step, taints, values = self.plan[index], [], []
        self.chain.begin(step)
        for tick, block in enumerate(np.split(data, len(data) // 25)):
            self.chain.update(block, step, tick, tick in gaps)
            taints.append(self.chain.taints)
            values.append(dict(self.chain.values))
        if ends:
            self.chain.end(step)
        return taints, values

    def said(self, words):
        return [data for _, text, data in self.told if words in text]


def background(seconds, channels=1, seed=0):
    """About 10 µV that fall with frequency as EEG does."""
    noise = np.random.default_rng(seed).normal(0, 3, (round(seconds * 250), channels))
    return signal.lfilter([1], [1, -0.95], noise, axis=0)


def where(taints, kind):
    return [n for n, kinds in enumerate(taints) if kind in kinds]


def clenched(data, start, column=0, size=200):
    data = data.copy()
    data[25 * start : 25 * start + 125, column] += np.random.default_rng(0).normal(0, size, 125)
    return data


def blinking(seconds, seed=0):
    """At Pz and Fp1, with a blink every 2 s."""
    data = background(seconds, channels=2, seed=seed)
    for start in range(400, len(data) - 100, 500):
        data[start : start + 75] += np.outer(np.hanning(75), [30, 150])
    return data


def no_eeg(data, start, column=0):
    """From that second on, the electrode picks up little but the mains."""
    data, seconds = data.copy(), len(data) / 250 - start
    hum = sine(seconds, 50, 400)[:, 0]
    data[round(250 * start) :, column] = hum + np.random.default_rng(0).normal(0, 1, len(hum))
    return data


@pytest.mark.parametrize("cause", ["gap", "rail"])
def test_a_gap_or_a_rail_is_a_fault_of_the_signal_and_nothing_else(cause):
    data = background(6)
    data[750:] += 3000
    data[750:775] = 1e9 if cause == "rail" else data[750:775]
    taints, values = Chain(TRIAL, "contact: off").run(0, data, gaps=[30] * (cause == "gap"))
    assert set(taints[20:]) == {(), ("signal",)}
    assert where(taints, "signal") == list(range(30, 39))  # the window, and 0.3 s to settle
    assert math.isnan(values[30]["x"]) and values[39]["x"] > 0


@pytest.mark.parametrize(
    ("labels", "setup", "found"),
    [
        (("Pz", "T7"), {}, True),
        (("Pz", "T7"), {"ignored": ("T7",)}, False),
        (("Pz", "Ch9"), {}, False),
        (("Pz", "Ch9"), {"engine": 1}, True),
    ],
)
def test_a_muscle_counts_on_every_channel_that_is_on_the_head(labels, setup, found):
    data = clenched(background(8, channels=2), 60, column=1)
    taints, _ = Chain(TRIAL, "contact: off", labels, **setup).run(0, data)
    assert any(taints[20:]) == found


@pytest.mark.parametrize(("limit", "found"), [("", True), (", movement: 500", False)])
def test_a_limit_that_the_protocol_sets_replaces_the_usual_one(limit, found):
    data = background(8)
    data[1250:1500] += sine(1, 2, 250) * np.hanning(250)[:, None]
    assert bool(where(Chain(TRIAL, "contact: off" + limit).run(0, data)[0], "movement")) == found


@pytest.mark.parametrize("spoilt", [False, True])
def test_at_start_keeps_the_value_before_the_step_or_else_the_first_clean_one(spoilt):
    features = FEATURES + "  rise: {formula: x - at_start(x)}\n"
    chain = Chain(f"rest: {{duration: 4 s}}, {TRIAL}", "contact: off", features=features)
    data = clenched(background(8), 35) if spoilt else background(8)
    _, before = chain.run(0, data[:1000])
    taints, values = chain.run(1, data[1000:])
    first = taints.index(())
    start = (values[first] if spoilt else before[-1])["x"]
    assert (first > 0) == spoilt and all(math.isnan(one["rise"]) for one in values[:first])
    assert values[-1]["rise"] == pytest.approx(values[-1]["x"] - start)


def test_a_baseline_holds_the_clean_values_of_its_own_step():
    chain, data = Chain(f"rest: {{duration: 4 s}}, {BASELINE}", "contact: off"), background(20)
    data = clenched(data, 80)
    chain.run(0, data[:1000])
    taints, values = chain.run(1, data[1000:])
    spoilt = [n for n, kinds in enumerate(taints) if kinds]
    # It begins once its window is full, and an artifact may have begun before it was noticed.
    clean = [one["x"] for one in values[4 : spoilt[0] - 2] + values[spoilt[-1] + 1 :]]
    np.testing.assert_allclose(chain.chain.baselines["x"], clean)


@pytest.mark.parametrize(
    ("artifacts", "setup", "judged"),
    [("", {}, True), ("contact: off", {}, False), ("", {"engine": 2}, False)],
)
def test_lost_contact_is_named_and_dated(artifacts, setup, judged):
    chain = Chain(TRIAL, artifacts, **setup)
    taints, values = chain.run(0, no_eeg(background(16), 8))
    assert ("contact" in taints[-1], math.isnan(values[-1]["x"])) == (judged, judged)
    assert [fault.channel for fault in chain.chain.contact_faults] == ["Pz"] * judged
    assert chain.chain.contact_lost_for == pytest.approx(8.5 * judged, abs=1.5 * judged)


def test_a_baseline_takes_back_what_came_before_lost_contact_was_noticed():
    chain, data = Chain(BASELINE), background(30)
    data[2500:4000] = no_eeg(data, 10)[2500:4000]
    taints, _ = chain.run(0, data)
    clean = sum(not kinds for kinds in taints)
    assert 300 * chain.said("baseline is done")[0]["clean_share"] < clean - 5
    with pytest.raises(UnusableBaseline, match="The signal at Pz"):
        Chain(BASELINE).run(0, no_eeg(background(10), 0))


def test_the_doubt_that_every_signal_begins_with_costs_a_trial_and_not_a_baseline():
    even = np.random.default_rng(0).normal(0, 10, (500, 1))
    trial, baseline = (Chain(one).run(0, even, ends=False)[0] for one in (TRIAL, BASELINE))
    assert where(trial, "unsure") and not where(baseline, "unsure")


def test_another_size_than_the_baselines_is_a_fault_until_the_next_baseline():
    chain = Chain(BASELINE)
    chain.run(0, 4 * background(12))
    assert "contact" in chain.run(1, background(20, seed=1))[0][-1]
    assert not chain.run(0, background(20, seed=2))[0][-1]
    assert not any(chain.run(1, background(10, seed=3))[0][20:])


@pytest.mark.parametrize("threshold", ["", ", blink_threshold: 5000"])
def test_a_calibration_learns_to_remove_blinks_and_then_needs_the_eye_electrode(threshold):
    chain = Chain(
        f"calibration: {{duration: 20 s, learn: blinks{threshold}}}, {TRIAL}", "", CAP[:2]
    )
    chain.run(0, blinking(10, seed=3), ends=False)  # begun again, so this is forgotten
    data = blinking(20)
    data[3600:3700, 0] = np.nan
    before, _ = chain.run(0, data)
    (learned,) = chain.said("Blink removal was learned")
    assert learned["removed"] and 7 <= learned["blinks"] <= 10
    after, _ = chain.run(1, blinking(20, seed=1))
    assert 0 < len(where(after, "blink")) < 0.7 * len(where(before, "blink"))
    chain.run(1, no_eeg(blinking(12), 2, column=1))
    assert [fault.channel for fault in chain.chain.contact_faults] == ["Fp1"]


@pytest.mark.parametrize(
    ("labels", "data", "why"),
    [
        (("Pz", "Oz"), blinking(10), "there is no eye or frontal channel"),
        (CAP[:2], background(10, channels=2), "only 0 clear blinks"),
        (CAP[:2], blinking(2.9), "only 0 clear blinks"),
    ],
)
def test_a_calibration_that_learns_nothing_says_why(labels, data, why):
    chain = Chain(f"calibration: {{duration: 20 s, learn: blinks}}, {TRIAL}", "", labels)
    chain.run(0, data)
    assert chain.said(why) == [{"blinks": 0, "removed": False}]


def test_blinks_are_learned_from_the_last_baseline_alone_and_then_cost_less():
    chain = Chain(BASELINE, "subtract_blinks: true", CAP[:2])
    chain.run(0, blinking(10, seed=3), ends=False)
    before, _ = chain.run(0, blinking(20))
    (learned,) = chain.said("Blinks are subtracted")
    assert 9 <= learned["blinks"] <= 10
    after, _ = chain.run(1, blinking(20, seed=1))
    assert len(where(after, "blink")) < 0.3 * len(where(before, "blink"))


@pytest.mark.parametrize(("version", "brief"), [(3, True), (2, False)])
def test_a_fast_band_sees_only_the_start_of_a_blink(version, brief):
    features = "signals: {eeg: {site: Pz}}\nfeatures: {x: {envelope: eeg, band: [12, 15], %s}}\n"
    features %= "over: 200 ms"
    counts = [
        len(where(Chain(TRIAL, "", CAP[:2], features, engine=e).run(0, blinking(9))[0], "blink"))
        for e in (version, 2)
    ]
    assert (0 < counts[0] < counts[1]) == brief


def test_asr_is_calibrated_on_the_last_baseline_and_then_takes_a_burst_out():
    chain, data = Chain(BASELINE, "asr: true, contact: off", CAP), background(26, channels=9)
    chain.run(0, 20 * data[:2500], ends=False)
    chain.run(0, data[:5000])
    assert any(facts.get("asr_calibrated") for _, _, facts in chain.told)
    data[5750:5875] += sine(0.5, 10, 100) * np.hanning(125)[:, None]
    _, values = chain.run(1, data[5000:])
    assert max(one["x"] for one in values) < 100  # the burst's own power is about 2000


def test_a_baseline_that_ends_in_a_pause_without_contact_still_takes_the_fault_back():
    shares = []
    for data in (background(20), no_eeg(background(20), 14.5)):
        chain = Chain(BASELINE)
        chain.run(0, data[:3750], ends=False)
        for block in np.split(data[3750:], 50):
            chain.chain.update(block, None, 0, False)
        chain.chain.end(chain.plan[0])
        shares.append(chain.said("baseline is done")[0]["clean_share"])
    assert shares[0] == 1 > 0.9 > shares[1]


def test_the_decoder_is_given_its_sites_and_told_of_faults_and_of_each_steps_end():
    protocol, data = short("mi-reach"), background(4, channels=3)
    chain = SignalChain(protocol, stream(["C3", "Cz", "C4"]), Setup(), lambda *_: None)
    decoder = chain.imagery = Mock(**{"update.return_value": 0.5})
    step, size = make_plan(protocol)[0], round(250 * protocol.update)
    for tick in range(31):
        chain.update(data[size * tick : size * (tick + 1)], step, tick, tick == 30)
    chain.end(step)
    (sites, *clean), (_, *after_gap) = (call.args for call in decoder.update.call_args_list[-2:])
    assert (clean, after_gap) == ([True, False, step, 29], [False, True, step, 30])
    assert (len(sites), chain.values["decoder"]) == (size, 0.5)
    decoder.end.assert_called_once_with(step)
