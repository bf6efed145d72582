"""The primary tests on plain numbers. benchmarks/trials.py runs the same at full size."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM
from statsmodels.stats.power import TTestIndPower, TTestPower

from nfb_app.analysis.presets import MEASURES
from nfb_app.analysis.trial.models import Case, adjusted, change, mixed
from nfb_app.analysis.trial.power import number_needed, power_of
from nfb_app.schema.study.outcome import Assumptions, RestMeasure
from tests.trial_data import DESIGNS, draw_cases, share_significant

SETS = 100


def test_with_every_visit_the_mixed_model_is_the_t_test_of_the_slopes():
    cases = draw_cases(DESIGNS["mixed model"], 20, np.random.default_rng(3), 0.8, change_sd=1.5)
    days = np.array([0, 2, 4, 10, 20])
    slopes = [20 * np.polyfit(days, case.values, 1)[0] for case in cases]
    test, fit = stats.ttest_ind(slopes[::2], slopes[1::2]), mixed(cases, ("a", "b"), days)
    assert fit.estimate == pytest.approx(np.mean(slopes[::2]) - np.mean(slopes[1::2]))
    assert (fit.df, fit.p()) == pytest.approx((test.df, test.pvalue), rel=0.01)


def test_a_model_that_does_not_converge_says_so_and_gives_no_test(monkeypatch):
    fit = MixedLM.fit
    monkeypatch.setattr(MixedLM, "fit", lambda model, **how: fit(model, **how, maxiter=1))
    cases = draw_cases(DESIGNS["mixed model"], 8, np.random.default_rng(3), missing=0.2)
    found = mixed(cases, ("a", "b"), range(5))
    assert "did not converge" in found.problem and np.isnan(found.p())


def test_one_arm_is_the_paired_t_test():
    cases = draw_cases(DESIGNS["one arm, one-sided"], 9, np.random.default_rng(1), 0.5)
    after, before = [case.values[0] for case in cases], [case.before for case in cases]
    assert change(cases).p(1) == pytest.approx(
        stats.ttest_rel(after, before, alternative="greater").pvalue
    )


@pytest.mark.parametrize(
    "cases",
    [
        [],
        [Case(("a",), (1.0,)), Case(("b",), (2.0,))],
        [Case((arm,), (3.0,)) for arm in "aabb"],
        [Case((arm,), (float(n),), strata=(arm,)) for n, arm in enumerate("aaabbb")],
    ],
    ids=["nobody", "one an arm", "no spread", "an arm a stratum"],
)
def test_undefined_data_give_no_test(cases):
    assert "cannot be fitted" in adjusted(cases, ("a", "b")).problem


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "mixed model"])
def test_false_alarms_and_power_are_as_stated(name):
    design = DESIGNS[name]
    stated = power_of(design, Assumptions(effect=0.7), 20 if "3:2" in name else 12)
    for effect, share in ((0.0, 0.05), (0.7, stated.power)):
        found, failed = share_significant(design, stated.participants, SETS, 1, effect=effect)
        low, high = stats.binom.interval(0.999, SETS, share)
        assert (low <= found * SETS <= high, failed) == (True, 0)


def test_the_number_needed_is_that_of_the_textbook_t_tests():
    two = replace(DESIGNS["after only, three arms"], arms={"a": 1, "b": 1})
    assert number_needed(two, Assumptions(effect=0.5), 0.8).participants == 128
    assert number_needed(two, Assumptions(effect=0.5, dropout=0.2), 0.8).participants == 160
    assert power_of(two, Assumptions(effect=0.6), 50).power == pytest.approx(
        TTestIndPower().power(0.6, 25, 0.05)
    )
    paired = power_of(DESIGNS["one arm, one-sided"], Assumptions(effect=0.4, correlation=0.75), 20)
    expected = TTestPower().power(0.4 / 0.5**0.5, 20, 0.05, alternative="larger")
    assert paired.power == pytest.approx(expected)


def test_power_takes_its_effect_size_from_the_researcher_alone(nfb):
    assert "Give the effect size" in nfb("study", "power", "own-theta").err
    assert "Add `primary`" in nfb("study", "power", "example", "--effect", 1).err
    said = nfb("study", "power", "own-theta", "--effect", 0.5, "--correlation", 0).out
    assert "With 40 participants" in said and "needs 130 participants" in said


def test_every_resting_outcome_is_a_measure():
    assert set(get_args(RestMeasure)) <= set(MEASURES)
