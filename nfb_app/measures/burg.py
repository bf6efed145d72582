"""Autoregressive spectra by Burg's method, and the SMR/theta ratio."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.measures import fir
from nfb_app.measures.series import as_series, check_count, check_positive, is_usable
from nfb_app.measures.spectra import SHORTEST, Band, Spectrum

SMR: Band = (12.0, 15.0)
THETA: Band = (4.0, 9.0)
# An order spans a time, so it belongs to a rate: Zhao et al. 2009 chose 13 at 128 Hz.
ORDER, ORDER_RATE = 13, 128.0

_BINS = 4096


def burg(pieces: Sequence[Array], order: int) -> tuple[Array, Array]:
    """One model of several unbroken pieces, each less its mean: the coefficients (1, a1, ...) of
    its prediction error filter, and the error's variance at each order from 0.

    Both are NaN if a piece is unusable or none is longer than twice the order.
    """
    order = check_count("order", order)
    pieces = [x for x in pieces if len(x) > 2 * order]
    undefined = np.full(order + 1, np.nan), np.full(order + 1, np.nan)
    if not pieces or not all(map(is_usable, pieces)):
        return undefined
    forward = backward = [x - x.mean() for x in pieces]
    coefficients = np.zeros(order + 1)
    coefficients[0] = 1.0
    variances = [sum(x @ x for x in forward) / sum(map(len, forward))]
    for k in range(1, order + 1):
        errors = [(f[1:], b[:-1]) for f, b in zip(forward, backward, strict=True)]
        energy = sum(f @ f + b @ b for f, b in errors)
        if not energy > 0:  # predicted without error: the spectrum is lines, not a density
            return undefined
        reflection = -2 * sum(f @ b for f, b in errors) / energy
        forward = [f + reflection * b for f, b in errors]
        backward = [b + reflection * f for f, b in errors]
        coefficients[: k + 1] += reflection * coefficients[k::-1]
        variances.append(variances[-1] * (1 - reflection**2))
    return (coefficients, np.array(variances)) if variances[-1] > 0 else undefined


def select_order(
    x: ArrayLike, highest: int = 30, criterion: Literal["aic", "bic"] = "bic"
) -> int | None:
    """The order from 1 to `highest` that minimises the criterion; None if x is unusable."""
    scores = order_scores([as_series(x)], highest, criterion)
    return None if np.isnan(scores).any() else int(scores.argmin()) + 1


def order_scores(pieces: Sequence[Array], highest: int, criterion: Literal["aic", "bic"]) -> Array:
    """The criterion at each order from 1 to `highest`, less a constant. Lower is better."""
    if criterion not in ("aic", "bic"):
        raise InputError(f"criterion must be 'aic' or 'bic', not {criterion!r}.")
    variances, n = burg(pieces, highest)[1][1:], sum(map(len, pieces))
    penalty = 2.0 if criterion == "aic" else math.log(max(1, n))
    return np.asarray(n * np.log(variances) + penalty * np.arange(highest))


def burg_spectrum(pieces: Sequence[Array], rate: float, order: int = ORDER) -> Spectrum:
    coefficients, variances = burg(pieces, order)
    gain = np.abs(np.fft.rfft(coefficients, 2 * _BINS)) ** 2
    frequencies = np.linspace(0, check_positive("rate", rate) / 2, _BINS + 1, dtype=np.float64)
    return Spectrum(frequencies, 2 * variances[-1] / rate / gain)


def assessment_spectrum(pieces: Sequence[Array], rate: float) -> Spectrum:
    """Order 13 at 128 Hz. Faster samples are resampled. Slower ones keep their rate and get the
    order that spans the same time: resampled, the model would spend its poles on an empty band."""
    rate = check_positive("rate", rate)
    pieces = [x for x in pieces if len(x) >= int(SHORTEST * rate)]
    if rate > ORDER_RATE:
        usable = all(map(is_usable, pieces))
        pieces = [resample(x, rate, ORDER_RATE) for x in pieces] if usable else []
        rate = resampled_rate(rate, ORDER_RATE)
    return burg_spectrum(pieces, rate, max(2, round(ORDER * rate / ORDER_RATE)))


def smr_theta_ratio(x: ArrayLike, rate: float) -> float:
    """Power at 12-15 Hz over power at 4-9 Hz in the `assessment_spectrum`."""
    return assessment_spectrum([as_series(x)], rate).ratio(SMR, THETA)


def resampled_rate(rate: float, wanted: float) -> float:
    """The rate that `resample` gives: `wanted`, or for an odd rate very near it."""
    step = _step(rate, wanted)
    return rate * step.denominator / step.numerator


def resample(x: Array, rate: float, wanted: float) -> Array:
    """One channel at a lower rate."""
    step = _step(rate, wanted)
    if step == 1:
        return x
    mean, taps = x.mean(), _anti_alias(step.numerator)
    slower = fir.polyphase(x - mean, step.denominator, step.numerator, taps)
    return np.asarray(slower + mean)


def _step(rate: float, wanted: float) -> Fraction:
    return Fraction(rate / wanted).limit_denominator(128)


@lru_cache(maxsize=8)
def _anti_alias(down: int) -> Array:
    return fir.windowed_sinc(np.kaiser(20 * down + 1, 5.0), 0, 1 / down)
