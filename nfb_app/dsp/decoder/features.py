"""Turns EEG into what the imagery decoders read: one feature vector per 0.1 s slice.

Both kinds describe a slice against the person's own recent past, so that a new day, a new cap or
another amplifier gain changes little, and a person at rest gives zero on average.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import Filter
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array

SLICE = 0.1  # seconds
MEMORY = 1200  # slices that the running means reach back: long beside any trial
_REFRESH = 10  # slices between new whitening matrices
_STAND_IN = 200.0  # slices that an earlier visit's means count for at first, and fade over
_FLOOR = 0.3  # of the usual power; keeps the logarithm of so short a slice calm
_LOUDEST = 4.0  # times the usual power: the most that one slice adds to the running mean
# Of the mean power. Whitening in full would lift the weakest patterns, mostly muscle and
# amplifier noise, to the size of the rhythms.
_RIDGE = 0.2


class Features:
    """Band covariances, whitened by their running mean, less their own running mean.

    Per band, the vector holds each channel's log power and each pair's correlation, in the order
    of `np.triu_indices`. Near the mean that is the tangent space of the covariances, without a
    matrix logarithm per slice. With `apart`, channels are scaled one by one and never mixed.
    """

    def __init__(
        self, rate: float, n: int, bands: Sequence[tuple[float, float]], apart: bool = False
    ) -> None:
        self._filters = [
            Filter(signal.butter(3, band, "bandpass", fs=rate, output="sos"), n) for band in bands
        ]
        self._mask = np.eye(n) if apart else np.ones((n, n))
        self._ridge = 1e-6 if apart else _RIDGE
        self._whitener = np.tile(np.eye(n), (len(bands), 1, 1))
        self.size = len(bands) * n * (n + 1) // 2
        self._n_covariances = len(bands) * n * n
        # The covariances, flattened, and then the features: today's means and an earlier visit's.
        self._today = np.zeros(self._n_covariances + self.size)
        self._earlier: Array | None = None
        self._count = 0
        _describe(np.zeros((len(bands), 1, n)), self._whitener, self._today.copy())  # compile now

    @property
    def ready(self) -> bool:
        """Whether the means rest on enough signal to judge a slice by."""
        return self._earlier is not None or self._count >= 2 * _REFRESH

    @property
    def means(self) -> Array:
        """What a later visit may `start_from`."""
        if self._earlier is None:
            return self._today
        weight = _STAND_IN * math.exp(-self._count / _STAND_IN)
        return self._today + weight / (weight + self._count) * (self._earlier - self._today)

    def start_from(self, means: Array) -> None:
        self._earlier = means

    def restart(self) -> None:
        """The next samples do not follow on from the last."""
        for band in self._filters:
            band.reset()

    def filter(self, samples: Array) -> Array:
        """Filters into (bands, samples, channels). Every slice must pass here, clean or not."""
        return np.array([band.process(samples) for band in self._filters])

    def describe(self, filtered: Array) -> Array:
        """The features of a clean slice, which then joins the running means."""
        split = self._n_covariances
        means = self.means
        if self._count == 0 and self._earlier is None:
            self._whiten(filtered.transpose(0, 2, 1) @ filtered / filtered.shape[1])
        elif self._count % _REFRESH == 0 or not self.ready:
            before = self._usual_features()
            self._whiten(means[:split].reshape(self._whitener.shape))
            # Today's mean was taken through the old whitener. Left so, it would push the cursor
            # to one side for minutes on a day that differs from the last.
            self._today[split:] += self._usual_features() - before
            means = self.means
        now = np.empty_like(means)
        _describe(filtered, self._whitener, now)
        features = now[split:] - means[split:]
        self._count += 1
        self._today += (now - self._today) / min(self._count, MEMORY)
        if self._count == _REFRESH and self._earlier is None:
            # The first whiteners rested on a few samples, so those features were far too large.
            self._today[split:] = now[split:]
        return features

    def _usual_features(self) -> Array:
        """Gives the features of a slice that has today's mean covariances."""
        split = self._n_covariances
        powers, axes = np.linalg.eigh(self._today[:split].reshape(self._whitener.shape))
        samples = (axes * np.sqrt(np.abs(powers) * powers.shape[1])[:, None, :]).transpose(0, 2, 1)
        described = np.empty_like(self._today)
        _describe(np.ascontiguousarray(samples), self._whitener, described)
        return described[split:]

    def _whiten(self, covariances: Array) -> None:
        powers, axes = np.linalg.eigh(covariances * self._mask)
        powers = np.abs(powers) + 1e-30
        damped = powers + self._ridge * powers.mean(axis=1, keepdims=True)
        damped *= (powers / damped).mean(axis=1, keepdims=True)  # the usual power becomes 1
        # The symmetric root keeps each whitened channel at its own site.
        self._whitener = (axes / np.sqrt(damped)[:, None, :]) @ axes.transpose(0, 2, 1)


@kernel
def _describe(filtered: Array, whitener: Array, out: Array) -> None:
    """Fills `out` with the slice's covariances, capped in size, and then its features."""
    bands, length, n = filtered.shape
    raw, white, z = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    k = bands * n * n
    for b in range(bands):
        raw[:] = 0.0
        white[:] = 0.0
        for t in range(length):
            for i in range(n):
                z[i] = 0.0
                for j in range(n):
                    z[i] += whitener[b, i, j] * filtered[b, t, j]
            for i in range(n):
                for j in range(i, n):
                    raw[i, j] += filtered[b, t, i] * filtered[b, t, j]
                    white[i, j] += z[i] * z[j]
        loudness = 0.0
        for i in range(n):
            loudness += white[i, i] / (length * n * _LOUDEST)
            z[i] = white[i, i] / length + _FLOOR
        for i in range(n):
            for j in range(i, n):
                capped = raw[i, j] / (length * max(1.0, loudness))
                out[(b * n + i) * n + j] = out[(b * n + j) * n + i] = capped
                if i == j:
                    out[k] = math.log(z[i] / (1.0 + _FLOOR))
                else:
                    out[k] = white[i, j] / length * math.sqrt(2.0 / (z[i] * z[j]))
                k += 1
