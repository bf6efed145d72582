"""Says what the person at the console may see and change, in a visit or in a stored session.

Whatever a value does not name is denied, so a new command is refused in a blinded visit until it
is listed here. `Visit.permissions` and `Session.permissions` give the values out.
"""

from dataclasses import dataclass, replace
from typing import get_args

from nfb_app.eeg.errors import InputError
from nfb_app.engine.setup import CommandKind


@dataclass(frozen=True)
class Permissions:
    refusal: str  # what a denied command is answered with
    commands: frozenset[CommandKind] = frozenset()
    sees_results: bool = False  # features, thresholds, reward and scores
    sees_screen: bool = False  # what the participant sees and hears
    sees_training: bool = False  # which sites and bands are trained
    sees_arm: bool = False  # whether it is a sham, and whatever would pair it with a donor
    analyses_eeg: bool = False  # may measure the EEG, or run a protocol over it

    def require(self, command: CommandKind) -> None:
        if command not in self.commands:
            raise InputError(self.refusal)


FULL = Permissions(
    "There is no such command.", frozenset(get_args(CommandKind)),
    sees_results=True, sees_screen=True, sees_training=True, sees_arm=True, analyses_eeg=True,
)  # fmt: skip
OPEN_STUDY = replace(
    FULL,
    refusal="A study's protocol is frozen, so it cannot be changed in a visit.",
    commands=FULL.commands - {"prepare_change", "change"},
)
# A command belongs here only if it does the same to a sham as to real training.
BLINDED = Permissions(
    "In a blinded visit the protocol runs as planned, in every arm.",
    frozenset({"pause", "resume", "continue", "repeat_baseline", "volume", "note", "stop"}),
)
OPEN_SHAM = replace(
    FULL,
    refusal="A sham shows its donor's feedback, so its protocol cannot be changed.",
    commands=BLINDED.commands | {"skip", "extend"},
)
