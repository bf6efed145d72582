"""Finds general and red flashes in a run of pictures, by WCAG 2.3.1. Free of Qt.

A flash is two opposing transitions. The standard allows three flashes, so six transitions, in any
second, and more only on a quarter of any field of 10 degrees, which is a third of a screen's width
by a third of its height. The bounds here are a little tighter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float32]  # (measure, point)

ROWS, COLUMNS = 54, 96
_FIELD = ROWS // 3, COLUMNS // 3
# Where a picture is looked at, in shares of its height and width. Points keep a pattern that
# reverses, which a mean would cancel. They are scattered, so that no stripes can avoid them.
POINTS = np.indices((ROWS, COLUMNS)) + np.random.default_rng(0).random((2, ROWS, COLUMNS))
POINTS /= np.reshape([ROWS, COLUMNS], (2, 1, 1))

_LIGHT, _STRONG_LIGHT, _PATCH_LIGHT, _RED, _HUE = range(5)
# The change of each measure that is a transition. _RED is R - G - B, as in WCAG 2.1. _HUE is the
# distance from pure red in CIE 1976 UCS, up to _FAR_FROM_RED: WCAG 2.2's step of 0.2 from a
# saturated red changes that by 0.07 or more.
_STEPS = np.array([[0.095], [0.2], [0.095], [0.055], [0.07]], np.float32)
_FAR_FROM_RED = 0.21
_PURE_RED = 0.4507, 0.5229
_NEAR_BLACK = 0.002  # is added to each colour, since the hue of less light is only noise
_PATCH = 4  # points a side
_CODES = np.arange(256, dtype=np.float32) / 255


class _Rule(NamedTuple):
    """A flash rule, broken when over `share` of a field makes so many transitions so quickly."""

    measures: tuple[int, ...]
    transitions: int
    seconds: float
    share: float
    together: bool = False  # the last of them in the same picture and the same direction
    in_rhythm: bool = False


# Detail that moves past a point changes it as often as a flash does, but faintly, in small pieces,
# out of step and in no rhythm. Only that may fill more than a quarter of a field.
_PLAIN = _LIGHT, _RED, _HUE
_RULES = (
    _Rule(_PLAIN, 7, 1.05, 0.2, together=True),  # 1.05, since a paint can come late
    _Rule(_PLAIN, 7, 1.05, 0.12, in_rhythm=True),
    _Rule((_STRONG_LIGHT, _PATCH_LIGHT, _RED, _HUE), 7, 1.05, 0.2),
    _Rule((_LIGHT,), 7, 1.05, 0.6),
    # A strobe is found sooner, which leaves a flash for the feedback's own changes.
    _Rule(_PLAIN, 5, 0.62, 0.2, together=True),
    _Rule(_PLAIN, 6, 0.9, 0.16, in_rhythm=True),
)
_CALM_RULES = (_Rule(_PLAIN, 3, 1.05, 0.2),)  # for a picture that is known to come from a strobe
_RHYTHM = 0.045  # seconds by which periods may differ: one picture of a film of 24 a second
_KEPT = max(rule.transitions for rule in _RULES)


def measure(colours: NDArray[np.uint8], brightness: float = 1.0) -> Values:
    """The measures of the colours at POINTS, given as (ROWS, COLUMNS, BGRA) and then dimmed."""
    codes = _CODES * np.float32(brightness)
    linear = np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)
    blue, green, red = linear.take(colours.reshape(-1, 4).T[:3])
    light = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    x = 0.4124 * red + 0.3576 * green + 0.1805 * blue + 0.9505 * _NEAR_BLACK
    whole = 3.6593 * red + 11.4432 * green + 4.115 * blue + 19.2175 * _NEAR_BLACK  # X + 15Y + 3Z
    u, v = 4 * x / whole - _PURE_RED[0], 9 * (light + _NEAR_BLACK) / whole - _PURE_RED[1]
    hue = np.minimum(np.sqrt(u * u + v * v), _FAR_FROM_RED)
    patches = _DOWN @ light.reshape(ROWS, COLUMNS) @ _ACROSS
    return np.stack([light, light, patches.ravel(), np.maximum(red - green - blue, 0), hue])


def _running_mean(length: int, width: int) -> Values:
    """The matrix that gives each place the mean of the `width` places about it."""
    first = (np.arange(length) - width // 2).clip(0, length - width)[:, None]
    places = np.arange(length)
    return np.asarray(((places >= first) & (places < first + width)) / width, np.float32)


_DOWN, _ACROSS = _running_mean(ROWS, _PATCH), _running_mean(COLUMNS, _PATCH).T
_FIELD_DOWN, _FIELD_ACROSS = _running_mean(ROWS, _FIELD[0]), _running_mean(COLUMNS, _FIELD[1]).T


class Flashes(NamedTuple):
    """The transitions of each measure at each point so far. `after` gives the next such state."""

    low: Values  # since the last transition
    high: Values
    heading: NDArray[np.int8]  # of the last transition
    ages: NDArray[np.float32]  # (transition, measure, point): seconds since each, the latest first
    time: float
    too_many: bool

    @classmethod
    def first(cls, values: Values, now: float) -> "Flashes":
        never = np.full((_KEPT, *values.shape), np.inf, np.float32)
        return cls(values, values, np.zeros(values.shape, np.int8), never, now, False)

    def after(self, values: Values, now: float, calm: bool = False) -> "Flashes":
        up = (values - self.low >= _STEPS) & (self.heading <= 0)
        down = (self.high - values >= _STEPS) & (self.heading >= 0)
        turns = up.view(np.int8) - (down & ~up).view(np.int8)
        low, high = np.minimum(self.low, values), np.maximum(self.high, values)
        heading, ages = self.heading.copy(), self.ages + np.float32(now - self.time)
        at, flat = np.flatnonzero(turns), ages.reshape(_KEPT, -1)
        low.flat[at] = high.flat[at] = values.flat[at]
        heading.flat[at] = turns.flat[at]
        flat[1:, at], flat[0, at] = flat[:-1, at], 0
        too_many = any(_is_broken(rule, ages, turns) for rule in (_CALM_RULES if calm else _RULES))
        return Flashes(low, high, heading, ages, now, too_many)


def _is_broken(rule: _Rule, ages: NDArray[np.float32], turns: NDArray[np.int8]) -> bool:
    """`turns` is the direction of each transition that the latest picture makes, or 0."""
    measures, needed = list(rule.measures), rule.share * _FIELD[0] * _FIELD[1]
    quick, turns = ages[rule.transitions - 1, measures] < rule.seconds, turns[measures]
    if np.count_nonzero(quick) <= needed or not turns[quick].any():
        return False
    if rule.in_rhythm:
        rows, points = np.nonzero(quick)
        times = ages[: rule.transitions, np.take(measures, rows), points]
        quick[rows, points] = np.ptp(times[2:] - times[:-2], axis=0) < _RHYTHM
    for chosen in (quick & (turns > 0), quick & (turns < 0)) if rule.together else (quick,):
        marked = chosen.any(axis=0).reshape(ROWS, COLUMNS).astype(np.float32)
        if marked.sum() > needed and (_FIELD_DOWN @ marked @ _FIELD_ACROSS).max() > rule.share:
            return True
    return False
