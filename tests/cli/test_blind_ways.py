"""No command works out what the EEG of a blinded visit earned, from its folder or an export."""

import pytest

from nfb_app import InputError, open_session, read_recording, run_offline
from nfb_app.eeg.progress import no_progress
from nfb_app.live.dsp_loop import conceal
from nfb_app.live.rehearsal import rehearse
from nfb_app.live.replay import verify
from tests.studies import PASSPHRASE, attend, make_study
from tests.support import simple

EXPORTS = {"csv": "eeg.csv", "edf": "", "bdf": "", "bids": "*_eeg.vhdr"}


@pytest.fixture
def blinded(tmp_path):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    return study, attend(study, "pilot")


def exported(nfb, session, form, folder):
    if form == "folder":
        return session.path
    out = folder / (form if EXPORTS[form] else f"out.{form}")
    assert nfb("export", session.path, "--format", form, "--out", out).code == 0
    return next(out.rglob(EXPORTS[form])) if EXPORTS[form] else out


@pytest.mark.parametrize("form", ["folder", *EXPORTS])
def test_every_way_is_closed_until_the_study_is_unblinded(nfb, blinded, tmp_path, form):
    study, session = blinded
    path, protocol = exported(nfb, session, form, tmp_path), tmp_path / "simple.yaml"
    run = ("run", protocol, "--source", f"file:{path}", "--headless", "--fast")
    for command in (
        run,
        ("replay", path, "--protocol", protocol, "--out", tmp_path / "what-if"),
        ("analyze", path),
        ("decode", path, "--left", "rest", "--right", "trial"),
    ):
        said = nfb(*command)
        assert (said.code, said.out, "what the blind hides" in said.err) == (2, "", True), command
    with pytest.raises(InputError, match="what the blind hides"):
        run_offline(protocol, read_recording(path))
    with pytest.raises(InputError, match="what the blind hides"):  # the editor's preview
        rehearse(simple(), f"file:{path}", tmp_path / "preview", no_progress)
    assert nfb("info", path).code == 0
    study.unblind(PASSPHRASE, "The end.")
    assert "Reward" in nfb(*run, "--out", tmp_path / "run").out
    assert "blinded" not in str(read_recording(tmp_path / "run").annotations)


def test_an_export_of_an_export_stays_closed_on_another_computer(
    nfb, blinded, tmp_path, monkeypatch
):
    first = exported(nfb, blinded[1], "edf", tmp_path)
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "elsewhere"))
    assert nfb("export", first, "--format", "csv", "--out", tmp_path / "again").code == 0
    with pytest.raises(InputError, match="export again"):
        run_offline(simple(), tmp_path / "again" / "eeg.csv")


def test_a_blinded_session_hides_its_seed_and_results_and_still_verifies(blinded):
    study, session = blinded
    real = session.unmasked()
    assert session.header.setup.seed == 0 != real.header.setup.seed
    for summary in (session.summary, session.own_summary):
        assert (summary.reward_share, summary.mean_value, summary.level) == (None, None, None)
    assert {(f.shown.value, f.shown.reward, f.hidden) for f in session.frames()} == {
        (None, False, None)
    }
    live = [conceal(frame, blinded=True) for frame in real.frames()]
    assert not any(f.hidden or f.shown.features or f.shown.gauges for f in live)
    assert not verify(session).difference
    study.unblind(PASSPHRASE, "The end.")
    assert open_session(session.path).header == real.header


def test_where_steps_would_pair_a_sham_with_its_donor_no_event_tells_the_time(blinded, monkeypatch):
    monkeypatch.setattr(type(blinded[1].mask), "hides_steps", True)
    session = open_session(blinded[1].path)
    assert {event.sample for event in session.events} == {0}
    assert "step" not in {event.kind for event in session.events} and not list(session.frames())
