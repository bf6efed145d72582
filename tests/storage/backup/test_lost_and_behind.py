"""Records that lack something: a database, a folder, or what happened after a backup."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from nfb_app.storage import crash_log
from nfb_app.storage.backup import archive
from nfb_app.storage.backup.study_files import write_for_site
from nfb_app.storage.folders import erasure_marks
from nfb_app.storage.sessions import rescue
from nfb_app.storage.studies.adverse_events import AdverseEvent, save_events
from nfb_app.storage.studies.forms import Form, save_form
from tests.records import Computer, coordinator_and_site, two_computers
from tests.studies import PASSPHRASE, attend, make_study

OLD_FOLDER = Path(__file__).parents[2] / "fixtures" / "format-2" / "clinic-folder.zip"
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="Links need privileges there")
RUN = ("--source", "synthetic", "--headless", "--fast")


@pytest.fixture
def sites(tmp_path):
    """A coordinator, and a site whose BE-1 has had one visit."""
    a, b = coordinator_and_site(tmp_path)
    b.study.enrol("BE-1", {"sex": "f"})
    b.train("BE-1", study=True)
    return a, b


def restored(site, backup):
    shutil.rmtree(site.root)
    result = site.take(backup)
    site.study.unlock(PASSPHRASE)
    return result


@pytest.mark.parametrize("salvaged_first", [False, True])
def test_a_deleted_database_is_named_and_restored(tmp_path, nfb, salvaged_first):
    pc = Computer(tmp_path / "a")
    pc.train("P1")
    pc.people.add_note("P1", "Tired")
    good = pc.back_up()
    (pc.root / "records.sqlite").unlink()
    assert "has been deleted" in nfb("participant", "list").err
    assert "records.sqlite is missing" in nfb("doctor", "--quick").out
    backup = nfb("participant", "backup", "--out", (bad := pc.new_file()))
    assert backup.code == 1 and "records.sqlite is missing" in backup.err
    if salvaged_first:
        assert nfb("participant", "restore", bad).code == 0
        pc.back_up()
    assert nfb("participant", "restore", good).code == 0
    assert [note.text for note in pc.people.notes("P1")] == ["Tired"]


@pytest.mark.parametrize("linked", [False, pytest.param(True, marks=needs_posix)])
def test_no_command_passes_over_a_missing_visit(sites, nfb, tmp_path, monkeypatch, linked):
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    top = sites[1].root / "sessions"
    top.rename(away := tmp_path / "away")
    if linked:
        top.symlink_to(tmp_path / "unplugged")
    out = ("--out", tmp_path / "out")
    for command in (
        ("participant", "export", "BE-1", *out),
        ("participant", "history", "BE-1", *out),
        ("report", "--participant", "BE-1", "--out", tmp_path / "r.html"),
        ("report", "--study", "trial", "--out", tmp_path / "r.html"),
        ("export", "--study", "trial", "--format", "bids", *out),
        ("study", "export", "trial", *out),
        ("study", "run", "trial", "BE-1", *RUN),
        ("study", "skip", "trial", "BE-1", "--reason", "Ill"),
        *[("run", "smr", *RUN)] * linked,
    ):
        refused = nfb(*command)
        assert refused.code == 2 and "onnect" in refused.err.splitlines()[-1], command
        assert refused.err.count("No folder is found") <= 1, command
    due = nfb("study", "due", "trial", "--json")
    assert json.loads(due.out) == [] and "of BE-1" in due.err
    top.unlink(missing_ok=True)
    away.rename(top)
    assert json.loads(nfb("study", "due", "trial", "--json").out)[0]["visit"] == 2


def test_a_visit_takes_no_number_of_a_missing_one(tmp_path):
    pc = Computer(tmp_path / "a")
    pc.train("P1").path.rename(tmp_path / "away")
    assert pc.train("P1").header.visit == 2


def test_a_restore_names_those_whom_an_earlier_release_may_have_erased(tmp_path, nfb):
    other = Computer(tmp_path / "other")
    for person, year in (("Gone", 2020), ("Newcomer", 2999)):
        other.people.add_participant(person)
        with other.people.transaction(write=True) as db:
            query = "UPDATE participants SET added = ? WHERE id = ?"
            db.execute(query, (f"{year}-01-01T10:00:00+00:00", person))
    file = other.back_up()
    assert not Computer(tmp_path / "never upgraded").take(file).warnings
    shutil.unpack_archive(OLD_FOLDER, tmp_path / "clinic")
    result = nfb("participant", "restore", file, "--to", tmp_path / "clinic")
    assert "New here: Gone, Newcomer." in result.out and "erase them again: Gone." in result.err


def test_a_report_tells_of_an_erased_persons_adverse_event(sites, nfb, tmp_path):
    save_events(sites[1].study, "BE-1", 1, [AdverseEvent("Fainted", serious=True)])
    nfb("participant", "erase", "BE-1", "--yes")
    nfb("report", "--study", "trial", "--out", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "adverse events of 1 erased participant" in page
    assert "Nobody was asked" not in page and "Fainted" not in page


def test_a_restored_site_waits_for_a_later_file_from_the_coordinator(sites, nfb):
    a, b = sites
    older = b.back_up()
    b.study.enrol("BE-2", {"sex": "f"})
    a.take(b.send())
    assert "Join a new file" in restored(b, older).warnings[0]
    enrol = ("study", "enrol", "trial", "BE-3", "--stratum", "sex=f")
    for command in (enrol, ("study", "run", "trial", "BE-1", *RUN)):
        assert "Join a new file" in nfb(*command).err
    b.take(a.send())
    assert nfb(*enrol).code == 0
    assert not a.take(b.send()).warnings and len(a.study.members()) == 3


def test_a_visit_that_was_run_again_is_a_conflict_everywhere(sites, nfb, tmp_path):
    a, b = sites
    older = b.back_up()
    first = b.train("BE-1", study=True)
    a.take(b.send())
    restored(b, older)
    b.settle(b.conflicts()[0], "Nobody was")
    b.train("BE-1", study=True)
    file = b.send()
    a.use()
    assert "1 conflict" in nfb("study", "join", file).err
    assert "1 conflict" in nfb("doctor", "--quick").out
    for command in (
        ("participant", "conflicts"),
        ("report", "--study", "trial", "--out", tmp_path / "r.html"),
    ):
        said = nfb(*command)
        assert "Visit 2 of the study 'trial' was finished more than once" in said.out + said.err
    assert nfb("participant", "settle", a.conflicts()[0].code, 2).code == 0
    b.take(a.send())
    for pc in sites:
        assert pc.study.visits("BE-1")[1].session.header.id == first.header.id
        assert len(pc.sessions()) == 3 and not pc.conflicts()
    assert nfb("study", "join", file, "--to", tmp_path / "look").code == 0
    assert len(Computer(tmp_path / "look").sessions()) == 2


def test_a_site_takes_no_file_of_another(sites, nfb, tmp_path):
    a, b = sites
    write_for_site(a.study, PASSPHRASE, "GR", {"site": ["Graz"]}, kit := a.new_file())
    (graz := Computer(tmp_path / "graz")).take(kit)
    a.take(b.send())
    for file in (b.send(), b.back_up(), a.send(), a.back_up()):
        graz.use()
        for command in (("study", "join"), ("participant", "restore")):
            assert "This computer is the site GR" in nfb(*command, file).err
    assert not graz.sessions() and not graz.people.participants()


def test_corrections_within_one_second_end_alike_on_both_computers(tmp_path, monkeypatch):
    a, b = two_computers(tmp_path)
    a.people.add_participant("P1")
    b.take(a.back_up())
    monkeypatch.setattr("nfb_app.storage.participants.records.now", lambda: "2025-01-01T10:00:00")
    for pc, value in ((a, 21), (b, 22)):
        pc.people.set_score("P1", "MoCA", "pre", value)
    a.take(b.back_up())
    b.take(a.back_up())
    assert a.people.scores() == b.people.scores() and len(a.conflicts()) == 1


def test_damage_beyond_repair_can_be_accepted_but_new_damage_fails_again(sites, nfb):
    b = sites[1]
    folder = b.sessions()[0].path
    (folder / "eeg.bin").write_bytes(b"")

    def backup():
        return nfb("participant", "backup", "--out", b.new_file())

    assert backup().code == 1
    assert nfb("participant", "settle", b.conflicts()[0].code, 1).code == 0
    accepted = backup()
    assert accepted.code == 0 and "loss was accepted" in accepted.err and not b.conflicts()
    checked = nfb("doctor").out
    assert "loss was accepted" in checked and "No other damage" in checked
    assert nfb("study", "send", "trial", "--out", b.new_file()).code == 0
    (folder / "protocol.json").write_bytes(b"")
    assert backup().code == 1


def test_a_kill_just_after_a_restore_leaves_no_session_sealed(tmp_path, nfb, monkeypatch):
    a, b = two_computers(tmp_path)
    a.use()
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot")
    b.take(a.back_up())
    a.study.unblind(PASSPHRASE, "The end")
    with monkeypatch.context() as patch:
        patch.setattr(archive, "settle_sessions", lambda root: [])  # as if it never got there
        b.take(a.back_up())
    assert b.sessions()[0].sealed
    nfb("participant", "list")
    assert not b.sessions()[0].sealed


def test_a_rescued_session_that_was_away_during_an_erasure_goes_when_it_returns(tmp_path, nfb):
    pc, stick = Computer(tmp_path / "a"), tmp_path / "stick"
    for person in ("P1", "P2"):
        session = pc.train(person)
        shutil.copytree(session.path, stick / person)
        rescue.note_rescue(stick / person, session.path, {})
    stick.rename(tmp_path / "unplugged")
    nfb("participant", "erase", "P1", "--yes")
    new = pc.train("P1")
    nfb("participant", "list")
    (tmp_path / "unplugged").rename(stick)
    nfb("participant", "list")
    assert [path.name for path in stick.iterdir()] == ["P2"]
    assert nfb("recover").code == 0
    assert [s.header.id for s in pc.sessions("P1")] == [new.header.id]


@pytest.mark.parametrize("seen", [False, True])
def test_a_site_that_lost_its_database_enrols_nobody_from_an_old_file(tmp_path, nfb, seen):
    a, b = coordinator_and_site(tmp_path)
    original = a.send()
    b.study.enrol("BE-1", {"sex": "f"})
    if seen:
        b.train("BE-1", study=True)
    a.take(b.send())
    if seen:  # either the key or a visit shows that the study was here
        shutil.rmtree(b.root / "study-keys")
    (b.use().root / "records.sqlite").unlink()
    assert "Join a new file" in nfb("study", "join", original).err
    b.study.unlock(PASSPHRASE)
    enrol = ("study", "enrol", "trial", "BE-2", "--stratum", "sex=f")
    assert "Join a new file" in nfb(*enrol).err
    assert ("BE-1 has sessions of 'trial', but is not" in nfb("doctor", "--quick").out) == seen
    b.take(a.send())
    assert nfb(*enrol).code == 0 and "is not enrolled" not in nfb("doctor", "--quick").out
    assert not a.take(b.send()).warnings and len(a.study.members()) == 2


def test_a_new_site_is_told_its_name_and_can_change_it_until_it_enrols(tmp_path, nfb, monkeypatch):
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    a, _ = coordinator_and_site(tmp_path)
    wrong = a.send()
    write_for_site(a.study, PASSPHRASE, "GR", {"site": ["Graz"]}, right := a.new_file())
    graz = Computer(tmp_path / "graz").use()
    joined = nfb("study", "join", wrong)
    assert "is now the site BE" in joined.out and not joined.err
    enrol = ("study", "enrol", "trial", "GR-1", "--stratum", "sex=f")
    assert "join that site's file" in nfb(*enrol).err
    assert "site GR of 'trial', and no longer BE" in nfb("study", "join", right).out
    assert nfb(*enrol).code == 0
    assert "This computer is the site GR" in nfb("study", "join", wrong).err
    a.take(graz.send())
    assert [member.site for member in a.study.members()] == ["GR"]


@pytest.mark.parametrize("deleted", [False, True])
def test_entries_keep_no_number_that_has_gone_to_another_visit(tmp_path, nfb, deleted):
    pc = Computer(tmp_path / "a")
    first, _ = pc.train("P1"), pc.train("P1")
    for visit in (1, 2):
        nfb("participant", "note", "P1", "Tired", "--visit", visit)
        save_form(pc.people, Form("P1", None, visit, motivation=visit))
    if deleted:
        shutil.rmtree(first.path)
        nfb("participant", "settle", pc.conflicts()[0].code, 1)
    else:
        nfb("participant", "set-aside", first.path)
    shown = json.loads(nfb("participant", "show", "P1", "--json").out)
    assert [each["visit"] for each in shown["sessions"]] == [None, 1][deleted:]
    assert [each["visit"] for each in shown["notes"]] == [None, 1]
    assert {each["motivation"]: each["visit"] for each in shown["forms"]} == {1: None, 2: 1}


@pytest.mark.parametrize("others", [False, True])
def test_an_erasure_outlasts_the_database(tmp_path, nfb, others):
    pc = Computer(tmp_path / "a")
    for person in ["P1"] + ["P2"] * others:
        pc.train(person)
    before = pc.back_up()
    nfb("participant", "erase", "P1", "--yes")
    assert not crash_log.watch_for_crashes()  # which tidies the folder that holds the marks
    (pc.root / "records.sqlite").unlink()
    assert "erased here: P1" in nfb("participant", "restore", before).err
    assert not pc.sessions("P1") and len(pc.people.participants()) == others
    if others:
        for path in (pc.root / "records.sqlite", erasure_marks(pc.root)):
            path.unlink()
        assert "erase them again: P1" in nfb("participant", "restore", before).err


def test_a_score_is_not_dated_in_the_future(nfb):
    nfb("participant", "add", "P1")
    for option in ("--date", "--timepoint"):
        assert "future" in nfb("participant", "score", "P1", "MoCA", 20, option, "2052-01-01").err
    assert json.loads(nfb("participant", "scores", "--json").out) == []


def test_a_header_whose_loss_was_accepted_is_named_once_with_no_remedy(tmp_path, nfb, caplog):
    pc = Computer(tmp_path / "a")
    (pc.train("P1").path / "session.json").write_bytes(b"")
    nfb("participant", "backup", "--out", pc.new_file())
    nfb("participant", "settle", pc.conflicts()[0].code, 1)
    again = nfb("participant", "backup", "--out", pc.new_file())
    assert again.code == 0 and "Restore" not in again.err + caplog.text
    assert caplog.text.count("left out of the list") == 1
