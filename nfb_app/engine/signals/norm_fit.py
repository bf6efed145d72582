"""Whether a protocol and a source give EEG that is comparable with the norms of its z-scores."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from nfb_app.dsp.qeeg.ears import to_linked_ears
from nfb_app.dsp.qeeg.equipment import filters_of, other_filters, spectrum_edges
from nfb_app.dsp.qeeg.names import HERTZ, HIGHPASS
from nfb_app.dsp.qeeg.reference import contradiction, contradiction_in_words, placed_columns
from nfb_app.eeg.channels import Channel, is_same_place, shared_reference
from nfb_app.eeg.choices import reference_in_words
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE
from nfb_app.eeg.source import Finding
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.features.z_score import OTHER_NORMS, NormFeature
from nfb_app.schema.protocol.model import Protocol

_STATE_IT = (
    "State it under 'Cap and types' in the signal check, or as in -o recorded_against=linked-ears."
)
_REWIRE = (
    "Move the reference to the linked ears, or record both ears as channels. With all the norms' "
    "sites, state the true reference and set `reference` to average."
)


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


def equipment_findings(
    protocol: Protocol, info: StreamInfo, block: Array, ignored: Collection[str] = ()
) -> list[Finding]:
    """What a few seconds of raw samples show against the norms, before a session starts.

    Stored sessions are not judged by this again, so they replay as they were recorded.
    """
    features = [f for f in protocol.features.values() if isinstance(f, NormFeature)]
    channels, sites = info.channels, placed_columns(info.channels, ignored)
    if info.simulated or not features or not sites:
        return []
    scalp, recorded = block[:, list(sites.values())], shared_reference(channels)
    found = []
    if any(f.reference != AVERAGE for f in features) and not to_linked_ears(channels, recorded):
        if not recorded:
            text = "Z-scores depend on the reference, and this source does not say what it is."
            found.append(Finding("error", text, _STATE_IT))
        elif (other := contradiction(scalp, list(sites), info.rate, recorded)) is not None:
            found.append(Finding("error", contradiction_in_words(recorded, other), _REWIRE))
    edges = spectrum_edges([np.nan_to_num(scalp)], info.rate, highpassed=False)
    for feature in features:
        found += [Finding("error", text) for text in feature.cannot_score(filters_of(info, {}, {}))]
        if feature.norm_values and (why := other_filters(edges, feature.norm_values.edges)):
            found.append(Finding("error", feature.does_not_fit(why), OTHER_NORMS))
    return list(dict.fromkeys(found))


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
