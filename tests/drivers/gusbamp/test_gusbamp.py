import math
import re
import time
from importlib.resources import files

import numpy as np
import pytest
import usb.core

from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.registry import load_driver, make_source
from tests.drivers.gusbamp.usb_standin import Amp, Backend, plug_in, ramp
from tests.drivers.lsl.senders import collect, joined, opened, places


@pytest.fixture
def plug(monkeypatch):
    """Afterwards, each amplifier must be stopped and released, and have met no wrong request."""
    plugged = []

    def plug(*amps):
        plugged.extend(amps)
        return plug_in(monkeypatch, *amps)

    yield plug
    for amp in plugged:
        assert amp.violations == []
        assert not amp.plugged or (amp.owner, amp.streaming, amp.mode) == (None, False, 1)


def assert_unbroken(data):
    assert np.array_equal(data, ramp(int(data[0, 0]) + np.arange(len(data))))


@pytest.mark.parametrize(
    "request_", [(0xF7, 0, b""), (0xB6, 256, b""), (0xA0, 0, b""), (0xC0, 1, b""), (0xC0, 0, b"x")]
)
def test_the_stand_in_rejects_wrong_order_values_and_payloads(request_):
    number, value, payload = request_
    device = usb.core.find(backend=Backend(Amp()))
    with pytest.raises(usb.core.USBError):
        device.ctrl_transfer(0x40, number, value, 0, payload)


