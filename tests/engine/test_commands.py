"""Which update a command reaches, and what the schedule and the events then are."""

import math
import zlib
from itertools import groupby

import msgspec
import numpy as np
import pytest

from nfb_app.eeg.intent import Intent
from nfb_app.engine.setup import Change, Command
from nfb_app.engine.sham import Donor
from tests.engine.by_hand import FEATURES, column, protocol_of
from tests.support import background, engine_for, sine, stream

GENERATOR = "artifacts: {contact: off}\n"
SCHEDULE = (
    "instruction: {text: Hello}, baseline: {duration: 3 s}, "
    "trial: {duration: 1 s, start_sound: start, label: first}, rest: {duration: 0.5 s}"
)
EEG = background(20)


def at(update, kind, **more):
    """A command that takes effect with this update, counted from 0."""
    return Command(25 * update, kind, **more)


def attended(*commands, data=EEG, schedule=SCHEDULE, more=GENERATOR, **setup):
    """The instruction takes updates 0 to 4, the baseline 5 to 34, and the trial 35 to 44."""
    given = sorted([at(5, "continue"), *commands], key=lambda command: command.sample)
    engine = engine_for(protocol_of(schedule, more), None, given, unattended=False, **setup)
    return engine, engine.process(data)


def course(frames):
    """The phases' initials, each with its number of updates."""
    return " ".join(f"{phase[0]}{len([*run])}" for phase, run in groupby(column(frames, "phase")))


def events(engine, kind):
    return [event for event in engine.events if event.kind == kind]


def test_updates_end_at_fixed_counts_and_each_frame_has_the_checksum_of_its_samples():
    engine = engine_for(protocol_of(SCHEDULE, GENERATOR), stream(rate=137))
    ends, frames = [math.ceil(137 * n / 10) for n in range(1, 31)], []
    for count in range(ends[-1]):
        assert engine.wanted == min(end for end in ends if end > count) - count
        frames += engine.process(EEG[count : count + 1])
    assert [(f.sample, f.time) for f in frames] == [(end, end / 137) for end in ends]
    parts = np.split(EEG[: ends[-1]], ends[:-1])
    assert column(frames, "checksum") == [zlib.crc32(part.tobytes()) for part in parts]


def test_frames_and_events_say_where_the_schedule_is():
    engine, frames = attended()
    assert course(frames) == "i5 b30 t10 r5 e1"
    assert (engine.finished, engine.failure, engine.process(EEG)) == (True, "", [])
    clocks = [(f.step, f.block, f.trial, f.elapsed, f.remaining) for f in frames]
    assert (clocks[2], clocks[37], clocks[44]) == (
        (0, 0, 0, 0.3, None), (2, 1, 1, 0.3, 0.7), (2, 1, 1, 1, 0),
    )  # fmt: skip
    assert [(e.sample // 25, e.text) for e in events(engine, "step")] == [
        (0, "instruction"), (5, "baseline"), (35, "trial"), (45, "rest"), (50, "end"),
    ]  # fmt: skip
    assert events(engine, "step")[2].data == {
        "step": 2, "block": 1, "trial": 1, "side": engine.plan[2].side, "label": "first",
        "eyes": "open", "feedback": True, "task": "reward",
    }  # fmt: skip
    assert {frame.hidden for frame in frames} == {None}


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ([Command(949, "pause"), Command(1000, "resume")], "i5 b30 t2 p3 t8 r5 e1"),
        ([at(2, "pause"), at(7, "resume"), at(9, "continue")], "i2 p5 i2 b30 t10 r5 e1"),
        ([at(37, "continue"), at(38, "note"), at(39, "change")], "i5 b30 t10 r5 e1"),
        ([at(37, "skip"), at(42, "skip")], "i5 b30 t2 r5 e1"),
        ([at(2, "skip"), at(3, "marker")], "i2 b30 t10 r5 e1"),
        ([at(37, "extend", value=0.5)], "i5 b30 t15 r5 e1"),
        ([at(37, "extend", value=-9)], "i5 b30 t3 r5 e1"),
        ([at(2, "extend", value=0.1), at(37, "extend", value=1e12)], "i5 b30 t10 r5 e1"),
        ([at(37, "extend", value=math.nan)], "i5 b30 t10 r5 e1"),
        ([at(2, "repeat_baseline")], "i5 b30 t10 r5 e1"),
        ([at(15, "repeat_baseline")], "i5 b40 t10 r5 e1"),
        ([at(36, "pause"), at(38, "repeat_baseline")], "i5 b30 t1 p2 b30 t9 r5 e1"),
        ([at(37, "repeat_baseline"), at(47, "repeat_baseline")], "i5 b30 t2 b40 t8 r5 e1"),
        (
            [at(6, "skip"), at(7, "skip"), at(8, "continue"), at(9, "extend", value=1),
             at(10, "resume"), at(12, "repeat_baseline")],
            "i5 b1 p6 b30 t10 r5 e1",
        ),
    ],
)  # fmt: skip
def test_commands_steer_the_schedule(commands, expected):
    assert course(attended(*commands)[1]) == expected


