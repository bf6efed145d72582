"""Files that load, but would train something other than their author meant."""

import pytest

from nfb_app import InputError, load_protocol
from nfb_app.live.checks.preflight import run_preflight
from nfb_app.schema.formula import formula
from nfb_app.schema.loading import parse_protocol, restore_protocol, shipped_protocols
from nfb_app.schema.protocol.delay import expected_delay
from tests.support import background, stream

PLAIN = """\
format: 1
name: Plain
signals: {s: {site: Pz}}
features: {a: {band_power: s, band: [8, 12]}}
reward: [{feature: a, above: {baseline_percentile: 50}}]
schedule: [{baseline: {duration: 15 s}}, {trial: {duration: 20 s}}]
# more
"""
POWER, MORE, TRIAL = "band_power: s, band: [8, 12]", "# more", "duration: 20 s"
BASELINE = "{baseline: {duration: 15 s}}"

MISTAKES = [
    ("site: Pz", "sites: [O1, 0z]", 3, "Did you mean 'Oz'?"),
    ("site: Pz", "sites: [O1, O22]", 3, "'O22' is no 10-10 site"),
    ("site: Pz", "sites: [O1, o1]", 3, "twice"),
    ("site: Pz", 'site: "C3, C4"', 3, "C3+C4"),
    ("site: Pz", "site: C3-C4, reference: A2", 3, "`reference` has no effect"),
    ("site: Pz", "site: Pz, number: 2", 3, "`number` has no effect"),
    ("site: Pz", "site: Pz, average_from: 8", 3, "`average_from` has no effect"),
    ("site: Pz", "type: emg, reference: A1", 3, "`reference` has no effect"),
    ("site: Pz}", "site: Pz}, t: {site: Cz}", 3, "No feature uses the signal 't'"),
    ("percentile: 50", "percentile: 50, mode: rolling", 5, "`mode` has no effect"),
    ("percentile: 50", "percentile: 50, window: 10 s", 5, "`window` has no effect"),
    ("baseline_percentile: 50", "share: 60%, mode: baseline, window: 9 s", 5, "`window` has no"),
    ("{baseline_percentile: 50}", "at_start(a)", 5, "only in a feature"),
    ("[8, 12]", "[10, 12], relative_to: alpha_peak", 4, "near 20-22 Hz"),
    (POWER, "envelope: s, band: [8, 12], window: 2 s", 4, "`window` has no effect on envelope"),
    (POWER, f"{POWER}, delay: 500 ms", 4, "`delay` has no effect on band_power"),
    (POWER, f"{POWER}, rate: 200", 4, "`rate` has no effect"),
    (POWER, f"{POWER}, fit: false", 4, "`fit` has no effect"),
    (POWER, f"{POWER}, smooth: 100 ms", 4, "`smooth` has no effect"),
    (POWER, f"{POWER}, every: 20 ms", 4, "`every` has no effect"),
    (POWER, f"{POWER}, lag: 250 ms", 4, "will be 200 ms"),
    (POWER, "band_power: s, band: [48, 52]", 4, "mains filter"),
    (MORE, "difficulty: {up_above: 70%, measure: reward}", 7, "uses `level`"),
    (MORE, "difficulty: {step: 2}", 7, "`step` has no effect"),
    (MORE, "parameters: {blocks: 3}", 7, "Nothing uses $blocks"),
    (MORE, "cues: {ratio: 80%}", 7, "`cues` has no effect"),
    (MORE, "alpha_peak: {value: 10}", 7, "`alpha_peak` has no effect"),
    (MORE, 'artifacts: {blink: "off", blink_hold: 1 s}', 7, "`blink_hold` has no effect"),
    (MORE, "display: {video: film.mp4}", 7, "`video` has no effect"),
    (MORE, "outputs: [{event: success, serial: 1}]", 7, "never sent"),
    (TRIAL, f"{TRIAL}, look: {{size: reward}}", 6, "`look` has no effect"),
    (TRIAL, f"{TRIAL}, sound: {{play: music, pitch: 1}}", 6, "`pitch` has no effect"),
    (TRIAL, f"{TRIAL}, sound: beep, feedback: false", 6, "`sound` has no effect"),
    (TRIAL, f"{TRIAL}, blink_threshold: 80", 6, "`blink_threshold` has no effect"),
    (TRIAL, f"{TRIAL}, pace: 6", 6, "`pace` has no effect"),
    (TRIAL, f'{TRIAL}, text: "{{levle}}"', 6, "Did you mean 'level'?"),
    (BASELINE, f"{BASELINE}, {{end: {{}}}}", 6, "never runs"),
]
FAILURES = [
    (POWER, "envelope: s, band: [0.05, 2]", 4, "slow_wave"),
    (POWER, f"{POWER}, every: 10 s", 6, "too short for three values of a"),
    (BASELINE, "{when: 0, baseline: {duration: 15 s}}", 6, "never run"),
    (TRIAL, f"{TRIAL}, film: absent.mp4", 6, "nothing at"),
    ("site: Pz", "bipolar: [Pz, Pz]", 3, "minus itself"),
    ("{baseline_percentile: 50}", "1 / 0", 5, "never has a value"),
    (POWER, "band_power: s, band: [0.01, 0.1], window: 12 s", 4, "high-pass"),
    (POWER, "potential: s, window: 2 s", 4, "removes slow potentials"),
    ("percentile: 50", "percentile: 0.6", 5, "write 60"),
    (MORE, "tasks: {t: {success: 30 s}}", 7, "none can be won"),
    (MORE, "filters: {lowpass: 9}", 4, "low-pass filter removes"),
]


