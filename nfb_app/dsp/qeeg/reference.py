"""Whether EEG can have been recorded against the reference that is claimed for it.

A reference on the scalp reads zero, so the field that its neighbours show must vanish there.
Against the ears it vanishes nowhere, and against the average the channels add up to nothing.
"""

from collections.abc import Collection, Sequence

import numpy as np

from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.dsp.qeeg.scores import Complex
from nfb_app.eeg.channels import Channel, scalp_channels
from nfb_app.eeg.choices import reference_in_words
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.sites import EARS, site_position
from nfb_app.eeg.stream import Array

# Where references usually sit, and the share of the median site's power under which the field
# counts as vanishing there. Healthy EEG is itself small at the forehead.
_USUAL = {"Cz": 0.55, "FCz": 0.55, "CPz": 0.55, "Fz": 0.55, "Pz": 0.5, "AFz": 0.25, "Fpz": 0.2}
FEWEST_SITES, _WHOLE_HEAD = 6, 12
_SPARSE = 0.7  # with fewer sites than a whole head, the field must be this much smaller still
_NEAR = 0.55  # a place is judged only if a site lies as near as this
_SILENT, _FULL = 0.02, 0.9
_MOST_SECONDS = 120


def contradiction(samples: Array, sites: Sequence[str], rate: float, claimed: str) -> str | None:
    """Tests a claimed reference: None if it may be true, else the likelier one or ''.

    `samples` are (samples, sites) as recorded. Few sites seldom contradict anything.
    """
    lines = _lines(samples, rate)
    if not lines.size or not (usual := float(np.median(power := _power(lines)))):
        return None
    heard = power > _SILENT * usual
    own_site_is_heard = claimed in sites and heard[list(sites).index(claimed)]
    lines, names = lines[..., heard], [s for s, on in zip(sites, heard, strict=True) if on]
    places = np.array([site_position(site) for site in names])
    field = len(names) >= FEWEST_SITES and _falls_with_distance(lines, places)
    whole = field and len(names) >= _WHOLE_HEAD
    shared = float(_power(lines.mean(axis=-1))) / usual
    # Unrelated channels share one part in their number, and real ones against any site far more.
    if len(names) >= FEWEST_SITES and shared < (0.1 if field else 0.1 / len(names)):
        return None if claimed == AVERAGE else AVERAGE
    left = {
        site: float(_power(lines @ field_weights(names, site))) / usual
        for site in {*_USUAL, claimed} - {*names, *EARS}
        if field and (place := site_position(site))
        if np.linalg.norm(places - place, axis=1).min() <= _NEAR
    }
    low = [s for s in _USUAL if left.get(s, 1) < _USUAL[s] * (1 if whole else _SPARSE)]
    silent = [site for site in low if site in sites]  # a channel that reads zero settles it
    likeliest = min(silent or low, key=lambda site: left[site], default="")
    if claimed == AVERAGE:
        return likeliest if whole and shared > 0.25 else None
    if claimed in (LINKED_EARS, *EARS):
        return likeliest or None
    if own_site_is_heard:
        return likeliest
    elsewhere = likeliest and left[likeliest] < left.get(claimed, 0) / 4
    return likeliest if whole and (elsewhere or left.get(claimed, 0) > _FULL) else None


def placed_columns(channels: Sequence[Channel], ignored: Collection[str] = ()) -> dict[str, int]:
    """The column of each site of the scalp whose place is known."""
    return {
        site: column
        for column in scalp_channels(channels)
        if (site := channels[column].site) and site_position(site)
        if channels[column].name not in ignored
    }


def contradiction_in_words(claimed: str, likelier: str) -> str:
    looks = f" It looks recorded against {reference_in_words(likelier)}." * bool(likelier)
    return f"This EEG cannot have been recorded against {reference_in_words(claimed)}.{looks}"


def sums_to_zero(samples: Array, rate: float) -> bool:
    """Whether these channels, at least eight, are against their own average."""
    lines = _lines(samples, rate)
    if samples.shape[1] < 8 or not lines.size:
        return False
    return bool(_power(lines.mean(axis=-1)) < 0.0025 * np.median(_power(lines)))


def _lines(samples: Array, rate: float) -> Complex:
    """Gives Fourier lines (seconds, 3-20 Hz, sites), above drift and below most muscle."""
    size = round(rate)
    seconds = samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1])
    seconds = seconds[:: 1 + len(seconds) // _MOST_SECONDS]
    seconds = np.where(np.abs(seconds) < ABSURD_UV, seconds, 0.0)
    seconds -= seconds.mean(axis=1, keepdims=True)
    return np.fft.rfft(seconds * np.hanning(size)[:, None], axis=1)[:, 3:21]


def _power(lines: Complex) -> Array:
    """The median second's, as a geometric mean so that neither blinks nor alpha rule it."""
    logs = np.log(np.maximum(np.median(np.abs(lines) ** 2, axis=0), 1e-300))
    return np.asarray(np.exp(logs.mean(axis=0)))


def _falls_with_distance(lines: Complex, places: Array) -> bool:
    """Whether near sites are more alike than far ones, as on a head."""
    one, other = np.triu_indices(len(places), 1)
    some = slice(None, None, 1 + len(one) // 400)
    one, other = one[some], other[some]
    apart = np.linalg.norm(places[one] - places[other], axis=1)
    unlike = np.log(_power(lines[..., one] - lines[..., other]))
    near = apart < np.median(apart)
    return bool(near.any() and np.median(unlike[~near]) - np.median(unlike[near]) > 0.3)


def field_weights(sites: Sequence[str], at: str) -> Array:
    """The weights of these sites that estimate the field at another (ordinary kriging)."""
    places = np.array([site_position(site) for site in (*sites, at)])
    spread = np.linalg.norm(places[:, None] - places[:-1], axis=-1) ** 1.5
    ones = np.ones(len(sites))
    system = np.block([[spread[:-1], ones[:, None]], [ones, 0]])
    return np.asarray(np.linalg.lstsq(system, np.append(spread[-1], 1))[0][:-1])
