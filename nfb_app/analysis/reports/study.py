"""Reports of groups: of a study, of several people's sessions, or of a table of outside files."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from nfb_app.analysis.presets import describe
from nfb_app.analysis.reports import methods, resting
from nfb_app.analysis.reports.assessments import mark_assessments
from nfb_app.analysis.reports.group.blinding import add_forms
from nfb_app.analysis.reports.group.checklist import add_checklist
from nfb_app.analysis.reports.group.pairs import find_pairs
from nfb_app.analysis.reports.group.people import AT_REST, Groups, Person, find_rests, grouped
from nfb_app.analysis.reports.group.resting import add_rest
from nfb_app.analysis.reports.group.scores import add_scores, score_spans
from nfb_app.analysis.reports.group.table import read_table
from nfb_app.analysis.reports.group.training import add_training
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report, Tile, part
from nfb_app.analysis.reports.timepoints import check_named, choose_ends
from nfb_app.analysis.reports.training import read_training
from nfb_app.analysis.reports.words import counted, listed
from nfb_app.analysis.trial.own_bands import pool_own_bands
from nfb_app.analysis.trial.report import add_design, add_log, add_trial, keep_first_period
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.outcome import Primary
from nfb_app.schema.study.plan import protocol_hash
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.scores_import import check_stored
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.forms import list_forms
from nfb_app.storage.studies.study import Member, Study

_KIND = "Study report"


def build_study(study: Study, options: ReportOptions, progress: Progress) -> Report:
    design, visits = study.design, study.all_visits()
    with study.unlocked_rows() as rows:  # no amendment changes how the outcome is measured
        options = replace(options, rest_cleaning=rows.designs[0].rest_cleaning)
    members = [member for member in study.members() if not member.pilot]
    blinded = design.blind and not study.unblinded
    report = Report(_KIND, design.title, f"Study {study.name}", study.simulated, blinded, options)
    done = {
        m.id: {
            s.plan.number: s.session
            for s in visits.get(m.id, ())
            if s.session and s.state == "done"
        }
        for m in members
    }
    sessions = [session for own in done.values() for session in own.values()]
    report.simulated |= any(session.header.stream.simulated for session in sessions)
    add_trial(report, study, part(progress, 0.0, 0.05))
    if blinded:
        report.findings.append("The arms are not compared until the whole study is unblinded.")
    else:
        people = [Person(m.id, _arm(m)) for m in members if not m.erased]
        _read_sessions(study.records, report, people, done, part(progress, 0.05, 0.15))
        _read_scores(study.records, report, people)
        keep_first_period(design, people)
        pool_own_bands(design, people)
        report.options = _with_direction(_with_plan(options, design), design.primary, people)
        find_rests(report, people, {visit.number: visit.timepoint for visit in design.visits})
        groups = grouped(people, [arm.replace("_", " ") for arm in design.arms])
        _analyse(report, groups, part(progress, 0.15, 1.0))
        arms = {member.id: member.arm for member in members if member.arm}
        add_forms(report, list_forms(study.records, study=study.name), arms, design)
    report.section("Methods")
    add_design(report, study)
    _methods(report, [session for session in sessions if not session.cover])
    add_log(report, study)
    add_checklist(report, design.cred_nf)
    return report


def build_table(path: Path, options: ReportOptions, progress: Progress) -> Report:
    report = Report(_KIND, path.stem, f"The recordings listed in {path.name}", options=options)
    people = read_table(path, report.problems, options.time.dates, options.missing)
    recorded = any(person.jobs for person in people)
    if not recorded:
        report.subtitle = f"The scores in {path.name}"
    groups = grouped(people)
    _count(report, groups)
    _analyse(report, groups, progress)
    if not any(person.rests if recorded else person.scores for person in people):
        raise InputError(
            "\n".join([f"{path}: none of its recordings can be used.", *report.problems])
        )
    report.section("Methods")
    _methods(report, [])
    add_checklist(report, {})
    return report


def build_sessions(
    records: Records, sessions: Sequence[Session], options: ReportOptions, progress: Progress
) -> Report:
    """Builds a report of several people's sessions, oldest first, grouped as real or sham."""
    if not all(session.permissions.sees_arm for session in sessions):
        raise InputError("Some of these sessions are blinded. Report the study instead (--study).")
    report = Report(
        _KIND, counted(len(sessions), "session"), "Not a randomised study", options=options
    )
    report.simulated = any(session.header.stream.simulated for session in sessions)
    done: dict[str, dict[int, Session]] = defaultdict(dict)
    for session in sessions:  # numbered by their order, since each may have had other visits
        own = done[session.header.participant or session.path.name]
        own[len(own) + 1] = session
    people = [Person(id, "") for id in done]
    _read_sessions(records, report, people, done, part(progress, 0.0, 0.15))
    for person in people:
        kinds = {"sham" if one.sham else "real" for one in person.visits.values() if one.trials}
        person.group = listed(sorted(kinds)) or "no training"
    find_rests(report, people, {})
    _read_scores(records, report, people)
    groups = grouped(people, ("real", "sham"))
    _count(report, groups)
    _analyse(report, groups, part(progress, 0.15, 1.0))
    report.section("Methods")
    _methods(report, sessions)
    return report


