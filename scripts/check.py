"""Sets nfb-app up in .venv and runs every check. Further arguments go to pytest."""

import os
import subprocess
import sys
import time

from environment import PROGRAMS, ROOT, prepare, say


def main() -> None:
    prepare(developer=True)
    # More than the cores: the tests of live sources and windows mostly wait.
    workers = min(8, (os.cpu_count() or 1) + 2)
    checks = (
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["lint-imports"],
        ["python", "scripts/dead_code.py"],
        ["mypy"],
        ["python", "scripts/make_site.py"],
        ["pytest", "-q", f"--numprocesses={workers}", "--dist=worksteal", *sys.argv[1:]],
    )
    path = os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path}
    # Without stored bytecode, each process that a test starts would compile SciPy and MNE anew.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    failed = []
    for program, *arguments in checks:
        say(f"== {' '.join([program, *arguments])}")
        began = time.monotonic()
        command = [str(PROGRAMS / program), *arguments]
        if subprocess.call(command, cwd=ROOT, env=environment):
            failed.append(program)
        say(f"   {time.monotonic() - began:.0f} s")
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")
    say("All checks passed.")


if __name__ == "__main__":
    main()
