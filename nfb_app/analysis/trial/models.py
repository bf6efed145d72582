"""The models of a primary outcome. Each estimates one difference between two arms.

Data that leave a model undefined give a Fit with no p and a `problem`, not an error.
"""

import math
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from nfb_app.eeg.stream import Array
from nfb_app.schema.study.design import Design

_TOO_FEW = "There are too few values, or they do not vary, so the model cannot be fitted."


@dataclass(frozen=True)
class Case:
    """One participant. NaN is a missing value."""

    arms: tuple[str, ...]  # one for each period of a crossover, and otherwise one
    values: tuple[float, ...]  # one for each period or visit, and otherwise one
    before: float = math.nan
    strata: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fit:
    n: int  # participants in the model
    estimate: float = math.nan
    error: float = math.nan  # standard error
    df: float = math.nan
    problem: str = ""
    others: dict[str, "Fit"] = field(default_factory=dict)  # further terms, by name
    used: tuple[bool, ...] = ()  # for each case, whether it is in the model

    def p(self, direction: int = 0) -> float:
        """Two-sided, or with 1 or -1 one-sided in that direction."""
        t = self.estimate / self.error
        if direction:
            return float(stats.t.sf(direction * t, self.df))
        return float(2 * stats.t.sf(abs(t), self.df))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        half = float(stats.t.ppf(0.5 + level / 2, self.df)) * self.error
        return self.estimate - half, self.estimate + half


def fit_primary(design: Design, cases: Sequence[Case]) -> Fit:
    """Fits the primary outcome with the model that the design declares."""
    primary = design.primary
    assert primary is not None
    if primary.analysis == "mixed":
        return mixed(cases, primary.compare, design.outcome_times())
    if primary.analysis == "crossover":
        return crossover(cases, primary.compare)
    return adjusted(cases, primary.compare) if primary.analysis == "adjusted" else change(cases)


def adjusted(cases: Sequence[Case], compare: Sequence[str]) -> Fit:
    """Analysis of covariance: after ~ arm + before + strata, over all arms.

    A missing value before is replaced by the mean of all. That keeps the participant in, and
    cannot favour an arm, since the arms were drawn at random.
    """
    used = tuple(math.isfinite(case.values[0]) for case in cases)
    kept = [case for case, use in zip(cases, used, strict=True) if use]
    arms = [case.arms[0] for case in kept]
    if not set(compare) <= set(arms):
        return Fit(len(kept), problem=_TOO_FEW, used=used)
    before = np.array([case.before for case in kept])
    known = np.isfinite(before)
    terms = [np.ones((len(kept), 1))]
    if known.any():
        terms.append(np.where(known, before - before[known].mean(), 0)[:, None])
    terms += [_dummies(levels) for levels in zip(*(case.strata for case in kept), strict=True)]
    tested, others = _arm_columns(arms, compare)
    y = np.array([case.values[0] for case in kept])
    return replace(_least_squares(y, tested, [*others, *terms], len(kept)), used=used)


def change(cases: Sequence[Case]) -> Fit:
    """Fits the mean change of one arm alone, which is the paired t-test."""
    changes = np.array([case.values[0] - case.before for case in cases])
    used = np.isfinite(changes)
    fit = _least_squares(changes[used], np.ones(used.sum()), [], int(used.sum()))
    return replace(fit, used=tuple(map(bool, used)))


def crossover(cases: Sequence[Case], compare: Sequence[str]) -> Fit:
    """value ~ arm + period + participant. Sequences are compared between participants.

    Someone with one period alone says nothing about the difference, and is left out.
    """
    used = tuple(int(np.isfinite(case.values).sum()) > 1 for case in cases)
    kept = [case for case, use in zip(cases, used, strict=True) if use]
    rows = [
        (person, period, arm, value)
        for person, case in enumerate(kept)
        for period, (arm, value) in enumerate(zip(case.arms, case.values, strict=True))
        if math.isfinite(value)
    ]
    if not set(compare) <= {row[2] for row in rows}:
        return Fit(len(kept), problem=_TOO_FEW, used=used)
    people, periods, arms, values = zip(*rows, strict=True)
    y, by_period = np.array(values), _dummies(periods)
    tested, others = _arm_columns(arms, compare)
    shared = [*others, np.ones((len(y), 1)), _dummies(people)]
    fit = _least_squares(y, tested, [*shared, by_period], len(kept))
    first, *later = sorted(set(periods))
    terms = {
        f"Period {period + 1} − period {first + 1}": _least_squares(
            y, by_period[:, index], [*shared, tested[:, None], np.delete(by_period, index, 1)],
            len(kept),
        )
        for index, period in enumerate(later)
    }  # fmt: skip
    return replace(fit, others=terms | _sequences(kept), used=used)


def _sequences(cases: Sequence[Case]) -> dict[str, Fit]:
    """A difference between sequences is what a carry-over looks like."""
    whole = [
        Case((" then ".join(case.arms),), (float(np.mean(case.values)),))
        for case in cases
        if np.isfinite(case.values).all()
    ]
    names = sorted({case.arms[0] for case in whole})
    return {f"Sequence {n} − {names[0]}": adjusted(whole, (n, names[0])) for n in names[1:]}


