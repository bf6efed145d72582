"""Whatever an operator can reach is alike in arms that run different protocols."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import resumed_visit
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import open_session
from nfb_app.visits.study_visit import study_visit
from tests.studies import (
    ACTIVE_CONTROL,
    CROSSOVER,
    PASSPHRASE,
    SMALL,
    TWO_CHANNELS,
    TWO_SITES,
    attend,
    make_study,
    put_in_arm,
    shown,
)
from tests.support import SIMPLE, background, run_fast

BOTH_SITES = SIMPLE.replace("eeg: {site: Pz}", "eeg: {site: Pz}\n  more: {site: Cz}")


@pytest.fixture(scope="module")
def eeg(tmp_path_factory):
    """Everybody gets this EEG, so whatever differs afterwards comes from the arm."""
    out = tmp_path_factory.mktemp("eeg") / "session"
    return f"file:{run_fast(parse_protocol(BOTH_SITES), options=TWO_CHANNELS, out=out).path}"


def plain(text, session):
    """Without the id, the folder and the time of day."""
    for own in (session.header.id, session.header.participant):
        text = text.replace(own, "*")
    return re.sub(r"\d{4}-\d\d-\d\d[ T_]\d\d[:.]?\d\d[\d:.+_-]*", "*", text)


def train(study, id, source):
    """Run the next training visit. Gives its session, and all that the operator's side was told."""
    while not study.upcoming(id).training:
        study.skip_visit(id, "Not needed here")
    visit = study_visit(study, id, source, headless=True, fast=True, rehearsal=True)
    with Runner(visit) as runner:
        runner.connect()
        checked = runner.check()
        runner.start(checked)
        assert runner.wait(200) and runner.error is None
    told = {
        "visit": repr(replace(visit, participant=None, source_seed=None)),
        "preflight": checked,
        "events": runner.take_events(),
        "plan": [(step.phase, step.ticks, step.block, step.trial) for step in runner.plan],
        "gauges": [(f.shown.features, f.shown.gauges, f.hidden) for f in runner.take_frames()],
    }
    return runner.session, told


def reachable(nfb, study, session, out, reports):
    id, path = session.header.participant, session.path
    commands = [
        ("info", path), ("info", path, "--json"), ("replay", path, "--verify"),
        ("replay", path, "--protocol", "smr", "--out", out / "what-if"),
        ("export", path, "--format", "csv", "--out", out / "tables"),
        ("export", path, "--format", "bids", "--out", out / "bids"),
        ("participant", "show", id, "--json"),
        ("run", "smr", "--source", "synthetic", "--participant", id, "--headless", "--fast",
         "--yoke", path, "--out", out / "yoked"),
    ]  # fmt: skip
    if reports:
        commands += [
            ("report", path, "--out", out / "session.html"),
            ("report", "--participant", id, "--out", out / "person.html"),
        ]
    seen = {"files": sorted(file.name for file in path.iterdir())}
    for index, command in enumerate(commands):
        result = nfb(*command)
        assert result.code == (2 if index in (3, 7) else 0), (command, result.err)
        seen[f"{index} {command[0]}"] = plain(result.out + result.err, session)
    for file in out.rglob("*"):
        if file.suffix in (".csv", ".tsv", ".json", ".html"):
            name = plain(file.relative_to(out).as_posix(), session)
            seen[name] = plain(file.read_text("utf-8"), session)
    seen["header"] = plain(repr(session.header), session)
    seen["stored"] = list(session.frames()), session.summary, session.events, session.protocol
    seen["log"] = [(e.kind, e.text) for e in study.log() if e.participant == id]
    members = json.loads(nfb("study", "show", "trial", "--json").out)["members"]
    [own] = [member for member in members if member["id"] == id]
    seen["member"] = plain(json.dumps(own), session)
    return seen


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        (ACTIVE_CONTROL, ("up", "other")),
        (CROSSOVER, ("up then sham", "sham then up")),
        (TWO_SITES, ("sham", "easy", "hard")),
    ],
    ids=["active control", "crossover", "two sites"],
)
def test_nothing_that_the_operator_can_reach_tells_the_arms_apart(
    text, groups, eeg, nfb, tmp_path, data_dir
):
    study = make_study(tmp_path, text)
    if study.design.shams:
        study.enrol("pilot", pilot=True)
        attend(study, "pilot", len(study.design.visits))
    seen, sessions = [], []
    for index, group in enumerate(groups):
        id = f"Qx{index}"
        put_in_arm(study, id, group, {"site": "Bern"} if study.design.strata else {})
        for _ in range(2 if study.design.crossover else 1):
            session, told = train(study, id, eeg)
        sessions.append(session)
        # Reports are slow to draw, and read nothing but what is compared for every design.
        seen.append(told | reachable(nfb, study, session, tmp_path / id, text == ACTIVE_CONTROL))
    assert len({repr(shown(session)) for session in sessions}) == len(groups)
    assert "tables/feedback.csv" in seen[0]
    for other in seen[1:]:
        assert other.keys() == seen[0].keys()
        for key in other:
            assert other[key] == seen[0][key], key
    if text == ACTIVE_CONTROL:
        assert set(seen[0]["preflight"].used) == {"Pz", "Cz"}
        log = data_dir / "nfb.log"
        everything = repr(seen) + (log.read_text("utf-8") if log.exists() else "")
        assert not re.search("Zebra|quagga|Simple", everything)

        study.unblind(PASSPHRASE, "The end.")
        opened = [open_session(session.path) for session in sessions]
        assert [session.header.protocol_name for session in opened] == ["Simple", "Zebra"]
        [drawn] = [entry for entry in study.log() if entry.kind == "drawn"]
        assert drawn.text == f"Drawn: band = {opened[1].protocol.settings['band']}."


