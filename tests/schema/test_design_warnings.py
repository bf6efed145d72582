"""Well-meant wrong settings in designs that go beyond one band at one site."""

import pytest

from nfb_app import InputError
from nfb_app.schema.loading import parse_protocol

FILE = """\
format: 1
name: Design
signals: {{s: {s}{signals}}}
features: {{{before}a: {{{a}}}}}
reward: [{{feature: a, {rule}}}]
schedule: [{{baseline: {{duration: {baseline}}}}}, {{trial: {{{trial}}}}}]
update: {update}
{more}
"""
USUAL = {
    "s": "{site: T7}", "signals": "", "before": "", "a": "envelope: s, band: [8, 12]",
    "rule": "above: {baseline_percentile: 50}", "baseline": "70 s", "trial": "duration: 20 s",
    "update": "20 ms", "more": "",
}  # fmt: skip
LINK = {"signals": ", t: {site: C4}", "a": "coherence: [s, t], band: [8, 12]"}
HEART = {"s": "{type: ecg}", "a": "heart_power: s, breathing: 6"}
BURSTS = {"before": "b: {envelope: s, band: [17, 23]}, ", "a": "burst_rate: b"}
PHASE = "phase: s, band: [8, 12]"
CUE = {"a": f"{PHASE}, cue_at: 90"}
PEAK = "envelope: s, relative_to: alpha_peak, band:"
SLOW = {"a": "slow_wave: s, band: [0.002, 0.012]", "more": "filters: {highpass: off}"}
PART = "{baseline_percentile: %d}"
STIMULATOR = "outputs: [{event: cue, serial: 1, device_delay: 60 ms}]"

