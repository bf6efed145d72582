"""What an export must say about a channel, because its name and type do not."""

from collections.abc import Sequence

import msgspec

from nfb_app.eeg.channels import Channel, make_channels, scalp_channels

_REFERENCE, _BAD, UNIT_ASSUMED = "reference: ", "bad", "unit assumed"
_PLACES = {True: "on the scalp", False: "not on the scalp"}


class ChannelFacts(msgspec.Struct, frozen=True, omit_defaults=True):
    reference: str = ""
    bad: bool = False
    scalp: bool | None = None  # None leaves it to the channel's name
    unit_assumed: bool = False

    def as_words(self) -> list[str]:
        words = [_REFERENCE + self.reference] if self.reference else []
        words += [_BAD] * self.bad + [UNIT_ASSUMED] * self.unit_assumed
        return words + ([] if self.scalp is None else [_PLACES[self.scalp]])

    @classmethod
    def from_words(cls, words: Sequence[str]) -> "ChannelFacts":
        references = (w.removeprefix(_REFERENCE) for w in words if w.startswith(_REFERENCE))
        places = (scalp for scalp, text in _PLACES.items() if text in words)
        return cls(next(references, ""), _BAD in words, next(places, None), UNIT_ASSUMED in words)


def facts_to_export(channels: Sequence[Channel], names: Sequence[str]) -> list[ChannelFacts]:
    """Gives what an export must say of each channel, as it is written under these names."""
    scalp = scalp_channels(channels)
    by_name = scalp_channels(make_channels(names, [channel.type for channel in channels]))
    misjudged = {*scalp} ^ {*by_name}
    return [
        ChannelFacts(
            c.reference, c.bad, i in scalp if i in misjudged and not c.bad else None, c.unit_assumed
        )
        for i, c in enumerate(channels)
    ]
