"""Coherence, the heart, phase, bursts, microstates and regions, through the whole engine."""

from importlib.resources import files

import numpy as np
import pytest

from nfb_app import load_protocol, read_recording, run_offline
from nfb_app.dsp.spatial import regions
from nfb_app.dsp.spatial.regions import SITES
from nfb_app.eeg.errors import InputError
from nfb_app.engine.setup import Command
from nfb_app.engine.signals.resonance import resonance_facts
from nfb_app.live.replay import verify
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.sessions.overview import overview
from nfb_app.storage.sessions.session import Session
from tests.dsp.heart.records import record_100, record_a103l
from tests.dsp.rhythms.phases import bias_and_sd
from tests.support import (
    background,
    engine_for,
    for_generator,
    reward_share,
    run_fast,
    sine,
    stream,
    trials,
)

SLOW = {"rate": "125"}
EVERY_KIND = f"""\
format: 1
name: Every kind
update: 50 ms
signals:
  left: {{site: P3}}
  right: {{site: P4}}
  heart: {{type: ecg}}
  scalp: {{sites: [{", ".join(SITES)}]}}
features:
  alpha: {{envelope: left, band: [8, 12]}}
  link: {{coherence: [left, right], band: [8, 12], window: 2 s, method: wpli}}
  pulse: {{heart_rate: heart}}
  calm: {{rmssd: heart, window: 10 s}}
  swing: {{heart_power: heart, window: 20 s}}
  turn: {{phase: left, band: [8, 12], cue_at: 0}}
  bursts: {{burst_rate: alpha, window: 5 s}}
  length: {{burst_length: alpha, window: 5 s}}
  share: {{microstate: C, of: scalp}}
reward: [{{feature: alpha, above: 0}}]
schedule: [{{baseline: {{duration: 24 s}}}}, {{trial: {{duration: 6 s}}}}]
"""


def example(name, **settings):
    path = files("nfb_app.protocols") / "examples" / f"{name}.yaml"
    return load_protocol(str(path), {"baseline": "35 s", "trial": "40 s", "blocks": 1} | settings)


def one_feature(feature, signal, schedule="[{record: {duration: 10 min}}]"):
    return parse_protocol(
        f"format: 1\nname: One\nsignals: {{s: {signal}}}\nfeatures: {{f: {feature}}}\n"
        f"schedule: {schedule}"
    )


def series(frames, name="f"):
    return np.array([frame.shown.features[name] for frame in frames], float)


def test_on_real_eeg_no_kind_depends_on_chunks_or_on_later_samples(data):
    recording = read_recording(data / "eegmat" / "Subject00_1.edf")
    samples, protocol = recording.read(0, 30 * 500), parse_protocol(EVERY_KIND)
    whole = engine_for(protocol, recording.info).process(samples)
    assert None not in whole[-1].shown.features.values()
    assert any(frame.shown.timed for frame in whole)
    engine = engine_for(protocol, recording.info)
    parts = np.split(samples[: 28 * 500], np.sort(np.random.default_rng(0).integers(0, 14000, 300)))
    assert [frame for part in parts for frame in engine.process(part)] == whole[: 28 * 20]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("motor-connectivity", {}),
        ("loreta-region", {}),
        ("microstate-d", {}),
        ("microstate-d", {"direction": -1}),
        ("phase-locked-sound", {"baseline": "15 s", "trial": "15 s"}),
        ("hrv-alpha", {"sensor": "ppg"}),
        ("two-people", {}),
        ("beta-bursts", {"baseline": "20 s", "trial": "30 s"}),
    ],
)
def test_the_responder_earns_more_and_a_sham_shows_the_donors(name, settings):
    protocol = example(name, **settings)
    donor = run_fast(protocol, options=SLOW)
    sham = run_fast(
        protocol, "synthetic:nonresponder", options=SLOW, yoke=donor.path, own_artifacts=False
    )
    given, got = trials(donor.frames()), trials(sham.frames())
    assert [frame.shown for frame in got] == [frame.shown for frame in given]
    assert reward_share(given) > np.mean([frame.own.reward for frame in got]) + 0.15
    assert verify(sham).difference == ""


