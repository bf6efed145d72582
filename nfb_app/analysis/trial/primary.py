"""The section that a trial's report leads with: its declared outcome."""

import math
import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, panels
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.unlike_recordings import consequence, more_or_less
from nfb_app.analysis.reports.words import (
    NONE,
    counted,
    listed,
    mean,
    mean_and_sd,
    number,
    p_is,
    p_value,
)
from nfb_app.analysis.statistics.disturbances import Disturbance
from nfb_app.analysis.stats import mean_interval
from nfb_app.analysis.trial.models import Fit, fit_primary
from nfb_app.analysis.trial.outcome_values import Values, make_case, unit_of
from nfb_app.analysis.trial.roster import Randomised
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.outcome import Primary
from nfb_app.schema.study.plan import timepoint_of
from nfb_app.schema.study.wording import describe_primary, in_words
from nfb_app.storage.studies.study import Study

ITT, PER_PROTOCOL = "Intention to treat", "Per protocol"
_MODELS = {
    "adjusted": "Least squares: the value after, by arm, the value before and the strata, as far "
    "as the study has them. A missing value before was replaced by the mean of all.",
    "change": "With one arm, the change also holds whatever time, practice and expectation do.",
    "crossover": "Least squares: each period's value, by arm, period and participant. Sequences "
    "were compared on each participant's mean; a difference there suggests a carry-over.",
    "mixed": "A linear mixed model (REML): the value by arm, time, their product and the strata, "
    "with a random intercept and slope for each participant. The estimate is in change from the "
    "first time point to the last.",
}


def add_primary(
    report: Report,
    study: Study,
    roster: Sequence[Randomised],
    values: Sequence[Values],
    disturbance: Disturbance,
) -> dict[str, set[str]]:
    """Gives the ids of those in each analysis."""
    design, analysed = study.design, {}
    primary = design.primary
    assert primary is not None
    fits: dict[str, Fit] = {}
    for name in (ITT, PER_PROTOCOL):
        pairs = [p for p in zip(roster, values, strict=True) if name == ITT or not p[0].exclusion]
        fits[name] = fit = fit_primary(design, [make_case(design, *pair) for pair in pairs])
        analysed[name] = {p.member.id for (p, _), use in zip(pairs, fit.used, strict=True) if use}
    moved = disturbance.moves(primary.rest or "", fits[ITT].estimate)
    verdict = _verdict(primary, fits[ITT], len(roster), moved)
    if disturbance.causes:
        verdict += (
            f" Its recordings in {in_words(primary.compare[0])} have {more_or_less(disturbance)} "
            "than those they are compared with. "
            + consequence(disturbance, [primary.label] * moved)
        )
    report.findings.insert(0, f"Primary outcome, {primary.label}: {verdict}")
    report.findings.insert(1, "Everything else in this report is exploratory.")
    report.summary.primary_failed = (
        not fits[ITT].problem and _p(primary, fits[ITT]) >= primary.alpha
    )
    report.section("Primary outcome")
    report.say(f"Declared: {describe_primary(design)}", _declared_when(study))
    report.say(verdict)
    level, rows = primary.confidence, []
    for name, fit in fits.items():
        rows.append((name, *_cells(report, name, fit, level, _p(primary, fit))))
        if fit.problem:
            report.cautions.append(f"{name}: {fit.problem}")
    for term, fit in fits[ITT].others.items():
        rows.append((f"{in_words(term)} (exploratory)", *_cells(report, term, fit, level, fit.p())))
    unit = f", in {unit_of(primary)}" if unit_of(primary) else ""
    contrast = " − ".join(map(in_words, primary.compare)) + " (change)" * (len(design.arms) == 1)
    columns = ("Analysis", "n", "Estimate", f"{100 * level:g}% interval", "t", "df", "p")
    title = primary.label[:1].upper() + primary.label[1:]  # a name such as ISI keeps its capitals
    report.table(f"{title}{unit}: {contrast}.", columns, rows)
    rule = design.per_protocol
    report.note(
        _MODELS[primary.analysis],
        "Intention to treat: everybody with the outcome, in the arm that was allocated, whatever "
        f"training they had. Per protocol: those with {rule.training:.0%} of their training and no "
        f"major deviation{' or visit outside its window' * rule.windows}; randomisation does not "
        "protect that comparison.",
    )
    if lacking := len(roster) - fits[ITT].n:
        report.cautions.append(
            f"{lacking} of {len(roster)} randomised participants lack the primary outcome. The "
            "result holds only if why it is lacking has nothing to do with what it would have been."
        )
    report.cautions += design.outcome_warnings()
    _describe(report, design, roster, values)
    _check_late_scores(report, study, roster)
    report.evidence["6a"] = f"The primary outcome: {describe_primary(design)} {verdict}"
    return analysed


def _p(primary: Primary, fit: Fit) -> float:
    return fit.p(primary.sign if primary.one_sided else 0)


