"""From an assessment or a file to the map, and from the map to the set-up of training."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from nfb_app import load_protocol
from nfb_app.analysis.brain_map.heads import heads_of
from nfb_app.analysis.brain_map.mapping import make_map
from nfb_app.analysis.norms.adding import add_imported
from nfb_app.eeg.data_folder import data_dir
from nfb_app.schema.norms.library import norm_names, save_norms
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage import preferences
from nfb_app.storage.participants.age import set_age
from nfb_app.storage.participants.records import Records
from nfb_app.ui.console.maps.map_view import set_ups
from tests.norms import install_norms, people_table, real_norms, rest_of, resting, save_edf
from tests.support import run_fast
from tests.ui.console.test_devices import check
from tests.ui.driving import words


def assess(tmp_path, seed):
    protocol = load_protocol("assessment", {"baseline": "30 s", "intro": "1 s"})
    source = f"file:{save_edf(tmp_path / f'{seed}.edf', resting(seed, 70))}"
    return run_fast(protocol, source, participant="P1")


def mapped(user, window):
    workspace = user.wait(lambda: window.maps.workspace)
    return workspace, user.wait(lambda: workspace.made)


def click_site(user, workspace, head, site):
    workspace.tabs.setCurrentIndex(1)
    sheet = user.shown(lambda: workspace.map.sheet)
    QTest.mouseClick(sheet, Qt.MouseButton.LeftButton, pos=sheet.place(head, site).toPoint())
    return user.dialog(site)


def test_an_assessment_is_reviewed_mapped_compared_and_leads_to_training(user, console, tmp_path):
    install_norms()
    preferences.remember("norms", "lab")
    Records().add_participant("P1")
    set_age(Records(), "P1", 32)
    earlier, later = assess(tmp_path, 50), assess(tmp_path, 51)
    window = console()
    user.click(window, "Brain maps")
    window.maps.people.select("P1")
    user.wait(lambda: len(window.maps.table.rows) == 2)
    user.click(window, "Review and map")
    workspace, made = mapped(user, window)
    assert (made.session.path, round(made.age), round(made.seconds)) == (later.path, 32, 30)
    assert made.eeg.first / made.eeg.rate > 29 and made.z  # the second half has the eyes closed

    workspace.rejections.plot.choose((40.0, 45.0))
    user.click(workspace, "Reject the chosen stretch")
    user.wait(lambda: "25 s of 30 s are clean" in words(workspace))
    assert [mark.onset for mark in later.marks] == [40.0]
    workspace.rejections.table.selectRow(0)
    user.click(workspace, "Remove this mark")
    user.wait(lambda: "30 s of 30 s are clean" in words(workspace))
    user.choose(workspace, "O1")
    assert "O1" not in mapped(user, window)[1].eeg.sites

    user.click(workspace, "Compare with an earlier one…")
    user.answer("Compare two maps", "Compare")
    assert user.wait(lambda: workspace.earlier).session.path == earlier.path
    assert workspace.map.view.currentData() == "change"

    picker = window.visit.protocols
    for choice, wanted in (("Reward less", "C3: 4–8 Hz down"), ("Reward more", "C3: 4–8 Hz up")):
        user.click(click_site(user, workspace, 1, "C3"), choice)
        user.wait(lambda w=wanted: picker.protocol and w in str(describe_training(picker.protocol)))
        assert window.visit.isVisible() and window.visit.people.person == "P1"
        user.click(window, "Brain maps")
    offered = click_site(user, workspace, 1, "C3")
    assert all(b.width() >= b.sizeHint().width() for b in offered.findChildren(QPushButton))
    user.click(offered, "Z-score training")
    feature = user.wait(lambda: picker.protocol and picker.protocol.features.get("z_ok"))
    assert (feature.age, feature.rhythms, picker.protocol.sites[0]) == (32, ("theta",), "C3")
    assert feature.norm_values is not None


def test_a_click_offers_training_of_the_measure_that_is_shown(tmp_path):
    made = make_map(rest_of(save_edf(tmp_path / "a.edf", resting(50))), install_norms(), 32)

    def ways(measure):
        return set_ups(made, measure, heads_of(made, None, "z", measure)[0], "F3")

    assert not ways("alpha_peak") and list(ways("asymmetry")) == ["Z-score training"]
    assert ways("asymmetry")["Z-score training"][1]["sites"] == ["F3", "F4"]
    for measure in ("absolute_power", "relative_power", "ratio", "asymmetry", "coherence"):
        name, settings = ways(measure)["Z-score training"]
        assert load_protocol(name, settings | {"age": 32}).features["z_ok"].measures == (measure,)


def test_removed_norms_can_be_imported_again(user, console):
    norms, window = install_norms(), console()
    user.click(window, "Brain maps")
    user.click(window, "Norms…")
    user.click(user.dialog("Norms"), "Remove…")
    user.answer("Remove norms", "Remove")
    user.click(user.dialog("were removed"), "OK")
    assert not norm_names()
    [kept] = (data_dir() / "removed-norms").iterdir()
    assert add_imported(kept, "lab")[0].groups[0].people == norms.groups[0].people


def test_norms_are_built_and_a_file_is_saved_as_pdf(user, console, tmp_path):
    window = console()
    user.click(window, "Brain maps")
    user.click(window, "Norms…")
    user.click(norms := user.dialog("Norms"), "Build from recordings…")
    user.answer("Build norms", "Build", table=people_table(tmp_path, 5), name="own")
    user.click(user.dialog("were added"), "OK")
    user.wait(lambda: "5 people aged 30 to 34" in words(norms))
    user.click(norms, "Close")

    user.click(window, "Open a file…")
    file = save_edf(tmp_path / "a.edf", resting(50)[:, :4], ["Fp1", "Fp2", "F3", "F4"])
    asked = user.answer("Map a file", "Open", file=file, age=70)
    user.wait(lambda: "does not say what its EEG was recorded against" in words(asked))
    user.answer("Map a file", "Open", reference="linked ears")
    workspace, made = mapped(user, window)
    assert not made.z and "say nothing about the age of 70" in words(workspace)
    QTest.keyClick(workspace.reference, Qt.Key.Key_End)
    assert mapped(user, window)[1].reference == "unknown"
    user.click(workspace, "Save as PDF…")
    (other := tmp_path / "other.html").write_text('<meta content="nfb-app 1">', "utf-8")
    refused = user.answer("Save the map", "Save", out=tmp_path / "other.pdf")
    user.wait(lambda: "other.html already exists" in words(refused))
    assert other.stat().st_size < 30
    user.answer("Save the map", "Save", out=tmp_path / "map.pdf")
    user.click(user.dialog("Saved"), "OK")
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")


def test_a_session_s_reference_is_asked_for_checked_and_kept(user, console, data):
    protocol = load_protocol("resting", {"baseline": "40 s", "eyes": "closed"})
    session = run_fast(protocol, f"file:{data / 'eegmat_rest' / 'Subject20.edf'}")
    window = console()
    user.click(window, "Brain maps")

    def choose(reference):
        workspace.reference.setCurrentIndex(index := workspace.reference.findData(reference))
        workspace.reference.activated.emit(index)

    window.maps.open_session(session)
    workspace = user.wait(lambda: window.maps.workspace)
    user.wait(lambda: "does not say what its EEG was recorded against" in words(workspace))
    assert workspace.reference.isVisible() and not workspace.save.isEnabled()
    choose("Cz")
    user.wait(lambda: "cannot have been recorded against Cz" in words(workspace))
    choose("linked ears")
    assert mapped(user, window)[1].reference == "linked ears"
    user.click(workspace, "Back")
    window.maps.open_session(session)
    workspace, made = mapped(user, window)
    assert made.reference == workspace.reference.currentData() == "linked ears"


def test_z_score_training_waits_for_the_reference_and_refuses_other_filters(user, console, data):
    save_norms(real_norms(data))
    source = f"file:{data / 'eegmmidb' / 'S002' / 'S002R02.edf'}"
    page = check(user, console(), source, "z-score", baseline="4 s", norms="lab", age="20")
    assert not page.ready and "does not say what it is" in str(page.obstacles)
    user.click(page, "Cap and types…")
    user.answer("Cap and channel types", "Use these", recorded_against="linked ears")
    user.wait(lambda: page.checked and page.checked.info.channels[0].reference == "linked ears")
    assert not page.ready and "The norms 'lab' do not fit" in str(page.obstacles)
    assert "does not say what it is" not in str(page.obstacles)
