"""Every example after a published design is checked, run and verified."""

import re
from pathlib import Path

import pytest

from nfb_app import load_protocol
from nfb_app.live.replay import verify
from nfb_app.schema.loading import example_protocols, shipped_protocols, with_parameters
from tests.support import run_fast, trials

# These need more than the recording has: one person's 19 sites and ECG, high-passed at 0.5 Hz.
SIMULATED = (
    "examples/emg-control",
    "examples/two-people",
    "examples/infra-slow",
    "examples/scp-ratio",
)


def shortest(name):
    protocol = load_protocol(name)
    longest = max(feature.span for feature in protocol.features.values())
    chosen = {
        "baseline": f"{max(longest + 5, 12)} s", "blocks": 1, "trial": "5 s", "trials": 2,
        "transfer_trials": 0,
    }  # fmt: skip
    return with_parameters(protocol, {k: v for k, v in chosen.items() if k in protocol.parameters})


# That example needs norms, and is run with some in tests/engine/features/test_z_score.py.
@pytest.mark.parametrize("name", sorted(example_protocols().keys() - {"examples/live-z-scores"}))
def test_an_example_passes_a_strict_check_runs_and_verifies(name, nfb, data):
    assert nfb("check", "--strict", name).code == 0
    protocol = shortest(name)
    assert "not checked against" in protocol.source
    real = f"file:{next((data / 'eegmat').glob('Subject00_1.*'))}"
    session = run_fast(protocol, "synthetic" if name in SIMULATED else real)
    frames = list(session.frames())
    assert (session.status, verify(session).frames) == ("finished", len(frames))
    for feature in [rule.feature for rule in protocol.reward] or protocol.features:
        assert any(frame.shown.features[feature] is not None for frame in trials(frames)), feature


def test_the_examples_are_listed_apart_and_the_manual_has_each_design(nfb):
    assert "examples/" not in nfb("protocols").out
    assert not shipped_protocols().keys() & example_protocols().keys()
    page = (Path(__file__).parents[2] / "docs" / "designs.md").read_text("utf-8")
    assert re.findall(r"^\| (\d+) \|", page, re.MULTILINE) == [str(n) for n in range(1, 23)]
    assert all(f"`{name.removeprefix('examples/')}`" in page for name in example_protocols())
