from nfb_app import load_protocol
from nfb_app.eeg.channels import make_channels, map_channels
from nfb_app.eeg.stream import StreamInfo
from nfb_app.live.checks.preflight import run_preflight
from tests.support import background


def said(site, labels, mapping=None):
    info = StreamInfo(250, map_channels(make_channels(labels), mapping or {}))
    protocol = load_protocol("smr", {"site": site})
    checked = run_preflight(protocol, info, background(4, 250, len(labels)))
    return " ".join(map(str, checked.findings))


def test_someone_who_typed_t4_hears_of_t4():
    for labels in (["Ch1", "Ch2"], ["Cz", "Pz"], ["T4", "Cz"]):
        assert "T4" in said("T4", labels) and "T8" not in said("T4", labels)
    assert "--map T8=" in said("T8", ["Ch1", "Ch2"])


def test_a_bipolar_channel_mapped_to_its_first_site_is_doubted():
    assert "CZ-PZ is a difference" in said("Cz", ["FZ-CZ", "CZ-PZ"], {"Cz": "CZ-PZ"})
    assert "is a difference" not in said("Cz", ["Fz-Pz", "Cz-Pz"])
    assert "--map" not in said("Cz", ["FZ-CZ", "CZ-PZ", "-", "VNS"])
