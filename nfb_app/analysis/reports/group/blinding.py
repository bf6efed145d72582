"""The forms after the visits: whether the blind held, motivation and strategies."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from scipy.stats import fisher_exact

from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA, interval, mean, number, p_is
from nfb_app.analysis.statistics.hypothesis_tests import Estimate
from nfb_app.storage.studies.forms import GUESSES, Form

_GUESSERS = {"participant_guess": "Participants", "operator_guess": "Operators"}


def bang_index(right: int, wrong: int, unsure: int) -> Estimate:
    """Bang, Ni and Davis (2004): 1 if all guess right, 0 by chance, -1 if all guess wrong."""
    n = right + wrong + unsure
    if not n:
        return Estimate("Bang's index")
    index = (right - wrong) / n
    half = 1.959964 * math.sqrt(max(0.0, (right + wrong) / n - index**2) / n)
    if not half or n < 10:  # the interval is a normal approximation
        return Estimate("Bang's index", index)
    return Estimate("Bang's index", index, max(-1.0, index - half), min(1.0, index + half))


def add_forms(report: Report, forms: Sequence[Form], arms: Mapping[str, str]) -> None:
    """`arms` gives the arm of each participant who trained."""
    forms = [form for form in forms if form.participant in arms]
    if "sham" in arms.values():
        report.section("How well the blind held")
        _guesses(report, forms, arms)
    motivation = {
        id: mean([f.motivation for f in forms if f.participant == id and f.motivation])
        for id in arms
    }
    strategies = [
        (arms[f.participant], f.participant, f.visit, f.strategy) for f in forms if f.strategy
    ]
    rows = []
    for arm in sorted(set(arms.values())):
        rated = [m for id, m in motivation.items() if arms[id] == arm and math.isfinite(m)]
        if rated:
            rows.append((arm, len(rated), number(mean(rated))))
            report.record("motivation", {"n": len(rated), "mean": mean(rated)}, group=arm)
    if rows or strategies:
        report.section("Motivation and strategies")
        report.table("Motivation, from 1 to 5.", ("Arm", "n", "Mean"), rows)
        report.table(
            "What they tried.", ("Arm", "Participant", "Visit", "Strategy"), sorted(strategies), 4
        )
    if rows:
        report.evidence["3a"] = "Motivation was rated after the visits."
    if strategies:
        report.evidence["3c"] = "The participants' strategies are listed."


def _guesses(report: Report, forms: Sequence[Form], arms: Mapping[str, str]) -> None:
    rows, verdicts = [], []
    for field, who in _GUESSERS.items():
        ordered = sorted(forms, key=lambda form: form.visit)
        last = {f.participant: guess for f in ordered if (guess := getattr(f, field))}
        counts = {
            arm: Counter(g for id, g in last.items() if arms[id] == arm) for arm in ("real", "sham")
        }
        if not all(counts.values()):
            continue
        for arm, other in (("real", "sham"), ("sham", "real")):
            own = counts[arm]
            index = bang_index(own[arm], own[other], own["unsure"])
            rows.append((who, arm, *(own[guess] for guess in GUESSES), interval(index)))
            values = {"bang": index.value, "bang_low": index.low, "bang_high": index.high}
            report.record("blind", {g: own[g] for g in GUESSES} | values, group=arm, measure=who)
        sure = [[counts[arm][guess] for guess in counts] for arm in counts]
        p = float(fisher_exact(sure).pvalue)
        report.record("blind", {"p": p}, measure=who)
        verdict = "went with the true arm" if p < ALPHA else "could not be told from chance"
        if p < ALPHA and sure[0][0] * sure[1][1] < sure[0][1] * sure[1][0]:
            verdict = "went against the true arm"
        verdicts.append(f"{who}' guesses {verdict} ({p_is(p)}, n = {len(last)}).")
    if not rows:
        report.say("Guesses were not collected in both arms, so this is not known.")
        return
    report.table(
        "The last guess for each participant. Bang's index is 0 for chance and 1 if all are right.",
        ("Who", "True arm", "Guessed real", "Guessed sham", "Unsure", "Bang's index"), rows, 2,
    )  # fmt: skip
    report.say(*verdicts)
    report.note(
        "Fisher's exact test, without those who were unsure. A small study can miss a broken "
        "blind. The index has an interval from ten guesses on."
    )
    report.findings.append(" ".join(verdicts))
    report.evidence["2d"] = " ".join(verdicts)
