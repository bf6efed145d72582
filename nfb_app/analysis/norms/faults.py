"""Finds what is no resting EEG: stuck samples, noisy sites, artifacts and slow swings."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nfb_app.analysis.cleaning import Mask
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array, StreamInfo

_ABSURD_UV = 1e9  # a sample as large as this is a code for a missing one
_BLOCK, _FLAT_SECONDS, _SWING_SECONDS = 0.1, 0.25, 0.25
_NOISY_UV, _NOISY_FACTOR = 75.0, 5.0
_FAINT_UV, _FAINT_FACTOR = 0.5, 10.0
_SWING_UV, _SWING_SDS = 40.0, 5.0


def missing(x: Array) -> Mask:
    return ~(np.abs(x) < _ABSURD_UV)


def flat_or_missing(x: Array, rate: float) -> Mask:
    stuck = missing(x)
    edges = np.flatnonzero(np.diff(x[1:] == x[:-1], prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges[edges[:, 1] - edges[:, 0] >= _FLAT_SECONDS * rate]:
        stuck[first : last + 1] = True
    return stuck


def _usual_sizes(samples: Array, rate: float) -> Array:
    """Each column's SD from 2 to 30 Hz, in its median second."""
    size = min(round(rate), len(samples))
    seconds = samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1])
    seconds = np.where(missing(seconds), 0.0, seconds)
    seconds -= seconds.mean(axis=1, keepdims=True)
    lines = np.fft.rfft(seconds * np.hanning(size)[:, None], axis=1)[:, 2:31]
    return np.asarray(np.median(np.sqrt(16 / 3 * (np.abs(lines) ** 2).sum(axis=1)) / size, axis=0))


def faint_sites(samples: Array, sites: Sequence[str], rate: float) -> list[str]:
    """The sites with no more than an amplifier's own noise, while the others have EEG."""
    sizes = _usual_sizes(samples, rate)
    limit = min(_FAINT_UV, float(np.median(sizes)) / _FAINT_FACTOR)
    return [site for site, one in zip(sites, sizes, strict=True) if one < limit]


def noisy_sites(samples: Array, sites: Sequence[str], rate: float, judged: bool) -> list[str]:
    """The sites whose usual size up to 30 Hz is beyond any EEG. A wrong unit is refused."""
    sizes = _usual_sizes(samples, rate)
    usual = float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0
    if len(samples) >= round(rate) and not 0.3 < usual < 300:
        raise InputError(
            f"The signal's usual size is {usual:.2g} µV, which is not that of EEG. "
            "Check the electrodes and the unit."
        )
    limit = max(_NOISY_UV, _NOISY_FACTOR * usual)
    return [site for site, one in zip(sites, sizes, strict=True) if judged and one > limit]


def live_artifacts(
    info: StreamInfo, sites: Sequence[int], raw: Array, breaks: Sequence[int]
) -> dict[str, Mask]:
    """Where the detector of training finds each kind. `sites` are the columns that are mapped."""
    from nfb_app.dsp.artifacts.detector import KINDS, ArtifactDetector, ArtifactLimits

    channels = info.channels
    columns = [*sites, *(i for i, c in enumerate(channels) if c.type == "eog" and not c.bad)]
    info = StreamInfo(info.rate, tuple(channels[column] for column in columns))
    detector = ArtifactDetector(info, range(len(sites)), ArtifactLimits(), None)
    flags, used = np.zeros(len(raw), dtype=np.int64), raw[:, columns]
    starts = sorted({*range(0, len(raw), round(_BLOCK * info.rate)), *breaks})
    for start, stop in pairwise([*starts, len(raw)]):
        if start in breaks:
            detector.reset()
        flags[start:stop] = detector.process(used[start:stop])
    return {kind: (flags >> bit & 1).astype(bool) for bit, kind in enumerate(KINDS)}


def slow_part(samples: Array, rate: float) -> Array:
    """The size of what lies below about 2 Hz."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(np.abs(uniform_filter1d(samples, round(_SWING_SECONDS * rate), axis=0)))


def slow_swings(samples: Array, rate: float) -> Mask:
    """Where some site swings below 2 Hz, as with sweat or a shifting electrode.

    The detector of training lets these pass, and one can outweigh a minute of real delta. The limit
    follows each site's own level, so that delta which is large throughout stays.
    """
    slow = slow_part(samples, rate)
    sd = 1.4826 * np.median(slow[::8], axis=0)
    return np.asarray((slow > np.maximum(_SWING_UV, _SWING_SDS * sd)).any(axis=1))
