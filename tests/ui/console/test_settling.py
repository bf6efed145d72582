"""A clinician sees conflicts, renumbering, damage and the last backup in the console."""

import os

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from nfb_app.storage.filing.erase import erase_participant
from tests.records import Computer
from tests.ui.driving import words


def choose(user, dialog, text):
    def find():
        shown = (each for each in dialog.findChildren(QPushButton) if each.isVisible())
        return next((b for b in shown if b.accessibleName().startswith(f"Choose: {text}")), None)

    QTest.mouseClick(user.wait(find), Qt.MouseButton.LeftButton)


def test_a_restore_tells_what_it_renumbered_and_leads_to_what_is_to_settle(
    user, console, data_dir, tmp_path
):
    here, there = Computer(data_dir), Computer(tmp_path / "laptop")
    here.train("P1"), here.train("P2")
    there.take(here.back_up())
    for pc, value in ((there, 25), (here, 22)):
        pc.train("P1")
        pc.people.set_score("P1", "MoCA", "pre", value)
    for _ in range(12):
        here.train("P1")
    erase_participant("P2", there.root)
    file = there.back_up()
    here.use()
    window = console()
    user.click(window, "System")
    user.click(window.system, "Restore…")
    user.answer("Restore a backup", "Restore", file=file)
    restored = user.dialog("Restored")
    said = user.wait(lambda: "visit" in words(restored) and words(restored))
    assert "now visit 15, and was visit 14" in said and "2 conflicts" in said and "nfb" not in said
    user.click(restored, "OK")

    user.click(window, "Participants")
    page = window.people
    page.people.select("P1")
    user.wait(lambda: "of P1, P2 have 2 conflicts" in words(page))
    user.click(page, "To settle…")
    dialog = user.dialog("To settle")
    choose(user, dialog, "25")
    choose(user, dialog, "Erase them")
    assert len(here.sessions("P2")) == 1
    user.click(user.dialog("Erase for good?"), "Erase for good")
    user.wait(lambda: not dialog.table.rows)
    user.click(dialog, "Close")
    user.wait(lambda: not page.to_settle.isVisible())
    assert ([s.value for s in here.people.scores()], here.sessions("P2")) == ([25], [])

    user.wait(lambda: len(page.history.lines) == 15)
    page.history.table.show_rows(page.history.table.rows, 14)
    user.click(page, "Set aside…")
    user.answer("Set this visit aside", "Set it aside")
    assert "is now visit 1, and was visit 2" in words(user.dialog("Renumbered"))


def test_damage_and_the_last_backup_show_on_the_system_page(user, console, data_dir, tmp_path):
    session = Computer(data_dir).train("P1")
    window = console()
    page = window.system
    user.click(window, "System")
    user.wait(lambda: "No backup was made" in words(page.records))
    with (session.path / "eeg.bin").open("r+b") as file:
        file.write(os.urandom(16))
    user.click(page, "Check all recordings")
    user.wait(lambda: "eeg.bin has other samples" in words(page.records))
    user.click(page, "Back up…")
    user.answer("Back up", "Back up", out=tmp_path / "backup")
    assert "eeg.bin has other samples" in words(user.dialog("Saved, but not whole"))
    user.wait(lambda: "It found damage" in words(page.records))
    assert (tmp_path / "backup.zip").exists()
