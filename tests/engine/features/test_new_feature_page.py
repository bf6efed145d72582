"""Installs the kind that docs/new-feature.md shows, outside the checkout, and runs it."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from nfb_app import InputError, open_session
from nfb_app.analysis.reports.methods import describe
from nfb_app.eeg import plugins
from nfb_app.live.replay import verify
from nfb_app.schema.json_schema import protocol_schema
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.protocol.delay import feature_delays
from nfb_app.ui.editor.completion import completions, help_at
from tests.support import SIMPLE, background, engine_for, for_generator, run_fast, sine, trials

PAGE = (Path(__file__).parents[3] / "docs" / "new-feature.md").read_text("utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
TEXT = SIMPLE.replace("features:\n", BLOCKS["yaml"])


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Gives a function that installs this source under the page's entry point; None removes it."""
    project = tomllib.loads(BLOCKS["toml"])["project"]
    [(group, points)] = project["entry-points"].items()
    site = tmp_path / "site"

    def put(source, name="peak_to_peak"):
        shutil.rmtree(site, ignore_errors=True)
        if source is not None:
            info = site / "nfb_peak_to_peak-1.0.dist-info"
            info.mkdir(parents=True)
            (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n", "utf-8")
            entry = f"[{group}]\n{name} = {points['peak_to_peak']}\n"
            (info / "entry_points.txt").write_text(entry, "utf-8")
            (site / "peak_to_peak.py").write_text(source, "utf-8")
            monkeypatch.syspath_prepend(site)
        sys.modules.pop("peak_to_peak", None)
        plugins.rescan()
        protocol_schema.cache_clear()

    yield put
    put(None)


def test_the_pages_kind_is_checked_completed_run_and_reported(install):
    assert len(BLOCKS["python"].splitlines()) < 40
    install(BLOCKS["python"])
    protocol = parse_protocol(TEXT)
    last = engine_for(for_generator(protocol)).process(sine(4, 10, 7))[-1]
    assert last.shown.features["swing"] == pytest.approx(14, rel=0.01)
    assert protocol.features["swing"].unit_label == "µV"
    assert feature_delays(protocol)["swing"] == pytest.approx(0.25 + 0.05 + 0.45)
    assert "misses" in parse_protocol(TEXT.replace("500 ms", "100 ms")).warnings[0].message
    with pytest.raises(InputError, match=r":7: .*Did you mean 'eeg'"):
        parse_protocol(TEXT.replace("peak: eeg", "peak: egg"))
    for typed, offered in (("{peak", "peak_to_peak: "), ("{peak_to_peak: ", "eeg")):
        text = f"signals:\n  eeg: {{site: Pz}}\nfeatures:\n  a: {typed}"
        assert completions(text, len(text)) == [offered]
    assert help_at(TEXT, TEXT.index("window: 500")).endswith("each value covers.")


def test_its_session_names_it_and_opens_without_it(install, nfb, tmp_path):
    install(BLOCKS["python"])
    session = run_fast(parse_protocol(TEXT, {"trials": 1}))
    assert session.header.versions["nfb_app.features:peak_to_peak"] == "nfb-peak-to-peak 1.0"
    assert not verify(session).difference
    assert "swing = peak-to-peak amplitude of “eeg”" in describe([session])["4a"]

    install(None)
    again = open_session(session.path)
    assert trials(again.frames())[-1].shown.features["swing"] > 0
    assert "plug-in kind “peak_to_peak”" in describe([again])["4a"]
    assert nfb("export", session.path, "--format", "csv", "--out", tmp_path / "csv").code == 0
    result = nfb("replay", session.path, "--verify")
    assert result.code
    assert "nfb-peak-to-peak 1.0, which is not installed" in result.out + result.err


@pytest.mark.parametrize("source", ["import absent", "raise SystemExit", "PeakToPeak = 3"])
def test_one_that_cannot_load_breaks_only_its_own_protocols(install, source):
    install(source)
    assert parse_protocol(SIMPLE).features
    assert "band_power" in protocol_schema()["$defs"]
    with pytest.raises(InputError, match=r":7: .*nfb-peak-to-peak 1.0 does not work"):
        parse_protocol(TEXT)


@pytest.mark.parametrize("name", ["band_power", "window"])
def test_it_cannot_take_over_one_of_our_names(install, name):
    install("import absent", name)
    assert parse_protocol(SIMPLE).features["alpha"].kind == "band_power"


def test_one_that_fails_in_a_session_leaves_the_rest_running(install):
    install(BLOCKS["python"].replace("x.max() - x.min()", "1 / int(x.max() < 500) + x.max()"))
    samples = background(22)
    samples[3000] = 2000
    engine = engine_for(parse_protocol(TEXT))
    frames = engine.process(samples)
    assert frames[100].shown.features["swing"] and frames[-1].shown.features["swing"] is None
    assert frames[-1].shown.features["alpha"] > 0
    [told] = [event.text for event in engine.events if event.kind == "notice"]
    assert "ZeroDivisionError" in told


def test_a_stored_kind_with_a_band_keeps_its_name_and_says_why_it_is_broken(install):
    install(BLOCKS["python"].replace("Feature,", "BandFeature,").replace("(Feat", "(BandFeat"))
    text = TEXT.replace("peak: eeg,", "peak: eeg, band: [8, 12],")
    path = run_fast(parse_protocol(text, {"trials": 1})).path
    install(None)
    assert "plug-in kind “peak_to_peak”" in describe([open_session(path)])["4a"]
    install("import absent")
    with pytest.raises(InputError, match=r"nfb-peak-to-peak 1.0 does not work.*'absent'"):
        verify(open_session(path))


def baseline_events(install, fit):
    source = BLOCKS["python"].replace("return WindowEstimator", "return Fitted")
    source += (
        f"\nclass Fitted(WindowEstimator):\n    def fit(self, baseline):\n        return {fit}"
    )
    install(f"import numpy as np\n{source}")
    engine = engine_for(parse_protocol(TEXT))
    engine.process(background(22))
    return [event for event in engine.events if event.kind != "step"]


def test_what_it_found_in_the_baseline_may_be_numpy_values(install):
    [done] = baseline_events(install, "{'level': np.float32(0.5), 'edges': np.arange(2)}")
    assert done.data["fit_swing"] == {"level": 0.5, "edges": [0, 1]}


def test_its_failure_in_a_baseline_is_not_blamed_on_the_electrodes(install):
    assert [event.kind for event in baseline_events(install, "1 / 0")] == ["notice", "baseline"]


def test_loading_a_protocol_imports_no_numerical_library():
    code = (
        "import sys; from nfb_app.schema import json_schema, loading; "
        "json_schema.protocol_schema(); "
        "[*map(loading.load_protocol, loading.shipped_protocols())]; "
        "print(*{'numpy', 'scipy', 'numba'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
