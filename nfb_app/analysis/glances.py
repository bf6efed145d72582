"""Takes sideways glances out of filtered EEG.

A glance is a step of opposite sign beside the two eyes, which lasts until the next one. The course
of the gaze is drawn as straight pieces between the steps, so that it holds little of the EEG. Each
channel's share of it is learned from the steps alone, which slow waves of the brain do not have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import interpolate, signal

from nfb_app.dsp.artifacts.blinks import Indices, bridged
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.stream import Array

_BESIDE_THE_EYES = (("F9", "F10"), ("F7", "F8"), ("AF7", "AF8"))
_TURN, _LEVEL = 0.025, 0.1  # seconds: half a glance, and the time on each side that gives a level
_LEAST_UV, _LEAST_SDS = 30.0, 4.0
_FEWEST, _PIECE, _SETTLED = 4, 1.0, 6.0  # glances; and seconds


@dataclass(frozen=True)
class Glances:
    steps: Indices
    gaze: Array  # left minus right


def witnesses(channels: Sequence[Channel]) -> list[int]:
    """The columns at the left and the right eye, or none."""
    placed = {c.site: column for column, c in enumerate(channels) if not c.bad}
    pairs = ([placed[site] for site in pair] for pair in _BESIDE_THE_EYES if {*pair} <= {*placed})
    return next(pairs, [])


def find(data: Array, rate: float) -> Glances | None:
    """Finds sideways glances in two filtered channels (samples, 2), NaN where left out."""
    across = data[:, 0] - data[:, 1]
    if np.isfinite(across).sum() < _FEWEST * rate:
        return None
    left, right = (_jumps(x, rate, _LEVEL) for x in data.T)
    quick, lasting = _jumps(across, rate, _TURN), left - right
    least = max(_LEAST_UV, _LEAST_SDS * 1.4826 * float(np.nanmedian(np.abs(quick))))
    steps, _ = signal.find_peaks(np.nan_to_num(np.abs(quick)), least, distance=2 * _LEVEL * rate)
    # A wave goes on rising or turns back, and a blink or a pop is not opposite on the two sides.
    held = np.abs(lasting[steps] / quick[steps] - 1) < 0.3
    steps = steps[held & (np.abs(left + right)[steps] < 0.6 * np.abs(lasting[steps]))]
    if len(steps) < _FEWEST:
        return None
    gaze, across, turn = np.zeros(len(across)), bridged(across[:, None])[:, 0], round(_TURN * rate)
    for start, stop in pairwise([0, *steps, len(across)]):
        time = np.arange(start, stop)
        away = np.abs(time[:, None] - steps[np.isin(steps, (start, stop))]).min(axis=1)
        knots = np.linspace(start, stop, 2 + int((stop - start) / (_PIECE * rate)))
        gaze[time] = _straight_pieces(time, across[time], knots)
        gaze[time] = np.where(away < turn, across[time], gaze[time])
        gaze[time] *= np.clip(2 - 2 * away / (_SETTLED * rate), 0, 1)
    return Glances(steps, gaze)


def take_out(x: Array, glances: Glances, rate: float) -> None:
    """Cleans one filtered channel in place."""
    own, eye = (_jumps(each, rate, _LEVEL, glances.steps) for each in (x, glances.gaze))
    if (known := np.isfinite(own * eye)).sum() >= _FEWEST:
        own, eye = own[known], eye[known]
        share = own @ eye / (eye @ eye)
        # A share within its own error would only add the gaze to a channel that has none.
        if abs(share) > 2 * np.std(own - share * eye, ddof=1) / np.sqrt(eye @ eye):
            x -= share * glances.gaze


def _jumps(x: Array, rate: float, seconds: float, at: Indices | None = None) -> Array:
    """Gives the mean of some seconds after a glance less that before, at these samples or all."""
    side, turn = np.ones(size := max(1, round(seconds * rate))) / size, round(_TURN * rate)
    kernel = np.concatenate([side, np.zeros(2 * turn + 1), -side])
    padded = np.pad(x, size + turn, constant_values=np.nan)
    if at is None:
        return np.convolve(padded, kernel, "valid")
    return np.asarray(padded[at[:, None] + np.arange(len(kernel))] @ kernel[::-1])


def _straight_pieces(time: Array, x: Array, knots: Array) -> Array:
    """The least-squares line with bends at the knots."""
    padded = np.concatenate([knots[:1], knots, knots[-1:]])
    return np.asarray(interpolate.make_lsq_spline(time, x, padded, k=1)(time))
