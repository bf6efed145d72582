"""How often a report claims a change at rest that is none, and whether it finds closed eyes.

    python benchmarks/reports.py DATA

DATA is the folder of real recordings. The limits were chosen on eegmmidb's S004 to S007 alone;
everybody else here was kept apart.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.summaries import CLAIM, build
from nfb_app import read_recording
from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort
from nfb_app.analysis.presets import get_preset
from nfb_app.analysis.reports.own_rest import Judgement, judge
from nfb_app.analysis.reports.unlike_recordings import comparable_channels
from nfb_app.eeg.stream import Array
from nfb_app.formats.write.edf import write_edf
from tests.analysis.recordings import noise, recording

TUNED = ("S004", "S005", "S006", "S007")
PRESET = replace(get_preset("standard"), entropies=("approximate_entropy",))
EIGHT = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
MONTAGES = (["O1"], ["C4"], ["Cz"], EIGHT)
Fault = Callable[[Array, float], Array]
Case = tuple[list[AnalysisRequest], list[str]]


def judged(jobs: list[AnalysisRequest], channels: list[str]) -> Judgement | None:
    """None where the report would compare nothing."""
    before, after = (one.analysis for one in analyse_cohort(jobs, PRESET, channels, workers=1))
    assert before and after
    kept = comparable_channels(before, after)
    return judge(jobs, (before, after), PRESET, kept) if kept else None


def count(name: str, cases: Iterable[Case]) -> None:
    found = [judged(*case) for case in cases]
    compared = [one for one in found if one]
    claims = sum(bool(one.clear) for one in compared)
    unlike = sum(bool(one.disturbance.causes) for one in compared)
    print(
        f"{name}: a change in {claims} of {len(found)} ({claims / len(found):.1%}); "
        f"called unlike in {unlike}; not compared in {len(found) - len(compared)}",
        flush=True,
    )


def cases_of(pairs: Iterable[Iterable[Path]], lengths: Iterable[int]) -> list[Case]:
    return [
        ([AnalysisRequest(file, 0, length) for file in pair], montage)
        for pair, length, montage in product(pairs, lengths, MONTAGES)
    ]


def separate_runs(data: Path) -> None:
    people = sorted(data.glob("eegmmidb/S*"))
    for name, tuned in (("tuned on", True), ("kept apart", False)):
        runs = [sorted(p.glob("*R??.edf"))[-3:] for p in people if (p.name in TUNED) == tuned]
        pairs = [pair for own in runs for pair in combinations(own, 2)]
        count(f"Separate runs, {len(runs)} people {name}", cases_of(pairs, (30, 60, 120)))
    rested = [own for p in people if len(own := sorted(p.glob("*R??.edf"))) == 5]
    pairs = [(own[0], later) for own in rested for later in own[2:]]
    count("Open eyes at rest against a later run", cases_of(pairs, (30, 60)))
    for length, montage in product((20, 60), MONTAGES):
        cases = [([AnalysisRequest(f, 0, length) for f in own[:2]], montage) for own in rested]
        count(f"Open against closed eyes, {length} s at {' '.join(montage)}", cases)


def separate_days(data: Path, folder: Path) -> None:
    """Fifteen trials of imagery, joined. Filtered to 8-30 Hz, they test alpha against beta."""
    cases = []
    for person in range(1, 10):
        days = []
        for file in sorted(data.glob(f"bciiv2b/B0{person}*.npz")):
            samples = np.hstack(np.load(file)["x"][:15]).T / 100
            days.append(folder / f"{file.stem}.edf")
            write_edf(recording(samples, ("C3", "Cz", "C4"), 250), days[-1])
        for pair, montage in product(combinations(days, 2), (["C4"], ["C3", "Cz", "C4"])):
            cases.append(([AnalysisRequest(day) for day in pair], montage))
    count("Separate days, 9 people", cases)


def added(size: float, band: tuple[float, float]) -> Fault:
    return lambda x, rate: x + noise(x.shape, size, band, rate)


def hum(size: float, hertz: float) -> Fault:
    return lambda x, rate: x + size * np.sin(2 * np.pi * hertz / rate * np.arange(len(x)))[:, None]


BANDS = ((22, 140), (15, 45), (30, 60), (60, 120), (8, 100), (0, 125))
FAULTS: dict[str, list[Fault]] = {
    "nothing": [lambda x, _: x],
    **{f"{size} µV of noise": [added(size, band) for band in BANDS] for size in (1, 3, 7, 20)},
    "mains": [hum(size, hertz) for size, hertz in product((20, 150), (50, 60, 48.8))],
    "another gain": [lambda x, _, gain=gain: x * gain for gain in (0.5, 1.2, 2)],
    "a lead that is off": [
        lambda x, rate: hum(100, 50)(noise(x.shape, 2, (0, 125), rate), rate),
        lambda x, rate: np.vstack(
            [x[: len(x) // 2], noise(x.shape, 15, (0, 125), rate)[len(x) // 2 :]]
        ),
    ],
}


def disturbed(data: Path, folder: Path) -> None:
    """The later half of a resting recording gets the fault."""
    files = sorted(data.glob("eegmat_rest/*.edf"))[8:]
    halves = []
    for file in files:
        whole = read_recording(file)
        samples = np.vstack(list(whole.blocks()))[:, [whole.index(name) for name in EIGHT]]
        halves.append(np.array_split(samples, 2))
        write_edf(recording(halves[-1][0], EIGHT, 250), folder / file.name)
    for name, faults in FAULTS.items():
        cases, claims = [], 0
        for fault in faults:
            rows = ["participant,group,timepoint,file"]
            for n, (file, (_, later)) in enumerate(zip(files, halves, strict=True)):
                path = folder / f"later{len(cases)}.edf"
                path.unlink(missing_ok=True)
                write_edf(recording(fault(later, 250), EIGHT, 250), path)
                jobs = [AnalysisRequest(folder / file.name), AnalysisRequest(path)]
                cases.append((jobs, MONTAGES[n % 2] if n % 4 else EIGHT))
                rows += [f"P{n},all,pre,{file.name}", f"P{n},all,post,{path.name}"]
            found = [text for text in build(rows, folder).findings if CLAIM.search(text)]
            claims += bool(found)
            for text in found:
                print("  ", text)
        count(f"{len(files)} people with {name}", cases)
        print(f"  As a group: a change in {claims} of {len(faults)} reports", flush=True)


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["NFB_DATA_DIR"], folder = name, Path(name)
        separate_runs(data)
        separate_days(data, folder)
        disturbed(data, folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
