"""Whether Qt can use X11. If it cannot, it aborts, and names a library that may well be there."""

import ctypes
import os
import sys
from pathlib import Path

from PySide6.QtCore import QLibraryInfo

from nfb_app.eeg.source import Finding

_REMEDY = (
    "On Debian or Ubuntu: sudo apt install libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 "
    "libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0"
)


def lacking_library() -> Finding | None:
    """Names a lacking library, if X11 is Qt's only way to a window and its plugin does not load."""
    wanted = os.environ.get("QT_QPA_PLATFORM") or (
        "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    )
    if sys.platform != "linux" or wanted != "xcb" or not os.environ.get("DISPLAY"):
        return None
    plugin = _x11_plugin()
    try:
        if plugin.is_file():  # another build of Qt may keep it elsewhere
            ctypes.CDLL(str(plugin))
    except OSError as error:
        text = f"No window can be shown, since a system library does not load ({error})."
        return Finding("warning", text, _REMEDY)
    return None


def _x11_plugin() -> Path:
    return Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms", "libqxcb.so")
