"""Records that went on apart on two computers, and are joined."""

import json
import shutil
import subprocess
import sys
import zipfile

import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.age import age_of, set_age
from nfb_app.storage.participants.game_progress import recall_progress
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.forms import Form, list_forms, save_form
from nfb_app.visits.planning import protocol_for
from nfb_app.visits.study_visit import study_visit
from tests.records import Computer, coordinator_and_site, two_computers
from tests.studies import PASSPHRASE, SMALL
from tests.support import SIMPLE, run_fast


@pytest.fixture
def pair(tmp_path):
    """Two computers that both have P1's first visit, and P2."""
    a, b = two_computers(tmp_path)
    a.train("P1")
    a.people.add_participant("P2")
    b.take(a.back_up())
    return a, b


def numbered(computer, person="P1"):
    return [(session.header.visit, session.header.id) for session in computer.sessions(person)]


def test_visits_from_two_computers_are_numbered_by_time_with_what_hangs_on_them(pair, nfb):
    a, b = pair
    made = [a.sessions()[0], *(pc.train("P1") for pc in (b, a, a))]
    for pc, name in ((a, "a"), (b, "b")):
        pc.people.add_note("P1", f"On {name}", 2)
        save_form(Records(), Form("P1", None, 2, strategy=f"On {name}"))
    file = b.back_up()
    a.use()
    said = nfb("participant", "restore", file).out
    assert "is now visit 3, and was visit 2" in said and "is now visit 4, and was visit 3" in said
    b.take(a.back_up())
    for pc in pair:
        assert numbered(pc) == [(n, session.header.id) for n, session in enumerate(made, 1)]
        assert sorted((n.visit, n.text) for n in pc.people.notes("P1")) == [
            (2, "On b"),
            (3, "On a"),
        ]
        assert [(f.visit, f.strategy) for f in list_forms(Records(), "P1")] == [
            (2, "On b"),
            (3, "On a"),
        ]
        assert not verify(pc.sessions()[2]).difference
    assert "nothing that is missing" in a.take(file).text
    assert a.train("P1").header.visit == 5


def test_game_progress_holds_the_visits_of_both_computers(pair, tmp_path):
    (file := tmp_path / "garden.yaml").write_text(SIMPLE.replace("sound: beep", "screen: garden"))
    gains = []
    for pc in pair:
        run_fast(
            protocol_for(Records(), "P1", file),
            options=SMALL,
            participant=pc.people.participant("P1").id,
        )
        gains.append(recall_progress(Records(), "P1", True).clocks["garden"])
    for here, there in (pair, pair[::-1], pair):
        here.take(there.back_up())
        assert recall_progress(Records(), "P1", True).clocks["garden"] == pytest.approx(sum(gains))
    assert min(gains) > 0


def test_an_older_backup_undoes_no_move_and_doubles_nothing(pair):
    a, b = pair
    [visit] = a.sessions()
    a.people.add_note("P1", "Tired", 1)
    symptoms.set_symptoms(Records(), "P1", ["Sleep"])
    symptoms.rate(Records(), visit.header, "Sleep", 6)
    older = a.back_up()
    refile.move_visit(Records(), visit, "P2")
    assert "nothing that is missing" in a.take(older).text
    b.people.add_note("P1", "Written before the move was known", 1)
    a.take(b.back_up())
    assert "is now filed under P2, and was filed under P1" in b.take(a.back_up()).text
    for pc in pair:
        assert (pc.sessions("P1"), pc.people.notes("P1"), symptoms.ratings(Records(), "P1")) == (
            [],
            [],
            [],
        )
        assert (len(pc.people.notes("P2")), len(symptoms.ratings(Records(), "P2"))) == (2, 1)
        assert not pc.conflicts()


def test_differing_values_are_both_kept_until_somebody_chooses(pair, nfb):
    a, b = pair
    for pc, value in ((a, 22), (b, 25.000000000001)):
        pc.people.set_score("P1", "MoCA", "pre", value + 0.1)
        pc.people.set_score("P1", "PHQ", "pre", 9)
        set_age(Records(), "P1", int(value))
    file = b.back_up()
    a.use()
    assert "2 conflicts" in nfb("participant", "restore", file).err
    assert "differ on the score of MoCA at 'pre'" in nfb("participant", "show", "P1").out
    assert nfb("report", "--participant", "P1", "--out", a.root.parent / "P1.html").code == 0
    assert "The later entry is used" in (a.root.parent / "P1.html").read_text("utf-8")
    a.take(a.back_up())
    listed = json.loads(nfb("participant", "conflicts", "--json").out)
    [score] = [each for each in listed if each["kind"] == "scores"]
    values = [choice.split()[0] for choice in score["choices"]]
    assert sorted(values) == ["22.1", "25.1"]
    assert nfb("participant", "settle", score["code"], 3).code == 2
    assert nfb("participant", "settle", score["code"], 1 + values.index("25.1")).code == 0
    assert nfb("participant", "settle", score["code"], 1).code == 2
    set_age(Records(), "P1", 30)  # entering it anew settles it too
    b.take(a.back_up())
    for pc in pair:
        assert [s.value for s in pc.people.scores("P1")] == [25.000000000001 + 0.1, 9]
        assert (age_of(Records(), "P1"), pc.conflicts()) == (30, [])


