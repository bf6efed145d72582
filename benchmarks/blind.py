"""Whether a sham pays what real training does, and what sealing a session costs.

    python -m benchmarks.blind

The first table needs the recordings (NFB_TEST_DATA). Everybody is a sham of everybody else.
"""

import os
import tempfile
import time
from dataclasses import replace
from itertools import permutations

import numpy as np

from benchmarks.envelope import DATA, head, row
from nfb_app import load_protocol, open_session, read_recording
from nfb_app.engine.sham import Donor
from nfb_app.storage.sessions.sealing import seal_session, unseal_session
from tests.support import engine_for, run_fast, short, trials

PROTOCOLS = {
    "smr": {"baseline": "30 s", "blocks": 1, "trial": "85 s"},
    "smr-theta": {
        "baseline": "30 s",
        "blocks": 1,
        "trial": "25 s",
        "rest": "2 s",
        "reference": "Cz",
    },
    "alpha-up": {"baseline": "30 s", "blocks": 1, "trials": 4},
}


def run(protocol, recording, **more):
    """Gives the Frames, and the run as a donor."""
    engine = engine_for(protocol, replace(recording.info, n_samples=None), mains=60.0, **more)
    frames = engine.process(recording.read())
    donor = Donor.from_frames(frames, protocol.update)
    step = next(step.index for step in engine.plan if step.phase == "baseline")
    donor.baselines = {
        step: next(e.data["features"] for e in engine.events if e.kind == "baseline")
    }
    return frames, donor


def paid(runs):
    """Reward over all trials, and during the participant's own artifacts."""
    frames = [frame for each in runs for frame in trials(each)]
    during = [frame.shown.reward for frame in frames if frame.own.artifacts]
    return f"{np.mean([f.shown.reward for f in frames]):.1%} ({np.mean(during):.0%})"


def fairness():
    recordings = [read_recording(path) for path in sorted(DATA.glob("eegmmidb/*/*R04.edf"))]
    columns = ("People", "Artifacts", "Real", "Sham", "Unchanged replay")
    head("Reward (and during own artifacts)", *columns)
    for name, parameters in PROTOCOLS.items():
        protocol = load_protocol(name, parameters)
        people = [(one, *run(protocol, one)) for one in recordings]
        real = [frames for _, frames, _ in people]
        pairs = [(own, donor) for (own, *_), (*_, donor) in permutations(people, 2)]
        shams = (
            [run(protocol, own, donor=donor, own_artifacts=on)[0] for own, donor in pairs]
            for on in (True, False)
        )
        spoiled = np.mean([bool(f.own.artifacts) for each in real for f in trials(each)])
        row(name, str(len(people)), f"{spoiled:.0%}", paid(real), *map(paid, shams))


def seconds(work):
    start = time.process_time()
    work()
    return f"{time.process_time() - start:.2f} s"


def megabytes(folder):
    return f"{sum(p.stat().st_size for p in folder.iterdir() if p.name != 'eeg.bin') / 1e6:.1f} MB"


def cost():
    head("A sham of `smr`, without its EEG", "Sealed", "Plain", "Unsealing", "Sealing")
    for blocks in (1, 10):
        protocol, options = short("smr", blocks=blocks, trial="3 min"), {"channels": "4"}
        donor = run_fast(protocol, options=options)
        sham = run_fast(protocol, options=options, yoke=donor.path, source_seed=2, blinded=True)
        sealed, folder = megabytes(sham.path), sham.path
        unsealing, plain = seconds(lambda f=folder: unseal_session(f)), megabytes(folder)
        sealing = seconds(lambda f=folder: seal_session(open_session(f), bytes(32)))
        row(f"{sham.summary.duration / 60:.0f} min", sealed, plain, unsealing, sealing)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"NFB_DATA_DIR": f"{scratch}/data", "NFB_KEY_DIR": f"{scratch}/key"}
        fairness()
        cost()
