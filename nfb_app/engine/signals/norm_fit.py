"""Whether a protocol and a source give EEG that is comparable with the norms of its z-scores."""

from collections.abc import Iterator, Mapping, Sequence

from nfb_app.dsp.qeeg.ears import to_linked_ears
from nfb_app.dsp.qeeg.names import HERTZ, HIGHPASS
from nfb_app.eeg.channels import Channel, is_same_place
from nfb_app.eeg.choices import reference_in_words
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE
from nfb_app.eeg.source import Finding
from nfb_app.engine.features.z_score import NormFeature
from nfb_app.schema.protocol.model import Protocol


def norm_findings(
    protocol: Protocol, channels: Sequence[Channel], columns: Mapping[str, Sequence[int]]
) -> list[Finding]:
    """`columns` gives the source's columns of each signal's own sites."""
    found = []
    for name, feature in protocol.features.items():
        if isinstance(feature, NormFeature) and (signal := feature.signals[0]) in columns:
            used = [channels[column] for column in columns[signal]]
            try:
                feature.chosen_keys([channel.name.partition("-")[0] for channel in used])
            except InputError as error:
                found.append(Finding("error", str(error)))
            found += _protocol_findings(protocol, name, feature)
            found += _reference_findings(protocol, feature, channels, used)
    return found


def _protocol_findings(protocol: Protocol, name: str, feature: NormFeature) -> Iterator[Finding]:
    filters = protocol.filters
    if filters.highpass != HIGHPASS or (filters.lowpass or 1000) < 3 * HERTZ[-1]:
        text = f"The norms of {name} were made with a high-pass of {HIGHPASS} Hz and no low-pass."
        yield Finding("error", text, "Leave the protocol's filters at those defaults.")
    periods = [(phase, period) for _, phase, period in protocol.periods()]
    if any(phase == "trial" and period.eyes != feature.eyes for phase, period in periods):
        text = f"The norms of {name} are for {feature.eyes} eyes, and some trials are not."
        yield Finding("error", text, "Give the feature and the trials the same `eyes`.")
    if any(period.learn for _, period in periods):
        text = f"Removing blinks lowers the frontal power, and the norms of {name} keep all of it."
        yield Finding("error", text, "Run this protocol without blink removal.")


def _reference_findings(
    protocol: Protocol, feature: NormFeature, channels: Sequence[Channel], used: Sequence[Channel]
) -> Iterator[Finding]:
    signal = protocol.signals[feature.signals[0]]
    subtracted, recorded = signal.subtracted, {channel.reference for channel in used}
    ears = all(any(is_same_place(ear, site) for site in subtracted) for ear in ("A1", "A2"))
    if len(recorded) > 1:
        text = "Z-scores need all their sites recorded against one reference, and these are not."
        yield Finding("error", text, "Change the amplifier's montage.")
    elif feature.reference == AVERAGE:
        return  # whatever all sites share cancels
    elif not (ears and len(subtracted) == 2):
        text = f"The norms are against the linked ears, and the signal '{feature.signal}' is not."
        yield Finding("error", text, "Give the signal `reference: [A1, A2]`.")
    elif any(recorded) and to_linked_ears(channels, reference := recorded.pop()) is None:
        text = (
            "The norms are against the linked ears. This source records against "
            f"{reference_in_words(reference)}, and lacks the ear channels to convert that."
        )
        yield Finding("error", text, "Record both ears, or set `reference` to average.")
