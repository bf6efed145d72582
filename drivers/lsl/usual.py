"""Keeps a source to the stream that it stood for last time: LSL also shows other rooms' streams."""

import socket
from collections.abc import Sequence
from dataclasses import replace

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.sender import AnotherSender, Sender
from nfb_app.storage.device_settings import DeviceSettings, saved_devices, sender_of, use_sender

from .discovery import Advert, identity, in_words


def is_local(stream: Advert) -> bool:
    return bool(stream.hostname().casefold() == socket.gethostname().casefold())


def as_sender(stream: Advert) -> Sender:
    name, id, host = identity(stream)
    return Sender(name, id, "" if is_local(stream) else host)


class UsualStream:
    """`source` is as the user gave it, and `host` is the option of that name."""

    def __init__(self, source: str, host: str) -> None:
        self._source, self._host = source, host
        self._target = source.partition(":")[2].strip()
        self._sender, unclaimed = sender_of(source)
        self._saved = saved_devices().get(source, DeviceSettings())
        self._unclaimed = unclaimed and not self._target

    def among(self, streams: Sequence[Advert]) -> list[Advert]:
        """Those that can be taken without asking."""
        return [stream for stream in streams if self._is_meant(as_sender(stream))]

    def remember(self, stream: Advert) -> None:
        if self._sender is None:
            use_sender(self._source, as_sender(stream))

    def question(self, streams: Sequence[Advert]) -> InputError:
        """What to raise when only these others are on offer."""
        absent = f"The usual stream, {self._sender}, was not found."
        if len({as_sender(stream) for stream in streams}) > 1:
            listed = "; ".join(in_words(stream) for stream in streams[:12])
            return InputError(
                f"{absent if self._sender else ''} Several LSL streams fit: {listed}. Choose one "
                "as lsl:NAME, lsl:ID or lsl:NAME@HOST.".strip()
            )
        other, saved = as_sender(streams[0]), self._saved.in_words()
        question = "Is this the amplifier that your participant wears?"
        if self._sender:
            doubt = f"{absent} There is another, {other}, which may be someone else's."
            question += f" The usual one's settings ({saved}) will not be used." * bool(saved)
        elif self._unclaimed:
            doubt = f"It is not known whether {saved} was saved for the stream {other}."
            question = "Is this the amplifier that it was saved for?"
        else:
            doubt = f"The only EEG stream, {other}, may be another person's."
        plain = not other.host and other.name.casefold() != self._target.casefold()
        named = other.name if plain else f"{other.name}@{streams[0].hostname()}"
        remedy = f'If it is yours, give --source "lsl:{named}", or confirm it once in the console.'
        return AnotherSender(self._source, other, doubt, question, remedy)

    def _is_meant(self, found: Sender) -> bool:
        if self._sender is None:
            return not self._unclaimed and bool(self._target or self._host or not found.host)
        # Some programs make up an id in each run, which must not defeat a choice by name.
        return self._sender == (replace(found, id=self._sender.id) if self._target else found)
