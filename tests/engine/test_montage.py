"""The montage's rows, against sums of the filtered channels, also while a channel fails."""

import numpy as np
import pytest

from nfb_app.engine.setup import Setup
from nfb_app.engine.signals.montage import Montage
from nfb_app.engine.signals.wiring import Wiring
from tests.engine.by_hand import protocol_of
from tests.support import background, stream

LABELS = ("EMG", "Fp1", "O1", "C3", "Cz", "C4", "A1")
EEG = background(10, channels=7)
LEARNING = "calibration: {duration: 5 s, learn: blinks}, baseline: {duration: 5 s}"


def montage(signals, schedule="baseline: {duration: 5 s}", **setup):
    features = f"signals: {{{signals}}}\nfeatures: {{x: {{band_power: a, band: [8, 12]}}}}\n"
    protocol = protocol_of(f"{schedule}, trial: {{duration: 5 s}}", features=features)
    info, setup = stream(LABELS), Setup(**setup)
    return Montage(protocol, info, Wiring(protocol, info, setup.ignored), setup)


def update(made, number, data=EEG):
    """Gives the rows, and the filtered channels by name."""
    rows = made.process(data[25 * number : 25 * (number + 1)])
    return rows, {LABELS[c]: made.filtered[:, place] for place, c in enumerate(made.read)}


def mean(channels, *names):
    return np.mean([channels[name] for name in names], axis=0)


def test_rows_are_signals_and_then_single_sites_and_fitted_weights_replace_the_mean():
    made = montage("b: {site: Cz}, a: {sites: [C3, C4], reference: A1, fit: [8, 12]}")
    rows, c = update(made, 0)
    singles = [c["C3"] - c["A1"], c["C4"] - c["A1"]]
    np.testing.assert_allclose(rows, [c["Cz"], np.mean(singles, axis=0), *singles], atol=1e-9)
    assert (made.fitted, made.read, made.needed) == (["a"], [3, 4, 5, 6], [3, 4, 5, 6])
    assert made.find_rows(["a", "b"], False) == [("a", 1), ("b", 0)]
    assert made.find_rows(["a"], True) == [("C3", 2), ("C4", 3)]
    assert made.find_rows(["a", "absent"], False) is None
    made.set_weights("a", np.array([2, -0.5]))
    rows, _ = update(made, 1)
    np.testing.assert_allclose(rows[1], 2 * rows[2] - 0.5 * rows[3], atol=1e-9)


def test_one_site_needs_no_fit():
    assert montage("a: {sites: [C3, Oz], fit: [8, 12]}").fitted == []


def test_rows_mean_nothing_for_three_updates_after_a_start_or_a_gap():
    made, valid = montage("a: {site: Cz}"), []
    for number in range(12):
        update(made, number)
        if number == 5:
            made.restart()
        valid += made.valid
    assert valid == [0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("cause", ["gap", "fault"])
def test_the_filters_keep_nothing_from_before_a_gap_or_a_fault(cause):
    seen = []
    for offset in (0, 5000):
        made, data = montage("a: {site: Cz}"), EEG.copy()
        data[:125] += offset
        data[124] = 1e9 if cause == "fault" else data[124]
        for number in range(5):
            update(made, number, data)
        if cause == "gap":
            made.restart()
        seen.append(update(made, 5, data)[0])
    np.testing.assert_array_equal(*seen)


def test_a_failed_channel_leaves_the_average_for_five_seconds_and_spoils_only_its_own_rows():
    made, data = montage("a: {site: Cz, reference: average, average_from: 3}, b: {site: C3}, "
                         "c: {site: O1}"), EEG.copy()  # fmt: skip
    data[250:325, LABELS.index("O1")] = np.nan  # updates 10 to 12
    invalid, faulty = {0: [], 1: [], 2: []}, []
    for number in range(70):
        rows, c = update(made, number, data)
        working = ["Fp1", "C3", "Cz", "C4"] + ["O1"] * (not 10 <= number < 62)
        np.testing.assert_allclose(rows[0], c["Cz"] - mean(c, *working), atol=1e-9)
        faulty += [number] * made.faulty
        for row, numbers in invalid.items():
            numbers += [number] * (number > 2 and not made.valid[row])
    assert invalid == {0: [10, 11, 12, 13], 1: [], 2: [10, 11, 12, 13, 14, 15]}
    assert (faulty, made.needed) == ([10, 11, 12], [2, 3, 4])


def test_a_channel_outside_the_average_does_not_disturb_it():
    made = montage("a: {site: Cz, reference: average, average_from: 3}, b: {type: emg}")
    data = EEG.copy()
    data[125:150, 0] = np.nan
    for number in range(6):
        update(made, number, data)
    assert made.valid == [True, False]


def test_blinks_are_removed_among_the_heads_channels_and_the_eye_becomes_needed():
    signals = "a: {site: Cz}, b: {type: emg}"
    made = montage(signals, LEARNING)
    assert (made.read, made.needed, made.head, made.eyes) == ([0, 1, 4], [0, 4], [1, 2], [0])
    made.remove_blinks(np.array([[0, -0.25], [0, 1]]))
    rows, c = update(made, 0)
    np.testing.assert_allclose(rows, [c["Cz"] - 0.25 * c["Fp1"], c["EMG"]], atol=1e-9)
    assert made.needed == [0, 1, 4]
    for other in (montage(signals), montage(signals, LEARNING, ignored=("Fp1",))):
        assert (other.read, other.eyes) == ([0, 4], [])
