"""Corrected sessions, references, protocols that cannot train, and what exports leave out."""

import json
import shutil
from datetime import date

import edfio
import numpy as np
import pytest
from msgspec import json as fast_json

from nfb_app import load_protocol, open_session, read_recording
from nfb_app.eeg.recording import Annotation
from nfb_app.engine.setup import Command
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.live.checks.preflight import Preflight
from nfb_app.schema.study import plan
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.damage import find_damage
from nfb_app.storage.studies.study import Study
from tests.drivers.brainflow.test_headbands import playback_of
from tests.formats.makers import write_edf, write_table
from tests.formats.samples import xdf
from tests.studies import STUDY, attend, make_study
from tests.support import SIMPLE, background, run_fast, simple, sine

WINDOW = "above: level}\n  - {feature: height, name: top, below: level + 2}"
QUICKLY = ("--headless", "--fast")


@pytest.fixture
def misread(tmp_path, monkeypatch):
    """An 11 Hz rhythm in volts at 250 Hz, recorded as µV at 200 Hz, as the releases allowed."""
    eeg = (background(40, channels=2) + sine(40, 11, 20)) * 1e-6
    table = write_table(tmp_path / "a.csv", ["Pz,Cz"], eeg.T)
    with monkeypatch.context() as released:
        released.setattr(Preflight, "require", lambda _: None)
        options = {"rate": "200", "unit": "uV"}
        made = run_fast(
            load_protocol("resting"), f"file:{table}", options=options, participant="P1"
        )
    return made.path, eeg * 1e6


def peak(nfb, *arguments):
    return json.loads(nfb("analyze", *arguments, "--json").out)[0]["channels"]["Pz"]["alpha_peak"]


def test_a_session_is_corrected_on_record_and_still_verifies(nfb, misread, tmp_path):
    path, eeg = misread
    open_session(path).save_marks([Annotation(5.0, 1.0, "BAD")])
    before = {file.name: file.read_bytes() for file in path.iterdir()}
    for command in (("analyze",), ("export", "--format", "edf", "--out", tmp_path / "no.edf")):
        refused = nfb(*command, path)
        assert refused.code == 2 and "nfb correct" in refused.err
    assert peak(nfb, path, "--unit", "V", "--rate", 250) == pytest.approx(11, abs=0.1)
    assert "not plausible" in nfb("correct", path, "--unit", "nV").err

    assert nfb("correct", path, "--unit", "V", "--reason", "The amplifier sent volts").code == 0
    assert peak(nfb, path) == pytest.approx(8.8, abs=0.1)
    assert nfb("correct", path, "--rate", 250).code == 0
    assert peak(nfb, path) == pytest.approx(11, abs=0.1)
    assert nfb("replay", path, "--verify").code == 0
    assert all((path / name).read_bytes() == raw for name, raw in before.items())

    about = json.loads(nfb("info", path, "--json").out)
    first, second = about["session"]["corrections"]
    assert (first["reason"], first["made"][:10]) == ("The amplifier sent volts", str(date.today()))
    assert (second["unit"], second["rate"], about["duration"]) == ("V", 250, 40)
    session = open_session(path)
    assert session.marks == (Annotation(4.0, 0.8, "BAD"),)
    assert all(frame.time == pytest.approx(frame.sample / 250) for frame in session.frames())
    assert nfb("export", path, "--format", "bdf", "--out", tmp_path / "a.bdf").code == 0
    signal = edfio.read_bdf(tmp_path / "a.bdf").signals[0]
    assert signal.sampling_frequency == 250
    np.testing.assert_allclose(signal.data, eeg[:, 0], atol=1e-3)


def test_a_corrected_session_is_not_damaged_and_its_backup_keeps_the_correction(
    nfb, misread, tmp_path, monkeypatch
):
    nfb("correct", misread[0], "--unit", "V", "--rate", 250)
    backup = nfb("participant", "backup", "--out", tmp_path / "b.zip")
    assert (backup.code, backup.err) == (0, "")
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "elsewhere"))
    assert nfb("participant", "restore", tmp_path / "b.zip").code == 0
    (restored,) = Records().sessions("P1")
    assert not find_damage(restored.path, {})
    np.testing.assert_allclose(restored.recording.read(), misread[1])