def _with_plan(options: ReportOptions, design: Design) -> ReportOptions:
    """A study's plan gives the order of its time points, whatever they are called."""
    planned = (name for v in design.visits for name in (v.timepoint, f"visit {v.number}") if name)
    time = options.time.with_order(planned)
    if primary := design.primary:
        time = time.with_order((*primary.before[:1], *primary.after[:1])).with_order(primary.over)
    return replace(options, time=time)


def _with_direction(
    options: ReportOptions, primary: Primary | None, people: Sequence[Person]
) -> ReportOptions:
    """The primary score is better the way that the study declared, unless the user says else."""
    if primary is None or not primary.score:
        return options
    name = primary.score.casefold()
    if name not in {test.casefold() for person in people for test in person.scores}:
        return options
    return replace(options, better={name: primary.better, **options.better})


def _arm(member: Member) -> str:
    return (member.arm or "").replace("_", " ")


def _count(report: Report, groups: Groups) -> None:
    report.tiles += [
        Tile(name, str(len(members)), "participants") for name, members in groups.items()
    ]
    if len(groups) > 1:
        report.evidence["2a"] = f"The groups were {listed(groups)}."


def _read_sessions(
    records: Records,
    report: Report,
    people: Sequence[Person],
    done: Mapping[str, Mapping[int, Session]],
    progress: Progress,
) -> None:
    for index, person in enumerate(people):
        for visit, session in done[person.id].items():
            progress(index / len(people))
            with report.attempt(session.path):
                person.visits[visit] = read_training(session)
    mark_assessments(
        records, [training for person in people for training in person.visits.values()]
    )
    for person in people:
        person.assessments = {n: one for n, one in person.visits.items() if one.assessment}
        person.visits = {n: one for n, one in person.visits.items() if not one.assessment}


def _read_scores(records: Records, report: Report, people: Sequence[Person]) -> None:
    by_id = {person.id.lower(): person for person in people}
    scores = [score for score in records.scores() if score.participant.lower() in by_id]
    check_stored(scores, report.options.missing)
    for score in scores:
        person = by_id[score.participant.lower()]
        person.add_score(score.test, score.timepoint, score.value, score.day)
        report.simulated |= score.simulated


def _analyse(report: Report, groups: Groups, progress: Progress) -> None:
    people = [person for members in groups.values() for person in members]
    scored = [when for person in people for own in person.scores.values() for when in own]
    check_named(report.options, [*(when for person in people for when in person.jobs), *scored])
    # What needs the user's word is asked before the long work.
    spans = score_spans(report, people)
    choose_ends({p.id: p.timeline(AT_REST, report.options.time) for p in people}, report.options)
    changes = add_training(report, groups, part(progress, 0.0, 0.3))
    wanted = [
        (p, when, job) for own in groups.values() for p in own for when, job in p.jobs.items()
    ]
    found = resting.measure(report, [job for _, _, job in wanted], part(progress, 0.3, 0.95))
    for (person, when, _), analysis in zip(wanted, found, strict=True):
        if analysis:
            person.rests[when] = analysis
    pairs = find_pairs(report, groups)
    if pairs:
        add_rest(report, pairs)
    progress(0.97)
    add_scores(report, groups, spans, changes, pairs)
    report.settle_claims()


