"""How often a group report's "In short" claims an effect.

    python benchmarks/summaries.py [DATA]

Each case builds 400 reports with no effect, of which about 5% should claim one. With DATA, the
folder of real recordings, resting EEG is tried too, and closed eyes must be found.
"""

import os
import re
import sys
import tempfile
from collections.abc import Callable
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np

from nfb_app.analysis.cohort import analyse_cohort
from nfb_app.analysis.reports import resting, study
from nfb_app.analysis.reports.group import resting as group_resting
from nfb_app.analysis.reports.group import scores, training
from nfb_app.analysis.reports.group.people import Person, grouped
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import read_training
from nfb_app.eeg.progress import no_progress

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.studies import SMALL
from tests.support import run_fast, simple

RUNS = 400
CLAIM = re.compile("significant after correction", re.IGNORECASE)
Rows = Callable[[np.random.Generator], list[str]]


def build(rows: list[str], folder: Path) -> Report:
    (folder / "table.csv").write_text("\n".join(rows), "utf-8")
    return study.build_table(folder / "table.csv", ReportOptions(), no_progress)


def measure(name: str, rows: Rows, folder: Path, only: str = "") -> None:
    """`only` counts just the findings that hold these words."""
    random, count = np.random.default_rng(2026), 0
    for _ in range(RUNS):
        findings = build(rows(random), folder).findings
        count += any(CLAIM.search(text) for text in findings if only in text)
    print(f"{name}: {count} of {RUNS} ({count / RUNS:.1%})", flush=True)


def random_scores(people: int, groups: int, tests: int, kind: str, gain: float = 0.0) -> Rows:
    def rows(random: np.random.Generator) -> list[str]:
        values = random.normal(size=(people, 2, tests)) + random.normal(size=(people, 1, tests))
        values = np.exp(values / 2) if kind == "skewed" else values
        values[:, 1] += gain
        values = (24 + 2 * values).round(0 if kind == "whole" else 2)
        arms = random.permutation(people) % groups
        lines = ["participant,group,timepoint," + ",".join(f"Test{n}x" for n in range(tests))]
        for person, (side, when) in product(range(people), enumerate(("pre", "post"))):
            cells = ",".join(map(str, values[person, side]))
            lines.append(f"P{person},arm{arms[person]},{when},{cells}")
        return lines

    return rows


def random_halves(files: list[Path]) -> Rows:
    """The halves of each recording in random order, with random groups and two random scores."""

    def rows(random: np.random.Generator) -> list[str]:
        lines = random_scores(len(files), 2, 2, "whole")(random)
        lines[0] += ",file,start,stop"
        for person, file in enumerate(files):
            for side, start in enumerate(random.permutation([0, 37])):
                lines[1 + 2 * person + side] += f",{file},{start},{start + 37}"
        return lines

    return rows


def real_eeg(data: Path, folder: Path) -> None:
    known = {}

    def once(jobs, preset, progress):
        new = [job for job in jobs if job not in known]
        known.update(zip(new, analyse_cohort(new, preset, use_cache=False), strict=True))
        return [known[job] for job in jobs]

    nothing = dict.fromkeys(("_maps", "_violins", "_complexity", "add_mean_curves"), skip)
    with (
        mock.patch.object(resting, "analyse_cohort", once),
        mock.patch.multiple(group_resting, **nothing),
        mock.patch.object(scores, "add_correlations", skip),
    ):
        rows = ["participant,timepoint,file"]
        for closed in sorted(data.glob("eegmmidb/*/*R02.edf")):
            opened = closed.with_name(closed.name.replace("R02", "R01"))
            rows += [f"{closed.parent.name},pre,{opened}", f"{closed.parent.name},post,{closed}"]
        print("Open against closed eyes:", *build(rows, folder).findings, sep="\n  ", flush=True)
        files = sorted(data.glob("eegmat_rest/*.edf"))
        measure(f"{len(files)} people's resting EEG and 2 scores", random_halves(files), folder)


def trained_people() -> None:
    """A study with no primary outcome: two visits of people who cannot learn, and two scores."""
    pool = [
        read_training(run_fast(simple(), "synthetic:nonresponder", options=SMALL, seed=seed))
        for seed in range(96)
    ]
    random, count = np.random.default_rng(2026), 0
    for _ in range(RUNS):
        people = [
            Person(f"P{n}", ("real", "sham")[n % 2], {1: pool[a], 2: pool[b]})
            for n, (a, b) in enumerate(random.choice(len(pool), (24, 2), replace=False))
        ]
        for person, test, when in product(people, "AB", ("pre", "post")):
            person.add_score(test, when, random.normal(), "")
        report = Report("", "")
        with mock.patch.multiple(training, add_forests=skip, _channels=skip, add_erds=skip):
            study._analyse(report, grouped(people), no_progress)
        count += any(map(CLAIM.search, report.findings))
    print(f"24 people's training and 2 scores: {count} of {RUNS} ({count / RUNS:.1%})")


def skip(*_: object) -> None:
    """Stands in for maps, curves and trees, which take the time and add nothing to the summary."""


def main(data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["NFB_DATA_DIR"], folder = name, Path(name)
        if data:
            real_eeg(data.resolve(), folder)
        for case in (
            (24, 2, 2, "normal"),
            (24, 2, 2, "whole"),
            (10, 1, 9, "whole"),
            (36, 3, 5, "skewed"),
        ):
            title = "{} people, {} groups, {} {} scores".format(*case)
            measure(title, random_scores(*case), folder)
        title = "A difference between groups that both gain in 5 scores"
        measure(title, random_scores(24, 2, 5, "normal", gain=3), folder, "the change in")
        trained_people()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