def test_the_volume_takes_only_0_to_1():
    values = [0, 1.1, 1, 0.5, -0.1, math.nan]
    _, frames = attended(*(at(n, "volume", value=value) for n, value in enumerate(values, 1)))
    assert column(frames[:7], "volume") == [frames[0].volume, 0, 0, 1, 0.5, 0.5, 0.5]


def test_a_pause_says_so_measures_on_and_stays_out_of_the_baseline():
    data = EEG.copy()
    data[25 * 16 : 25 * 24] += sine(0.8, 10, 15)
    engine, frames = attended(at(15, "pause"), at(35, "resume"), data=data)
    paused = [frame.shown for frame in frames if frame.phase == "paused"]
    assert {shown.message.id for shown in paused} == {"paused"}
    mean = events(engine, "baseline")[0].data["features"]["x"]["mean"]
    measured = [f.shown.features["x"] for f in frames if f.phase == "baseline"]
    assert max(shown.features["x"] for shown in paused) > 4 * mean
    assert mean == pytest.approx(np.mean([x for x in measured if x][-22:]), rel=0.3)
    assert attended(at(6, "skip"))[1][6].shown.message.id == "baseline_failed"


def test_a_trial_that_a_baseline_interrupted_goes_on_with_what_it_had():
    more = GENERATOR + "tasks: {go: {kind: reward, success: 500 ms}}\n"
    _, frames = attended(at(38, "repeat_baseline"), more=more, data=EEG + sine(20, 10, 8))
    shown = [frame.shown for frame in frames if frame.phase == "trial"]
    assert column(shown, "success") == [None] * 4 + [True] * 6
    assert not any(frame.shown.reward for frame in frames if frame.phase == "baseline")


@pytest.mark.parametrize(("skipped", "level"), [(False, 2), (True, 1)])
def test_a_skipped_trial_leaves_the_level(skipped, level):
    more = GENERATOR + "difficulty: {measure: reward, up_above: 0.5}\n"
    commands = [at(40, "skip")] * skipped
    assert attended(*commands, more=more, data=EEG + sine(20, 10, 8))[1][-1].shown.level == level


