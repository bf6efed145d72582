"""A preallocated buffer between one writing and one reading thread."""

import numpy as np

from nfb_app.eeg.stream import Array


class RingBuffer:
    """Needs no lock: only the writer moves `written`, and only the reader moves `taken`."""

    def __init__(self, capacity: int, n_channels: int) -> None:
        self._data = np.empty((capacity, n_channels))
        self._data.fill(0)  # touch every page now, not during training
        self.capacity = capacity
        self.written = 0
        self.taken = 0

    def write(self, block: Array) -> int:
        """Store what fits and return how many samples that was. Nothing is overwritten."""
        count = min(len(block), self.capacity - (self.written - self.taken))
        start = self.written % self.capacity
        first = min(count, self.capacity - start)
        self._data[start : start + first] = block[:first]
        if first < count:
            self._data[: count - first] = block[first:count]
        self.written += count
        return count

    def take(self, count: int) -> Array:
        """A copy of the oldest `count` samples, or of all if there are fewer."""
        count = min(count, self.written - self.taken)
        start = self.taken % self.capacity
        block = self._data[start : start + count].copy()
        if len(block) < count:
            block = np.concatenate([block, self._data[: count - len(block)]])
        self.taken += count
        return block

    def latest(self, count: int) -> Array:
        """A copy of the newest samples, taken or not. For display: any thread may call it."""
        end = self.written
        first = end - min(count, end, self.capacity // 2)
        return self._data.take(np.arange(first, end), axis=0, mode="wrap")
