"""nfb doctor"""

import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import AsJson, open_records, pairs, print_json, progress_bar
from nfb_app.eeg.errors import InputError

if TYPE_CHECKING:
    from nfb_app.eeg.source import Finding

# Qt ends the whole process when it finds no display, so it is tried in another.
_SCREEN_CHECK = [sys.executable, "-c", "from nfb_app.cli.doctor import _child; _child()"]
_MEND_QT = (
    "On Debian or Ubuntu, install libegl1, libxcb-cursor0 and libxkbcommon-x11-0."
    if sys.platform == "linux"
    else "If that does not help, reinstall PySide6-Essentials and PySide6-Addons with pip."
)
_QT_REMEDY = (
    f"Run nfb in a desktop session. {_MEND_QT} Sessions with --headless, and all analyses, work "
    "without a display."
)


def command(
    self_test: Annotated[
        str | None,
        typer.Option(
            "--self-test",
            metavar="SOURCE",
            help="Test an amplifier, such as gusbamp, against its own calibration signal.",
        ),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option("--option", "-o", help="NAME=VALUE for the driver, with --self-test."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", help="Write a diagnostic file to send to the project.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Check the recordings' sizes, without reading them.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check libraries, USB, display, audio, disk and records, and say how to mend each."""
    from nfb_app.live.checks import doctor
    from nfb_app.storage.backup.health import check_data_folder

    if option and not self_test:
        raise InputError("--option has an effect only together with --self-test.")
    tested, log = doctor.self_test(self_test, pairs(option, "--option")) if self_test else ([], [])
    findings = [*doctor.diagnose(), *_check_screens()]
    with progress_bar("Checking the records") as progress:
        records = check_data_folder(open_records().root, thorough=not quick, progress=progress)
    # What is found in the records names participants, so it stays out of the diagnostic file.
    path = doctor.write_report([*findings, *tested], log, out) if out or self_test else None
    findings += [*records, *tested]
    if not as_json:
        for finding in findings:
            print(f"{finding.severity:<8}{finding.text}")
            if finding.remedy:
                print(f"{'':<8}{finding.remedy}")
    if as_json:
        print_json({"findings": [asdict(f) for f in findings], "file": path and str(path)})
    elif path:
        print(f"\nThe diagnostic file is {path}. It holds no EEG and no participant's data.")
    if any(finding.severity == "error" for finding in findings):
        raise typer.Exit(1)


def _check_screens() -> "list[Finding]":
    from nfb_app.eeg.source import Finding

    try:
        done = subprocess.run(_SCREEN_CHECK, capture_output=True, timeout=60, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return [Finding("warning", "The check of display and audio did not finish.", _QT_REMEDY)]
    for line in done.stdout.splitlines():
        if line.startswith(b"[{"):
            return [Finding(**fields) for fields in json.loads(line)]
    lines = done.stderr.decode(errors="replace").strip().splitlines() or ["no reason given"]
    reason = next((line for line in lines if line.startswith("qt.qpa")), lines[-1])
    return [Finding("warning", f"No window can be opened ({reason.strip()}).", _QT_REMEDY)]


def _child() -> None:
    from nfb_app.ui.screens.checks import diagnose

    print(json.dumps([asdict(finding) for finding in diagnose()]), flush=True)
