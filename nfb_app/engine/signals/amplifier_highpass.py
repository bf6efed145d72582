"""Checks that an amplifier's own high-pass leaves slow waves and potentials in the signal."""

from nfb_app.eeg.source import Finding, Offer
from nfb_app.eeg.stream import StreamInfo
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.warnings.doubtful import HIGHEST_DC_CORNER

_USE_DC = "Switch that filter off, or use a DC-coupled amplifier."


def highpass_findings(protocol: Protocol, info: StreamInfo) -> list[Finding]:
    """An error if the source's high-pass cuts into an infra-slow band."""
    low = _lowest(protocol)
    if low is None or (info.highpass or 0) <= low:
        return []
    text = (
        f"The protocol trains frequencies down to {low:g} Hz, which the amplifier's "
        f"{info.highpass:g} Hz high-pass filter removes."
    )
    return [Finding("error", text, _USE_DC)]


def highpass_doubts(protocol: Protocol, info: StreamInfo) -> list[Finding]:
    """An error if it removes slow potentials, or is not known where they are trained."""
    potentials = any(feature.kind == "potential" for feature in protocol.features.values())
    if potentials and (info.highpass or 0) > HIGHEST_DC_CORNER:
        text = f"The amplifier's {info.highpass:g} Hz high-pass filter removes slow potentials."
        return [Finding("error", text, _USE_DC)]
    low = _lowest(protocol)
    trains = any(phase == "trial" for _, phase, _ in protocol.periods())
    if not trains or (low is None and not potentials):
        return []
    if info.highpass is not None or info.simulated:
        return []
    what = "slow potentials" if low is None else f"frequencies down to {low:g} Hz"
    text = (
        f"The protocol trains {what}, and the source does not say whether it has a high-pass "
        "filter."
    )
    remedy = "Look it up, and give it as the device's option `highpass` (0 for DC)."
    return [Offer("error", text, remedy, button="It is DC-coupled", options=(("highpass", "0"),))]


def _lowest(protocol: Protocol) -> float | None:
    bands = [f.fixed_band for f in protocol.features.values() if f.kind == "slow_wave"]
    return min((band[0] for band in bands if band), default=None)
