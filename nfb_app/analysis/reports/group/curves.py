"""Spectra and entropy curves of groups, before against after, with a test at every point."""

from collections.abc import Sequence

import numpy as np

from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures.charts import BLUE, ORANGE, Line, Panel, height_of, panels
from nfb_app.analysis.reports.group.pairs import Pairs
from nfb_app.analysis.reports.group.people import adjusted
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA
from nfb_app.analysis.stats import mean_interval
from nfb_app.eeg.stream import Array

MSE, WMMSE = "multiscale_entropy", "weighted_multiscale_entropy"
_CURVES = {
    "spectrum": ("Mean spectrum", "Hz", "dB of µV²/Hz"),
    "burg_spectrum": ("Burg spectrum", "Hz", "dB of µV²/Hz"),
    MSE: ("Multiscale entropy", "Scale", "Sample entropy"),
    WMMSE: ("Weighted multiscale entropy", "Scale", "WMMSE"),
}
_TEN_TWENTY = {
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "P3", "Pz",
    "P4", "P8", "O1", "O2",
}  # fmt: skip
_MOST_PANELS = 20


def add_mean_curves(report: Report, pairs: Pairs, name: str, channel: str = "") -> None:
    """A panel for each group: of the mean over the channels, or of one channel."""
    charts = []
    for group, members in pairs.groups.items():
        members = [p for p in members if (channel in pairs.own(p) if channel else pairs.own(p))]
        rows = [
            [resting.curve(a, name, [channel] if channel else pairs.own(p)) for a in pairs.both(p)]
            for p in members
        ]
        if rows:
            before, after = np.array(rows).swapaxes(0, 1)
            title = f"{group} (n = {len(members)})"
            charts.append(_panel(report, pairs, name, title, before, after, group, channel))
    where = f"at {channel}" if channel else "over the channels"
    report.figure(
        f"{_CURVES[name][0]} {where}{_parameters(report, name)}, with 95% intervals. "
        + _marks(report, pairs, name, charts, max(map(len, pairs.groups.values()))),
        height_of(len(charts), 3, 2.1), panels, charts, same_y=True,
    )  # fmt: skip


def add_channel_curves(report: Report, pairs: Pairs, name: str, draw: bool) -> None:
    """A figure for each group, with a panel for each channel. The numbers are always recorded."""
    shown = drawn_channels(pairs.channels)
    for group, members in pairs.groups.items():
        before, after = pairs.curves(members, name)
        every = {
            channel: _panel(report, pairs, name, channel, before[:, i], after[:, i], group, channel)
            for i, channel in enumerate(pairs.channels)
        }
        charts = [every[channel] for channel in shown]
        if draw:
            report.figure(
                f"{_CURVES[name][0]} in each channel{_parameters(report, name)}: {group} "
                f"(n = {len(members)}), with 95% intervals. "
                + _marks(report, pairs, name, charts, len(members))
                + " The other channels are in the numbers file." * (len(shown) < len(every)),
                height_of(len(charts), 4, 1.45), panels, charts, 4, same_y=True,
            )  # fmt: skip


def drawn_channels(channels: Sequence[str]) -> list[str]:
    """Chooses the channels to draw. Of a dense cap, only the 10-20 sites fit on a page."""
    if len(channels) <= _MOST_PANELS:
        return list(channels)
    standard = [name for name in channels if name.partition("-")[0] in _TEN_TWENTY]
    return list(standard or channels)[:_MOST_PANELS]


def _parameters(report: Report, name: str) -> str:
    r = report.options.r or {MSE: 0.1, WMMSE: 0.15}.get(name)
    return f" (m = {report.options.m}, r = {r:g})" if name in (MSE, WMMSE) else ""


def _marks(report: Report, pairs: Pairs, name: str, charts: Sequence[Panel], people: int) -> str:
    test = f"the Wilcoxon test ({report.options.sides}), corrected within a panel"
    unmarked = pairs.unmarked([_stands_for(name)])
    if unmarked or any(len(chart.marks) for chart in charts):
        return f"Squares mark what is significant by {test}. {unmarked}"
    points = max((np.size(chart.lines[0].x) for chart in charts), default=0)
    return f"No point is significant by {test}. {report.options.weakness(people, points)}"


def _stands_for(curve: str) -> str:
    """The measure that tells whether a curve was disturbed. Noise always moves a spectrum's end."""
    return "beta" if curve.endswith("spectrum") else curve


def _panel(
    report: Report,
    pairs: Pairs,
    name: str,
    title: str,
    before: Array,
    after: Array,
    group: str,
    channel: str,
) -> Panel:
    """`before` and `after` are people by points."""
    x = resting.BINS if name.endswith("spectrum") else np.arange(1.0, before.shape[1] + 1)
    table = "channel_curves" if channel else "curves"
    items = [f"{channel} {at:g}".strip() for at in x]
    lines = []
    for when, rows, shade in zip(pairs.names, (before, after), (ORANGE, BLUE), strict=True):
        middle, low, high = mean_interval(rows)
        lines.append(Line(x, middle, shade, "line", when, (low, high)))
        for item, *edges in zip(items, middle, low, high, strict=True):
            values = dict(zip(("mean", "low", "high"), edges, strict=True))
            report.record(table, values, group=group, when=when, measure=name, item=item)
    tests = list(map(report.options.wilcoxon, (after - before).T))
    q = np.array(adjusted(tests))
    for item, test, corrected in zip(items, tests, q, strict=True):
        report.record(table, {"p": test.p, "q": corrected}, group=group, measure=name, item=item)
    marks = [] if pairs.moved(group, _stands_for(name)) else x[q < ALPHA].tolist()
    return Panel(title, *_CURVES[name][1:], lines, marks=marks)
