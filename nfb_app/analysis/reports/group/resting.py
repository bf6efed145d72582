"""Resting EEG in groups, before against after."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfb_app.analysis.cohort import comparability
from nfb_app.analysis.presets import MEASURES
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures import shapes
from nfb_app.analysis.reports.figures.charts import BLUE, ORANGE, Line, Panel, height_of, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group.people import (
    Groups,
    Person,
    add_differences,
    adjusted,
    between,
    significant,
)
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA, counted, interval, listed, mean, number, p_value
from nfb_app.analysis.results import RELATIVE_BANDS, Analysis
from nfb_app.analysis.statistics import hypothesis_tests as stats
from nfb_app.analysis.statistics.channel_screen import lempel_ziv_screen
from nfb_app.eeg.stream import Array

_CURVES = {
    "spectrum": ("Mean spectrum", "Hz", "dB of µV²/Hz"),
    "multiscale_entropy": ("Multiscale entropy", "Scale", "Sample entropy"),
    "weighted_multiscale_entropy": ("Weighted multiscale entropy", "Scale", "WMMSE"),
}
_WMMSE = "weighted_multiscale_entropy"


@dataclass
class Pairs:
    """The people who have a usable recording at both time points."""

    groups: Groups
    names: tuple[str, str]

    @cached_property
    def people(self) -> list[Person]:
        return [person for members in self.groups.values() for person in members]

    @cached_property
    def analyses(self) -> list[Analysis]:
        return [person.rests[when] for person in self.people for when in self.names]

    @cached_property
    def channels(self) -> list[str]:
        """Those that at least half of the people have both times."""
        counts = Counter(channel for person in self.people for channel in self.own(person))
        return [channel for channel, n in counts.items() if 2 * n >= len(self.people)]

    @cached_property
    def measures(self) -> list[str]:
        taken = next(iter(self.analyses[0].channels.values())).values
        return [measure for measure in MEASURES if measure in taken]

    def own(self, person: Person) -> list[str]:
        return resting.shared_channels(person.rests[when] for when in self.names)

    def values(self, people: Sequence[Person], measure: str) -> tuple[Array, Array]:
        """Before and after, as people by channels. A value that has no partner is NaN."""
        before, after = (
            np.array([resting.scaled(p.rests[when], measure, self.channels) for p in people])
            for when in self.names
        )
        both = np.isfinite(before + after)
        return np.where(both, before, np.nan), np.where(both, after, np.nan)

    def change(self, person: Person, measure: str) -> float:
        before, after = self.values([person], measure)
        return mean(after - before)


def find_pairs(report: Report, groups: Groups) -> Pairs | None:
    timepoints = resting.in_order(t for members in groups.values() for p in members for t in p.jobs)
    for members in groups.values():
        for p in members:
            for when, analysis in p.rests.items():
                resting.record_channels(
                    report, analysis, group=p.group, participant=p.id, when=when
                )
    if len(timepoints) < 2:
        report.problems += ["Resting EEG is not compared: that takes two time points."] * len(
            timepoints
        )
        return None
    names = resting.before_and_after(timepoints)
    paired = {
        g: [p for p in members if p.rests.keys() >= set(names)] for g, members in groups.items()
    }
    lacking = [
        p.id for members in groups.values() for p in members if not p.rests.keys() >= set(names)
    ]
    if lacking:
        report.problems.append(
            f"Left out of the resting EEG for lack of “{names[0]}” or “{names[1]}”: "
            f"{listed(lacking)}."
        )
    if others := [name for name in timepoints if name not in names]:
        report.problems.append(f"Resting EEG at {listed(others)} is in the numbers file only.")
    pairs = Pairs({name: members for name, members in paired.items() if members}, names)
    if pairs.people and not pairs.channels:
        report.problems.append("Resting EEG is not compared: the recordings share no channel.")
    return pairs if pairs.channels else None


def add_rest(report: Report, pairs: Pairs) -> None:
    report.section(f"Resting EEG: {pairs.names[1]} against {pairs.names[0]}")
    rejected, epochs = (
        sum(a.rejected for a in pairs.analyses),
        sum(a.epochs for a in pairs.analyses),
    )
    report.say(
        f"{counted(len(pairs.people), 'participant')} had both recordings, in "
        f"{counted(len(pairs.channels), 'channel')}. Cleaning rejected {rejected:,} of {epochs:,} "
        "epochs, counted over the channels. Every change is the later value minus the earlier."
    )
    report.note(*comparability(pairs.analyses))
    _curves(report, pairs, "spectrum")
    _maps(report, pairs, ("alpha_power", *RELATIVE_BANDS), "Power")
    for group, members in pairs.groups.items():
        _violins(report, pairs, group, members)
    for name in list(_CURVES)[1:]:
        if name in pairs.measures:
            _curves(report, pairs, name)
    entropies = ("approximate_entropy", "lempel_ziv", "multiscale_entropy", _WMMSE)
    _maps(report, pairs, [m for m in entropies if m in pairs.measures], "Complexity")
    for group, members in pairs.groups.items():
        _table(report, pairs, group, members)
    if {"lempel_ziv", _WMMSE} <= set(pairs.measures):
        _screen(report, pairs)
    _between(report, pairs)
    earlier = report.evidence.get("5b", "")
    report.evidence["5b"] = f"{earlier} Resting EEG is plotted before and after.".strip()


def _curves(report: Report, pairs: Pairs, name: str) -> None:
    title, xlabel, unit = _CURVES[name]
    charts = []
    for group, members in pairs.groups.items():
        members = [person for person in members if pairs.own(person)]
        if not members:
            continue
        before, after = (
            np.array([resting.curve(p.rests[when], name, pairs.own(p)) for p in members])
            for when in pairs.names
        )
        x = resting.BINS if name == "spectrum" else np.arange(1.0, before.shape[1] + 1)
        lines = []
        for when, rows, shade in zip(pairs.names, (before, after), (ORANGE, BLUE), strict=True):
            middle, low, high = stats.mean_interval(rows)
            lines.append(Line(x, middle, shade, "line", when, (low, high)))
            for at, *edges in zip(x, middle, low, high, strict=True):
                values = dict(zip(("mean", "low", "high"), edges, strict=True))
                report.record(
                    "curves", values, group=group, when=when, measure=name, item=f"{at:g}"
                )
        q = np.array(adjusted(map(stats.wilcoxon, (after - before).T)))
        heading = f"{group} (n = {len(members)})"
        charts.append(Panel(heading, xlabel, unit, lines, marks=x[q < ALPHA].tolist()))
    report.figure(
        f"{title} over the channels, with 95% intervals. Squares mark where the Wilcoxon test is "
        "significant after Benjamini-Hochberg correction.",
        height_of(len(charts), 3, 2.1), panels, charts, same_y=True,
    )  # fmt: skip


def _channel_tests(
    report: Report, pairs: Pairs, group: str, measure: str, change: Array
) -> dict[str, stats.Result]:
    results = {name: stats.paired_t(change[:, i]) for i, name in enumerate(pairs.channels)}
    for i, ((name, result), q) in enumerate(
        zip(results.items(), adjusted(results.values()), strict=True)
    ):
        keys = {"group": group, "measure": measure, "item": name}
        report.record_test("channel_change", result, q, **keys)
        report.record("channel_change", {"mean": mean(change[:, i])}, **keys)
    return results


def _maps(report: Report, pairs: Pairs, measures: Sequence[str], what: str) -> None:
    rows: dict[str, list[Map]] = {group: [] for group in pairs.groups}
    for group, members in pairs.groups.items():
        for measure in measures:
            before, after = pairs.values(members, measure)
            change, unit = after - before, "change"
            if measure == "approximate_entropy":
                change, unit = 100 * change / np.where(before > 0, before, np.nan), "growth, %"
            elif what == "Power":
                unit = "dB" if measure == "alpha_power" else "points of %"
            results = _channel_tests(report, pairs, group, measure, change)
            means = {name: mean(change[:, i]) for i, name in enumerate(pairs.channels)}
            title = "WMMSE" if measure == _WMMSE else MEASURES[measure].partition(" (")[0]
            rows[group].append(
                Map(
                    title.replace(" power", "", measure != "alpha_power"),
                    unit,
                    means,
                    significant(results),
                )
            )
    if measures:
        caption = (
            f"{what}: the mean change in each channel, by paired t-tests corrected over channels."
        )
        add_maps(report, caption, rows)


def _violins(report: Report, pairs: Pairs, group: str, members: Sequence[Person]) -> None:
    rows = []
    for band in RELATIVE_BANDS:
        before, after = pairs.values(members, band)
        tests = dict(zip(pairs.channels, map(stats.wilcoxon, (after - before).T), strict=True))
        rows.append(shapes.Violins(f"{band.capitalize()}, %", before, after, significant(tests)))
    report.figure(
        f"Relative power in each channel: {group}. Dots are participants and bars are medians. A "
        "star marks a significant Wilcoxon test, corrected over channels.",
        4.0, shapes.violins, rows, pairs.channels, pairs.names,
    )  # fmt: skip


def _table(report: Report, pairs: Pairs, group: str, members: Sequence[Person]) -> None:
    means = {
        measure: [np.array([mean(row) for row in side]) for side in pairs.values(members, measure)]
        for measure in pairs.measures
    }
    tests = {measure: stats.wilcoxon(after - before) for measure, (before, after) in means.items()}
    rows, moved = [], []
    for (measure, (before, after)), q in zip(means.items(), adjusted(tests.values()), strict=True):
        t, normal = stats.paired_t(after - before), stats.kolmogorov_smirnov(after - before)
        keys = {"group": group, "measure": measure}
        report.record_test("rest_wilcoxon", tests[measure], q, **keys)
        report.record_test("rest_paired_t", t, None, **keys)
        report.record_test("rest_normality", normal, None, **keys)
        change = t.difference if t.difference.name else stats.Estimate("", mean(after - before))
        levels = number(mean(before)), number(mean(after)), interval(change, True)
        rows.append(
            (resting.title(measure), *levels, *map(p_value, (tests[measure].p, q, t.p, normal.p)))
        )
        if q < ALPHA:
            way = "rose" if tests[measure].effect.value > 0 else "fell"
            moved.append(f"{MEASURES[measure].partition(' (')[0]} {way}")
    report.table(
        f"Means over the channels: {group} (n = {len(members)}). Wilcoxon's p, and its q corrected "
        "over this table; the paired t-test's p; and Kolmogorov-Smirnov's p of normality.",
        ("Measure", *pairs.names, "Change", "p", "q", "t: p", "KS: p"), rows,
    )  # fmt: skip
    if len(members) < 6:
        found = "In a group of fewer than six, no Wilcoxon test of resting EEG can be significant."
        report.findings += [found] * (found not in report.findings)
    else:
        found = "; ".join(moved) or "no measure changed significantly after correction"
        report.findings.append(f"At rest ({group}): {found}.")


def _screen(report: Report, pairs: Pairs) -> None:
    report.heading("The Lempel-Ziv screen and WMMSE")
    group, members = next(iter(pairs.groups.items()))
    earlier, later = ([p.rests[when] for p in members] for when in pairs.names)
    screen = lempel_ziv_screen(earlier, later)
    kept = [channel for channel in screen.kept if channel in pairs.channels]
    report.say(
        f"Lempel-Ziv complexity ({group}) changed in both channels of "
        + (f"these left-right pairs: {listed(kept)}." if kept else "no left-right pair.")
    )
    rows = []
    for channel in kept:
        result = screen.wmmse[channel]
        report.record_test("screened_wmmse", result, group=group, item=channel)
        cells = p_value(screen.lempel_ziv[channel].p), interval(result.difference, True)
        rows.append((channel, *cells, p_value(result.p)))
    report.table("The screened channels.", ("Channel", "Lempel-Ziv p", "WMMSE change", "p"), rows)
    report.note(screen.caveat * bool(kept))
    spokes = kept if len(kept) > 2 else pairs.channels
    columns = [pairs.channels.index(channel) for channel in spokes]
    sides = {name: pairs.values(people, _WMMSE) for name, people in pairs.groups.items()}
    tables = {f"{name}, {pairs.names[1]}": after[:, columns] for name, (_, after) in sides.items()}
    if len(sides) == 1:
        tables[f"{group}, {pairs.names[0]}"] = sides[group][0][:, columns]
    rings = {name: stats.mean_interval(table)[0] for name, table in tables.items()}
    caption, marked = "Mean WMMSE in each channel.", list[str]()
    if len(sides) > 1:
        (a, first), (b, second) = list(tables.items())[:2]
        tests = {c: stats.independent_t(first[:, i], second[:, i]) for i, c in enumerate(spokes)}
        marked = significant(tests)
        caption += f" A star marks where “{a}” and “{b}” differ by Welch's t-test, corrected."
        for channel, result in tests.items():
            report.record_test("wmmse_between_groups", result, group=f"{a} − {b}", item=channel)
    if len(spokes) > 2 and any(np.isfinite(ring).any() for ring in rings.values()):
        report.figure(caption, 3.2, shapes.radar, [c + "*" * (c in marked) for c in spokes], rings)


def _between(report: Report, pairs: Pairs) -> None:
    tests = {
        (re.sub(r"\(.*Hz, ", "(", resting.title(measure)), pair): result
        for measure in pairs.measures
        for pair, result in between(pairs.groups, lambda p, m=measure: pairs.change(p, m)).items()  # type: ignore[misc]
    }
    if not any(math.isfinite(result.p) for result in tests.values()):
        return
    report.heading("Between the groups")
    found = add_differences(report, "rest_between_groups", "The change at rest.", tests)
    named = listed(f"{measure.partition(' (')[0]} ({pair})" for measure, pair in found)
    report.findings.append(
        f"The groups' resting EEG changed differently in: {named}."
        if found
        else "After correction, the groups' resting EEG did not change differently in any measure."
    )
    report.evidence.setdefault("5c", report.findings[-1])