def _methods(report: Report, sessions: Sequence[Session]) -> None:
    by_protocol: dict[str, list[Session]] = defaultdict(list)
    for session in sessions:
        with report.attempt(session.path):
            by_protocol[protocol_hash(session.protocol)].append(session)
    by_text: dict[str, list[Session]] = defaultdict(list)  # a label alone makes no new method
    for alike in by_protocol.values():
        by_text[" ".join(methods.describe(alike).values())] += alike
    for alike in by_text.values():
        parts = methods.describe(alike)
        if len(by_text) > 1:
            report.heading(f"{alike[0].protocol.name} ({counted(len(alike), 'session')})")
        report.say(*parts.values())
        if "4a" in parts:
            for item in (item for item, text in parts.items() if text):
                report.evidence[item] = parts[item] if len(by_text) == 1 else "See the methods."
            report.evidence["4d"] = "Every feature and all feedback is stored at every update."
    if not report.blinded:
        measured = any(number.table == "rest" for number in report.numbers)
        cleaning = f"For the resting EEG: {describe(report.options.settings)}"
        report.say(cleaning * measured, *_measures(report))
        report.say(_statistics(report.options))


def _measures(report: Report) -> list[str]:
    """How each measure of the resting EEG that the report holds was taken."""
    m, r = report.options.m, report.options.r
    sentences = {
        "delta": "Spectra are Welch's, with Hamming windows of up to 16 s that overlap by 90%. "
        "Relative power is a band's share of 0.1-60 Hz.",
        "smr_theta_ratio": "The SMR/theta ratio is 12-15 Hz over 4-9 Hz in a Burg spectrum of "
        "order 13 at 128 Hz.",
        "sample_entropy": f"Sample entropy had m = {m} and r = {r or 0.2:g} SD.",
        "approximate_entropy": f"Approximate entropy had m = {m} and r = {r or 0.2:g} SD"
        + ", and is the mean of 30 s segments that overlap by 10 s"
        * (report.options.preset != "raw")
        + ".",
        "lempel_ziv": "Lempel-Ziv complexity is that of the signal split at its median.",
        "multiscale_entropy": f"Multiscale entropy (m = {m}, r = {r or 0.1:g} SD) is the median "
        "of up to 20 scales, each made by a low-pass filter and downsampling.",
        "weighted_multiscale_entropy": f"Weighted multiscale entropy (m = {m}, r = {r or 0.15:g} "
        "SD) is the median of up to 15 scales.",
    }
    taken = {number.quantity for number in report.numbers if number.table == "rest"}
    return [text for measure, text in sentences.items() if measure in taken]


def _statistics(options: ReportOptions) -> str:
    sides = "Tests were two-sided."
    if options.alternative != "two-sided":
        way = "above" if options.alternative == "greater" else "below"
        sides = (
            f"Tests of changes, trends and groups were one-sided: for the later value, or the "
            f"first group, {way} the other. They cannot show an effect the other way. Tests of "
            "correlations were two-sided."
        )
    ranks = "Wilcoxon's test used the normal approximation. " * options.approximate
    return (
        f"The participant was the unit of every test, unless its caption says otherwise. {sides} "
        f"{ranks}Intervals are two-sided at 95% and uncorrected, and Benjamini-Hochberg corrected "
        "each table, map and curve by itself. The summary tested each change by the two-sided "
        "paired t-test and each difference between groups by Welch's, with Holm's correction over "
        "all of them; with a primary outcome, it claims others only if that one was significant. "
        "The analyses are a fixed set, and exploratory unless they were registered beforehand."
    )