def test_a_visit_that_two_computers_gave_to_two_people_blocks_the_erasure_of_either(pair):
    a, b = pair
    for pc, person in ((a, "P2"), (b, b.people.add_participant("P3").id)):
        refile.move_visit(pc.people, pc.sessions()[0], person)
    a.take(b.back_up())
    for person in ("P2", "P3"):
        with pytest.raises(InputError, match="disagree"):
            erase_participant(person, Records().root)
    a.settle(a.conflicts()[0], "under P2")
    assert (erase_participant("P3", Records().root), len(a.sessions("P2"))) == (0, 1)


def test_a_deleted_note_leaves_no_text_behind_and_stays_deleted(pair):
    a, b = pair
    note = a.people.add_note("P1", "Her name is Zora")
    b.take(older := a.back_up())
    a.people.delete_note("P1", note.number)
    assert "stay deleted: 1" in a.take(older).warnings[0]
    assert "was deleted" in b.take(a.back_up()).text
    for pc in pair:
        assert b"Zora" not in (pc.root / "records.sqlite").read_bytes()


def test_an_erased_client_stays_erased_and_the_other_computer_asks_before_it_follows(pair, nfb):
    a, b = pair
    older = b.back_up()
    erase_participant("P1", a.root)
    a.people.add_participant("P1")  # the id is given to somebody new
    assert "erased here: P1" in a.take(older).warnings[0]
    assert a.sessions() == []
    erase_participant("P1", a.root)
    b.take(a.back_up())
    [conflict] = b.conflicts()
    assert (conflict.kind, len(b.sessions("P1"))) == ("erased", 1)
    (kept := Computer(b.root.with_name("kept"))).take(b.back_up())
    kept.settle(kept.conflicts()[0], "Keep")
    kept.take(a.back_up())
    assert (len(kept.sessions("P1")), kept.conflicts()) == (1, [])
    b.use()
    assert nfb("participant", "settle", conflict.code, 2).code == 2
    assert nfb("participant", "settle", conflict.code, 2, "--yes").code == 0
    assert (b.sessions(), b.conflicts()) == ([], [])
    assert nfb("participant", "restore", older, "--bring-back", "P1").code == 0
    assert (len(b.sessions("P1")), b.conflicts()) == (1, [])


def test_one_id_for_two_people_is_refused_and_need_be_confirmed_only_once(tmp_path):
    a, b = two_computers(tmp_path)
    a.train("P1"), b.train("p1")
    with pytest.raises(InputError, match="may be different people"):
        a.take(b.back_up())
    assert len(a.sessions()) == 1
    a.take(b.back_up(), same_people=True)
    b.take(a.back_up())
    assert numbered(a) == numbered(b) and [n for n, _ in numbered(b)] == [1, 2]


@pytest.fixture
def trial(tmp_path):
    """The coordinator and the site BE, which has sent one participant with a visit and a score."""
    a, b = coordinator_and_site(tmp_path)
    b.study.enrol("BE-1", {"sex": "f"})
    b.train("BE-1", study=True)
    b.people.set_score("BE-1", "MoCA", "post", 29)
    a.take(first := b.send())
    return a, b, first


def test_a_deletion_or_correction_at_either_end_reaches_the_other(trial):
    a, b, first = trial
    stale = a.send()
    b.people.delete_score("BE-1", "MoCA", "post")
    assert "score of MoCA at 'post' (29) was deleted" in a.take(b.send()).text
    a.take(first), b.take(stale), b.take(a.send())
    assert a.people.scores() == b.people.scores() == []
    b.people.set_score("BE-1", "MoCA", "post", 29)
    a.take(b.send())
    a.people.set_score("BE-1", "MoCA", "post", 23, replace=True)
    a.take(b.send()), b.take(a.send())
    assert [[s.value for s in pc.people.scores()] + pc.conflicts() for pc in (a, b)] == [[23]] * 2


