"""The imagery protocols on the synthetic participant: calibration, play, learning and storage."""

import json

import numpy as np
import pytest

from nfb_app.dsp.decoder.chance import Accuracy
from nfb_app.live.replay import verify
from nfb_app.storage.participants.records import Records
from nfb_app.visits.planning import protocol_for
from tests.engine.imagery_sessions import GAMES, play
from tests.support import run_fast, short

SHORT = {"baseline": "10 s", "blocks": 1, "calibration": 12}


@pytest.fixture(scope="module")
def first_visits():
    settings = SHORT | {"blocks": 2, "trials": 6}
    return {who: play("mi-reach", who, **settings) for who in ("responder", "nonresponder")}


@pytest.fixture(scope="module")
def stored(first_visits):
    return {who: played.events("decoder")[-1].data for who, played in first_visits.items()}


@pytest.mark.parametrize("decoder", ["trained", "study"])
@pytest.mark.parametrize("game", GAMES)
def test_the_responder_hits_over_80_percent(game, decoder, stored):
    settings = SHORT | {"decoder": decoder, "trials": 2 if game == "path" else 6}
    played = play(f"mi-{game}", "responder", 2, stored["responder"], **settings)
    assert "calibration" not in {frame.phase for frame in played.frames}
    assert played.score.hits > 0.8 * played.score.attempts > 4


@pytest.mark.parametrize("decoder", ["trained", "study"])
def test_the_nonresponder_does_no_better_than_chance(decoder, stored):
    """Over all five games: judged apart, one in twenty would pass the bound by luck."""
    settings = SHORT | {"decoder": decoder, "trials": 4}
    scores = [
        play(f"mi-{game}", "nonresponder", seed, stored["nonresponder"], **settings).score
        for seed, game in enumerate(GAMES)
    ]
    total = Accuracy(sum(s.hits for s in scores), sum(s.attempts for s in scores))
    assert (total.attempts > 24, total.above_chance) == (True, False)


def test_the_operator_is_told_how_the_calibration_went(first_visits):
    (good,), (bad,) = (played.events("notice") for played in first_visits.values())
    assert (good.data["above_chance"], bad.data["above_chance"]) == (True, False)
    assert "is no better than chance" in bad.text
    assert bad.data["chance_bound"] == 10 / 12


def test_the_decoder_learns_after_calibration_and_each_block_and_the_level_follows(first_visits):
    for played, levels in zip(first_visits.values(), ([1, 2], [1, 1]), strict=True):
        kept = [len(event.data["trials"]) for event in played.events("decoder")]
        assert kept[0] == 12 < kept[1] < kept[2] <= 24
        assert [trial[0].own.level for trial in played.trials[::6]] == levels


def test_a_calibration_with_no_signal_is_reported_and_nothing_is_stored():
    def unplug(block, frame):
        return block * (frame.phase not in ("rest", "calibration") or frame.block > 0)

    played = play("mi-reach", spoil=unplug, **SHORT, trials=4)
    assert "too few to learn from" in played.events("notice")[0].text
    assert not played.events("decoder")
    assert played.won >= 0.75  # by the study's signal


def test_a_damaged_stored_decoder_is_reported_and_recalibrate_replaces_any(stored):
    played = play("mi-reach", saved={"version": 1}, **SHORT, trials=2)
    assert "damaged" in played.events("notice")[0].text
    played = play("mi-reach", saved=stored["responder"], recalibrate=True, **SHORT, trials=2)
    assert len(played.events("decoder")[0].data["trials"]) == 12


@pytest.mark.parametrize("decoder", ["trained", "study"])
def test_at_rest_the_signal_does_not_drift_though_one_side_has_grown(decoder, stored):
    def louder(block, frame):
        block[:, ::2] *= 1.5
        return block

    settings = {"baseline": "120 s", "blocks": 1, "trials": 1, "decoder": decoder}
    played = play("mi-reach", seed=5, saved=stored["responder"], spoil=louder, **settings)
    rest = [f.own.features["decoder"] for f in played.frames if f.phase == "baseline"][600:]
    assert abs(np.nanmean(np.array(rest, dtype=float))) < 0.25


def test_a_simulated_visit_keeps_its_decoder_for_the_next_but_does_not_move_the_course_on():
    def visit(participant, **chosen):
        protocol = protocol_for(
            Records(),
            participant,
            "motor-imagery",
            SHORT | {"trials": 2, "resting": "2 s"} | chosen,
        )
        session = run_fast(protocol, participant=participant, options={"rate": "128"})
        return session, protocol.settings["visit"], {frame.phase for frame in session.frames()}

    first, number, phases = visit("P1")
    assert (number, phases >= {"record", "calibration"}) == (1, True)
    assert protocol_for(Records(), "P1", "motor-imagery").settings["visit"] == 1
    second, number, phases = visit("P1", visit=2)
    assert (number, phases & {"record", "calibration"}) == (2, set())
    assert second.header.setup.decoder == [e.data for e in first.events if e.kind == "decoder"][-1]
    verdict = verify(second)
    assert (verdict.difference, verdict.frames) == ("", len(list(second.frames())))


def test_nfb_decode_scores_the_calibration_of_a_session(nfb):
    session = run_fast(short("mi-open", calibration=14, trials=1), options={"rate": "128"})
    result = nfb("decode", session.path, "--left", "cue/left", "--right", "cue/right", "--json")
    found = json.loads(result.out)
    assert (found["n_trials"], found["above_chance"]) == (14, True)
