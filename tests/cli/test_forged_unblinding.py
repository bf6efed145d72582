"""No text editor and no SQLite viewer lifts the blind, and one unblinding lifts nobody else's."""

import gzip
import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from nfb_app import open_session
from nfb_app.live.replay import verify
from nfb_app.storage import keys
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study
from tests.cli.test_sealed_study import everything, unpacked
from tests.studies import (
    ACTIVE_CONTROL,
    PASSPHRASE,
    TWO_CHANNELS,
    attend,
    make_study,
    put_in_arm,
    shown,
)

STORED = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def study(tmp_path):
    """S is shown the feedback of R. O has real training too, and is unblinded."""
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot", 2)
    for id, arm, visits in (("R", "real", 2), ("S", "sham", 1), ("O", "real", 1)):
        put_in_arm(study, id, arm)
        attend(study, id, visits)
    study.unblind(PASSPHRASE, "A headache.", "O")
    return study


def folder_of(id, visit=0):
    return Records().sessions(id)[visit].path


def edit_header(folder, **changes):
    header = json.loads((folder / "session.json").read_bytes())
    (folder / "session.json").write_text(json.dumps(header | changes), "utf-8")


def sql(root, script):
    with closing(sqlite3.connect(root / "records.sqlite")) as db:
        db.executescript(script)


def is_closed(nfb, folder):
    said = json.loads(nfb("info", folder, "--json").out)
    said = said.get("session", said)
    return (said["blinded"], said["sham"], said["summary"]["reward_share"]) == (True, None, None)


def test_no_edit_of_a_sessions_folder_opens_its_seal(nfb, study, tmp_path):
    study.unblind(PASSPHRASE, "A headache.", "pilot")
    original, note = folder_of("S"), (folder_of("O") / "unblinded.txt").read_bytes()
    assert not is_closed(nfb, folder_of("O"))

    def relabel(folder):
        path = folder / "setup.sealed"
        path.write_bytes(path.read_bytes().replace(b'"member":3', b'"member":4'))
        edit_header(folder, participant="O")

    for number, edit in enumerate(
        (
            lambda folder: (folder / "unblinded.txt").touch(),
            lambda folder: (folder / "unblinded.txt").write_bytes(note),
            lambda folder: edit_header(folder, blinded=False),
            lambda folder: edit_header(folder, participant="O"),
            relabel,
        )
    ):
        edit(copy := shutil.copytree(original, folder_of("O").with_name(f"copy{number}")))
        assert nfb("study", "log", "trial").code == 0  # it opens what the study has unblinded
        assert is_closed(nfb, copy) and b"shown" not in everything(copy), number


def test_a_replay_of_an_edited_folder_tests_no_guess_of_the_arm(nfb, study, tmp_path):
    """Real training verifies with no donor, and a sham does not."""
    for id in "RS":
        copy = shutil.copytree(folder_of(id), tmp_path / id)
        (copy / "track.gz").write_bytes(gzip.compress(b"0 0\n"))
        assert nfb("replay", copy, "--verify").code == 0
        shutil.copy(folder_of("O") / "frames.jsonl", copy)
        said = nfb("replay", copy, "--verify")
        assert (said.code, "is hidden" in said.out + said.err) == (1, True)


def test_the_cover_of_different_protocols_cannot_be_edited_away(nfb, tmp_path):
    study = make_study(tmp_path, ACTIVE_CONTROL)
    for id, arm in (("A", "up"), ("B", "other")):
        put_in_arm(study, id, arm)
        folder = attend(study, id, 2, TWO_CHANNELS).path
        stream = json.loads((folder / "session.json").read_bytes())["stream"]
        stream["channels"] = [
            c | {"name": c["name"].replace("Cz", "T7")} for c in stream["channels"]
        ]
        edit_header(folder, stream=stream)  # only one arm would miss that electrode
        assert nfb("replay", folder, "--verify").code == 0
        (folder / "cover.json").unlink()
        (folder / "summary.json").unlink()
        edit_header(folder, protocol_name="Anything")
        for command in (("info", folder), ("study", "run", "trial", id, "--resume", "--headless")):
            said = nfb(*command)
            assert (said.code, "is damaged" in said.err) == (2, True), command


