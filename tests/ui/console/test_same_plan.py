"""The console and the command line plan the same visit."""

import pytest

from nfb_app.cli import run
from nfb_app.cli.study import visits
from nfb_app.schema.loading import example_protocols, shipped_protocols
from nfb_app.storage.device_settings import DeviceSettings, save_device
from nfb_app.storage.participants.personal_values import keep_personal
from nfb_app.storage.participants.records import Records
from nfb_app.visits.planning import plan_visit
from tests.formats.makers import write_edf
from tests.records import OPEN_STUDY
from tests.studies import make_study
from tests.support import background, run_fast, short
from tests.ui.driving import words

PEAKED = str(example_protocols()["examples/upper-alpha-shared"])


@pytest.fixture
def planned(nfb, monkeypatch):
    """Gives the visit that a command would run."""
    found = []
    for module in (run, visits):
        monkeypatch.setattr(module, "conduct", found.append)

    def plan(*arguments):
        result = nfb(*arguments)
        assert result.code == 0, result.err
        return found.pop()

    return plan


@pytest.fixture
def page(console):
    Records().add_participant("P1")
    keep_personal(Records(), "P1", "peak", 10.5)
    keep_personal(Records(), "P1", "peak", 9.25, simulated=True)
    window = console()
    window.visit.chosen.disconnect()
    return window.visit


def go(user, page):
    """Gives the visit that the console would run."""
    asked = []
    page.chosen.connect(asked.append)
    user.click(page, "Check the signal")
    page.chosen.disconnect()
    visit = plan_visit(asked[0])
    assert visit.study or visit.protocol == page.protocols.protocol  # it is what the form showed
    return visit


@pytest.mark.parametrize("source", ["synthetic:responder", "lsl:Amp"])
def test_for_every_shipped_protocol(user, page, planned, source, monkeypatch):
    monkeypatch.setattr("nfb_app.ui.console.pickers.protocol.known_stream", lambda _: None)
    save_device(source, DeviceSettings({"rate": "250"}, {"Cz": "Ch1"}))
    page.devices.select(source)
    page.people.select("P1")
    user.wait(lambda: "P1, visit 1" in words(page))
    for key in (*shipped_protocols(), *map(str, example_protocols().values())):
        page.protocols.cards.chosen.emit(key)
        visit = go(user, page)
        assert visit == planned("run", key, "--source", source, "--participant", "P1"), key
        assert (visit.options, visit.mapping) == ({"rate": "250"}, {"Cz": "Ch1"})


def test_a_simulated_peak_follows_the_device_that_is_chosen(user, page, planned, tmp_path):
    real = f"file:{write_edf(tmp_path / 'a.edf', ['Pz'], background(5, 128, 1))}"
    page.offer_set_up("P1", PEAKED, {"baseline": "41 s"})
    user.wait(lambda: "P1, visit 1" in words(page))
    for source, peak in (("synthetic", 9.25), (real, 10.5), ("brainflow:synthetic", 9.25)):
        page.devices.select(source)
        visit = go(user, page)
        assert (visit.protocol.settings["peak"], visit.protocol.settings["baseline"]) == (
            peak,
            "41 s",
        )
        flags = ("--source", source, "--participant", "P1", "--set", "baseline=41 s")
        assert visit == planned("run", PEAKED, *flags)


def test_for_a_returning_participant_with_a_mapping_of_their_own(user, page, planned, tmp_path):
    source = f"file:{write_edf(tmp_path / 'a.edf', ['Ch1'], background(30, 128, 1))}"
    save_device(source, DeviceSettings({}, {"C4": "Ch1"}))
    protocol, changes = short("smr", site="T3", baseline="6 s"), ((8.0, "band", "13,16"),)
    run_fast(protocol, source, participant="P1", mapping={"T3": "Ch1"}, changes=changes)
    page.people.select("P1")
    user.wait(lambda: "P1, visit 2 · SMR · T3: 13–16 Hz up" in words(page))
    visit = go(user, page)
    assert visit.mapping == {"T3": "Ch1"}
    flags = ("--source", source, "--participant", "P1")
    assert visit == planned("run", "smr", *flags, "--as-last-time")
    assert planned("run", "smr", *flags).mapping == {"C4": "Ch1"}


def test_for_a_visit_of_a_study(user, page, planned, tmp_path):
    make_study(tmp_path, OPEN_STUDY).enrol("P1", {"site": "Bern", "sex": "f"})
    save_device("synthetic:responder", DeviceSettings({"rate": "125"}))
    page.people.select("P1")
    user.wait(lambda: "Visit 1 of 9 is due" in words(page))
    visit = go(user, page)
    assert (visit.study, visit.options) == ("trial", {"rate": "125"})
    assert visit == planned("study", "run", "trial", "P1", "--source", "synthetic:responder")