def test_unit_and_rate_are_used_or_refused(nfb, misread, tmp_path):
    path, flags = misread[0], ("--unit", "V", "--rate", 250)
    assert nfb("replay", path, "--verify", *flags).code == 2
    assert nfb("export", path, "--format", "bids", "--out", tmp_path / "b", *flags).code == 2
    other = ("--protocol", "resting", "--out", tmp_path / "w")
    assert nfb("replay", path, *other, *flags).code == 0
    np.testing.assert_allclose(read_recording(tmp_path / "w").read(), misread[1])
    assert read_recording(tmp_path / "w").rate == 250


def test_a_rate_that_an_old_session_measured_is_used(nfb, misread):
    summary = misread[0] / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_bytes()) | {"measured_rate": 250.04}))
    assert peak(nfb, misread[0], "--unit", "V") == pytest.approx(11, abs=0.1)
    assert nfb("replay", misread[0], "--verify").code == 0


def test_one_of_several_peoples_streams_must_be_chosen(nfb, tmp_path):
    times, path = np.arange(500) / 250, tmp_path / "a.xdf"
    path.write_bytes(xdf(*((n, "EEG", 250, "uV", times, background(2)) for n in ("Ann", "Ben"))))
    assert "several EEG streams" in nfb("info", path).err
    assert nfb("info", path, "--stream", "Ben").code == 0


@pytest.mark.parametrize(
    ("labels", "site", "refusal"),
    [
        ("C4-Cz C3-Cz", "C4-A2", "recorded against Cz"),
        ("C4-AVG C3-AVG", "C4-A2", "recorded against their average"),
        ("C4-A2 C3-A1", "C4-C3", "recorded against A2 and A1"),
        ("C4-Cz C3-Cz A2-Cz", "C4-A2", None),
        ("C4-A2 C3-A2", "C4-A2", None),
        ("C4-Cz C3-Cz", "C4-Cz", None),
        ("C4 C3", "C4-A2", None),
    ],
)
def test_a_reference_on_the_scalp_does_not_stand_in_for_an_ear(
    nfb, tmp_path, labels, site, refusal
):
    path = write_edf(tmp_path / "a.edf", labels.split(), background(6, 128, len(labels.split())))
    done = nfb("run", "smr", "--source", f"file:{path}", "--set", f"site={site}", *QUICKLY)
    assert done.code == (2 if refusal else 0) and (refusal or "") in done.err


def test_a_session_that_was_trained_against_the_scalp_still_verifies(nfb, tmp_path, monkeypatch):
    path = write_edf(tmp_path / "a.edf", ["C4-Cz", "C3-Cz"], background(20, 128, 2))
    with monkeypatch.context() as released:
        released.setattr(Wiring, "_refuse_for_ear", lambda *_: None)
        made = run_fast(load_protocol("smr", {"site": "C4-A2", "baseline": "6 s"}), f"file:{path}")
    assert nfb("replay", made.path, "--verify").code == 0
    again = ("--protocol", "smr", "--set", "site=C3-A2", "--out", tmp_path / "w")
    assert "recorded against Cz" in nfb("replay", made.path, *again).err


def test_what_is_only_assumed_of_a_device_must_be_confirmed(nfb, tmp_path):
    options = playback_of(tmp_path / "c.tsv", "cyton", background(30, 250, 8))
    flags = [word for pair in options.items() for word in ("-o", "=".join(pair))]
    run = ("run", "smr", "--set", "site=C4", "--headless", "--source", "brainflow:playback")
    assert "-o channels=Fp1,Fp2,C3,C4" in nfb(*run, *flags).err
    path = write_edf(tmp_path / "a.edf", ["T4", "P4"], background(6, 128, 2))
    run = ("run", "infra-slow", "--source", f"file:{path}", *QUICKLY)
    assert (nfb(*run).code, nfb(*run, "-o", "highpass=0").code) == (2, 0)
    run = ("run", "smr", "--set", "site=P4", "--source", f"file:{path}", *QUICKLY)
    assert (nfb(*run, "--types", "P4=bad").code, nfb(*run).code) == (2, 0)


