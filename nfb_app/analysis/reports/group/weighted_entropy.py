"""The analyses of Su et al. 2021: Lempel-Ziv complexity, and weighted multiscale entropy."""

import numpy as np

from nfb_app.analysis import stats
from nfb_app.analysis.cohort import clean_pieces
from nfb_app.analysis.reports.figures import shapes
from nfb_app.analysis.reports.figures.charts import BLUE, ORANGE, Line, Panel, height_of, panels
from nfb_app.analysis.reports.group.curves import WMMSE, drawn_channels
from nfb_app.analysis.reports.group.pairs import Pairs
from nfb_app.analysis.reports.group.people import adjusted, significant
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA, counted, interval, listed, p_value
from nfb_app.analysis.screen import Screen, lempel_ziv_screen
from nfb_app.eeg.stream import Array
from nfb_app.measures import multiscale_entropy, weighted_multiscale_entropy

_DRAWS, _DRAWN = 10, 1000  # the study's ten series of 1,000 random numbers
_EXAMPLES, _EXAMPLE_SAMPLES = 6, 20_000


def add_screen(report: Report, pairs: Pairs, whole: bool) -> None:
    """Adds the Lempel-Ziv screen and its radar plot; with `whole`, all the study's figures."""
    report.heading("The Lempel-Ziv screen and WMMSE")
    screens = {}
    for group, members in pairs.groups.items():
        earlier, later = zip(*map(pairs.both, members), strict=True)
        screens[group] = lempel_ziv_screen(earlier, later, alternative=report.options.alternative)
    if any(pairs.moved(group, WMMSE) for group in pairs.groups):
        report.say("Muscle, mains or contact differed, and may have made the changes below.")
    if whole:
        _lempel_ziv(report, pairs, screens)
    rows = []
    for group, screen in screens.items():
        kept = [channel for channel in screen.kept if channel in pairs.channels]
        for channel, result in screen.lempel_ziv.items():
            report.record_test("lempel_ziv_screen", result, group=group, item=channel)
        report.say(
            f"Lempel-Ziv complexity ({group}) changed in both channels of "
            + (f"these left-right pairs: {listed(kept)}." if kept else "no left-right pair.")
        )
        for channel in kept:
            result = screen.wmmse[channel]
            report.record_test("screened_wmmse", result, group=group, item=channel)
            cells = p_value(screen.lempel_ziv[channel].p), interval(result.difference, True)
            rows.append((group, channel, *cells, p_value(result.p)))
    columns = ("Group", "Channel", "Lempel-Ziv p", "WMMSE change", "p")
    report.table("The screened channels, by paired t-tests.", columns, rows, words=2)
    report.note(Screen.caveat * bool(rows))
    if whole:
        _surfaces(report, pairs)
    _radar(report, pairs)


def _lempel_ziv(report: Report, pairs: Pairs, screens: dict[str, Screen]) -> None:
    names, charts = drawn_channels(pairs.channels), []
    x, columns = np.arange(len(names)), [pairs.channels.index(name) for name in names]
    for group, members in pairs.groups.items():
        lines = []
        sides = zip(pairs.names, pairs.values(members, "lempel_ziv"), (ORANGE, BLUE), strict=True)
        for side, (when, table, shade) in enumerate(sides):
            middle, low, high = stats.mean_interval(table[:, columns])
            lines.append(Line(x + 0.24 * side - 0.12, middle, shade, "dots", when, (low, high)))
        tests = screens[group].lempel_ziv
        marks = [i for i, name in enumerate(names) if tests[name].p < ALPHA]
        charts.append(Panel(group, "", "LZC", lines, marks=marks, ticks=dict(enumerate(names))))
    report.figure(
        "Lempel-Ziv complexity in each channel, with 95% intervals. A square marks p < 0.05 by "
        "the paired t-test, uncorrected, as in the study.",
        height_of(len(charts), 1, 1.7), panels, charts, 1,
    )  # fmt: skip


def _surfaces(report: Report, pairs: Pairs) -> None:
    names = drawn_channels(pairs.channels)
    columns = [pairs.channels.index(name) for name in names]
    rows = {
        group: [stats.mean_interval(side[:, columns])[0] for side in pairs.curves(members, WMMSE)]
        for group, members in pairs.groups.items()
    }
    if all(np.isfinite(sides).any() for sides in rows.values()):
        report.figure(
            "Mean WMMSE by channel and scale, and its change.",
            0.6 + len(rows) * (0.6 + 0.1 * len(names)), shapes.surfaces, rows, names, pairs.names,
        )  # fmt: skip


