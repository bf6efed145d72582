"""Days, washouts, drawn and measured values, answers and sites."""

import json
import re
from datetime import date, timedelta

import numpy as np
import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.live.headless import run_visit
from nfb_app.storage.backup.archive import restore
from nfb_app.storage.backup.study_files import write_for_coordinator, write_for_site
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.adverse_events import list_events
from nfb_app.storage.studies.study import Study
from nfb_app.visits.study_visit import study_visit
from tests.studies import (
    ACTIVE_CONTROL,
    CROSSOVER,
    PASSPHRASE,
    SMALL,
    STUDY,
    TWO_SITES,
    attend,
    make_study,
    put_in_arm,
    shown,
    write_study,
)
from tests.support import background, sine


def backdate(session, days):
    path = session.path / "session.json"
    header = json.loads(path.read_bytes())
    header["started"] = f"{date.today() - timedelta(days)}{header['started'][10:]}"
    path.write_text(json.dumps(header), "utf-8")


def logged(study, kind):
    return [entry.text for entry in study.log() if entry.kind == kind]


def test_who_is_due_or_late_and_a_late_visit_is_logged_once(tmp_path, nfb):
    text = STUDY.replace("[real, sham]", "[real]")
    study = make_study(
        tmp_path, text.replace("2}\n", "2, day: 0, every: 1 week, window: [-1, 2]}\n")
    )
    for id, days in {"A": 5, "B": 6, "C": 9, "D": 10}.items():
        study.enrol(id)
        backdate(attend(study, id), days)
    study.enrol("E")
    due = json.loads(nfb("study", "due", "trial", "--json").out)
    assert [(one["participant"], one["state"]) for one in due] == [
        ("D", "late"), ("C", "due"), ("B", "due"), ("A", "not yet"), ("E", "any day"),
    ]  # fmt: skip
    assert due[0]["last"] == str(date.today() - timedelta(1))
    for id in "ABCDD":
        study_visit(study, id, "synthetic")
    assert logged(study, "deviation") == [
        "Visit 2 was set up 1 day early.", "Visit 2 was set up 1 day late."
    ]  # fmt: skip


def test_the_next_period_waits_for_the_washout_unless_it_is_waived(tmp_path):
    study = make_study(
        tmp_path, CROSSOVER.replace("{feedback: sham, donors: up}", "{feedback: real}")
    )
    for id, days in {"A": 6, "B": 7}.items():
        study.enrol(id)
        backdate(attend(study, id, options=SMALL | {"channels": "2"}), days)
    assert study_visit(study, "B", "synthetic").number == 2
    with pytest.raises(InputError, match=f"can begin on {date.today() + timedelta(1)}"):
        study_visit(study, "A", "synthetic")
    with pytest.raises(InputError, match="in no washout"):
        study.waive_washout("B", "No need")
    study.waive_washout("A", "Moving abroad")
    assert study_visit(study, "A", "synthetic").number == 2


@pytest.mark.parametrize("each", ["visit", "person"])
def test_values_are_drawn_evenly_and_stay_the_same_when_a_visit_is_repeated(tmp_path, each):
    text = ACTIVE_CONTROL.replace("each: visit", f"each: {each}")
    study = make_study(tmp_path, text.replace("baseline: 5 s}}", "baseline: 5 s}, repeat: 3}"))
    orders = set()
    for id in "ABCDE":
        put_in_arm(study, id, "other")
        lows = []
        for _ in range(3):
            study.skip_visit(id, "On to the next")
            first, again = (study.start(id, bool).protocol.settings["band"] for _ in range(2))
            assert first == again
            lows.append(first[0])
        assert len(set(lows)) == (3 if each == "visit" else 1)
        orders.add(tuple(lows))
    assert len(orders) > 1
    assert not logged(study, "drawn")


