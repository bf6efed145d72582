"""Removes the heart and the muscles from filtered EEG, as independent components."""

import threading
import warnings
from collections.abc import Sequence

import numpy as np
from scipy import signal, stats
from sklearn.decomposition import FastICA  # type: ignore[import-untyped]
from sklearn.exceptions import ConvergenceWarning  # type: ignore[import-untyped]

from nfb_app.eeg.stream import Array
from nfb_app.measures import spectra

_FEWEST_CHANNELS, _SHORTEST = 8, 20.0  # and seconds
_MOST_COMPONENTS, _MOST_SAMPLES = 20, 20_000  # to fit
_BEAT = (0.4, 1.5)  # seconds from one heartbeat to the next
_MUSCLE_BAND = (7.0, 38.0)  # over which the EEG's power falls, and a muscle's does not
_fitting = threading.Lock()  # the filter of warnings belongs to the whole process


def remove_components(
    data: Array, rate: float, ecg: Sequence[Array], largest_uv: float
) -> tuple[Array, str]:
    """The cleaned (samples, channels), and a sentence on what was done. NaN samples stay."""
    known = np.nan_to_num(data)
    whole = np.isfinite(data).all(axis=1) & (np.abs(known) < largest_uv).all(axis=1)
    rows = data[whole]
    enough = data.shape[1] >= _FEWEST_CHANNELS and len(rows) >= _SHORTEST * rate
    sample = rows[:: 1 + len(rows) // _MOST_SAMPLES]
    if not enough or (rank := np.linalg.matrix_rank(np.cov(sample.T), rtol=1e-7)) < 4:
        return data, (
            f"Heart and muscle components were not removed: that needs {_FEWEST_CHANNELS} "
            f"different channels and {_SHORTEST:g} s in which all are clean."
        )
    ica = FastICA(min(int(rank), _MOST_COMPONENTS), whiten="unit-variance", random_state=0)
    # The EEG's own components are nearly Gaussian and never settle; those of artifacts do.
    with _fitting, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        ica.fit(sample)
    sources = (rows - ica.mean_) @ ica.components_.T
    leads = [np.nan_to_num(lead[whole]) for lead in ecg]
    heart = [i for i, x in enumerate(sources.T) if _is_heart(x, rate, leads)]
    muscle = [
        i
        for i, x in enumerate(sources.T)
        if i not in heart and _is_muscle(x, rate, ica.mixing_[:, i])
    ]
    chosen = heart + muscle
    if len(chosen) > sources.shape[1] / 2:
        return data, (
            f"{len(chosen)} of {sources.shape[1]} components look like heart or muscle. That is "
            "too many to remove, so all were kept. Look at the recording."
        )
    artifacts = (known - ica.mean_) @ ica.components_[chosen].T @ ica.mixing_[:, chosen].T
    return data - artifacts, (
        f"Components removed: {len(heart)} of the heart and {len(muscle)} of muscles."
    )


def _is_heart(x: Array, rate: float, leads: Sequence[Array]) -> bool:
    """Tells a heart component: it follows the ECG, or has sharp one-sided peaks at a pulse."""
    if any(lead.any() and abs(np.corrcoef(x, lead)[0, 1]) > 0.5 for lead in leads):
        return True
    skew = float(stats.skew(x))
    peaks, _ = signal.find_peaks(np.sign(skew) * x, height=2.5, distance=0.3 * rate)
    if abs(skew) < 0.5 or len(peaks) < 0.7 * len(x) / rate / _BEAT[1]:
        return False
    gaps = np.diff(peaks) / rate
    usual = float(np.median(gaps))
    return _BEAT[0] <= usual <= _BEAT[1] and bool(np.mean(np.abs(gaps / usual - 1) < 0.2) > 0.7)


def _is_muscle(x: Array, rate: float, pattern: Array) -> bool:
    """Tells a muscle component: its power does not fall with frequency, and is very local."""
    spectrum = spectra.welch([x], rate, window=1.0, overlap=0.5)
    low, high = _MUSCLE_BAND[0], min(_MUSCLE_BAND[1], 0.45 * rate)
    inside = (spectrum.frequencies >= low) & (spectrum.frequencies <= high)
    if inside.sum() < 10 or not (spectrum.density[inside] > 0).all():
        return False
    slope = np.polyfit(np.log(spectrum.frequencies[inside]), np.log(spectrum.density[inside]), 1)[0]
    weights = np.sort((pattern - np.median(pattern)) ** 2)
    return bool(slope > 0 and weights[-2:].sum() > 0.5 * weights.sum())
