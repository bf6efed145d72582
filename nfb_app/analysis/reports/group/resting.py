"""Resting EEG in groups, before against after."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from nfb_app.analysis import stats
from nfb_app.analysis.presets import ENTROPIES, MEASURES
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures import shapes
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group import records, weighted_entropy
from nfb_app.analysis.reports.group.curves import (
    MSE,
    WMMSE,
    add_channel_curves,
    add_mean_curves,
    drawn_channels,
)
from nfb_app.analysis.reports.group.pairs import Pairs, add_cautions
from nfb_app.analysis.reports.group.people import (
    FIRST_BASELINE,
    Person,
    add_differences,
    adjusted,
    between,
    difference_in_words,
    significant,
    tested,
)
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.summary import Key, Verdicts, change_test
from nfb_app.analysis.reports.unlike_recordings import consequence, more_or_less
from nfb_app.analysis.reports.words import (
    POINTS,
    counted,
    interval,
    mean,
    mean_and_sd,
    moved,
    p_value,
)
from nfb_app.analysis.results import RELATIVE_BANDS
from nfb_app.analysis.statistics.disturbances import Disturbance

# A map's colours span at least this much change, so that a trifle stays pale.
_LEAST = {"alpha_power": 3.0, records.APEN: 20.0, **dict.fromkeys(RELATIVE_BANDS, 10.0)}
_UNITS = {"alpha_power": "dB", "alpha_peak": "Hz", **dict.fromkeys(RELATIVE_BANDS, POINTS)}
_DAGGER = (
    " † Muscle, drift or the equipment moved this, so a small p is no sign that the EEG changed."
)


def add_rest(report: Report, pairs: Pairs) -> None:
    what = "Baseline EEG" if pairs.names[0] == FIRST_BASELINE else "Resting EEG"
    report.section(f"{what}: {pairs.names[1]} against {pairs.names[0]}")
    rejected = sum(analysis.rejected for analysis in pairs.analyses)
    epochs = sum(analysis.epochs for analysis in pairs.analyses)
    report.say(
        f"{counted(len(pairs.people), 'participant')} had both recordings, in "
        f"{counted(len(pairs.channels), 'channel')}. Cleaning rejected {rejected:,} of {epochs:,} "
        "epochs, counted over the channels. Every change is the later value minus the earlier.",
        pairs.ends.explanation,
    )
    for group, members in pairs.groups.items():
        _table(report, pairs, group, members)
    _between(report, pairs)
    report.heading("Power")
    add_mean_curves(report, pairs, "spectrum")
    _maps(report, pairs, ("alpha_power", *RELATIVE_BANDS), "Power")
    for group, members in pairs.groups.items():
        _violins(report, pairs, group, members)
    _complexity(report, pairs)
    add_cautions(report, pairs)
    earlier = report.evidence.get("5b", "")
    report.evidence["5b"] = f"{earlier} {what} is plotted before and after.".strip()


def _complexity(report: Report, pairs: Pairs) -> None:
    """A study's preset brings all of that study's figures."""
    preset = report.options.preset
    entropies = [m for m in (records.APEN, "lempel_ziv", MSE, WMMSE) if m in pairs.measures]
    if not entropies:
        return
    report.heading("Complexity")
    _maps(report, pairs, entropies, "Complexity")
    for name, study in ((MSE, "motor-imagery"), (WMMSE, "relax-attend")):
        if name in pairs.measures:
            add_mean_curves(report, pairs, name)
            add_channel_curves(report, pairs, name, draw=preset == study)
    if {"lempel_ziv", WMMSE} <= set(pairs.measures):
        weighted_entropy.add_screen(report, pairs, whole=preset == "relax-attend")
    if preset == "relax-attend":
        with report.attempt("The comparison of MSE and WMMSE"):
            weighted_entropy.add_method(report, pairs)
    if preset == "smr-theta":
        records.add_records(report, pairs)


def _maps(report: Report, pairs: Pairs, measures: Sequence[str], what: str) -> None:
    rows: dict[str, list[Map]] = {group: [] for group in pairs.groups}
    for group, members in pairs.groups.items():
        for measure in measures:
            before, after = pairs.values(members, measure)
            change, unit = after - before, _UNITS.get(measure, "change")
            tests = dict(zip(pairs.channels, map(report.options.paired_t, change.T), strict=True))
            marked = [] if pairs.moved(group, measure) else significant(tests)
            if measure == records.APEN:  # drawn and recorded as growth, but tested as a change
                change, unit = records.growth(before, after), "growth, %"
            means = dict(zip(pairs.channels, map(mean, change.T), strict=True))
            for (name, result), q in zip(tests.items(), adjusted(tests.values()), strict=True):
                keys = {"group": group, "measure": measure, "item": name}
                report.record_test("channel_change", result, q, **keys)
                report.record("channel_change", {"mean": means[name]}, **keys)
            title = "WMMSE" if measure == WMMSE else _name(measure)
            title = title.replace(" power", "", measure != "alpha_power")
            rows[group].append(Map(title, unit, means, marked, least=_LEAST.get(measure, 0.1)))
    add_maps(
        report,
        f"{what}: the mean change in each channel, by paired t-tests ({report.options.sides}) "
        f"corrected over channels. {pairs.unmarked(measures)}",
        rows,
    )


def _violins(report: Report, pairs: Pairs, group: str, members: Sequence[Person]) -> None:
    rows, shown = [], drawn_channels(pairs.channels)
    columns = [pairs.channels.index(name) for name in shown]
    for band in RELATIVE_BANDS:
        before, after = pairs.values(members, band)
        results = map(report.options.wilcoxon, (after - before).T)
        tests = dict(zip(pairs.channels, results, strict=True))
        for (name, result), q in zip(tests.items(), adjusted(tests.values()), strict=True):
            report.record_test("channel_wilcoxon", result, q, group=group, measure=band, item=name)
        sides = before[:, columns], after[:, columns]
        marked = [] if pairs.moved(group, band) else significant(tests)
        rows.append(shapes.Violins(f"{band.capitalize()}, %", *sides, marked))
    if len(members) > 2:
        report.figure(
            f"Relative power in each channel: {group}. Dots are participants and bars are medians. "
            f"A star marks a significant Wilcoxon test ({report.options.sides}), corrected over "
            f"channels. {report.options.weakness(len(members), len(pairs.channels))} "
            + pairs.unmarked(RELATIVE_BANDS)
            + " The other channels are in the numbers file." * (len(shown) < len(pairs.channels)),
            4.0, shapes.violins, rows, shown, pairs.names,
        )  # fmt: skip


def _name(measure: str) -> str:
    return MEASURES[measure].partition(" (")[0]


def _in_sentence(measure: str) -> str:
    name = _name(measure)
    return name if name.startswith(("SMR", "Lempel")) else name.lower()


def _table(report: Report, pairs: Pairs, group: str, members: Sequence[Person]) -> None:
    options = report.options
    means = {
        measure: [np.array([mean(row) for row in side]) for side in pairs.values(members, measure)]
        for measure in pairs.measures
    }
    tests = {name: options.wilcoxon(after - before) for name, (before, after) in means.items()}
    rows, sizes, suspect = [], {}, [name for name in means if pairs.moved(group, name)]
    for (measure, (before, after)), q in zip(means.items(), adjusted(tests.values()), strict=True):
        t, normal = options.paired_t(after - before), stats.kolmogorov_smirnov(after - before)
        keys = {"group": group, "measure": measure}
        report.record_test("rest_wilcoxon", tests[measure], q, **keys)
        report.record_test("rest_paired_t", t, None, **keys)
        report.record_test("rest_normality", normal, None, **keys)
        for when, side in zip(pairs.names, (before, after), strict=True):
            report.record_test(
                "rest_normality_of_values", stats.kolmogorov_smirnov(side), None, when=when, **keys
            )
            report.record_spread("rest_means", side, when=when, **keys)
        change = t.difference if t.difference.name else stats.Estimate("", mean(after - before))
        if math.isfinite(change.value):
            levels = mean_and_sd(before), mean_and_sd(after), interval(change, True)
            chances = map(p_value, (tests[measure].p, q, t.p, normal.p))
            rows.append((resting.title(measure) + " †" * (measure in suspect), *levels, *chances))
            sizes[measure] = change
    weakness = options.weakness(len(members), sum(math.isfinite(t.p) for t in tests.values()))
    report.table(
        f"Means ± SD over the channels: {group} (n = {len(members)}). The change with its 95% "
        f"interval; Wilcoxon's p ({options.sides}) and its q, corrected over this table; the "
        f"paired t-test's p; and Kolmogorov-Smirnov's p that the changes are normal. {weakness}"
        + _DAGGER * bool(suspect),
        ("Measure", *pairs.names, "Change", "p", "q", "t: p", "KS: p"), rows,
    )  # fmt: skip
    claims = {
        (name, group): change_test(after - before)
        for name, (before, after) in means.items()
        if name not in suspect
    }
    opening = f"At rest ({group}), {pairs.ends.span},"
    report.claim("rest", claims, lambda found: f"{opening} {_finding(found, sizes, len(members))}")
    subject = f"The later resting recordings ({group}) have"
    _say_disturbed(report, group, subject, pairs.disturbance(group), suspect)


def _say_disturbed(
    report: Report, group: str, subject: str, found: Disturbance, measures: Sequence[str]
) -> None:
    if found.causes:
        causes = {str(cause): decibels for cause, decibels in found.causes.items()}
        report.record("rest_disturbance", causes, group=group)
        names = [_in_sentence(measure) for measure in measures if measure not in ENTROPIES]
        names += ["every measure of complexity"] * (len(names) < len(measures))
        if set(RELATIVE_BANDS) <= set(measures):
            names[: len(RELATIVE_BANDS)] = ["each band's relative power"]
        report.findings.append(f"{subject} {more_or_less(found)}. {consequence(found, names)}")


def _finding(found: Verdicts, sizes: dict[str, stats.Estimate], people: int) -> str:
    if not found.ranked:
        if people > 1:
            return "the changes do not vary between the participants, so they cannot be tested."
        return "only one participant has both recordings, so no change can be tested."
    names = {key: _in_sentence(key[0]) for key in found.ranked}
    words = "; ".join(
        f"{names[key]} {moved(sizes[key[0]], _UNITS.get(key[0], ''))}" for key in found.named
    )
    if found.passed:
        return f"{words}. {found.conclusion(names)}"
    return f"there is no clear change. The nearest, which may be chance: {words}."


def _between(report: Report, pairs: Pairs) -> None:
    tests: dict[Key, stats.Result] = {}
    for measure in pairs.measures:
        found = between(pairs.groups, partial(pairs.change, measure=measure), report.options)
        tests |= {(measure, pair): result for pair, result in found.items()}
    unlike = {f"{a} − {b}": pairs.disturbance(a, b) for a, b in combinations(pairs.groups, 2)}
    suspect = [key for key in tests if unlike[key[1]].moves(key[0], tests[key].difference.value)]
    titled = {
        (re.sub(r"\(.*Hz, ", "(", resting.title(key[0])) + " †" * (key in suspect), key[1]): result
        for key, result in tests.items()
    }
    add_differences(report, "rest_between_groups", "The change at rest.", titled)
    report.note(_DAGGER.strip() * bool(suspect))
    if claims := {key: result for key, result in tested(tests).items() if key not in suspect}:
        report.claim("rest", claims, partial(_differences, report, pairs.ends.span, claims))
    for a, b in combinations(pairs.groups, 2):
        pair, subject = f"{a} − {b}", f"Against {b}, the later recordings of {a} have"
        measures = [measure for measure, own in suspect if own == pair]
        _say_disturbed(report, pair, subject, unlike[pair], measures)


def _differences(
    report: Report, span: str, tests: Mapping[Key, stats.Result], found: Verdicts
) -> str:
    words = "; ".join(
        f"the change in {_in_sentence(measure)} was "
        + difference_in_words(pair, tests[measure, pair], _UNITS.get(measure, ""))
        for measure, pair in found.named
    )
    names = {key: f"{_in_sentence(key[0])} ({key[1]})" for key in tests}
    text = f"At rest, {span}, " + (
        f"{words}. {found.conclusion(names)}"
        if found.passed
        else f"the groups do not clearly differ. The nearest, which may be chance: {words}."
    )
    report.evidence.setdefault("5c", text)
    return text
