"""Keeps each artifact in force until it has left the features."""

from nfb_app.dsp.artifacts.detector import KINDS
from nfb_app.engine.schedule import ticks_in
from nfb_app.engine.signals.montage import SETTLE_SECONDS
from nfb_app.schema.protocol.model import Protocol

TAINTS = (*KINDS, "signal", "unsure", "contact")  # bit i of the flags stands for TAINTS[i]

_LONGEST_BLINK_HOLD = 1.0
_BLINK_SECONDS = 0.6  # an ordinary blink, with the swing back that follows it
_BLINK, _MOVEMENT = TAINTS.index("blink"), TAINTS.index("movement")


class ArtifactHolds:
    """`taints` are the artifacts in force.

    `reach` and `lag` are as `artifact_reach` gives them. With `from_start`, the features see only
    a blink's steep start, and for that many seconds.
    """

    def __init__(
        self, protocol: Protocol, reach: float, lag: float, from_start: float | None
    ) -> None:
        settings, update = protocol.artifacts, protocol.update
        blink = settings.blink_hold
        blink = min(reach, _LONGEST_BLINK_HOLD) if blink is None else blink
        other = reach if settings.hold is None else settings.hold
        # After a restart the artifact detector takes twice as long to settle as the filters.
        restart = max(reach, SETTLE_SECONDS) + SETTLE_SECONDS
        # A doubt ends only after seconds of EEG, which have filled the features again.
        seconds = {"blink": blink, "signal": restart, "contact": restart, "unsure": 0.0}
        # A lagged feature shows an artifact that much later, and must not earn reward with it.
        self._holds = [ticks_in(seconds.get(kind, other) + lag, update) for kind in TAINTS]
        self._from_start = None
        if from_start is not None and settings.blink_hold is None and settings.hold is None:
            self._from_start = ticks_in(from_start + lag, update)
        self._blink_ticks = ticks_in(_BLINK_SECONDS, update)
        self._blink_began = -self._blink_ticks
        self._until = [-1] * len(TAINTS)  # the last update that each kind taints
        self._quiet_after = -1
        self._count = 0
        self.taints: tuple[str, ...] = ()

    @property
    def blink(self) -> int:
        """The updates for which a blink counts after it was last seen, at most."""
        return self._holds[_BLINK] if self._from_start is None else self._from_start

    def forget_blinks(self) -> None:
        """Drops the blinks' holds once blinks are removed, so that none stays in the windows."""
        self._holds[_BLINK], self._from_start = 0, None

    def follow(self, flags: int) -> None:
        self._count += 1
        count, blinks = self._count, flags >> _BLINK & 1
        if blinks and count - self._blink_began >= self._blink_ticks:
            self._blink_began = count
        for bit, hold in enumerate(self._holds) if flags else ():
            if flags >> bit & 1:
                until = count + hold
                # Away from the eyes, a large blink is as large as a movement.
                if blinks and self._from_start is not None and bit in (_BLINK, _MOVEMENT):
                    until = max(self._until[bit], self._blink_began + self._from_start, count + 2)
                self._until[bit] = until
                self._quiet_after = max(self._quiet_after, until)
        if count <= self._quiet_after + 1:
            live = zip(TAINTS, self._until, strict=True)
            self.taints = tuple(kind for kind, until in live if count <= until)
