"""Cleaning and measuring one recording."""

import math
from dataclasses import replace

import numpy as np
import pytest

from nfb_app import measures, read_recording
from nfb_app.analysis.cleaning import clean
from nfb_app.analysis.presets import PRESETS, Cleaning, Preset, as_first_frozen, describe
from nfb_app.analysis.recording import analyse
from nfb_app.analysis.screen import lempel_ziv_screen
from nfb_app.analysis.trials import trial_erds, trial_log_power
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation, Gap
from tests.analysis.recordings import RATE, eeg, noise, recording
from tests.support import sine

SPECTRAL = Preset("spectral", Cleaning(), ())


def measured(samples, preset=SPECTRAL, **marks):
    analysis = analyse(recording(samples, **marks), preset)
    return analysis.channels["O1"], " ".join(analysis.notes)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_filter_takes_offset_drift_and_mains_and_delays_nothing(mains):
    wanted = sine(60, 10, 10) + sine(60, 33, 5)
    dirty = wanted + 60_000 + np.linspace(0, 3000, len(wanted))[:, None] + sine(60, mains, 400)
    found = clean(recording(dirty), Cleaning(contact=False), [0], (0, len(dirty))).data
    assert np.abs(found - wanted)[2 * RATE : -2 * RATE].max() < 1.3  # 50 dB down
    assert np.abs(found - wanted).max() < 12


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_measures_a_known_rhythm_at_a_high_rate(name):
    analysis = analyse(recording(eeg(12, alpha=40, rate=1000), rate=1000), name)
    values = analysis.channels["O1"].values
    assert values["alpha_power"] == pytest.approx(800, rel=0.03)
    assert values["alpha_peak"] == pytest.approx(10, abs=0.1)
    assert set(PRESETS[name].entropies) < set(values)
    assert np.isfinite(list(values.values())).all()
    cleaning = PRESETS[name].cleaning
    assert analysis.rate == ((cleaning and cleaning.rate) or 1000)
    assert ("Hamming" in describe(name)) == bool(cleaning)


def test_approximate_entropy_is_averaged_over_30_s_segments_that_overlap_by_10():
    made = recording(eeg(75, rate=128), rate=128)
    x = clean(made, PRESETS["smr-theta"].cleaning, [0], (0, made.n_samples)).data[:, 0]
    wanted = np.mean([measures.approximate_entropy(x[128 * s :][:3840]) for s in (0, 20, 40)])
    assert analyse(made, "smr-theta").values("approximate_entropy") == pytest.approx([wanted])


def test_an_artifact_costs_its_channel_one_epoch_which_is_counted():
    samples = eeg(60, 2)
    samples[25 * RATE : 26 * RATE, :1] += sine(1, 5, 300)
    analysis = analyse(recording(samples, ("O1", "O2")), SPECTRAL)
    hit, spared = analysis.channels.values()
    assert (hit.rejected, hit.seconds, spared.seconds, analysis.epochs) == (1, 50, 60, 12)
    assert hit.values["theta"] == pytest.approx(spared.values["theta"], abs=0.01)


def test_stretches_marked_bad_missing_or_flat_are_left_out_and_named():
    samples = eeg(60)
    samples[10 * RATE : 15 * RATE] += sine(5, 6, 60)
    samples[30 * RATE : 32 * RATE] = np.nan
    samples[-3 * RATE :] = 0
    found, notes = measured(samples, annotations=[Annotation(10, 5, "BAD_chewing")])
    assert (found.seconds, found.rejected) == (50, 0)
    assert found.values["theta"] < 0.03
    assert "5.0 s marked BAD were left out" in notes
    assert "O1: missing for 2 s and flat for 3 s" in notes


def test_no_filter_rings_across_a_gap():
    samples = eeg(60)
    samples[25 * RATE :] += 8000
    found, notes = measured(samples, gaps=[Gap(25 * RATE, 4.0)])
    assert (found.seconds, found.rejected) == (60, 0)
    assert found.values["alpha"] == pytest.approx(measured(eeg(60))[0].values["alpha"], abs=0.01)
    assert "Gaps in the recording: 1" in notes


@pytest.mark.parametrize("preset", ["standard", "raw", "relax-attend", "alpha-up"])
@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (np.full((5000, 1), 7.0), "flat throughout"),
        (np.full((5000, 1), np.nan), "missing throughout"),
        (eeg(0.5), "too little"),
    ],
)
def test_a_channel_with_nothing_to_measure_has_no_numbers_and_says_why(samples, words, preset):
    found, notes = measured(samples, preset)
    assert np.isnan(list(found.values.values())).all()
    assert words in found.problem in notes


@pytest.mark.parametrize(("gain", "words"), [(1e3, "too large"), (1e-6, "too small")])
def test_a_wrong_unit_is_suspected(gain, words):
    assert words in measured(eeg() * gain)[1]


