"""The entropies and Lempel-Ziv complexity, against their definitions and AntroPy."""

import json
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from nfb_app import read_recording
from nfb_app.eeg.errors import InputError
from nfb_app.measures import (
    approximate_entropy,
    lempel_ziv,
    multiscale_entropy,
    sample_entropy,
    weighted_multiscale_entropy,
)
from nfb_app.measures.complexity import count_words
from nfb_app.measures.live import LIVE_MEASURES, warm_up
from nfb_app.measures.matches import count_neighbours, count_pairs
from nfb_app.measures.multiscale import curve_median, decimate
from tests.measures import naive

SCALARS = (sample_entropy, approximate_entropy, lempel_ziv)
CURVES = (multiscale_entropy, weighted_multiscale_entropy)


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


@st.composite
def series(draw):
    """From two levels, full of ties, to none tied; in steps that binary cannot hold exactly."""
    x = noise(draw(st.integers(10, 150)), draw(st.integers(0, 999)))
    x = np.cumsum(x) if draw(st.booleans()) else x
    step = draw(st.sampled_from([2.0, 1.0, 0.3, 0.1, 1e-9]))
    x = np.round(x / step) * step + draw(st.sampled_from([0.0, -7.7, 6e4]))
    x[0] = x[1] + step
    return x


@settings(max_examples=150)
@given(series(), st.integers(1, 7), st.floats(0.01, 3))
def test_the_entropies_are_their_definitions(x, m, r):
    tolerance = r * x.std()
    wanted = naive.sample_entropy(x, m, tolerance), naive.approximate_entropy(x, m, tolerance)
    found = sample_entropy(x, m, r), approximate_entropy(x, m, r)
    np.testing.assert_allclose(found, wanted, atol=1e-12)


@settings(max_examples=150)
@given(series(), st.integers(1, 5), st.integers(1, 9))
def test_a_distance_of_just_the_tolerance_matches(x, m, other):
    tolerance, n = abs(x[0] - x[other]), len(x) - m
    shorter, longer = count_neighbours(x, m, tolerance)
    assert shorter.tolist() == naive.matches(x, m, n + 1, tolerance).tolist()
    assert longer.tolist() == naive.matches(x, m + 1, n, tolerance).tolist()
    pairs = [(naive.matches(x, length, n, tolerance).sum() - n) // 2 for length in (m, m + 1)]
    assert list(count_pairs(x, m, tolerance)) == pairs


@pytest.mark.parametrize("n", [65_534, 65_535, 65_536, 300_000])
def test_counts_stay_exact_where_ranks_outgrow_16_bits(n):
    x, tolerance = np.cumsum(noise(n)), 0.1
    wanted = []
    for length in (2, 3):
        templates = np.lib.stride_tricks.sliding_window_view(x, length)[: n - 2]
        tree = cKDTree(templates, balanced_tree=False)
        wanted.append(len(tree.query_pairs(tolerance, p=np.inf, output_type="ndarray")))
    assert list(count_pairs(x, 2, tolerance)) == wanted


def test_counts_stay_exact_with_more_ties_than_16_bits_count():
    x = (noise(75_000) > 2).astype(float)
    codes = (x[:-2] + 2 * x[1:-1] + 4 * x[2:]).astype(int)
    wanted = [sum(math.comb(k, 2) for k in np.bincount(c)) for c in (codes % 4, codes)]
    assert list(count_pairs(x, 2, 0.5)) == wanted
    assert (count_neighbours(x, 2, 0.5)[1] == np.bincount(codes)[codes]).all()


@settings(max_examples=200)
@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 5))
@example([bit == "1" for bit in "0001101001000101"], 1)
def test_words_are_those_of_the_1976_parsing(bits, repeats):
    bits = np.array(bits * repeats, np.uint8)
    assert count_words(bits) == naive.words(bits)


@given(series())
def test_lempel_ziv_splits_at_the_median(x):
    high = x > np.median(x)
    wanted = naive.words(high) * math.log2(len(x)) / len(x) if high.any() else math.nan
    np.testing.assert_allclose(lempel_ziv(x), wanted)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_the_curves_are_their_definitions(m):
    x = np.cumsum(noise(401, m)) * 0.2 + noise(401)
    tolerance, scales = 0.5 * x.std(), range(1, 7)
    classic = [naive.sample_entropy(naive.block_means(x, s), m, tolerance) for s in scales]
    found = multiscale_entropy(x, 6, m, 0.5, method="average", min_samples=10)
    np.testing.assert_allclose(found, classic, equal_nan=False)
    decimated = [naive.sample_entropy(decimate(x, s), m, tolerance) for s in scales]
    found = multiscale_entropy(x, 6, m, 0.5, min_samples=10)
    np.testing.assert_allclose(found, decimated, equal_nan=False)
    weighted = [naive.weighted_entropy(x, s, m, tolerance) for s in scales]
    np.testing.assert_allclose(weighted_multiscale_entropy(x, 6, m, 0.5), weighted, equal_nan=False)


