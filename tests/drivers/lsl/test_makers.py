"""Real outlets that describe and send their channels as the makers' own programs do."""

import time

import numpy as np
import pylsl
import pytest

from nfb_app.drivers.lsl import discovery
from nfb_app.eeg.channels import scalp_channels
from nfb_app.eeg.registry import make_source
from nfb_app.live.checks.preflight import run_preflight
from nfb_app.schema.loading import parse_protocol
from tests.drivers.lsl.senders import RATE, collect, joined, opened, outlet, places, unique
from tests.formats.makers import TEN_TWENTY, banks
from tests.support import SIMPLE, background

COUNT = np.arange(4 * RATE)
AVERAGED = parse_protocol(SIMPLE.replace("{site: Pz}", "{site: O1, reference: average}"))
EMOTIV = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()  # noqa: SIM905
PULSES = (COUNT // 10 == 50) * 3


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr(discovery, "SETTLE", 0.0)


def typed(labels, kind="EEG", unit="microvolts"):
    return [{"label": label, "type": kind or label, "unit": unit} for label in labels]


def receive(channels, data, name="amp", stamps=None, pushes=1, **options):
    name = unique(name)
    out, source = outlet(name, channels), make_source(f"lsl:{name}", options)
    with opened(source) as info:
        assert out.wait_for_consumers(30)
        stamps = np.arange(len(data)) / RATE if stamps is None else stamps
        stamps, chunks = stamps + pylsl.local_clock() - stamps[-1], []
        for part, times in zip(*(np.array_split(x, pushes) for x in (data, stamps)), strict=True):
            out.push_chunk(np.ascontiguousarray(part, np.float32), times.tolist())
            time.sleep(0.01)
            chunks += collect(source, len(part))
    return info, chunks


# The channels that are no EEG, with their values; they follow the sites.
SENDERS = {
    "g.Nautilus": (
        TEN_TWENTY,
        typed(["Counter", "Link Quality", "Battery Level", "Digital IOs"], None, "")
        + typed(["Validation Indicator"], "ValidationIndicator", ""),
        [COUNT, COUNT * 0 + 99, COUNT * 0 + 80, PULSES, COUNT * 0 + 1],
    ),
    "Emotiv": (
        EMOTIV,
        typed(["Timestamp", "Counter", "Interpolate", "HardwareMarker"]),
        [1.7e9 + COUNT / RATE, COUNT % 128, COUNT * 0, PULSES],
    ),
    "DSI-24": (
        TEN_TWENTY,
        typed(["CM", "X1", "X2", "X3", "TRG"]),
        [*background(4, RATE, 4, seed=1).T, PULSES],
    ),
    "LiveAmp": (
        TEN_TWENTY,
        typed(["SampleCounter", "Markers"], unit=""),
        [COUNT, np.where(PULSES, PULSES, -1)],
    ),
}


@pytest.mark.parametrize("maker", SENDERS)
def test_only_the_sites_are_scalp_and_nobody_is_told_to_check_a_counter(maker):
    sites, others, values = SENDERS[maker]
    data = np.column_stack([background(4, RATE, len(sites)), *values])
    info, chunks = receive(typed(sites) + others, data)
    assert scalp_channels(info.channels) == list(range(len(sites)))
    assert [c.label for c in info.channels if c.type == "eeg"] == sites
    checked = run_preflight(AVERAGED, info, joined(chunks))
    assert not checked.errors and not checked.ignored
    assert {quality.verdict for quality in checked.qualities} == {"good"}
    assert places(chunks) == ([], [(500, "3")])


def test_biosemis_pins_are_all_scalp_and_sites_only_with_the_cap():
    spare = typed([f"EX{number}" for number in range(1, 9)], "EXG")
    channels = typed(["Trig1"], "Trigger") + typed(banks("ABCD")) + spare
    data = np.column_stack([PULSES, background(4, RATE, 136)])
    info, chunks = receive(channels, data)
    assert scalp_channels(info.channels) == list(range(1, 129))
    assert "Choose the cap" in str(run_preflight(AVERAGED, info, joined(chunks)).errors[0])
    info, chunks = receive(channels, data, cap="biosemi128")
    checked = run_preflight(AVERAGED, info, joined(chunks))
    assert not checked.errors and "O1 is pin A15" in " ".join(map(str, checked.findings))


def test_a_counter_among_unnamed_channels_is_found_by_its_values():
    data = np.column_stack([background(4, RATE, 2), COUNT % 256])
    info, chunks = receive(typed(["Ch1", "Ch2", "Ch3"]), data)
    checked = run_preflight(AVERAGED, info, joined(chunks))
    assert scalp_channels(checked.info.channels) == [0, 1]
    assert "Ch3: only counts up" in " ".join(map(str, checked.findings))


def test_a_counter_proves_a_loss_that_the_stamps_hide():
    kept = np.delete(COUNT, range(800, 803))
    data = np.column_stack([background(4, RATE)[kept], kept % 128])
    _, chunks = receive(typed(["Cz", "Counter"]), data, pushes=4)
    assert places(chunks)[0] == [(800, 3 / RATE)]


def test_each_packet_that_muse_lsl_loses_is_noticed():
    lost = [20, 35, 50, 65, 80]
    packets = np.arange(100)
    # After a loss of one packet, muse-lsl moves its count of samples on by three.
    first = 12 * (packets + 3 * np.searchsorted(lost, packets, "right"))
    jitter = np.random.default_rng(0).normal(0, 3e-4, (100, 1))
    stamps = ((first[:, None] + np.arange(12)) / RATE + jitter).ravel()
    channels = typed(["TP9", "AF7", "AF8", "TP10", "Right AUX"])
    _, chunks = receive(channels, background(5, RATE, 5)[:1200], "Muse", stamps, pushes=10)
    assert places(chunks)[0] == [(12 * packet, 12 / RATE) for packet in lost]


def test_ant_neuro_sends_volts_whatever_it_declares():
    eeg = background(4, RATE, 2)
    info, chunks = receive(typed(["O1", "O2"]), eeg * 1e-6, "eegoSports 000650")
    np.testing.assert_allclose(joined(chunks), eeg, atol=1e-4)
    assert not run_preflight(AVERAGED, info, joined(chunks)).errors


@pytest.mark.parametrize("state", [0x1C0000, -0x7D0000])
def test_biosemis_own_state_is_no_part_of_a_trigger_code(state):
    channels = typed(["Trig1"], "Trigger") + typed(["Cz"])
    _, chunks = receive(channels, np.column_stack([PULSES + state, background(4, RATE)]))
    assert places(chunks) == ([], [(500, "3")])


def test_the_unnamed_sensors_of_a_unicorn_are_no_eeg():
    name = unique("UN-2019.05.51")
    out = outlet(name, [], rate=250, kind="Data", count=17)
    with opened(make_source(f"lsl:{name}", {})) as info:
        assert scalp_channels(info.channels) == list(range(8))
        assert (info.names[2], info.names[15]) == ("Ch3", "Counter")
    del out
