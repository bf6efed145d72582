import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app import InputError
from nfb_app.eeg.behaviour import behaviour_of
from nfb_app.eeg.caps import CAPS, apply_cap
from nfb_app.eeg.channels import (
    Channel,
    find_channel,
    join_streams,
    make_channels,
    map_channels,
    scalp_channels,
    shared_reference,
)
from nfb_app.eeg.choices import assumptions, doubts
from nfb_app.eeg.counters import learn_counter
from nfb_app.eeg.sites import mirror_site
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from tests.formats.makers import TEN_TWENTY, banks
from tests.support import background


def scalp(channels):
    return [channels[index].name for index in scalp_channels(channels)]


@pytest.mark.parametrize(
    ("form", "reference"),
    [
        ("{}-AA", "linked ears"), ("EEG {}-A1A2", "linked ears"), ("{}-A12", "linked ears"),
        ("{}-LE", "linked ears"), ("{}-(A1+A2)/2", "linked ears"), ("{}-Av", "average"),
        ("{} (A1)", "A1"), ("{}-M2", "M2"), ("EEG {}-Pz", "Pz"), ("{}:Cz", "Cz"),
        ("EEG {}-Ref", ""), ("EEG.{}", ""),
    ],
)  # fmt: skip
def test_channels_against_one_reference_are_their_sites(form, reference):
    channels = make_channels([form.format(site) for site in TEN_TWENTY])
    assert (len(scalp(channels)), shared_reference(channels)) == (19, reference)
    assert [find_channel(channels, site) for site in ("C3", "T7", form.format("O2"))] == [8, 7, 18]


@pytest.mark.parametrize(
    "labels",
    [["Fp1-F7", "F7-T3", "T3-T5"], ["T3-T4"], ["Fpz-Cz", "Pz-Oz"], ["F3-Cz", "F4-Cz", "O1"]],
)
def test_bipolar_channels_are_no_sites(labels):
    assert find_channel(make_channels(labels), labels[0].partition("-")[0]) is None


def test_only_known_channels_are_scalp_and_unnamed_ones_where_none_is_known():
    labels = ["Cz", "FCC3h", "C3-A2", "A1", "A2-A1", "Ch9", "EX1", "EOG", "Pleth"]
    assert scalp(make_channels(labels)) == ["Cz", "FCC3h", "C3-A2"]
    assert scalp([Channel(label, label) for label in labels[:6]]) == ["Cz", "FCC3h", "C3-A2"]
    assert [channel.type for channel in make_channels(labels)[-3:]] == ["exg", "eog", "ppg"]
    unnamed = make_channels(["Ch1", "Ch2", "Ch3", "A1", "Counter"])
    assert scalp(map_channels(unnamed, {"Cz": "Ch2", "A2": "Ch3"})) == ["Ch1", "Cz"]


def test_pins_are_scalp_but_no_sites_and_sites_beside_a_few_pins_stay():
    channels = make_channels([*banks("ABCDEFGH"), "EXG1", "Status"])
    assert len(scalp(channels)) == 256 and not any(channel.site for channel in channels)
    mixed = make_channels([*TEN_TWENTY, "A1", "B1", "B2", "B3"])
    assert [channel.name for channel in mixed if channel.pin] == ["B1", "B2", "B3"]
    assert not any(c.pin for c in make_channels(["C3", "C4", "A1", "A2", "E1", "E2"]))


# From the makers' own drawings of their caps.
@pytest.mark.parametrize(
    ("cap", "labels", "expected"),
    [
        ("biosemi32", banks("A"), {"Fp1": "A1", "AF3": "A2", "Cz": "A32"}),
        ("biosemi64", banks("AB"), {"C3": "A13", "Cz": "B16", "O2": "B32"}),
        ("biosemi128", banks("ABCD"), {"Cz": "A1", "C3": "D19", "C4": "B22", "Oz": "A23"}),
        ("gsn-hydrocel-128", banks("E", 128), {"C3": "E36", "F4": "E124", "O1": "E70"}),
        ("GSN-HydroCel-256", [f"EEG {n:03}" for n in range(1, 257)], {"C3": "EEG 059"}),
    ],
)
def test_a_cap_gives_each_site_the_makers_electrode(cap, labels, expected):
    channels = apply_cap(make_channels(labels), cap)
    assert {c.site: c.label for c in channels if c.site in expected} == expected
    assert len(scalp(channels)) == len({c.name for c in channels}) == len(labels)
    exported = make_channels([channel.name for channel in channels])
    assert [channel.site for channel in exported] == [channel.site for channel in channels]


