"""Accounts for everybody who was randomised: a CONSORT flow diagram, and attendance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from nfb_app.analysis.reports.figures.charts import GREY, MUTED
from nfb_app.analysis.reports.page import Report, Tile
from nfb_app.analysis.trial.primary import ITT, PER_PROTOCOL
from nfb_app.analysis.trial.roster import Randomised

_LINE = 0.135  # inches
_PAD, _GAP = 0.14, 0.2
Stage = tuple[str, list[list[str]]]  # its name, and the lines of each of its boxes


def add_flow(
    report: Report,
    groups: Mapping[str, Sequence[Randomised]],
    not_enrolled: Sequence[str],
    analysed: Mapping[str, set[str]],
) -> None:
    """`not_enrolled` holds the reasons. `analysed` is empty if there was no primary analysis."""
    total = sum(map(len, groups.values()))
    stages: list[Stage] = []
    if not_enrolled:
        top = [f"Assessed for eligibility (n = {total + len(not_enrolled)})"]
        reasons = Counter(not_enrolled).most_common(4)
        top += [
            f"Not randomised (n = {len(not_enrolled)})",
            *(f"{r[:60]}: {n}" for r, n in reasons),
        ]
        stages.append(("Enrolment", [top]))
    stages.append(("" if not_enrolled else "Enrolment", [[f"Randomised (n = {total})"]]))
    boxes = [_boxes(report, name, own, analysed) for name, own in groups.items()]
    for index, name in enumerate(("Allocation", "Follow-up", "Analysis")[: 2 + bool(analysed)]):
        stages.append((name, [column[index] for column in boxes]))
    height = sum(_height(row) + _GAP for _, row in stages)
    report.figure(
        "The flow of participants (CONSORT). Pilots are in no arm.", height, _draw, stages
    )
    rows = [(name, *_attendance(report, name, own).values()) for name, own in groups.items()]
    columns = ("Arm", "Randomised", "Completed", "Withdrew", "Erased", "Visits done", "Planned")
    report.table("Attendance.", (*columns, "Outside their window"), rows)


def _attendance(report: Report, name: str, own: Sequence[Randomised]) -> dict[str, int]:
    states = [[visit.state for visit in person.visits] for person in own]
    counts = {
        "randomised": len(own),
        "completed": sum(set(row) == {"done"} for row in states),
        "withdrew": sum(bool(person.member.withdrawn) for person in own),
        "erased": sum(person.member.erased for person in own),
        "visits_done": sum(row.count("done") for row in states),
        "visits_planned": sum(map(len, states)),
        "visits_off_schedule": sum(person.off_schedule for person in own),
    }
    report.record("attendance", counts, group=name)
    report.tiles.append(Tile(name.capitalize(), str(len(own)), f"{counts['completed']} completed"))
    return counts


def _fate(person: Randomised) -> str:
    states = {visit.state for visit in person.visits}
    if person.member.erased:
        return "Erased"
    if states == {"done"}:
        return "Had every visit"
    if person.member.withdrawn:
        return "Withdrew"
    return "Missed some visits" if states <= {"done", "skipped"} else "Still under way"


def _training(person: Randomised) -> str:
    done = [visit.state == "done" for visit in person.visits if visit.plan.training]
    if not done:
        return "Not known" if person.member.erased else "No training planned"
    return "Had all training" if all(done) else "Had some training" if any(done) else "Had none"


def _boxes(
    report: Report, name: str, own: Sequence[Randomised], analysed: Mapping[str, set[str]]
) -> list[list[str]]:
    def lines(counts: Mapping[str, int]) -> list[str]:
        report.record("flow", counts, group=name)
        return [f"{what}: {count}" for what, count in counts.items()]

    # While blind, how many have no training planned would split the pooled group by arm.
    training = [] if report.blinded else lines(Counter(map(_training, own)))
    boxes = [
        [f"{name} (n = {len(own)})", *training],
        lines(dict(sorted(Counter(map(_fate, own)).items()))) or ["Nobody"],
    ]
    if analysed:
        treated = [person for person in own if person.member.id in analysed[ITT]]
        counts = {ITT: len(treated), "Lacking the outcome": len(own) - len(treated)}
        counts[PER_PROTOCOL] = sum(person.member.id in analysed[PER_PROTOCOL] for person in own)
        counts |= Counter(f"Left out, {p.exclusion}" for p in treated if p.exclusion)
        boxes.append(lines(counts))
    return boxes


def _height(boxes: Sequence[Sequence[str]]) -> float:
    return _PAD + _LINE * max(map(len, boxes))


def _draw(figure: Figure, stages: Sequence[Stage]) -> None:
    """Down the page in inches, and across it from 0 to 1."""
    axes: Any = figure.subplots()
    axes.set_axis_off()
    arrow = {"arrowstyle": "-|>", "color": GREY, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    top = 0.0
    above: list[float] = []  # the centres of the boxes that the arrows come from
    for name, boxes in stages:
        height, width = _height(boxes), min(0.4, 0.88 / len(boxes))
        centres = [0.56 + (index - (len(boxes) - 1) / 2) * width for index in range(len(boxes))]
        axes.text(0, top + height / 2, name, va="center", color=MUTED, weight="bold")
        for index, (centre, lines) in enumerate(zip(centres, boxes, strict=True)):
            left, right = centre - 0.47 * width, centre + 0.47 * width
            axes.fill_between([left, right], top, top + height, fc="#f2f6f9", ec=GREY, lw=0.7)
            size = 7.5 if len(boxes) < 4 else max(4.0, 24 / len(boxes))
            middle = top + height / 2
            axes.text(centre, middle, "\n".join(lines), ha="center", va="center", size=size)
            if above:
                start = (above[min(index, len(above) - 1)], top - _GAP)
                axes.annotate("", (centre, top), start, arrowprops=arrow)
        top, above = top + height + _GAP, centres
    axes.set(xlim=(0, 1), ylim=(top - _GAP + 0.02, -0.02))
