"""Takes the decoder through a real person's days of imagery, as the games would."""

import json

import numpy as np

from nfb_app.dsp.decoder.left_right import REACTION, LeftRightDecoder

RATE, SITES = 250, ["C3", "Cz", "C4"]
BLOCK = 10  # trials between updates


def days_of(data, person):
    """Each day of bciiv2b as its (trials, samples, channels) in µV and its sides."""
    days = [np.load(path) for path in sorted((data / "bciiv2b").glob(f"B{person:02}*.npz"))]
    return [
        (day["x"].transpose(0, 2, 1) * day["uv_per_count"], 2 * day["label"].astype(int) - 3)
        for day in days
    ]


def course(days, designs):
    """Whether each trial after the first day was told right. One with no answer is a miss.

    `designs` has one for each day. None leaves it to the decoder.
    """
    state, hits, first = None, [], round(REACTION * RATE)
    for (trials, sides), design in zip(days, designs, strict=True):
        decoder = LeftRightDecoder(RATE, SITES, design=design)
        if state:
            decoder.restore(json.loads(state))
        for number, (trial, side) in enumerate(zip(trials, sides.tolist(), strict=True), 1):
            decoder.process(trial[:first])
            decoder.begin_trial()
            decoder.process(trial[first:])
            hits.append((decoder.end_trial(side) or 0) * side > 0)
            if number % BLOCK == 0:
                decoder.learn()
        state = json.dumps(decoder.state())
    return np.array(hits[len(days[0][1]) :])
