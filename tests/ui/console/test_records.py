"""The console's work around the visits: people, studies, devices and backups."""

from nfb_app.storage.device_settings import saved_devices
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study
from tests.studies import PASSPHRASE, SMALL, attend, write_study
from tests.support import run_fast, simple
from tests.ui.driving import words


def test_a_study_from_its_file_to_unblinding_and_its_report(user, console, tmp_path):
    window = console()
    page = window.studies
    user.click(window, "Studies")
    user.click(page, "New study…")
    user.answer("New study", "Read it", file=write_study(tmp_path))
    user.answer("Create the study", "Create", new=PASSPHRASE, again=PASSPHRASE)
    for count, (id, pilot) in enumerate({"pilot": True, "P1": False, "P2": False}.items(), 1):
        user.click(page, "Enrol…")
        user.answer("Enrol in", "Enrol", id=id, pilot=pilot)
        user.wait(lambda count=count: len(page.members.rows) == count)
        attend(Study(Records(), "trial"), id)
    user.click(page, "Withdraw…")
    user.answer("Withdraw P2", "Withdraw", reason="Moved away")
    user.wait(lambda: "withdrew" in page.members.rows[2][-1])

    user.choose(page, "Coded export for a blind analyst…")
    user.answer("Coded export", "Export", passphrase=PASSPHRASE, out=tmp_path / "coded")
    user.click(user.dialog("Saved"), "OK")
    assert (tmp_path / "coded" / "participants.csv").exists()
    user.choose(page, "Unblind the whole study…")
    dialog = user.answer("Unblind the whole", "Unblind", reason="The end", passphrase="a guess")
    user.wait(lambda: "not the coordinator's passphrase" in words(dialog))
    user.answer("Unblind the whole", "Unblind", passphrase=PASSPHRASE)
    user.wait(lambda: {row[2] for row in page.members.rows} == {"(pilot)", "real", "sham"})
    user.click(page, "Report…")
    user.answer("Report", "Write it", out=tmp_path / "study.html")
    user.click(user.dialog("Saved"), "OK")
    assert "too few participants" in (tmp_path / "study.html").read_text("utf-8")


def test_a_participant_is_noted_scored_backed_up_erased_and_restored(user, console, tmp_path):
    run_fast(simple(), options=SMALL, participant="P1")
    window = console()
    page = window.people
    user.click(window, "Participants")
    page.people.select("P1")
    user.wait(lambda: page.history.chart.lines)
    page.tabs.setCurrentIndex(1)
    user.click(page, "Add a note…")
    user.answer("A note on P1", "Save", text="<b>Tired</b>")
    assert user.wait(lambda: page.notes.table.rows)[0][2] == "<b>Tired</b>"
    page.tabs.setCurrentIndex(2)
    (tmp_path / "scores.csv").write_text("id;MoCA pre;MoCA post\nP1;22,5;25\n", "utf-8")
    user.click(page, "Import from CSV…")
    user.answer("Import scores", "Read it", file=tmp_path / "scores.csv")
    user.answer("Store these 2", "Store")
    user.click(user.dialog("Imported"), "OK")
    assert page.scores.table.rows[0] == ("MoCA", "pre", "22.5", "")

    user.click(window, "System")
    user.click(window.system, "Back up…")
    user.answer("Back up", "Back up", out=tmp_path / "backup.zip")
    user.click(user.dialog("Saved"), "OK")
    user.click(window, "Participants")
    user.choose(page, "Erase them…")
    user.answer("Erase P1", "Erase for good", id="P1")
    user.click(user.dialog("Erased"), "OK")
    assert not Records().sessions()
    user.click(window, "System")
    user.click(window.system, "Restore…")
    user.answer("Restore a backup", "Restore", file=tmp_path / "backup.zip")
    assert "erased here: P1" in words(user.dialog("Restored")) and not Records().sessions()
    user.click(user.dialog("Restored"), "OK")
    user.click(window.system, "Restore…")
    user.answer("Restore a backup", "Restore", file=tmp_path / "backup.zip", back="p1")
    user.click(user.dialog("Restored"), "OK")
    assert (len(Records().sessions("P1")), len(Records().scores("P1"))) == (1, 2)


def test_a_device_with_no_site_names_is_added_mapped_and_remembered(user, console, data):
    window, file = console(), next((data / "openbci").glob("*.txt"))
    user.click(window, "Add…")
    user.answer("Add a device", "Next", kind="file")
    user.answer("Recording", "Use this device", **{"": file})
    user.wait(lambda: window.visit.devices.source == f"file:{file}")
    window.visit.people.select(None)
    window.visit.protocols.choose("smr", None, {})
    user.click(window, "Check the signal")
    assert "Cz" in str(user.wait(lambda: window.flow and window.flow.check.obstacles)[0])
    channel = window.flow.controller.connection.info.names[6]
    user.click(window, "Map channels…")
    user.answer("Map channels", "Use this mapping", Cz=channel)
    user.click(window, "Start")
    user.wait(lambda: window.flow.training)
    assert user.wait(lambda: saved_devices()[f"file:{file}"].mapping) == {"Cz": channel}


def test_no_score_is_dated_or_charted_against_its_time_point(user, console):
    records = Records()
    records.add_participant("P1")
    records.set_score("P1", "Memory", "post", 10, "2025-04-03")
    window = console()
    user.click(window, "Participants")
    window.people.people.select("P1")
    window.people.tabs.setCurrentIndex(2)
    scores = window.people.scores
    user.click(scores, "Add a score…")
    user.answer("A score of P1", "Save", test="Memory", value="30", timepoint="15 Jan 2025")
    user.wait(lambda: len(scores.table.rows) == 2)
    assert [row[1:3] for row in scores.table.rows] == [("2025-01-15", "30"), ("post", "10")]

    user.click(scores, "Change…")
    dialog = user.answer("A score of P1", "Save", timepoint="pre", day="2025-06-01")
    user.wait(lambda: "goes against the names" in words(dialog))
    user.answer("A score of P1", "Save", day="2025-01-16")
    user.wait(lambda: scores.table.rows[0] == ("Memory", "pre", "30", "2025-01-16"))
    assert len(records.scores()) == 2 and "Not drawn" not in words(scores)

    for name in ("pre", "15 Jan 2025"):  # as the last release's console stored them
        with records.transaction(write=True) as db:
            db.execute("UPDATE scores SET timepoint = ? WHERE value = 30", (name,))
            row = ("P1", "Memory", name, "2025-06-01")
            db.execute("INSERT OR REPLACE INTO score_dates VALUES (?, ?, ?, ?)", row)
        scores.load("P1")
        assert "Not drawn" in words(scores) and "1 June 2025" in words(scores)
