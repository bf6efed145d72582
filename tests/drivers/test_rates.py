"""A wrong rate is found, and lost packets, bursts and jitter are not taken for one."""

import json

import numpy as np
import pytest

from nfb_app import read_recording
from tests.drivers.links import measured, packets
from tests.formats.makers import write_table
from tests.formats.samples import xdf
from tests.support import background, sine

STAMPS = ("arrival", "exact", "count")
WRONG = [(200, 250), (250, 200), (256, 250), (250, 256), (500, 250)]
# (samples in a packet, jitter in seconds, loss): a whole number drops every so-manieth packet.
BAD_LINKS = [(8, 0.003, 0.025), (8, 0.002, 5), (12, 0.015, 0.05), (32, 0.003, 0.2), (120, 0.03, 0)]


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize(("declared", "true"), WRONG)
def test_a_live_rate_is_measured(declared, true, stamps):
    for size in (1, 8, 32):
        assert measured(declared, packets(declared, true, 8, 1, size, stamps=stamps)).rate == true


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("link", BAD_LINKS)
def test_a_bad_link_is_no_wrong_rate(link, stamps):
    for stall in (None, (3, 3.6)):
        assert measured(256, packets(256, 256, 8, 2, *link, stamps), stall).rate == 256


def test_single_samples_that_are_often_lost_are_no_wrong_rate():
    found = measured(256, packets(256, 256, 8, 3, 1, loss=0.025, stamps="exact"))
    assert found.rate == 256 and found.arriving < 253


def stamped(path, declared, times, true):
    eeg = background(len(times) / true + 1, true) + sine(len(times) / true + 1, 11, 20, true)
    eeg = eeg[: len(times)]
    if path.suffix == ".csv":
        top = ["%OpenBCI Raw EEG Data", "%Number of channels = 1", f"%Sample Rate = {declared} Hz"]
        top += ["Sample Index, EXG Channel 0, Timestamp"]
        columns = (np.arange(len(eeg)) % 256, eeg[:, 0].round(2), (1.6e9 + times).round(4))
        return write_table(path, top, columns)
    marker = ("cues", "Markers", 0, "", [times[-1] - 2], ["cue"])
    path.write_bytes(xdf(("amp", "EEG", declared, "microvolts", times, eeg), marker))
    return path


def stamps_of(sent):
    return np.concatenate([stamps for _, stamps in sent])


@pytest.mark.parametrize("name", ["a.xdf", "a.csv"])
def test_the_alpha_peak_of_a_file_with_a_wrong_rate_is_right(nfb, tmp_path, name):
    path = stamped(tmp_path / name, 200, np.arange(30 * 250) / 250, 250)
    done = nfb("analyze", path, "--json")
    (channel,) = json.loads(done.out)[0]["channels"].values()
    assert channel["alpha_peak"] == pytest.approx(11, abs=0.1)
    assert "time stamps show 250 Hz, which is used" in done.err
    assert json.loads(nfb("info", path, "--rate", 200, "--json").out)["rate"] == 200


@pytest.mark.parametrize("size", [1, 10, 32])
@pytest.mark.parametrize(("declared", "true"), WRONG)
def test_back_dated_packets_give_the_true_rate_no_gaps_and_markers_in_place(
    tmp_path, declared, true, size
):
    times = stamps_of(packets(declared, true, 24, 4, size, jitter=0.0005))
    found = read_recording(stamped(tmp_path / "a.xdf", declared, times, true))
    assert (found.rate, found.gaps) == (true, ())
    assert found.annotations[0].onset == pytest.approx(found.duration - 2, abs=0.02)


@pytest.mark.parametrize("stamps", STAMPS[:2])
@pytest.mark.parametrize("link", [*BAD_LINKS, (8, 0.0002, 0.025)])
def test_a_file_from_a_bad_link_keeps_its_rate(tmp_path, link, stamps):
    times = stamps_of(packets(256, 256, 24, 5, *link, stamps))
    assert read_recording(stamped(tmp_path / "a.xdf", 256, times, 256)).rate == 256
