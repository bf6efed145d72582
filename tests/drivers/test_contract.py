"""What the supervisor relies on, held for every driver."""

import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.registry import driver_names, load_driver, make_source
from nfb_app.eeg.source import Device, Finding
from tests.drivers.gusbamp.usb_standin import Amp, plug_in
from tests.drivers.lsl.senders import collect, joined, opened, playback, sending, unique

DRIVERS = ("brainflow", "file", "gusbamp", "lsl", "synthetic")


@pytest.fixture(params=DRIVERS)
def source(request, tmp_path, monkeypatch):
    """Unopened. In all but the synthetic one, the first channel counts the samples."""
    count = np.arange(5000.0)
    spec, options = request.param, {}
    with ExitStack() as stack:
        if spec == "lsl":
            spec = f"lsl:{unique()}"
            stack.enter_context(sending(spec[4:]))
        elif spec == "brainflow":
            spec, options = "brainflow:playback", playback(tmp_path / "p.tsv", count[:, None])
        elif spec == "gusbamp":
            plug_in(monkeypatch, Amp())
        elif spec == "file":
            path = tmp_path / "count.csv"
            np.savetxt(path, np.c_[count, -count], "%g", ",", header="C3,C4", comments="")
            spec, options = f"file:{path}", {"rate": "256", "unit": "uV"}
        made = make_source(spec, options, sites=["C3"])
        made.counts = request.param != "synthetic"
        stack.callback(made.close)
        yield made


def test_the_suite_covers_every_driver():
    assert set(driver_names()) == set(DRIVERS)


def test_samples_match_their_description_and_come_once_also_after_reopening(source):
    threads = set(threading.enumerate())
    source.close()
    with opened(source) as info:
        chunks = collect(source, 80)
        began = time.monotonic()
        source.read(0.0)
        assert time.monotonic() - began < 1
    source.close()
    assert info.rate > 0 and info.device and len(set(info.names)) == len(info.channels)
    for chunk in chunks:
        assert chunk.data.dtype == np.float64 and chunk.data.shape[1:] == (len(info.channels),)
        assert chunk.lost == 0 and 0 <= chunk.age < 2 and not chunk.last
    first = joined(chunks)
    assert np.isfinite(first).all()
    assert np.array_equal(first.astype(info.precision), first)

    with opened(source) as again:
        second = joined(collect(source, 40))
    assert (again.rate, again.channels) == (info.rate, info.channels)
    if source.counts:
        assert (np.diff(first[:, 0]) == 1).all() and (np.diff(second[:, 0]) == 1).all()
    if source.live:
        assert second[0, 0] > first[-1, 0]
        with pytest.raises(SourceError):
            source.read(0.1)
    else:
        assert np.array_equal(second[:40], first[:40])
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize("name", DRIVERS)
def test_an_unknown_option_is_refused_by_name(name):
    with pytest.raises(InputError, match="no option 'colour'"):
        make_source(name, {"colour": "red"})


@pytest.mark.parametrize("name", DRIVERS)
def test_a_driver_describes_itself_with_no_device_at_hand(name, monkeypatch):
    plug_in(monkeypatch)
    driver = load_driver(name)
    assert driver.title and all(option.help for option in driver.options)
    assert all(not o.choices or o.default in o.choices for o in driver.options)
    assert all(isinstance(d, Device) and d.source.startswith(name) for d in driver.discover())
    assert all(isinstance(f, Finding) and f.severity != "error" for f in driver.diagnose())
