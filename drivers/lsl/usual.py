"""Keeps a source to the stream that it stood for last time: LSL also shows other rooms' streams."""

import re
import socket
from collections.abc import Sequence
from dataclasses import replace

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.sender import AnotherSender, Sender
from nfb_app.storage.device_settings import DeviceSettings, saved_devices, sender_of, use_sender

from .discovery import Advert, identity, in_words

_RANDOM_ID = re.compile(r"[0-9a-f]{8}-?[0-9a-f]{4}-?4[0-9a-f]{3}-?[0-9a-f]{4}-?[0-9a-f]{12}")


def is_local(stream: Advert) -> bool:
    return bool(stream.hostname().casefold() == socket.gethostname().casefold())


def as_sender(stream: Advert) -> Sender:
    name, id, host = identity(stream)
    return Sender(name, _RANDOM_ID.sub("", id), "" if is_local(stream) else host)


class UsualStream:
    """`source` is as the user gave it, and `host` is the option of that name."""

    def __init__(self, source: str, host: str, by_id: bool) -> None:
        self._source, self._host, self._by_id = source, host, by_id
        self._target = source.partition(":")[2].strip()
        self._sender, unclaimed = sender_of(source)
        self._saved = saved_devices().get(source, DeviceSettings())
        self._unclaimed = unclaimed and not self._target

    def among(self, streams: Sequence[Advert]) -> list[Advert]:
        """The one that can be taken without asking, with any that may as well be meant.

        Those are the others on this computer: the usual one may only have been left running.
        """
        meant = [self._is_meant(as_sender(stream)) for stream in streams]
        pairs = zip(streams, meant, strict=True)
        return [stream for stream, is_it in pairs if is_it or (any(meant) and is_local(stream))]

    def take(self, stream: Advert) -> None:
        """Remembers the stream that proved to be sending, unless somebody must be asked first."""
        if not self._is_meant(as_sender(stream)):
            raise self.question([stream])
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
        if self._sender and self._sender == replace(other, id=self._sender.id):
            remedy = (
                f'If it is yours, give --source "lsl:{other.id or named}", or confirm it in the '
                "console. If its program makes up an id at each start, set the option "
                "source_id=ignore."
            )
        return AnotherSender(self._source, other, doubt, question, remedy)

    def _is_meant(self, found: Sender) -> bool:
        if self._sender is None:
            return not self._unclaimed and bool(self._target or self._host or not found.host)
        return self._sender == (found if self._by_id else replace(found, id=self._sender.id))
