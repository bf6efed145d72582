"""The forms after the visits: whether the blind held, motivation and strategies."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

from scipy.stats import fisher_exact

from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA, interval, mean, number, p_is
from nfb_app.analysis.stats import Estimate
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.wording import in_words
from nfb_app.storage.studies.forms import GUESSES, Form, guesses_of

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


def add_forms(
    report: Report, forms: Sequence[Form], groups: Mapping[str, str], design: Design | None = None
) -> None:
    """`groups` gives each participant's arm or sequence. With no design, that is real or sham."""
    forms = [form for form in forms if form.participant in groups]
    arms = {id: in_words(group) for id, group in groups.items()}
    if design is None:
        if "sham" in groups.values():
            _guesses(report, forms, GUESSES, lambda form: (0, groups[form.participant]))
    elif options := guesses_of(design):
        visits = {visit.number: visit for visit in design.visits if visit.training}

        def truth(form: Form) -> tuple[int, str]:
            visit = visits[form.visit]
            arm = design.arm_at(groups[form.participant], visit)
            return visit.period, design.feedback_of(arm) if design.shams else arm

        _guesses(report, [form for form in forms if form.visit in visits], options, truth)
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


def _guesses(
    report: Report,
    forms: Sequence[Form],
    options: Sequence[str],
    truth: Callable[[Form], tuple[int, str]],
) -> None:
    """`truth` gives a form's period and the right guess. The last of `options` is "unsure"."""
    report.section("How well the blind held")
    rows, verdicts, kinds = [], [], options[:-1]
    ordered = sorted(forms, key=lambda form: form.visit)
    for field, who in _GUESSERS.items():
        last = {(f.participant, *truth(f)): g for f in ordered if (g := getattr(f, field))}
        counts = {arm: Counter(g for key, g in last.items() if key[2] == arm) for arm in kinds}
        if not all(counts.values()):
            continue
        for arm, own in counts.items():
            index = Estimate("Bang's index")  # it is defined for two arms
            if len(kinds) == 2:
                index = bang_index(own[arm], own.total() - own[arm] - own["unsure"], own["unsure"])
            rows.append((who, in_words(arm), *(own[guess] for guess in options), interval(index)))
            values = {"bang": index.value, "bang_low": index.low, "bang_high": index.high}
            report.record("blind", {g: own[g] for g in options} | values, group=arm, measure=who)
        verdicts.append(_verdict(report, who, [[counts[a][g] for g in kinds] for a in kinds], last))
    if not rows:
        report.say("Guesses were not collected in every arm, so this is not known.")
        return
    guessed = (f"Guessed {in_words(kind)}" for kind in kinds)
    report.table(
        "The last guess for each participant, or in a crossover for each of their periods. Bang's "
        "index is 0 for chance and 1 if all are right.",
        ("Who", "True arm", *guessed, "Unsure", "Bang's index"), rows, 2,
    )  # fmt: skip
    report.say(*verdicts)
    report.note(
        "Fisher's exact test, without those who were unsure. It is taken only for two arms and "
        "one guess a person. A small study can miss a broken blind. The index has an interval "
        "from ten guesses on."
    )
    # A broken blind is no effect to correct for, but a warning that a correction must not hide.
    if held := [text for text in verdicts if text not in report.cautions]:
        report.findings.append(" ".join(held))
    report.evidence["2d"] = " ".join(verdicts)


def _verdict(
    report: Report, who: str, sure: list[list[int]], guesses: Collection[tuple[str, int, str]]
) -> str:
    n = sum(map(sum, sure))
    unsure = f"{len(guesses) - n} more were unsure"
    if len(sure) > 2 or len({key[0] for key in guesses}) < len(guesses) or not n:
        right = sum(row[index] for index, row in enumerate(sure))
        return f"{who}' guesses were right {right} times in {n} ({unsure})."
    p = float(fisher_exact(sure).pvalue)
    report.record("blind", {"p": p, "n": n}, measure=who)
    verdict = "went with the true arm" if p < ALPHA else "could not be told from chance"
    if p < ALPHA and sure[0][0] * sure[1][1] < sure[0][1] * sure[1][0]:
        verdict = "went against the true arm"
    text = f"{who}' guesses {verdict} ({p_is(p)}, n = {n}; {unsure})."
    if p < ALPHA:
        report.cautions.append(text)
    return text
