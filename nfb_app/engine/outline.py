"""A protocol's size and speed in a sentence."""

from nfb_app.engine.schedule import make_plan, planned_seconds
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import format_duration


def outline(protocol: Protocol) -> str:
    plan = make_plan(protocol)
    trials = sum(step.phase == "trial" and not step.omitted for step in plan)
    length = format_duration(planned_seconds(plan, protocol.update))
    text = f"{trials} trial{'' if trials == 1 else 's'}, about {length}."
    delay = expected_delay(protocol)
    return text if delay is None else f"{text} Expected feedback delay: {delay * 1000:.0f} ms."