@pytest.mark.parametrize("cap", CAPS)
def test_every_cap_has_sites_on_both_sides(cap):
    channels = apply_cap(make_channels([f"Ch{n + 1}" for n in range(CAPS[cap])]), cap)
    sites = {channel.site for channel in channels} - {None}
    assert len(sites) >= 14 and len({mirror_site(site) for site in sites} - sites) <= len(sites) / 8


@pytest.mark.parametrize("site", ["T3-T4", "t7 - t8", "C4-A2", "C3+C4", "C3, C4", "C3−C4"])
def test_a_mapping_never_stands_for_a_difference_even_if_it_was_saved(site):
    with pytest.raises(InputError, match="several electrodes"):
        map_channels(make_channels(["T3", "T4"]), {site: "T3"})
    save_device("lsl", DeviceSettings({}, {site: "T3", "Cz": "Ch1"}))
    assert saved_devices()["lsl"].mapping == {"Cz": "Ch1"}


def test_a_second_streams_channels_have_names_of_their_own_and_another_scalp():
    both = join_streams(make_channels(["T3", "Cz"]), make_channels(["T3", "Fz"]))
    assert [find_channel(both, site) for site in ("T3", "T3#2", "t7#2")] == [0, 2, 2]
    assert scalp(both) == ["T7", "Cz"]


@given(
    st.integers(0, 999), st.floats(-6e4, 6e4), st.floats(-300, 300), st.sampled_from([0.02, 1, 4])
)
def test_eeg_is_never_taken_for_anything_else(seed, offset, drift, resolution):
    eeg = background(4, seed=seed)[:, 0] + offset + drift * np.linspace(0, 1, 1000)
    assert behaviour_of(np.round(eeg / resolution) * resolution) is None


def test_counters_clocks_constants_and_pulses_are_known():
    n = np.arange(1000.0)
    signals = [n % 32, n // 12, 1.7e12 + 4 * n + n % 3 * 5, n * 0 + 80, (n % 100 < 5) * 3.0]
    assert list(map(behaviour_of, signals)) == ["counter", "counter", "clock", "constant", "pulse"]


@given(st.sampled_from([32, 129, 256, 1 << 32]), st.integers(600, 900), st.integers(1, 30))
def test_a_counters_skip_is_measured_wherever_it_wraps(modulus, at, lost):
    counts = np.delete(np.arange(1200.0), range(at, at + lost)) % modulus
    assert learn_counter(counts).skips(counts) == [(at, lost)]


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("Sensor-A:EEG", "eeg"), ("Sensor-E:SC/GSR", "misc"), ("Sensor-F:Temp.", "misc"),
        ("Sensor-G:BVP", "ppg"), ("Sensor-H:RSP", "misc"), ("H.R.", "misc"), ("-", "misc"),
        ("VNS", "misc"), ("OSAT", "misc"), ("PR", "misc"), ("LAT1", "emg"), ("MKR+-MKR-", "misc"),
        ("Patient Event", "trigger"), ("1-EXG1", "exg"), ("", "eeg"), ("SC1", "eeg"),
    ],
)  # fmt: skip
def test_other_makers_sensors_are_not_eeg(label, kind):
    assert make_channels(["Cz", label])[1].type == kind


@pytest.mark.parametrize(("form", "reference"), [("{}A2", "A2"), ("EEG {}-CS2", "CS2")])
def test_a_reference_may_be_glued_on_or_unknown(form, reference):
    channels = make_channels([form.format(site) for site in ("C3", "Cz", "O1")])
    assert (scalp(channels), shared_reference(channels)) == (["C3", "Cz", "O1"], reference)


@pytest.mark.parametrize("labels", [["C3-alpha", "C4-alpha", "Cz-alpha"], ["C3-x", "C4-x", "Cz-y"]])
def test_other_endings_are_no_reference(labels):
    assert not any(channel.site for channel in make_channels(labels))


def test_a_bipolar_montage_is_called_so_and_its_unknown_channels_are_not_scalp():
    channels = make_channels(["FP1-F7", "F7-T7", "Box 2"])
    assert scalp(channels) == ["Fp1-F7", "F7-T7"]
    assert "bipolar" in assumptions(channels)[-1].text


def test_a_cap_of_another_size_is_doubted_and_pins_beyond_it_are_not_scalp():
    pins = make_channels(banks("AB"))
    assert doubts(apply_cap(pins, "biosemi64")) == []
    for cap in ("biosemi32", "biosemi128"):
        assert "biosemi64 has this size" in doubts(apply_cap(pins, cap))[0]
    assert len(scalp(apply_cap(pins, "biosemi32"))) == 32
