"""Random outcomes for each kind of primary test, drawn as the power calculation assumes them."""

import numpy as np

from nfb_app.analysis.trial.models import Case, fit_primary
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.outcome import Primary


def _design(arms, strata=None, crossover=(), **primary):
    outcome = Primary(score="x", better="higher", compare=tuple(arms)[:2], **primary)
    return Design(
        "t", "t", arms, 0, (2,), strata or {}, None, 0, False, (), {}, "", {},
        crossover=crossover, primary=outcome,
    )  # fmt: skip


TWO, AB_BA = {"a": 1, "b": 1}, (("a", "b"), ("b", "a"))
DESIGNS = {
    "after, adjusted for before": _design(TWO, before="pre", after="post"),
    "the same, 3:2 at two sites": _design(
        {"a": 3, "b": 2}, {"site": ("x", "y")}, before="pre", after="post"
    ),
    "after only, three arms": _design(TWO | {"c": 1}, after="post"),
    "one arm, one-sided": _design({"a": 1}, before="pre", after="post", one_sided=True),
    "crossover": _design(TWO, crossover=AB_BA, after=("one", "two")),
    "mixed model": _design(TWO, over=tuple("12345")),
}


def draw_cases(design, n, generator, effect=0.0, correlation=0.5, change_sd=0.5, missing=0.0):
    """Arm a does better by `effect`. Time, period and site have effects of their own."""
    groups = [group for group, share in design.groups.items() for _ in range(share)]
    primary, cases = design.primary, []
    count = len(primary.over or primary.after)
    for index in range(n):
        arms = tuple(groups[index % len(groups)].split(" then "))
        strata = tuple(levels[index // len(groups) % 2] for levels in design.strata.values())
        usual = np.sqrt(correlation) * generator.normal() + ("y" in strata)
        before, *values = usual + np.sqrt(1 - correlation) * generator.normal(size=count + 1)
        gains = effect * (np.array(arms) == "a")
        if primary.over:
            time = np.linspace(-0.5, 0.5, count)
            values = values + time * (0.3 + gains + change_sd * generator.normal())
        else:
            values = values + gains + 0.3 * np.arange(1, count + 1) * (len(design.arms) > 1)
        values[generator.random(count) < missing] = np.nan
        cases.append(Case(arms, tuple(values), before if primary.before else np.nan, strata))
    return cases


def share_significant(design, n, sets, seed, **how):
    """The share of data sets with a significant primary test, and how many gave no test."""
    generator, primary = np.random.default_rng(seed), design.primary
    fits = [fit_primary(design, draw_cases(design, n, generator, **how)) for _ in range(sets)]
    p = np.array([fit.p(primary.sign * primary.one_sided) for fit in fits])
    return float(np.mean(p < primary.alpha)), int(np.isnan(p).sum())