def test_a_stored_region_needs_no_head_model(monkeypatch):
    session = run_fast(example("loreta-region", baseline="5 s", trial="2 s"), options=SLOW)
    monkeypatch.setattr(regions, "head_model", None)
    assert verify(Session(session.path)).difference == ""


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ("{region: left_moter}", "left_motor"),
        ("{region: [0, 0, 200]}", "outside the brain"),
        ("{region: [0, 0]}", "MNI coordinates"),
        ("{region: visual, orientation: up}", "radial, x, y or z"),
    ],
)
def test_a_bad_region_is_explained(signal, words):
    with pytest.raises(InputError, match=words):
        one_feature("{potential: s}", signal)


@pytest.mark.parametrize(("angle", "delay"), [(0, "0 ms"), (90, "25 ms"), (180, "60 ms")])
def test_cues_are_stamped_at_the_chosen_phase_of_the_unfiltered_eeg(angle, delay):
    protocol = example("phase-locked-sound", baseline="15 s", angle=angle, device_delay=delay)
    samples = sine(40, 9.3, 20, 500) + 0.3 * background(40, 500)
    frames = engine_for(protocol, stream(rate=500), mains=50).process(samples)
    cued = [(frame, cue) for frame in frames for cue in frame.shown.timed]
    heard = np.array([(frame.sample - 1) / 500 + cue.after for frame, cue in cued])
    bias, sd = bias_and_sd(360 * 9.3 * heard - 90 - angle)
    assert (abs(bias) < 3, sd < 10, len(heard) > 15) == (True, True, True)
    assert np.diff(heard).min() >= 0.5 - 1e-9
    assert heard * 500 == pytest.approx(np.round(heard * 500))
    assert all(frame.phase == "trial" and frame.shown.reward for frame, _ in cued)
    assert min(cue.after for _, cue in cued) >= 0.035 + protocol.display.sound_delay - 1e-9


def test_the_live_heart_rate_follows_the_marked_beats_and_ends_with_them(data):
    ecg, marked, _ = record_100(data)
    x = np.r_[ecg[: 100 * 360], np.random.default_rng(0).normal(-300, 20, 15 * 360)]
    protocol = one_feature("{heart_rate: s}", "{type: ecg}")
    frames = engine_for(protocol, stream(["ECG"], 360)).process(x[:, None])
    rates = series(frames)
    shown = rates[(10 * (marked[15:120] + 0.3)).astype(int) - 1]  # by 300 ms after each beat
    assert shown == pytest.approx(60 / np.diff(marked)[14:119], abs=0.8)
    assert np.isnan(rates[-100:]).all()


def test_a_pulse_in_small_units_is_no_flat_line(data):
    pulse = record_a103l(data)[1][: 30 * 250, None] / 1e5
    protocol = one_feature("{heart_rate: s, window: 10 s}", "{type: ppg}")
    frames = engine_for(protocol, stream(["Pleth"])).process(pulse)
    assert series(frames)[-100:] == pytest.approx(127, abs=2)


def test_a_gap_is_no_long_beat(data):
    ecg = record_100(data)[0][10 * 360 : 70 * 360, None]
    protocol = one_feature("{heart_rate: s}", "{type: ecg}")
    engine = engine_for(protocol, stream(["ECG"], 360), [Command(30 * 360, "gap", value=0.1)])
    rates = series(engine.process(np.delete(ecg, slice(30 * 360, 30 * 360 + 36), axis=0)))
    assert np.isnan(rates[301:330]).all()
    assert np.isfinite(rates[400:]).all()


def test_without_a_heart_the_operator_is_told(data):
    with pytest.raises(InputError, match="--map ECG="):
        run_offline("hrv", data / "eegmmidb" / "S001" / "S001R01.edf")
    engine = engine_for(load_protocol("resonance", {"baseline": "15 s"}), stream(["ECG"]))
    engine.process(background(50))
    assert "No regular heartbeat" in engine.failure


def assessed(who, **visit):
    protocol = load_protocol("resonance", {"baseline": "12 s", "trial": "70 s", "rest": "1 s"})
    return run_fast(protocol, f"synthetic:{who}", options=SLOW | {"channels": "1"}, **visit)


def test_the_assessment_finds_the_simulated_resonance():
    assert dict(overview(assessed("responder")))["Best breathing rate"] == "5.5 breaths a minute"


