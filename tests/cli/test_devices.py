import json

import pytest

from nfb_app.drivers.gusbamp import GUsbAmpSource
from tests.drivers.gusbamp.usb_standin import Amp, plug_in
from tests.drivers.lsl.senders import sending


def test_every_driver_lists_what_it_can_reach(nfb, monkeypatch):
    plug_in(monkeypatch, Amp())
    with sending("Cap 1"):
        listed = {d["source"]: d["description"] for d in json.loads(nfb("devices", "--json").out)}
    assert "EEG, 2 channels, 256 Hz" in listed["lsl:Cap 1"]
    assert "untried" in listed["gusbamp:UB-2009.10.07"] and "brainflow:synthetic" in listed


def test_a_driver_lists_its_options_and_caution(nfb, monkeypatch):
    plug_in(monkeypatch)
    out = nfb("devices", "gusbamp").out
    assert "Nothing was found" in out and "Default: 256." in out and "untried" in out


def test_impedances_come_with_the_caution(nfb, monkeypatch):
    monkeypatch.setattr(GUsbAmpSource, "impedances", lambda _: {"C3": 5040.0, "C4": float("inf")})
    result = nfb("devices", "gusbamp", "--impedances")
    assert result.out == "C3  5.0 kOhm\nC4  open\n" and "untried" in result.err


@pytest.mark.parametrize("arguments", [["lls"], ["--impedances"], ["lsl", "--impedances"]])
def test_a_wrong_request_is_bad_input(nfb, arguments):
    result = nfb("devices", *arguments)
    assert result.code == 2 and result.err.strip().endswith((".", "?"))
