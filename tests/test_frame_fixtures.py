"""Stored Frames of every kind of screen, each a Spanish session and its German sham.

Never write the files of a released format anew. Those of format 3 were run from their own
protocol.yaml on `synthetic:responder` at 128 Hz, with the seeds 1 and 2.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from nfb_app import open_session
from nfb_app.engine.presenter import Album, Veil
from nfb_app.engine.progress import RaceState
from nfb_app.engine.tasks.scene import Scene
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.visit import resumed_visit
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.participants.records import Records
from tests.support import run_fast, trials

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(params=[2, 3])
def stored(request, tmp_path):
    if request.param == 2:
        shutil.unpack_archive(FIXTURES / "format-2" / "yoked-games.zip", tmp_path / "stored")
    else:
        shutil.copytree(FIXTURES / "format-3", tmp_path / "stored")
    assert open_session(tmp_path / "stored" / "sham").header.format == request.param
    return tmp_path / "stored"


def texts(session):
    return list(dict.fromkeys(f.shown.text for f in session.frames() if f.shown.text))[:2]


@pytest.mark.parametrize("name", ["session", "sham"])
def test_they_verify_and_give_each_screen_its_state(stored, name):
    session = open_session(stored / name)
    verdict = verify(session)
    assert (verdict.frames, verdict.difference, session.is_sham) == (113, "", name == "sham")
    last = {frame.shown.screen: frame.shown for frame in trials(session.frames())}
    assert RaceState.of(last["race"]).finish == pytest.approx(4.4)
    assert (Album.folder_of(last["mosaic"]), Veil.of(last["dimmer"])) == ("photos", Veil("fog"))
    scene = Scene.of(last["path"])
    assert (scene.stage, len(scene.obstacles), last["path"].over) == ("result", 1, True)


def test_they_read_as_they_were_shown(stored):
    donor, sham = open_session(stored / "session"), open_session(stored / "sham")
    assert texts(donor) == ["Sube la barra", "Tienes 17 puntos"]
    assert texts(sham)[0] == ("Sube la barra" if sham.header.format == 2 else "Heb den Balken")


@pytest.mark.parametrize("own_artifacts", [False, True])
def test_they_serve_as_donors_in_another_language(stored, own_artifacts):
    german = parse_protocol((stored / "sham" / "protocol.yaml").read_text("utf-8"))
    sham = run_fast(german, yoke=stored / "session", own_artifacts=own_artifacts, seed=3)
    points = next(frame.shown.points for frame in sham.frames() if frame.phase == "rest")
    assert texts(sham) == ["Heb den Balken", f"Stufe 1, {points} Punkte"]
    assert not verify(sham).difference


@pytest.mark.parametrize("name", ["session", "sham"])
def test_they_resume_and_keep_the_frames_that_they_had(stored, name):
    folder = stored / name
    (folder / "summary.json").unlink()
    kept = b"".join((folder / "frames.jsonl").read_bytes().splitlines(keepends=True)[:50])
    (folder / "frames.jsonl").write_bytes(kept)
    with (folder / "eeg.bin").open("r+b") as file:
        file.truncate(60 * 32 * 16 * 4)  # 60 updates of 32 samples, in 16 channels of float32
    run_visit(replace(resumed_visit(Records(), open_session(folder)), fast=True))
    session = open_session(folder)
    assert (folder / "frames.jsonl").read_bytes().startswith(kept)
    assert session.status == "finished"
    rest = next(frame.shown.text for frame in session.frames() if frame.phase == "rest")
    assert rest.endswith("Punkte" if name == "sham" else "puntos")
    verdict = verify(session)
    assert verdict.frames > 100 and not verdict.difference
