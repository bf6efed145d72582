"""Puts the console in the desktop's menu of programs."""

import os
import plistlib
import shlex
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

from PySide6.QtGui import QImageReader

from nfb_app import __version__
from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import NfbError

_ICON = Path(str(files("nfb_app.assets") / "icon.svg"))
# The values come through the environment, so no path is ever read as a command.
_SHORTCUT = (
    "$s = (New-Object -ComObject WScript.Shell).CreateShortcut($env:NFB_LINK); "
    "$s.TargetPath = $env:NFB_TARGET; $s.Arguments = '-m nfb_app'; "
    "$s.IconLocation = $env:NFB_ICON; $s.Save()"
)


def install_launcher() -> Path:
    """Installs a launcher for this user alone, in place of any earlier one."""
    install = {"win32": _start_menu, "darwin": _applications}.get(sys.platform, _desktop_entry)
    try:
        return install()
    except (OSError, subprocess.SubprocessError) as error:
        raise NfbError(
            f"The launcher cannot be installed ({error}). "
            f"Make a shortcut by hand that runs: {sys.executable} -m nfb_app"
        ) from error


def _desktop_entry() -> Path:
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    # The Desktop Entry specification escapes twice: within quotes, and then within the value.
    program = "".join(f"\\{char}" if char in '"`$\\' else char for char in sys.executable)
    program = program.replace("\\", "\\\\").replace("%", "%%")
    entry = (
        "[Desktop Entry]\nType=Application\nName=nfb-app\n"
        "Comment=EEG neurofeedback. Not a certified medical device.\n"
        f'Exec="{program}" -m nfb_app\nIcon={_ICON}\nTerminal=false\nCategories=Science;\n'
    )
    return _write(home / "applications" / "nfb-app.desktop", entry)


def _applications() -> Path:
    bundle = Path.home() / "Applications" / "nfb-app.app"
    script = f"#!/bin/sh\nexec {shlex.quote(sys.executable)} -m nfb_app\n"
    _write(bundle / "Contents" / "MacOS" / "nfb-app", script).chmod(0o755)
    about = {
        "CFBundleName": "nfb-app",
        "CFBundleIdentifier": "org.nfb-app.console",
        "CFBundleExecutable": "nfb-app",
        "CFBundlePackageType": "APPL",
        "CFBundleShortVersionString": __version__,
        "NSHighResolutionCapable": True,
        # macOS ends a program that uses Bluetooth without having said why.
        "NSBluetoothAlwaysUsageDescription": "nfb-app receives EEG from wireless headsets.",
        "NSLocalNetworkUsageDescription": "nfb-app receives EEG from amplifiers on this network.",
    }
    _write(bundle / "Contents" / "Info.plist", plistlib.dumps(about).decode())
    return bundle


def _start_menu() -> Path:
    roaming = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    link = roaming / "Microsoft" / "Windows" / "Start Menu" / "Programs" / "nfb-app.lnk"
    icon = data_dir() / "icon.ico"
    for path in (link, icon):
        path.parent.mkdir(parents=True, exist_ok=True)
    QImageReader(str(_ICON)).read().save(str(icon))
    windowless = Path(sys.executable).with_name("pythonw.exe")
    target = windowless if windowless.exists() else sys.executable
    values = {"NFB_LINK": str(link), "NFB_TARGET": str(target), "NFB_ICON": str(icon)}
    command = ["powershell", "-NoProfile", "-Command", _SHORTCUT]
    subprocess.run(command, env=os.environ | values, check=True, capture_output=True, timeout=60)
    return link


def _write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path