@pytest.mark.parametrize(
    ("traits", "rate"),
    [
        ({"vendor": 0x153C}, 128),
        ({"vendor": 0x15C3, "alternate": 0, "transfer": 2}, 600),
        ({"most_bytes": 100}, 256),
        ({"most_bytes": 512}, 2400),
        ({"streaming": True, "frozen": True, "unread": bytes(700)}, 256),
    ],
    ids=["usual", "other revision", "partial reads", "partial packets", "after a crash"],
)
def test_microvolts_arrive_unscaled_and_in_step_with_no_unsettled_frame(plug, traits, rate):
    amp = plug(Amp(**traits))
    source = make_source("gusbamp", {"rate": f"{rate:.1f}", "ground": "A,c", "reference": "none"})
    with opened(source) as info:
        amp.frozen = False
        assert_unbroken(joined(collect(source, rate // 8)))
    assert (amp.values[0xB6], amp.values[0xBE], amp.values[0xBF]) == (rate, 0b0101, 0)
    assert (info.rate, info.details["serial"], info.details["revision"]) == (
        rate,
        amp.serial,
        "3.0",
    )
    assert "untried" in info.notes[0] and amp.requests[-1] == 0xB8


@pytest.mark.parametrize("fault", ["overflow", "slip"])
def test_lost_bytes_restart_the_stream_and_are_one_loss(plug, fault):
    amp, source = plug(Amp()), make_source("gusbamp")
    with opened(source):
        chunks = collect(source, 24)
        amp.faults.append(fault)
        chunks += collect(source, until=lambda got: any(chunk.lost for chunk in got[:-1]))
    data, [(sample, seconds)] = joined(chunks), places(chunks)[0]
    assert_unbroken(data[:sample])
    assert_unbroken(data[sample:])
    assert seconds == pytest.approx((data[sample, 0] - data[sample - 1, 0] - 1) / 256, abs=0.25)


def test_endless_overflow_is_an_error(plug):
    plug(Amp(faults=["overflow"] * 99))
    source = make_source("gusbamp")
    with opened(source), pytest.raises(SourceError, match="out of step"):
        collect(source, 8)


@pytest.mark.parametrize(("level", "text"), [(37.0, "37"), (250000.0, "1")])
def test_the_trigger_is_never_scaled_and_each_pulse_is_a_marker(plug, level, text):
    def signal(index):
        return np.c_[ramp(index)[:, :16], level * (index % 32 >= 20)]

    plug(Amp(signal))
    source = make_source("gusbamp", {"unit": "mV", "channels": "C3,,EOG"})
    with opened(source) as info:
        chunks = collect(source, 80)
    data = joined(chunks)
    assert [(c.name, c.type) for c in info.channels[:3]] == [
        ("C3", "eeg"), ("Ch2", "eeg"), ("EOG", "eog"),
    ]  # fmt: skip
    assert set(data[:, 16]) == {0, level} and info.channels[16].type == "trigger"
    onsets = np.flatnonzero(data[:, 0] // 1000 % 32 == 20)
    assert [m for m in places(chunks)[1] if m[0]] == [(i, text) for i in onsets if i]


def test_unplugging_is_an_error_and_only_the_same_amplifier_is_found_again(plug):
    mine, other = Amp(), Amp(serial="UA-2007.09.09", plugged=False)
    plug(other, mine)
    source = make_source("gusbamp")
    with opened(source):
        mine.unplug()
        with pytest.raises(SourceError, match="unplugged"):
            collect(source)
    other.plug()
    with pytest.raises(SourceError, match=r"UB-2009\.10\.07 was found, only UA-2007\.09\.09"):
        source.open()
    mine.plug()
    with opened(source):
        assert_unbroken(joined(collect(source, 16)))
    assert set(other.requests) == {0xD2}


def test_a_silent_amplifier_holds_up_neither_reading_nor_closing(plug):
    plug(Amp(frozen=True))
    source, began = make_source("gusbamp"), time.monotonic()
    with opened(source):
        assert source.read(0.05).data.shape == (0, 17)
    assert time.monotonic() - began < 3


def test_two_amplifiers_are_listed_and_need_a_choice(plug):
    plug(Amp(), Amp(serial="UA-2007.09.09", vendor=0x15C3), Amp(vendor=0x1234))
    listed = [device.source for device in load_driver("gusbamp").discover()]
    assert listed == ["gusbamp:UB-2009.10.07", "gusbamp:UA-2007.09.09"]
    with pytest.raises(InputError, match="Several"):
        make_source("gusbamp").open()
    source = make_source("gusbamp:ua-2007.09.09")
    with opened(source) as info:
        assert info.details["usb id"] == "15c3:0001"
        assert "in use" in load_driver("gusbamp").discover()[1].description
        assert_unbroken(joined(collect(source, 16)))


def test_missing_permission_names_the_shipped_rule_which_covers_both_vendors(plug, monkeypatch):
    plug(Amp(denied=True))
    monkeypatch.setattr("sys.platform", "linux")
    [finding] = load_driver("gusbamp").diagnose()
    rule = files("nfb_app.assets") / "70-gusbamp.rules"
    assert finding.severity == "error" and str(rule) in finding.remedy
    vendors = re.findall(r'idVendor}=="(\w+)".*uaccess', rule.read_text(encoding="utf-8"))
    assert vendors == ["153c", "15c3"]
    monkeypatch.setattr("sys.platform", "win32")
    with pytest.raises(SourceError, match="WinUSB"):
        make_source("gusbamp").open()


def test_impedance_comes_from_the_sines_amplitude_not_its_offset(plug):
    amp = plug(Amp())
    amp.sine[:4] = [50, 1e4 * 15 / 1015, 1e4 * 20 / 1020, 1e4 * 110 / 1110]
    ohms = make_source("gusbamp", {"channels": "C3,Cz,C4", "ground": "none"}).impedances()
    assert [ohms[name] for name in ("C3", "Cz", "C4", "Ch4")] == pytest.approx(
        [0, 5e3, 10e3, 100e3], abs=5
    )
    assert len(ohms) == 16 and ohms["Ch16"] == math.inf
    assert 0xC9 in amp.requests and amp.values[0xBE] == 0x0F


def test_calibration_mode_is_marked_as_simulated(plug):
    amp, source = plug(Amp()), make_source("gusbamp", {"mode": "calibration"})
    with opened(source) as info:
        assert info.simulated and amp.mode == 2


@pytest.mark.parametrize(
    "options",
    [{"rate": "250"}, {"ground": "E"}, {"reference": ""}, {"block": "0"}, {"block": "nan"}],
)
def test_wrong_options_are_refused_before_any_request(options):
    with pytest.raises(InputError, match=next(iter(options))):
        make_source("gusbamp", options)
