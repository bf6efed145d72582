"""What `nfb run` takes over from earlier visits, and what it never does."""

import pytest

from nfb_app import open_session
from nfb_app.eeg.registry import is_simulated, make_source
from nfb_app.schema.loading import load_protocol
from nfb_app.storage.device_settings import saved_devices
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.rescue import note_rescue
from nfb_app.visits.planning import VisitRequest, plan_visit
from nfb_app.visits.saved_cards import save_card
from tests.formats.makers import write_edf
from tests.studies import SMALL
from tests.support import background, run_fast


@pytest.fixture
def amplifier(tmp_path):
    return f"file:{write_edf(tmp_path / 'a.edf', ['Ch1', 'Ch2'], background(6, 128, 2))}"


@pytest.fixture
def run(nfb, amplifier):
    def start(protocol, *flags, source=amplifier):
        return nfb("run", protocol, "--source", source, "--headless", "--fast", *flags)

    return start


def latest():
    session = open_session(Records().sessions("P1")[-1].path)
    settings = session.protocol.settings
    return settings["site"], list(settings["band"]), session.header.mapping


def test_as_last_time_is_the_last_set_up_of_that_protocol_under_the_flags(run, amplifier):
    person = ("--participant", "P1")
    run("smr", *person, "--set", "site=C4", "--set", "band=13,16", "--map", "C4=Ch1")
    run("theta-beta", *person, "--map", "Cz=Ch2")
    assert run("smr", *person, "--as-last-time", "--save-device").code == 0
    assert latest() == ("C4", [13, 16], {"C4": "Ch1"})
    assert not saved_devices()[amplifier].mapping  # where their electrode sat is nobody else's
    assert run("smr", *person, "--as-last-time", "--set", "band=11,14", "--map", "C4=Ch2").code == 0
    assert latest() == ("C4", [11, 14], {"C4": "Ch2"})


def test_as_last_time_never_falls_back_on_defaults_a_try_out_or_another_card(run, amplifier):
    assert "Add --participant" in run("smr", "--as-last-time").err
    run_fast(load_protocol("smr", {"site": "C3"}), options=SMALL, participant="P1", duration=1)
    card = save_card("smr", {"site": "C4"}, "SMR")  # under the preset's own name
    assert run(card, "--participant", "P1", "--map", "C4=Ch1").code == 0
    refused = run("smr", "--participant", "P1", "--as-last-time")
    assert refused.code == 2 and "P1 has had no real visit with smr" in refused.err
    request = VisitRequest(Records(), "synthetic", "P1", "smr", as_last_time=True)
    assert plan_visit(request).protocol.settings["site"] == "C3"


def test_the_command_line_warns_of_a_visit_that_waits_on_another_disk(run, tmp_path, monkeypatch):
    monkeypatch.setenv("NFB_SPARE_DIR", str(tmp_path / "spare"))
    home = run_fast(load_protocol("smr"), options=SMALL, participant="P1", duration=1).path
    note_rescue(home.rename(tmp_path / "rescued"), home, {})
    result = run("smr", "--participant", "P1", "--map", "Cz=Ch1")
    assert f"Warning: A visit of theirs still waits in {tmp_path / 'rescued'}" in result.err


@pytest.mark.parametrize(
    "source",
    [
        "synthetic",
        " Synthetic:noisy",
        "brainflow:synthetic",
        "brainflow:SYNTHETIC_BOARD",
        "brainflow:-1",
    ],
)
def test_a_source_is_known_by_its_name_to_be_simulated_as_its_driver_says(source):
    opened = make_source(source)
    try:
        assert opened.open().simulated and is_simulated(source)
    finally:
        opened.close()


@pytest.mark.parametrize("source", ["file:synthetic.edf", "lsl:synthetic", "brainflow:cyton"])
def test_a_name_alone_makes_no_source_simulated(source):
    assert not is_simulated(source)
