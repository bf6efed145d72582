"""The session report."""

from itertools import groupby

import numpy as np

from nfb_app.analysis.reports import learning, methods, published, quality, resting
from nfb_app.analysis.reports.figures.charts import (
    INK,
    ORANGE,
    Line,
    Panel,
    panels,
)
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report, Tile, part
from nfb_app.analysis.reports.published import ERDS_BIAS, FEWEST_TRIALS
from nfb_app.analysis.reports.training import (
    TrainingResult,
    TrialResult,
    pooled,
    read_training,
    time_share,
)
from nfb_app.analysis.reports.words import (
    ALPHA,
    NONE,
    counted,
    listed,
    number,
    percent,
)
from nfb_app.analysis.stats import benjamini_hochberg
from nfb_app.analysis.trend import trend_test
from nfb_app.eeg.progress import Progress
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session


def build(session: Session, options: ReportOptions, progress: Progress) -> Report:
    header = session.header
    about = (
        header.participant and f"Participant {header.participant}",
        header.visit and f"visit {header.visit}",
        header.study and f"study {header.study}",
        f"{started_at(session):%Y-%m-%d %H:%M}",
    )
    report = Report(
        "Session report", header.protocol_name, " · ".join(map(str, filter(None, about))),
        header.stream.simulated, session.blinded, options,
    )  # fmt: skip
    training = read_training(session)
    _overview(report, training)
    progress(0.1)
    if training.trials:
        learning.add_learning(report, training, _trial_word(training))
        _success(report, training)
        with report.attempt("The analysis of each channel"):
            _channels(report, training)
        progress(0.5)
        with report.attempt("ERD/S"):
            _erds(report, training)
    if session.permissions.analyses_eeg:
        resting.add_records(report, training, part(progress, 0.6, 0.9))
    quality.add_artifacts(report, training, _trial_word(training))
    quality.add_signal(report, session)
    quality.add_timing(report, session)
    quality.add_log(report, session)
    report.section("Methods")
    if session.cover:
        report.say("The protocol differs by arm, and is hidden until the study is unblinded.")
    else:
        report.say(*methods.describe([session]).values())
    report.problems += session.recording.warnings
    return report


def _overview(report: Report, training: TrainingResult) -> None:
    session, trials = training.session, training.trials
    summary = session.summary
    # A sham's games last exactly as long as its donor's.
    seconds = 60.0 * round(summary.duration / 60) if session.hides_steps else summary.duration
    report.tiles.append(Tile("Length", format_duration(seconds), summary.status.capitalize()))
    report.record("session", {"seconds": seconds, "trials": summary.trials})
    report.record("session", {"reward_share": training.reward if trials else None})
    if summary.status != "finished":
        state = "is still running" if summary.status == "running" else "did not reach its end"
        report.findings.append(f"The session {state} ({summary.status}). {summary.reason}".strip())
    if session.header.derived_from:
        report.findings.append(
            "This is a what-if: another protocol run over a recording. Nobody saw this feedback."
        )
    if training.sham:
        report.findings.append(
            "This was a sham session: the screen showed another person's feedback. The results "
            "here are what the participant's own EEG would have earned."
        )
    if (accuracy := training.accuracy).attempts:
        report.tiles.append(Tile("Imagery accuracy", percent(accuracy.share), str(accuracy)))
    elif training.earned and training.earned.decided:
        won = f"{training.earned.successes} of {training.earned.decided}"
        report.tiles.append(
            Tile("Trials won", won, f"Reward {percent(training.reward)} of the time")
        )
    elif trials:
        report.tiles.append(Tile("Reward", percent(training.reward), "of the time with feedback"))
    elif summary.trials:
        report.tiles.append(Tile("Trials", str(summary.trials)))
    elif any(phase == "trial" for _, phase, _ in session.protocol.periods()):
        report.findings.append("No trial was reached, so there is no training to report.")
    if trials and _adapts(training):
        level = f"{trials[-1].level:g}"
        report.tiles.append(Tile("Level in the last trial", level, f"from {trials[0].level:g}"))
    if summary.artifact_share is not None:
        report.tiles.append(
            Tile("Artifacts", percent(summary.artifact_share), "of the training time")
        )


def _adapts(training: TrainingResult) -> bool:
    rule = training.session.protocol.difficulty
    return rule.up_above is not None or rule.down_below is not None


