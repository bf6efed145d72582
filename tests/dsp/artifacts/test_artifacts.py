import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.dsp.artifacts.detector import KINDS, ArtifactDetector, ArtifactLimits
from nfb_app.formats.read.reader import read_recording
from tests.dsp import signals
from tests.dsp.signals import Flags, blink, muscle, noise, sine, stream

RATES = [125.0, 256.0, 1000.0, 4800.0]


def artifact(kind, rate):
    """Eight seconds, with the artifact starting at five."""
    time = np.arange(round(8 * rate)) / rate
    return {
        "blink": blink(5.12, 150, 8, rate),
        "muscle": muscle(5, 6, 70, 8, rate),
        "movement": blink(5.12, 600, 8, rate),
        "pop": 250 * (time >= 5) * np.exp(5 - time),
    }[kind]


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("kind", ["blink", "muscle", "movement", "pop"])
def test_one_channel_shows_each_kind_promptly_through_offset_and_mains(kind, rate):
    x = noise(8, rate)[:, 0] + 60_000 + sine(50, 500, 8, rate) + artifact(kind, rate)
    flags = Flags(x[:, None], stream(["Cz"], rate), [0])
    assert flags.kinds(stop=5) == set()
    assert kind in flags.kinds(5, 5.25)
    assert flags.kinds(start=7) == set()


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("hz", "uv"), [(8, 150), (10, 200), (13, 100), (18, 50), (6, 30)])
def test_a_large_rhythm_is_no_artifact(hz, uv, rate):
    swell = np.clip(np.arange(round(8 * rate)) / rate - 4, 0, 1)
    x = noise(8, rate)[:, 0] + swell * sine(hz, uv, 8, rate)
    assert Flags(x[:, None], stream(["Pz"], rate), [0]).kinds() == set()


def test_drift_and_the_wrong_mains_are_no_artifact():
    x = noise(8, 256) + (np.linspace(0, 1500, 2048) + sine(60, 400, 8, 256))[:, None]
    assert ArtifactDetector(stream(["Cz"]), [0], ArtifactLimits(), 50.0).process(x) == 0


def test_a_limit_can_be_raised_or_turned_off():
    x = noise(8, 256) + artifact("muscle", 256)[:, None]
    info = stream(["Cz"])
    assert "muscle" in Flags(x, info, [0]).kinds()
    assert "muscle" not in Flags(x, info, [0], ArtifactLimits(muscle=200)).kinds()
    assert Flags(100 * x, info, [0], ArtifactLimits(None, None, None, None)).kinds() == set()


def test_a_set_limit_holds_where_the_automatic_one_would_rise():
    x = noise(8, 256) + muscle(0, 8, 40, 8, 256)[:, None]
    assert Flags(x, stream(["Cz"]), [0]).kinds() == set()
    assert Flags(x, stream(["Cz"]), [0], ArtifactLimits(muscle=25)).lost(start=1) > 0.9


@pytest.mark.parametrize(
    ("hz", "uv", "sd"), [(2, 100, 5), (6, 80, 10), (40, 150, 30), (10, 50, 50)]
)
def test_a_steady_test_signal_is_no_artifact_but_a_clench_on_top_of_it_is(hz, uv, sd):
    x = sine(hz, uv, 12, 256) + np.random.default_rng(0).normal(0, sd, 3072)
    flags = Flags((x + muscle(10, 11, 600, 12, 256))[:, None], stream(["Cz"]), [0])
    assert flags.kinds(stop=10) == set()
    assert "muscle" in flags.kinds(10, 11)


def test_a_clench_at_the_start_or_across_a_gap_does_not_blunt_the_detector():
    detector = ArtifactDetector(stream(["Cz"]), [0], ArtifactLimits(), None)
    clench = noise(3, 256) + muscle(0, 3, 100, 3, 256)[:, None]
    detector.process(np.vstack([clench, noise(3, 256)]))
    detector.reset()
    detector.process(clench[:512])
    assert detector.process(clench[512:]) >> KINDS.index("muscle") & 1


def test_limb_muscle_heart_and_triggers_are_no_artifact_even_when_watched():
    x = noise(8, 256, 4)
    x[:, 1:] += (20 * artifact("muscle", 256) + artifact("movement", 256))[:, None]
    assert Flags(x, stream(["Cz", "EMG", "ECG", "Status"]), [0, 1]).kinds() == set()


