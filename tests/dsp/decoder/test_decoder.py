"""The imagery decoders, on a made-up person whose mu rhythm answers as we choose."""

import json
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from nfb_app.dsp.decoder import laplacian as decoder_study
from nfb_app.dsp.decoder.chance import Accuracy, hits_needed
from nfb_app.dsp.decoder.left_right import LeftRightDecoder
from nfb_app.dsp.decoder.stored_state import DamagedState
from nfb_app.eeg.errors import InputError
from tests.support import background, sine

RATE, SITES = 100, ["F3", "F4", "C3", "Cz", "C4", "Pz"]


class Person:
    """`answering` names the sites whose rhythm falls for the left hand and for the right."""

    def __init__(self, answering=("C4", "C3"), gains=1.0, seed=0):
        self._columns = dict(zip((-1, 1), map(SITES.index, answering), strict=True))
        self._gains, self._random = gains, np.random.default_rng(seed)

    def eeg(self, seconds, side=0):
        size = self._random.uniform(2, 3, len(SITES))
        size[list(self._columns.values())] *= 8
        if side:
            size[self._columns[side]] *= 0.3
        rhythms = np.hstack([sine(seconds, self._random.uniform(11, 13), uv, RATE) for uv in size])
        noise = background(seconds, RATE, len(SITES), self._random.integers(1 << 30))
        return (rhythms + noise) * self._gains

    def trials(self, decoder, count, teach=False):
        """The share whose evidence was for the side that was asked for."""
        hits = []
        for side in [-1, 1] * (count // 2):
            decoder.process(self.eeg(1))
            decoder.begin_trial()
            decoder.process(self.eeg(2, side))
            hits.append(decoder.end_trial(side * teach) * side > 0)
        return np.mean(hits)


def calibrated(person, names=SITES, count=20):
    decoder = LeftRightDecoder(RATE, names)
    decoder.process(person.eeg(5))
    person.trials(decoder, count, teach=True)
    decoder.learn()
    return decoder


@pytest.fixture(scope="module")
def state():
    return json.dumps(calibrated(Person()).state(), allow_nan=False)


def ready(kind, state):
    decoder = LeftRightDecoder(RATE, SITES, kind)
    assert kind == "study" or decoder.restore(json.loads(state))
    return decoder


def controls(decoder, samples):
    found = [decoder.process(block) for block in samples.reshape(-1, 10, samples.shape[1])]
    return np.array(found, dtype=float)


@pytest.mark.parametrize("kind", ["study", "trained"])
def test_without_calibration_less_power_at_c3_means_the_right_hand(kind):
    decoder, person = LeftRightDecoder(RATE, SITES, kind), Person()
    decoder.process(person.eeg(10))
    assert person.trials(decoder, 20) >= 0.85
    assert not decoder.trained


def test_the_laplacian_keeps_the_sides_alike():
    mixing = decoder_study.laplacian(["C3", "C4", "Cz", "F3", "F4", "T7"])
    assert mixing.T.tolist() == [[1, 0, -0.5, -0.5, 0, 0], [0, 1, -0.5, 0, -0.5, 0]]


@pytest.mark.parametrize("answering", [("C4", "C3"), ("C3", "C4"), ("Pz", "F3")])
def test_trials_overrule_the_prior_for_a_person_who_differs_from_it(answering):
    person = Person(answering)
    decoder = calibrated(person)
    assert decoder.cross_validate(20).above_chance
    assert person.trials(decoder, 20) >= 0.9


def test_channels_with_no_site_can_be_learnt():
    person = Person()
    assert person.trials(calibrated(person, [f"Ch{n}" for n in range(6)]), 20) >= 0.9


def test_cross_validation_finds_nothing_in_noise():
    class Still(Person):
        def eeg(self, seconds, side=0):
            return super().eeg(seconds)

    shares = [calibrated(Still(seed=n), count=16).cross_validate(16).share for n in range(8)]
    assert 0.35 < np.mean(shares) < 0.62


@pytest.mark.parametrize("kind", ["study", "trained"])
def test_on_a_day_with_other_gains_it_recentres_and_does_not_drift(kind, state):
    decoder, person = ready(kind, state), Person(gains=np.array([2, 1, 3, 1, 0.7, 1]), seed=1)
    decoder.process(person.eeg(30))
    rest = controls(decoder, np.vstack([person.eeg(1) for _ in range(120)]))
    assert abs(rest.mean()) < 0.25
    assert 0.35 < np.mean(rest > 0) < 0.65
    assert person.trials(decoder, 20) >= 0.85


@pytest.mark.parametrize("kind", ["study", "trained"])
def test_it_is_causal_and_the_cutting_into_blocks_does_not_matter(kind, state):
    samples = Person().eeg(8)
    wanted, decoder = controls(ready(kind, state), samples), ready(kind, state)
    for start, stop in pairwise([0, 3, 257, 258, 301, 555, 790]):
        found = decoder.process(samples[start:stop])
        assert stop < 300 or found == wanted[stop // 10 - 1]


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e12, 0.0])
@pytest.mark.parametrize("kind", ["study", "trained"])
def test_broken_samples_do_not_steer_and_leave_no_trace(kind, fault, state):
    decoder, person = ready(kind, state), Person(seed=2)
    decoder.process(person.eeg(10))
    assert np.isnan(controls(decoder, np.full((100, 6), fault))).all()
    assert person.trials(decoder, 10) >= 0.8


