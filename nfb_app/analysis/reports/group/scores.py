"""Scores of outside tests in groups: their level, their change, and who changed more."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from nfb_app.analysis import stats
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, height_of, panels
from nfb_app.analysis.reports.group.correlations import add_correlations
from nfb_app.analysis.reports.group.pairs import Pairs
from nfb_app.analysis.reports.group.people import (
    Changes,
    Groups,
    Person,
    add_differences,
    adjusted,
    between,
    difference_in_words,
    record_ends,
    tested,
)
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.summary import Key, Verdicts, change_test
from nfb_app.analysis.reports.timepoints import Ends, choose_ends, named, spelled_alike
from nfb_app.analysis.reports.words import (
    ALPHA,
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
from nfb_app.storage.participants.timepoints import UNNAMED

_MOST_COLUMNS = 12  # of participants, in one table
_MOST_PANELS, _MOST_LINES = 15, 100  # in the figure
_FEW = 4  # up to this many changes are all put in words


def score_spans(report: Report, people: Sequence[Person]) -> dict[str, Ends | None]:
    """The time points to compare in each test; None for one that only describes the groups."""
    options, spans = report.options, dict[str, Ends | None]()
    tests = list(dict.fromkeys(test for person in people for test in person.scores))
    report.cautions += [*options.unused_directions(tests), *spelled_alike(tests)]
    for test in tests:
        scored = [person for person in people if person.scores.get(test)]
        # A value that is repeated on each of a person's rows, such as their age, is no test.
        if all(len(set(person.scores[test].values())) == 1 for person in scored):
            spans[test] = None
            continue
        ends = choose_ends({p.id: p.timeline(test, options.time) for p in scored}, options)
        timepoints = dict.fromkeys(when for person in scored for when in person.scores[test])
        for wanted in (options.first, options.last):
            if wanted and named(wanted, timepoints) is None:
                report.cautions.append(
                    f"{test} has no scores at “{wanted}”, so it is compared {ends.span}."
                )
        if lacking := [person.id for person in scored if person.id not in ends.own]:
            report.problems.append(
                f"Left out of {test} for lack of “{ends.names[0]}” or “{ends.names[1]}”: "
                f"{listed(lacking)}."
            )
        if ends.own:
            spans[test] = ends
    return spans


def add_scores(
    report: Report,
    groups: Groups,
    chosen: Mapping[str, Ends | None],
    training: Changes,
    pairs: Pairs | None,
) -> None:
    scores = {person.id: person.scores for members in groups.values() for person in members}
    spans = {test: ends for test, ends in chosen.items() if ends}
    gains: Changes = {
        test: {id: scores[id][test][b] - scores[id][test][a] for id, (a, b) in ends.own.items()}
        for test, ends in spans.items()
    }
    once: Changes = {
        test: {id: next(iter(own[test].values())) for id, own in scores.items() if own.get(test)}
        for test in chosen
        if test not in spans
    }
    for test, ends in spans.items():
        record_ends(report, test, ends)
    if gains or once:
        report.section("Test scores")
    changed = []
    if gains:
        report.say(*dict.fromkeys(ends.explanation for ends in spans.values()))
        changed = _within(report, groups, spans)
        _by_person(report, groups, gains)
        _between(report, groups, gains, spans)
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
            lines += [Line(x, row, colour(index), "faint") for row in rows[:_MOST_LINES]]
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
        compared = " to ".join(name or UNNAMED for name in spans[test].names)
        cells.append(
            (
                test,
                group,
                compared,
                len(table),
                *levels,
                p_value(result.p, 4),
                p_value(q[test, group], 4),
            )
        )
    ranked = [key for key in tests if math.isfinite(tests[key].p)]
    counts = sorted({len(tables[key]) for key in ranked})
    # The largest of the groups for which the test is weak.
    weakness = next(filter(None, (options.weakness(n, len(ranked)) for n in counts[::-1])), "")
    claims = {key: change_test(table[:, 1] - table[:, 0]) for key, table in tables.items()}
    report.claim("scores", claims, partial(_finding, report, spans, sizes))
    report.table(
        f"Means ± SD, and the change with its 95% interval. Wilcoxon's test is {options.sides}"
        + ", by the normal approximation" * options.approximate
        + f"; q is p corrected over this table. {weakness}",
        ("Test", "Group", "Compared", "n", "Before", "After", "Change", "p", "q"), cells, 3,
    )  # fmt: skip
    crowded, shown = max(map(len, tables.values())) > _MOST_LINES, charts[:_MOST_PANELS]
    report.figure(
        "Test scores: means with 95% intervals, and single participants"
        + f" (the first {_MOST_LINES} of a group)" * crowded
        + "."
        + f" Only the first {len(shown)} tests are drawn." * (len(shown) < len(charts)),
        height_of(len(shown), 3, 1.7), panels, shown,
    )  # fmt: skip
    report.table(
        "The size of the rank test's effect, and the Kolmogorov-Smirnov test of normality "
        "(Lilliefors' p; a small p means not normal).",
        ("Test", "Group", "Rank-biserial r", "Before: p", "After: p", "Change: p"), normality, 2,
    )  # fmt: skip
    changes = [(test, options.direction(test), size.value) for (test, _), size in sizes.items()]
    compare = "Only a difference between the groups can be put down to the training."
    report.note(score_advice(changes), compare * (len(groups) > 1))
    return list(dict.fromkeys(test for test, group in tests if q[test, group] < ALPHA))


def _finding(
    report: Report, spans: Mapping[str, Ends], sizes: Mapping[Key, stats.Estimate], found: Verdicts
) -> str:
    shown = list(sizes) if len(sizes) <= _FEW else found.named
    alone = len({group for _, group in sizes}) == 1
    names = {key: key[0] if alone else "{} ({})".format(*key) for key in sizes}
    by_span: dict[str, list[str]] = {}
    for key in shown:
        text, better = f"{names[key]} {moved(sizes[key])}", report.options.direction(key[0])
        if key not in found.passed:
            text += ", which may be chance"
        elif better and key in found.clear:
            good = (sizes[key].value > 0) == (better == "higher")
            text += f", which is {'better' if good else 'worse'}"
        by_span.setdefault(spans[key[0]].span, []).append(text)
    sentences = [f"F{span[1:]}, {'; '.join(parts)}." for span, parts in by_span.items()]
    if found.clear:
        verdict = f"Significant after correction: {listed(names[key] for key in found.clear)}."
    elif found.passed:
        verdict = found.conclusion(names)
    else:
        verdict = "No change of score is clear after correction."
    return " ".join([*sentences, verdict])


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


def _between(report: Report, groups: Groups, gains: Changes, spans: Mapping[str, Ends]) -> None:
    tests = _pairwise(report, groups, gains)
    add_differences(report, "scores_between_groups", "The change in score.", tests)
    if tested(tests):
        report.claim("scores", tests, partial(_differences, report, spans, tests))


def _differences(
    report: Report, spans: Mapping[str, Ends], tests: Mapping[Key, stats.Result], found: Verdicts
) -> str:
    sentences = []
    for test, pair in found.named:
        result, better = tests[test, pair], report.options.direction(test)
        text = (
            f"F{spans[test].span[1:]}, the change in {test} was {difference_in_words(pair, result)}"
        )
        if better and found.clear:
            first_wins = (result.difference.value > 0) == (better == "higher")
            text += f", in favour of {pair.partition(' − ')[0 if first_wins else 2]}"
        sentences.append(f"{text}.")
    names = {key: "{} ({})".format(*key) for key in tests}
    chance = "That may be chance: no difference between the groups' scores is clear."
    return " ".join([*sentences, found.conclusion(names) if found.passed else chance])
