"""The participant's stock words are no part of what a protocol stores or is hashed by."""

from pathlib import Path

import pytest

from nfb_app import InputError, open_session
from nfb_app.schema.loading import parse_protocol, restore_protocol
from nfb_app.schema.study.plan import protocol_hash
from tests.support import SIMPLE

FIXTURES = Path(__file__).parents[1] / "fixtures"
OWN = SIMPLE + "display: {words: {points: Sterne}}\n"


def test_stock_words_change_language_under_the_same_hash():
    english = parse_protocol(OWN)
    words = english.display.words.translated(lambda text: {"Level": "Stufe"}.get(text, "?"))
    display = english.display.model_copy(update={"words": words})
    german = english.model_copy(update={"display": display})
    assert (words.level, words.points) == ("Stufe", "Sterne")
    assert protocol_hash(german) == protocol_hash(english)


def test_a_protocols_own_words_are_checked_stored_and_hashed():
    own = parse_protocol(OWN)
    stored = own.model_dump(mode="json")
    assert stored["display"]["words"] == {"points": "Sterne"}
    assert restore_protocol(stored).display.words.points == "Sterne"
    assert protocol_hash(own) != protocol_hash(parse_protocol(SIMPLE))
    with pytest.raises(InputError, match="Did you mean 'points'"):
        parse_protocol(OWN.replace("points:", "pionts:"))


@pytest.mark.parametrize(
    ("stored", "own"),
    [("format-1", {}), ("format-2", {"last_run": "Last time"})],  # which no release had as stock
)
def test_the_stock_words_that_a_release_stored_are_not_taken_for_a_protocols_own(stored, own):
    session = FIXTURES / stored / "session"
    assert "A short pause" in (session / "protocol.json").read_text("utf-8")
    assert open_session(session).protocol.display.words.model_dump() == own
