"""Finding LSL streams, and reading one without ever waiting longer than asked."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.stream import Array
from nfb_app.eeg.text import field_text

Advert = Any  # pylsl.StreamInfo as a resolver gives it, with no channel metadata
Choice = Callable[[Sequence[Advert]], list[Advert]]

SETTLE = 0.75  # seconds in which every stream answers: known peers are asked after 0.5 s
SEARCH = 3.0
_BUFFER = 60  # seconds that liblsl queues for a reader that is held up
_PULL = 512


class Directory:
    """The streams on offer, kept up to date in the background."""

    def __init__(self) -> None:
        self._resolver = pylsl.ContinuousResolver()
        self._started = time.monotonic()

    def streams(self) -> list[Advert]:
        """Lists the streams, the newest first, without this program's own outlets."""
        found = [s for s in self._resolver.results() if not s.source_id().startswith("nfb-app:")]
        return sorted(found, key=lambda stream: -stream.created_at())

    def wait_for(self, choose: Choice) -> list[Advert]:
        while True:
            waited = time.monotonic() - self._started
            found = choose(self.streams()) if waited >= SETTLE else []
            if found or waited >= SEARCH:
                return found
            time.sleep(0.05)

    def close(self) -> None:
        self._resolver = None  # pylsl stops it when it is dropped


def is_signal(stream: Advert) -> bool:
    return bool(stream.channel_format() != pylsl.cf_string)


def is_markers(stream: Advert) -> bool:
    """Two of these three: text, no fixed rate, a type that says so."""
    signs = not is_signal(stream), not stream.nominal_srate(), "marker" in stream.type().lower()
    return sum(signs) >= 2


def called(streams: Sequence[Advert], text: str) -> list[Advert]:
    """The streams with this name; failing that with this source id; failing that of this type.

    After an @ the text may name the computer that sends them.
    """
    for fold in (str, str.casefold):
        for field in ("name", "source_id", "type"):
            found = [s for s in streams if fold(getattr(s, field)().strip()) == fold(text.strip())]
            if found:
                return found
    name, at, host = text.rpartition("@")
    there = [s for s in streams if s.hostname().casefold() == host.strip().casefold()]
    return called(there, name) if at and there else []


def identity(stream: Advert) -> tuple[str, str, str]:
    """What stays the same when an outlet restarts, and differs between amplifiers."""
    invented = re.fullmatch(r"-?\d{15,}", stream.source_id())  # by pylsl, anew in each run
    return stream.name(), "" if invented else stream.source_id(), stream.hostname()


def in_words(stream: Advert) -> str:
    rate = f"{stream.nominal_srate():g} Hz" if stream.nominal_srate() else "no fixed rate"
    count = stream.channel_count()
    parts = [stream.type() or "no type", f"{count} channel{'s' * (count != 1)}", rate]
    parts += [f"id {stream.source_id()}"] if stream.source_id() else []
    return f"{stream.name()} ({', '.join(parts)}, on {stream.hostname()})"


class Inlet:
    """One connection. It does not recover by itself, which would hide the gap."""

    def __init__(self, advert: Advert) -> None:
        self.advert = advert
        self.name: str = advert.name()
        self._inlet = pylsl.StreamInlet(advert, _BUFFER, recover=False, as_numpy=True)
        self._correction: float | None = None
        self._next_correction = 0.0
        self._buffer: Any = None

    def description(self, seconds: float) -> Any:
        """The full description, or None if it has not come yet. `pull` would hang without it."""
        try:
            return self._inlet.info(seconds)
        except LslTimeout:
            return None
        except LostError:
            raise self._gone() from None

    def subscribe(self, seconds: float) -> bool:
        """Opens the stream. Only samples that are sent from now on arrive, so none are stale."""
        try:
            self._inlet.open_stream(seconds)
        except (LslTimeout, LostError):
            return False
        return True

    def has_samples(self) -> bool:
        return bool(self._inlet.samples_available())

    def correction(self, now: float) -> float | None:
        """What takes the sender's clock to ours; None for the first 0.7 s or so."""
        if now >= self._next_correction:
            self._next_correction = now + (0.1 if self._correction is None else 2.0)
            with suppress(LslTimeout, LostError):
                self._correction = self._inlet.time_correction(0.0)
        return self._correction

    def pull(self, seconds: float) -> tuple[Array, list[float]]:
        """Gives the samples that have arrived and their stamps, as soon as there are any."""
        if self._buffer is None:
            self._buffer = np.empty((_PULL, self._inlet.channel_count), self._inlet.np_dtype)
        stamps: list[float] = []
        blocks, size = [], self._inlet.samples_available()
        size = min(_PULL, size or 1)
        while size:
            try:
                data, times = self._inlet.pull_chunk(seconds, size, self._buffer)
            except LostError:
                if not stamps:
                    raise self._gone() from None
                break
            blocks.append(data.astype(np.float64))
            stamps += times.tolist()
            more = len(times) and len(stamps) < 64 * _PULL  # a flood must not hold the caller
            seconds, size = 0.0, min(_PULL, self._inlet.samples_available()) if more else 0
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks), stamps

    def pull_markers(self) -> list[tuple[float, str]]:
        markers: list[tuple[float, str]] = []
        while len(markers) < _PULL:
            try:
                sample, stamp = self._inlet.pull_sample(0.0)
            except LostError:
                if not markers:
                    raise self._gone() from None
                break
            if sample is None:
                break
            markers.append((stamp, " ".join(_text(value) for value in sample).strip()))
        return markers

    def close(self) -> None:
        self._inlet = None  # pylsl disconnects when it is dropped

    def _gone(self) -> SourceError:
        return SourceError(
            f"The LSL stream '{self.name}' has ended. Start the program that sends it again."
        )


def _text(value: Any) -> str:
    return field_text(value) if isinstance(value, bytes) else f"{value.item():.15g}"


def connect(adverts: Sequence[Advert]) -> tuple[Inlet, Any]:
    """An inlet and the full description of the one stream among these that is alive."""
    inlets = [Inlet(advert) for advert in adverts]
    chosen = None
    try:
        answering = _answering(inlets)
        chosen = answering[0] if len(answering) == 1 else _sending(answering)
        return chosen, chosen.description(0.0)
    finally:
        for inlet in inlets:
            if inlet is not chosen:
                inlet.close()


def _answering(inlets: Sequence[Inlet]) -> list[Inlet]:
    answering, seconds = [], max(0.25, 1.5 / len(inlets))
    for inlet in inlets:
        with suppress(SourceError):
            if inlet.description(seconds) is not None and inlet.subscribe(seconds):
                answering.append(inlet)
    if not answering:
        raise SourceError(
            f"The LSL stream '{inlets[0].name}' is advertised but does not answer. Restart the "
            "program that sends it, and let it through the firewall."
        )
    return answering


def _sending(inlets: Sequence[Inlet]) -> Inlet:
    """A dead stream may still be advertised beside a live one. Two live ones need a choice."""
    deadline = time.monotonic() + 1.0
    while time.monotonic() < deadline and not all(inlet.has_samples() for inlet in inlets):
        time.sleep(0.02)
    alive = [inlet for inlet in inlets if inlet.has_samples()]
    if len(alive) == 1:
        return alive[0]
    listed = "; ".join(in_words(inlet.advert) for inlet in alive or inlets)
    if not alive:
        raise SourceError(f"No samples come from any of: {listed}. Start the amplifier's stream.")
    raise InputError(
        f"Several LSL streams fit: {listed}. Choose one as lsl:NAME or lsl:ID, or with the option "
        "'host', or stop the others."
    )
