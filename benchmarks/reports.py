"""How often a participant's report claims a change at rest.

    python benchmarks/reports.py DATA

DATA is the folder of real recordings. Pairs of stretches from one recording should differ in
about 5%, and open against closed eyes should differ. The people of `eegmat_rest` that are used
here had no part in choosing the rule.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort
from nfb_app.analysis.presets import get_preset
from nfb_app.analysis.reports.own_rest import judge
from nfb_app.analysis.reports.resting import shared_channels
from nfb_app.analysis.reports.words import is_clear

PAIRS, SECONDS = 200, 75
PRESET = replace(get_preset("standard"), entropies=("approximate_entropy",))
MONTAGES = (["O1"], ["C4"], ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"], None)


def claims_change(jobs: list[AnalysisRequest], channels: list[str] | None) -> bool:
    outcomes = analyse_cohort(jobs, PRESET, channels, workers=1, use_cache=False)
    analyses = [outcome.analysis for outcome in outcomes if outcome.analysis]
    if len(analyses) < 2:
        raise SystemExit("\n".join(outcome.error for outcome in outcomes))
    return any(map(is_clear, judge(jobs, analyses, PRESET, shared_channels(analyses)).values()))


def main(data: Path) -> None:
    files, random = sorted(data.glob("eegmat_rest/*.edf"))[8:], np.random.default_rng(1)
    claims = []
    for pair in range(PAIRS):
        length = int(random.choice([15, 20, 30]))
        starts = np.sort(random.uniform(0, SECONDS - 2 * length, 2)) + np.array([0, length])
        jobs = [AnalysisRequest(files[pair % len(files)], at, at + length) for at in starts]
        claims.append(claims_change(jobs, MONTAGES[pair // len(files) % len(MONTAGES)]))
    print(f"Same recording, {len(files)} people: a change in {sum(claims)} of {PAIRS} pairs")
    for length in (20, 60):
        found = [
            claims_change([AnalysisRequest(file, 0, length) for file in (opened, closed)], montage)
            for closed in sorted(data.glob("eegmmidb/*/*R02.edf"))
            for opened in [closed.with_name(closed.name.replace("R02", "R01"))]
            for montage in MONTAGES[::2]
        ]
        print(f"Open against closed eyes, {length} s: a change in {sum(found)} of {len(found)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
