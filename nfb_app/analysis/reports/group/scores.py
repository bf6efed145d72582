"""Scores of outside tests in groups: their level, their change, and who changed more."""

import math
from collections.abc import Mapping

import numpy as np

from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, height_of, panels
from nfb_app.analysis.reports.group.changes import ClearChanges, clear_changes
from nfb_app.analysis.reports.group.correlations import add_correlations
from nfb_app.analysis.reports.group.pairs import Pairs
from nfb_app.analysis.reports.group.people import (
    Changes,
    Groups,
    add_differences,
    adjusted,
    between,
    difference_in_words,
    tested,
)
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.timepoints import Ends, choose_ends, named
from nfb_app.analysis.reports.words import (
    NONE,
    interval,
    listed,
    mean,
    mean_and_sd,
    moved,
    p_value,
    score,
    score_advice,
)
from nfb_app.analysis.statistics import hypothesis_tests as stats

_MOST_COLUMNS = 12  # of participants, in one table


def add_scores(report: Report, groups: Groups, training: Changes, pairs: Pairs | None) -> None:
    people = [person for members in groups.values() for person in members]
    report.cautions += report.options.unused_directions(t for p in people for t in p.scores)
    spans: dict[str, Ends] = {}
    gains: Changes = {}
    once: Changes = {}
    for test in dict.fromkeys(test for person in people for test in person.scores):
        own = {p.id: p.scores[test] for p in people if p.scores.get(test)}
        timepoints = resting.in_order(when for scores in own.values() for when in scores)
        # A value that is repeated on each of a person's rows, such as their age, is no test.
        if all(len(set(scores.values())) == 1 for scores in own.values()):
            once[test] = {id: next(iter(scores.values())) for id, scores in own.items()}
            continue
        ends = choose_ends(timepoints, own, report.options)
        for wanted in (report.options.first, report.options.last):
            if wanted and not named(wanted, timepoints):
                report.cautions.append(
                    f"{test} has no scores at “{wanted}”, so “{ends.names[0]}” is compared with "
                    f"“{ends.names[1]}”."
                )
        if lacking := [id for id in own if id not in ends.own]:
            report.problems.append(
                f"Left out of {test} for lack of “{ends.names[0]}” or “{ends.names[1]}”: "
                f"{listed(lacking)}."
            )
        if ends.own:
            spans[test] = ends
            gains[test] = {id: own[id][b] - own[id][a] for id, (a, b) in ends.own.items()}
    if gains or once:
        report.section("Test scores")
    changed = []
    if gains:
        report.say(*dict.fromkeys(ends.explanation for ends in spans.values()))
        changed = _within(report, groups, spans)
        _by_person(report, groups, gains)
        _between(report, groups, gains)
    _once(report, groups, once)
    add_correlations(report, groups, gains, changed, training, pairs)


def _once(report: Report, groups: Groups, once: Changes) -> None:
    """Tests that were taken once, and values that never change, describe the groups."""
    rows = []
    for test, scores in once.items():
        for group, members in groups.items():
            if values := [scores[p.id] for p in members if p.id in scores]:
                report.record_spread("scores_once", values, group=group, measure=test)
                report.record("scores_once", {"n": len(values)}, group=group, measure=test)
                span = f"{min(values):g} to {max(values):g}"
                rows.append((test, group, len(values), mean_and_sd(values), span))
    caption = "Tests taken once, and values that did not change in anybody."
    report.table(caption, ("Test", "Group", "n", "Mean ± SD", "Range"), rows, 2)
    add_differences(report, "scores_once_between_groups", caption, _pairwise(report, groups, once))


