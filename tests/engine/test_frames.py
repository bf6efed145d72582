"""What a Frame holds: a text's id, what was earned apart from what is one's own, and States."""

import msgspec
import pytest

from nfb_app import run_offline
from nfb_app.engine.frame import Feedback, Message, Payload, State
from nfb_app.engine.presenter import Veil
from nfb_app.engine.setup import Command
from nfb_app.engine.sham import Donor
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import parse_protocol
from tests.support import SIMPLE, background, engine_for, run_fast, trials


def speaking(trial, rest="", more=""):
    text = SIMPLE.replace("sound: beep", f"text: '{trial}'").replace(
        "above: $above", "above: level - 3"
    )
    levels = "difficulty: {after: trial, measure: reward, up_above: 1%}\n"
    return parse_protocol(text.replace("1.5 s]}", f"1.5 s], text: '{rest}'}}") + levels + more)


def texts(frames):
    return list(dict.fromkeys(frame.shown.text for frame in frames if frame.shown.text))


@pytest.mark.parametrize("own_artifacts", [False, True])
def test_a_german_participant_with_a_spanish_donor_reads_german(own_artifacts):
    donor = run_fast(speaking("Sube la barra"))
    german = speaking("Heb den Balken", more="display: {words: {end: Fertig}}")
    sham = run_fast(german, yoke=donor.path, seed=2, own_artifacts=own_artifacts)
    assert texts(donor.frames()) == ["Hello", "Sube la barra", "Finished. Thank you!"]
    assert texts(sham.frames()) == ["Hello", "Heb den Balken", "Fertig"]
    assert texts(run_offline(german, sham.recording)) == ["Hello", "Heb den Balken", "Fertig"]
    assert b"Balken" not in (sham.path / "frames.jsonl").read_bytes()
    assert not verify(sham).difference


@pytest.mark.parametrize("own_artifacts", [False, True])
@pytest.mark.parametrize("theirs", ["", "Tienes {points}"])
def test_a_shams_text_has_the_donors_figures_even_those_that_the_donor_never_read(
    own_artifacts, theirs
):
    german = speaking("Los", "{points} Punkte, Stufe {level}, im Mittel {mean_level}")
    donor = Donor.from_frames(engine_for(speaking("Ya", theirs)).process(background(30)), 0.1)
    sham = engine_for(german, donor=donor, own_artifacts=own_artifacts)
    real = engine_for(german)
    got = [*map(sham.wording.apply, sham.process(0.5 * background(30, seed=5)))]
    expected = texts(map(real.wording.apply, real.process(background(30))))
    assert texts(got) == expected and expected[-2].endswith("Stufe 3, im Mittel 1.5")


def test_a_pause_is_an_id_that_the_protocols_own_words_fill():
    protocol = speaking("Los", more="display: {words: {paused: Pause}}")
    engine = engine_for(protocol, commands=[Command(100, "pause")])
    frame = engine.process(background(1))[-1]
    assert (frame.shown.message, frame.shown.text) == (Message("paused"), "")
    assert engine.wording.apply(frame).shown.text == "Pause"


def test_a_text_that_is_changed_while_training_reads_as_it_did_live_and_afterwards():
    text = SIMPLE.replace("sound: beep", "text: $say").replace("above: 0}", "above: 0, say: Los}")
    changes = ((10.0, "say", "Weiter"),)
    with Runner(
        Visit(parse_protocol(text), "synthetic", fast=True, headless=True, changes=changes)
    ) as runner:
        runner.connect()
        runner.start(runner.check())
        assert runner.wait(60)
        live = runner.take_frames()
    assert texts(live) == ["Hello", "Los", "Weiter", "Finished. Thank you!"]
    assert live == list(runner.session.frames())


def test_verifying_compares_a_texts_id_and_values():
    session = run_fast(speaking("Stufe {level}"))
    path = session.path / "frames.jsonl"
    path.write_bytes(path.read_bytes().replace(b'{"level":2.0}', b'{"level":7.0}'))
    assert "shown.message.values.level was recorded as 7.0" in verify(session).difference


def test_a_donor_lends_nothing_that_is_its_own():
    def dimmed(effect):
        text = SIMPLE.replace("sound: beep", "screen: dimmer")
        return parse_protocol(f"{text}display: {{dimmer: {{effect: {effect}}}}}")

    donor = Donor.from_frames(engine_for(dimmed("fog")).process(background(30)), 0.1)
    assert not any(b"fog" in line or b"dimmer" in line for _, line in donor.track())
    got = trials(engine_for(dimmed("narrow"), donor=donor).process(background(30, seed=5)))
    assert {Veil.of(frame.shown).effect for frame in got} == {"narrow"}


class Hut(State):
    stored_as = "hut"
    version = 2
    height: float
    doors: tuple[int, ...] = ()

    @classmethod
    def upgraded(cls, payload):
        return cls(payload.data[0] / 100)


def test_a_state_survives_storage_and_is_read_across_versions():
    shown = Feedback("bar", personal=(Veil().packed(), Hut(2.5, (1, 2)).packed()))
    assert msgspec.json.decode(msgspec.json.encode(shown), type=Feedback) == shown
    assert Hut.of(shown) == Hut(2.5, (1, 2)) and Hut.of(Feedback("bar")) is None
    assert Hut.unpacked(Payload("hut", 1, [250])) == Hut.unpacked(Payload("hut", 2, [2.5]))
    assert Veil.unpacked(Payload("veil", 9, ["mist"])) is None
