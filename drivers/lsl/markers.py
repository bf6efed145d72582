"""LSL marker streams, placed on the samples of the EEG."""

from collections.abc import Sequence

from nfb_app.eeg.errors import SourceError

from ..timeline import OLDEST, Piece
from .discovery import Advert, Directory, Inlet, called, is_markers, is_signal


class Markers:
    """Listens to marker streams, also to those that start or restart during the session."""

    def __init__(self, directory: Directory, wanted: str, rate: float) -> None:
        self._directory, self._rate = directory, rate
        self._all = wanted.strip().lower() == "all"
        self._wanted = [name.strip() for name in wanted.split(",") if name.strip()]
        if self._all or wanted.strip().lower() == "none":
            self._wanted = []
        self._inlets: list[Inlet] = []
        self._tried: set[str] = set()
        self._waiting: list[tuple[float, str]] = []
        self._next_search = self._next_pull = 0.0
        self._delivered = 0
        streams = directory.streams()
        self.absent = [name for name in self._wanted if not called(streams, name)]
        self._join(streams)
        for inlet in self._inlets:
            inlet.subscribe(0.5 / len(self._inlets))

    @property
    def names(self) -> list[str]:
        return [inlet.name for inlet in self._inlets]

    def listen(self, now: float) -> None:
        if now < self._next_pull:
            return
        self._next_pull = now + 0.005
        if now >= self._next_search and (self._all or self._wanted):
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
        found = [stream for stream in streams if self._all and is_markers(stream)]
        for name in self._wanted:
            found += [s for s in called(streams, name) if not (is_signal(s) and s.nominal_srate())]
        for stream in found:
            if stream.uid() not in self._tried:
                self._tried.add(stream.uid())
                self._inlets.append(Inlet(stream))