def test_a_missing_electrode_of_one_arm_stops_both_in_the_same_words(tmp_path):
    study = make_study(tmp_path, ACTIVE_CONTROL)
    only_pz = run_fast(parse_protocol(SIMPLE), options=SMALL, out=tmp_path / "eeg").path
    said = set()
    for id, arm in (("A", "up"), ("B", "other")):
        put_in_arm(study, id, arm)
        with pytest.raises(InputError, match="needs Cz") as refusal:
            train(study, id, f"file:{only_pz}")
        said.add(str(refusal.value))
    assert len(said) == 1


def test_a_failed_baseline_does_not_say_what_the_protocol_found(tmp_path):
    study, flat = make_study(tmp_path, ACTIVE_CONTROL), tmp_path / "flat.csv"
    np.savetxt(flat, background(20, 125, 2) * [1, 0], "%.3f", ",", header="Pz,Cz", comments="")
    put_in_arm(study, "B", "other")
    study.skip_visit("B", "Not needed here")
    told = []
    with pytest.raises(NfbError, match="Check every electrode") as failure:
        run_visit(
            study_visit(study, "B", f"file:{flat}", {"rate": "125", "unit": "uV"}, fast=True),
            told.append,
        )
    session = study.visits("B")[1].session
    assert any(event.kind == "baseline_failed" for event in session.events)
    assert "were clean" not in repr((failure.value, told, session.events, session.summary))


def test_different_steps_are_hidden_and_a_resumed_visit_stays_covered(tmp_path):
    study = make_study(tmp_path, ACTIVE_CONTROL.replace("{band:", "{trials: 2, band:"))
    assert "The visit lasts from 9 s to 12 s" in study.design.warnings()[0]
    put_in_arm(study, "B", "other")
    study.skip_visit("B", "Not needed here")
    visit = study_visit(study, "B", "synthetic", TWO_CHANNELS, fast=True)
    session = run_visit(replace(visit, duration=7))
    (session.path / "summary.json").unlink()  # as after a crash
    resumed = resumed_visit(Records(), open_session(session.path))
    assert (resumed.protocol.features, resumed.own_protocol.name) == ({}, "Zebra")
    session = run_visit(replace(resumed, fast=True))
    assert (session.status, verify(session).difference) == ("finished", "")
    assert (list(session.frames()), session.summary.trials) == ([], 0)
    assert session.unmasked().summary.trials == 2
    (session.path / "cover.json").unlink()
    with pytest.raises(InputError, match="damaged"):
        _ = open_session(session.path).protocol
