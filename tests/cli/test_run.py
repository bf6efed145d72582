import csv
import json
import subprocess
import sys

import edfio
import numpy as np
import pytest

import nfb_app
from tests.support import SIMPLE

QUICKLY = ("--headless", "--fast")


def eyes_open_then_closed(data, person, path):
    runs = [edfio.read_edf(next(data.rglob(f"{person}R0{run}.edf"))) for run in (1, 2)]
    signals = [
        edfio.EdfSignal(
            np.concatenate([one.data[:9600], two.data[:9600]]),
            160,
            label=one.label,
            physical_dimension="uV",
        )
        for one, two in zip(*(run.signals for run in runs), strict=True)
    ]
    edfio.Edf(signals).write(path)
    return np.array([signal.data for signal in edfio.read_edf(path).signals]).T


@pytest.mark.parametrize("person", ["S001", "S002", "S003"])
def test_closing_the_eyes_raises_the_bar_as_expected(nfb, data, tmp_path, person):
    expected = json.loads((data / "expected.json").read_text("utf-8"))
    file, out = tmp_path / "joined.edf", tmp_path / "session"
    samples = eyes_open_then_closed(data, person, file)
    run = ("run", "alpha-up", "--source", f"file:{file}", "--set", "baseline=60s", "--out", out)
    assert nfb(*run, *QUICKLY).code == 0
    assert nfb("replay", out, "--verify").code == 0
    assert nfb("export", out, "--format", "csv", "--out", tmp_path / "csv").code == 0
    with (tmp_path / "csv" / "feedback.csv").open(encoding="utf-8-sig") as table:
        bar = [float(row["value"]) for row in csv.DictReader(table) if row["phase"] == "trial"]
    wanted = expected["alpha_eyes_closed_in_eyes_open_sd"][person]
    assert np.mean(bar) == pytest.approx(wanted, rel=0.25)
    session = nfb_app.open_session(out)
    assert session.summary.successes == session.summary.decided >= 2
    np.testing.assert_allclose(session.recording.read(), samples, atol=1e-9)
    assert nfb_app.run_offline(session.protocol, file, session.header.setup.seed) == list(
        session.frames()
    )


def test_the_demo_runs_without_a_display_and_says_where_the_result_is(nfb, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "platform", "linux")
    result = nfb("demo")
    assert "simulated data" in result.out
    session = nfb_app.open_session(result.out.split("The session is in ")[1].strip())
    assert (session.status, session.summary.trials) == ("finished", 4)
    assert (nfb().code, "no display" in nfb().err) == (2, True)


def test_duration_ends_a_session_on_the_sample_and_visits_are_numbered(nfb, tmp_path):
    for visit in (1, 2):
        out = tmp_path / str(visit)
        run = ("run", "smr", "--source", "synthetic", "--participant", "P01", "--out", out)
        assert nfb(*run, "--duration", 3.25, *QUICKLY).code == 0
        session = nfb_app.open_session(out)
        assert (session.n_samples, session.header.visit) == (832, visit)


def test_a_mapping_is_saved_with_the_device(nfb, data):
    source = f"file:{next((data / 'muse').glob('*.csv'))}"
    run = ("run", "smr", "--source", source, "--duration", 2, *QUICKLY)
    refusal = nfb(*run).err
    assert "TP9, AF7, AF8, TP10" in refusal and "--map" not in refusal  # it would record TP9 as Cz
    assert nfb(*run, "--map", "Cz=TP9", "--save-device").code == 0
    assert nfb(*run).code == 0


def test_without_an_emg_channel_the_preflight_says_that_the_gate_is_off(nfb, data):
    source = f"file:{next(data.rglob('S001R04.edf'))}"
    result = nfb("run", "imagined-imitation", "--source", source, *QUICKLY)
    assert result.code == 0
    assert "the EMG gate is off" in result.err
    assert "no M1, M2 channel" in result.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["alpha-upp", "--source", "synthetic"], "Did you mean 'alpha-up'?"),
        (["smr", "--source", "synthetik"], "Did you mean 'synthetic'?"),
        (["smr", "--source", "file:none.edf"], "none.edf"),
        (["smr", "--source", "synthetic", "--set", "blocks"], "NAME=VALUE"),
        (["smr", "--source", "synthetic", "--set", "blocks=-1"], "parameter 'blocks'"),
        (["smr", "--source", "synthetic", "--duration", "nan"], "above 0 s"),
        (["smr", "--source", "synthetic", "--participant", "../x"], "participant id"),
        (["smr", "--source", "synthetic", "--yoke", "."], "not a session folder"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_session(nfb, data_dir, arguments, words):
    result = nfb("run", *arguments, *QUICKLY)
    assert (result.code, result.out) == (2, "")
    assert words in result.err
    assert not list(data_dir.rglob("session.json"))


def test_check_gives_the_delay_or_the_errors(nfb, tmp_path):
    (tmp_path / "bad.yaml").write_text(SIMPLE.replace("window", "windw"), "utf-8")
    result = nfb("check", "alpha-up", tmp_path / "bad.yaml", "alpha-up-fast")
    assert result.code == 2
    assert result.err.startswith(f"{tmp_path / 'bad.yaml'}:7: ")
    assert [line.split("delay: ")[1] for line in result.out.splitlines()] == ["1050 ms.", "120 ms."]


def test_help_loads_no_heavy_library():
    script = "import sys; from nfb_app.cli.main import build; build(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "numba", "mne", "pydantic", "PySide6"} & {*loaded}