@pytest.mark.parametrize(
    ("name", "old", "new", "backward"),
    [
        ("alpha-up", "above: level", "below: level", True),
        ("alpha-up", "above: level", "above: 2 - level", True),
        ("alpha-up", "above: level", "above: 1 / (level + 9)", True),
        ("alpha-up", "formula: z(alpha)", "formula: z(alpha) + 2 * level", True),
        ("alpha-up", "above: level", "below: -level", False),
        ("alpha-up", "above: level}", WINDOW, False),
        ("entropy-up", "50 + 5 * (level", "50 - 5 * (level", True),
        ("entropy-up", "entropy, above:", "entropy, below:", True),
        ("imagined-imitation", "lower: 0, upper: 4", "lower: -5, upper: -4", True),
        ("mi-reach", "0.48 - 0.03", "0.48 + 0.03", True),
    ],
)  # fmt: skip
def test_a_difficulty_that_runs_backward_is_refused(nfb, tmp_path, name, old, new, backward):
    text, path = load_protocol(name).text, tmp_path / "p.yaml"
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")
    checked = nfb("check", path)
    assert (checked.code, "runs backward" in checked.err) == (2 * backward, backward)
    ran = nfb("run", path, "--source", "synthetic", "--duration", 0.5, *QUICKLY)
    assert (ran.code, "runs backward" in ran.err) == (2 * backward, backward)


def test_a_frozen_study_with_a_backward_difficulty_goes_on(nfb, tmp_path, monkeypatch):
    backward = SIMPLE.replace("above: $above", "below: level + $above")
    backward += "difficulty: {measure: reward, up_above: 50%}\n"
    (tmp_path / "back.yaml").write_text(backward, "utf-8")
    with monkeypatch.context() as released:
        released.setattr(plan, "faults", lambda _: ())
        make_study(tmp_path, STUDY.replace("simple.yaml", "back.yaml"))
    assert "runs backward" in nfb("study", "check", tmp_path / "study.yaml").err
    (study := Study(Records(), "trial")).enrol("P1", pilot=True)
    assert nfb("replay", attend(study, "P1").path, "--verify").code == 0


def test_exports_hold_the_date_and_the_notes_only_if_asked(nfb, tmp_path):
    session = run_fast(simple(), participant="P1")
    with (session.path / "commands.jsonl").open("ab") as file:
        file.write(fast_json.encode(Command(900, "note", text="Anna rang")) + b"\n")
    today, out = date.fromisoformat(session.header.started[:10]), tmp_path / "out"
    spellings = (str(today), f"{today:%d.%m.%y}", f"{today:%d-%b-%Y}".upper())

    def export(*arguments):
        shutil.rmtree(out, ignore_errors=True)
        out.mkdir()
        assert nfb(*arguments).code == 0
        files = [path for path in out.rglob("*") if path.is_file()]
        raw = b"".join(str(path.relative_to(out)).encode() + path.read_bytes() for path in files)
        return any(text.encode() in raw for text in spellings), b"Anna" in raw

    table = ("participant", "history", "P1", "--out", out / "h.csv")
    for command in (
        table,
        *(("export", session.path, "--format", f, "--out", out) for f in ("edf", "bdf")),
    ):
        assert export(*command) == (False, False)
        assert export(*command, "--with-notes") == (False, True)
        assert export(*command, "--with-date") == (True, False)
    assert edfio.read_bdf(next(out.iterdir())).startdate == today
    tables = ("export", session.path, "--format", "csv", "--out", out / "c")
    assert (export(*tables), export(*tables, "--with-notes")) == ((False, False), (False, True))
