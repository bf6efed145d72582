"""The trained decoder from visit to visit, and from one design to the other."""

import numpy as np
import pytest

from nfb_app.dsp.decoder.design import COARSE, FINE
from nfb_app.dsp.decoder.left_right import LeftRightDecoder
from nfb_app.dsp.decoder.stored_state import read_state
from tests.dsp.decoder.course import course, days_of
from tests.dsp.decoder.test_decoder import RATE, SITES, Person


def test_it_follows_a_real_person_from_one_day_to_the_next(data):
    days = [(trials[:60], sides[:60]) for trials, sides in days_of(data, 4)[2:4]]
    assert course(days, [None, None]).mean() >= 0.9
    assert course(days, [COARSE, None]).mean() >= 0.9


@pytest.mark.parametrize(("before", "after"), [(COARSE, FINE), (FINE, COARSE)])
def test_a_decoder_of_the_other_design_keeps_what_it_learnt(before, after):
    person = Person(("C3", "C4"))  # the reverse of the prior, so only the trials can tell
    old = LeftRightDecoder(RATE, SITES, design=before)
    old.process(person.eeg(5))
    person.trials(old, 20, teach=True)
    new = LeftRightDecoder(RATE, SITES, design=after)
    assert new.restore(old.state())
    new.process(person.eeg(10))
    assert person.trials(new, 20) >= 0.9


def test_only_few_channels_get_the_fine_design():
    assert [LeftRightDecoder(RATE, SITES[:n]).state()["version"] for n in (2, 4, 5)] == [2, 2, 1]


def test_stored_trials_move_to_the_bands_that_overlap_theirs():
    stored = [1, 2, 3, 5, 6, 7, 10, 20, 30]  # three features each at 8-11, 11-15 and 15-30 Hz
    state = {"version": 1, "channels": ["C3", "C4"], "means": None, "trials": [[1, 1, stored]]}
    _, [trial] = read_state(state, FINE, ["C3", "C4"])
    wanted = [[1, 2, 3], [3, 4, 5], [5, 6, 7], [10, 20, 30], [10, 20, 30]]
    assert np.array_equal(trial.features.reshape(5, 3), wanted)
