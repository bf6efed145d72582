"""Tells counters, clocks, constants and pulses from EEG by their values, where labels do not."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from nfb_app.eeg.channels import Channel
from nfb_app.eeg.choices import CHOSEN
from nfb_app.eeg.labels import ChannelType
from nfb_app.eeg.stream import Array

Behaviour = Literal["counter", "clock", "constant", "zero", "rail", "pulse", "steps"]

FEWEST_SAMPLES = 64
COUNTS = "only counts up, so taken for a counter and not for EEG"
_BIOSEMI_TRIGGERS = ("Trig1", "Status")
_RAIL_UV = 100_000.0
_VERDICTS: dict[Behaviour, tuple[ChannelType, str]] = {
    "counter": ("misc", COUNTS),
    "clock": ("misc", "runs like a clock, so not taken for EEG"),
    "constant": ("misc", "never changes, so not taken for EEG"),
    "zero": ("eeg", "always zero, so taken for an unused input"),
    "rail": ("eeg", "railed, at the amplifier's limit throughout, so taken for an unused input"),
    "pulse": ("trigger", "holds only pulses, so taken for a trigger and not for EEG"),
    "steps": ("misc", "only steps between levels, so not taken for EEG"),
}


def behaviour_of(values: Array) -> Behaviour | None:
    """Tells a clock, counter or the like from its values, and gives None for what could be EEG."""
    x = values[np.isfinite(values)]
    if len(x) < FEWEST_SAMPLES:
        return None
    steps = np.diff(x)
    moves = steps[steps != 0]
    usual = float(np.median(x))
    if abs(usual) > 1e9 and len(moves):
        return "clock"
    if len(moves) <= 0.05 * len(steps) and abs(usual) >= _RAIL_UV and np.mean(x == usual) > 0.9:
        return "rail"
    if not len(moves):
        return "constant" if usual else "zero"
    if len(moves) >= 16 and np.mean(moves > 0) >= 0.9:
        if np.mean(np.isclose(moves, np.median(moves), rtol=0.02, atol=0)) >= 0.9:
            return "counter"
        if np.mean(moves > 0) >= 0.99:
            return "clock"
    if len(moves) <= 0.2 * len(steps):
        levels = np.unique(x)
        codes = len(levels) <= 256 and np.allclose(levels, np.round(levels), rtol=0, atol=0.05)
        if codes and levels[0] > -0.5 and abs(usual) < 0.5:
            return "pulse"
        # An electrode that was dead for most of the time is still an electrode.
        if np.mean((steps[1:] != 0) & (steps[:-1] != 0)) <= 0.1 * len(moves) / len(steps):
            return "steps"
    return None


def trigger_codes(label: str, values: Array) -> Array:
    """Above its 16 trigger bits BioSemi sends the amplifier's own state, which may set the sign."""
    if label not in _BIOSEMI_TRIGGERS:
        return values
    return np.where(np.abs(values) >= 1 << 16, values % (1 << 16), values)


def open_to_doubt(channel: Channel) -> bool:
    """A site, a pin or the user's word outweighs behaviour: a dead electrode is constant too."""
    return channel.type == "eeg" and not (channel.site or channel.pin or channel.note == CHOSEN)


def with_behaviour(
    channels: Sequence[Channel], seen: Mapping[int, Behaviour | None]
) -> tuple[Channel, ...]:
    """`seen` is by column. If no EEG would be left, it is a test signal and nothing changes."""
    verdicts = {i: _VERDICTS[how] for i, how in seen.items() if how and open_to_doubt(channels[i])}
    if all(i in verdicts for i, channel in enumerate(channels) if channel.type == "eeg"):
        return tuple(channels)
    return tuple(
        replace(channel, type=verdicts[i][0], scalp=False, note=verdicts[i][1])
        if i in verdicts
        else channel
        for i, channel in enumerate(channels)
    )
