"""Spatio-spectral decomposition: the mix of channels in which a rhythm stands out most."""

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

_SEGMENT_S = 1.0
_FLANK_HZ = (1.0, 4.0)  # from the band's edges
_SHRINKAGE = 0.002
_FEWEST_SEGMENTS = 5


def fit_ssd(data: Array, rate: float, band: tuple[float, float]) -> Array:
    """One weight a channel, giving most power in the band for the power just beside it.

    `data @ weights` has the size and sign that the rhythm has where it is largest, in microvolts.
    NaN marks samples to leave out; a flat or wholly missing channel gets no weight.
    """
    if not 0 < band[0] < band[1] < rate / 2:
        raise InputError(
            f"A band of {band[0]:g}-{band[1]:g} Hz cannot be fitted at {rate:g} Hz. "
            f"Choose one between 0 and {rate / 2:g} Hz."
        )
    known = np.abs(data) < ABSURD_UV
    live = [c for c in range(data.shape[1]) if known[:, c].any() and np.ptp(data[known[:, c], c])]
    whole = np.asarray(known[:, live].all(axis=1))
    inside, beside = _covariances(data[:, live], whole, rate, band)
    # Shrinkage keeps a common average, or bridged electrodes, from making this singular.
    beside += _SHRINKAGE * np.median(np.diag(beside)) * np.eye(len(live))
    values, vectors = np.linalg.eigh(beside)
    whiten = vectors / np.sqrt(values)
    best = whiten @ np.linalg.eigh(whiten.T @ inside @ whiten)[1][:, -1]
    pattern = inside @ best / (best @ inside @ best)
    weights = np.zeros(data.shape[1])
    weights[live] = best * pattern[np.argmax(np.abs(pattern))]
    return weights


def _covariances(
    data: Array, usable: np.ndarray, rate: float, band: tuple[float, float]
) -> tuple[Array, Array]:
    """Gives the covariances of the band and of its flanks, from the complete segments."""
    size = round(_SEGMENT_S * rate)
    starts = [i for i in range(0, len(data) - size + 1, size // 2) if usable[i : i + size].all()]
    if len(starts) < _FEWEST_SEGMENTS or not data.shape[1]:
        raise InputError(
            "There is too little clean EEG to fit a spatial filter. "
            "Check the electrodes and record a longer baseline."
        )
    hz = np.fft.rfftfreq(size, 1 / rate)
    outside_by = np.maximum(band[0] - hz, hz - band[1])
    inside = outside_by <= max(0.0, outside_by.min())
    beside = (outside_by > _FLANK_HZ[0]) & (outside_by <= _FLANK_HZ[1]) & (hz > 1)
    taper = signal.windows.hann(size, sym=False)[:, None]
    sums = np.zeros((2, data.shape[1], data.shape[1]))
    for start in starts:
        piece = data[start : start + size]
        spectrum = np.fft.rfft((piece - piece.mean(axis=0)) * taper, axis=0)
        for total, bins in zip(sums, (inside, beside), strict=True):
            total += (spectrum[bins].conj().T @ spectrum[bins]).real
    return sums[0], sums[1]