def test_what_is_not_clean_neither_steers_nor_teaches(state):
    decoder = ready("trained", state)
    before = decoder.state()
    decoder.begin_trial()
    assert decoder.process(Person().eeg(4) * 20, clean=False) is None
    assert decoder.end_trial(1) is None
    assert decoder.state() == before


def test_a_stored_decoder_serves_with_an_electrode_less_but_not_with_another_cap(state):
    fewer = LeftRightDecoder(RATE, SITES[1:])
    assert fewer.restore(json.loads(state))
    person = Person(seed=3)
    fewer.process(person.eeg(10)[:, 1:])
    left, right = (controls(fewer, person.eeg(3, side)[:, 1:]).mean() for side in (-1, 1))
    assert left < -0.5 < 0.5 < right
    other = LeftRightDecoder(RATE, ["O1", "O2", "C3", "P4"])
    assert (other.restore(json.loads(state)), other.trained) == (False, False)


@pytest.mark.parametrize(
    "change",
    [{"version": 0}, {"channels": None}, {"means": [1]}, {"trials": [[1, 1, []]]}, {"trials": 3}],
)
def test_a_damaged_state_is_refused(state, change):
    with pytest.raises(DamagedState):
        LeftRightDecoder(RATE, SITES).restore(json.loads(state) | change)


def test_what_cannot_be_decoded_is_explained(state):
    with pytest.raises(InputError, match="newer nfb-app"):
        LeftRightDecoder(RATE, SITES).restore(json.loads(state) | {"version": 3})
    with pytest.raises(InputError, match="80 Hz or more"):
        LeftRightDecoder(60, SITES)
    with pytest.raises(InputError, match="needs C3 and C4"):
        LeftRightDecoder(RATE, ["C3", "Cz"], "study")
    with pytest.raises(InputError, match="2 to 24 channels"):
        LeftRightDecoder(RATE, ["C3"])


def test_the_chance_bound_is_the_binomial_one():
    for n in (*range(70), 360, 2000):
        assert stats.binom.sf(hits_needed(n) - 1, n, 0.5) <= 0.05
        assert stats.binom.sf(hits_needed(n) - 2, n, 0.5) > 0.05
    assert str(Accuracy(26, 40)) == "26 of 40 right (65%); better than chance takes 65%"
    assert "too few trials" in str(Accuracy(4, 4))
    assert not Accuracy(4, 4).above_chance
