"""The computer stands still for some seconds, while the device's samples wait in a buffer."""

import time

import numpy as np
import pytest

from nfb_app.eeg.source import Chunk
from nfb_app.live.acquisition import RECONNECT_SECONDS, Acquisition
from tests.live.faults import wait_for
from tests.support import stream


class Buffered:
    """Counts up at the stream's rate. Closing it drops what waits, as a real driver does."""

    live = True

    def __init__(self, info, most):
        self.info, self.most, self.began = info, most, time.perf_counter()
        self.given = self.opened = 0
        self.freeze = False

    def _due(self):
        return int((time.perf_counter() - self.began) * self.info.rate)

    def open(self):
        self.given, self.opened = self._due(), self.opened + 1
        return self.info

    def close(self):
        pass

    def read(self, seconds):
        frozen, self.freeze = self.freeze, False
        time.sleep(RECONNECT_SECONDS + 0.5 if frozen else 0.01)
        first = self.given
        if not frozen:  # a read that wakes after its deadline gives up without looking again
            self.given = min(self._due(), first + round(self.most * self.info.rate))
        return Chunk(np.arange(first, self.given, dtype=float)[:, None])


@pytest.mark.parametrize("most", [60, 1], ids=["in one read", "a second at a time"])
def test_the_samples_that_waited_are_kept_with_no_gap(most):
    source = Buffered(stream(["Cz"]), most)
    feed = Acquisition(source, source.info, keep=True)
    feed.start()
    try:
        wait_for(lambda: feed.ring.written)
        source.freeze = True
        wait_for(lambda: feed.ring.written > 4 * source.info.rate)
    finally:
        feed.stop()
    assert (source.opened, list(feed.commands)) == (0, [])
    assert (np.diff(feed.ring.take(feed.ring.written)[:, 0]) == 1).all()
