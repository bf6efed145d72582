"""The conditional inference tree and forest, on simulated studies."""

import numpy as np
import pytest
from scipy import stats

from nfb_app.analysis.trees import SEGMENTS_CAVEAT, inference_forest, inference_tree
from nfb_app.eeg.errors import InputError


def study(seed, effect=0.0, late=0.0, people=20, between=1.0, segments=5):
    """Half train for real: `effect` at every visit, and `late` more from the third of four."""
    random = np.random.default_rng(seed)
    person, visit, _ = (a.ravel() for a in np.indices((people, 4, segments)))
    real = person % 2 == 0
    values = between * random.standard_normal(people)[person] + random.standard_normal(len(person))
    values += real * (effect + late * (visit >= 2))
    return values, np.where(real, "real", "sham"), visit + 1, person.astype(str)


@pytest.mark.parametrize("unit", ["participant", "segment"])
def test_the_tree_finds_the_group_and_then_the_visit_from_which_it_changes(unit):
    rows = study(0, effect=-4, late=-2, between=0.3)
    tree = inference_tree(*rows, unit=unit)
    real, sham = tree.children
    assert (tree.variable, real.variable, sham.children) == ("group", "visit", ())
    assert [child.visits for child in real.children] == [(1, 2), (3, 4)]
    late = rows[0][(rows[1] == "real") & (rows[2] > 2)]
    assert tree.predict("real", 4) == pytest.approx(late.mean())
    assert tree.n == (20 if unit == "participant" else 400)


def test_p_is_the_limit_of_the_permutation_test_times_the_variables_tried():
    values, groups, visits, people = study(1, effect=0.5)
    r = stats.pearsonr(values, 1.0 * (groups == "real")).statistic
    found = inference_tree(values + 1e7, groups, visits, people, unit="segment").p
    assert found == pytest.approx(2 * stats.chi2.sf(399 * r**2, 1), rel=1e-5)
    r = stats.pearsonr(values.reshape(20, -1).mean(axis=1), np.arange(20) % 2).statistic
    found = inference_tree(values, groups, np.ones(400), people).p
    assert found == pytest.approx(stats.chi2.sf(19 * r**2, 1))


def test_with_no_effect_about_5_percent_split_unless_dependent_segments_are_the_unit():
    def splits(unit, between, count):
        studies = (study(seed, between=between) for seed in range(count))
        return np.mean([bool(inference_tree(*rows, unit=unit).children) for rows in studies])

    assert 0.02 < splits("participant", 1, 500) < 0.07
    assert 0.02 < splits("segment", 0, 500) < 0.08
    assert splits("segment", 1, 50) > 0.3


def test_of_three_groups_the_odd_one_is_split_off():
    values, _, visits, people = study(2, people=30, between=0.2)
    groups = np.array(["a", "b", "c"])[people.astype(int) % 3]
    tree = inference_tree(values + 3 * (groups == "b"), groups, visits, people)
    assert [child.groups for child in tree.children] == [("a", "c"), ("b",)]


@pytest.mark.parametrize(("unit", "bag"), [("participant", 0.632), ("segment", 0.233)])
def test_the_forest_predicts_the_pattern_and_repeats(unit, bag):
    rows = study(3, effect=-2, late=-2, between=0.3)
    forest = inference_forest(*rows, unit=unit, n_trees=60)
    said = forest.predictions
    assert said["real", 4] + 0.5 < said["real", 1] < said["sham", 1] - 1
    assert forest.split_share["group"] > 0.5
    assert (forest.bag, forest.caveat) == (bag, SEGMENTS_CAVEAT * (unit == "segment"))
    assert inference_forest(*rows, unit=unit, n_trees=60).predictions == said


@pytest.mark.parametrize("unit", ["participant", "segment"])
def test_visits_2_and_4_are_split_from_visit_3(unit):
    values, groups, visits, people = study(4, between=0.1, people=8)
    later = visits > 1
    rows = (column[later] for column in (values + 3 * (visits == 3), groups, visits, people))
    tree = inference_tree(*rows, unit=unit)
    assert [child.visits for child in tree.children] == [(2, 4), (3,)]


def test_the_test_of_visits_is_friedmans_when_the_values_are_ranks():
    ranks = stats.rankdata(np.random.default_rng(0).normal([0, 1, 0, 1], size=(9, 4)), axis=1)
    people, visits = (a.ravel() for a in np.indices(ranks.shape))
    tree = inference_tree(ranks.ravel(), ["real"] * 36, visits, people.astype(str))
    assert tree.p == pytest.approx(stats.friedmanchisquare(*ranks.T).pvalue)


@pytest.mark.parametrize("unit", ["participant", "segment"])
def test_every_tree_finds_a_perfect_group_effect_at_its_full_size(unit):
    forest = inference_forest(*study(5, effect=-20, between=0.1), unit=unit, n_trees=40)
    assert forest.split_share["group"] == 1
    assert forest.predictions["real", 2] == pytest.approx(-20, abs=0.5)
    assert forest.predictions["sham", 2] == pytest.approx(0, abs=0.5)


def test_flat_and_missing_values_give_one_leaf():
    _, *labels = study(0)
    tree = inference_tree(np.where(np.arange(400) % 7, 0.1, np.nan), *labels)
    assert (tree.children, tree.mean) == ((), pytest.approx(0.1))


def test_tables_that_cannot_be_tested_are_refused():
    values, groups, visits, people = study(0)
    with pytest.raises(InputError, match="two groups"):
        inference_tree(values, np.where(visits > 2, "a", "b"), visits, people)
    with pytest.raises(InputError, match="Each value needs"):
        inference_tree(values[1:], groups, visits, people)
    with pytest.raises(InputError, match="no values"):
        inference_forest(values * np.nan, groups, visits, people)
