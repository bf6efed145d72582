import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.dsp.artifacts.blinks import find_blinks
from nfb_app.dsp.artifacts.mains import detect_mains
from nfb_app.dsp.artifacts.signal_quality import assess
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.intent import Goal, Intent
from nfb_app.eeg.registry import make_source
from nfb_app.measures import sample_entropy
from tests.dsp.signals import Flags, band_power


class Participant:
    def __init__(self, profile="responder", seed=1, sites=(), **options):
        options = {name: str(value) for name, value in options.items()}
        self.source = make_source(f"synthetic:{profile}", options, seed, sites)
        self.info = self.source.open()

    def record(self, seconds, site=None, **intent):
        self.source.follow(Intent(**intent))
        data = self.source.read(seconds).data
        return data if site is None else data[:, self.info.names.index(site)]


def power(site, band, profile="responder", **intent):
    return band_power(Participant(profile).record(60, site, **intent), 256, band)


@given(st.lists(st.integers(1, 300), min_size=1, max_size=8))
def test_samples_do_not_depend_on_the_size_of_reads(sizes):
    whole, pieces = Participant("noisy"), Participant("noisy")
    for intent in ({}, {"goals": (Goal("band", ("Pz",), 1, (8, 12)),), "hand": 1, "blink": True}):
        parts = [pieces.record(size / 256, **intent) for size in sizes]
        assert np.array_equal(np.concatenate(parts), whole.record(sum(sizes) / 256, **intent))


def test_the_seed_decides_the_samples_and_reopening_starts_over():
    one = Participant()
    first = one.record(2)
    one.record(1, eyes_closed=True)
    one.source.close()
    with pytest.raises(SourceError, match="not open"):
        one.source.read(1)
    one.source.open()
    assert np.array_equal(one.source.read(2).data, first)
    assert not np.array_equal(Participant(seed=2).record(2), first)
    assert np.array_equal(first, first.astype(np.float32))
    assert (one.info.simulated, one.info.precision) == (True, "float32")


def test_it_has_every_site_that_is_asked_for_once():
    info = Participant(sites=["cp3", "T5", "A1", "M2", "Cz", "EOG", "EMG", "Ch7"]).info
    assert {"CP3", "P7", "A1", "M2", "Ch7"} < set(info.names)
    assert [c.type for c in info.channels].count("eeg") == 17
    assert [c.name for c in info.channels if c.type != "eeg"] == ["EOG", "EMG"]


@pytest.mark.parametrize("count", [1, 8, 64, 128])
def test_the_number_of_channels_can_be_chosen(count):
    person = Participant(sites=["POz"], channels=count)
    assert "POz" in person.info.names
    assert not any("#" in name for name in person.info.names)
    assert [q.verdict for q in assess(person.record(3), person.info)] == ["good"] * count


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"profile": "respnder"}, "Did you mean 'responder'"),
        ({"rate": 50}, "125 to 4800"),
        ({"rate": "nan"}, "125 to 4800"),
        ({"channels": "many"}, "1 to 256"),
        ({"channels": 2.5}, "whole number"),
        ({"channels": 1, "sites": ["C3", "C4"]}, "reads 2 channels"),
        ({"mains": 55}, "cannot be '55'"),
    ],
)
def test_wrong_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Participant(**settings)


@pytest.mark.parametrize(("rate", "mains"), [(125, 60), (333.3, 50), (4800, 60), (256, "off")])
def test_the_spectrum_is_that_of_eeg_at_any_rate(rate, mains):
    person = Participant(rate=rate, mains=mains, channels=4)
    x = person.record(40)
    pz = x[:, person.info.names.index("Pz")]
    delta, theta, alpha, gamma = (band_power(pz, rate, (f, f + 3)) for f in (1, 4, 8.5, 35))
    assert alpha > delta > theta > 5 * gamma
    assert 40 < alpha < 160
    assert detect_mains(x[: round(4 * rate)], person.info) == (None if mains == "off" else mains)


