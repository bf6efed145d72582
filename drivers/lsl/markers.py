"""LSL marker streams, placed on the samples of the EEG."""

import re
from collections.abc import Sequence

from nfb_app.eeg.errors import SourceError
from nfb_app.eeg.source import Offer

from ..timeline import OLDEST, Piece
from .discovery import Advert, Directory, Inlet, called, is_markers, is_signal
from .usual import is_local

# What programs add to an amplifier's name or id, for its two streams.
_ROLES = re.compile(r"(?:device)?triggers?|markers?|events?|annotations?|eeg|signal|data|[\W_]")
_MOST_OFFERS = 6


class Markers:
    """Listens to the amplifier's own marker streams and to those that were chosen.

    Any other may be the next room's, and is only offered. Streams that start or restart during
    the session are joined too.
    """

    def __init__(self, directory: Directory, eeg: Advert, wanted: str, rate: float) -> None:
        self._directory, self._eeg, self._rate = directory, eeg, rate
        self._given = [name.strip() for name in wanted.split(",") if name.strip()]
        self._all, self._none = (wanted.strip().lower() == word for word in ("all", "none"))
        self._wanted = [n for n in self._given if n.lower() not in ("all", "none", "own")]
        self._hosts: dict[str, str] = {}  # where each of those was found
        self._inlets: list[Inlet] = []
        self._tried: set[str] = set()
        self._waiting: list[tuple[float, str]] = []
        self._next_search = self._next_pull = 0.0
        self._delivered = 0
        self.offers: tuple[Offer, ...] = ()
        self._join(directory.streams())
        self.absent = [name for name in self._wanted if name not in self._hosts]
        for inlet in self._inlets:
            inlet.subscribe(0.5 / len(self._inlets))

    @property
    def names(self) -> list[str]:
        return [inlet.name for inlet in self._inlets]

    def listen(self, now: float) -> None:
        if now < self._next_pull:
            return
        self._next_pull = now + 0.005
        if now >= self._next_search and not self._none:
            self._next_search = now + 0.25
            self._join(self._directory.streams())
        for inlet in list(self._inlets):
            correction = inlet.correction(now) or 0.0
            try:
                for stamp, text in inlet.pull_markers():
                    when = stamp + correction
                    self._waiting.append((when if abs(now - when) < OLDEST else now, text))
            except SourceError:  # the EEG goes on; the stream is joined again if it is on offer
                self._inlets.remove(inlet)
                self._tried.discard(inlet.advert.uid())
                inlet.close()

    def place(self, piece: Piece) -> tuple[tuple[int, str], ...]:
        """The markers up to the end of this piece. Those ahead of their EEG wait for it."""
        placed, waiting = [], []
        for when, text in sorted(self._waiting, key=lambda marker: marker[0]):
            offset = round((when - piece.start) * self._rate)
            if offset >= len(piece.data):
                waiting.append((when, text))
            elif text:
                if offset < 0:  # a gap takes no samples
                    offset = min(0, offset + round(piece.lost * self._rate))
                placed.append((max(offset, -self._delivered), text))
        self._waiting = waiting
        self._delivered += len(piece.data)
        return tuple(placed)

    def close(self) -> None:
        while self._inlets:
            self._inlets.pop().close()

    def _join(self, streams: Sequence[Advert]) -> None:
        markers = [stream for stream in streams if is_markers(stream) and not self._none]
        found = [stream for stream in markers if self._all or self._is_own(stream, streams)]
        irregular = [s for s in streams if not (is_signal(s) and s.nominal_srate())]
        for name in self._wanted:
            found += self._chosen(name, called(irregular, name))
        for stream in found:
            if stream.uid() not in self._tried:
                self._tried.add(stream.uid())
                self._inlets.append(Inlet(stream))
        others = [stream for stream in markers if stream.uid() not in self._tried]
        self.offers = tuple(self._offer(stream) for stream in others[:_MOST_OFFERS])

    def _is_own(self, stream: Advert, streams: Sequence[Advert]) -> bool:
        """Whether it comes from the amplifier's computer, under the amplifier's id or name."""
        if stream.hostname() != self._eeg.hostname():
            return False
        if id := _stem(stream.source_id()):
            owners = {
                s.source_id() for s in streams if s.nominal_srate() and _stem(s.source_id()) == id
            }
            if owners:
                return self._eeg.source_id() in owners
        return "" != _stem(stream.name()) == _stem(self._eeg.name())

    def _chosen(self, name: str, matching: Sequence[Advert]) -> list[Advert]:
        """Two rooms may use one name, so it is taken from one computer: a near one if any."""
        if name not in self._hosts:
            near = [s for s in matching if is_local(s) or s.hostname() == self._eeg.hostname()]
            if len(hosts := {stream.hostname() for stream in near[:1] or matching}) == 1:
                self._hosts[name] = hosts.pop()
        return [stream for stream in matching if stream.hostname() == self._hosts.get(name)]

    def _offer(self, stream: Advert) -> Offer:
        title, host = stream.name(), stream.hostname()
        name = stream.source_id() if "," in title else title
        name += "" if is_local(stream) else f"@{host}"
        names = ",".join([*self._wanted, name])
        return Offer(
            "ok" if self._given else "warning",
            f"The marker stream '{title}' on {'this computer' if is_local(stream) else host} is "
            "not recorded.",
            f'If it belongs to this visit, choose it before the start (-o "markers={names}").',
            button=f"Record '{title[:40]}'",
            options=(("markers", names),),
        )


def _stem(name: str) -> str:
    return _ROLES.sub("", name.lower())
