import json
import sys
from pathlib import Path

import pytest

from nfb_app.cli import doctor
from tests.drivers.gusbamp.usb_standin import Amp, plug_in


@pytest.fixture
def no_screens(monkeypatch):
    monkeypatch.setattr(doctor, "_check_screens", list)


def test_libraries_usb_disk_display_and_audio_are_reported(nfb, monkeypatch, tmp_path):
    plug_in(monkeypatch)
    result = nfb("doctor", "--out", tmp_path / "report.txt")
    assert result.code == 0 and "No window can be opened" not in result.out
    for word in ("libraries", "liblsl", "BrainFlow", "USB", "GB free"):
        assert word in result.out
    assert any(word in result.out.lower() for word in ("audio", "sound"))
    assert "\nnumpy " in (tmp_path / "report.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("code", ["import os; os._exit(134)", "import no_such_qt"])
def test_the_doctor_outlives_qt(nfb, monkeypatch, code):
    plug_in(monkeypatch)
    monkeypatch.setattr(doctor, "_SCREEN_CHECK", [sys.executable, "-c", code])
    result = nfb("doctor")
    assert result.code == 0 and "No window can be opened" in result.out
    assert "--headless" in result.out


def test_the_self_test_passes_and_leaves_a_file_to_send(nfb, monkeypatch, no_screens, data_dir):
    amp = plug_in(monkeypatch, Amp())
    result = nfb("doctor", "--self-test", "gusbamp", "-o", "rate=128", "--json")
    report = json.loads(result.out)
    assert result.code == 0 and "All 16 channels" in report["findings"][-1]["text"]
    assert Path(report["file"]).parent == data_dir / "diagnostics"
    text = Path(report["file"]).read_text(encoding="utf-8")
    for part in ("untried", amp.serial, "0x86", "out B6 [128]", "read 272 bytes", "sine 9940.0"):
        assert part in text
    assert amp.violations == [] and amp.mode == 1


def test_the_self_test_names_a_wrongly_scaled_channel(nfb, monkeypatch, no_screens):
    plug_in(monkeypatch, Amp()).sine[6] /= 8.15
    result = nfb("doctor", "--self-test", "gusbamp")
    assert result.code == 1 and ": 7 (1,220 µV)." in result.out


def test_a_self_test_that_cannot_run_still_leaves_the_file(nfb, monkeypatch, no_screens, data_dir):
    plug_in(monkeypatch, Amp(denied=True))
    assert nfb("doctor", "--self-test", "gusbamp").code == 1
    [path] = (data_dir / "diagnostics").iterdir()
    assert "does not let this program open" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("arguments", [["--self-test", "lsl"], ["--self-test", "x"], ["-o", "a=1"]])
def test_a_wrong_request_is_bad_input(nfb, arguments):
    assert nfb("doctor", *arguments).code == 2
