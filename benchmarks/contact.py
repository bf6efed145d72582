"""What signals that are no EEG earn, and what the judgement of contact costs real EEG.

    python -m benchmarks.contact [faults] [gain] [losses] [blinks] [speed]

Needs the recordings (NFB_TEST_DATA). The limits were chosen on TUNED_ON, and KEPT_APART is reported
by itself.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from scipy import signal

from benchmarks.envelope import DATA, head, row
from nfb_app.dsp.artifacts.blinks import find_blinks
from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.errors import InputError
from nfb_app.engine.engine import Engine
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Setup
from nfb_app.schema.loading import example_protocols, load_protocol, shipped_protocols
from tests.engine.lost_contact import (
    brisk,
    dead,
    gain,
    loose,
    lost,
    reward,
    run,
    samples,
    spoiled,
    white,
)
from tests.support import for_generator

REST = sorted(DATA.glob("eegmat_rest/*.edf"))


def files(*patterns):
    return [path for pattern in patterns for path in sorted(DATA.glob(pattern))]


TUNED_ON = {
    "cap": files("eegmmidb/S00[1-4]/*.edf", "eegmat/Subject00*", "bci2000/*.dat", "eeglab/*.set")
    + REST[::2],
    "headband": files("muse_states/a-*"),
    "unnamed": files("openbci/*GUI*", "brainflow/*.csv", "gdf/*.gdf", "edf_edge/short_psg.edf"),
}
KEPT_APART = {
    "cap": files("eegmmidb/S00[5-8]/*.edf", "eegmat/Subject01*", "xdf/switch*") + REST[1::2],
    "headband": files("muse_states/b-*", "muse/*.csv"),
}
GROUPS = {"tuned on": TUNED_ON, "kept apart": KEPT_APART}
FAULTS = {
    "Dead input": [dead(size) for size in (0.05, 0.3, 1)],
    "Loose lead": [loose(100, 2, 50), loose(30, 4, 60), loose(1000, 10, 49.9)],
    "White noise": [white(size) for size in (4, 15, 60)],
}


def at_rate(x, info, rate):
    if rate == info.rate:
        return x, info
    x = signal.resample_poly(x, rate, round(info.rate), axis=0, padtype="line")
    return np.ascontiguousarray(x), replace(info, rate=float(rate))


def trains_on_eeg():
    for name in (*shipped_protocols(), *example_protocols()):
        try:
            protocol = brisk(name)
        except InputError:  # a slow feature needs a longer baseline
            protocol = load_protocol(name)
        on_eeg = any(not signal.type for signal in protocol.signals.values()) or protocol.decoder
        if on_eeg and any(step.phase == "trial" for step in make_plan(protocol)):
            yield name, protocol


def faults():
    """Real EEG until 5 s into the training, and then 60 s of the fault on every electrode."""
    head("Protocol: worst reward from 3 s on", *FAULTS, "From the start")
    whole, cap = samples(files("eegmmidb/S005/*R04.edf")[0])
    whole = np.tile(whole, (4, 1))
    # The nearest sites stand in for a Muse's.
    ears = {"T9": "TP9", "T10": "TP10"}
    cap = replace(cap, channels=make_channels([ears.get(name, name) for name in cap.names]))
    for name, protocol in trains_on_eeg():
        try:
            cells, from_start = [], []
            frames = run(protocol, whole, cap)[1]
            began = next(f.time for f in frames if f.phase == "trial") + 5
        except (InputError, StopIteration) as error:
            row(name, f"not run: {str(error)[:70]}")
            continue
        for kinds in FAULTS.values():
            earned = []
            for seed, (fault, rate) in enumerate(zip(kinds, (160, 256, 500), strict=True)):
                x, info = at_rate(whole[: round((began + 63) * cap.rate)], cap, rate)
                frames = run(protocol, spoiled(x, info, fault, began, seed=seed), info)[1]
                earned.append(reward(frames, began + 3))
                frames = run(protocol, spoiled(x, info, fault, 0, seed=seed), info)[1]
                from_start.append(reward(frames))
            cells.append(f"{max(earned):.1%}")
        row(name, *cells, f"{max(from_start):.1%}")


def gains():
    factors = (0.33, 0.5, 0.67, 1.25, 1.5, 2, 4)
    head("Points added by a step in gain: median (worst)", *(f"× {f:g}" for f in factors))
    for title, group in GROUPS.items():
        people = [samples(path, seconds=150) for path in group["cap"] if "R08" not in path.name]
        people = [
            (x, info) for x, info in people if len(x) > 100 * info.rate and "Pz" in info.names
        ]
        for name, more in (("upper-alpha", {}), ("smr", {}), ("theta-beta", {"train": "ratio"})):
            protocol, added = brisk(name, **more), []
            for x, info in people:
                runs = [spoiled(x, info, gain(factor), 31) for factor in (1, *factors)]
                shares = np.array([reward(run(protocol, y, info)[1], 31) for y in runs])
                added.append(100 * (shares[1:] - shares[0]))
            cells = [f"{np.median(each):+.0f} ({each.max():+.0f})" for each in np.transpose(added)]
            row(f"{name}, {len(people)} runs {title}", *cells)


def alone(x, info):
    """Each of a few electrodes by itself, as Cz: with no neighbour to vouch for it."""
    eeg = [c for c, channel in enumerate(info.channels) if channel.type == "eeg"]
    named = [c for c in eeg if info.names[c] in ("Cz", "C4", "Pz", "T7", "T8", "Fp1")]
    for c in named or eeg[:3]:
        cz = replace(info.channels[c], name="Cz", label="Cz", reference="", pin=False)
        yield np.ascontiguousarray(x[:, [c]]), replace(info, channels=(cz,))


def losses():
    head("Time lost", "Runs", "Contact off", "On", "Added: mean", "Worst", "Where")
    for title, group in GROUPS.items():
        cases = {"`smr`, cap": ("smr", group["cap"], False)}
        cases["`smr`, one electrode"] = ("smr", group["cap"] + group.get("unnamed", []), True)
        cases["`muse-calm`"] = ("muse-calm", group["headband"], False)
        for case, (name, paths, singly) in cases.items():
            on = brisk(name, 20)
            off = for_generator(on)
            found, places = [], []
            for path in paths:
                whole = samples(path)
                for n, (x, info) in enumerate(alone(*whole) if singly else [whole]):
                    if name != "smr" or "Cz" in info.names:
                        found.append([lost(run(each, x, info)[1]) for each in (off, on)])
                        places.append(f"{path.name} {n}")
            shares = np.array(found)
            added = 100 * (shares[:, 1] - shares[:, 0])
            means = (f"{share:.1%}" for share in shares.mean(axis=0))
            worst = ", ".join(f"{places[i]} {added[i]:.1f}" for i in np.argsort(-added)[:5])
            row(f"{case}, {title}", str(len(found)), *means, f"{added.mean():.1f}", worst)


def blinks():
    """The person's mean blink is added every 3 s to their relaxed recording."""
    sizes = (0.25, 0.5, 1, 2)
    head(
        "`muse-calm`", "Lost: engine 2", "Lost", "Reward still", *(f"Blink × {s:g}" for s in sizes)
    )
    protocol = brisk("muse-calm", 15)
    for person in "ab":
        runs = [samples(path) for path in files(f"muse_states/{person}-*")]
        old = np.mean([lost(run(protocol, *each, engine=2)[1]) for each in runs])
        new = np.mean([lost(run(protocol, *each)[1]) for each in runs])
        (blinking, info), still = runs[1], runs[2][0]
        rate = round(info.rate)
        peaks = [p for p in find_blinks(blinking[:, 0], rate) if rate < p < len(blinking) - rate]
        shape = signal.detrend(np.mean([blinking[p - rate // 2 : p + rate] for p in peaks], 0), 0)
        shape *= signal.windows.tukey(len(shape), 0.3)[:, None]
        earned = []
        for size in (0, *sizes):
            shares = []
            for first in (16, 17, 18):
                x = still.copy()
                for start in range(first * rate, len(x) - len(shape), 3 * rate):
                    x[start : start + len(shape)] += size * shape
                shares.append(reward(run(protocol, x, info)[1]))
            earned.append(f"{np.mean(shares):.0%}")
        row(f"Person {person}", f"{old:.0%}", f"{new:.0%}", *earned)


def speed():
    head("ms an update", "Contact off: mean", "On: mean", "Added", "Added at the 99th percentile")
    cap = samples(files("eegmat/Subject01_1.edf")[0])
    dense = at_rate(*samples(files("eegmmidb/S005/*R04.edf")[0]), 1000)
    cases = {
        "`smr`, 19 sites at 500 Hz": ("smr", cap),
        "`alpha-up`, their average": ("alpha-up", cap),
    }
    cases["`alpha-up`, the average of 64 at 1 kHz"] = ("alpha-up", dense)
    for title, (name, (x, info)) in cases.items():
        on = brisk(name, 20)
        off = for_generator(on)
        engines = [Engine(each, info, Setup(mains=50.0, unattended=True)) for each in (off, on)]
        times, at = [], 0
        while at + engines[0].wanted <= len(x):
            block, at = x[at : at + engines[0].wanted], at + engines[0].wanted
            times.append([])
            for engine in engines:
                began = time.thread_time()
                engine.process(block)
                times[-1].append(1000 * (time.thread_time() - began))
        spent = np.array(times)[len(times) // 3 :]
        mean, high = spent.mean(axis=0), np.percentile(spent, 99, axis=0)
        row(title, *(f"{ms:.3f}" for ms in (*mean, mean[1] - mean[0], high[1] - high[0])))


if __name__ == "__main__":
    parts = {"faults": faults, "gain": gains, "losses": losses, "blinks": blinks, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
