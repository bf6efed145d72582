"""What an operator sees in place of a protocol that would give the arm away."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nfb_app.schema.formula import formula
from nfb_app.schema.loading import restore_protocol
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.schedule import Step
from nfb_app.schema.quantities import format_duration

NAME = "Training of the study"
_TIMING = {"duration", "eyes", "label", "feedback"}


@dataclass(frozen=True)
class Cover:
    """Every protocol that a visit may run, in an order that is the same for all participants."""

    variants: tuple[Protocol, ...]

    @cached_property
    def protocol(self) -> Protocol:
        """The electrodes of all variants and the steps of the longest. It trains nothing."""
        longest = max(self.variants, key=lambda variant: _seconds(variant.schedule))
        sites = dict.fromkeys(site for variant in self.variants for site in variant.sites)
        return restore_protocol(
            {
                "format": longest.format,
                "name": NAME,
                "update": f"{longest.update!r} s",
                "signals": {"all_arms": {"sites": list(sites)}} if sites else {},
                "schedule": _timing(longest.schedule),
            }
        )

    @cached_property
    def same_steps(self) -> bool:
        timings = [(variant.update, _timing(variant.schedule)) for variant in self.variants]
        return all(timing == timings[0] for timing in timings)

    @property
    def hides_steps(self) -> bool:
        return not self.same_steps or any(variant.has_games for variant in self.variants)

    @property
    def mixed_updates(self) -> bool:
        return len({variant.update for variant in self.variants}) > 1

    @property
    def shares_decoder(self) -> bool:
        first = self.variants[0].decoder
        return first is not None and all(variant.decoder == first for variant in self.variants)

    def leaks(self) -> Iterator[str]:
        """What differs between the variants and cannot be hidden from an operator."""
        lengths = sorted({round(_seconds(variant.schedule)) for variant in self.variants})
        if len(lengths) > 1:
            yield (
                f"The visit lasts from {format_duration(lengths[0])} to "
                f"{format_duration(lengths[-1])}, depending on the protocol. Give all one schedule."
            )
        elif self.mixed_updates:
            yield "The protocols differ in `update`, which shows in a recording's exact length."
        elif not self.same_steps:
            yield (
                "The protocols' steps differ. They are hidden, but the recording's exact length "
                "and when the visit waits for a key are not. Give all one schedule."
            )
        if len({variant.has_games for variant in self.variants}) > 1:
            yield "Only some protocols have games, whose trials end early and shorten the visit."
        looks = [_look(variant) for variant in self.variants]
        if any(look != looks[0] for look in looks):
            yield (
                "The screens, texts or sounds differ. Keep the participant's screen and speakers "
                "away from the operator."
            )
        if len({(frozenset(variant.sites), _sensors(variant)) for variant in self.variants}) > 1:
            yield (
                "The electrodes differ, so the signal check asks for those of all arms. A bad one "
                "fails the baseline only where it is used: mend them all before the start."
            )


def _sensors(protocol: Protocol) -> frozenset[str]:
    return frozenset(signal.type for signal in protocol.signals.values() if signal.type)


def _look(protocol: Protocol) -> list[object]:
    return [
        (protocol.screen_of(phase, period), period.text, period.sound, protocol.display)
        for _, phase, period in protocol.periods()
    ]


def _timing(steps: Sequence[Step]) -> list[dict[str, Any]]:
    """The schedule with nothing but what happens when."""
    found = []
    for step in steps:
        entry = step.model_dump(mode="json", include={"repeat", "one_block", "when"})
        if step.period:
            entry[step.period[0]] = step.period[1].model_dump(mode="json", include=_TIMING)
        found.append(entry | {"steps": _timing(step.steps), "between": _timing(step.between)})
    return found


def _seconds(steps: Sequence[Step]) -> float:
    """Sums the steps' length for a first visit, with each random length at its mean."""
    total = 0.0
    for step in steps:
        if not abs(formula(step.when or "1")({"calibrated": 0.0})) > 0:
            continue
        if step.period and (lengths := step.period[1].duration):
            total += sum(lengths) / len(lengths)
        elif step.repeat:
            total += step.repeat * _seconds(step.steps) + (step.repeat - 1) * _seconds(step.between)
    return total
