"""Checks of this computer and its amplifiers, for `nfb doctor`, `nfb devices` and the console.

Every function here can take a few seconds: call them off the GUI thread.
"""

import logging
import platform
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from re import match

from nfb_app import __version__
from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.files import staged, staging_folder
from nfb_app.eeg.registry import driver_names, load_driver, make_source
from nfb_app.eeg.source import Device, Finding, Source

_GB = 1e9
_LOW_SPACE, _NO_SPACE = 2 * _GB, 0.1 * _GB  # an hour of 64 channels at 1 kHz takes 0.9 to 1.8 GB
_REINSTALL = "Reinstall nfb-app with pip, which fetches it."
_log = logging.getLogger(__name__)


def diagnose() -> list[Finding]:
    """Libraries, drivers with their permissions, and the disk. Display and audio are the UI's."""
    findings = _check_libraries()
    for name in driver_names():
        findings += _check_driver(name)
    return [*findings, _check_disk(data_dir())]


def discover(names: Sequence[str] | None = None) -> list[Device]:
    """What these drivers, or all, can reach now. A broken one is left out; `diagnose` names it."""
    with ThreadPoolExecutor() as pool:
        found = pool.map(_discover, names or driver_names())
        return [device for devices in found for device in devices]


def has_self_test(source: str) -> bool:
    return load_driver(source.partition(":")[0].strip().lower()).self_test is not Source.self_test


def self_test(
    source: str, options: Mapping[str, str] | None = None
) -> tuple[list[Finding], list[str]]:
    """Test a device against its own signal. Gives the findings, and a log for `write_report`."""
    if not has_self_test(source):
        raise InputError(
            f"The source '{source}' has no self-test. The preflight checks its signal."
        )
    log = [f"Self-test of {source} with {dict(options or {})}"]
    try:
        return make_source(source, options).self_test(log) or [], log
    except SourceError as error:
        return [Finding("error", "The self-test did not finish.", str(error))], log


def write_report(
    findings: Sequence[Finding], log: Sequence[str] = (), path: Path | None = None
) -> Path:
    """A text file for the developers. It holds no EEG and nothing about participants."""
    now = datetime.now()
    path = path or data_dir() / "diagnostics" / f"nfb-doctor-{now:%Y%m%d-%H%M%S-%f}.txt"
    lines = [
        "nfb-app diagnostic file, format 1",
        f"nfb-app {__version__}, {now:%Y-%m-%d %H:%M}",
        f"Python {platform.python_version()} on {platform.platform()}",
        "",
        *(f"{finding.severity}: {finding}" for finding in findings),
        "",
        *(f"{name} {found or 'is missing'}" for name, found in _libraries().items()),
        "",
        *log,
    ]
    text, home = "\n".join(lines).rstrip() + "\n", Path.home()
    with staged(path) as built:
        built.write_text(text.replace(str(home), "~") if home.name else text, encoding="utf-8")
    return path


def _discover(name: str) -> list[Device]:
    try:
        return load_driver(name).discover()
    except Exception:  # a vendor's library can fail in any way
        _log.exception("The %s driver cannot search", name)
        return []


def _check_driver(name: str) -> list[Finding]:
    try:
        return load_driver(name).diagnose()
    except Exception as error:
        cause = error.__cause__ or error
        remedy = "Reinstall the library that it needs. Other sources still work."
        return [Finding("error", f"The {name} driver does not load: {cause!r}.", remedy)]


def _libraries() -> dict[str, str | None]:
    """The installed version of each library that nfb-app needs."""
    found: dict[str, str | None] = {}
    for line in requires("nfb-app") or ():
        name = match(r"[\w.-]+", line)
        if name and ";" not in line:
            try:
                found[name[0]] = version(name[0])
            except PackageNotFoundError:
                found[name[0]] = None
    return found


def _check_libraries() -> list[Finding]:
    libraries = _libraries()
    missing = [name for name, found in libraries.items() if found is None]
    if missing:
        return [Finding("error", f"The library {name} is missing.", _REINSTALL) for name in missing]
    python = platform.python_version()
    return [Finding("ok", f"Python {python} and all {len(libraries)} libraries are installed.")]


def _check_disk(folder: Path) -> Finding:
    elsewhere = "set NFB_DATA_DIR to another folder."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as stage:
            (stage / "probe").write_bytes(b"nfb")
        free = shutil.disk_usage(folder).free
    except OSError as error:
        text = f"Sessions cannot be saved in {folder} ({error.strerror or error})."
        return Finding("error", text, f"Make it a folder that you may write to, or {elsewhere}")
    text = f"Sessions are saved in {folder}, with {free / _GB:.1f} GB free."
    if free >= _LOW_SPACE:
        return Finding("ok", text)
    return Finding("error" if free < _NO_SPACE else "warning", text, f"Free space, or {elsewhere}")
