"""Times every command, console page and public function, on a small and a tenfold input.

    python -m benchmarks.everything [WORD]...

With words, only the jobs whose names hold one of them are timed. It needs the recordings
(NFB_TEST_DATA). Times are of the processor, with libraries loaded and kernels compiled by a first
pass that is thrown away. It exits with 1 if a job fails, or if a command, page or function has no
job: add one to `commands.py`, `pages.py` or `functions.py`.
"""

import contextlib
import io
import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from benchmarks import rig
from benchmarks.everything import commands, functions, pages
from benchmarks.everything.inputs import Inputs

AREAS = (functions, pages, commands)  # the commands come last, since they change the records
ROUNDS = 5  # of a job that has a peer, in turns with it


def cpu_seconds(work):
    def clock():
        return time.process_time() + sum(os.times()[2:4])

    began = clock()
    work()
    return clock() - began


def run_pass(folder, size, words):
    """Gives each job's seconds and its peer's, by name. A job that fails has its error instead."""
    found, inputs = {}, Inputs(folder, size)
    for job in (job for area in AREAS for job in area.jobs(inputs)):
        wanted = not words or any(word in job.name for word in words)
        if not (job.needed or (wanted and (job.grows or size == 1))):
            continue
        said = io.StringIO()
        try:
            with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                works = [make() for make in (job.prepare, job.prepare_peer) if make]
                rounds = [list(map(cpu_seconds, works)) for _ in range(ROUNDS if job.peer else 1)]
            result = [min(times) for times in zip(*rounds, strict=True)]
        except Exception as error:
            result = f"{error!r} {said.getvalue()[-300:]}"
        if wanted:
            found[job.name] = job, result
            print(f"  {folder.name}: {job.name}: {result}", file=sys.stderr, flush=True)
    return found


def row(job, small, large):
    if failed := [result for result in (small, large) if isinstance(result, str)]:
        return f"| {job.name} | FAILED: {' '.join(failed[0].split())} | | | |"
    if not job.grows:
        return f"| {job.name} | {small[0]:.3g} | | | |"
    peer = f"{large[0] / large[1]:.2g} of {job.peer}" if job.peer else ""
    growth = large[0] / max(small[0], 1e-4)
    return f"| {job.name} | {small[0]:.3g} | {large[0]:.3g} | {growth:.1f} | {peer} |"


def main(words):
    with rig.scratch() as scratch:
        passes = {"first": 1, "small": 1, "large": 10}
        _, small, large = (run_pass(scratch / name, n, words) for name, n in passes.items())
    results = [(job, own, large.get(name, (job, own))[1]) for name, (job, own) in small.items()]
    results.sort(key=lambda one: -(one[2][0] if isinstance(one[2], list) else float("inf")))
    print("| Job, the slowest first | Small, s | Tenfold, s | Growth | Share of a peer's time |")
    print("|---|---|---|---|---|", *(rows := [row(*one) for one in results]), sep="\n")
    wanted = [] if words else [name for area in AREAS for name in area.everything()]
    if untimed := [name for name in wanted if not any(name in job for job in small)]:
        print(f"\nThese have no job: {', '.join(untimed)}.")
    return bool(untimed) or any("FAILED" in text for text in rows)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
