"""Makes .venv and installs the project in it, with the standard library alone."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
OLDEST_PYTHON = (3, 11)

# Libraries that a user's computer cannot be expected to compile.
COMPILED = (
    "av", "cffi", "contourpy", "cryptography", "h5py", "kiwisolver", "llvmlite", "matplotlib",
    "msgspec", "numba", "numpy", "pandas", "pillow", "pydantic-core", "scikit-learn", "scipy",
    "statsmodels",
)  # fmt: skip

# What Qt needs on Debian and Ubuntu: to import, to open a window, and to play sound.
QT_PACKAGES = (
    "libegl1", "libgl1", "libglib2.0-0", "libfontconfig1", "libfreetype6", "libx11-6",
    "libxkbcommon0", "libdbus-1-3", "libzstd1", "fonts-dejavu-core",
    "libx11-xcb1", "libxkbcommon-x11-0", "libxcb1", "libxcb-cursor0", "libxcb-icccm4",
    "libxcb-keysyms1", "libxcb-image0", "libxcb-randr0", "libxcb-render0", "libxcb-render-util0",
    "libxcb-shape0", "libxcb-shm0", "libxcb-sync1", "libxcb-util1", "libxcb-xfixes0",
    "libxcb-xkb1",
    "libpulse0", "libva2", "libva-drm2", "libxext6", "libxrandr2", "libbrotli1",
    "libgssapi-krb5-2",
)  # fmt: skip
# For developers only: the desktop on which the dimmer is tested, and the sound's server.
TEST_PACKAGES = ("xvfb", "openbox", "picom", "xdotool", "pulseaudio", "pulseaudio-utils")


def say(text: str) -> None:
    """On stderr: stdout belongs to the command that follows, which may print JSON."""
    print(text, file=sys.stderr, flush=True)


def prepare(developer: bool) -> None:
    if sys.version_info[:2] < OLDEST_PYTHON:
        sys.exit("nfb-app needs Python 3.11 or newer. Install it from python.org, and start again.")
    install_qt_libraries(QT_PACKAGES + TEST_PACKAGES if developer else QT_PACKAGES)
    _make_venv()
    _install(developer)


def missing_packages(wanted: tuple[str, ...] = QT_PACKAGES) -> list[str]:
    if not shutil.which("dpkg-query") or not shutil.which("apt-get"):
        return []
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package}\n"]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    # Newer releases add t64 to some names.
    present = {line[10:].removesuffix("t64") for line in lines if line.startswith("installed ")}
    return [package for package in wanted if package not in present]


def install_qt_libraries(wanted: tuple[str, ...] = QT_PACKAGES) -> None:
    """Only where no password is asked for; otherwise the user is given the command."""
    missing = missing_packages(wanted)
    if not missing:
        return
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    if root or (shutil.which("sudo") and _works(["sudo", "-n", "true"])):
        say("Installing the system libraries that Qt needs ...")
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        apt = apt if root else ["sudo", "-n", *apt]
        _works([*apt, "update"])
        if _works([*apt, "install", "-y", "--no-install-recommends", *missing]):
            return
    say(
        "Windows and sound need system libraries that are missing. Install them with:\n"
        f"  sudo apt-get install {' '.join(missing)}"
    )


def _works(command: list[str]) -> bool:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0


def _make_venv() -> None:
    if PYTHON.exists() and (
        (VENV / "nfb-installed").exists() or _works([str(PYTHON), "-m", "pip"])
    ):
        return
    say("Making .venv ...")
    if not _works([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        sys.exit(
            f"{VENV} could not be made. Check that the folder is writable. On Debian or Ubuntu, "
            "also run: sudo apt-get install python3-venv"
        )


def _install(developer: bool) -> None:
    stamp = VENV / "nfb-installed"
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    state = hashlib.sha256(inputs + os.fsencode(ROOT)).hexdigest()
    installed = stamp.read_text("utf-8") if stamp.exists() else ""
    if installed == f"{state} dev" or (installed == state and not developer):
        return
    say("Installing nfb-app in .venv. This takes a minute or two, once ...")
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--prefer-binary"]
    # Without this, pip would try for many minutes to compile a pinned version that has no wheel.
    pip += ["--only-binary", ",".join(COMPILED)]
    # The checks import a fraction of what they install, so compiling it all would be wasted.
    pip += ["--no-compile", "--editable", ".[dev]"] if developer else ["--editable", "."]
    result = _install_nearest(pip)
    if result.returncode:
        say("\n".join(result.stderr.splitlines()[-15:]))
        sys.exit("The installation failed. Check the network and the free disk space, then retry.")
    stamp.write_text(f"{state} dev" if developer else state, "utf-8")


def _install_nearest(pip: list[str]) -> "subprocess.CompletedProcess[str]":
    """The tested versions or, where one has no wheel (as on Intel Macs), the newest that have."""
    result = _pip([*pip, "--constraint", "constraints.txt"])
    if not result.returncode:
        return result
    said = result.stdout + result.stderr
    lacking = re.search(r"(?:\(constraint\)|No matching distribution found for) (\S+)", said)
    which = f" ({lacking[1]} has no build for this computer)" if lacking else ""
    say(f"The tested versions could not be installed{which}. Trying other versions ...")
    result = _pip(pip)
    if not result.returncode:
        say("Installed, with versions that nfb-app was not tested with. Run `nfb doctor` once.")
    return result


def _pip(command: list[str]) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
