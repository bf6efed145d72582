"""Site and bands with no YAML, cards of one's own, and where the next visit starts."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nfb_app.eeg.errors import InputError
from nfb_app.schema.loading import load_protocol, parse_protocol
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage.backup import archive
from nfb_app.storage.filing import refile
from nfb_app.storage.participants.records import Records
from nfb_app.ui import theme
from nfb_app.ui.widgets import combo
from nfb_app.visits.last_set_up import last_set_up, remember_card
from nfb_app.visits.participant_facts import look_up
from nfb_app.visits.saved_cards import save_card, text_with
from nfb_app.visits.site_and_bands import band_text, shifted, typed_band
from tests.studies import SMALL
from tests.support import run_fast
from tests.ui.driving import ink, words


def choose_smr(user, window):
    picker = window.visit.protocols
    picker.choose("smr", None, {})
    user.wait(lambda: picker.protocol)
    return picker, user.shown(lambda: picker.form.editor)


def click_head(editor, *sites):
    for site in sites:
        at = editor.head.places()[site].toPoint()
        QTest.mouseClick(editor.head, Qt.MouseButton.LeftButton, pos=at)


def trained(user, picker):
    return str(describe_training(user.wait(lambda: picker.protocol)))


def test_site_and_bands_are_picked_and_saved_as_a_card(user, console):
    window = console()
    picker, editor = choose_smr(user, window)
    user.click(editor, "Difference")
    click_head(editor, "T3", "T4")
    editor.lists["inhibits"].fields[0].setText("2-6")
    user.click(editor.lists["band"], "Add")
    editor.lists["band"].fields[1].setText("15,5 - 18")
    QTest.keyClick(editor.lists["band"].fields[0], Qt.Key.Key_Down)
    user.click(editor.lists["inhibits"].fields[1].parent(), "✕")
    picker.form.fields["video"].setText("film.mp4")
    assert picker.form.changes()["screen"] == "video"
    picker.form.fields["video"].clear()
    picker.form.fields["screen"].setCurrentIndex(0)
    wanted = "T3-T4: 11.5–14.5, 15.5–18 Hz up; 2–6 Hz down"
    assert trained(user, picker) == wanted

    user.click(picker, "Save as a card…")
    user.answer("Save as a card", "Save", name="Calm: $5 <b>")
    entry = user.wait(lambda: next((e for e in picker.cards.entries if "Calm" in e.name), None))
    assert (entry.name, entry.trained, picker.cards.key) == ("Calm: $5 <b>", wanted, entry.key)
    assert "12-15" not in entry.summary

    picker, editor = choose_smr(user, window)
    editor.lists["band"].fields[0].setText("15-12")
    user.wait(lambda: "Reward: A band runs upward" in words(window))
    assert picker.protocol is None


def test_a_second_channel_has_its_own_bands_and_connectivity(user, console):
    picker, editor = choose_smr(user, console())
    click_head(editor, "C4")
    for tab, name, band in ((1, "bands2", "15-18"), (2, "link_bands", "8-12")):
        editor.tabs.setCurrentIndex(tab)
        user.click(editor.lists[name], "Add")
        editor.lists[name].fields[0].setText(band)
    click_head(editor, "C3")
    described = trained(user, picker)
    assert "C3: 15–18 Hz up" in described and "C4/C3 coherence: 8–12 Hz up" in described


def test_the_response_is_shown_with_its_delay(user, console):
    picker, _ = choose_smr(user, console())
    delays = []
    for response in ("quickest", "steadiest"):
        field = picker.form.fields["response"]
        field.setCurrentIndex(field.findData(response))
        delays.append(expected_delay(user.wait(lambda: picker.protocol)))
        shown = re.search(r"Brain to reward: (\d+) ms", words(picker))
        assert int(shown[1]) == pytest.approx(1000 * delays[-1], abs=5.01)
        assert "Expected feedback delay" not in words(picker)
    assert delays[0] < delays[1]


def test_the_editor_is_given_what_was_typed():
    settings = {"site": "C4-A2", "inhibits": "[[2, 6], [22, 36]]", "blocks": "3"}
    text = text_with("smr", settings)
    assert parse_protocol(text).settings == load_protocol("smr", settings).settings
    comments = [line for line in load_protocol("smr").text.splitlines() if line.startswith("#")]
    assert comments and all(line in text for line in comments)


@pytest.mark.parametrize("kept", ["in the data folder", "elsewhere"])
def test_the_next_visit_starts_where_the_last_ended_after_a_restore(tmp_path, monkeypatch, kept):
    card = save_card("smr", {"site": "C4", "baseline": "6 s"}, "Mine")
    if kept == "elsewhere":
        card = card.rename(tmp_path / "mine.yaml")
    changes = ((8.0, "band", "13,16"),)
    run_fast(load_protocol(card), options=SMALL, participant="P1", duration=10, changes=changes)
    remember_card(Records(), "P1", str(card))
    other = run_fast(load_protocol("theta-beta"), options=SMALL, participant="P1", duration=1)
    assert last_set_up(Records(), "P1", simulated=True).key == "theta-beta"
    refile.set_aside(other)
    archive.back_up(tmp_path / "backup.zip", Records().root)
    card.unlink()
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "new computer"))
    archive.restore(tmp_path / "backup.zip", Records().root)

    last = look_up(Records(), "P1", "synthetic").set_up
    assert str(describe_training(load_protocol(last.key, last.settings))).startswith("C4: 13–16")
    assert ("made anew" in last.warning) == (kept == "elsewhere")
    assert (
        look_up(Records(), "P1", "lsl").set_up is None
    )  # a try-out never sets a person's training up


@given(st.integers(1, 400), st.integers(1, 200), st.sampled_from(["-", " – ", " to ", " ", ", "]))
def test_a_band_is_read_as_it_was_typed_and_a_step_can_be_undone(low, width, between):
    band = (low / 10, (low + width) / 10)
    assert typed_band(f"{band[0]:g}{between}{band[1]:g} Hz") == typed_band(band_text(band)) == band
    assert shifted(shifted(band, 0.1), -0.1) == band


@pytest.mark.parametrize("text", ["12,15", "12", "0-4", "8-8", "a-b", "4-7, 22-30"])
def test_what_is_no_single_band_is_refused(text):
    with pytest.raises(InputError):
        typed_band(text)


def test_the_highlighted_row_of_a_drop_down_can_be_read(user, qtbot):
    theme.set_mode("light")
    box = combo({"a": "MMMMMMMM"})
    qtbot.addWidget(box)
    box.show()
    box.showPopup()
    assert ink(user.shown(box.view).viewport(), theme.LIGHT.text) > 60
    box.hidePopup()
