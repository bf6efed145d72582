"""What a map says of faulty electrodes, of what it has cut, and of a change at one site."""

import json
import re

import numpy as np
import pytest

from nfb_app.analysis.brain_map.mapping import make_map
from nfb_app.analysis.brain_map.summary import cautions, comparison
from nfb_app.dsp.qeeg.names import SITES
from tests.norms import LABELS, RATE, rest_of, resting, save_edf
from tests.support import sine

C3, CZ, T8 = (SITES.index(site) for site in ("C3", "Cz", "T8"))
AS_JSON = ("--eyes=closed", "--json")
HISS = np.random.default_rng(0).normal(0, 0.1, 30 * RATE)


@pytest.fixture
def mapped(tmp_path):
    def make(samples, labels=LABELS, **more):
        return make_map(rest_of(save_edf(tmp_path / "a.edf", samples, labels), **more), None, None)

    return make


def test_a_sound_recording_raises_no_doubt(mapped):
    assert not [c for c in cautions(mapped(resting(50, 70))) if any(s in c for s in SITES)]


def test_a_site_with_only_the_amplifier_s_noise_is_left_out(mapped):
    samples = resting(50)
    samples[:, C3] = 300 + HISS
    assert mapped(samples).eeg.left_out == {"C3": "flat throughout"}


def test_the_reference_s_own_flat_site_is_mapped(mapped):
    samples = resting(50) - resting(50)[:, [CZ]]
    samples[:, CZ] = HISS
    stated = mapped(samples, SITES, reference="Cz")
    assert stated.eeg.sites == SITES and not any("Cz" in text for text in cautions(stated))


def test_bridged_electrodes_are_named(mapped):
    samples = resting(50)
    samples[:, C3] = samples[:, CZ] + HISS
    assert "C3 is not used: it is bridged to Cz throughout." in cautions(mapped(samples))


def test_slow_bursts_that_are_cut_at_one_site_are_named(mapped):
    samples = resting(50, 90)
    for start in range(5, 85, 12):
        samples[start * RATE : (start + 2) * RATE, [T8]] += sine(2, 2, 80, RATE)
    assert any(re.match("7 stretches .* at T8", text) for text in cautions(mapped(samples)))


def test_a_comparison_names_a_change_that_the_median_hides(mapped):
    before = resting(50)
    before[:, C3] += sine(30, 6, 20, RATE)[:, 0]
    text = " ".join(comparison(mapped(resting(50), clean=False), mapped(before, clean=False)))
    assert re.search(r"largest change at one site is -\d+% in theta at C3", text)


def test_one_electrode_at_another_gain_is_left_out_and_gives_no_asymmetry(nfb, tmp_path):
    samples = resting(50)
    samples[:, C3] *= 0.4
    found = json.loads(nfb("map", save_edf(tmp_path / "a.edf", samples), *AS_JSON).out)
    assert list(found["left_out"]) == ["C3"] and "times the size of C4" in found["left_out"]["C3"]
    assert "C3-C4" not in found["values"]["asymmetry"]["alpha"]


def test_another_gain_is_named_and_is_no_change_of_power(nfb, tmp_path):
    samples = resting(50, 60)
    before = save_edf(tmp_path / "a.edf", samples[: 30 * RATE])
    after = save_edf(tmp_path / "b.edf", 1.5 * samples[30 * RATE :])
    done = nfb("map", after, "--compare", before, *AS_JSON, "--out", tmp_path / "a.html")
    changed = json.loads(done.out)["change"]
    assert "relative_power" in changed and not {"absolute_power", "spectrum"} & set(changed)
    assert "as with another gain" in (tmp_path / "a.html").read_text("utf-8")
