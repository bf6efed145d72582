"""Runs the main jobs from a wheel, with the lowest versions that pyproject.toml allows.

    python scripts/try_lowest_versions.py [FOLDER]

It makes an environment of about 2 GB, which is kept for the next run if FOLDER is given. Use the
oldest Python that is supported: old libraries have no builds for new ones.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import PROGRAMS, ROOT, say

_SOURCES = ("nfb_app", "drivers", "protocols", "assets", "pyproject.toml", "setup.py", "README.md")
_FAST = "--source synthetic --fast --seed 1"
_IMPORT_ALL = """
import importlib, pathlib, nfb_app
home = pathlib.Path(nfb_app.__file__).parent
for path in sorted(home.rglob("*.py")):
    if path.stem != "__main__":
        parts = path.relative_to(home).with_suffix("").parts
        importlib.import_module(".".join(["nfb_app", *parts]))
"""
_OTHER_FORMATS = """
import nfb_app, mne, numpy, scipy.io
raw = mne.io.read_raw_edf("a.edf", verbose="error")
raw.save("a_raw.fif.gz", verbose="error")
labels = numpy.array(["Cz", "Pz"], object)
trial = {"label": labels, "fsample": 250.0, "trial": raw.get_data()[:2], "time": raw.times}
scipy.io.savemat("a.mat", {"rest": trial})
for name in ("a_raw.fif.gz", "a.mat"):
    assert nfb_app.read_recording(name, unit="V" if name == "a.mat" else None).read().any()
"""
# In order: a later job reads what an earlier one wrote. Those without --headless open windows.
_JOBS = (
    "--help",
    "study --help",
    "protocols",
    "check smr alpha-up mi-open",
    "demo --headless",
    "participant add P1",
    f"run smr {_FAST} --headless --set baseline=10s --duration 60 --participant P1",
    f"run smr {_FAST} --set baseline=10s --set screen=video --duration 40",
    f"run smr {_FAST} --set baseline=10s --duration 40 --out session",
    f"run mi-open {_FAST} --headless --duration 400",
    "run resting --source brainflow:synthetic --headless --duration 2",
    f"run assessment {_FAST} --headless --option channels=19 --duration 120 --out rest",
    "replay session --verify",
    "info session --json",
    "export session --format csv --out csv",
    "export session --format bids --out bids",
    "export rest --format edf --out a.edf",
    "analyze a.edf csv/eeg.csv",
    "analyze a.edf --preset relax-attend",
    "map a.edf --eyes open --reference linked-ears --out map.pdf",
    "report session --out session.html",
    "report --participant P1 --out P1.html",
    "participant backup --out backup.zip",
    "participant restore backup.zip",
    "study simulate --participants 6 --set baseline=10s",
    "report --study example-sim1 --out study.html",
    "doctor",
    "participant erase P1 --yes",
)


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [re.sub(r">=([^,]+).*", r"==\1", wanted) for wanted in project["dependencies"]]


def install(folder: Path) -> Path:
    """Gives the folder of the environment's programs."""
    source, programs = folder / "source", folder / "venv" / PROGRAMS.name
    shutil.rmtree(source, ignore_errors=True)
    source.mkdir(parents=True)
    for name in _SOURCES:  # a copy, since an old build folder would add its files to the wheel
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    pip = [str(programs / "python"), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", source, source], check=True)
    wheel = next(source.glob("*.whl"))
    subprocess.run([*pip, "uninstall", "--yes", "nfb-app"], capture_output=True)
    subprocess.run([*pip, "install", "--only-binary=:all:", wheel, *lowest_versions()], check=True)
    return programs


def failed_jobs(programs: Path, work: Path) -> list[str]:
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    environment = os.environ | {
        "NFB_DATA_DIR": str(work / "data"),
        "NFB_KEY_DIR": str(work / "keys"),
        "QT_QPA_PLATFORM": "offscreen",
    }
    commands = {"import every module": ["python", "-c", _IMPORT_ALL]}
    commands |= {f"nfb {job}": ["nfb", *job.split()] for job in _JOBS}
    commands |= {"read FIF and MATLAB files": ["python", "-c", _OTHER_FORMATS]}
    failed = []
    for title, (program, *arguments) in commands.items():
        result = subprocess.run(
            [programs / program, *arguments], cwd=work, env=environment, capture_output=True
        )
        said = result.stderr.decode("utf-8", "replace")
        # A fault in a window or a thread leaves the exit code at 0.
        if broke := result.returncode or "Traceback" in said or _logged_a_fault(work):
            failed.append(title)
        say(f"{'FAILED' if broke else 'ok':6} {title}" + f"\n{said[-1500:]}" * bool(broke))
    return failed


def _logged_a_fault(work: Path) -> bool:
    log = work / "data" / "nfb.log"
    text = log.read_text("utf-8") if log.exists() else ""
    if found := "Traceback" in text:
        say(text[-1500:])
        log.unlink()
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(sys.argv[1] if sys.argv[1:] else temporary).absolute()
        try:
            programs = install(folder)
        except subprocess.CalledProcessError:
            sys.exit("The lowest versions do not install together. Raise those that pip names.")
        if failed := failed_jobs(programs, folder / "work"):
            sys.exit(f"{len(failed)} jobs failed. Raise the lowest version that is at fault.")
    say("Every job ran at the lowest versions.")


if __name__ == "__main__":
    main()
