import subprocess
import sys

START = (
    "from nfb_app.storage.crash_log import watch_for_crashes\n"
    "from nfb_app.storage.folders import start_log\n"
    "start_log(); print(watch_for_crashes(), flush=True)\n"
)
CRASH = "def doomed():\n import faulthandler; faulthandler._sigsegv()\ndoomed()"


def start(then=""):
    done = subprocess.run([sys.executable, "-c", START + then], capture_output=True, text=True)
    return done.stdout.strip()


def test_a_crash_leaves_its_trace_in_the_log_and_is_told_once(data_dir):
    assert start(CRASH) == ""
    assert "nfb-app crashed on" in start()
    assert "in doomed" in (data_dir / "nfb.log").read_text("utf-8")
    assert start() == ""
    assert not list((data_dir / "nfb.log.d").iterdir())


def test_a_copy_that_still_runs_keeps_its_trace_file():
    command = [sys.executable, "-c", f"{START}input()\n{CRASH}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        assert start() == ""
        first.communicate(b"\n")
    assert "crashed" in start()
