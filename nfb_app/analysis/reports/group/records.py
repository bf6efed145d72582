"""The analyses of Zhao et al. 2009: Burg spectra and approximate entropy, record by record."""

from collections.abc import Sequence

import numpy as np

from nfb_app.analysis.cohort import clean_pieces
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, height_of, panels
from nfb_app.analysis.reports.group.curves import add_mean_curves
from nfb_app.analysis.reports.group.pairs import Pairs
from nfb_app.analysis.reports.group.people import AT_REST, Person, adjusted
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.timepoints import in_order
from nfb_app.analysis.reports.words import NONE, interval, listed, mean, p_value
from nfb_app.analysis.stats import paired_t
from nfb_app.eeg.stream import Array
from nfb_app.measures import approximate_entropy, burg

APEN = "approximate_entropy"
_MOST_PANELS, _MOST_COLUMNS = 12, 8
_EXAMPLES, _HIGHEST_ORDER = 3, 30
_LENGTHS = range(2, 51, 2)  # seconds


def growth(before: Array, after: Array) -> Array:
    """Gives the change from before to after, in percent."""
    return np.asarray(100 * (after - before) / np.where(before > 0, before, np.nan))


def add_records(report: Report, pairs: Pairs) -> None:
    report.heading(f"Record by record at {pairs.site}")
    add_mean_curves(report, pairs, "burg_spectrum", pairs.site)
    timepoints = in_order(person.timeline(AT_REST, report.options.time) for person in pairs.people)
    _own_spectra(report, pairs, timepoints)
    _by_record(report, pairs, timepoints, APEN, "Approximate entropy")
    _by_record(report, pairs, timepoints, "smr_theta_ratio", "The SMR/theta ratio")
    for group, members in pairs.groups.items():
        _growth_table(report, pairs, group, members)
    with report.attempt("The choice of order and length"):
        _method(report, pairs)


def _own_spectra(report: Report, pairs: Pairs, timepoints: list[str]) -> None:
    # Before is orange and after is blue, as in the report's other figures.
    order = dict.fromkeys([*timepoints[-1:], *timepoints])
    shades = {when: colour(index) for index, when in enumerate(order)}
    charts = []
    for person in pairs.people:
        lines = []
        for when in timepoints:
            if when in person.rests and pairs.site in resting.usable(person.rests[when]):
                y = resting.curve(person.rests[when], "burg_spectrum", [pairs.site])
                lines.append(Line(resting.BINS, y, shades[when], "line", when))
                for hertz, value in zip(resting.BINS, y, strict=True):
                    keys = {"participant": person.id, "when": when, "item": f"{hertz:g}"}
                    report.record("burg_spectrum", {"dB": value}, measure=pairs.site, **keys)
        charts.append(Panel(person.id, "Hz", "dB of µV²/Hz", lines, whole=False))
    shown = charts[:_MOST_PANELS]
    report.figure(
        f"Each participant's Burg spectra at {pairs.site} (order {burg.ORDER} at 128 Hz)."
        + " The other participants are in the numbers file." * (len(charts) > len(shown)),
        0.2 + height_of(len(shown), 3, 1.5), panels, shown, same_y=True,
    )  # fmt: skip


def _by_record(
    report: Report, pairs: Pairs, timepoints: list[str], measure: str, title: str
) -> None:
    def cell(person: Person, when: str) -> str:
        if when not in person.rests:
            return NONE
        value = resting.scaled(person.rests[when], measure, [pairs.site])[0]
        return f"{value:.3f}" if np.isfinite(value) else NONE

    for first in range(0, len(timepoints), _MOST_COLUMNS):
        some = timepoints[first : first + _MOST_COLUMNS]
        rows = [(p.id, p.group, *(cell(p, when) for when in some)) for p in pairs.people]
        caption = f"{title} at {pairs.site} in each record{', continued' * bool(first)}."
        report.table(caption, ("Participant", "Group", *some), rows, words=2)


def _growth_table(report: Report, pairs: Pairs, group: str, members: Sequence[Person]) -> None:
    before, after = pairs.values(members, APEN)
    rates = growth(before, after).T
    tests = list(map(report.options.paired_t, (after - before).T))
    q, rows = adjusted(tests), []
    for i in np.argsort([-mean(column) for column in rates]):
        keys = {"group": group, "item": pairs.channels[i]}
        report.record_test("apen_growth", tests[i], q[i], **keys)
        report.record("apen_growth", {"percent": mean(rates[i])}, **keys)
        size = interval(paired_t(rates[i]).difference, True)
        rows.append((pairs.channels[i], tests[i].n, size, p_value(tests[i].p), p_value(q[i])))
    report.table(
        f"Growth of approximate entropy in each channel, largest first: {group}. The paired t-test "
        f"({report.options.sides}) is of the entropies; q is p corrected over the channels.",
        ("Channel", "n", "Mean growth, %", "p", "q"), rows,
    )  # fmt: skip


def _method(report: Report, pairs: Pairs) -> None:
    """The study's two checks, on the first records of up to three people."""
    options = report.options
    charts: dict[str, list[Line]] = {"AIC": [], "BIC": [], "ApEn": []}
    best: dict[str, list[str]] = {"AIC": [], "BIC": []}
    people = [person for person in pairs.people if pairs.site in pairs.own(person)][:_EXAMPLES]
    for index, person in enumerate(people):
        job = person.jobs[pairs.ends.own[person.id][0]]
        pieces, rate = clean_pieces(job, options.settings, pairs.site)
        x, orders = np.concatenate(pieces), np.arange(1, _HIGHEST_ORDER + 1)
        curves = {}
        for name, lowest in best.items():
            scores = burg.order_scores(pieces, _HIGHEST_ORDER, "aic" if name == "AIC" else "bic")
            curves[name] = orders, (scores - scores.min()) / len(x)
            lowest.append(str(orders[scores.argmin()]) if np.isfinite(scores).all() else NONE)
        seconds = [length for length in _LENGTHS if round(length * rate) <= len(x)]
        found = [
            approximate_entropy(x[: round(s * rate)], options.m, options.r or 0.2) for s in seconds
        ]
        curves["ApEn"] = np.array(seconds), np.array(found)
        for name, (at, y) in curves.items():
            charts[name].append(Line(at, y, colour(index), "line", person.id))
            for item, value in zip(at, y, strict=True):
                keys = {"participant": person.id, "measure": name, "item": str(item)}
                report.record("method_choice", {"value": value}, **keys)
    figure = [
        Panel(name, "Order", "Above its lowest, per sample", charts[name], breaks=[burg.ORDER])
        for name in best
    ]
    figure.append(Panel("Approximate entropy", "Seconds", "ApEn", charts["ApEn"], breaks=[30]))
    report.figure(
        f"The choice of the Burg model's order and of the entropy's length, at {pairs.site}. The "
        f"dotted lines are the study's choices, which are used here. Of orders up to "
        f"{_HIGHEST_ORDER}, AIC is lowest at {listed(best['AIC'])}, and BIC at "
        f"{listed(best['BIC'])}. The study took the order from which both change little.",
        2.3, panels, figure,
    )  # fmt: skip
