"""What an operator may have of a blinded session: only what is the same in every arm.

A sealed session's plain files are written through this mask, and `Session` reads through it.
"""

from dataclasses import dataclass

from msgspec import structs

from nfb_app.engine.progress import CarriedOver
from nfb_app.engine.setup import Event, Setup
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import Cover
from nfb_app.storage.sessions.covered import covered_event
from nfb_app.storage.sessions.layout import Summary

RESULTS = ("decided", "successes", "reward_share", "mean_value", "level", "points", "score")
# Not the timing: looking up the donor takes a few microseconds, which it could show.
_SAME_IN_ALL_ARMS = (
    "status", "reason", "duration", "training", "trials", "artifact_share", "artifact_shares",
    "gaps", "lost", "measured_rate",
)  # fmt: skip


def masked_setup(setup: Setup) -> Setup:
    """Equal seeds, or equal gains in a game, would pair a sham with its donor. Only some arms may
    have a decoder."""
    return structs.replace(setup, seed=0, progress=CarriedOver(), decoder=None)


@dataclass(frozen=True)
class Mask:
    protocol: Protocol  # the session's own, or the cover's
    cover: Cover | None  # where the arms' protocols differ

    @property
    def variants(self) -> tuple[Protocol, ...]:
        return self.cover.variants if self.cover else (self.protocol,)

    @property
    def same_steps(self) -> bool:
        return self.cover is None or self.cover.same_steps

    @property
    def hides_steps(self) -> bool:
        """A sham's games last about as long as its donor's, which would pair the two."""
        return self.cover.hides_steps if self.cover else self.protocol.has_games

    def event(self, event: Event) -> Event | None:
        if event.kind == "baseline":  # a sham's files hold its donor's figures
            event = structs.replace(event, data={"features": {}})
        told = covered_event(event, self.cover)
        if told is None or not self.hides_steps:
            return told
        return None if told.kind == "step" else structs.replace(told, sample=0)

    def summary(self, summary: Summary) -> Summary:
        if self.cover:  # what counts as an artifact depends on the protocol's electrodes
            summary = structs.replace(summary, artifact_share=None, artifact_shares={})
        if not self.same_steps:
            summary = structs.replace(summary, training=0.0, trials=0)
        if self.hides_steps:
            summary = structs.replace(summary, training=60.0 * round(summary.training / 60))
        return Summary(**{name: getattr(summary, name) for name in _SAME_IN_ALL_ARMS})
