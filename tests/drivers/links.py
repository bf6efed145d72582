"""A simulated link from an amplifier, with packets, jitter, stalls and loss, in simulated time."""

import numpy as np

from nfb_app.drivers.timeline import Timeline
from nfb_app.live.rate_meter import RateMeter


def packets(declared, true, seconds, seed, size=8, jitter=0.002, loss=0.0, stamps="arrival"):
    """(time of arrival, stamps) for each. A whole number for `loss` drops every so-manieth.

    The stamps are "exact", are counted at the declared rate ("count"), or are back-dated at the
    declared rate from the moment of sending ("arrival"), as LSL does by default.
    """
    random, sent, found = np.random.default_rng(seed), 0.0, []
    for number in range(1, int(seconds * true / size)):
        index = np.arange((number - 1) * size, number * size)
        sent = max(sent, index[-1] / true + random.exponential(jitter))
        if number % loss == 0 if loss >= 1 else random.random() < loss:
            continue
        back = sent - (index[-1] - index) / declared
        times = {"exact": index / true, "count": index / declared, "arrival": back}[stamps]
        found.append((sent + 0.0005, times))
    return found


def measured(declared, sent, stall=None, poll=0.021):
    """What the meter says, behind the drivers' timeline. Nothing passes during `stall`."""
    timeline, meter, at = Timeline(declared), RateMeter(declared), 0
    timeline.correction = 0.0
    now = 0.0
    while at < len(sent):
        now = max(now + poll, sent[at][0])
        now = stall[1] if stall and stall[0] < now < stall[1] else now
        stamps = []
        while at < len(sent) and sent[at][0] <= now:
            stamps, at = [*stamps, *sent[at][1].tolist()], at + 1
        data = at + np.linspace(0, 1, len(stamps), endpoint=False)[:, None]  # no two alike
        for piece in timeline.add(data, stamps, now):
            meter.add(len(piece.data), piece.lost, now, max(0.0, now - piece.taken))
    return meter.measure(over=1.5)