def mixed(cases: Sequence[Case], compare: Sequence[str], times: Sequence[float]) -> Fit:
    """value ~ arm * time + strata, with a random intercept and slope for each participant (REML).

    Time runs from 0 to 1, so the estimate is the difference in change from the first visit to the
    last. With one arm in `compare`, it is that arm's change. The test is Student's t with as many
    degrees of freedom as there are slopes to spare: the usual z test is too bold in small trials.
    """
    used = tuple(bool(np.isfinite(case.values).any()) for case in cases)
    kept = [case for case, use in zip(cases, used, strict=True) if use]
    sloped = [case.arms[0] for case in kept if np.isfinite(case.values).sum() > 1]
    df = len(sloped) - len(set(sloped))
    failed = Fit(len(kept), problem=_TOO_FEW, used=used)
    if df < 2 or not set(compare) <= set(sloped):
        return failed
    table = np.array([case.values for case in kept])
    people, visits = np.nonzero(np.isfinite(table))
    y, scale = table[people, visits], float(np.nanstd(table))
    time = (np.asarray(times)[visits] - times[0]) / (times[-1] - times[0]) - 0.5
    ones = np.ones((len(y), 1))
    terms = [_dummies(levels)[people] for levels in zip(*(c.strata for c in kept), strict=True)]
    tested = time
    if len(compare) > 1:
        arm, others = _arm_columns([kept[person].arms[0] for person in people], compare)
        tested = arm * time
        terms += [time[:, None], arm[:, None], *others, *(o * time[:, None] for o in others)]
    x = _design(tested, [ones, *terms])
    if x is None or not scale:
        return failed
    found = _fit_mixed((y - y.mean()) / scale, x, np.column_stack([ones, time]), people)
    if found is None:
        problem = "The mixed model did not converge, so it gives no estimate and no test."
        return replace(failed, problem=problem)
    return Fit(len(kept), found[0] * scale, found[1] * scale, df, used=used)


def _fit_mixed(
    y: Array, x: Array, z: Array, people: NDArray[np.intp]
) -> tuple[float, float] | None:
    """The first coefficient and its standard error."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    for method in ("bfgs", "powell"):  # the second copes with a variance of 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # convergence is read from the result
            try:
                fit = MixedLM(y, x, people, z).fit(reml=True, method=[method])
            except (np.linalg.LinAlgError, ValueError):
                continue
        if not fit.converged or not fit.scale > 1e-10:
            continue
        # Generalised least squares at the fitted variances. statsmodels' own standard errors
        # are undefined where a variance is 0, which is common with few visits.
        information = np.zeros((x.shape[1],) * 2)
        for person in np.unique(people):
            own = people == person
            covariance = z[own] @ fit.cov_re @ z[own].T + fit.scale * np.eye(own.sum())
            information += x[own].T @ np.linalg.solve(covariance, x[own])
        return float(fit.fe_params[0]), math.sqrt(np.linalg.inv(information)[0, 0])
    return None


def _dummies(levels: Sequence[Hashable]) -> Array:
    """A column for each level but the first."""
    names = sorted(set(levels), key=str)[1:]
    table = np.array([[level == name for name in names] for level in levels], dtype=np.float64)
    return table.reshape(len(levels), len(names))


def _arm_columns(arms: Sequence[str], compare: Sequence[str]) -> tuple[Array, list[Array]]:
    """The first arm of `compare`, and any arms outside it. The second is the reference."""
    named = np.array(arms)
    others = [(named == arm)[:, None] * 1.0 for arm in sorted(set(arms) - set(compare))]
    return (named == compare[0]) * 1.0, others


def _design(tested: Array, terms: Sequence[Array]) -> Array | None:
    """The tested column first, then the others without those that add nothing.

    None if they explain the tested column, as when each stratum holds one arm only.
    """
    rest = np.hstack([np.empty((len(tested), 0)), *terms])
    if rest.size and np.linalg.matrix_rank(rest) < rest.shape[1]:
        kept: list[int] = []
        for index in range(rest.shape[1]):
            if np.linalg.matrix_rank(rest[:, [*kept, index]]) > len(kept):
                kept.append(index)
        rest = rest[:, kept]
    x = np.column_stack([tested, rest])
    return x if len(x) > x.shape[1] and np.linalg.matrix_rank(x) == x.shape[1] else None


def _least_squares(y: Array, tested: Array, terms: Sequence[Array], n: int) -> Fit:
    from statsmodels.regression.linear_model import OLS

    if (x := _design(tested, terms)) is None:
        return Fit(n, problem=_TOO_FEW)
    fit = OLS(y, x).fit()
    if not math.sqrt(fit.scale) > 1e-10 * np.abs(y).max():
        return Fit(n, problem=_TOO_FEW)
    return Fit(n, float(fit.params[0]), float(fit.bse[0]), float(fit.df_resid))
