"""Delays are found in made-up sensor signals, and none is claimed where nothing answers."""

import numpy as np
import pytest
from scipy import signal

from nfb_app.live.checks.sensor_trace import SensorTrace, agreed_delay
from tests.support import background

RATE, SECONDS = 256, 90
TIMES = np.arange(RATE * SECONDS) / RATE


def measure(make, seed, batch=8):
    """What is agreed on after each flash, and the mean wait. `make` is given the flashes' times."""
    dice = np.random.default_rng(seed)
    flashes = 1 + np.cumsum(dice.uniform(1.1, 1.4, 60))
    samples, trace = make(flashes, dice), SensorTrace()
    trace.rate = RATE
    for start in range(0, len(TIMES), batch):
        trace.add(
            TIMES[start + batch - 1] + dice.exponential(0.002), samples[start : start + batch]
        )
    answers, waits = zip(*map(trace.answers, flashes), strict=True)
    return [agreed_delay(answers[:count]) for count in range(61)], np.median(waits)


@pytest.mark.parametrize(
    ("delay", "gain", "batch"), [(0.02, 900, 1), (0.3, -900, 8), (0.1, 4e4, 32)]
)
def test_a_photodiode_is_found_among_the_eeg_behind_a_high_pass(delay, gain, batch):
    def with_photodiode(flashes, dice):
        since = TIMES[:, None] - flashes - delay
        lit = gain * ((since >= 0) & (since < 0.5)).any(axis=1) + dice.normal(0, 10, len(TIMES))
        passed = signal.lfilter(*signal.butter(1, 0.5, "high", fs=RATE), lit)
        return np.column_stack([background(SECONDS, RATE, 3), passed + 5000])

    agreed, wait = measure(with_photodiode, 1, batch)
    assert agreed[:10] == [None] * 10
    assert [found[0] for found in agreed[10:]] == pytest.approx([delay] * 51, abs=1 / RATE)
    assert wait == pytest.approx((batch - 1) / 2 / RATE + 0.002, abs=0.001)


@pytest.mark.parametrize("seed", range(5))
def test_eeg_a_heartbeat_hum_and_dead_inputs_give_no_delay(seed):
    def without(flashes, dice):
        beats = 1000.0 * (TIMES % dice.uniform(0.7, 1.3) < 0.02)
        hum, flat = 3000 * np.sin(2 * np.pi * 50 * TIMES), 0 * TIMES
        others = beats, hum, flat, flat + np.nan
        return np.column_stack([background(SECONDS, RATE, 16), *others])

    assert not any(measure(without, seed)[0])
