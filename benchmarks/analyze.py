"""Times the whole of `nfb analyze`, imports included, on 3 min of 19 channels and an ear.

    python -m benchmarks.analyze [OTHER_NFB]

Needs the recordings (NFB_TEST_DATA). OTHER_NFB is the `nfb` program of another installation. The
two then take turns, and their numbers are compared. Windows reports no CPU time for a child.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np

from benchmarks.envelope import DATA, head, row

ARGUMENTS = ("analyze", str(DATA / "eegmat" / "Subject00_1.edf"), "--no-cache", "--json")
REPEATS = 3


def run(program):
    """Seconds of CPU, seconds of waiting, and the measures."""
    before, start = os.times(), time.perf_counter()
    output = subprocess.run([*program, *ARGUMENTS], capture_output=True, check=True).stdout
    after, waited = os.times(), time.perf_counter() - start
    cpu = after.children_user + after.children_system - sum(before[2:4])
    return cpu, waited, json.loads(output)[0]["channels"]


def numbers(value, path=()):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items for k, v in numbers(item, (*path, key)).items()}
    return {path: value} if isinstance(value, int | float) else {}


if __name__ == "__main__":
    programs = {"This one": [sys.executable, "-m", "nfb_app"]}
    if sys.argv[1:]:
        programs["The other"] = sys.argv[1:]
    # The first round may compile, and is not timed.
    first, *rounds = ([run(program) for program in programs.values()] for _ in range(1 + REPEATS))
    head(f"Median of {REPEATS} runs", "CPU, s", "Waiting, s")
    for place, name in enumerate(programs):
        row(name, *(f"{s:.2f}" for s in np.median([runs[place][:2] for runs in rounds], axis=0)))
    if len(first) > 1:
        ours, theirs = (numbers(measures) for _, _, measures in first)
        worst = max(abs(ours[key] - value) / (abs(value) or 1) for key, value in theirs.items())
        print(f"\n{len(theirs)} numbers differ by at most {worst:.0e} of their size.")
