"""What was assumed about a source's channels, in words, and the user's corrections to it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import cast, get_args

from nfb_app.eeg.assumed_unit import unit_assumption
from nfb_app.eeg.caps import CAPS, apply_cap, is_exactly_at_site, likely_caps, misfit
from nfb_app.eeg.channels import (
    Channel,
    find_channel,
    make_channels,
    scalp_channels,
    shared_reference,
)
from nfb_app.eeg.errors import InputError, listed, suggest
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS, ChannelType, split_label
from nfb_app.eeg.sites import EARS, site_name
from nfb_app.eeg.source import Finding, Option

TYPES = Option(
    "types",
    "Corrections to what channels are taken for, as in X1=eog,O2=bad. The types are eeg (on the "
    "scalp), eog, emg, ecg, exg, ppg, trigger, misc and bad.",
)
CAP = Option("cap", "The cap, where channels are numbered pins and not sites.", "", ("", *CAPS))
RECORDED_AGAINST = Option(
    "recorded_against",
    "The reference, where the device does not say: linked-ears, average, or a site such as A1.",
)
UNKNOWN = "unknown"  # an answer too: the reference was asked for, and nobody knows it
REFERENCES = (LINKED_EARS, AVERAGE, "A1", "A2", "Cz", "FCz", "CPz", "Fz", "Pz", "AFz", "Fpz")
CHOSEN = "set by you"
_MOST_PINS_TOLD = 4
_WORDS = (*get_args(ChannelType), "bad")
_CORRECT = "If that is wrong, set the channel's type (--types LABEL=eeg, or in the signal check)."


def parse_types(channels: Sequence[Channel], text: str) -> dict[int, str]:
    """Reads types by column from text such as 'X1=eog,O2=bad', which uses the source's labels."""
    chosen = {}
    labels = [channel.label for channel in channels]
    for entry in filter(str.strip, text.split(",")):
        label, equals, word = (part.strip() for part in entry.rpartition("="))
        if not equals:
            raise InputError(f"Give types as LABEL=TYPE, such as X1=eog, not '{entry.strip()}'.")
        if word.lower() not in _WORDS:
            raise InputError(f"'{word}' is no type of channel.{suggest(word, _WORDS)}")
        index = labels.index(label) if label in labels else find_channel(channels, label)
        if index is None:
            hint = suggest(label, labels)
            raise InputError(f"A type is given for '{label}', which the source lacks.{hint}")
        chosen[index] = word.lower()
    return chosen


def chosen_types(labels: Sequence[str], text: str) -> dict[int, ChannelType]:
    """The types that the user gave, which a reader needs before it scales the values."""
    words = parse_types(make_channels(labels), text) if text.strip() else {}
    return {index: cast(ChannelType, word) for index, word in words.items() if word != "bad"}


def apply_choices(
    channels: Sequence[Channel], types: str = "", cap: str = ""
) -> tuple[Channel, ...]:
    result = list(channels)
    for index, word in parse_types(channels, types).items():
        channel = result[index]
        if word == "bad":
            result[index] = replace(channel, bad=True)
        else:
            kind, scalp = cast(ChannelType, word), word == "eeg" and channel.site not in EARS
            result[index] = replace(channel, type=kind, scalp=scalp, bad=False, note=CHOSEN)
    return apply_cap(result, cap) if cap.strip() else tuple(result)


def needs_cap(channels: Sequence[Channel]) -> bool:
    """Whether the channels are a cap's pins, none of which has been given a site yet."""
    pins = [channel for channel in channels if channel.pin]
    return bool(pins) and not any(channel.site for channel in pins)


def cap_remedy(channels: Sequence[Channel]) -> str:
    example = (likely_caps(channels) or ["NAME"])[0]
    return f"Choose the cap, under 'Cap and types' in the signal check or as in --cap {example}."


def reference_in_words(reference: str) -> str:
    words = {LINKED_EARS: "the linked ears", AVERAGE: "their average", UNKNOWN: "an unknown site"}
    return words.get(reference, reference)


