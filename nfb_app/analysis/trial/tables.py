"""A trial's baseline table and its adverse events."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import counted, mean, mean_and_sd, percent, spread
from nfb_app.analysis.trial.outcome_values import Values
from nfb_app.analysis.trial.roster import ALL_ARMS, Randomised
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.plan import PlannedVisit, timepoint_of
from nfb_app.schema.study.wording import in_words
from nfb_app.storage.studies.adverse_events import AdverseEvent, list_events
from nfb_app.storage.studies.study import Study


def add_baseline(
    report: Report,
    design: Design,
    groups: Mapping[str, Sequence[Randomised]],
    outcomes: Mapping[str, Values],
) -> None:
    """The strata, and what was measured before any training. `outcomes` is by id."""
    rows = [("Randomised", *(str(len(own)) for own in groups.values()))]
    for name, levels in design.strata.items():
        for level in levels:
            counts = {
                group: sum(person.member.strata[name] == level for person in own)
                for group, own in groups.items()
            }
            for group, count in counts.items():
                report.record("baseline", {"n": count}, group=group, measure=name, item=level)
            cells = (
                f"{n} ({percent(n / len(groups[g]))})" if n else "0" for g, n in counts.items()
            )
            rows.append((f"{name}: {level}", *cells))
    first = next(visit.number for visit in design.visits if visit.training)
    early = [timepoint_of(design.visits, visit) for visit in design.visits[: first - 1]]
    primary = design.primary
    early += primary.before[:1] if primary else ()
    wanted = {"pre", "baseline", *(timepoint.casefold() for timepoint in early)}
    measures: dict[str, dict[str, float]] = defaultdict(dict)
    for person in (person for own in groups.values() for person in own):
        for score in (score for score in person.scores if score.timepoint.casefold() in wanted):
            measures[f"{score.test} ({score.timepoint})"][person.member.id] = score.value
    if primary and primary.before and not primary.score:
        at = primary.before[0]
        measures[f"{primary.label} ({at})"] = {id: own[at] for id, own in outcomes.items()}
    for measure, found in sorted(item for item in measures.items() if item[1]):
        row = [measure]
        for group, own in groups.items():
            values = [found.get(person.member.id, math.nan) for person in own]
            n = sum(map(math.isfinite, values))
            numbers = {"n": n, "mean": mean(values), "sd": spread(values)}
            report.record("baseline", numbers, group=group, measure=measure)
            row.append(mean_and_sd(values) + f" (n = {n})" * (0 < n < len(own)))
        rows.append(tuple(row))
    caption = "At baseline: counts, or mean ± SD. Arms differ here by chance, so nothing is tested."
    report.table(caption, ("", *groups), rows)


def add_adverse_events(report: Report, study: Study, roster: Sequence[Randomised]) -> None:
    design, asked = study.design, list_events(study)
    arms = [ALL_ARMS] if report.blinded else list(design.arms)
    visits: dict[str, list[bool]] = {arm: [] for arm in arms}  # whether the question was asked
    events: dict[str, list[tuple[str, int, AdverseEvent]]] = {arm: [] for arm in arms}
    for person in roster:
        for state in person.visits:
            key = (person.member.id, state.plan.number)
            if state.session or key in asked:
                arm = _arm_so_far(design, person.group, state.plan)
                visits[arm].append(key in asked)
                events[arm] += [(*key, event) for event in asked.get(key, ())]
    ids = {person.member.id for person in roster}
    pilots = [(*key, event) for key, own in asked.items() if key[0] not in ids for event in own]
    report.section("Adverse events")
    erased = {member.id for member in study.members() if member.erased}
    logged = [e for e in study.log() if e.kind == "adverse" and e.participant in erased]
    if logged:
        who = counted(len({entry.participant for entry in logged}), "erased participant")
        lost = f"The log has adverse events of {who}, which no count here includes."
        report.findings.append(lost)
        entries = [(entry.participant or "", entry.text) for entry in logged]
        report.table(f"{lost} Their details were erased.", ("Who", "Log"), entries, words=2)
    if not asked:
        nobody = "Nobody whose data remains" if erased else "Nobody"
        unknown = "" if logged else ", so it is not known if there were any"
        report.say(f"{nobody} was asked about adverse events{unknown}.")
        return
    rows = []
    for arm in arms:
        counts = {
            "visits": len(visits[arm]),
            "asked": sum(visits[arm]),
            "participants": len({who for who, _, _ in events[arm]}),
            "events": len(events[arm]),
            "severe": sum(event.severity == "severe" for *_, event in events[arm]),
            "serious": sum(event.serious for *_, event in events[arm]),
            "related": sum(event.related for *_, event in events[arm]),
        }
        report.record("adverse", counts, group=in_words(arm))
        rows.append((in_words(arm), *counts.values()))
    columns = ("Visits", "Asked at", "People with any", "Events", "Severe", "Serious", "Related")
    report.table("Adverse events, as asked after the visits.", ("Arm", *columns), rows)
    listed = [
        (in_words(arm), *one) for arm, own in (events | {"pilots": pilots}).items() for one in own
    ]
    every = [(arm, who, visit, event.in_words) for arm, who, visit, event in listed]
    report.table("Every event.", ("Arm", "Participant", "Visit", "Event"), every, words=4)
    if serious := sum(event.serious for *_, event in listed):
        report.findings.append(f"Reported: {counted(serious, 'serious adverse event')}.")


def _arm_so_far(design: Design, group: str, visit: PlannedVisit) -> str:
    """Gives the arm that an event counts toward: in a crossover, that of the latest training."""
    trained = [v for v in design.visits[: visit.number] if v.training]
    return design.arm_at(group, trained[-1] if trained else visit)
