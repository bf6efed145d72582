"""Says of each channel, in plain words, whether its signal can be used."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.stream import Array, StreamInfo

Verdict = Literal["good", "flat", "railed", "mains", "large", "unit", "missing"]

_MAINS = (50.0, 60.0)
_FLAT_UV = 0.5
_MAINS_UV = 40.0  # RMS
_MUSCLE_UV = 25.0  # RMS of 30-90 Hz without mains
_LARGE_UV = {"eeg": 100.0, "eog": 300.0}  # muscle and heart may be far larger
_LARGE_ELSEWHERE_UV = 2000.0
_IMPLAUSIBLE_UV = 2000.0
_SHORTEST_S = 0.25
_UNIT_REMEDY = "Set the source's unit (V, mV, µV or nV)"


@dataclass(frozen=True)
class Quality:
    channel: str
    verdict: Verdict
    text: str  # what is wrong and what to do, without the channel's name
    sd_uv: float  # of 1-40 Hz; NaN if the channel is missing


def assess(block: Array, info: StreamInfo) -> list[Quality]:
    """Judges each voltage channel by 1-4 s of raw samples of all channels."""
    channels = [channel for channel in info.channels if channel.is_voltage]
    if len(block) < _SHORTEST_S * info.rate or not channels:
        text = "Too few samples have arrived. Check that the amplifier is sending."
        return [Quality(channel.name, "missing", text, np.nan) for channel in channels]
    data, whole = _voltages(block, info)
    hz, power = _spectrum(data, info.rate)
    hum = np.sqrt(np.max([power[np.abs(hz - f) <= 2].sum(axis=0) for f in _MAINS], axis=0))
    clear = np.all([np.abs(hz - f) > 3 for f in _MAINS], axis=0)
    fast = np.sqrt(power[(hz >= 30) & (hz <= 90) & clear].sum(axis=0))
    eeg = _band_limited(data, info.rate)
    sd = np.where(whole, eeg.std(axis=0), np.nan)
    typical = np.median(np.abs(eeg), axis=0) / 0.6745  # an SD that one blink does not move
    varies = np.ptp(data, axis=0) > 0
    scalp = varies & [channel.type == "eeg" for channel in channels]
    overall = float(np.median(typical[scalp])) if scalp.any() else np.nan
    qualities = []
    for c, channel in enumerate(channels):
        verdict, text = _judge(channel, data[:, c], sd[c], typical[c], hum[c], overall)
        if verdict == "flat" and channel.name == channel.reference:
            verdict, text = "good", "The reference of the recording, and so always zero."
        elif verdict == "good" and channel.type == "eeg" and fast[c] > _MUSCLE_UV:
            verdict = "large"
            text = (
                f"Much muscle or noise above 30 Hz ({fast[c]:.0f} µV). "
                "Ask for a loose jaw and neck, and reseat the electrode."
            )
        qualities.append(Quality(channel.name, verdict, text, float(sd[c])))
    return qualities


def detect_mains(block: Array, info: StreamInfo) -> float | None:
    """50 or 60 Hz, whichever stands clear of the spectrum around it; None if neither does."""
    if len(block) < 2 * _SHORTEST_S * info.rate:
        return None
    data = _voltages(block, info)[0]
    data = data[:, np.ptp(data, axis=0) > 0]
    if not data.size:
        return None
    hz, power = _spectrum(data, info.rate)
    best, clearest = None, 1.0
    for mains in (f for f in _MAINS if f < info.rate / 2):
        away = np.abs(hz - mains)
        line = power[away <= max(0.6, away.min())].mean(axis=0)
        around = np.median(power[(away > 2) & (away <= 12)], axis=0)
        ratio = line / np.maximum(around, 1e-12 * power.max(axis=0) + 1e-300)
        # Fairly clear in most channels, or unmistakable in one.
        if (clarity := max(np.median(ratio) / 12, ratio.max() / 60)) > clearest:
            best, clearest = mains, clarity
    return best


def _judge(
    channel: Channel, x: Array, sd: float, typical: float, hum: float, overall: float
) -> tuple[Verdict, str]:
    if np.isnan(sd):
        return "missing", "Samples are missing. Check the lead and the link to the amplifier."
    if _is_railed(x, channel.limit_uv):
        return "railed", "At the amplifier's limit. Reseat the electrode and check the ground."
    if np.ptp(x) > 0 and overall < _FLAT_UV:
        return "unit", f"Far too small for EEG. {_UNIT_REMEDY}, or check that the cap is connected."
    if np.ptp(x) == 0 or sd < _FLAT_UV * (1 if channel.type == "eeg" else 0.1):
        return "flat", "No signal. Check that the lead is plugged in and not bridged by gel."
    if min(overall, typical) > _IMPLAUSIBLE_UV and not np.isnan(overall):
        return "unit", f"Far too large for EEG. {_UNIT_REMEDY}, or check reference and ground."
    large = typical > _LARGE_UV.get(channel.type, _LARGE_ELSEWHERE_UV)
    if hum > max(_MAINS_UV, typical):
        return "mains", (
            f"Strong mains hum ({hum:.0f} µV). Improve the contact, check the ground, "
            "and move power cables away."
        )
    if large:
        return "large", f"Too large ({sd:.0f} µV). Ask for stillness, and reseat the electrode."
    return "good", "Good signal."


def _is_railed(x: Array, limit_uv: float | None) -> bool:
    if limit_uv is not None and np.mean(np.abs(x) >= 0.99 * limit_uv) > 0.02:
        return True
    # With no known limit, clipping shows as time spent at exactly the extreme value.
    pinned = ((x == x.max()) | (x == x.min()))[1:] & (np.diff(x) == 0)
    return bool(
        np.ptp(x) > 0 and np.abs(x[1:][pinned]).max(initial=0) > 200 and pinned.mean() > 0.1
    )


def _voltages(block: Array, info: StreamInfo) -> tuple[Array, np.ndarray]:
    """The voltage channels, with zeros for any that has a hole; and which have none."""
    data = block[:, [channel.is_voltage for channel in info.channels]]
    whole = np.asarray((np.abs(data) < ABSURD_UV).all(axis=0))
    return np.where(whole, data, 0.0), whole


def _spectrum(data: Array, rate: float) -> tuple[Array, Array]:
    """Frequencies, and the variance in each bin."""
    hz, density = signal.periodogram(data, rate, "hann", detrend="linear", axis=0)
    return hz, density * hz[1]


def _band_limited(data: Array, rate: float) -> Array:
    """1-40 Hz, less the ends of the block, where strong mains or drift would ring."""
    edge = min(round(0.15 * rate), len(data) // 4)
    taper = signal.windows.tukey(len(data), 2 * edge / len(data))[:, None]
    spectrum = np.fft.rfft(signal.detrend(data, axis=0) * taper, axis=0)
    hz = np.fft.rfftfreq(len(data), 1 / rate)
    spectrum *= np.interp(hz, (0.5, 1.0, 38.0, 42.0), (0.0, 1.0, 1.0, 0.0))[:, None]
    return np.fft.irfft(spectrum, len(data), axis=0)[edge : len(data) - edge]
