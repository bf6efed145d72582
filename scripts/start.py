"""Sets nfb-app up in .venv and runs it: `nfb demo`, or nfb with the arguments given.

`python scripts/start.py console` opens the clinician's console.
"""

import os
import signal
import subprocess
import sys

from environment import PYTHON, prepare


def main() -> None:
    prepare(developer=False)
    command = [str(PYTHON), "-m", "nfb_app", *(sys.argv[1:] or ["demo"])]
    if os.name != "nt":
        os.execv(command[0], command)
    # Ctrl-C reaches nfb too, which needs a moment to close its recording.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
