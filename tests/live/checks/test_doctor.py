import shutil
import sys
from importlib.metadata import PackageNotFoundError
from types import SimpleNamespace

import pytest

from nfb_app.live.checks import doctor
from tests.drivers.gusbamp.usb_standin import plug_in


@pytest.fixture(autouse=True)
def no_amplifier(monkeypatch):
    plug_in(monkeypatch)


def troubles():
    found = [finding for finding in doctor.diagnose() if finding.severity != "ok"]
    assert all(finding.remedy for finding in found)
    return [(finding.severity, finding.text) for finding in found]


def test_a_broken_driver_is_named_and_hides_no_other(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("nfb_app.drivers.lsl")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pylsl", None)
    [text] = [text for severity, text in troubles() if severity == "error"]
    assert "The lsl driver" in text and "pylsl" in text
    assert "brainflow:synthetic" in [device.source for device in doctor.discover()]


def test_a_missing_library_is_named(monkeypatch):
    def version(name):
        if name == "pyxdf":
            raise PackageNotFoundError(name)
        return "1"

    monkeypatch.setattr(doctor, "version", version)
    assert ("error", "The library pyxdf is missing.") in troubles()


@pytest.mark.parametrize(("free", "severities"), [(5e7, ["error"]), (1e9, ["warning"]), (9e9, [])])
def test_free_space_is_judged(monkeypatch, free, severities):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    assert [severity for severity, text in troubles() if "GB free" in text] == severities


def test_a_data_folder_that_cannot_be_written_is_an_error(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "file" / "data"))
    assert any(s == "error" and "cannot be saved" in text for s, text in troubles())


def test_ports_that_cannot_be_listed_do_not_break_brainflow(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", None)
    assert not [text for _, text in troubles() if "brainflow" in text.lower()]
    assert [device.source for device in doctor.discover(["brainflow"])] == ["brainflow:synthetic"]