@pytest.mark.parametrize(("old", "new", "line", "words"), MISTAKES + FAILURES)
def test_a_likely_mistake_loads_with_one_warning_at_its_line(old, new, line, words):
    [found] = parse_protocol(PLAIN.replace(old, new)).warnings
    assert (found.line, found.fails) == (line, (old, new, line, words) in FAILURES)
    assert words in found.message


@pytest.mark.parametrize("name", shipped_protocols())
def test_a_shipped_protocol_has_no_warning(name):
    assert load_protocol(name).warnings == ()


def test_a_setting_that_the_others_make_idle_is_warned_of():
    for chosen in ({"link": "plv"}, {"site2": "C4"}, {"video": __file__}):
        assert len(load_protocol("smr", chosen).warnings) == 1, chosen


def test_check_warns_on_stderr_and_fails_only_if_strict_or_hopeless(nfb, tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(PLAIN, "utf-8")
    assert (nfb("check", "--strict", path).code, nfb("check", path).err) == (0, "")
    path.write_text(PLAIN.replace(*MISTAKES[0][:2]), "utf-8")
    mild, strict = nfb("check", path), nfb("check", "--strict", path)
    assert (mild.code, strict.code, "OK" in mild.out, strict.out) == (0, 2, True, "")
    assert mild.err == strict.err and mild.err.startswith(f"{path}:3: warning: '0z' is no")
    path.write_text(PLAIN.replace(*FAILURES[0][:2]), "utf-8")
    assert nfb("check", path).code == 2


def test_the_preflight_shows_the_warnings():
    protocol = parse_protocol(PLAIN.replace(*MISTAKES[0][:2]))
    findings = run_preflight(protocol, stream(), background(4)).findings
    assert any(f.severity == "warning" and "line 3: '0z' is no" in f.text for f in findings)


@pytest.mark.parametrize(
    ("value", "text", "expected"),
    [("-2", "$k ^ 2", 4), ("1 + 1", "$k * 10", 20), ("3", "2 - -$k", 5), ("-2", "5 $k", 3),
     ("abs", "$k(-4)", 4)],
)  # fmt: skip
def test_a_parameter_counts_as_one_term_of_a_formula(value, text, expected):
    head = f"parameters: {{k: {value}}}"
    protocol = parse_protocol(PLAIN.replace(MORE, head).replace(POWER, f'formula: "{text}"'))
    assert formula(protocol.features["a"].formula)({}) == expected


def test_a_formula_cut_at_its_comma_is_told_to_use_quotes():
    with pytest.raises(InputError) as caught:
        parse_protocol(PLAIN.replace("12]}}", "12]}, b: {formula: max(a, 3)}}"))
    assert all(":4:" in line and "quotes" in line for line in str(caught.value).splitlines())


def test_an_at_start_reference_adds_no_delay():
    features = (
        "envelope: s, band: [8, 12]}, p: {formula: a, smooth: 3 s}, r: {formula: a / at_start(p)"
    )
    text = PLAIN.replace(POWER, features).replace("feature: a", "feature: r")
    assert expected_delay(parse_protocol(text)) == pytest.approx(0.15)


def test_a_feature_has_the_keys_of_its_own_kind_alone():
    protocol = parse_protocol(PLAIN.replace(POWER, f"{POWER}, delay: 500 ms"))
    own = {
        "band_power": "s", "band": (8, 12), "relative_to": None, "window": 1, "every": None,
        "smooth": 0, "unit": None, "kind": "band_power", "signal": "s", "unit_label": "µV²",
    }  # fmt: skip
    feature = protocol.features["a"]
    assert {key: getattr(feature, key) for key in own} == own
    assert not hasattr(feature, "delay") and not hasattr(feature, "formula")
    assert restore_protocol(protocol.model_dump(mode="json"), protocol.text) == protocol