def test_a_blink_at_the_eyes_counts_unless_that_channel_is_ignored():
    x = noise(8, 256, 2)
    x[:, 1] += artifact("movement", 256)
    assert Flags(x, stream(["Pz", "EOG"]), [0]).kinds() == {"blink"}
    assert Flags(x, stream(["Pz", "Fp1"]), [0, 1]).kinds() == {"blink"}
    assert Flags(x, stream(["Pz", "EOG"]), [0], ignored=[1]).kinds() == set()


def test_a_pop_on_an_unused_channel_among_128_is_not_taken_for_one_on_the_used():
    names = ["Pz", "EOG", *(f"E{n}" for n in range(126))]
    x = noise(8, 256, 128)
    x[:, 77] += artifact("pop", 256)
    assert Flags(x, stream(names), [0]).kinds() == set()
    assert "pop" in Flags(x, stream(names), [77]).kinds()


@pytest.mark.parametrize("name", ["EOG", "T7", "Ch2"])
def test_an_unused_electrode_that_falls_off_stops_counting(name):
    x = noise(60, 256, 2)
    x[2560:, 1] *= 100
    flags = Flags(x, stream(["Pz", name]), [0])
    assert flags.kinds(10, 12)
    assert flags.lost(start=25) < 0.05


def test_a_long_clench_is_never_taken_for_normal():
    x = noise(60, 256) + muscle(5, 60, 100, 60, 256)[:, None]
    assert Flags(x, stream(["Cz"]), [0]).lost(start=5.2) == 1


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_a_bad_sample_does_not_poison_the_detector(bad):
    x = noise(8, 256) + artifact("muscle", 256)[:, None]
    x[600], x[601:] = bad, x[601:] + 50_000
    flags = Flags(x, stream(["Cz"]), [0])
    assert flags.kinds(stop=5) == set()
    assert "muscle" in flags.kinds(5, 6)


def test_after_a_reset_a_new_offset_is_no_pop():
    detector = ArtifactDetector(stream(["Cz"]), [0], ArtifactLimits(), 50.0)
    assert detector.process(noise(3, 256)) == 0
    detector.reset()
    assert detector.process(noise(3, 256) + 30_000) == 0
    assert detector.process(noise(3, 256)) != 0


@given(st.lists(st.integers(0, 2048), max_size=12))
def test_flags_do_not_depend_on_the_chunking(cuts):
    x = noise(8, 256) + (artifact("pop", 256) + np.roll(artifact("muscle", 256), -700))[:, None]
    fine, coarse = (ArtifactDetector(stream(["Cz"]), [0], ArtifactLimits(), None) for _ in "ab")
    for piece in np.split(x, sorted(cuts)):
        each = [fine.process(row[None]) for row in piece]
        assert coarse.process(piece) == np.bitwise_or.reduce([0, *each])


@pytest.mark.parametrize("watched", [0, 2, 6])
def test_real_blinks_and_clenches_are_flagged_and_the_alpha_is_kept(data, watched):
    recording = read_recording(data / signals.OPENBCI)
    flags = Flags(recording.read(), recording.info, [watched])
    labelled = {"blink": signals.OPENBCI_BLINKS, "muscle": signals.OPENBCI_CLENCHES}
    for kind, stretches in labelled.items():
        for start, stop in stretches:
            assert kind in flags.kinds(start, stop + 0.1)
            assert flags.lost(start + 0.16, stop + 0.1) == 1
    assert flags.lost(*signals.OPENBCI_ALPHA) < 0.02


@pytest.mark.parametrize("person", ["S001", "S002", "S003"])
def test_real_eyes_closed_alpha_is_kept_and_so_is_most_of_the_baseline(data, person):
    lost = {}
    for run in ("R01", "R02"):
        recording = read_recording(data / "eegmmidb" / person / f"{person}{run}.edf")
        watched = [recording.index(site) for site in signals.POSTERIOR]
        lost[run] = Flags(recording.read(0, 9600), recording.info, watched).lost()
    assert 0.1 < lost["R01"] < 0.35  # all three blink often
    assert lost["R02"] < 0.05
    alone = recording.read(0, 9600, ["Oz"])
    assert Flags(alone, stream(["Oz"], 160), [0]).lost() < 0.05
