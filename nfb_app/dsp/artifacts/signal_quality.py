"""Says of each channel, in plain words, whether its signal can be used just now."""

from dataclasses import dataclass

import numpy as np

from nfb_app.dsp.artifacts.channel_faults import stuck_samples
from nfb_app.dsp.artifacts.contact_state import QUICK
from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.dsp.artifacts.recorded_contact import RecordedContact, judge_recording
from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.eeg.stream import Array, StreamInfo

# What makes a signal poor, although it is EEG. All are RMS.
_MAINS_UV, _MUSCLE_UV = 40.0, 25.0
_LARGE_UV = {"eeg": 100.0, "eog": 300.0}  # muscle and heart may be far larger
_LARGE_ELSEWHERE_UV = 2000.0
_PLAUSIBLE_UV = (0.5, 2000.0)  # of the median electrode
_NEWEST = 7  # windows, which span 4 s


@dataclass(frozen=True)
class Quality:
    channel: str
    verdict: str  # "good", or a key of contact_words.WORDING
    text: str  # what is wrong and what to do, without the channel's name
    sd_uv: float  # of 2-40 Hz in the median second; NaN if the channel is missing


def assess(block: Array, info: StreamInfo, any_signal: bool = False) -> list[Quality]:
    """Judges each voltage channel at the end of 2 s or more of raw samples of all channels.

    With `any_signal`, a test signal is as good as EEG.
    """
    contact = judge_recording([block], info)
    columns = [column for column, channel in enumerate(info.channels) if channel.is_voltage]
    if len(contact.codes) < QUICK:
        text = "Too few samples have arrived. Check that the amplifier is sending."
        return [Quality(info.names[column], "missing", text, np.nan) for column in columns]
    newest = block[-(_NEWEST + 1) * contact.hop :]
    size, hum, muscle = (
        np.median(each[-_NEWEST:], axis=0)
        for each in (contact.size_uv, contact.hum_uv, contact.muscle_uv)
    )
    poor = poor_verdicts(info, size, hum, muscle)
    scalp = [c for c in columns if info.channels[c].type == "eeg" and size[c] > 1e-12]
    overall = float(np.median(size[scalp])) if scalp else np.nan
    qualities = []
    for c in columns:
        channel, verdict = info.channels[c], _fault(contact, c, newest[:, c]) or poor[c]
        if any_signal and verdict not in ("missing", "railed", "flat"):
            verdict = poor[c]
        too_small = c in scalp and overall < _PLAUSIBLE_UV[0] and verdict in ("flat", "good")
        if too_small or (overall > _PLAUSIBLE_UV[1] < size[c] and verdict != "missing"):
            verdict = "unit"
        if verdict == "flat" and channel.name == channel.reference:
            verdict, text = "good", "The reference of the recording, and so always zero."
        elif verdict == "good":
            text = "Good signal."
        else:
            fault = WORDING[verdict].fault
            if verdict == "unit":
                fault = f"far too {'small' if too_small else 'large'} for EEG"
            elif verdict == "bridged":
                fault = f"bridged to {info.names[contact.bridges[c]]}"
            amount = {"mains": hum, "loose": hum, "muscle": muscle, "large": size}.get(verdict)
            fault += "" if amount is None else f" ({amount[c]:.0f} µV)"
            text = f"The signal is {fault}. {WORDING[verdict].remedy}"
        sd = np.nan if verdict == "missing" else float(size[c])
        qualities.append(Quality(channel.name, verdict, text, sd))
    return qualities


def poor_verdicts(info: StreamInfo, size: Array, hum: Array, muscle: Array) -> np.ndarray:
    """Judges sizes in µV, channels last, as "mains", "large", "muscle" or "good"."""
    large = np.array([_LARGE_UV.get(c.type, _LARGE_ELSEWHERE_UV) for c in info.channels])
    eeg = np.array([channel.type == "eeg" for channel in info.channels], dtype=np.bool_)
    found = [hum > np.maximum(_MAINS_UV, size), size > large, eeg & (muscle > _MUSCLE_UV)]
    return np.select(found, ["mains", "large", "muscle"], "good").astype(object)


def _fault(contact: RecordedContact, column: int, x: Array) -> str:
    channel = contact.info.channels[column]
    if not (np.abs(x) < ABSURD_UV).all():
        return "missing"
    if column in contact.latest:
        return contact.latest[column]
    stuck = stuck_samples(x, contact.info.rate, channel)
    if stuck.mean() > 0.02 and channel.limit_uv and np.abs(x[stuck]).min() > channel.limit_uv / 2:
        return "railed"
    return "bridged" if column in contact.bridges else ""