def _trial_word(training: TrainingResult) -> str:
    """The clinic's protocols have one trial to a block, which the console calls a period."""
    blocks = [trial.block for trial in training.trials]
    alone = len(set(blocks)) == len(blocks) and "trials" not in training.session.protocol.parameters
    return "Period" if alone else "Trial"


def _success(report: Report, training: TrainingResult) -> None:
    report.section("Success and levels")
    fed = [trial for trial in training.trials if trial.feedback]
    blocks = {block: list(run) for block, run in groupby(fed, lambda trial: trial.block)}
    games, word = bool(training.accuracy.attempts), _trial_word(training)
    count = np.arange(1, len(training.trials) + 1)
    if games:
        charts = [_accuracy(report, training, blocks)][: len(blocks) > 1]
    else:
        shares = [100 * trial.reward if trial.feedback else np.nan for trial in training.trials]
        bars = [Line(count, shares, kind="bars")]
        charts = [Panel("Time in reward", word, "%", bars, limits=(0, 100))][: len(fed) > 1]
    captions = [
        "Accuracy in each block." if games else f"Reward in each {word.lower()} with feedback."
    ] * len(charts)
    if len({level for t in training.trials for level in (t.level, t.shown_level)}) > 1:
        own = [trial.level for trial in training.trials]
        lines = [Line(count, own, kind="steps", label="Earned" * training.sham)]
        if training.sham:
            shown = [trial.shown_level for trial in training.trials]
            lines.append(Line(count, shown, ORANGE, "rings", "Shown"))
        charts.append(Panel("Difficulty", word, "Level", lines))
        captions.append("The level follows success, so a flat rate at a rising level is progress.")
    if charts:
        report.figure(" ".join(captions), 2.2, panels, charts)
    if training.changes and not games:
        report.note("Reward before and after a change of the training was earned by other rules.")
    if any(rule.threshold.share and rule.threshold.mode == "rolling"
           for rule in training.session.protocol.reward):  # fmt: skip
        report.note("Thresholds that follow the signal hold the reward steady, whatever is learnt.")
    columns = (
        "Block" if word == "Trial" else word,
        "Trials",
        "Choices" if games else "Won",
        "Reward",
        "Level",
        "Artifacts",
    )
    rows = [_block_row(block, trials) for block, trials in blocks.items()]
    empty = {
        "Trials": word == "Period",
        "Won": all(t.success is None for t in fed),
        "Level": not _adapts(training),
    }
    kept = [index for index, name in enumerate(columns) if not empty.get(name)]
    report.table(
        "The trials with feedback, by block." if word == "Trial" else "The periods with feedback.",
        [columns[index] for index in kept],
        ([row[index] for index in kept] for row in rows),
    )
    for n, trial in enumerate(training.trials, 1):
        values = {
            "block": trial.block, "seconds": trial.seconds, "feedback": trial.feedback,
            "reward_share": trial.reward, "success": trial.success, "level": trial.level,
            "shown_level": trial.shown_level, "artifact_share": trial.artifacts["any"],
        }  # fmt: skip
        report.record("trials", values, item=str(n))


def _accuracy(
    report: Report, training: TrainingResult, blocks: dict[int, list[TrialResult]]
) -> Panel:
    whole = training.accuracy
    verdict = "This is better than" if whole.above_chance else "This cannot be told from"
    report.findings.append(f"Left against right imagery: {whole}. {verdict} guessing.")
    scores = {block: pooled([t.choices for t in trials]) for block, trials in blocks.items()}
    scores = {block: score for block, score in scores.items() if score.attempts}
    for block, score in {"all": whole, **{str(b): s for b, s in scores.items()}}.items():
        values = {"hits": score.hits, "attempts": score.attempts, "accuracy": score.share}
        report.record("accuracy", values | {"chance_bound": score.chance_bound}, item=block)
    x, bounds = list(scores), [100 * score.chance_bound for score in scores.values()]
    lines = [
        Line(x, [100 * score.share for score in scores.values()], kind="bars"),
        Line(x, bounds, ORANGE, "bound", "Guessing rarely reaches this"),
    ]
    return Panel("Imagery accuracy", "Block", "% right", lines, 50, limits=(0, 104))


def _block_row(block: int, trials: list[TrialResult]) -> tuple[object, ...]:
    decided = [trial.success for trial in trials if trial.success is not None]
    choices = pooled([trial.choices for trial in trials])
    won = f"{sum(decided)} of {len(decided)}" if decided else NONE
    return (
        block or NONE,
        len(trials),
        choices if choices.attempts else won,
        percent(time_share([(trial.reward, trial.seconds) for trial in trials])),
        f"{trials[-1].level:g}",
        percent(time_share([(trial.artifacts["any"], trial.seconds) for trial in trials])),
    )


