"""Feeds the file readers damaged files: python benchmarks/fuzz_readers.py [SECONDS] [SEED]

Any warning, any error but InputError, and any file that takes over two seconds of CPU is a
failure, and its file is kept.
"""

import faulthandler
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.formats.read.mutation import mutate, read_or_refuse
from tests.formats.samples import corpus

HINTS = ({}, {}, {"rate": 250.0, "unit": "uV"})


def main(seconds: float = 300, seed: float = 0) -> int:
    warnings.simplefilter("error")
    folder, files = Path(tempfile.mkdtemp(prefix="nfb-fuzz-")), corpus()
    for name, content in files.items():  # the first reads pay for the imports
        (folder / name).write_bytes(content)
        read_or_refuse(folder / name)
    chance, outcomes, failures = random.Random(seed), Counter[str](), Counter[str]()
    slowest, end = 0.0, time.process_time() + seconds
    while (began := time.process_time()) < end:
        name = chance.choice(list(files))
        path = folder / name
        path.write_bytes(mutate(files[name], chance))
        faulthandler.dump_traceback_later(120, exit=True)
        try:
            outcomes["read" if read_or_refuse(path, **chance.choice(HINTS)) else "refused"] += 1
            slowest = max(slowest, time.process_time() - began)
            assert time.process_time() - began < 2, "too slow"
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
            failures[kind] += 1
            if failures[kind] == 1:
                print(f"{kind}: {error}: {path.replace(folder / f'{len(failures)}-{name}')}")
    faulthandler.cancel_dump_traceback_later()
    print(
        f"{outcomes['read']:,} read, {outcomes['refused']:,} refused, {failures.total()} failed "
        f"in {seconds:g} s of CPU; the slowest took {slowest:.2f} s"
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
