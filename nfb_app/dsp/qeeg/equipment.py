"""Whether EEG comes from equipment like that of some norms, as far as the EEG itself shows.

Filters show at the two ends of the spectrum, where the brain has little say. A gain moves every
band alike, and a reference every band's coherence. A slowing does none of these.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from nfb_app.dsp.qeeg.names import BANDS, HIGHPASS, MAIN_BANDS, ScoreKey
from nfb_app.eeg.stream import Array, StreamInfo

Cause = Literal["high-pass", "low-pass", "size", "montage", "scores"]
Part = Literal["low-pass", "high-pass", "size"]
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
# A low-pass among the rhythms makes both of these fall further than healthy EEG's do, in dB.
_FALLS = {
    "28/16": ((26.0, 30.0), (14.0, 18.0), -11.0),
    "38/16": ((36.0, 40.0), (14.0, 18.0), -20.0),
}
# Between two recordings of one person, another high-pass moves both of these by so many dB. It
# shows where the first amplifier's own filter has left nothing at 0.25 Hz.
_RISE = {"0.8/3": ((0.625, 1.0), (2.5, 4.0), -np.inf, np.inf)}
_OTHER_HIGHPASS_DB = {"0.8/3": 4.0, "drift/beta": 8.0}
_EVIDENT_CORNER = 15.0  # Hz; it is taken to lie here
_PASSED = (2.0, 0.75)  # a band is passed if its middle lies between these multiples of the corners
_WINDOWS = {"high-pass": 8.0, "low-pass": 1.0}  # seconds
_FEWEST_WINDOWS, _MOST_WINDOWS = 3, 120
_EACH_DB, _ONE_DB = 2.0, 6.0  # beyond the most or the least of the norms' own people
TOO_MANY = 0.2  # of the scores, beyond ±2
_CLEAR_SLOWING = 2.5  # z of delta or theta over that of beta; a gain may explain less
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


class Unscored(NamedTuple):
    """Some of the scores would describe the equipment, while the others hold."""

    cause: Part
    corner: float = 0.0  # of a filter, in Hz

    def covers(self, key: ScoreKey) -> bool:
        if self.cause == "size":
            return key.measure in ("absolute_power", "spectrum")
        whole = key.measure == "relative_power" or key.band == "total"
        names = [*key.band.split("/"), *MAIN_BANDS * whole]
        middles = [math.sqrt(math.prod(BANDS[n])) if n in BANDS else _hertz(n) for n in names]
        if self.cause == "high-pass":
            return any(middle < _PASSED[0] * self.corner for middle in middles)
        return any(middle > _PASSED[1] * self.corner for middle in middles)

    def __str__(self) -> str:
        if self.cause == "size":
            return "it is larger in delta, theta and beta alike, which another gain may explain"
        side = "under" if self.cause == "high-pass" else "above"
        edge = self.corner * _PASSED[self.cause == "low-pass"]
        where = f"{side} {edge:.2g} Hz"
        return f"a {self.cause} filter near {self.corner:.2g} Hz weakens what lies {where}"


def _hertz(band: str) -> float:
    return math.nan if band == "total" else float(band)


def filters_of(info: StreamInfo, edges: Edges, usual: EdgeRanges) -> list[Unscored]:
    """The filters that a source states, and a low-pass that its spectrum shows beyond doubt."""
    limits = {n: min(fall, usual.get(n, (0.0,))[0] - _EACH_DB) for n, (*_, fall) in _FALLS.items()}
    evident = all(edges.get(name, 0.0) < limit for name, limit in limits.items())
    lowpass = min(info.lowpass or math.inf, _EVIDENT_CORNER if evident else math.inf)
    highpass = info.highpass if info.highpass and info.highpass > HIGHPASS else 0.0
    return [Unscored("high-pass", highpass), Unscored("low-pass", lowpass)]


def even_change(decibels: Array, least: float) -> float:
    """The median of some bands' changes if all go one way by the `least` dB, or else 0."""
    even = min(decibels) > least or max(decibels) < -least
    return float(np.median(decibels)) if even else 0.0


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
        falls = {n: (a, b, -np.inf, 0.0) for n, (a, b, _) in _FALLS.items() if end == "low-pass"}
        for name, (*bands, least, most) in (measures | (falls or _RISE)).items():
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


def other_highpass(one: Edges, other: Edges) -> bool:
    """Whether two recordings of one person have passed different high-pass filters."""
    moved = [
        (one.get(name, math.nan) - other.get(name, math.nan)) / least
        for name, least in _OTHER_HIGHPASS_DB.items()
    ]
    return all(share > 1 for share in moved) or all(share < -1 for share in moved)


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


def judge_fit(
    z: Mapping[ScoreKey, float],
    info: StreamInfo,
    edges: Edges,
    usual: EdgeRanges,
    too_many: float = TOO_MANY,
) -> tuple[Misfit | None, list[Unscored]]:
    """Why all these scores of a resting recording, or some, would describe the equipment.

    `usual` is empty for norms that do not describe their filters. `too_many` unusual scores then
    count against the equipment, unless they are those of a slowing.
    """
    filters = filters_of(info, edges, usual)
    z = {key: score for key, score in z.items() if not any(f.covers(key) for f in filters)}
    bands: dict[tuple[str, str], list[float]] = {}
    for key, score in z.items():
        bands.setdefault(key[:2], []).append(score)

    def middles(measure: str) -> Array:
        # Healthy alpha differs too much between people to tell anything.
        found = [bands.get((measure, band)) for band in ("delta", "theta", "beta")]
        return np.array([float(np.median(scores)) for scores in found if scores] or [0.0])

    shares, sizes = middles("relative_power"), middles("absolute_power")
    slowing = shares[:2].max() - shares[-1]
    larger, smaller = (sign * sizes.mean() > 2 and (sign * sizes).min() > 1 for sign in (1, -1))
    # A slowing makes delta and theta larger too, but leaves beta.
    if larger and sizes[-1] <= 2 and slowing >= 1:
        larger = False
        filters += [Unscored("size")] * bool(sizes.max() - sizes[-1] < _CLEAR_SLOWING)
    size = Misfit("size", float(sizes.mean())) if larger or smaller else None
    unchecked = slowing < 2 and not edges.keys() & usual.keys()
    return other_filters(edges, usual) or size or _misfit(z, too_many if unchecked else 1), filters


def _misfit(z: Mapping[ScoreKey, float], too_many: float) -> Misfit | None:
    if len({site for key in z for site in key.sites}) < _WHOLE_HEAD:
        return None
    coherent = min(
        _beyond([score for key, score in z.items() if key[:2] == ("coherence", band)] or [0.0])
        for band in MAIN_BANDS
    )
    if coherent > 1.5 * TOO_MANY:
        return Misfit("montage", coherent)
    share = _beyond(list(z.values()))
    return Misfit("scores", share) if share > too_many else None


def _beyond(scores: Sequence[float]) -> float:
    return float(np.mean(np.abs(scores) > 2))