def test_with_nobody_there_each_baseline_is_tried_three_times():
    twice = "instruction: {}, baseline: {duration: 3 s}, rest: {duration: 1 s}, " + SCHEDULE
    data = EEG.copy()
    data[: 25 * 55] = data[25 * 100 :] = 0
    engine = engine_for(protocol_of(twice, GENERATOR))
    assert course(engine.process(data)) == "b90 r10 b90"
    failures = events(engine, "baseline_failed")
    assert [event.sample // 25 for event in failures] == [30, 60, 130, 160, 190]
    assert (engine.finished, engine.failure) == (True, failures[-1].text)


def test_the_simulated_participant_is_told_what_each_step_asks():
    schedule = (
        "calibration: {duration: 0.1 s, learn: blinks}, rest: {duration: 0.1 s, eyes: closed}, "
        "rest: {duration: 0.1 s, screen: pacer, pace: 5}, trial: {duration: 1 s}"
    )
    commands = [at(4, "pause"), at(5, "resume")]
    engine, seen = engine_for(protocol_of(schedule, GENERATOR), commands=commands), []
    for block in np.split(EEG[:175], 7):
        seen.append(engine.intent)
        engine.process(block)
    assert seen[:3] == [Intent(blink=True), Intent(eyes_closed=True), Intent(breathing=5)]
    (goal,) = seen[3].goals
    assert (goal.sites, goal.direction, goal.band, seen[3].block) == (("Pz",), 1, (8, 12), 1)
    assert seen[4:] == [seen[3], Intent(), seen[3]]


@pytest.mark.parametrize(
    ("eyes", "paused", "stops"), [("closed", False, 1), ("open", False, 0), ("closed", True, 0)]
)
def test_only_closed_eyes_hear_once_that_contact_is_lost(eyes, paused, stops):
    data = EEG[:4000].copy()
    data[1500:] = sine(10, 50, 400) + np.random.default_rng(0).normal(0, 1, (2500, 1))
    protocol = protocol_of(f"trial: {{duration: 20 s, eyes: {eyes}}}")
    frames = engine_for(protocol, commands=[at(55, "pause")] * paused).process(data)
    noticed = next(n for n, frame in enumerate(frames) if frame.contact)
    assert [n for n, f in enumerate(frames) if "stop" in f.shown.cues] == [noticed] * stops


def change(prepared, made, schedule=SCHEDULE, moved=False, band="[15, 18]"):
    new = protocol_of(schedule, GENERATOR, features=FEATURES.replace("[8, 12]", band))
    told = Change({"band": 15}, new.model_dump(mode="json"), "Changed.", moved)
    text = msgspec.json.encode(told).decode()
    return at(prepared, "prepare_change", text=text), at(made, "change")


@pytest.mark.parametrize(("prepared", "made"), [(2, 38), (10, 38), (36, 38)])
def test_a_change_is_told_with_the_baseline_of_the_new_band(prepared, made):
    engine, frames = attended(*change(prepared, made))
    fresh = engine_for(engine.protocol, None, [at(5, "continue")], unattended=False)
    expected = fresh.process(EEG)
    (told,) = events(engine, "change")
    assert (told.sample, told.text, told.data["parameters"]) == (950, "Changed.", {"band": 15})
    assert told.data["features"]["x"] == pytest.approx(
        events(fresh, "baseline")[0].data["features"]["x"]
    )
    assert frames[40].shown.value == pytest.approx(expected[40].shown.value)
    assert frames[37].shown.value != pytest.approx(expected[37].shown.value)
    assert engine.pending_change is None


def test_a_change_reaches_the_step_that_a_baseline_has_interrupted():
    reworded = SCHEDULE.replace("label: first", "text: New")
    _, frames = attended(at(37, "repeat_baseline"), *change(40, 41, reworded, band="[8, 12]"))
    assert [bool(f.shown.message) for f in frames if f.phase == "trial"] == [0] * 2 + [1] * 8


def test_a_failed_baseline_is_not_taken_for_a_change():
    data = EEG.copy()
    data[25 * 37 : 25 * 67] = 0
    commands = at(37, "repeat_baseline"), *change(40, 90)
    (told,) = events(attended(*commands, data=data)[0], "change")
    (expected,) = events(attended(*change(36, 38))[0], "change")
    assert (told.text, told.data) == (expected.text, expected.data)


@pytest.mark.parametrize(("waited", "made"), [(600, True), (601, False)])
def test_a_change_that_is_not_completed_within_a_minute_is_dropped(waited, made):
    commands = at(0, "pause"), *change(1, 1 + waited, band="[8, 12]")
    assert bool(events(attended(*commands, data=background(61))[0], "change")) == made


def test_a_sham_takes_no_change():
    donor = Donor.from_frames(attended()[1], 0.1)
    engine, _ = attended(*change(36, 38), donor=donor)
    assert not events(engine, "change") and engine.finished


@pytest.mark.parametrize("own_artifacts", [False, True])
@pytest.mark.parametrize(
    ("theirs", "updates", "expected"),
    [
        ([at(37, "skip")], 99, "i5 b30 t2 r5 e1"),
        ([at(35, "skip")], 99, "i5 b30 r5 e1"),
        ([at(47, "extend", value=0.5), at(15, "repeat_baseline")], 99, "i5 b30 t15 r5 e1"),
        ([], 38, "i5 b30 t3"),
    ],
)
def test_a_shams_steps_last_as_its_donors_and_its_clock_foretells_nothing(
    theirs, updates, expected, own_artifacts
):
    donor = Donor.from_frames(attended(*theirs)[1][:updates], 0.1)
    engine, frames = attended(donor=donor, own_artifacts=own_artifacts)
    assert (course(frames), engine.finished) == (expected, True)
    assert all(frame.hidden for frame in frames)
    assert frames[35].remaining == {"trial": 0.9, "rest": 0.4}[frames[35].phase]


def test_a_sham_of_a_donor_with_no_frames_shows_only_the_end():
    engine = engine_for(protocol_of("trial: {duration: 1 s}", GENERATOR), donor=Donor((), 0))
    assert course(engine.process(EEG)) == "e1"


@pytest.mark.parametrize(("own_artifacts", "version"), [(False, 3), (True, 3), (True, 2)])
def test_a_paused_sham_shows_its_donors_points(own_artifacts, version):
    donor = Donor.from_frames(attended(data=EEG + sine(20, 10, 8))[1], 0.1)
    setup = {"donor": donor, "own_artifacts": own_artifacts, "engine": version}
    frame = attended(at(43, "pause"), data=EEG / 10, **setup)[1][44]
    assert (frame.shown.message.id, frame.shown.points, frame.own.points) == ("paused", 2, 0)


def test_a_moved_electrode_needs_clean_eeg_which_then_stands_in_for_the_baseline():
    schedule, data = SCHEDULE.replace("1 s, start", "15 s, start"), EEG.copy()
    data[25 * 40 : 25 * 50], data[25 * 50 :] = 0, 3 * EEG[25 * 50 :]
    commands = [
        *change(52, 53, schedule, moved=True), *change(150, 151, schedule, moved=True),
        *change(160, 161, schedule, band="[15, 18.01]"),
    ]  # fmt: skip
    engine, _ = attended(*commands, data=data, schedule=schedule)
    assert [event.sample // 25 for event in events(engine, "change_failed")] == [53]
    moved, later = events(engine, "change")
    assert moved.text == "Changed. The thresholds are from the last half minute."
    assert later.text == "Changed."
    assert later.data["features"]["x"] == pytest.approx(moved.data["features"]["x"], rel=0.01)
