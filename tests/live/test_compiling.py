import subprocess
import sys
from pathlib import Path

import pytest

# In a process of its own, where nothing is compiled yet. Loading from the cache takes the lock too.
WATCH = """
import sys, threading
from numba.core import event
from tests.support import run_fast, short

class Watch(event.Listener):
    def on_start(self, event):
        print(threading.current_thread().name)
    def on_end(self, event):
        pass

event.register("numba:compiler_lock", Watch())
assert run_fast(short(sys.argv[1], **eval(sys.argv[2]))).status == "finished"
"""


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("alpha-up", {"fit": "[8, 14]"}),
        ("upper-alpha", {"remove_blinks": True}),
        ("entropy-up", {"measure": "multiscale_entropy"}),
        ("mi-reach", {}),
    ],
)
def test_nothing_compiles_once_the_session_has_begun(name, settings):
    command = [sys.executable, "-c", WATCH, name, repr(settings)]
    threads = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True).split()
    assert set(threads) == {"MainThread"}
