"""How true and how soon the `smr` preset's reward is, and what artifacts cost it.

    python -m benchmarks.reward

Needs the recordings (NFB_TEST_DATA). Constants were chosen on people 1-4 of eegmmidb, so every
other person is reported apart.
"""

import numpy as np

from benchmarks.envelope import DATA, head, row
from nfb_app import load_protocol, read_recording
from nfb_app.schema.protocol.delay import expected_delay
from tests.engine import hindsight
from tests.engine.hindsight import LAGS, SMOOTHED, training

RESPONSES = ("quickest", "quick", "balanced", "steady", "steadiest")
TUNED_ON = ("S001", "S002", "S003", "S004")


def groups():
    paths = sorted(DATA.glob("eegmmidb/*/*R04.edf"))
    return {
        "held out": [read_recording(path) for path in paths if path.parent.name not in TUNED_ON],
        "tuned on": [read_recording(path) for path in paths if path.parent.name in TUNED_ON],
    }


def truth(title, recordings):
    columns = ("Best phi", "At, ms", "Phi at 150 ms", "Onsets a second", "Stated delay, ms")
    head(f"Cz alone, {len(recordings)} people {title}", *columns)
    alone = [hindsight.cz_alone(recording) for recording in recordings]
    settings = {"one tracker, smoothed": SMOOTHED} | {r: {"response": r} for r in RESPONSES}
    for name, parameters in settings.items():
        runs = [training(recording, **parameters) for recording in alone]
        phi = np.mean(list(map(hindsight.agreement, alone, runs)), axis=0)
        onsets = np.mean([hindsight.onsets_a_second(frames) for frames in runs])
        stated = expected_delay(load_protocol("smr", parameters))
        best = f"{phi.max():.3f}", f"{1000 * LAGS[phi.argmax()]:.0f}"
        row(name, *best, f"{phi[LAGS == 0.15][0]:.3f}", f"{onsets:.2f}", f"{1000 * stated:.0f}")


def rewards(frames):
    return np.array([frame.shown.reward for frame in frames])


def artifacts(title, recordings):
    head(
        f"Full cap, {len(recordings)} people {title}",
        "Time lost: median (worst)",
        "Reward in own blinks, and elsewhere",
        "SMR between blinks: r with Cz alone",
    )
    for name, subtract in (("blinks withhold reward", False), ("blinks subtracted", True)):
        lost, during, elsewhere, alike = [], [], [], []
        for recording in recordings:
            frames = training(recording, subtract_blinks=subtract)
            alone = training(hindsight.cz_alone(recording))
            times = hindsight.blink_times(recording)
            blinking = hindsight.near(frames, times)
            clean = np.array([not frame.shown.artifacts for frame in frames])
            lost.append(hindsight.time_lost(frames))
            during += list(rewards(frames)[blinking])
            elsewhere += list(rewards(frames)[clean & ~blinking])
            smr = np.array(
                [[f.shown.features["smr"] for f in run] for run in (frames, alone)], float
            )
            between = ~hindsight.near(frames, times - 0.3, 2) & np.isfinite(smr).all(axis=0)
            alike.append(np.corrcoef(smr[:, between])[0, 1])
        row(
            name,
            f"{np.median(lost):.1%} ({max(lost):.1%})",
            f"{np.mean(during):.0%}, {np.mean(elsewhere):.0%}",
            f"{np.mean(alike):.3f}",
        )


def cheating(title, recordings):
    """The same moments of the same EEG, with and without an artifact added."""
    sizes = (0.25, 0.5, 1, 2)
    head(f"Reward in added artifacts, {title}", "Sitting still", *(f"Size {s:g}" for s in sizes))
    still = [training(recording) for recording in recordings]
    for kind in ("blink", "clench", "movement"):
        shares = []
        for recording, frames in zip(recordings, still, strict=True):
            added = [hindsight.add_artifacts(recording, kind, size) for size in sizes]
            during = hindsight.near(frames, added[0][1])
            runs = [frames, *(training(changed) for changed, _ in added)]
            shares.append([rewards(run)[during].mean() for run in runs])
        row(kind, *(f"{share:.0%}" for share in np.mean(shares, axis=0)))


if __name__ == "__main__":
    people = groups()
    for measure in (truth, artifacts, cheating):
        for title, recordings in people.items():
            measure(title, recordings)