def test_each_trains_their_own_peak_and_a_sham_still_sees_a_donor(tmp_path, nfb):
    own = "band: {peak: [4, 8], site: Cz, at: pre, plus: [-1, 1]}"
    plan = "  - {assess: resting, parameters: {baseline: 20 s}, timepoint: pre}\n  - {train: other"
    study = make_study(
        tmp_path, STUDY.replace("  - {train: simple", plan).replace("2 s}", f"2 s, {own}}}")
    )
    study.enrol("pilot", pilot=True)
    put_in_arm(study, "sham", "sham")
    put_in_arm(study, "flat", "real")
    sessions = {}
    for id, (hertz, size) in {"pilot": (5.5, 15), "sham": (7.0, 15), "flat": (6.0, 0)}.items():
        eeg = tmp_path / f"{id}.csv"
        samples = background(22, 125) + sine(22, hertz, size, 125)
        np.savetxt(eeg, np.hstack([samples, samples]), "%.3f", ",", header="Cz,Pz", comments="")
        run_visit(study_visit(study, id, f"file:{eeg}", {"rate": "125", "unit": "uV"}, fast=True))
        sessions[id] = attend(study, id)
        band = (hertz - 1, hertz + 1) if size else (4, 7)
        assert sessions[id].protocol.features["quagga"].band == pytest.approx(band, abs=0.07)
    assert shown(sessions["sham"]) == shown(sessions["pilot"])
    assert "gave no peak of 4-8 Hz at Cz" in logged(study, "deviation")[0]

    study.unblind(PASSPHRASE, "The end.")
    assert nfb("report", "--study", "trial", "--out", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text("utf-8").partition(">Methods</h2>")[0]
    assert "own peak -1 to +1 Hz at " in page
    assert not re.search(r"(6–8|4–7) Hz at", page)


def test_answers_and_adverse_events_from_the_command_line(tmp_path, nfb):
    study = make_study(tmp_path, ACTIVE_CONTROL)
    study.enrol("P1")
    ask = ("study", "ask", "trial", "P1", "--visit", 1, "--answer")
    assert "1 of 3" in nfb(*ask, "rested=7").out
    assert Records().scores("P1") == []
    nfb(*ask, "awake=2")
    assert [(s.test, s.timepoint, s.value) for s in Records().scores()] == [("sleep", "pre", 14)]
    assert nfb(*ask, "awake=10").code == 2
    nfb(*ask, "awake=3")
    assert logged(study, "deviation") == ["The score sleep of visit 1 was changed."]
    assert "not had that visit" in nfb("study", "ask", "trial", "P1", "--visit", 3).err

    form = ("study", "form", "trial", "P1", "--visit", 1)
    nfb(*form, "--adverse", "Headache")
    nfb(*form, "--adverse", "Fell", "--severity", "severe", "--serious")
    assert nfb(*form, "--adverse", "x", "--severity", "awful").code == 2
    assert [event.in_words for event in list_events(study)["P1", 1]] == [
        "Headache (mild)", "Fell (severe, serious)"
    ]  # fmt: skip

    for old, new, message in (
        ("better: higher", "better: lower", "frozen since the first enrolment"),
        (", reversed: true", "", "is in use"),
        ("  up: {}\n", "  up: {ratio: 1, feedback: none}\n", "cannot change `feedback`"),
    ):
        with pytest.raises(InputError, match=message):
            study.amend(write_study(tmp_path, ACTIVE_CONTROL.replace(old, new)), "Why", PASSPHRASE)


def test_no_place_can_be_used_twice_at_two_sites(tmp_path, monkeypatch, data_dir):
    def at(folder):
        monkeypatch.setenv("NFB_DATA_DIR", str(folder))

    study, kit = make_study(tmp_path, TWO_SITES), tmp_path / "kit.zip"
    study.enrol("Early", {"site": "Bern"})
    Records().set_score("Early", "MoCA", "pre", 24)
    Records().add_participant("Client77")
    write_for_site(study, PASSPHRASE, "BE", {"Site": ["bern"]}, kit)
    with pytest.raises(InputError, match="Only the site BE"):
        study.enrol("P2", {"site": "Bern"})
    with pytest.raises(InputError, match="both could enrol"):
        write_for_site(study, PASSPHRASE, "XX", {"site": ["Graz", "Bern"]}, tmp_path / "x.zip")
    study.enrol("P2", {"site": "Graz"})

    for computer in ("one", "two"):  # by mistake, the site's file is used on two computers
        at(tmp_path / computer)
        restore(kit, Records().root)
        there = Study(Records(), "trial")
        there.unlock(PASSPHRASE)
        assert ([p.id for p in Records().participants()], Records().scores()) == (["Early"], [])
        for refused, message in (
            (lambda s: s.enrol("P3"), "ids begin with 'BE-'"),
            (lambda s: s.enrol("BE-BE-1"), "name twice. Use BE-1"),
            (lambda s: s.enrol("BE-1", {"site": "Graz"}), "only with site Bern"),
            (lambda s: s.withdraw("Early", "Why"), "coordinator's computer"),
            (lambda s: s.unblind(PASSPHRASE, "Why"), "coordinator's computer"),
        ):
            with pytest.raises(InputError, match=message):
                refused(there)
        there.enrol(f"BE-{computer}")
        Records().set_score(f"BE-{computer}", "MoCA", "pre", 20)
        write_for_coordinator(there, tmp_path / f"{computer}.zip")
    Records().set_score("BE-two", "MoCA", "pre", 21, replace=True)
    write_for_coordinator(there, tmp_path / "corrected.zip")

    at(data_dir)
    restore(tmp_path / "two.zip", Records().root)
    restore(tmp_path / "corrected.zip", Records().root)
    with pytest.raises(InputError, match="one allocation to two people"):
        restore(tmp_path / "one.zip", Records().root)
    with study.unlocked_rows() as rows:
        places = [(p.participant, p.strata["site"], p.position) for p in rows.places()]
        assert rows.site is None
    assert places == [("Early", "Bern", 0), ("P2", "Graz", 0), ("BE-two", "Bern", 1)]
    assert [score.value for score in Records().scores("BE-two")] == [21]


def test_a_dropout_without_its_percent_sign_is_explained(nfb):
    refused = nfb("study", "power", "left-against-right", "--effect", 0.5, "--dropout", 15)
    assert "such as 15%" in refused.err
