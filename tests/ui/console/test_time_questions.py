"""The console asks what the command line refuses, and draws scores in the order of time."""

from nfb_app.storage.participants.records import Records
from nfb_app.ui.console import outputs
from tests.ui.driving import words


def test_a_report_asks_for_the_order(user, console, tmp_path):
    rows = [f"P{n},spring,{24 + n}\nP{n},winter,20" for n in range(3)]
    (tmp_path / "t.csv").write_text("\n".join(["participant,timepoint,MoCA", *rows]), "utf-8")
    outputs.report_table(console().studies, Records())
    user.answer("Report on outside", "Write it", table=tmp_path / "t.csv", out=tmp_path / "r.html")
    dialog = user.answer("In which order", "Go on")
    user.wait(lambda: "Choose each time point once" in words(dialog))
    user.answer("In which order", "Go on", **{"0": "winter", "1": "spring"})
    user.click(user.dialog("Saved"), "OK")
    assert "“winter” to “spring”, MoCA rose by 5.00" in (tmp_path / "r.html").read_text("utf-8")


def test_an_import_asks_how_to_read_its_dates_and_the_chart_follows_time(user, console, tmp_path):
    Records().add_participant("P1")
    for when, value in (("after 12 weeks", 4), ("baseline", 15), ("after 4 weeks", 9)):
        Records().set_score("P1", "PHQ", when, value)
    window = console()
    page = window.people
    user.click(window, "Participants")
    page.people.select("P1")
    page.tabs.setCurrentIndex(2)

    def drawn():
        return list(page.scores.plot.panels[0].listDataItems()[0].getData()[1])

    assert drawn() == [15, 9, 4] == [int(row[2]) for row in page.scores.table.rows]
    (tmp_path / "s.csv").write_text("id,date,MoCA\nP1,03.04.2025,26\nP1,05.01.2025,20", "utf-8")
    user.click(page, "Import from CSV…")
    user.answer("Import scores", "Read it", file=tmp_path / "s.csv")
    user.answer("Which day is 03.04.2025?", "Go on", dates="day-first")
    user.answer("Store these 2", "Store")
    user.click(user.dialog("Imported"), "OK")
    assert [s.day for s in Records().scores("P1")][3:] == ["2025-04-03", "2025-01-05"]
    assert drawn() == [20, 26]