def test_no_edit_of_the_database_unblinds(nfb, study, data_dir, tmp_path, monkeypatch):
    sound, own = (
        (data_dir / "records.sqlite").read_bytes(),
        keys.lock(bytes(32), "my very own words"),
    )
    of = "(SELECT {} FROM members WHERE participant = '{}')".format
    monkeypatch.setenv("NFB_PASSPHRASE", "my very own words")
    for script in (
        "UPDATE members SET unblinded = '2030-01-01T10:00:00+00:00'",
        "UPDATE members SET unblinded = '2030'; UPDATE studies SET unblinded = '2030';"
        "INSERT INTO open_secrets VALUES ('trial', zeroblob(32))",
        f"UPDATE members SET unblinded = '2030'; UPDATE log SET member = {of('number', 'S')} "
        "WHERE kind = 'unblinded'",
        "UPDATE members SET unblinded = '2030'; UPDATE log SET kind = 'unblinded'",
        f"UPDATE members SET sealed = {of('sealed', 'S')} WHERE participant = 'O'",
        "UPDATE members SET participant = NULL WHERE participant = 'S';"
        "UPDATE members SET participant = 'S' WHERE participant = 'O'",
        """UPDATE designs SET design = json_set(design, '$.open_label', json('true'))""",
        f"UPDATE studies SET verifier = x'{own.hex()}'",
    ):
        (data_dir / "records.sqlite").write_bytes(sound)
        sql(data_dir, script)
        assert nfb("study", "unblind", "trial", "--all", "--reason", "Mine.").code != 0
        assert nfb("study", "key", "trial").code != 0
        said = nfb("study", "show", "trial", "--json")
        if said.code:
            assert "changed with another program" in said.err
        else:
            assert "sham" not in {member["arm"] for member in json.loads(said.out)["members"]}
        assert is_closed(nfb, folder_of("S")) and is_closed(nfb, folder_of("R")), script


def test_a_real_unblinding_works_after_a_forged_one(nfb, study, data_dir):
    sql(data_dir, "UPDATE members SET unblinded = '2001'; UPDATE studies SET unblinded = '2001'")
    assert [member.arm for member in study.unblind(PASSPHRASE, "Unwell.", "S")] == ["sham"]
    assert study.member("S").unblinded > "2002" and study.member("R").arm is None
    study.unblind(PASSPHRASE, "The end.")
    assert study.unblinded > "2002" and not is_closed(nfb, folder_of("R"))


def test_an_early_unblinding_shows_nothing_that_pairs_with_a_blind_donor(
    nfb, study, tmp_path, data_dir
):
    study.unblind(PASSPHRASE, "Unwell.", "S")
    later = attend(study, "S")
    for session, donor in zip(Records().sessions("S"), Records().sessions("R"), strict=True):
        assert (session.blinded, session.is_sham, verify(session).difference) == (False, True, "")
        assert [one.value for one in shown(session)] == [one.value for one in shown(donor)]
        assert b"shown" not in everything(session.path) and not list(session.path.glob("*.gz"))
        assert b'"mean"' not in everything(donor.path)
    # Real training stores somebody's feedback as a decoy, and must not give that away either.
    assert gzip.decompress((folder_of("O") / "track.gz").read_bytes()) == b"0 0\n"
    assert not (attend(study, "O").path / "track.gz").exists()
    assert nfb("participant", "export", "S", "--out", tmp_path / "S.zip").code == 0
    with zipfile.ZipFile(tmp_path / "S.zip") as archive:
        assert {Path(name).suffix for name in archive.namelist()} == {".json", ".bdf"}
    study.unblind(PASSPHRASE, "The end.")
    assert not open_session(later.path).sealed and not verify(open_session(later.path)).difference


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("stored", ["format-1/backup.zip", "format-2/games-study.zip"])
def test_what_a_release_unblinded_stays_open(nfb, tmp_path, data_dir, stored, whole):
    """The rows and the note are those that both releases write when they unblind."""
    old = unpacked(STORED / stored, tmp_path / "old")
    shutil.copytree(old / "files", data_dir, dirs_exist_ok=True)
    shutil.copy(old / "records.sqlite", data_dir)
    with closing(sqlite3.connect(data_dir / "records.sqlite")) as db, db:
        name, number, id = db.execute(
            "SELECT study, number, participant FROM members WHERE position NOTNULL"
        ).fetchone()
        time = "2026-03-01T10:00:00+01:00"
        db.execute("UPDATE members SET unblinded = ? WHERE ? OR number = ?", (time, whole, number))
        db.execute("UPDATE studies SET unblinded = ? WHERE ?", (time, whole))
        row = (name, time, None if whole else number)
        db.execute("INSERT INTO log VALUES (?, 99, ?, '', 'unblinded', ?, NULL, '', '', NULL)", row)
    for folder in data_dir.glob(f"sessions/{'*' if whole else id}/*"):
        (folder / "unblinded.txt").write_text("Unblinded 2026-03-01 10:00 +0100\n", "utf-8")
    assert nfb("study", "show", name).code == 0
    study = Study(Records(), name)
    assert study.member(id).arm and study.unblinded == (time if whole else None)
    blinded = {s.header.participant for s in Records().sessions(study=name) if s.blinded}
    assert Records().sessions(id) and id not in blinded and bool(blinded) != whole
