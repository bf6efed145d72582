"""What an operator can reach is the same in a real and in a sham visit."""

import csv
import json
import re

import pytest

from tests.studies import PASSPHRASE, SMALL, attend, make_study, put_in_arm, shown
from tests.support import run_fast, simple

PEOPLE = {"real": "Qx1", "sham": "Qx2"}


@pytest.fixture
def visits(tmp_path, nfb, monkeypatch):
    """Both people get the same EEG, so whatever differs afterwards comes from the arm."""
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot", 2)
    eeg = run_fast(simple(trials=6), options=SMALL, out=tmp_path / "eeg").path
    found = {}
    for arm, id in reversed(PEOPLE.items()):
        put_in_arm(study, id, arm)
        said = nfb("study", "run", "trial", id, "--source", f"file:{eeg}", "--headless", "--fast")
        assert said.code == 0, said.err
        found[arm] = study.visits(id)[0].session, said.out + said.err
    assert shown(found["real"][0]) != shown(found["sham"][0])
    return study, found


def plain(text, session):
    """Without the id, the folder and the time of day."""
    header = session.header
    for own in (header.id, session.path.name, header.participant):
        text = text.replace(own, "*")
    return re.sub(r"\d{4}-\d\d-\d\d[ T]\d\d[:.]\d\d[\d:.+-]*", "*", text)


def reachable(nfb, session, out):
    id, path = session.header.participant, session.path
    commands = [
        ("info", path), ("info", path, "--json"), ("replay", path, "--verify"),
        ("replay", path, "--protocol", "smr", "--out", out / "what-if"),
        ("export", path, "--format", "csv", "--out", out / "tables"),
        ("export", path, "--format", "bids", "--out", out / "bids"),
        ("report", path, "--out", out / "session.html"),
        ("report", "--participant", id, "--out", out / "person.html"),
        ("participant", "show", id, "--json"),
        ("run", "smr", "--source", "synthetic", "--participant", id, "--headless", "--fast"),
        ("run", out.parent / "simple.yaml", "--set", "trials=2", "--set", "trial=2 s", "--source",
         "synthetic", "--yoke", path, "--headless", "--fast", "--out", out / "yoked"),
    ]  # fmt: skip
    seen = {"files": sorted(file.name for file in path.iterdir())}
    for index, command in enumerate(commands):
        result = nfb(*command)
        seen[f"{index} {command[0]}"] = result.code, plain(result.out + result.err, session)
    for file in out.rglob("*"):
        if file.suffix in (".csv", ".tsv", ".json", ".html"):
            seen[plain(str(file.relative_to(out)), session)] = plain(
                file.read_text("utf-8"), session
            )
    seen["frames"], seen["summary"] = list(session.frames()), session.summary
    return seen


def test_nothing_that_the_operator_can_reach_gives_the_arm_away(visits, nfb, tmp_path, data_dir):
    study, found = visits
    (real, said_real), (sham, said_sham) = found["real"], found["sham"]
    assert plain(said_real, real) == plain(said_sham, sham)
    seen = [reachable(nfb, one, tmp_path / one.header.participant) for one in (real, sham)]
    assert seen[0].keys() == seen[1].keys()
    assert "tables/feedback.csv" in seen[0] or "tables\\feedback.csv" in seen[0]
    for key in seen[0]:
        assert seen[0][key] == seen[1][key], key

    members = json.loads(nfb("study", "show", "trial", "--json").out)["members"]
    assert [(member["arm"], member["donor"]) for member in members] == [(None, None)] * 3
    logs = [
        [(e.kind, e.text) for e in study.log() if e.participant == id] for id in PEOPLE.values()
    ]
    assert logs[0] == logs[1]
    assert "sham" not in (data_dir / "nfb.log").read_text("utf-8").lower()
    assert nfb("report", "--study", "trial", "--out", tmp_path / "study.html").code == 0
    with (tmp_path / "study-numbers.csv").open(encoding="utf-8-sig") as file:
        assert {row["group"] for row in csv.DictReader(file)} == {"", "all arms"}


def test_once_unblinded_only_the_sham_is_reported_as_one(visits, nfb, tmp_path):
    study, found = visits
    study.unblind(PASSPHRASE, "The end.")
    for arm, (session, _) in found.items():
        assert nfb("report", session.path, "--out", page := tmp_path / f"{arm}.html").code == 0
        assert ("This was a sham" in page.read_text("utf-8")) == (arm == "sham")
