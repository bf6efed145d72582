"""What would stop a session after its protocol has loaded, on any amplifier.

The first release loaded such files, so they still load. `nfb check` counts them as errors.
"""

import os
from collections.abc import Iterator, Sequence

from nfb_app.schema.formula import formula
from nfb_app.schema.protocol.checks import Found, needs_baseline
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.schedule import Step
from nfb_app.schema.yaml.document import Location

_FEWEST_VALUES = 3  # of each feature, for a baseline to be accepted
_SETTLING = 0.6  # seconds at the start of a session in which no value counts


def later_failures(protocol: Protocol) -> Found:
    for name, feature in protocol.features.items():
        yield from ((("features", name, key), text) for key, text in feature.obstacles(protocol))
    yield from _baselines(protocol)
    display = protocol.display
    paths: dict[Location, str | None] = {
        ("display", "video"): display.video if "video" in protocol.screens else None,
        ("display", "pictures"): display.pictures if protocol.has_imagery else None,
        ("display", "mosaic"): display.mosaic if "mosaic" in protocol.screens else None,
    }
    paths |= {("outputs", n, "sound"): output.sound for n, output in enumerate(protocol.outputs)}
    paths |= {(*where, "film"): period.film for where, _, period in protocol.periods()}
    for where, path in paths.items():
        if path and not os.path.exists(path):  # noqa: PTH110 (it also answers for too long a name)
            yield where, f"There is nothing at {path}. Check the path."
    for name, signal in protocol.signals.items():
        if signal.fit and signal.fit[0] <= 0:
            yield ("signals", name, "fit"), "The band to fit must start above 0 Hz."


def _baselines(protocol: Protocol) -> Found:
    run = set(_places_run(protocol.schedule, ("schedule",)))
    needed = _baseline_needed(protocol)
    measured = not needs_baseline(protocol)
    for where, phase, period in protocol.periods():
        if where[:-1] not in run:
            continue
        if phase == "trial" and not measured:
            yield where, "This trial needs a baseline, and the one before it is never run."
        measured |= phase in ("baseline", "trial")
        if phase == "baseline" and period.duration[0] < needed[0]:
            text = f"This baseline is too short for {needed[1]}. Give it over {needed[0]:.3g} s."
            yield (*where, "duration"), text


def _baseline_needed(protocol: Protocol) -> tuple[float, str]:
    """The fewest seconds with which a baseline can succeed, and what it is that needs them."""
    needs = [(0.0, "")]
    for name, feature in protocol.features.items():
        if feature.signals and feature.must_vary:
            pace = max(feature.every or 0, protocol.update)
            first = max(feature.span + _SETTLING, pace) + feature.lag
            needs.append((first + (_FEWEST_VALUES - 1) * pace, f"three values of {name}"))
    return max(needs)


def _places_run(steps: Sequence[Step], where: Location) -> Iterator[Location]:
    """The steps that some participant's session can reach."""
    for index, step in enumerate(steps):
        when = formula(step.when or "1")
        if step.repeat != 0 and (when.names or abs(when({})) > 0):
            yield (*where, index)
            yield from _places_run(step.steps, (*where, index, "steps"))
            if step.repeat != 1:
                yield from _places_run(step.between, (*where, index, "between"))
