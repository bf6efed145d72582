"""Which design of the imagery decoder a session runs."""

from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.schema.loading import find_protocol, parse_protocol
from tests.engine.imagery_sessions import play


def test_three_channels_get_the_fine_design_except_in_a_session_of_the_first_engine():
    text = find_protocol("mi-reach").read_text(encoding="utf-8")
    text = text.replace("[F3, F4, T7, C3, Cz, C4, T8, Pz]", "[C3, Cz, C4]")
    short = {"baseline": "10 s", "calibration": 12, "blocks": 1, "trials": 2}
    protocol = parse_protocol(text, short)
    played = play(protocol)
    assert {event.data["version"] for event in played.events("decoder")} == {2}
    old = Engine(protocol, played.info, Setup(1, 50.0, unattended=True, engine=1))
    old.process(played.samples)
    assert {event.data["version"] for event in old.events if event.kind == "decoder"} == {1}
