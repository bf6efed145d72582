"""Times backups, merges and checks on a small and a large practice, and runs the random test long.

`python -m benchmarks.records [VISITS]...` gives seconds of processor time, for a practice with 30
short visits a client, and for ten visits of half an hour. `--seeds N` runs the random work of two
computers from tests/storage/backup/test_random_records.py with that many seeds.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from nfb_app.storage.backup.health import check_data_folder
from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from tests.records import Computer
from tests.storage.backup.test_random_records import work_at_random
from tests.support import run_fast, short


def timed(name, work):
    start = time.process_time()
    result = work()
    print(f"  {name:<34}{time.process_time() - start:7.2f} s", flush=True)
    return result


def measure(here, there):
    file = timed("first backup", here.back_up)
    timed("later backup", here.back_up)
    timed("restore into an empty folder", lambda: there.take(file))
    there.train("P0")
    file = there.back_up()
    timed("merge that brings one visit", lambda: here.take(file))
    timed("doctor", lambda: check_data_folder(here.root))
    timed("doctor --quick", lambda: check_data_folder(here.root, thorough=False))
    timed("list of conflicts", here.conflicts)
    first = here.sessions("P0")[0]
    timed("move of a first visit", lambda: refile.move_visit(Records(), first, "P1"))
    timed("erasure", lambda: erase_participant("P0", here.root))


def many_visits(top, visits):
    here = Computer(top / "here")
    for number in range(visits):
        header = here.train(person := f"P{number // 30}").header
        symptoms.set_symptoms(Records(), person, ["Sleep"])
        symptoms.rate(Records(), header, "Sleep", number % 10)
        here.people.add_note(person, f"Note {number}", header.visit)
    print(f"{visits:,} short visits, each with a note and a rating")
    measure(here, Computer(top / "there"))


def long_visits(top):
    here = Computer(top / "here").use()
    for seed in range(10):
        run_fast(short("smr", blocks=6, trial="5 min"), participant=f"P{seed % 2}", seed=seed)
    size = sum(path.stat().st_size for path in here.root.rglob("*"))
    print(f"10 visits of half an hour, {size / 1e6:.0f} MB")
    measure(here, Computer(top / "there"))


def main(arguments):
    if arguments[:1] == ["--seeds"]:
        jobs = [(work_at_random, seed, 120) for seed in range(int(arguments[1]))]
    else:
        jobs = [(long_visits,), *((many_visits, int(n)) for n in arguments or (300, 3000))]
    for job, *more in jobs:
        top = Path(tempfile.mkdtemp())
        os.environ.update(NFB_DATA_DIR=str(top / "own"), NFB_KEY_DIR=str(top / "key"))
        try:
            job(top, *more)
        finally:
            shutil.rmtree(top)
    print(f"All {len(jobs)} runs passed.")


if __name__ == "__main__":
    main(sys.argv[1:])
