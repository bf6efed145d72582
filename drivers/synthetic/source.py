"""A simulated participant, so that every protocol can be tried with no hardware."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nfb_app.eeg.channels import Channel, find_channel, make_channels
from nfb_app.eeg.errors import InputError, SourceError, suggest
from nfb_app.eeg.intent import Intent
from nfb_app.eeg.source import Chunk, Device, Option, Source
from nfb_app.eeg.stream import Array, StreamInfo

if TYPE_CHECKING:
    from .participant import SimulatedPerson

PROFILES = {
    "responder": "follows the cue and learns",
    "nonresponder": "does not respond to training",
    "noisy": "responds, through poor electrodes and many artifacts",
}
_CAP = ("Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2")
_BODY = ("EOG", "EMG")
_SPARE_SITES = (
    "Fz", "Oz", "F7", "F8", "T7", "T8", "P7", "P8", "FCz", "CPz", "POz", "AFz", "Fpz", "Iz",
    *(f"{row}{n}" for row in ("FC", "CP", "C", "F", "P") for n in range(1, 7)),
    *(f"{row}{n}" for row in ("AF", "PO") for n in (3, 4, 7, 8)),
    *(f"{row}{n}" for row in ("FT", "TP") for n in (7, 8, 9, 10)),
)  # fmt: skip
_MOST_CHANNELS = 256


class SyntheticSource(Source):
    title = "Simulated participant"
    live = False
    options = (
        Option("rate", "Sampling rate in Hz, from 125 to 4800.", "256"),
        Option("mains", "Mains frequency in Hz.", "50", ("50", "60", "off")),
        Option("channels", "Number of channels in all. By default a small cap."),
    )

    _person: "SimulatedPerson | None" = None
    _intent = Intent()
    _ahead: Array  # made but not yet read

    def open(self) -> StreamInfo:
        from .participant import SimulatedPerson  # numba is slow to import, and listings need none

        profile = self.request.target.strip().lower() or "responder"
        if profile not in PROFILES:
            hint = suggest(profile, PROFILES)
            raise InputError(f"There is no simulated participant '{profile}'.{hint}")
        rate = self._number("rate", 125, 4800)
        channels = _choose_channels(self.request.sites, self._channel_count())
        mains = None if self.settings["mains"] == "off" else float(self.settings["mains"])
        self._person = SimulatedPerson(profile, channels, rate, mains, self.request.seed)
        self._person.follow(self._intent)
        self._ahead = np.empty((0, len(channels)))
        return StreamInfo(
            rate,
            channels,
            device=f"Simulated participant ({profile})",
            simulated=True,
            precision="float32",
            details={"profile": profile},
        )

    def read(self, seconds: float) -> Chunk:
        if self._person is None:
            raise SourceError("The simulated participant is not open. Start the session again.")
        size = max(1, round(seconds * self._person.rate))
        # Samples are made in fixed stretches, so they do not depend on the size of a read.
        if (short := size - len(self._ahead)) > 0:
            count = -(-short // self._person.stretch)
            made = [self._person.advance() for _ in range(count)]
            self._ahead = np.concatenate([self._ahead, *made])
        data, self._ahead = self._ahead[:size], self._ahead[size:]
        return Chunk(data)

    def close(self) -> None:
        self._person, self._intent = None, Intent()

    def follow(self, intent: Intent) -> None:
        self._intent = intent
        if self._person is not None:
            self._person.follow(intent)

    @classmethod
    def discover(cls) -> list[Device]:
        return [
            Device(f"synthetic:{name}", f"Simulated participant who {manner}")
            for name, manner in PROFILES.items()
        ]

    def _channel_count(self) -> int | None:
        if not self.settings["channels"].strip():
            return None
        count = self._number("channels", 1, _MOST_CHANNELS)
        if not count.is_integer():
            raise InputError(f"Option channels cannot be {count:g}. Give a whole number.")
        return int(count)

    def _number(self, name: str, low: float, high: float) -> float:
        text = self.settings[name]
        try:
            value = float(text.strip().lower().removesuffix("hz").replace(",", "."))
        except ValueError:
            value = np.nan
        if not low <= value <= high:
            raise InputError(f"Option {name} cannot be '{text}'. Give a number, {low} to {high}.")
        return value


def _choose_channels(sites: Sequence[str], count: int | None) -> tuple[Channel, ...]:
    """The protocol's sites always; then the standard ones, as far as `count` leaves room."""
    labels = _extend([], sites)
    if count is None:
        labels = _extend(labels, (*_BODY, *_CAP))
    elif count < len(labels):
        raise InputError(
            f"The protocol reads {len(labels)} channels, so option channels cannot be {count}. "
            "Raise it or leave it out."
        )
    else:
        central_first = ("Cz", "Pz", "C3", "C4", *_BODY, *_CAP, *_SPARE_SITES)
        labels = _extend(labels, central_first)
        labels += [f"E{n}" for n in range(1, count + 1) if f"E{n}" not in labels]
        labels = labels[:count]
    order = {name: place for place, name in enumerate(_CAP)} | {"EOG": 98, "EMG": 99}
    return make_channels(sorted(labels, key=lambda name: order.get(name, len(_CAP))))


def _extend(labels: list[str], more: Sequence[str]) -> list[str]:
    channels = list(make_channels(labels))
    for label in more:
        if find_channel(channels, label) is None:
            channels += make_channels([label])
    return [channel.name for channel in channels]
