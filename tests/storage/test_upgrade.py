"""A clinic's data folder and an earlier backup of it, as each release wrote them."""

import shutil
import zipfile
from pathlib import Path

import pytest

from nfb_app.live.replay import verify
from nfb_app.storage.backup.health import check_data_folder
from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.age import age_of
from nfb_app.storage.participants.course import next_number
from nfb_app.storage.participants.personal_values import read_personal
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.forms import list_forms
from tests.records import Computer

STORED = Path(__file__).parents[1] / "fixtures"


def unpacked(tmp_path, format):
    with zipfile.ZipFile(STORED / f"format-{format}" / "clinic-folder.zip") as folder:
        folder.extractall(tmp_path / "clinic")
    return Computer(tmp_path / "clinic"), STORED / f"format-{format}" / "clinic-backup.zip"


def notes(pc, person):
    return sorted((note.visit or 0, note.text) for note in pc.people.notes(person))


@pytest.mark.parametrize("format", [1, 2])
def test_a_backup_restores_whole_and_its_notes_and_forms_follow_their_visits(tmp_path, format):
    pc = Computer(tmp_path / "new")
    pc.take(STORED / f"format-{format}" / "clinic-backup.zip")
    assert [verify(session).difference for session in pc.sessions()] == [""] * 3
    assert [(s.participant, s.value) for s in pc.people.scores()][:2] == [("P1", 22), ("P2", 20)]
    refile.move_visit(pc.people, pc.sessions("P1")[1], "P2")
    assert notes(pc, "P1") == [(0, "Twice"), (0, "Twice"), (1, "Erste Sitzung, müde")]
    assert notes(pc, "P2") == [(1, "Second")]
    assert [(f.participant, f.visit, f.strategy) for f in list_forms(Records())] == [
        ("P2", 1, "Counting")
    ]
    assert not any(finding.severity == "error" for finding in check_data_folder(pc.root))


@pytest.mark.parametrize("format", [1, 2])
def test_a_folder_opens_whole_and_its_older_backup_doubles_and_undoes_nothing(tmp_path, format):
    pc, backup = unpacked(tmp_path, format)
    before = notes(pc, "P1"), [s.header.id for s in pc.sessions("P1")]
    assert next_number(Records(), "P1", False) == 4  # the third was saved outside the data folder
    pc.people.set_score("P1", "MoCA", "pre", 23, replace=True)
    assert pc.take(backup).entries == 0
    assert (notes(pc, "P1"), [s.header.id for s in pc.sessions("P1")]) == before
    assert [(s.participant, s.value) for s in pc.people.scores() if s.test == "MoCA"] == [
        ("P2", 21),
        ("P1", 23),
    ]
    # Those releases kept no history, so what they changed after the backup is put to the user.
    assert sorted(c.kind for c in pc.conflicts()) == ["scores", "visits"][:format]
    if format == 2:
        pc.settle(next(c for c in pc.conflicts() if c.kind == "visits"), "under P2")
    erase_participant("P2", Records().root)
    pc.take(backup)
    assert [s.header.id for s in pc.sessions()] == before[1]


def test_what_the_second_release_doubled_and_misnumbered_is_put_right(tmp_path):
    pc, _ = unpacked(tmp_path, 2)
    first, aside, again = pc.sessions("P1")
    on_visits = {note.text: note.visit_id for note in pc.people.notes("P1") if note.visit_id}
    assert list(on_visits.values()) == [s.header.id for s in (first, aside, again)]
    assert [[r.value for r in symptoms.ratings(Records(), person)] for person in ("P1", "P2")] == [
        [7],
        [3],
    ]
    assert [form.participant for form in list_forms(Records())] == ["P2"]
    assert (read_personal(Records(), "P1")["peak"], age_of(Records(), "P1") is None) == (
        "10.5",
        False,
    )
    assert pc.people.scores("P1")[1].day == "2025-03-31"
    [conflict] = pc.conflicts()
    assert conflict.text == "Some visits of P2 are not numbered by time."
    assert [(r.before, r.after) for r in pc.settle(conflict, "in order")] == [(2, 1), (1, 2)]
    assert notes(pc, "P2") == [(1, "Second")]


@pytest.mark.parametrize("erased", ["P1", "P2", None])
def test_a_visit_left_in_its_old_owners_folder_by_a_killed_move_is_the_new_owners(tmp_path, erased):
    pc, _ = unpacked(tmp_path, 2)
    moved = min((pc.root / "sessions" / "P2").iterdir())
    moved.rename(pc.root / "sessions" / "P1" / moved.name)
    if erased:
        erase_participant(erased, pc.use().root)
    else:
        pc.settle(pc.conflicts()[0], "in order")
    counts = {"P1": 3, "P2": 2} | ({erased: 0} if erased else {})
    assert {person: len(pc.sessions(person)) for person in counts} == counts


def without_a_visit(tmp_path, format, person, place):
    """A folder in which that visit was deleted by hand before the upgrade."""
    pc, backup = unpacked(tmp_path, format)
    shutil.rmtree(pc.sessions(person)[place].path)
    return pc, backup


@pytest.mark.parametrize(("format", "place"), [(1, 0), (1, 1), (2, 0)])
def test_a_visit_deleted_before_the_upgrade_is_noticed_and_comes_back_once(
    tmp_path, nfb, format, place
):
    def entries(pc):
        rated = [(r.symptom, r.value) for r in symptoms.ratings(pc.people, "P1")]
        written = sorted((note.text, note.visit_id or "") for note in pc.people.notes("P1"))
        return written, rated, [form.visit_id for form in list_forms(pc.people)]

    whole = entries(unpacked(tmp_path / "whole", format)[0])
    pc, backup = without_a_visit(tmp_path, format, "P1", place)
    assert f"P1 has no visit {place + 1}." in nfb("participant", "conflicts").out
    for _ in range(2):
        assert nfb("participant", "restore", backup).code == 0
        assert entries(pc) == whole
    assert "has no visit" not in nfb("participant", "conflicts").out


def test_the_note_of_a_visit_deleted_before_the_upgrade_goes_to_no_other(tmp_path, nfb):
    pc, backup = without_a_visit(tmp_path, 1, "P1", 0)
    assert "is now visit 1" in nfb("participant", "settle", pc.conflicts()[0].code, 1).out
    assert not pc.conflicts()
    assert notes(pc, "P1")[0] == (0, "Erste Sitzung, müde") and notes(pc, "P1")[-1] == (1, "Second")
    nfb("participant", "restore", backup)
    assert notes(pc, "P1")[2:] == [(1, "Erste Sitzung, müde"), (2, "Second")]
