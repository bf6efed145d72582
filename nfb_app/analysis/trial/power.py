"""The power of a study's primary test, from the noncentral t distribution."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError
from scipy import stats

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.outcome import Assumptions, Primary

_MOST = 100_000


@dataclass(frozen=True)
class Power:
    participants: int  # to randomise
    analysed: float  # expected after dropout
    power: float
    text: str  # with every assumption


def assumptions(design: Design, **given: object) -> Assumptions:
    """The study file's `power`, under those of `given` that are not None or empty."""
    _primary(design)
    chosen = design.power.model_dump() if design.power else {}
    chosen |= {key: value for key, value in given.items() if value not in (None, "")}
    if "effect" not in chosen:
        raise InputError(
            "Give the effect size: the smallest difference that matters, in SDs of the outcome. "
            "Use --effect 0.5, or `power: {effect: 0.5}` in the study file."
        )
    try:
        return Assumptions.model_validate(chosen)
    except ValidationError as failure:
        error = failure.errors()[0]
        name = str(error["loc"][0]).replace("_", " ")
        remedy = "Give a share from 0% to 90%, such as 15%" if name == "dropout" else error["msg"]
        raise InputError(f"The {name} cannot be {error['input']}. {remedy}.") from None


def power_of(design: Design, assumed: Assumptions, participants: int) -> Power:
    primary = _primary(design)
    analysed = participants * (1 - assumed.dropout)
    power = _power(design, primary, assumed, analysed)
    facts = [f"an effect of {assumed.effect:g} SD"]
    if primary.before or primary.analysis != "adjusted":
        facts.append(f"a correlation of {assumed.correlation:g} between one person's values")
    if primary.analysis == "mixed":
        facts.append(f"true changes that vary by {assumed.change_sd:g} SD between people")
    facts.append(f"{assumed.dropout:.0%} dropout")
    text = (
        f"With {participants} participants, the primary test ({primary.method}; {primary.level}) "
        f"has a power of {math.floor(power * 1000) / 10:g}%. That assumes {', '.join(facts[:-1])} "
        f"and {facts[-1]}."
    )
    return Power(participants, analysed, power, text)


def number_needed(design: Design, assumed: Assumptions, power: float) -> Power:
    """The fewest participants, in whole sets of the arms' ratio, who give this power."""
    primary, unit = _primary(design), sum(design.groups.values())
    if not primary.alpha < power < 1:
        raise InputError(f"The power must lie between {primary.alpha:g} and 1, such as 0.8.")
    low, high = 0, _MOST // unit
    while high - low > 1:
        middle = (low + high) // 2
        enough = _power(design, primary, assumed, middle * unit * (1 - assumed.dropout)) >= power
        low, high = (low, middle) if enough else (middle, high)
    found = power_of(design, assumed, high * unit)
    if found.power < power:
        raise InputError(f"That needs over {_MOST:,} participants. Check the effect size.")
    return found


def _primary(design: Design) -> Primary:
    if design.primary is None:
        raise InputError("Power is that of the primary test. Add `primary` to the study file.")
    return design.primary


def _power(design: Design, primary: Primary, assumed: Assumptions, n: float) -> float:
    variance, df = _precision(design, primary, assumed, n)
    if df < 1:
        return 0.0
    shift = assumed.effect / math.sqrt(variance)
    if shift > 30 and df > 10:  # SciPy's tails are undefined this far out
        return 1.0
    limit = stats.t.isf(primary.alpha / (1 if primary.one_sided else 2), df)
    wrong_way = 0.0 if primary.one_sided else np.nan_to_num(stats.nct.sf(limit, df, -shift))
    return min(1.0, float(stats.nct.sf(limit, df, shift) + wrong_way))


def _precision(
    design: Design, primary: Primary, assumed: Assumptions, n: float
) -> tuple[float, float]:
    """The variance of the estimate, in squared SDs of the outcome, and its degrees of freedom."""
    within = 1 - assumed.correlation
    if primary.analysis == "crossover":
        periods, arms = len(design.crossover[0]), len(design.arms)
        variance = within * (2 if primary.before else 1) * _crossover_weight(design, primary) / n
        return variance, (n - 1) * (periods - 1) - (arms - 1)
    total = sum(design.arms.values())
    weight = sum(total / (design.arms[arm] * n) for arm in primary.compare)
    df = n - len(design.arms)
    if primary.analysis == "change":
        return 2 * within * weight, df
    if primary.analysis == "mixed":
        times = np.array(design.outcome_times())
        spread = len(times) * np.var(times / np.ptp(times))
        return (within / spread + assumed.change_sd**2) * weight, df
    df -= sum(len(levels) - 1 for levels in design.strata.values())
    if not primary.before or df <= 2:
        return weight, df - bool(primary.before)
    # By chance the arms differ before training, which costs a little precision.
    return (1 - assumed.correlation**2) * weight * (1 + 1 / (df - 2)), df - 1


def _crossover_weight(design: Design, primary: Primary) -> float:
    """The estimate's variance for one participant, spread evenly over the sequences."""
    arms = [primary.compare[0], *(arm for arm in design.arms if arm not in primary.compare)]
    information = np.zeros((len(arms) + len(design.crossover[0]),) * 2)
    for sequence in design.crossover:
        x = np.hstack([[[arm == one for one in arms] for arm in sequence], np.eye(len(sequence))])
        x -= x.mean(axis=0)
        information += x.T @ x / len(design.crossover)
    return float(np.linalg.pinv(information, 1e-10)[0, 0])