def _channels(report: Report, training: TrainingResult) -> None:
    main = [aim for aim in training.points if aim.main]
    aim = max(main, key=lambda aim: len(training.points[aim]), default=None)
    powers = published.trial_powers(training, aim) if aim else None
    if powers is None:
        return
    report.pins.update(powers.pins)
    report.section("Where the power changed")
    band, maps = "{:g}–{:g} Hz".format(*powers.band), []
    for period, channels in powers.periods.items():
        enough = {n: x for n, x in channels.items() if np.isfinite(x).sum() >= FEWEST_TRIALS}
        results = {name: trend_test(x, report.options.alternative) for name, x in enough.items()}
        title = "In the trials" if period == "trials" else "In the rests before them"
        if not results:
            most = max(int(np.isfinite(x).sum()) for x in channels.values())
            report.say(
                f"{title}, power at {band} could be measured at most {counted(most, 'time')} in a "
                f"channel, and a trend needs {FEWEST_TRIALS}. Each needs a second of clean signal."
            )
            continue
        q = dict(zip(results, benjamini_hochberg([r.p for r in results.values()]), strict=True))
        marked = [name for name in results if q[name] < ALPHA]
        for name, result in results.items():
            report.record_test("channel_trend", result, q[name], when=period, item=name)
        maps.append(Map(title, "r", {n: r.statistic for n, r in results.items()}, marked, 1.0))
        ways = [
            f"{way} at {listed(names)}"
            for way, sign in (("rose", 1), ("fell", -1))
            if (names := [name for name in marked if results[name].statistic * sign > 0])
        ]
        found = ", and ".join(ways) or "showed no significant trend in any channel"
        report.say(f"{title}, power at {band} {found}.")
    add_maps(
        report,
        f"Pearson's r of trial number with log power at {band}, measured anew from the recording "
        "(Özdenizci et al.). Each channel has 10,000 permutations, and Benjamini-Hochberg "
        "corrects over the channels.",
        {"": maps},
    )
    if len(maps) > 1:
        report.note("A trend that the rests share is a drift of the whole session, not control.")


def _erds(report: Report, training: TrainingResult) -> None:
    found = published.hemispheres(training)
    if found is None:
        return
    report.section("Desynchronisation by hemisphere")
    x, fed = np.arange(1, len(found.feedback) + 1), np.array(found.feedback)
    charts, rows = [], []
    for side in found.sites:
        y, title = found.trials(side), f"{side.capitalize()} ({', '.join(found.sites[side])})"
        lines = [Line(x[fed], y[fed], kind="both", label="With feedback")]
        if not fed.all():
            lines.append(Line(x[~fed], y[~fed], INK, "rings", "Without feedback"))
        charts.append(Panel(title, "Trial", "log2 ERD/S", lines, 0, least=1.0))
        for feedback in sorted(set(found.feedback), reverse=True):
            means = {
                "log2": found.mean(side, feedback),
                "at_rest": found.at_rest(side, feedback),
                "change": found.change(side, feedback),
            }
            kind = "with feedback" if feedback else "transfer"
            report.record("erds_means", means, measure=side, when=kind)
            rows.append((f"{title}, {kind}", *(number(value, True) for value in means.values())))
        for n, value in enumerate(y, 1):
            report.record(
                "erds", {"log2": value, "feedback": fed[n - 1]}, measure=side, item=str(n)
            )
    band = "{:g}–{:g} Hz".format(*found.band)
    report.say(
        f"This is log2 power at {band} of 500 ms segments over that of the baseline's last 4 s; "
        "for trials without feedback, of their block's first rest. −1 is half the power."
    )
    if len(x) > 1:
        report.figure("Log2 ERD/S in each trial.", 2.2, panels, charts, same_y=True)
    columns = ("Hemisphere", "As published", "At rest", "Change from rest")
    report.table(f"Mean log2 ERD/S. {ERDS_BIAS}", columns, rows)
    if found.watched:
        share = found.dropped / found.watched
        report.record("emg", {"dropped_share": share})
        report.say(f"Muscle activity (EMG) cost {percent(share)} of the segments.")
    report.note(*found.notes)
