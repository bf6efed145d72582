"""Signals that can be computed from a source, but would not be what the protocol says."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from nfb_app.eeg.channels import GUESSED_SITE, SECOND_STREAM, Channel
from nfb_app.eeg.errors import listed
from nfb_app.eeg.source import Finding, Offer
from nfb_app.engine.features.coherence import CoherenceFeature
from nfb_app.schema.protocol.model import Protocol


def guessed_sites(channels: Sequence[Channel], used: Collection[int]) -> Iterator[Finding]:
    """A driver's default name is no evidence of where an electrode is. A mapping is."""
    if guessed := [
        channels[column].name for column in used if channels[column].note == GUESSED_SITE
    ]:
        labels = ",".join(channel.label for channel in channels)
        yield Offer(
            "error",
            f"It is only assumed which of the board's inputs is at {listed(guessed)}.",
            f"Its usual order is {labels.replace(',', ', ')}. Confirm that, or give your own, as "
            f"the option 'channels' (-o channels={labels}).",
            button="They are in that order",
            options=(("channels", labels),),
        )


def lag_across_clocks(
    protocol: Protocol, channels: Sequence[Channel], columns: Mapping[str, Collection[int]]
) -> Iterator[Finding]:
    """Refuses lag-based coherence across two amplifiers, whose misalignment is itself a lag."""
    for name, feature in protocol.features.items():
        if isinstance(feature, CoherenceFeature) and feature.method in ("imaginary", "wpli"):
            read = (column for signal in feature.coherence for column in columns.get(signal, ()))
            if len({channels[column].note == SECOND_STREAM for column in read}) > 1:
                text = f"The feature {name} measures a lag, and two amplifiers share no clock."
                yield Finding("error", text, "Use the method envelope, plv or squared.")
