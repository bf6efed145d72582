import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from nfb_app.dsp.filters import Filter, design
from nfb_app.dsp.ring_buffer import RingBuffer
from nfb_app.dsp.window import BandPower
from tests.support import background, sine


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), max_size=30))
def test_the_ring_gives_each_stored_sample_once_and_overwrites_none(turns):
    ring, stored, taken = RingBuffer(10, 1), 0, []
    for write, take in turns:
        room = 10 - (stored - len(taken))
        assert ring.write(np.arange(stored, stored + write)[:, None]) == min(write, room)
        stored += min(write, room)
        taken += ring.take(take)[:, 0].tolist()
    assert taken + ring.take(10)[:, 0].tolist() == list(range(stored))


def test_a_filter_in_pieces_equals_scipy_in_one_go():
    x, sos = background(4, channels=2) + 500, design(250, 1, 40, 50)
    steady = signal.sosfilt_zi(sos)[:, :, None] * x[0]
    running = Filter(sos, 2)
    pieces = [running.process(piece) for piece in np.array_split(x, 37)]
    expected = signal.sosfilt(sos, x, axis=0, zi=steady)[0]
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=1e-8)


@pytest.mark.parametrize("rate", [125, 4800])
def test_a_60_mv_offset_leaves_no_trace(rate):
    x, sos = sine(2, 10, 20, rate), design(rate, 0.5, None, 60)
    plain, offset = (Filter(sos, 1).process(x + level) for level in (0, 60_000))
    np.testing.assert_allclose(offset, plain, atol=0.01)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_a_bad_value_does_not_poison_the_filter(bad):
    x = sine(3, 10, 20) + 60_000
    x[250] = bad
    assert np.abs(Filter(design(250, 0.5), 1).process(x)).max() < 45


@pytest.mark.parametrize(("band", "size"), [((8, 14), 500), ((7.5, 14.5), 125), ((1, 40), 250)])
def test_band_power_equals_the_periodogram(band, size):
    x = background(2)[:size, 0]
    frequencies, power = signal.periodogram(x, 250, "hann")
    expected = power[(frequencies >= band[0]) & (frequencies < band[1])].sum() * frequencies[1]
    assert BandPower(250, size, band)(x) == pytest.approx(expected, rel=1e-9)
