"""Sites and bands that are chosen by parameters alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nfb_app import InputError, load_protocol
from nfb_app.analysis.reports.methods import describe
from nfb_app.schema.loading import parse_protocol, restore_protocol, with_parameters
from nfb_app.schema.protocol.labels import describe_training, feature_label, rule_label
from nfb_app.schema.quantities import parse_bands
from tests.support import SIMPLE, background, engine_for, for_generator, run_fast, sine, stream

WITH_INHIBITS = {
    "smr": ["smr", "theta", "high_beta"],
    "theta-beta": ["beta", "theta", "high_beta", "ratio"],
    "alpha-theta": ["alpha", "theta", "delta", "balance"],
    "smr-theta": ["smr", "theta", "ratio"],
}


@pytest.mark.parametrize("name", WITH_INHIBITS)
def test_the_released_feature_names_stay_and_any_inhibits_can_be_set(name):
    assert list(load_protocol(name).features) == WITH_INHIBITS[name]
    for text, bands in {
        "2-6,22-36": [(2, 6), (22, 36)],
        "none": [],
        "3-6; 4-7; 5–8 Hz": [(3, 6), (4, 7), (5, 8)],
    }.items():
        protocol = load_protocol(name, {"inhibits": text, "site": "C4-A2"})
        trained = describe_training(protocol)
        assert [one.band for one in trained.inhibits] == bands
        assert protocol.settings["inhibits"] == [list(band) for band in bands]
        assert (trained.site, protocol.sites, protocol.warnings) == ("C4-A2", ("C4", "A2"), ())


def test_the_ratio_leaves_theta_to_itself_and_needs_it():
    protocol = load_protocol("theta-beta", {"train": "ratio", "inhibits": "4-8,22-30,40-45"})
    assert protocol.tasks["ratio"].rules == ("ratio", "high_beta", "gamma")
    with pytest.raises(InputError, match="needs a theta band"):
        with_parameters(protocol, {"inhibits": "22-30"})


def test_a_label_follows_the_band_while_the_name_stays():
    protocol = load_protocol("smr", {"site": "t3-T4", "inhibits": "2-6,22-36"})
    assert feature_label(protocol, "smr") == "SMR 12–15 Hz"
    moved = with_parameters(protocol, {"band": "15,18"})
    assert list(moved.features) == list(protocol.features)
    assert rule_label(moved, "smr") == "Beta 15–18 Hz"
    stored = restore_protocol(moved.model_dump(mode="json"))
    assert str(describe_training(stored)) == "T3-T4: 15–18 Hz up; 2–6, 22–36 Hz down"
    assert describe_training(with_parameters(moved, {"site": "T7"})).site == "T7"
    assert describe_training(parse_protocol(SIMPLE.replace("Pz", "T5"))).site == "T5"


def test_a_second_channel_has_its_own_bands():
    chosen = {"site": "C3", "more_bands": "15-18", "site2": "C4", "bands2": [[12.5, 15.5]]}
    protocol = load_protocol("smr", chosen | {"inhibits": [], "inhibits2": "4-7"})
    assert str(describe_training(protocol)) == (
        "C3: 12–15, 15–18 Hz up. C4: 12.5–15.5 Hz up; 4–7 Hz down"
    )
    assert feature_label(protocol, "ch2_theta") == "C4 Theta 4–7 Hz"


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        ({"site": "C3, C4"}, "C3+C4"),
        ({"site": "T3-T7"}, "twice"),
        ({"site": ""}, "Give a site"),
        ({"bands2": "12-15"}, "parameter 'site2'"),
        ({"inhibits": "7-4"}, "below the second"),
        ({"inhibits": "4,5-7,5"}, "not a band"),
        ({"inhibits": "4-7,4-7"}, "twice"),
        ({"inhibits": "0-4"}, "above 0 Hz"),
        ({"band": "12-15,15-18"}, "one band"),
        ({"band": "none", "inhibits": "none"}, "nothing to train"),
    ],
)
def test_a_wrong_choice_is_refused_with_its_remedy(chosen, words):
    with pytest.raises(InputError) as caught:
        load_protocol("smr", chosen)
    assert words in str(caught.value)


@settings(derandomize=True, max_examples=150)
@given(st.text("0123456789.,;- –eHz[]", max_size=14))
def test_any_text_is_bands_or_a_plain_error(text):
    try:
        assert all(low < high for low, high in parse_bands(text))
    except ValueError as error:
        assert any(words in str(error) for words in ("not a band", "below the second", "twice"))


@pytest.mark.parametrize(
    ("signal", "labels", "amplitude"),
    [
        ("{site: T3-T4}", "T7 T8 A2", 10 - 3),
        ("{site: T3 + T4}", "T3 T4 A2", 10 + 3),
        ("{site: T3+T4, reference: A2}", "T3 T4 A2", 10 + 3 - 2),
        ("{site: T4-A2}", "T3 T4 A2", 3 - 1),
        ("{site: T4-A2}", "T3 T4 Cz", 3),  # the amplifier's own reference is on the ear
        ("{site: T3-T4}", "Cz T3-T4 A2", 3),  # recorded as a difference
        ("{sites: T3-T4}", "T3 T4 A2", 10 - 3),
        ("{sites: [T3-A2, T4]}", "T3 T4 A2", (10 - 1 + 3) / 2),
    ],
)
def test_a_site_is_mixed_as_it_is_written(signal, labels, amplitude):
    protocol = for_generator(parse_protocol(SIMPLE.replace("{site: Pz}", signal)))
    frames = engine_for(protocol, stream(labels.split())).process(sine(4, 10, np.array([10, 3, 1])))
    assert frames[-1].shown.features["alpha"] == pytest.approx(amplitude**2 / 2, rel=0.01)


def test_half_of_a_difference_is_never_trained_alone():
    with pytest.raises(InputError, match=r"needs T[48]") as caught:
        engine_for(load_protocol("smr", {"site": "T3-T4"}), stream(["T3", "Cz"]))
    assert "-T" not in str(caught.value)


def test_connectivity_between_the_two_channels_needs_no_yaml():
    chosen = {"site": "C3", "site2": "T4", "band": "none", "link_bands": "8-12", "link": "plv"}
    protocol = load_protocol("smr", chosen | {"inhibits": "none"})
    assert str(describe_training(protocol)) == "C3/T4 PLV: 8–12 Hz up"
    samples = background(6) * [1, -0.7] + background(6, channels=2, seed=1) / 20
    last = engine_for(protocol, stream(["C3", "T8"])).process(samples)[-1]
    assert last.shown.features == {"link_alpha": pytest.approx(1, abs=0.1)}


@pytest.mark.parametrize(
    ("site", "words"),
    [("C3+C4", "was C3+C4 against the rec"), ("T3-T4", "was T3 against T4."), ("Cz", "was Cz ag")],
)
def test_the_methods_name_the_site_as_it_was_typed(site, words):
    session = run_fast(load_protocol("smr", {"site": site}), duration=1)
    assert words in describe([session])["4a"]
