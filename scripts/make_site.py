"""Builds the manual as a web site in build/site. A broken link or anchor fails the build."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The pages, and the other files that they link to. MkDocs wants them all in one folder.
SOURCES = (
    *("README.md", "CHANGELOG.md", "CONTRIBUTING.md"),
    *("docs", "protocols", "assets/70-gusbamp.rules"),
)


def main() -> None:
    manual = ROOT / "build" / "manual"
    shutil.rmtree(manual, ignore_errors=True)
    for name in SOURCES:
        (manual / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, manual / name, ignore=shutil.ignore_patterns("__*"))
        else:
            shutil.copy(ROOT / name, manual / name)
    sys.exit(subprocess.call([sys.executable, "-m", "mkdocs", "build"], cwd=ROOT))


if __name__ == "__main__":
    main()
