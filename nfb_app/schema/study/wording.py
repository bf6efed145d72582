"""A design in words, for the command line, the console and the report. All of it is public."""

from nfb_app.schema.study.design import Design
from nfb_app.schema.study.plan import PlannedVisit


def in_words(group: str) -> str:
    return group.replace("_", " ")


def design_facts(design: Design) -> list[tuple[str, str]]:
    """Describes a study's design as (label, text) rows."""
    ratio = ", ".join(f"{arm} {share}" for arm, share in design.arms.items())
    rows = [("Arms", f"{ratio}. Pilots: {design.pilots}. Hash: {design.hash[:12]}")]
    if design.crossover:
        washout = f"; washout {design.washout} days" * bool(design.washout)
        rows.append(("Sequences", ", ".join(design.groups) + washout))
    rows += [(f"Stratum {name}", ", ".join(levels)) for name, levels in design.strata.items()]
    rows += [(f"Arm {arm}", text) for arm, text in describe_arms(design).items()]
    return rows + ([("Primary outcome", describe_primary(design))] if design.primary else [])


def describe_arms(design: Design) -> dict[str, str]:
    """What each arm trains, where the arms have protocols or values of their own."""
    visits = [visit for visit in design.visits if visit.arms]
    found = {}
    for arm in design.arms if visits else ():
        if design.feedback_of(arm) == "real":
            found[arm] = "; ".join(dict.fromkeys(_training(design, v, arm) for v in visits))
        elif design.feedback_of(arm) == "sham":
            found[arm] = f"the feedback of donors in {design.trained_as(arm)}"
    return found


def _training(design: Design, visit: PlannedVisit, arm: str) -> str:
    plan = visit.plan_of(arm)
    protocol = design.protocols[plan.protocols[0]].protocol
    others = [other.settings for other in design.cover(visit).variants]
    parts = [
        f"{name} = {value}"
        for name, value in protocol.settings.items()
        if name not in plan.drawn | plan.measured
        and any(other[name] != value for other in others if name in other)
    ]
    for name, drawn in plan.drawn.items():
        parts.append(f"{name} drawn for each {drawn.each} from {len(drawn.draw)} values")
    parts += [f"{name} from the own {one.label}" for name, one in plan.measured.items()]
    return protocol.name + f" ({', '.join(parts)})" * bool(parts)


def describe_primary(design: Design) -> str:
    primary = design.primary
    assert primary is not None
    when = f"at {' and '.join(primary.after)}"
    if primary.over:
        when = f"over {len(primary.over)} time points from {primary.over[0]} to {primary.over[-1]}"
    elif primary.before:
        how = "adjusted for" if primary.analysis == "adjusted" else "as the change from"
        when += f", {how} {' and '.join(primary.before)}"
    arms = " against ".join(map(in_words, primary.compare))
    return (
        f"{primary.label} {when}; {primary.better} is better. "
        f"Tested for {arms} by {primary.method}, {primary.level}."
    )


def plan_table(design: Design) -> tuple[list[str], list[list[str]]]:
    """Headings and rows. Columns for what the study does not use are left out."""
    visits = design.visits
    columns = {
        "Visit": [str(visit.number) for visit in visits],
        "Kind": ["training" if visit.training else "assessment" for visit in visits],
        "Period": [str(visit.period or "") for visit in visits],
        "Day": [_day(visit) for visit in visits],
        "Time point": [visit.timepoint for visit in visits],
        "Protocol": [visit.name for visit in visits],
        "Asks": [", ".join(visit.ask) for visit in visits],
        "Hash": [visit.hash[:12] for visit in visits],
    }
    used = {name: cells for name, cells in columns.items() if any(cells) or name == "Time point"}
    return list(used), [list(row) for row in zip(*used.values(), strict=True)]


def _day(visit: PlannedVisit) -> str:
    if visit.day is None:
        return ""
    early, late = visit.window
    return (
        f"{visit.day} ({visit.day - early} to {visit.day + late})"
        if early or late
        else str(visit.day)
    )