def _verdict(primary: Primary, fit: Fit, randomised: int, moved: bool) -> str:
    """`moved` says that muscle, mains or contact may have made the difference."""
    if fit.problem:
        return fit.problem
    p, level = _p(primary, fit), primary.confidence
    low, high = fit.interval(level)
    first, *control = map(in_words, primary.compare)
    way = "better" if fit.estimate * primary.sign > 0 else "worse"
    if control:
        found = f"{first} did {way} than {control[0]}"
        claim = "do better than" if primary.one_sided else "differ from"
        nothing = f"{first} was not shown to {claim} {control[0]}"
    else:
        found, nothing = (
            f"it got {way}",
            f"no {'gain' if primary.one_sided else 'change'} was shown",
        )
    size = f"{number(fit.estimate, True)} {unit_of(primary)}".strip()
    return (
        f"By intention to treat, {found if p < primary.alpha and not moved else nothing}: {size} "
        f"({100 * level:g}% interval {number(low)} to {number(high)}; {p_is(p)}, {primary.level}; "
        f"{fit.n} of {randomised} randomised)."
    )


def _cells(report: Report, name: str, fit: Fit, level: float, p: float) -> tuple[object, ...]:
    if fit.problem:
        report.record("primary", {"n": fit.n}, measure=name)
        return (fit.n, *[NONE] * 5)
    low, high = fit.interval(level)
    found = {"n": fit.n, "estimate": fit.estimate, "se": fit.error, "low": low, "high": high}
    report.record("primary", found | {"df": fit.df, "p": p}, measure=name)
    interval, t = f"{number(low)} to {number(high)}", number(fit.estimate / fit.error)
    return fit.n, number(fit.estimate, True), interval, t, f"{fit.df:g}", p_value(p)


def _declared_when(study: Study) -> str:
    first = next(index for index, design in enumerate(study.designs) if design.primary)
    if first == 0:
        return "It was frozen before anybody was randomised."
    return f"It was added by amendment {first}; the log says when."


def _describe(
    report: Report, design: Design, roster: Sequence[Randomised], values: Sequence[Values]
) -> None:
    primary = design.primary
    assert primary is not None
    timepoints = list(primary.over or primary.after)
    if primary.before:
        timepoints = [at for pair in zip(primary.before, primary.after, strict=True) for at in pair]
    x = np.arange(len(timepoints), dtype=np.float64)
    rows, lines = [], []
    for person, own in zip(roster, values, strict=True):
        for at, value in own.items():
            if math.isfinite(value):
                keys = {"group": in_words(person.group), "participant": person.member.id}
                report.record("primary_values", {"value": value}, when=at, **keys)
    for index, group in enumerate(design.groups):
        mine = [own for person, own in zip(roster, values, strict=True) if person.group == group]
        table = np.array([[own[at] for at in timepoints] for own in mine]).reshape(-1, len(x))
        for at, column in zip(timepoints, table.T, strict=True):
            rows.append((in_words(group), at, int(np.isfinite(column).sum()), mean_and_sd(column)))
        if math.isfinite(mean(table)):
            centre, low, high = mean_interval(table)
            own_x = x + 0.06 * (index - (len(design.groups) - 1) / 2)
            lines.append(Line(own_x, centre, colour(index), "line"))
            lines.append(Line(own_x, centre, colour(index), "dots", in_words(group), (low, high)))
    report.table("As observed.", ("Group", "Time point", "n", "Mean ± SD"), rows, words=2)
    if lines:
        step = math.ceil(len(timepoints) / 8)
        ticks = dict(list(zip(map(float, x), timepoints, strict=True))[::step])
        chart = Panel(primary.label, "", unit_of(primary), lines, ticks=ticks)
        caption = f"Means with 95% intervals; {primary.better} is better."
        report.figure(caption, 2.4, panels, [chart])


def _check_late_scores(report: Report, study: Study, roster: Sequence[Randomised]) -> None:
    primary, opened = study.design.primary, study.unblinded
    if primary is None or not primary.score or not opened or not study.design.blind:
        return
    ids = {person.member.id.lower() for person in roster}
    with study.unlocked_rows() as rows:
        query = "SELECT participant, entered FROM scores WHERE test = ?"
        entered = rows.db.execute(query, (primary.score,)).fetchall()
    limit = datetime.fromisoformat(opened)
    if late := sum(
        who.lower() in ids and datetime.fromisoformat(at) > limit for who, at in entered
    ):
        report.cautions.append(
            f"Entered or changed after unblinding: {counted(late, 'score')} of {primary.score}."
        )


def check_misfiled_scores(report: Report, design: Design, roster: Sequence[Randomised]) -> None:
    """Name what those who lack a primary score have in its place. It tells nothing of the arms."""
    primary = design.primary
    if primary is None or not primary.score:
        return
    wanted = (*primary.before, *primary.after, *primary.over)
    planned = {
        at.casefold() for at in (*wanted, *(timepoint_of(design.visits, v) for v in design.visits))
    }
    alike = re.compile(rf"(?<![^\W_]){re.escape(primary.score)}(?![^\W_])", re.IGNORECASE)
    stray = dict.fromkeys(
        f"“{score.test}”" + f" at “{score.timepoint}”" * bool(score.timepoint)
        for person in roster
        if any(person.score(primary.score, at) is None for at in wanted)
        for score in person.scores
        if alike.search(score.test) and score.timepoint.casefold() not in planned
    )
    if stray:
        report.cautions.append(
            f"The primary outcome reads only “{primary.score}” at "
            f"{listed(f'“{at}”' for at in wanted)}, which some participants lack. Scores that may "
            f"be meant are stored as {listed(list(stray)[:4])}. If so, enter them under those "
            "declared names."
        )
