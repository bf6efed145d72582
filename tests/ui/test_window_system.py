"""A Linux desktop that lacks one of the libraries that Qt needs."""

import sys

import pytest

from nfb_app.cli.running import require_display
from nfb_app.eeg.errors import InputError
from nfb_app.ui import window_system
from nfb_app.ui.screens.checks import _check_monitors


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has X11")
def test_the_library_is_named_before_qt_can_abort(qapp, tmp_path, monkeypatch):
    (plugin := tmp_path / "libqxcb.so").write_bytes(b"not a library")
    monkeypatch.setattr(window_system, "_x11_plugin", lambda: plugin)
    monkeypatch.setenv("DISPLAY", ":0")  # never connected to
    require_display("")  # the tests ask Qt for another platform
    for name in ("QT_QPA_PLATFORM", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match=r"libqxcb\.so.*apt install"):
        require_display("")
    assert "libqxcb.so" in _check_monitors().text
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    require_display("")
