"""A protocol's size and speed in a sentence."""

from nfb_app.engine.schedule import make_plan, planned_seconds
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import format_duration


def size_of(protocol: Protocol) -> str:
    """Gives its trials and length, as in "6 periods, about 20 min"."""
    plan = make_plan(protocol)
    blocks = [step.block for step in plan if step.phase == "trial" and not step.omitted]
    # Where each block is one long trial, clinicians call it a period.
    periods = blocks and len(set(blocks)) == len(blocks) and "trials" not in protocol.parameters
    length = format_duration(planned_seconds(plan, protocol.update))
    count = f"{len(blocks)} {'period' if periods else 'trial'}{'s' * (len(blocks) != 1)}"
    return f"{count}, about {length}" if blocks else f"About {length}"


def outline(protocol: Protocol) -> str:
    text = f"{size_of(protocol)}."
    if (delay := expected_delay(protocol)) is None:
        return text
    late = f"{delay * 1000:.0f} ms" if delay < 10 else format_duration(delay)
    return f"{text} Expected feedback delay: {late}."
