"""What a protocol plays or sends to other equipment when something happens.

A protocol names the event and the message. It can never name a port or an address: those are
the operator's, so that a file from elsewhere cannot reach anything by itself.
"""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from nfb_app.schema.base import FilePath, Part
from nfb_app.schema.quantities import Duration

OutputEvent = Literal[
    "reward", "reward_end", "point", "success", "miss", "cue", "step",
    "instruction", "calibration", "baseline", "trial", "rest", "record", "break", "end",
]  # fmt: skip
_NOT_STEPS = ("reward", "reward_end", "point", "success", "miss", "cue")
_OSC_RESERVED = set(" #*,?[]{}")


class Output(Part):
    """Something to play or send at an event. Give one of sound, marker, osc and serial."""

    event: OutputEvent
    """`reward` is the moment that reward begins, and `point` each point that is won. `cue` is a
    timed cue, such as one at a chosen phase. `step`, or a kind of step, is the start of one."""
    label: str | None = None
    """With a step: only those that have this `label`."""
    sound: FilePath | None = None
    """A sound file of the lab's own, up to a minute long."""
    marker: str | None = Field(None, min_length=1, max_length=200)
    """The text of an LSL marker."""
    osc: str | None = Field(None, max_length=200)
    """The address of an OSC message, such as /nfb/reward."""
    value: int | float | str = 1
    """With `osc`: the message's argument."""
    serial: int | None = Field(None, ge=0, le=255)
    """A byte for a serial port."""
    device_delay: Duration = Field(0.0, le=1)
    """With `cue`: the receiving device's own delay. The message is sent that much sooner."""

    @property
    def kind(self) -> str:
        return self._one_of("sound", "marker", "osc", "serial")

    @field_validator("osc")
    @classmethod
    def _osc_address(cls, address: str | None) -> str | None:
        if address is not None:
            plain = address.isascii() and address.isprintable() and not _OSC_RESERVED & set(address)
            if not (address.startswith("/") and plain):
                raise ValueError(
                    "write an OSC address such as /nfb/reward, with no spaces. The computer and "
                    "the port are the operator's to name, with --output osc=HOST:PORT."
                )
        return address

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        kind = self.kind
        if self.label is not None and self.event in _NOT_STEPS:
            raise ValueError(f"`label` picks among steps, and '{self.event}' is not a step.")
        if self.value != 1 and kind != "osc":
            raise ValueError("`value` is the argument of an OSC message. Leave it out here.")
        if not isinstance(self.value, str) and not abs(self.value) < 2**31:
            raise ValueError("an OSC `value` must fit in 32 bits.")
        if self.device_delay and self.event != "cue":
            raise ValueError("only a `cue` is known in advance, and so can be sent sooner.")
        if kind == "sound" and self.event == "cue":
            raise ValueError("a file cannot be timed to the sample. Set the feature's `cue` sound.")
        return self
