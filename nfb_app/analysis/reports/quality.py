"""How good a session's recording was: artifacts, signal, timing and what the operator did."""

from collections import Counter

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, panels, shorten
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import TrainingResult
from nfb_app.analysis.reports.words import counted, listed, number, percent
from nfb_app.dsp.artifacts.contact import VERDICTS
from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.dsp.artifacts.recorded_contact import judge_recording
from nfb_app.dsp.artifacts.signal_quality import poor_verdicts
from nfb_app.eeg.channels import find_channel
from nfb_app.engine.frame import ContactFault
from nfb_app.engine.setup import Command
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.measured_delays import DELAY_NAMES
from nfb_app.storage.sessions.layout import TIMINGS
from nfb_app.storage.sessions.session import Session

_MOST_LOG_ROWS = 200
_VERDICTS = {
    "good": ("Good", "#cfe6dc"), "large": ("Too large", "#d9730d"),
    "mains": ("Mains hum", "#a8559c"), "flat": ("Flat", "#56b4e9"),
    "railed": ("Clipped", "#c23b3b"), "noise": ("No EEG", "#8a6d1d"),
    "muscle": ("Muscle", "#e8c547"), "missing": ("Missing", "#39434f"),
    "changed": ("Size changed", "#2f6db3"),
}  # fmt: skip
_SHOWN_AS = {"huge": "large", "outsized": "large"} | dict.fromkeys(
    ("loose", "tone", "faint", "unrelated", "bridged"), "noise"
)
_KINDS = {
    "pop": "electrode pops",
    "signal": "lost signal",
    "stale": "late data",
    "blink": "blinks",
    "contact": "lost contact",
}
_ACTIONS = {
    "pause": "Paused.", "resume": "Resumed.", "skip": "A step was skipped.", "stop": "Stopped.",
    "repeat_baseline": "The baseline was repeated.", "note": "Note: {text}",
    "extend": "The step's length was changed by {value:+g} s.",
    "threshold": "The threshold of {name} was set to {text} {value:.3g}.",
    "hold": "The hold was set to {value:g} s.",
    "refractory": "The time between points was set to {value:g} s.",
}  # fmt: skip


def add_artifacts(report: Report, training: TrainingResult, word: str) -> None:
    """`word` is what this protocol's trials are called."""
    summary = training.session.summary
    if summary.artifact_share is None:
        return
    report.section("Artifacts")
    shares = sorted(summary.artifact_shares.items(), key=lambda pair: -pair[1])
    kinds = listed(f"{_KINDS.get(kind, kind)} {percent(share)}" for kind, share in shares)
    text = f"Artifacts covered {percent(summary.artifact_share)} of the training time"
    report.say(f"{text}: {kinds}." if kinds else f"{text}.")
    report.record("artifacts", {"any": summary.artifact_share, **summary.artifact_shares})
    if summary.artifact_share > 0.3:
        report.findings.append(f"{text}, so read the other results with care.")
    if shares and len(training.trials) > 2:
        x = np.arange(1, len(training.trials) + 1)
        lines = [Line(x, [100 * t.artifacts["any"] for t in training.trials], "#c9d0d7", "bars")]
        for index, (kind, _) in enumerate(shares):
            y = [100 * trial.artifacts.get(kind, np.nan) for trial in training.trials]
            lines.append(Line(x, y, colour(index), "dots", _KINDS.get(kind, kind).capitalize()))
        chart = Panel("", word, "% of the time", lines)
        caption = f"Artifacts in each {word.lower()}. The bars are all kinds."
        report.figure(caption, 1.7, panels, [chart])


