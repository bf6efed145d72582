"""Checks a primary outcome against the plan, and fills in what the file leaves out."""

from collections.abc import Iterator, Mapping, Sequence

from nfb_app.eeg.errors import suggest
from nfb_app.schema.study.outcome import Primary
from nfb_app.schema.study.plan import FrozenProtocol, PlannedVisit, timepoint_of, visits_at
from nfb_app.schema.study.study_file import StudyFile, arm_name


def complete_primary(study: StudyFile, primary: Primary, visits: Sequence[PlannedVisit]) -> Primary:
    """Completes the primary outcome: names its arms, and spells out `over: training`."""
    compare = tuple(map(arm_name, primary.compare))
    over = primary.over
    if over == ("training",):
        over = tuple(timepoint_of(visits, visit) for visit in visits if visit.training)
    if not compare and len(study.arms) <= 2:  # real feedback first, else the file's order
        compare = tuple(sorted(study.arms, key=lambda arm: study.arms[arm].feedback != "real"))
    return primary.model_copy(update={"compare": compare, "over": over})


def primary_faults(
    study: StudyFile,
    primary: Primary,
    visits: Sequence[PlannedVisit],
    protocols: Mapping[str, FrozenProtocol],
) -> Iterator[str]:
    compare, named = primary.compare, (*primary.before, *primary.after, *primary.over)
    for arm in set(compare) - study.arms.keys():
        yield f"There is no arm '{arm}' to compare.{suggest(arm, study.arms)}"
    if len(set(compare)) != min(2, len(study.arms)):
        yield "Name two arms in `compare`: the one that should do better, then its control."
        return
    periods = len(study.crossover[0]) if study.crossover else 1
    if primary.over and (study.crossover or len(primary.over) < 3):
        yield "`over` needs three or more time points, and no crossover. Use `before` and `after`."
    elif not primary.over and not {len(primary.after), len(primary.before) or periods} <= {periods}:
        each = "one time point for each period" if study.crossover else "one time point"
        yield f"Give {each} in `after`, and as many in `before`."
    if len({name.casefold() for name in named}) < len(named):
        yield "A time point is named twice. Give each its own."
    if primary.analysis == "change" and not primary.before:
        yield "With one arm, the outcome is the change. Add `before`."
    orders = {tuple(dict.fromkeys(a for a in s if a in compare)) for s in study.crossover}
    if study.crossover and not {compare, compare[::-1]} <= orders:
        yield f"The sequences must hold {compare[0]} and {compare[1]} in both orders."
    for timepoint in named:
        yield from _timepoint_faults(study, primary, timepoint, visits, protocols)
    found = [
        visits_at(visits, timepoint)
        for timepoint in (*primary.before[:1], *named[len(primary.before) :])
    ]
    order = [some[0].number for some in found if some]
    if order != sorted(order):
        yield "Give the time points in the order of their visits."
    for period, timepoint in enumerate(primary.after if study.crossover else (), 1):
        if any(visit.period not in (0, period) for visit in visits_at(visits, timepoint)):
            yield f"`after` lists the periods in order, and {timepoint} is not in period {period}."


def _timepoint_faults(
    study: StudyFile,
    primary: Primary,
    timepoint: str,
    visits: Sequence[PlannedVisit],
    protocols: Mapping[str, FrozenProtocol],
) -> Iterator[str]:
    found = visits_at(visits, timepoint)
    sums = {
        score.casefold(): name
        for name, questionnaire in study.questionnaires.items()
        for score in questionnaire.scores(name)
    }
    if primary.score:
        wanted = primary.score.casefold()
        if wanted not in sums:  # an outside test, whose time points are those of its scores
            for name in (n for n in study.questionnaires if n.casefold() == wanted.split()[0]):
                known = ", ".join(study.questionnaires[name].scores(name)) or "none"
                yield f"The questionnaire {name} has no sum '{primary.score}'. It has: {known}."
        elif len(found) != 1 or sums[wanted] not in found[0].ask:
            yield f"One visit must have the time point '{timepoint}' and ask {sums[wanted]}."
        return
    if not found:
        hint = suggest(timepoint, {visit.timepoint for visit in visits} - {""})
        yield f"No visit has the time point '{timepoint}'.{hint}"
    for visit in found:
        if visit.training and set(primary.compare) & set(study.arms_with("none")):
            yield f"An arm with no training has no value at {timepoint}. Use assessments."
        for protocol in (protocols[one].protocol for one in visit.variants):
            phases = {phase for _, phase, _ in protocol.periods()}
            if primary.feature and primary.feature not in protocol.features:
                hint = suggest(primary.feature, protocol.features)
                yield f"'{protocol.name}' has no feature '{primary.feature}'.{hint}"
            elif primary.rest and not phases & {"record", "baseline"}:
                yield f"'{protocol.name}' records no resting EEG. Assess with `resting`."