@pytest.mark.parametrize("scale", [2, 7, 20])
def test_decimation_keeps_what_is_slow_in_place_and_does_not_alias(scale):
    turn = np.pi * np.arange(200 * scale) / scale
    slow, fast = np.sin(0.6 * turn), np.sin(1.4 * turn)
    np.testing.assert_allclose(
        decimate(slow + fast, scale)[10:-10], slow[::scale][10:-10], atol=0.01
    )


def test_a_scale_needs_ten_to_the_m_samples():
    curve = multiscale_entropy(noise(650), r=0.5)
    assert np.isfinite(curve).tolist() == [True] * 6 + [False] * 14
    assert curve_median(curve) == np.median(curve[:6])


def test_wmmse_varies_less_than_classic_multiscale_entropy():
    draws = np.random.default_rng(0).random((10, 1000))
    classic = [multiscale_entropy(x, 15, r=0.15, method="average", min_samples=10) for x in draws]
    ratio = np.var([weighted_multiscale_entropy(x) for x in draws], 0) / np.var(classic, 0)
    assert ratio[0] == pytest.approx(1)
    assert ratio[1:].mean() < 0.6
    assert (ratio[3:] < 1).all()


@pytest.mark.parametrize("index", [0, 1])
def test_real_eeg_gives_the_values_computed_apart(data, index):
    wanted = json.loads((data / "expected.json").read_text("utf-8"))["measures"][index]
    x = read_recording(data / wanted["file"]).read(0, 9600, [wanted["label"]])[:, 0]
    for key, found in {
        "sample_entropy_m2_r02": sample_entropy(x),
        "approximate_entropy_m2_r02": approximate_entropy(x),
        "lempel_ziv": lempel_ziv(x),
        "wmmse_m2_r015": weighted_multiscale_entropy(x),
    }.items():
        np.testing.assert_allclose(found, wanted[key], rtol=0, atol=1e-9)


def test_antropy_agrees_on_real_eeg(data, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("numba.config.DISABLE_JIT", True)  # or its import compiles for 10 s
        import antropy

    x = read_recording(data / "eegmat" / "Subject00_1.edf").read(0, 800, ["C3"])[:, 0].copy()
    for m in (2, 4):
        assert sample_entropy(x, m) == pytest.approx(antropy.sample_entropy(x, m), abs=1e-9)
        assert approximate_entropy(x, m) == pytest.approx(antropy.app_entropy(x, m), abs=1e-9)
    bits = (x > np.median(x)).astype(int)
    assert lempel_ziv(x) == pytest.approx(antropy.lziv_complexity(bits, normalize=True), abs=1e-9)


UNDEFINED = {
    "empty": [],
    "one": [1.0],
    "flat": np.full(3000, 0.1),
    "nan": np.append(noise(3000), np.nan),
    "infinite": np.append(noise(3000), -np.inf),
    "masked": np.ma.masked_greater(noise(3000), 2),
}


@pytest.mark.parametrize("kind", UNDEFINED)
def test_unusable_samples_give_nan(kind):
    for measure in SCALARS + CURVES:
        assert np.isnan(measure(UNDEFINED[kind])).all(), measure
    for name, measure in LIVE_MEASURES.items():
        assert math.isnan(measure(UNDEFINED[kind], 250.0)), name


def test_too_few_samples_or_no_match_give_nan():
    assert math.isnan(approximate_entropy([1, 2, 3]))
    assert math.isnan(sample_entropy([1, 2, 3]))
    assert math.isnan(sample_entropy(np.arange(50.0), r=0.001))


@pytest.mark.parametrize("measure", SCALARS + CURVES)
def test_the_type_and_layout_of_the_samples_do_not_matter(measure):
    x = (noise(2400) * 8000).astype(np.int16)
    wanted = measure(x[::2].astype(float))
    frozen = x.astype(float)
    frozen.flags.writeable = False
    for same in (x[::2], x[::2].tolist(), x[::2].astype(">f4"), frozen[::2], x[::2] * 2.0**-20):
        np.testing.assert_allclose(measure(same), wanted)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: sample_entropy(x.reshape(2, -1)), "one channel at a time"),
        (lambda x: lempel_ziv(x * 1j), "real numbers"),
        (lambda x: lempel_ziv(["a", "b"]), "real numbers"),
        (lambda x: sample_entropy(x, m=0), "m must be"),
        (lambda x: approximate_entropy(x, m=2.5), "m must be"),
        (lambda x: sample_entropy(x, r=math.nan), "r must be"),
        (lambda x: weighted_multiscale_entropy(x, scales=0), "scales must be"),
        (lambda x: multiscale_entropy(x, method="mean"), "'decimate' or 'average'"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call(noise(100))


@pytest.mark.parametrize("name", LIVE_MEASURES)
def test_every_live_measure_works_on_four_seconds_and_none_on_one_sample(name):
    assert warm_up(name, 1024, 256.0)
    assert not warm_up(name, 1, 256.0)