def add_signal(report: Report, session: Session) -> None:
    report.section("Signal quality")
    recording = session.recording
    info = recording.info
    contact = judge_recording(recording.blocks(), info)
    columns = [column for column, channel in enumerate(info.channels) if channel.is_voltage]
    if len(contact.codes) < 3 or not columns:
        report.say("The recording is too short to judge.")
        return
    verdicts = poor_verdicts(info, contact.size_uv, contact.hum_uv, contact.muscle_uv)
    verdicts = np.where(contact.codes, np.array(VERDICTS, dtype=object)[contact.codes], verdicts)
    for lost, last in _lost_in_training(session).items():
        if (column := find_channel(info.channels, lost.channel)) is not None:
            first = round(lost.since * session.header.stream.rate)
            verdicts[first // contact.hop : last // contact.hop, column] = lost.verdict
    channels = {info.names[column]: verdicts[:, column].tolist() for column in columns}
    poor, sizes = [], {}
    for column, (name, row) in zip(columns, channels.items(), strict=True):
        counts = Counter(row)
        sizes[name] = float(np.median(contact.size_uv[:, column]))
        good = counts.pop("good", 0) / len(row)
        report.record("quality", {"good_share": good, "median_sd_uv": sizes[name]}, item=name)
        if good < 0.8 and name != info.channels[column].reference:
            fault = WORDING[counts.most_common(1)[0][0]].word
            poor.append(f"{name} ({fault}; good in {percent(good)})")
    if poor:
        more = [f"{len(poor) - 8} more"] if len(poor) > 8 else []
        report.findings.append(f"The signal was often poor at {listed(poor[:8] + more)}.")
        report.say(report.findings[-1])
    else:
        report.say("Every channel was good for at least 80% of the time.")
    minutes = None if session.hides_steps else recording.duration / 60
    report.figure(
        "Each channel, second by second. At the right is its usual size (SD of 2–40 Hz).",
        0.8 + min(7.0, 0.115 * len(channels)), _strips, channels, sizes, minutes,
    )  # fmt: skip
    for event in session.events:
        if event.kind == "preflight":
            found = (text for _, text, *_ in event.data.get("findings", ()))
            report.note("Before the start:", *found)


def _lost_in_training(session: Session) -> dict[ContactFault, int]:
    """Each fault with its last sample. Only training knows the size that the baseline had."""
    return {fault: frame.sample for frame in session.frames() for fault in frame.contact}


def _strips(
    figure: Figure,
    channels: dict[str, list[str]],
    sizes: dict[str, float],
    minutes: float | None,
) -> None:
    axes, order = figure.subplots(), list(_VERDICTS)
    codes = np.array([[order.index(_SHOWN_AS.get(v, v)) for v in row] for row in channels.values()])
    axes.imshow(
        codes, ListedColormap([shade for _, shade in _VERDICTS.values()]), aspect="auto",
        vmin=-0.5, vmax=len(order) - 0.5, interpolation="nearest",
        extent=(0, minutes or 100, len(codes) - 0.5, -0.5),
    )  # fmt: skip
    axes.hlines(np.arange(len(codes)) + 0.5, 0, minutes or 100, color="white", linewidth=1)
    rows = range(0, len(codes), 1 + len(codes) // 70)
    names = list(channels)
    axes.set_yticks(rows, [shorten(names[row], 14) for row in rows], size=6.5)
    right = axes.secondary_yaxis("right")
    right.set_yticks(rows, [f"{number(sizes[names[row]])} µV" for row in rows], size=6.5)
    axes.set_xlabel("Minutes" if minutes else "% of the session")
    seen = [_VERDICTS[order[code]] for code in np.unique(codes)]
    patches = [Patch(color=shade, label=label) for label, shade in seen]
    figure.legend(handles=patches, loc="outside upper right", ncols=len(patches))


def add_timing(report: Report, session: Session) -> None:
    report.section("Timing")
    summary, rate = session.summary, session.header.stream.rate
    delay, measured = expected_delay(session.protocol), summary.measured_rate
    lost = f"{counted(summary.gaps, 'gap')}, with {format_duration(summary.lost)} missing"
    report.say(
        f"The declared rate was {rate:g} Hz"
        + (f", and {measured:.1f} Hz arrived." if measured else "."),
        f"The recording has {lost if summary.gaps else 'no gaps'}.",
        f"The protocol's own estimators delay feedback by about {delay * 1000:.0f} ms."
        if delay
        else "",
    )
    values = {"rate": rate, "measured_rate": measured, "gaps": summary.gaps, "lost": summary.lost}
    report.record("timing", values | {"estimator_delay": delay})
    if summary.gaps:
        report.findings.append(f"The recording has {lost}.")
    for one in session.header.measured_delays:  # not by name, which may be a person's
        report.say(f"{DELAY_NAMES[one.kind]}: {1000 * one.seconds:.0f} ms, measured on {one.day}.")
        report.record("timing", {"median": one.seconds}, measure=one.kind)
    if not summary.timing:
        why = "are hidden while blind" if session.blinded else "were not measured in this session"
        report.say(f"The computer's own delays {why}.")
        return
    rows, lines = [], []
    for index, (key, found) in enumerate(summary.timing.items()):
        label = TIMINGS.get(key, key)
        seconds = {"median": found.median, "p99": found.p99, "longest": found.longest}
        rows.append((label, f"{found.count:,}", *(number(1000 * s) for s in seconds.values())))
        report.record("timing", seconds | {"count": found.count}, measure=key)
        if len(found.p99_by_minute) > 2:
            y = [1000 * value or np.nan for value in found.p99_by_minute]
            lines.append(Line(np.arange(1, len(y) + 1), y, colour(index), "line", label))
    report.table(
        "The computer's delays in ms, to within 5%. The amplifier's and the monitor's come on top.",
        ("Delay", "Count", "Median", "99th percentile", "Longest"),
        rows,
    )
    if lines:
        chart = Panel("", "Minute", "ms", lines, 0)
        report.figure("The 99th percentile of each delay, by minute.", 1.8, panels, [chart])


def add_log(report: Report, session: Session) -> None:
    kinds = ("notice", "alarm", "baseline", "baseline_failed", "resumed")
    entries = [(event.sample, event.text) for event in session.events if event.kind in kinds]
    entries += [(c.sample, _action(c)) for c in session.commands if c.kind in _ACTIONS]
    if session.permissions.sees_training:
        entries += [(segment.start, segment.text) for segment in session.segments[1:]]
    if not session.hides_steps:
        entries.sort(key=lambda entry: entry[0])
    if not entries:
        return
    report.section("What happened")
    rows = []
    for sample, text in entries[:_MOST_LOG_ROWS]:
        minutes, seconds = divmod(int(sample / session.rate), 60)
        rows.append((text,) if session.hides_steps else (f"{minutes}:{seconds:02}", text))
    report.table("", ("Event",) if session.hides_steps else ("Time", "Event"), rows, words=2)
    if len(entries) > len(rows):
        report.note(f"{len(entries) - len(rows)} later entries are in `nfb export --format csv`.")


def _action(command: Command) -> str:
    if command.kind == "threshold" and command.text == "protocol":
        return f"The threshold of {command.name} went back to the protocol's."
    return _ACTIONS[command.kind].format(name=command.name, text=command.text, value=command.value)