def _radar(report: Report, pairs: Pairs) -> None:
    sides = {name: pairs.values(people, WMMSE) for name, people in pairs.groups.items()}
    tables = {f"{name}, {pairs.names[1]}": after for name, (_, after) in sides.items()}
    caption, marked = "Mean WMMSE in each channel.", list[str]()
    if len(sides) == 1:
        ((group, (before, _)),) = sides.items()
        tables[f"{group}, {pairs.names[0]}"] = before
    else:
        (a, first), (b, second) = list(tables.items())[:2]
        tests = {
            channel: stats.independent_t(first[:, i], second[:, i], report.options.alternative)
            for i, channel in enumerate(pairs.channels)
        }
        marked = significant(tests)
        caption += f" A star marks where “{a}” and “{b}” differ by Welch's t-test, corrected."
        for (channel, result), q in zip(tests.items(), adjusted(tests.values()), strict=True):
            report.record_test("wmmse_between_groups", result, q, group=f"{a} − {b}", item=channel)
    spokes = drawn_channels(pairs.channels)
    columns = [pairs.channels.index(channel) for channel in spokes]
    rings = {name: stats.mean_interval(table[:, columns])[0] for name, table in tables.items()}
    if len(spokes) > 2 and any(np.isfinite(ring).any() for ring in rings.values()):
        report.figure(caption, 3.2, shapes.radar, [c + "*" * (c in marked) for c in spokes], rings)


def add_method(report: Report, pairs: Pairs) -> None:
    """Why the study chose WMMSE over the classic entropy, and 15 scales."""
    report.heading("WMMSE against classic multiscale entropy, and the choice of scales")
    noise = [_both(report, x, 15) for x in np.random.default_rng(0).normal(size=(_DRAWS, _DRAWN))]
    classic, weighted = np.array(noise).swapaxes(0, 1)
    curves = {
        "One random series": ("Entropy", classic[0], weighted[0]),
        "Ten random series": ("Variance", _variance(classic), _variance(weighted)),
    }
    examples = []
    for person in [p for p in pairs.people if pairs.site in pairs.own(p)][:_EXAMPLES]:
        job = person.jobs[pairs.ends.own[person.id][0]]
        pieces, _ = clean_pieces(job, report.options.settings, pairs.site)
        examples.append(_both(report, np.concatenate(pieces)[:_EXAMPLE_SAMPLES], 20))
    middle = stats.mean_interval(examples)[0]
    curves[f"EEG at {pairs.site}"] = "Entropy", middle[0], middle[1]
    charts = []
    for title, (unit, *both) in curves.items():
        x, lines = np.arange(1, len(both[0]) + 1), []
        for name, y, shade in zip(("MSE", "WMMSE"), both, (ORANGE, BLUE), strict=True):
            lines.append(Line(x, y, shade, "both", name))
            for scale, value in zip(x, y, strict=True):
                keys = {"when": title, "measure": name, "item": str(scale)}
                report.record("entropy_method", {unit.lower(): value}, **keys)
        charts.append(Panel(title, "Scale", unit, lines, breaks=(10, 15) if len(x) > 15 else ()))
    report.figure(
        f"Classic multiscale entropy (MSE) and WMMSE. Left and middle: series of {_DRAWN:,} random "
        f"numbers, not EEG. Right: the mean of {counted(len(examples), 'recording')} at "
        f"“{pairs.names[0]}”, from up to {_EXAMPLE_SAMPLES:,} samples each. The study weighed 10, "
        "15 and 20 scales (dotted), and took 15 because its curve levelled off there.",
        2.3, panels, charts,
    )  # fmt: skip


def _both(report: Report, x: Array, scales: int) -> tuple[Array, Array]:
    m, r = report.options.m, report.options.r or 0.15
    classic = multiscale_entropy(x, scales, m, r, method="average", min_samples=1)
    return classic, weighted_multiscale_entropy(x, scales, m, r)


def _variance(rows: Array) -> Array:
    """Gives each column's variance over the draws in which it is defined."""
    known = (column[np.isfinite(column)] for column in rows.T)
    return np.array([column.var(ddof=1) if len(column) > 1 else np.nan for column in known])
