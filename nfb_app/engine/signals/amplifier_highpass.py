"""Checks that an amplifier's own high-pass filter leaves an infra-slow band in the signal."""

from nfb_app.eeg.source import Finding
from nfb_app.eeg.stream import StreamInfo
from nfb_app.schema.protocol.model import Protocol


def highpass_findings(protocol: Protocol, info: StreamInfo) -> list[Finding]:
    """An error if the source's high-pass cuts into such a band; a warning if it is not known."""
    lows = [f.band[0] for f in protocol.features.values() if f.kind == "slow_wave" and f.band]
    if not lows or (info.highpass is None and info.simulated):
        return []
    needs = f"The protocol trains frequencies down to {min(lows):g} Hz"
    if info.highpass is None:
        text = f"{needs}, and the source does not say whether it has a high-pass filter."
        remedy = "Look it up, and give it as the device's option `highpass` (0 for DC)."
        return [Finding("warning", text, remedy)]
    if info.highpass > min(lows):
        text = f"{needs}, which the amplifier's {info.highpass:g} Hz high-pass filter removes."
        return [Finding("error", text, "Switch that filter off, or use a DC-coupled amplifier.")]
    return []
