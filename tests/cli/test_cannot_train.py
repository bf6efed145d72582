"""A protocol or a source that cannot train what is claimed starts no visit."""

import numpy as np
import pytest

from nfb_app import read_recording
from nfb_app.live import opening
from tests.formats.makers import write_edf
from tests.support import background

QUICKLY = ("--headless", "--fast", "--duration", 3)
PROTOCOL = """format: 1
name: t
signals: {s: {site: Cz}}
features:
  a: {envelope: s, band: [8, 12]}
  b: {envelope: s, band: [8, 12]}
reward: [%s]
tasks: {t: {%s}}
schedule:
  - baseline: {duration: 10 s}
  - trial: {duration: 20 s}
  - trial: {duration: 5 s}
"""
UP = "{feature: a, above: {baseline_percentile: %s}}"


@pytest.mark.parametrize(
    ("rules", "task", "cause"),
    [
        ("{feature: a, below: 0}", "", "never met"),
        ("{feature: a, above: 0}", "", "always met"),
        ("{feature: a, above: a}", "", "its own threshold"),
        (UP % 80 + ", {feature: b, below: {baseline_percentile: 20}}", "", "never met together"),
        ("{feature: a, above: {share: 30%}}, {feature: b, below: {share: 30%}}", "", "together"),
        (UP % 0.6, "", "write 60"),
        (UP % 50, "hold: 250 s", "none can be won"),
        (UP % 50, "success: 30 s", "none can be won"),
    ],
)
def test_it_is_refused_and_what_was_stored_with_it_still_verifies(
    nfb, tmp_path, monkeypatch, rules, task, cause
):
    (file := tmp_path / "p.yaml").write_text(PROTOCOL % (rules, task), "utf-8")
    run = ("run", file, "--source", "synthetic", *QUICKLY, "--out", tmp_path / "s")
    for refused in (nfb("check", file), nfb(*run)):
        assert refused.code == 2 and cause in refused.out + refused.err
    with monkeypatch.context() as released:
        released.setattr(opening, "faults", lambda _: ())
        assert nfb(*run).code == 0
    assert nfb("replay", tmp_path / "s", "--verify").code == 0


def test_a_rule_that_is_switched_off_and_a_short_trial_are_no_fault(nfb, tmp_path):
    text = PROTOCOL % (UP % 50 + ", {feature: b, above: 0}", "success: 10 s")
    (file := tmp_path / "p.yaml").write_text(text, "utf-8")
    assert nfb("run", file, "--source", "synthetic", *QUICKLY).code == 0


def test_slow_potentials_need_a_source_that_is_known_to_pass_them(nfb, tmp_path):
    file = write_edf(tmp_path / "a.edf", ["Cz", "Fp1"], background(10, 128, 2))
    run = ("run", "scp", "--source", f"file:{file}", *QUICKLY)
    assert "does not say whether it has a high-pass" in nfb(*run).err
    assert [nfb(*run, *more).code for more in ((), ("-o", "highpass=2"), ("-o", "highpass=0"))] == [
        2,
        2,
        0,
    ]


def test_a_reference_that_the_eeg_shows_on_the_scalp_stands_in_for_no_ear(nfb, tmp_path, data):
    recording = read_recording(data / "eegmat_rest" / "Subject15.edf")
    x, names, cz = recording.read(0, 2500), recording.info.names, recording.index("Cz")
    others = [name for name in names if name != "Cz"]
    ears = write_edf(tmp_path / "ears.edf", names, x, 250)
    vertex = write_edf(tmp_path / "cz.edf", others, np.delete(x - x[:, [cz]], cz, axis=1), 250)
    assert nfb("run", "smr-theta", "--source", f"file:{ears}", *QUICKLY).code == 0
    refused = nfb("run", "smr-theta", "--source", f"file:{vertex}", *QUICKLY)
    assert refused.code == 2 and "needs A2" in refused.err and "against Cz" in refused.err
    assert nfb("run", "resting", "--source", f"file:{vertex}", *QUICKLY).code == 0
