"""The engine's side of a change while training, on signals whose right answer is known."""

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nfb_app.engine.setup import Change, Command
from nfb_app.schema.loading import with_parameters
from tests.support import background, engine_for, short, stream

RATE = 250


def protocol(**more):
    return short("smr", baseline="30 s", trial="5 min", **more)


def change(seconds, old, moved=False, takes=0.0, **parameters):
    new = with_parameters(old, parameters).model_dump(mode="json")
    text = msgspec.json.encode(Change(parameters, new, "Changed.", moved)).decode()
    return [
        Command(round(seconds * RATE), "prepare_change", text=text),
        Command(round((seconds + takes) * RATE), "change"),
    ]


def run(chosen, samples, commands):
    engine = engine_for(chosen, stream(["Cz"]), commands)
    return engine.process(samples), engine.events


def gauge(frames, seconds):
    return next(frame for frame in frames if frame.time >= seconds).shown.gauges[0]


def met(frames, start, stop):
    return np.mean([f.shown.gauges[0].met for f in frames if start < f.time <= stop])


@pytest.mark.parametrize("thresholds", ["baseline", "rolling"])
def test_the_share_of_time_stays_when_the_band_moves_to_a_much_weaker_one(thresholds):
    chosen = protocol(thresholds=thresholds)
    frames, _ = run(chosen, background(120), change(70, chosen, band=[36, 39]))
    assert gauge(frames, 70.1).threshold < 0.7 * gauge(frames, 69.9).threshold
    assert met(frames, 70, 120) == pytest.approx(0.6, abs=0.12)
    assert all(frame.shown.value is not None for frame in frames if frame.time > 69)


def test_a_threshold_set_by_hand_stays_as_hard_to_meet():
    chosen, samples = protocol(), background(150)
    by_hand = 1.35 * gauge(run(chosen, samples[: 35 * RATE], [])[0], 34).threshold
    commands = [Command(31 * RATE, "threshold", "smr", by_hand, "manual")]
    frames, _ = run(chosen, samples, commands + change(90, chosen, band=[36, 39]))
    assert met(frames, 31, 90) < 0.4
    assert met(frames, 90, 150) == pytest.approx(met(frames, 31, 90), abs=0.12)
    assert gauge(frames, 100).mode == "manual"


def moved_electrode(seconds):
    """From 50 s on, after two seconds off the head, the EEG is half as large."""
    samples = background(seconds)
    samples[50 * RATE :] *= 0.5
    samples[48 * RATE : 50 * RATE] = 0
    return samples


def test_a_moved_electrode_takes_its_thresholds_from_the_new_place_alone():
    chosen = protocol()
    commands = change(70, chosen, moved=True) + change(80, chosen, band=[12.1, 15.1])
    frames, events = run(chosen, moved_electrode(90), commands)
    old = gauge(frames, 69).threshold
    assert gauge(frames, 71).threshold == pytest.approx(0.5 * old, rel=0.15)
    assert gauge(frames, 81).threshold == pytest.approx(0.5 * old, rel=0.15)
    assert "last half minute" in next(event.text for event in events if event.kind == "change")


def test_a_moved_electrode_with_too_little_clean_eeg_changes_nothing_and_says_why():
    chosen = protocol()
    frames, events = run(chosen, moved_electrode(60), change(54, chosen, moved=True))
    assert gauge(frames, 59).threshold == gauge(frames, 40).threshold
    assert "wait half a minute" in next(e.text for e in events if e.kind == "change_failed")


@pytest.mark.parametrize(("at", "takes"), [(0, 0), (10, 1), (29.5, 1), (40, 2)])
def test_a_change_before_during_or_across_the_baseline_gives_the_same_thresholds(at, takes):
    chosen, samples = protocol(), background(45)
    frames, _ = run(chosen, samples, change(at, chosen, takes=takes, band=[15, 18]))
    fresh, _ = run(protocol(band=[15, 18]), samples, [])
    assert gauge(frames, 44).threshold == pytest.approx(gauge(fresh, 44).threshold, rel=1e-3)


@settings(max_examples=5)
@given(st.integers(1, 3000))
def test_chunking_cannot_matter_to_a_change(size):
    chosen, samples = short("smr", baseline="6 s"), background(12)
    commands = change(9.013, chosen, takes=0.4, band=[15, 18])
    engine = engine_for(chosen, stream(["Cz"]), commands)
    pieces = [engine.process(samples[at : at + size]) for at in range(0, len(samples), size)]
    assert [frame for piece in pieces for frame in piece] == run(chosen, samples, commands)[0]
