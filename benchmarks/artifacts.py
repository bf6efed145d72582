"""Measures, through the engine, the time that real EEG loses to artifacts, and the inhibits.

    python benchmarks/artifacts.py

Needs the recordings (NFB_TEST_DATA).
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.envelope import DATA, channel, head, row
from nfb_app import load_protocol, read_recording, run_offline
from nfb_app.eeg.errors import NfbError
from tests.dsp import signals
from tests.dsp.decoder import trials

PROTOCOLS = {"alpha-up": "Pz", "smr": "Cz", "smr-theta": "C4"}
# Files, and the channel to use where they name no site that the protocols read.
RECORDINGS = {
    "eegmmidb, eyes open": ("eegmmidb/*/*R01.edf", None),
    "eegmmidb, eyes closed": ("eegmmidb/*/*R02.edf", None),
    "eegmmidb, imagery": ("eegmmidb/*/*R04.edf", None),
    "eegmat": ("eegmat/*.edf", None),
    "eeglab": (signals.EEGLAB, None),
    "xdf, g.USBamp": ("xdf/switch_example.xdf", None),
    "muse": ("muse/*.csv", "TP9"),
    "brainflow, full of eye movements": ("brainflow/*.csv", "Ch8"),
}


def share_lost(recording, name, label):
    """NaN if the first baseline could not be used."""
    protocol = load_protocol(name, {"baseline": "30 s"})
    try:
        frames = run_offline(protocol, recording, mapping=label and {PROTOCOLS[name]: label})
    except NfbError:
        return np.nan
    repeated = any(frame.phase == "baseline" and frame.time > 31 for frame in frames)
    return np.nan if repeated else trials.lost(frames)


def summary(shares):
    usable = [share for share in shares if not np.isnan(share)]
    parts = [f"{np.median(usable):.0%}"] if usable else []
    if len(usable) > 1:
        parts[0] += f" ({min(usable):.0%}-{max(usable):.0%})"
    if len(usable) < len(shares):
        parts.append(f"{len(shares) - len(usable)} baseline refused")
    return ", ".join(parts)


def losses():
    head("Time lost: median (range)", "Files", *PROTOCOLS)
    for title, (pattern, label) in RECORDINGS.items():
        recordings = [read_recording(path) for path in sorted(DATA.glob(pattern))]
        cells = [summary([share_lost(r, name, label) for r in recordings]) for name in PROTOCOLS]
        row(title, str(len(recordings)), *cells)


def inhibits():
    """The intruder's RMS is a share of the EEG's own. Artifact detection is off."""
    people = channel("eegmmidb/*/*R04.edf", "Cz")
    cases = [(kind, size) for kind in ("theta", "muscle", "alpha") for size in (0.5, 1.0)]
    head("Time rewarded, 8 people", "EEG alone", *(f"+ {kind} x {size}" for kind, size in cases))
    for name in ("smr", "theta-beta"):
        shares = [[trials.reward_with(name, x, *c) for c in [(None,), *cases]] for x in people]
        row(name, *(f"{share:.0%}" for share in np.mean(shares, axis=0)))


if __name__ == "__main__":
    losses()
    inhibits()
    cut, change = trials.blink_removal(read_recording(DATA / signals.EEGLAB))
    print(f"\nBlink removal: blinks at FPz {-cut:+.0%}, occipital alpha power {change:+.1%}")