MISTAKES = [
    (LINK | {"rule": "above: 60"}, 5, "never met. For 60%, write 0.6"),
    (LINK | {"rule": "below: 60"}, 5, "always met"),
    ({"rule": "below: -1"}, 5, "never below 0, so this rule is never met"),
    (LINK | {"signals": ", t: {site: T3}"}, 4, "same electrodes"),
    (LINK | {"s": "{site: C3-C4}", "signals": ", t: {bipolar: [C4, C3]}"}, 4, "same electrodes"),
    (HEART | {"trial": "duration: 1 min, screen: pacer, pace: 4.5"}, 4, "pacer leads 4.5"),
    ({"a": "rmssd: s"}, 4, "no heart signal"),
    (BURSTS | {"a": "burst_rate: b, percentile: 0.75"}, 4, "write 75"),
    (BURSTS | {"a": "burst_rate: b, percentile: 80, above: 3"}, 4, "no effect"),
    (BURSTS | {"update": "250 ms"}, 4, "every 250 ms"),
    (BURSTS | {"before": "b: {band_power: s, band: [17, 23]}, "}, 4, "hides bursts"),
    ({"a": f"{PHASE}, cue_at: 3.14"}, 4, "write 180"),
    ({"a": f"{PHASE}, cue_gap: 1 s"}, 4, "without `cue_at`"),
    ({"a": f"{PHASE}, cue_at: 0, lag: 100 ms"}, 4, "not the cue"),
    ({"a": "phase: s, band: [1, 40]"}, 4, "several rhythms"),
    (CUE | {"update": "250 ms"}, 4, "285 ms ahead"),
    (CUE | {"more": STIMULATOR}, 8, "sound_delay: 60 ms"),
    ({"more": "outputs: [{event: reward, osc: /a, value: a}]"}, 8, "the text 'a'"),
    ({"a": "microstate: D, of: s"}, 4, "at least 8 sites"),
    ({"a": f"{PEAK} [0.8, 1.2]"}, 4, "not in multiples"),
    ({"a": f"{PEAK} [0, 2]", "baseline": "4 s"}, 6, "seldom shows"),
    (SLOW, 4, "shorter than one wave (83 s)"),
    ({"s": "{region: [-4, -2, 5.5]}"}, 3, "millimetres"),
    ({"s": "{region: visual, reference: average}"}, 3, "`reference` has no effect"),
    ({"s": "{site: Pz, orientation: z}"}, 3, "`orientation` has no effect"),
    ({"s": "{site: Pzz}"}, 3, "Did you mean 'Pz'?"),
    ({"trial": "duration: 5 ms"}, 6, "Check its unit"),
    (HEART | {"a": "heart_rate: s", "rule": "below: 1.1"}, 5, "between 30 and 200 bpm"),
    (HEART | {"a": "rmssd: s", "rule": "above: 0.05"}, 5, "nearly always met. Check its unit"),
    (BURSTS | {"a": "burst_length: b", "rule": "above: 200"}, 5, "hardly ever met"),
    ({"rule": "above: 10}, {feature: a, name: top, below: 5"}, 5, "never met together"),
    ({"rule": f"above: {PART % 60}}}, {{feature: a, name: b, below: {PART % 40}"}, 5, "together"),
    ({"trial": "duration: 20 s, eyes: closed"}, 6, "baseline with open eyes"),
    ({"baseline": "70 s, eyes: closed"}, 6, "baseline with closed eyes"),
    ({"a": "phase: s, band: [7, 17], cue_at: 0"}, 4, "Narrow the band"),
    (
        BURSTS | {"before": "b: {envelope: s, band: [17, 23], every: 500 ms}, "},
        4,
        "Remove `every` from b",
    ),
    ({"more": "outputs: [{event: success, serial: 1}]"}, 8, "Give its task a `success`"),
]
SOUND = [
    LINK | {"rule": "above: 0.6"},
    LINK | {"a": f"{LINK['a']}, method: envelope", "rule": "below: -0.2"},
    HEART | {"s": "{site: ECG}", "trial": "duration: 1 min, screen: pacer"},
    BURSTS,
    HEART | {"a": "heart_rate: s", "rule": "below: 66"},
    {"rule": "above: 5}, {feature: a, name: top, below: 10"},
    {
        "rule": "above: 10}, {feature: a, name: low, below: 5",
        "trial": "duration: 20 s, task: up}}, {trial: {duration: 20 s, task: down",
        "more": "tasks: {up: {rules: [a]}, down: {rules: [low]}}",
    },
    {"trial": "duration: 20 s, eyes: closed", "rule": "above: {share: 60%}"},
    {"trial": "duration: 20 s, eyes: closed, feedback: false}}, {trial: {duration: 20 s"},
    CUE | {"more": f"{STIMULATOR}\ndisplay: {{sound_delay: 60 ms}}"},
    SLOW | {"baseline": "5 min"},
]
ERRORS = [
    ({"a": "wavelet: s, window: 1 s"}, 4, "no kind of feature 'wavelet'. Install its plug-in"),
    ({"a": "burst_rate: s"}, 4, "'s' is a signal"),
    ({"a": "coherence: [s, C4], band: [8, 12]"}, 4, "`C4: {site: C4}`"),
    ({"a": "envelope: s, band: [-2, 2]"}, 4, "relative_to"),
    ({"a": "envelope: s, band: [0, 2]"}, 4, "relative_to"),
    ({"s": "{region: visual, site: Oz}"}, 3, "a region takes the place of"),
    ({"rule": "above: 30%"}, 5, "write 0.3"),
    (HEART | {"a": "heart_power: s, breathing: 0.1"}, 4, "breaths a minute"),
    ({"more": "filters: {highpass: 0}"}, 8, "`highpass: off`"),
    ({"s": "{site: Pz"}, 3, "the { here is still open"),
]


def design(changes):
    return parse_protocol(FILE.format(**USUAL | changes))


@pytest.mark.parametrize(("changes", "line", "words"), MISTAKES)
def test_a_mistake_has_one_warning_at_its_line(changes, line, words):
    [found] = design(changes).warnings
    assert found.line == line
    assert words in found.message


@pytest.mark.parametrize("changes", SOUND)
def test_the_right_setting_has_none(changes):
    assert not design(changes).warnings


@pytest.mark.parametrize(("changes", "line", "words"), ERRORS)
def test_an_error_says_what_to_write(changes, line, words):
    with pytest.raises(InputError) as error:
        design(changes)
    assert str(error.value).startswith(f"protocol:{line}: ")
    assert words in str(error.value)
