"""The signal check of a visit that only records."""

from nfb_app import load_protocol
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.live.checks.preflight import run_preflight
from tests.norms import RATE, resting
from tests.support import sine, stream


def check(block):
    return run_preflight(load_protocol("assessment"), stream(SITES, RATE), block)


def test_every_electrode_of_an_assessment_is_judged():
    block = resting(50, 4)
    block[:, [SITES.index("F8")]] += sine(4, 50, 200, RATE)
    findings = check(block).findings
    assert [f.severity for f in findings if f.text.startswith("F8: ")] == ["warning"]
    assert any("O1" in f.text and "Good signal" in f.text for f in findings)


def test_volts_stop_a_mere_recording_even_beside_a_dead_electrode():
    block = resting(50, 4) * 1e-6
    block[:, 0] = 0
    (error,) = check(block).errors
    assert error.options == (("unit", "V"),)