def test_a_channels_result_does_not_depend_on_which_others_are_asked_for(data):
    made = read_recording(data / "eegmmidb" / "S001" / "S001R02.edf")
    few, more = (analyse(made, "alpha-up", names, stop=10) for names in (["O1"], ["Cz", "O1"]))
    assert few.channels["O1"].values == more.channels["O1"].values
    unreferenced = replace(PRESETS["alpha-up"].cleaning, reference="recorded")
    x, y = (clean(made, c, range(64), (0, 1600)).data for c in (unreferenced, few.preset.cleaning))
    np.testing.assert_allclose(y, x - np.nanmean(x, axis=1, keepdims=True), atol=1e-9)


def test_closing_the_eyes_raises_alpha_most_at_the_back(data):
    for person in ("S001", "S002", "S003"):
        files = [data / "eegmmidb" / person / f"{person}R0{run}.edf" for run in (1, 2)]
        opened, closed = (analyse(read_recording(f), SPECTRAL, ["O1", "Fz"]) for f in files)
        back, front = closed.values("alpha_power") / opened.values("alpha_power")
        assert back > max(3, front)


def test_removing_real_blinks_saves_frontal_epochs_and_spares_alpha(data):
    made = read_recording(data / "eeglab" / "eeglab_data.set")
    kept, removed = (
        analyse(made, Preset("", Cleaning((1, 40), blinks, reject_uv=math.inf), ()), ["FPz", "O1"])
        for blinks in (False, True)
    )
    assert (kept.blinks, removed.blinks > 5) == (None, True)
    assert removed.channels["Fpz"].rejected < kept.channels["Fpz"].rejected
    assert removed.values("alpha_power")[1] == pytest.approx(kept.values("alpha_power")[1], rel=0.1)


def test_the_screen_keeps_only_left_right_pairs_that_both_changed():
    sites, changed = ("C3", "C4", "O1", "O2", "Cz"), np.array([1, 1, 1, 0, 1])
    preset = replace(PRESETS["relax-attend"], cleaning=None)
    before, after = (
        [analyse(recording(eeg(8, 5, 0, 2 * n + later) + rhythm, sites), preset) for n in range(6)]
        for later, rhythm in enumerate([0, sine(8, 3, 8) * changed])
    )
    screen = lempel_ziv_screen(before, after)
    assert screen.kept == tuple(screen.wmmse) == ("C3", "C4")
    assert screen.lempel_ziv["O1"].p < 0.05
    assert screen.wmmse["C3"].difference.high < 0


def test_trial_power_follows_each_trial_and_skips_what_is_marked_bad():
    samples = np.concatenate([eeg(6, alpha=uv, seed=uv) for uv in (10, 20, 30, 40)])
    made = recording(samples, annotations=[Annotation(12, 6, "bad")])
    found = trial_log_power(made, [(start, start + 6) for start in range(0, 30, 6)])["O1"]
    np.testing.assert_allclose(found, np.log10([50, 200, np.nan, 800, np.nan]), atol=0.05)


def test_erds_is_by_hemisphere_against_the_baselines_end_without_moved_segments():
    gain = np.ones((30 * RATE, 4))
    gain[: 10 * RATE] = 2  # before the baseline's last 4 s
    gain[16 * RATE :, :2] = 0.5
    muscle = np.random.default_rng(0).normal(0, 3, (30 * RATE, 1))
    muscle[16 * RATE :] /= 2
    muscle[round(21.1 * RATE) : round(21.4 * RATE)] *= 30
    other = noise(gain.shape, 6, (1, 3)) + noise(gain.shape, 3, (20, 30))  # a pure tone is no EEG
    samples = np.hstack([gain * sine(30, 10, 20) + other, muscle])
    made = recording(samples, ("C3", "CP3", "C4", "CP4", "EMG"))
    found = trial_erds(made, (0, 15), [(20, 23)])
    dropped = np.array([0, 0, np.nan, 0, 0, 0])
    np.testing.assert_allclose(found.segments["left"], [dropped - 2], atol=0.1)
    np.testing.assert_allclose(found.segments["right"], [dropped], atol=0.1)
    assert found.dropped_for_emg == 1
    with pytest.raises(InputError, match="no clean signal"):
        trial_erds(replace(made, annotations=(Annotation(10, 5, "BAD"),)), (0, 15), [(20, 23)])


def test_entropies_are_means_over_parts_of_the_stated_length():
    x, size = eeg(25), 10 * RATE
    preset = Preset("parts", None, ("sample_entropy", "lempel_ziv"), parts=10.0)
    values = measured(x, preset)[0].values
    parts = [x[first : first + size, 0] for first in (0, round(7.5 * RATE), 15 * RATE)]
    for name in preset.entropies:
        assert values[name] == pytest.approx(np.mean([getattr(measures, name)(p) for p in parts]))


def test_the_standard_complexity_does_not_depend_on_the_length():
    def drift(preset):
        preset = replace(preset, cleaning=None, entropies=("lempel_ziv",))
        short, long = (measured(np.tile(eeg(30), (n, 1)), preset)[0] for n in (1, 4))
        return long.values["lempel_ziv"] / short.values["lempel_ziv"]

    assert drift(PRESETS["standard"]) == pytest.approx(1)
    assert drift(as_first_frozen(PRESETS["standard"])) < 0.5
    assert [name for name, preset in PRESETS.items() if preset.parts] == ["standard"]