def test_alpha_lies_at_the_back_and_grows_with_closed_eyes():
    assert power("O1", (8, 12)) > 3 * power("F3", (8, 12))
    assert power("O1", (8, 12), "nonresponder", eyes_closed=True) > 3 * power("O1", (8, 12))


@pytest.mark.parametrize("band", [(4, 7), (8, 14), (12, 15), (22, 30)])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_responder_moves_a_band_at_its_site_and_learns(band, direction):
    goals = (Goal("band", ("Cz",), direction, band),)
    first, last = (power("Cz", band, goals=goals, block=n) / power("Cz", band) for n in (1, 8))
    assert last**direction > 1.3 * first**direction > 1.3 * 1.5
    assert power("O1", band, goals=goals, block=8) == pytest.approx(power("O1", band), rel=0.02)


def test_the_responder_starts_and_stops_within_about_a_second():
    goals = (Goal("potential", ("Cz",), -1),)
    trying, resting = Participant(), Participant()
    shift = trying.record(4, "Cz", goals=goals, block=1) - resting.record(4, "Cz")
    assert shift[256] < 0.9 * shift[-1] < -10
    assert abs(trying.record(4, "Cz") - resting.record(4, "Cz"))[320:].max() < 1


@pytest.mark.parametrize("direction", [1, -1])
def test_the_responder_moves_entropy(direction):
    goals = (Goal("entropy", ("Cz",), direction),)
    trying, resting = (
        sample_entropy(Participant(rate=128).record(20, "Cz", goals=g, block=1))
        for g in (goals, ())
    )
    assert direction * (trying - resting) > 0.05


@pytest.mark.parametrize("band", [(10, 13), (17, 22)])
@pytest.mark.parametrize(("hand", "opposite", "same"), [(1, "C3", "C4"), (-1, "C4", "C3")])
def test_imagery_suppresses_mu_and_beta_over_the_opposite_hemisphere(hand, opposite, same, band):
    assert power(opposite, band, hand=hand) < 0.45 * power(opposite, band)
    assert power(same, band, hand=hand) > 0.9 * power(same, band)


def test_the_nonresponder_ignores_goals_and_hands():
    intent = {"goals": (Goal("band", ("Pz",), 1, (8, 12)),), "hand": 1, "block": 5}
    trying, resting = Participant("nonresponder"), Participant("nonresponder")
    assert np.array_equal(trying.record(5, **intent)[:, :-1], resting.record(5)[:, :-1])  # not EMG


def test_blinks_are_few_unless_asked_for():
    assert 4 <= len(find_blinks(Participant().record(120, "EOG"), 256)) <= 12
    assert len(find_blinks(Participant().record(120, "EOG", eyes_closed=True), 256)) == 0
    assert 18 <= len(find_blinks(Participant().record(30, "EOG", blink=True), 256)) <= 22


def test_the_arm_is_quieter_at_a_task_but_twitches_now_and_then():
    resting, trying = (
        np.abs(np.diff(Participant("noisy", mains="off").record(90, "EMG", hand=hand)))[:23000]
        .reshape(-1, 125)
        .mean(axis=1)
        for hand in (0, 1)
    )
    assert np.median(trying) < 0.9 * np.median(resting)
    assert 0 < np.mean(trying > 3 * np.median(resting)) < 0.15


def test_the_noisy_participant_has_every_artifact_and_a_poor_electrode():
    lost = {}
    for profile in ("responder", "noisy"):
        person = Participant(profile)
        x = person.record(180)
        flags = Flags(x, person.info, range(2, 12))
        lost[profile] = flags.lost()
    assert lost["responder"] < 0.15 < lost["noisy"] < 0.5
    assert flags.kinds() == {"blink", "muscle", "movement", "pop"}
    assert {q.channel: q.verdict for q in assess(x[:768], person.info)}["O2"] == "mains"
