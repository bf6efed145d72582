"""The parts of a study's report that account for it as a randomised trial."""

from collections.abc import Sequence

from nfb_app.analysis.reports.group.people import Person
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import counted, listed
from nfb_app.analysis.trial.flow import add_flow
from nfb_app.analysis.trial.outcome_values import Rests, Values, disturbance_of, read_values
from nfb_app.analysis.trial.power import power_of
from nfb_app.analysis.trial.primary import add_primary, check_misfiled_scores
from nfb_app.analysis.trial.roster import ALL_ARMS, Randomised, by_group, read_roster
from nfb_app.analysis.trial.tables import add_adverse_events, add_baseline
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import THEN, Design
from nfb_app.schema.study.plan import timepoint_of
from nfb_app.schema.study.wording import describe_arms, describe_primary, in_words
from nfb_app.storage.database import SITE_RANGE
from nfb_app.storage.studies.log import DEVIATIONS, NOT_ENROLLED
from nfb_app.storage.studies.study import Study

_LOGGED = (
    "created", "amended", "site", "unblinded", "fallback", "refused", "exported", "withdrawn",
    *DEVIATIONS,
)  # fmt: skip


def add_trial(report: Report, study: Study, progress: Progress) -> None:
    """The primary outcome, the flow of participants, the baseline and adverse events."""
    design, roster = study.design, read_roster(study, report.blinded)
    report.simulated |= any(score.simulated for person in roster for score in person.scores)
    analysed: dict[str, set[str]] = {}
    outcomes: dict[str, Values] = {}
    if design.primary and not report.blinded:
        rests: Rests = {}
        values = read_values(report, design, roster, progress, rests)
        outcomes = {person.member.id: own for person, own in zip(roster, values, strict=True)}
        analysed = add_primary(report, study, roster, values, disturbance_of(design, roster, rests))
        _check_complete(report, study, roster)
    elif design.primary:
        report.findings.append(f"The primary outcome is {describe_primary(design)}")
    elif not report.blinded:
        report.cautions.append("No primary outcome was declared, so every result is exploratory.")
    check_misfiled_scores(report, design, roster)
    groups = {ALL_ARMS: roster} if report.blinded else by_group(design, roster)
    report.section("Participants")
    with study.unlocked_rows() as rows:
        not_enrolled = [row["reason"] for row in rows.entries(NOT_ENROLLED)]
    add_flow(report, groups, not_enrolled, analysed)
    _note_sites(report, study)
    add_baseline(report, design, groups, outcomes)
    add_adverse_events(report, study, roster)
    if not report.blinded:
        report.section("Exploratory analyses")
        report.say(
            "All that follows is exploratory: it can suggest what to test next, and confirms "
            "nothing. Every finished visit is analysed in the arm that was allocated, also of "
            "those who withdrew. Pilots and unfinished visits are left out.",
            "Only the first period is used, in which the arms are parallel."
            * bool(design.crossover),
        )


def keep_first_period(design: Design, people: Sequence[Person]) -> None:
    """Cut a crossover down to its first period, so that each person is in one arm."""
    if not design.crossover:
        return
    end = next(visit.number for visit in design.visits if visit.period == 2)
    early = [timepoint_of(design.visits, visit) for visit in design.visits[: end - 1]]
    early += [*design.primary.before[:1], *design.primary.after[:1]] if design.primary else []
    wanted = {timepoint.casefold() for timepoint in early}
    for person in people:
        person.group = person.group.split(THEN)[0]
        person.visits = {n: one for n, one in person.visits.items() if n < end}
        person.assessments = {n: one for n, one in person.assessments.items() if n < end}
        person.scores = {
            test: kept
            for test, own in person.scores.items()
            if (kept := {at: value for at, value in own.items() if at.casefold() in wanted})
        }


def add_design(report: Report, study: Study) -> None:
    """The methods of the trial, and what they answer of the CRED-nf checklist."""
    design = study.design
    arms = [f"{in_words(arm).capitalize()}: {text}." for arm, text in describe_arms(design).items()]
    allocation, blind = _allocation(design), _blind(study)
    planned = ""
    if design.power and design.participants:
        planned = report.evidence["1b"] = power_of(design, design.power, design.participants).text
    amended = counted(len(study.designs) - 1, "amendment")
    frozen = f"The design's hash is {design.hash[:12]}, after {amended}."
    report.say(allocation, *arms, blind, planned, frozen)
    report.evidence["2a"] = " ".join((allocation, *arms))
    report.evidence["2b"] = blind
    if design.primary:
        report.evidence["1a"] = (
            f"The primary outcome is frozen under the hash {design.hash[:12]}. That is no public "
            "preregistration."
        )
    if untrained := [arm for arm in design.arms if design.feedback_of(arm) == "none"]:
        report.evidence["2e"] = f"No training was given in {listed(map(in_words, untrained))}."
    if design.questionnaires:
        titles = (one.title or name for name, one in design.questionnaires.items())
        report.evidence["3a"] = (
            f"{report.evidence.get('3a', '')} Questionnaires: {listed(titles)}.".strip()
        )
    if any(entry.kind == "exported" for entry in study.log()):
        report.evidence["2c"] = "The data were exported with coded arms, for a blind analyst."


def add_log(report: Report, study: Study) -> None:
    entries = [(e.time[:10], e.participant or "", e.text) for e in study.log() if e.kind in _LOGGED]
    report.table("From the study's log.", ("Date", "Participant", "Event"), entries, words=3)


def _allocation(design: Design) -> str:
    if len(design.groups) == 1:
        return "The study has one arm and no control group."
    groups = listed(map(in_words, design.groups))
    strata = f", stratified by {listed(design.strata)}" if design.strata else ""
    washout = f" At least {design.washout} days lay between the periods." * bool(design.washout)
    return (
        f"Participants were randomised to {'the sequences ' * bool(design.crossover)}{groups} "
        f"({':'.join(map(str, design.groups.values()))}) in blocks of "
        f"{' or '.join(map(str, design.blocks))}{strata}, with concealed allocation.{washout}"
    )


def _blind(study: Study) -> str:
    design = study.design
    if not design.blind:
        return "The study was not blind."
    early = [m for m in study.members() if m.unblinded and m.unblinded != study.unblinded]
    sentences = [
        "Sham participants were shown a donor's feedback, visit for visit." * bool(design.shams),
        "The software hid the arm from participants and operators.",
        *design.leaks(),
        f"{counted(len(early), 'participant')} had to be unblinded before the rest." * bool(early),
    ]
    return " ".join(filter(None, sentences))


def _check_complete(report: Report, study: Study, roster: Sequence[Randomised]) -> None:
    going = [
        person
        for person in roster
        if not person.member.withdrawn
        and any(visit.state not in ("done", "skipped") for visit in person.visits)
    ]
    planned = study.design.participants or len(roster)
    if going or len(roster) < planned:
        report.cautions.append(
            f"The trial is not complete: {len(roster)} of {planned} are randomised, and "
            f"{len(going)} have visits to come. Stopping at a good result makes p too small."
        )


def _note_sites(report: Report, study: Study) -> None:
    with study.unlocked_rows() as rows:
        here, sites, entries = rows.site, rows.sites, rows.entries()
    if here:
        report.cautions.append(
            f"This is the site {here.name}. The coordinator has the whole trial."
        )
    latest = {row["entry"] // SITE_RANGE: row["time"][:10] for row in entries}
    for site in () if here else sites:
        if site.number in latest:
            report.note(f"The data of the site {site.name} reach to {latest[site.number]}.")
        else:
            report.cautions.append(f"No data of the site {site.name} have been joined yet.")