@pytest.mark.parametrize("at_the_site", [True, False])
def test_an_erasure_in_a_study_reaches_the_other_end_and_no_older_file_undoes_it(
    trial, at_the_site
):
    a, b, _ = trial
    b.study.withdraw("BE-1", "BE-1 moved away")
    here, there = (b, a) if at_the_site else (a, b)
    older = here.send(), there.send()
    erase_participant("BE-1", here.root)
    here.take(older[1])
    assert "BE-1 is erased" in there.take(here.send()).text
    there.take(older[0])
    for pc in (a, b):
        assert [member.erased for member in pc.study.members()] == [True]
        assert [entry.kind for entry in pc.study.log()].count("erased") == 1
        assert (pc.sessions(), b"BE-1" in (pc.root / "records.sqlite").read_bytes()) == ([], False)


def test_no_site_erases_the_coordinators_own_participant(trial):
    a, b, _ = trial
    a.study.enrol("G1", {"site": "Graz", "sex": "f"})
    a.train("G1", study=True)
    b.take(a.send())
    erase_participant("G1", b.root)
    a.take(b.send())
    assert ([c.kind for c in a.conflicts()], len(a.sessions("G1"))) == (["erased"], 1)


def test_a_site_file_names_no_client_of_the_clinic(trial):
    _, b, _ = trial
    b.train("Client77")
    b.people.set_score("Client77", "PHQ", "pre", 9)
    b.back_up()
    with zipfile.ZipFile(b.send()) as file:
        assert not any(b"client77" in file.read(name).lower() for name in file.namelist())


def test_a_visit_that_was_sent_while_interrupted_is_completed(trial):
    a, b, _ = trial
    folder = b.train("BE-1", study=True).path
    whole = {path: path.read_bytes() for path in folder.iterdir()}
    (folder / "summary.json").unlink()
    for name, size in (("eeg.bin", 1001), ("frames.jsonl", 500)):
        (folder / name).write_bytes(whole[folder / name][:size])
    a.take(halfway := b.send())
    assert a.study.visits("BE-1")[1].state == "interrupted"
    for path, content in whole.items():
        path.write_bytes(content)
    assert "is completed" in a.take(b.send()).text
    a.take(halfway)
    done = a.study.visits("BE-1")[1]
    assert (done.state, verify(done.session).difference) == ("done", "")


def test_a_site_restored_from_an_older_backup_sends_again_unless_it_gives_a_place_twice(trial):
    a, b, _ = trial
    older = b.back_up()
    b.study.enrol("BE-2", {"sex": "f"})
    b.study.note_deviation("BE-1", "Lost with the disk")
    a.take(b.send())
    shutil.rmtree(b.root)
    b.take(older)
    b.study.unlock(PASSPHRASE)
    b.settle(b.conflicts()[0], "Nobody was")
    b.study.note_deviation("BE-1", "After the restore")
    b.study.enrol("BE-3", {"sex": "m"})
    a.take(b.send())
    twice = b.copy_to(b.root.with_name("twice"))
    twice.study.enrol("BE-4", {"sex": "f"})
    with pytest.raises(InputError, match="BE-4 there and BE-2 here were given one place"):
        a.take(twice.send())
    b.take(a.send())
    b.study.enrol("BE-4", {"sex": "f"})
    a.take(b.send())
    assert [member.id for member in a.study.members()] == ["BE-1", "BE-2", "BE-3", "BE-4"]
    here, there = (sorted(entry.text for entry in pc.study.log()) for pc in (a, b))
    assert here == there and sum("Reason" in text for text in here) == 2


def test_a_new_passphrase_reaches_the_site_and_the_sites_old_one_does_not_come_back(trial):
    a, b, _ = trial
    a.study.change_passphrase(PASSPHRASE, "another few words")
    a.take(b.send())
    b.take(a.back_up())
    for pc in (a, b):
        pc.study.authorise("another few words", "try it")


def test_a_study_visit_that_another_copy_has_run_meanwhile_is_refused(trial):
    _, b, _ = trial
    first, second = (study_visit(b.study, "BE-1", "synthetic", SMALL, fast=True) for _ in range(2))
    run_visit(first)
    with pytest.raises(InputError, match="no longer due"):
        run_visit(second)
    assert [session.header.visit for session in b.sessions()] == [1, 2]


def test_two_study_runs_at_once_never_record_one_visit_twice(trial):
    _, b, _ = trial
    command = [sys.executable, "-m", "nfb_app", "study", "run", "trial", "BE-1", "--fast"]
    command += ["--headless", "--source", "synthetic", "-o", "channels=1", "-o", "rate=125"]
    b.use()
    ended = [run.wait() for run in [subprocess.Popen(command) for _ in range(2)]]
    assert [session.header.visit for session in b.sessions()] == [1, 2, 3][: 1 + ended.count(0)]
    assert 0 in ended