def test_an_assessment_that_shows_nothing_or_is_cut_short_says_so():
    verdict = resonance_facts(assessed("nonresponder", duration=230).events)[0][1]
    assert "not clearly better" in verdict
    assert "3 of 5 rates" in verdict


MAPS = {"front": np.arange(8.0) - 2.5, "side": np.array([1.5, -1] * 4)}


def write_maps(path, mark, turned=False):
    table = [["site", *MAPS]] + [
        [s, *(str(m[i]) for m in MAPS.values())] for i, s in enumerate(SITES[:8])
    ]
    rows = zip(*table, strict=True) if turned else table
    text = "\n".join(mark.join(row) for row in rows)
    path.write_text(text.replace(".", ",") if mark == ";" else text)
    return f"{{microstate: side, of: s, maps: '{path}', window: 4 s}}"


@pytest.mark.parametrize(
    ("mark", "turned"), [(",", False), (";", False), ("\t", True), (" ", False)]
)
def test_a_map_from_a_file_has_its_share_of_the_time(tmp_path, mark, turned):
    feature = write_maps(tmp_path / "maps.csv", mark, turned)
    protocol = one_feature(feature, f"{{sites: [{', '.join(SITES[7::-1])}]}}")
    side = np.arange(12 * 250)[:, None] % 1000 < 250  # one second in every four
    samples = sine(12, 10, 5) * np.where(side, MAPS["side"], MAPS["front"]) + sine(12, 7, 30)
    frames = engine_for(protocol, stream(SITES[:8])).process(samples)
    assert series(frames)[-1] == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("-2.5", "x", "map front has 'x' at Fp1"),
        (",-2.5", "", "full table"),
        ("Fp2", "Fp1", "twice"),
        ("Fp2", "fp1", "twice"),
        ("side", "other", "no map 'side'"),
    ],
)
def test_a_bad_table_of_maps_is_explained(tmp_path, old, new, words):
    path = tmp_path / "maps.csv"
    feature = write_maps(path, ",")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        one_feature(feature, "{sites: [Fz]}")


def test_bursts_of_a_rhythm_are_counted_and_timed():
    on = np.arange(40 * 250)[:, None] % 500 < 100  # 0.4 s in every 2 s
    protocol = parse_protocol(
        "format: 1\nname: Bursts\nupdate: 20 ms\nsignals: {s: {site: Pz}}\nfeatures:\n"
        "  beta: {envelope: s, band: [15, 25], delay: 150 ms}\n"
        "  count: {burst_rate: beta, above: 4, window: 20 s}\n"
        "  length: {burst_length: beta, above: 4, window: 20 s}\n"
        "schedule: [{record: {duration: 1 min}}]"
    )
    frames = engine_for(for_generator(protocol)).process(
        on * sine(40, 20, 8) + 0.1 * background(40)
    )
    assert frames[-1].shown.features["count"] == pytest.approx(30)
    assert frames[-1].shown.features["length"] == pytest.approx(0.4, abs=0.03)


def test_a_site_that_the_maps_lack_is_not_dropped_silently(tmp_path):
    protocol = one_feature(write_maps(tmp_path / "m.csv", ","), f"{{sites: [{', '.join(SITES)}]}}")
    with pytest.raises(InputError, match="no value at C3"):
        engine_for(protocol, stream(SITES[:9]))
    with pytest.raises(InputError, match="at least 8 sites"):
        engine_for(protocol, stream(SITES[:5]))


@pytest.mark.parametrize("side", ["above", "below"])
def test_the_responder_moves_an_infra_slow_wave(side):
    protocol = parse_protocol(
        "format: 1\nname: Slow\nfilters: {highpass: off}\nsignals: {s: {bipolar: [T3, T4]}}\n"
        "features:\n  wave: {slow_wave: s, band: [0.002, 0.012]}\n  usual: {damped_mean: wave}\n"
        f"  lead: {{formula: wave - usual}}\nreward: [{{feature: lead, {side}: 0}}]\n"
        "schedule: [{baseline: {duration: 10 s}}, {trial: {duration: 30 s}}]"
    )
    lead = series(run_fast(protocol, options=SLOW | {"channels": "2"}).frames(), "lead")
    assert lead[-1] * (1 if side == "above" else -1) > 5
