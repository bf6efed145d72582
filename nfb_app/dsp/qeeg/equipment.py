"""Whether EEG comes from equipment like that of some norms, as far as the EEG itself shows.

Filters show at the two ends of the spectrum, where the brain has little say. A gain moves every
band alike, and a reference every band's coherence. A slowing does none of these.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from nfb_app.dsp.qeeg.names import HIGHPASS, MAIN_BANDS, Key
from nfb_app.eeg.stream import Array

Cause = Literal["high-pass", "low-pass", "size", "montage", "scores"]
Edges = Mapping[str, float]
EdgeRanges = Mapping[str, tuple[float, float]]

# Each is one band's density over another's in dB, kept within the range where a filter sets it.
# An end differs only if both of its measures do, in the same way; slow waves move them oppositely.
_EDGES: dict[Cause, dict[str, tuple[tuple[float, float], tuple[float, float], float, float]]] = {
    "high-pass": {
        "drift/delta": ((0.25, 0.25), (0.625, 1.0), -40.0, 0.0),
        "drift/beta": ((0.25, 0.25), (15.0, 25.0), -20.0, 20.0),
    },
    "low-pass": {
        "55/35": ((54.0, 56.0), (30.0, 40.0), -20.0, 0.0),
        "67/35": ((64.0, 70.0), (30.0, 40.0), -20.0, 0.0),
    },
}
_WINDOWS = {"high-pass": 8.0, "low-pass": 1.0}  # seconds
_FEWEST_WINDOWS, _MOST_WINDOWS = 3, 120
_EACH_DB, _ONE_DB = 2.0, 6.0  # beyond the most or the least of the norms' own people
_TOO_MANY = 0.2  # of the scores, beyond ±2
_WHOLE_HEAD = 8  # sites; at fewer, many scores may rightly be unusual


class Misfit(NamedTuple):
    cause: Cause
    amount: float  # dB beyond the norms' people, the mean z of power, or a share of scores

    def __str__(self) -> str:
        more = self.amount > 0
        return {
            "high-pass": f"its high-pass filter is {'weaker' if more else 'stronger'} than theirs",
            "low-pass": f"it has far {'more' if more else 'less'} above 50 Hz than theirs, as "
            "with another low-pass filter",
            "size": f"it is {'larger' if more else 'smaller'} than theirs in every band, as with "
            "another gain or unit",
            "montage": "its coherence is unusual in every band, as with another reference",
            "scores": f"{self.amount:.0%} of its scores lie beyond ±2, and not as in a slowing",
        }[self.cause]


def spectrum_edges(
    pieces: Sequence[Array], rate: float, highpassed: bool = True
) -> dict[str, float]:
    """The marks of the filters in unbroken (samples, sites) pieces, at the median site and time.

    With `highpassed`, the pieces have passed the norms' own high-pass, which is allowed for. A
    measure is left out if the pieces are too short for it, or the rate too low.
    """
    found = {}
    for end, measures in _EDGES.items():
        size = round(_WINDOWS[end] * rate)
        windows = [
            p[at : at + size] for p in pieces for at in range(0, len(p) - size + 1, size // 2)
        ]
        if len(windows) < _FEWEST_WINDOWS:
            continue
        hertz = np.arange(size // 2 + 1) / _WINDOWS[end]
        shown = (hertz > 0) & (hertz <= min(70, 0.45 * rate))
        ramp = np.linspace(-1, 1, size)[:, None]
        taper, powers = np.hanning(size + 1)[:-1, None], []
        for x in windows[:: 1 + len(windows) // _MOST_WINDOWS]:
            level = x - x.mean(axis=0) - ramp * (ramp * x).sum(axis=0) / (ramp**2).sum()
            powers.append(np.abs(np.fft.rfft(level * taper, axis=0)[shown]) ** 2)
        hertz = hertz[shown]
        density = np.median(np.median(powers, axis=0), axis=1)
        decibels = 10 * np.log10(density * (1 + highpassed * (HIGHPASS / hertz) ** 4) + 1e-30)
        for name, (*bands, least, most) in measures.items():
            if all(high <= hertz[-1] for _, high in bands):
                over, under = (decibels[(hertz >= a) & (hertz <= b)].mean() for a, b in bands)
                found[name] = float(np.clip(over - under, least, most))
    return found


def edge_ranges(people: Sequence[Edges]) -> dict[str, tuple[float, float]]:
    """The least and the most of each measure that at least half of the people have."""
    names = dict.fromkeys(name for person in people for name in person)
    values = {name: [person[name] for person in people if name in person] for name in names}
    return {
        name: (round(min(own), 1), round(max(own), 1))
        for name, own in values.items()
        if len(own) >= len(people) / 2
    }


def other_filters(edges: Edges, usual: EdgeRanges) -> Misfit | None:
    return next(filter_differences(edges, usual), None)


def filter_differences(edges: Edges, usual: EdgeRanges) -> Iterator[Misfit]:
    for end, measures in _EDGES.items():
        beyond = [
            edges[name] - float(np.clip(edges[name], *usual[name]))
            for name in measures
            if name in edges and name in usual
        ]
        for sizes in (np.array(beyond), -np.array(beyond)) if beyond else ():
            if sizes.min() > _EACH_DB and sizes.max() > _ONE_DB:
                yield Misfit(end, float(np.mean(beyond)))


def misfit(z: Mapping[Key, float], edges: Edges, usual: EdgeRanges) -> Misfit | None:
    """Why these scores of a resting recording would describe the equipment and not the person.

    `usual` is empty for norms that do not describe their filters. Many unusual scores then count
    against the equipment, unless they are those of a slowing.
    """
    if filters := other_filters(edges, usual):
        return filters
    bands: dict[tuple[str, str], list[float]] = {}
    for key, score in z.items():
        bands.setdefault(key[:2], []).append(score)

    def middle(measure: str, band: str) -> float:
        return float(np.median(bands.get((measure, band), [0.0])))

    delta, theta, beta = (middle("relative_power", band) for band in ("delta", "theta", "beta"))
    slowing = max(delta, theta) - beta
    # Healthy alpha differs too much between people to tell anything.
    sizes = np.array([middle("absolute_power", band) for band in ("delta", "theta", "beta")])
    # A slowing makes delta and theta larger too, but leaves beta.
    larger = sizes.mean() > 2 and sizes.min() > 1 and (sizes[-1] > 2 or slowing < 1)
    if larger or (sizes.mean() < -2 and sizes.max() < -1):
        return Misfit("size", float(sizes.mean()))
    if len({site for key in z for site in key.sites}) < _WHOLE_HEAD:
        return None
    coherent = min(_beyond(bands.get(("coherence", band), [0.0])) for band in MAIN_BANDS)
    if coherent > 1.5 * _TOO_MANY:
        return Misfit("montage", coherent)
    share = _beyond(list(z.values()))
    unchecked = not edges.keys() & usual.keys()
    return Misfit("scores", share) if unchecked and share > _TOO_MANY and slowing < 2 else None


def _beyond(scores: Sequence[float]) -> float:
    return float(np.mean(np.abs(scores) > 2))
