import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.drivers.timeline import Timeline

RATE, BOOT = 256, 5000.0


def play(stamps, arrivals, rate=RATE, correction=0.0):
    """Feeds samples 0, 1, 2... as they arrive. Gives what came out, the losses and the ages."""
    timeline, out, losses, ages = Timeline(rate), [], [], []
    timeline.correction = correction
    values = np.arange(len(stamps), dtype=float)[:, None]
    groups = np.split(np.arange(len(stamps)), np.flatnonzero(np.diff(arrivals)) + 1)
    steps = [(values[g], stamps[g].tolist(), arrivals[g[0]]) for g in groups]
    for data, some, now in [*steps, (values[:0], [], arrivals[-1] + 1)]:
        for piece in timeline.add(data, some, now):
            losses += [(len(out), piece.lost)] if piece.lost else []
            out += piece.data[:, 0].tolist()
            ages.append(now - piece.taken)
    return out, losses, np.array(ages)


def true_times(seconds=12, rate=RATE):
    return BOOT + np.arange(int(seconds * RATE)) / rate


def in_chunks(times, size=8, late=0.001):
    """Each sample arrives with the last of its chunk, and never overtakes."""
    last = np.minimum(np.arange(len(times)) // size * size + size - 1, len(times) - 1)
    return np.maximum.accumulate((times + late)[last])


def back_dated(arrivals, size=8):
    return arrivals - (size - 1 - np.arange(len(arrivals)) % size) / RATE


@pytest.mark.parametrize("missing", [8, 64, 600])
@pytest.mark.parametrize("shift", [0, 1.7e9, -4000])
def test_a_loss_in_exact_stamps_is_marked_at_its_sample_on_any_clock(missing, shift):
    times = np.delete(true_times(), np.s_[800 : 800 + missing])
    out, losses, ages = play(times + shift, in_chunks(times))
    assert out == list(range(len(times)))
    assert losses == [(800, pytest.approx(missing / RATE, abs=1e-5))]
    assert ages.max() < 0.05


def test_a_single_lost_sample_shows_in_exact_stamps():
    times = np.delete(true_times(), 803)
    assert play(times, in_chunks(times))[1] == [(803, pytest.approx(1 / RATE))]


def test_a_loss_in_jittering_stamps_is_marked_at_its_sample():
    times = np.delete(true_times(), np.s_[800:864])
    arrivals = in_chunks(times, late=np.random.default_rng(0).uniform(0, 0.01, len(times)))
    assert play(back_dated(arrivals), arrivals)[1] == [(800, pytest.approx(0.25, abs=0.02))]


def test_a_loss_amid_bursts_is_reported_once_within_four_seconds():
    times = np.delete(true_times(), np.s_[768:896])
    arrivals = in_chunks(times, 128)
    [(sample, seconds)] = play(arrivals, arrivals)[1]
    assert 768 <= sample <= 768 + 4 * RATE and seconds == pytest.approx(0.5, abs=0.02)


@given(
    size=st.sampled_from([1, 4, 12, 32, 128]),
    stalls=st.lists(st.tuples(st.floats(0.1, 7), st.floats(0.01, 0.9)), max_size=5),
    stamping=st.sampled_from(["true", "arrival", "back-dated"]),
)
def test_bursts_and_stalls_are_no_loss(size, stalls, stamping):
    times = true_times(9)
    arrivals = in_chunks(times, size)
    for start, length in stalls:
        held = (arrivals > BOOT + start) & (arrivals < BOOT + start + length)
        arrivals[held] = BOOT + start + length
    stamps = {"true": times, "arrival": arrivals, "back-dated": back_dated(arrivals, size)}
    out, losses, _ = play(stamps[stamping], arrivals)
    assert out == list(range(len(times))) and losses == []


def test_a_backlog_that_clears_slowly_is_no_loss():
    times = true_times()
    arrivals = in_chunks(times, late=np.interp(times - BOOT, [3, 3.001, 5], [0, 0.4, 0]))
    assert play(back_dated(arrivals), arrivals)[1] == []


CLOCKS = {
    "set back": lambda t: t - 5 * (t > BOOT + 4),
    "set forward": lambda t: t + 3600 * (t > BOOT + 4),
    "one step back": lambda t: t - 0.3 * ((t > BOOT + 4) & (t < BOOT + 4.1)),
    "from zero": lambda t: t - BOOT,
    "unix": lambda t: t + 1.7e9,
    "milliseconds": lambda t: t * 1000,
    "stuck": lambda t: np.ones(len(t)),
    "slow": lambda t: (t - BOOT) * 0.97,
    "not a number": lambda t: np.full(len(t), np.nan),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_strange_clock_gives_neither_loss_nor_age(clock):
    times = true_times(30)
    out, losses, ages = play(CLOCKS[clock](times), in_chunks(times))
    assert out == list(range(len(times))) and losses == [] and ages.max() < 0.05


def test_a_real_muse_whose_stamps_step_back_loses_nothing(data):
    stamps = np.loadtxt(next((data / "muse").glob("*.csv")), delimiter=",", skiprows=1)[:8000, 0]
    assert (np.diff(stamps) < 0).any()
    out, losses, ages = play(stamps, in_chunks(stamps, 12))
    assert len(out) == len(stamps) and losses == [] and ages.max() < 0.2


@pytest.mark.parametrize("rate", [128, 250, 256.3])
def test_a_wrong_declared_rate_is_left_to_the_rate_check(rate):
    times = true_times(20, rate)
    _, losses, ages = play(times, in_chunks(times))
    assert losses == [] and ages.max() < 0.05


def test_a_drifting_crystal_never_makes_counted_stamps_stale():
    ages = play(true_times(300), in_chunks(true_times(300, RATE * 0.998), 16))[2]
    assert ages.max() < 0.05


def test_old_samples_have_their_age_once_the_clocks_are_compared():
    times = true_times()
    arrivals = in_chunks(times, late=2.0)
    assert play(times - 700, arrivals, correction=700)[2] == pytest.approx(2.0)
    assert play(times - 700, arrivals, correction=None)[2].max() < 0.01


def test_a_sender_that_falls_behind_gives_ever_older_samples():
    times = true_times(60)
    _, losses, ages = play(times, in_chunks(times, late=(times - BOOT) * 0.03))
    assert losses == [] and ages[-1] == pytest.approx(1.8, abs=0.05)


def test_samples_that_come_again_are_passed_on_once():
    timeline, data, stamps = Timeline(RATE), np.arange(8.0)[:, None], true_times()[:8].tolist()
    assert len(timeline.add(np.r_[data, data], stamps * 2, BOOT)[0].data) == 8
    assert not any(timeline.add(data, stamps, BOOT + turn / 32) for turn in range(4000))
    assert len(timeline.add(data + 10, stamps, BOOT + 200)[0].data) == 8
