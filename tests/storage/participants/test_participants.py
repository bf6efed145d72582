import sqlite3
from contextlib import closing

import pytest

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.storage import database
from nfb_app.storage.participants.records import Records, Score
from nfb_app.storage.studies.forms import Form, list_forms, save_form


@pytest.mark.parametrize(
    "id",
    ["", "..", "../x", "a/b", "a\\b", "C:", "P 1", "P1.", "-x", "NUL", "com1.x", "x" * 41, "é"],
)
def test_an_id_that_cannot_name_a_windows_folder_is_refused(id):
    with pytest.raises(InputError, match="cannot be a participant id"):
        Records().add_participant(id)


def test_ids_match_in_any_case_and_keep_their_first_spelling():
    people = Records()
    for id in ("Ab10", "Ab2"):
        people.add_participant(id)
    assert people.ensure_participant(" aB2 ").id == "Ab2"
    assert [person.id for person in people.participants()] == ["Ab2", "Ab10"]
    with pytest.raises(InputError, match="'Ab2' already exists"):
        people.add_participant("AB2")
    with pytest.raises(InputError, match="Did you mean 'Ab10'"):
        people.participant("Ab100")


def test_notes_and_remembered_values_come_back_as_given():
    people = Records()
    people.add_participant("P1")
    text = "tired'); DROP TABLE notes; --\nµ 睡"
    first, second = people.add_note("p1", "x"), people.add_note("P1", text, visit=2)
    people.delete_note("P1", first.number)
    people.remember("p1", "last", {"protocol": "smr"})
    assert people.notes("P1") == [second]
    assert (second.text, second.visit) == (text, 2)
    assert (people.recall("P1", "last"), people.recall("P2", "last")) == ({"protocol": "smr"}, None)


def test_scores_are_stored_all_or_none():
    people = Records()
    people.add_participant("P1")
    with pytest.raises(InputError, match="must be a number"):
        people.set_scores([Score("P1", "A", "", 1), Score("P1", "B", "", float("nan"))])
    assert people.scores() == []


def test_a_form_replaces_the_earlier_one_of_its_visit_and_is_checked():
    Records().add_participant("P1")
    save_form(Records(), Form("P1", None, 1, "real"))
    save_form(Records(), Form("p1", None, 1, "sham", "unsure", "counting", 5))
    assert list_forms(Records(), "p1") == [Form("P1", None, 1, "sham", "unsure", "counting", 5)]
    for wrong in (
        Form("P1", None, 1, "yes"),
        Form("P1", None, 1, motivation=6),
        Form("P1", "s", 1),
    ):
        with pytest.raises(InputError):
            save_form(Records(), wrong)


def test_an_older_database_is_migrated_and_a_newer_one_refused(data_dir):
    with closing(sqlite3.connect(data_dir / database.FILE_NAME)) as db:
        first = "INSERT INTO participants VALUES ('P1', '2025-01-01T10:00:00+00:00')"
        db.executescript(";".join([*database.MIGRATIONS[0], first, "PRAGMA user_version = 1"]))
    with Records().transaction() as db:
        assert db.execute("SELECT count(*) FROM studies").fetchone()[0] == 0
    assert Records().participant("P1").id == "P1"
    with closing(sqlite3.connect(data_dir / database.FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer nfb-app"):
        Records().participants()


def test_a_damaged_database_is_named_and_left_alone(data_dir):
    (data_dir / database.FILE_NAME).write_bytes(b"not a database" * 100)
    with pytest.raises(NfbError, match=r"records\.sqlite is damaged"):
        Records().add_participant("P1")
    assert (data_dir / database.FILE_NAME).read_bytes() == b"not a database" * 100