def parse_reference(text: str) -> str:
    """A reference as people type it; '' for no text."""
    words = " ".join(re.split(r"[\s_-]+", text.strip().lower()))
    if words in ("linked ears", "ears", "linked mastoids", "a1+a2", "m1+m2", "le"):
        return LINKED_EARS
    if words in ("average", "avg"):
        return AVERAGE
    if words in ("", UNKNOWN):
        return words
    if site := site_name(words):
        return site
    raise InputError(f"'{text[:40]}' is no reference. Give linked-ears, average or a site.")


def with_reference(channels: Sequence[Channel], text: str) -> tuple[Channel, ...]:
    """Gives the user's reference to the EEG channels that state none."""
    reference = parse_reference(text).replace(UNKNOWN, "")
    return tuple(
        replace(c, reference=c.reference or reference)
        if c.type == "eeg" and not c.is_bipolar
        else c
        for c in channels
    )


def doubts(channels: Sequence[Channel]) -> list[str]:
    """The assumptions that no label gives away, and which every user should therefore hear."""
    noted = defaultdict(list)
    for channel in channels:
        if channel.bad:
            noted["marked bad, so left out of scalp means, the common average and maps"].append(
                channel.name
            )
        elif channel.note not in ("", CHOSEN) and not (channel.pin and channel.site):
            noted[channel.note].append(channel.name)
    texts = [misfit(channels), *(f"{listed(names)}: {note}." for note, names in noted.items())]
    return [text for text in texts if text] + unit_assumption(channels)


def assumptions(channels: Sequence[Channel], used: Sequence[str] = ()) -> list[Finding]:
    """Tells what was decided about the channels. Of a cap's sites, only those in `used`."""
    scalp = scalp_channels(channels)
    found = [Finding("warning", text) for text in doubts(channels)]
    found += _pin_findings([c for c in channels if c.name in used])
    if needs_cap(channels):
        text = f"{listed([c.label for c in channels if c.pin])} are a cap's pins, and no sites."
        found.append(Finding("warning", text, cap_remedy(channels)))
    if reference := shared_reference(channels):
        text = f"The scalp channels are recorded against {reference_in_words(reference)}."
        found.append(Finding("ok" if reference in (*EARS, LINKED_EARS) else "warning", text))
    elif len(references := {channels[i].reference for i in scalp if channels[i].site} - {""}) > 1:
        words = " and ".join(map(reference_in_words, sorted(references)))
        found.append(Finding("ok", f"The scalp channels have different references: {words}."))
    unexplained = [(i, c) for i, c in enumerate(channels) if not c.note and not c.bad]
    if chosen := [f"{c.name} ({c.type})" for c in channels if c.note == CHOSEN]:
        found.append(Finding("ok", f"Types {CHOSEN}: {listed(chosen, 12)}."))
    if others := [f"{c.name} ({c.type})" for _, c in unexplained if c.type != "eeg"]:
        found.append(Finding("ok", f"Not taken for EEG: {listed(others, 12)}."))
    if off := [c.name for i, c in unexplained if c.type == "eeg" and i not in scalp]:
        ears = all((split_label(name) or ("",))[0] in EARS for name in off)
        where = "At an ear" if ears else "Not known to be on the scalp"
        text = f"{where}, so in no average or map: {listed(off, 12)}."
        found.append(Finding("ok", text, "" if ears else _CORRECT))
    if scalp and not any(channels[i].site or channels[i].pin for i in scalp):
        text = "No channel has a site, so the unnamed EEG channels count as on the scalp."
        if all(channels[i].is_bipolar for i in scalp):
            text = "The montage is bipolar: each channel is a difference, and none is a site."
        found.append(Finding("ok", text))
    return found


def _pin_findings(channels: Sequence[Channel]) -> list[Finding]:
    """Which pin stands for each site. Many that are exactly at their sites are told as one."""
    placed = [c for c in channels if c.pin and c.site and c.note not in ("", CHOSEN)]
    exact = [c for c in placed if is_exactly_at_site(c)]
    found = [Finding("warning", f"{c.name} {c.note}.") for c in placed if c not in exact]
    if len(exact) <= _MOST_PINS_TOLD:
        return found + [Finding("ok", f"{c.name} {c.note}.") for c in exact]
    pairs = listed([f"{c.name} ({c.label})" for c in exact])
    return [*found, Finding("ok", f"The cap {exact[0].cap} has pins exactly at {pairs}.")]
