"""A signal is the same whatever the recording's reference, and a missing site is never faked."""

import numpy as np
import pytest

from nfb_app import load_protocol
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.setup import Setup
from nfb_app.engine.signals.montage import Montage
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.live.checks.preflight import run_preflight
from nfb_app.schema.loading import parse_protocol
from tests.formats.makers import TEN_TWENTY
from tests.support import SIMPLE, background, engine_for, stream

SITES = [*TEN_TWENTY, "A1", "A2"]
TRUE = dict(zip(SITES, background(2, channels=21).T, strict=True))
TRUE["AA"] = (TRUE["A1"] + TRUE["A2"]) / 2


def protocol_of(signal):
    return parse_protocol(SIMPLE.replace("{site: Pz}", signal))


def signal_of(signal, pairs):
    """From channels that are each one site less another, or less nothing."""
    info = stream(["-".join(filter(None, pair)) for pair in pairs])
    protocol = protocol_of(signal)
    wiring = Wiring(protocol, info)
    assert [str(finding) for finding in wiring.findings] == []
    data = np.column_stack([TRUE[site] - TRUE.get(other, 0) for site, other in pairs])
    return Montage(protocol, info, wiring, Setup()).process(data)[0]


@pytest.mark.parametrize(
    "signal",
    [
        "{site: Cz, reference: average}",
        "{site: Pz, reference: average}",
        "{sites: [Pz, O1], reference: average}",
        "{site: C4, reference: A2}",
        "{site: C4, reference: [A1, A2]}",
        "{site: Pz, reference: Cz}",
        "{site: Cz, laplacian: [C3, C4, Fz, Pz]}",
    ],
)
@pytest.mark.parametrize(
    ("reference", "kept"), [("Pz", True), ("Pz", False), ("A1", False), ("A2", False)]
)
def test_rereferencing_allows_for_the_recordings_reference(signal, reference, kept):
    recorded = [(site, reference) for site in SITES if kept or site != reference]
    expected = signal_of(signal, [(site, "") for site in SITES])
    np.testing.assert_allclose(signal_of(signal, recorded), expected, atol=1e-9)


def test_linked_ears_and_a_recorded_difference_are_not_subtracted_twice():
    plain, ears = [(site, "") for site in SITES], "{site: Cz, reference: [A1, A2]}"
    linked = [(site, "AA") for site in TEN_TWENTY]
    np.testing.assert_allclose(signal_of(ears, linked), signal_of(ears, plain), atol=1e-9)
    for pair in ("{site: T3-T5}", "{site: T5-T3}"):
        chain = [("F7", "T3"), ("T3", "T5"), ("T5", "O1")]
        np.testing.assert_allclose(signal_of(pair, chain), signal_of(pair, plain), atol=1e-9)


def test_the_reference_is_stated_and_cannot_be_trained_alone():
    info = stream([f"{site}-Pz" for site in TEN_TWENTY])
    data = background(4, channels=19) * (np.arange(19) != 14)
    checked = run_preflight(protocol_of("{site: Cz}"), info, data)
    assert "recorded against Pz" in " ".join(map(str, checked.findings))
    assert not checked.errors and not checked.ignored
    assert "no signal" in str(run_preflight(protocol_of("{site: Pz}"), info, data).errors[0])


def test_a_headband_is_offered_its_own_sites_and_unnamed_channels_a_mapping():
    protocol = load_protocol("theta-beta")
    (error,) = Wiring(protocol, stream(["TP9", "AF7", "AF8", "TP10", "Right AUX"])).findings
    assert "TP9, AF7, AF8, TP10" in error.text and "--set site=AF7" in error.remedy
    assert "--map" not in str(error)
    assert "--map Cz=" in Wiring(protocol, stream(["Ch1", "Ch2"])).findings[0].remedy


def test_an_old_session_keeps_the_average_that_it_had():
    labels, data = [*TEN_TWENTY, "PHOTIC"], background(3, channels=20)
    protocol = protocol_of("{site: Pz, reference: average}")
    stored = StreamInfo(250.0, tuple(Channel(label, label) for label in labels))

    def alpha(info, width, **setup):
        return (
            engine_for(protocol, info, mains=50, **setup)
            .process(data[:, :width])[-1]
            .own.features["alpha"]
        )

    assert alpha(stored, 20, engine=1) == alpha(stream([*TEN_TWENTY, "Oz"]), 20)
    assert alpha(stored, 20) == alpha(stream(TEN_TWENTY), 19) != alpha(stored, 20, engine=1)


def test_an_old_sessions_mapping_stands_for_no_difference_in_a_new_run():
    stored = StreamInfo(250.0, (Channel("T7-T8", "T3"), Channel("T8", "T4")))
    protocol = protocol_of("{site: T3-T4}")
    (new,), (old,) = (Wiring(protocol, stored, (), known).leads.values() for known in (True, False))
    assert (new.own, new.subtracted, old.own, old.subtracted) == ({0: 1}, {1: 1}, {0: 1}, {})