def _within(report: Report, groups: Groups, spans: Mapping[str, Ends]) -> list[str]:
    """Gives the tests that changed significantly."""
    options, tables, charts = report.options, {}, []
    for test, ends in spans.items():
        lines = []
        for index, (group, members) in enumerate(groups.items()):
            rows = [
                [p.scores[test][t] for t in ends.own[p.id]] for p in members if p.id in ends.own
            ]
            if not rows:
                continue
            tables[test, group] = np.array(rows)
            middle, low, high = stats.mean_interval(rows)
            x = np.array([0, 1]) + 0.05 * (index - (len(groups) - 1) / 2)
            lines += [Line(x, row, colour(index), "faint") for row in rows]
            lines.append(Line(x, middle, colour(index), "both", group, (low, high)))
        better = options.direction(test)
        unit = f"Score ({better} is better)" if better else "Score"
        charts.append(Panel(test, "", unit, lines, ticks=dict(enumerate(ends.names))))
    tests = {key: options.wilcoxon(table[:, 1] - table[:, 0]) for key, table in tables.items()}
    q = dict(zip(tests, adjusted(tests.values()), strict=True))
    cells, normality, sizes = [], [], {}
    for (test, group), table in tables.items():
        keys, result = {"group": group, "measure": test}, tests[test, group]
        before, after = table.T
        t = options.paired_t(after - before)
        size = t.difference if t.difference.name else stats.Estimate("", mean(after - before))
        sizes[test, group] = size
        report.record_test("scores_wilcoxon", result, q[test, group], **keys)
        report.record_test("scores_paired_t", t, None, **keys)
        normal = []
        for when, x in zip(
            (*spans[test].names, "change"), (before, after, after - before), strict=True
        ):
            normal.append(stats.kolmogorov_smirnov(x))
            report.record_test("scores_normality", normal[-1], None, when=when, **keys)
            report.record_spread("scores_means", x, when=when, **keys)
        if any(math.isfinite(one.p) for one in normal):
            effect = interval(result.effect)
            normality.append((test, group, effect, *(p_value(one.p) for one in normal)))
        levels = mean_and_sd(before), mean_and_sd(after), interval(size, True)
        cells.append(
            (test, group, len(table), *levels, p_value(result.p, 4), p_value(q[test, group], 4))
        )
    ranked = [key for key in tests if math.isfinite(tests[key].p)]
    counts = sorted({len(tables[key]) for key in ranked})
    # The largest of the groups for which the test is weak.
    weakness = next(filter(None, (options.weakness(n, len(ranked)) for n in counts[::-1])), "")
    found = clear_changes({key: table[:, 1] - table[:, 0] for key, table in tables.items()}, tests)
    report.findings.append(_finding(report, sizes, found))
    if weakness:
        report.cautions.append(f"Test scores: {weakness}")
    report.table(
        f"Means ± SD, and the change with its 95% interval. Wilcoxon's test is {options.sides}"
        + ", by the normal approximation" * options.approximate
        + f"; q is p corrected over this table. {weakness}",
        ("Test", "Group", "n", "Before", "After", "Change", "p", "q"), cells, 2,
    )  # fmt: skip
    caption = "Test scores: means with 95% intervals, and single participants."
    report.figure(caption, height_of(len(charts), 3, 1.7), panels, charts)
    report.table(
        "The size of the rank test's effect, and the Kolmogorov-Smirnov test of normality "
        "(Lilliefors' p; a small p means not normal).",
        ("Test", "Group", "Rank-biserial r", "Before: p", "After: p", "Change: p"), normality, 2,
    )  # fmt: skip
    changes = [(test, options.direction(test), size.value) for (test, _), size in sizes.items()]
    compare = "Only a difference between the groups can be put down to the training."
    report.note(score_advice(changes), compare * (len(groups) > 1))
    return list(dict.fromkeys(test for test, _ in found.by_ranks))


def _finding(
    report: Report,
    sizes: Mapping[tuple[str, str], stats.Estimate],
    found: ClearChanges[tuple[str, str]],
) -> str:
    clear = found.clear
    named_keys = list(sizes) if len(sizes) <= 4 else found.by_ranks or clear[:4] or found.ranked[:1]
    alone = len({group for _, group in sizes}) == 1
    names = {key: key[0] if alone else "{} ({})".format(*key) for key in sizes}
    parts = []
    for test, group in named_keys:
        text, better = (
            f"{names[test, group]} {moved(sizes[test, group])}",
            report.options.direction(test),
        )
        if (test, group) not in clear:
            text += ", which is no clear change"
        elif better:
            good = (sizes[test, group].value > 0) == (better == "higher")
            text += f", which is {'better' if good else 'worse'}"
        parts.append(text)
    verdict = found.verdict(names) or "No change of score is significant after correction."
    return f"{'; '.join(parts)}. {verdict}" if parts else verdict


def _by_person(report: Report, groups: Groups, gains: Changes) -> None:
    people = [
        p
        for members in groups.values()
        for p in members
        if any(p.id in gain for gain in gains.values())
    ]
    for test, gain in gains.items():
        for p in (p for p in people if p.id in gain):
            keys = {"group": p.group, "participant": p.id, "measure": test}
            report.record("scores_change", {"change": gain[p.id]}, **keys)
    if len(gains) < 2 or len(people) > 3 * _MOST_COLUMNS:  # the figure shows them as well
        return
    for group in groups:
        own = [person.id for person in people if person.group == group]
        for first in range(0, len(own), _MOST_COLUMNS):
            ids = own[first : first + _MOST_COLUMNS]
            rows = [
                (test, *(score(gain[id]) if id in gain else NONE for id in ids))
                for test, gain in gains.items()
            ]
            caption = f"Each participant's change in score: {group}{', continued' * bool(first)}."
            report.table(caption, ("Test", *ids), rows)


def _pairwise(
    report: Report, groups: Groups, values: Changes
) -> dict[tuple[str, str], stats.Result]:
    def compare(own: Mapping[str, float]) -> dict[str, stats.Result]:
        return between(groups, lambda person: own.get(person.id, math.nan), report.options)

    return {(test, pair): r for test, own in values.items() for pair, r in compare(own).items()}


def _between(report: Report, groups: Groups, gains: Changes) -> None:
    tests = _pairwise(report, groups, gains)
    survivors = add_differences(report, "scores_between_groups", "The change in score.", tests)
    for test, pair in survivors or sorted(tested(tests), key=lambda key: tests[key].p)[:1]:
        result, better = tests[test, pair], report.options.direction(test)
        text = f"The change in {test} was {difference_in_words(pair, result)}"
        if not survivors:
            text += ". No difference between the groups' scores survives correction"
        elif better:
            first_wins = (result.difference.value > 0) == (better == "higher")
            text += f", in favour of {pair.partition(' − ')[0 if first_wins else 2]}"
        report.findings.append(f"{text}.")
