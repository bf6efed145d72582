"""What the built-in generator's sine tells: electrode impedance, and whether scaling is right."""

import math

import numpy as np

from nfb_app.eeg.source import Finding
from nfb_app.eeg.stream import Array

from .wire import SINE_HZ, SINE_UV

_OPEN_UV = 9500.0
_TOLERANCE = 0.05


def fit(data: Array, rate: float) -> tuple[Array, Array]:
    """Each channel's sine amplitude, and the SD of all else but its offset and drift."""
    times = np.arange(len(data)) / rate
    angle = 2 * np.pi * SINE_HZ * times
    parts = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(data)), times])
    weights = np.linalg.lstsq(parts, data, rcond=None)[0]
    return np.hypot(weights[0], weights[1]), (data - parts @ weights).std(axis=0)


def impedances(data: Array, rate: float, limit_uv: float) -> list[float]:
    """Ohms, taking the generator for 10 mV behind 1 MΩ, with 10 kΩ in series with the input."""
    railed = np.abs(data).max(axis=0) >= 0.98 * limit_uv  # it hides the sine: no good contact
    return [
        math.inf if bad or uv >= _OPEN_UV else max(0.0, 1e6 * uv / (10_000 - uv) - 10_000)
        for uv, bad in zip(fit(data, rate)[0].tolist(), railed, strict=True)
    ]


def judge(data: Array, rate: float, log: list[str]) -> Finding:
    amplitudes, rests = fit(data, rate)
    for index, (amplitude, rest) in enumerate(zip(amplitudes, rests, strict=True)):
        offset = data[:, index].mean()
        log.append(f"channel {index + 1}: sine {amplitude:.1f}, rest {rest:.1f}, mean {offset:.1f}")
    wrong = (abs(amplitudes / SINE_UV - 1) > _TOLERANCE) | (rests > _TOLERANCE * SINE_UV)
    expected = f"the {SINE_HZ} Hz calibration sine of {SINE_UV:,.0f} µV"
    if not wrong.any():
        spread = f"{amplitudes.min():,.0f} to {amplitudes.max():,.0f} µV"
        return Finding("ok", f"All {len(wrong)} channels show {expected} ({spread}).")
    listed = ", ".join(f"{i + 1} ({amplitudes[i]:,.0f} µV)" for i in np.flatnonzero(wrong))
    return Finding(
        "error",
        f"These channels do not cleanly show {expected}: {listed}.",
        "Do not train with this driver; send the diagnostic file to the project.",
    )
