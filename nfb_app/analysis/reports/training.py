"""What a session trained, and how that went from trial to trial."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from nfb_app.analysis.reports.fixed_level import at_starting_level, follows_level
from nfb_app.analysis.reports.words import mean
from nfb_app.dsp.decoder.chance import Accuracy
from nfb_app.eeg.sites import EARS
from nfb_app.engine.features.measure import MeasureFeature
from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.lost_contact import with_hindsight
from nfb_app.schema.formula import Formula, formula
from nfb_app.schema.protocol.feature import Feature
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task_kinds import UnavailableTask
from nfb_app.storage.sessions.donor import is_sham
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.summary import RunningSummary

STRETCH = 30.0  # seconds; a trial of over twice this gives a point for each stretch of it
SDS = "baseline SDs"


@dataclass(frozen=True)
class TrainingTarget:
    """A trained quantity. Sessions whose aims are equal can be compared."""

    feature: str
    kinds: tuple[str, ...]  # its bands, or the kinds of its features
    unit: str
    up: bool
    neutral: float | None  # its value with no control, where that is known
    main: bool = field(default=True, compare=False)  # the first of a task's rules
    word: str = field(default="", compare=False)  # a plainer name than the feature's
    level: float | None = None  # at which a formula that follows the difficulty is held
    # A sizeable change in its unit: how much it varies at rest. An axis reaches at least this far.
    least: float = field(default=0.0, compare=False)
    sites: frozenset[str] = frozenset()  # all of them, since `where` may shorten the list
    protocol: Protocol | None = field(default=None, compare=False, repr=False)  # that it came from
    where: str = ""  # its sites, in words
    less_baseline: bool = False  # the baseline's mean is taken off
    per_sd: bool = False  # and the difference is divided by the baseline's SD

    @property
    def source(self) -> str:
        return " at ".join(filter(None, (", ".join(self.kinds), self.where)))

    @property
    def label(self) -> str:
        name = (self.word or self.feature).replace("_", " ")
        name += "" if self.level is None else f" at level {self.level:g}"
        return f"{name} ({self.source})" if self.source else name

    @property
    def remark(self) -> str:
        if self.level is None:
            return ""
        return (
            f"The formula of {self.feature} changes with the level. So that all trials and people "
            f"can be compared, it is worked out here as at level {self.level:g} throughout."
        )


ACCURACY = TrainingTarget("Imagery accuracy", (), "% right", True, 50.0, least=25.0)


@dataclass(frozen=True)
class ReportedStep:
    index: int
    phase: str
    start: float
    stop: float
    facts: dict[str, Any]  # block, label, eyes, feedback, task


@dataclass(frozen=True)
class Point:
    """A trial, or a stretch of a long one."""

    step: ReportedStep
    span: tuple[float, float]  # empty if a pause lies within
    value: float  # NaN if too little of it was clean
    segment: int = 0  # how many changes of the protocol came before it

    @property
    def feedback(self) -> bool:
        return bool(self.step.facts.get("feedback", True))


@dataclass(frozen=True)
class TrialResult:
    """What the participant's own EEG earned, but for `shown_level`."""

    step: ReportedStep
    block: int
    feedback: bool
    seconds: float
    reward: float
    success: bool | None
    choices: Accuracy
    level: float
    shown_level: float
    artifacts: dict[str, float]  # share of the time, by kind and for "any"


@dataclass
class TrainingResult:
    session: Session
    steps: list[ReportedStep]
    trials: list[TrialResult] = field(default_factory=list)
    points: dict[TrainingTarget, list[Point]] = field(default_factory=dict)
    sham: bool = False
    earned: Summary | None = None  # the session's figures, of the participant's own EEG in a sham
    changes: list[tuple[float, str]] = field(default_factory=list)  # seconds, and what changed
    assessment: bool = False  # a study's visit that is the same in every arm

    @property
    def accuracy(self) -> Accuracy:
        return pooled([trial.choices for trial in self.trials])

    @property
    def reward(self) -> float:
        share = self.earned.reward_share if self.earned else None
        return math.nan if share is None else share

    @property
    def mean_level(self) -> float:
        return mean([trial.level for trial in self.trials if trial.feedback])

    def curve(self, aim: TrainingTarget) -> list[float]:
        return [point.value for point in self.points.get(aim, []) if point.feedback]

    def value(self, aim: TrainingTarget) -> float:
        """The session's mean over the trials with feedback."""
        if aim == ACCURACY and self.accuracy.attempts:
            return 100 * self.accuracy.share
        return mean(self.curve(aim))


def pooled(parts: Sequence[Accuracy]) -> Accuracy:
    return Accuracy(sum(part.hits for part in parts), sum(part.attempts for part in parts))


def time_share(parts: Sequence[tuple[float, float]]) -> float:
    """Averages (share, seconds) pairs, each weighted by its seconds."""
    total = sum(seconds for _, seconds in parts)
    return sum(share * seconds for share, seconds in parts) / total if total else math.nan


def read_training(session: Session) -> TrainingResult:
    """Reads what a session trained, and how it went. A blinded one gives its steps at most."""
    for task in session.protocol.tasks.values():
        if isinstance(task, UnavailableTask):  # only its package knows what it trained
            task.refuse()
    rate = session.rate
    events = [event for event in session.events if event.kind == "step"]
    ends = [min(e.sample, session.n_samples) for e in events[1:]] + [session.n_samples]
    steps = [
        ReportedStep(
            event.data.get("step", -1), event.text, event.sample / rate, end / rate, event.data
        )
        for event, end in zip(events, ends, strict=False)
    ]
    training = TrainingResult(session, steps, sham=is_sham(session))
    if not session.permissions.sees_results:
        return training
    by_index = {step.index: step for step in reversed(steps)}
    training.changes = [(one.start / rate, one.text) for one in session.segments[1:]]
    running = RunningSummary(session.protocol, own=True)
    in_trials = (frame for frame in with_hindsight(session.frames()) if frame.phase == "trial")
    for index, run in groupby(in_trials, lambda frame: frame.step):
        step, frames = by_index.get(index), list(run)
        running.add(frames)
        if step and not _skipped_at_once(session, step):
            _add_trial(training, step, frames)
            _add_points(training, step, frames)
    training.earned = running.summary()
    return training


def _skipped_at_once(session: Session, step: ReportedStep) -> bool:
    """Tells a trial that was skipped as it began. It would otherwise count as 0% reward."""
    rate = session.rate
    skips = (command.sample / rate for command in session.commands if command.kind == "skip")
    until = step.stop + session.protocol.update  # a step ends with its last whole update
    return step.stop - step.start < 1 and any(step.start <= at < until for at in skips)


def baselines(session: Session) -> list[tuple[int, dict[str, Any]]]:
    """Gives the (sample, facts) of each baseline that was completed."""
    return [(event.sample, event.data) for event in session.events if event.kind == "baseline"]


def sources(protocol: Protocol, name: str) -> list[Feature]:
    """The measured features behind this one."""
    return [feature for feature in _chain(protocol, name) if feature.signal]


def sites_of(session: Session, signal: str) -> list[str]:
    """Lists those of a signal's electrodes that the session had."""
    protocol, recording = session.protocol, session.header.stream
    wanted = map(protocol.place, protocol.signals[signal].own_sites)
    present = {name.partition("-")[0] for name in recording.names}
    return [s for s in wanted if s in present or s in recording.names]


def _chain(protocol: Protocol, name: str) -> list[Feature]:
    """Lists a feature and all that it is worked out from, in the protocol's order."""
    needed = {name}
    for other, feature in reversed(protocol.features.items()):
        if other in needed and feature.formula_text:
            parsed = formula(feature.formula_text)
            needed |= parsed.names | {used for _, used in parsed.remembered}
    return [feature for other, feature in protocol.features.items() if other in needed]


def _statistics(session: Session) -> list[tuple[int, dict[str, Any]]]:
    """Gives (sample, each feature's mean and SD) for each baseline or change that renewed them."""
    renewed = (e for e in session.events if e.kind in ("baseline", "change"))
    return [(e.sample, e.data["features"]) for e in renewed if "features" in e.data]


def _aims(session: Session, protocol: Protocol, name: str) -> list[TrainingTarget]:
    if (task := protocol.all_tasks.get(name)) is None:
        return []
    if task.steering:
        return [ACCURACY]
    aims = dict.fromkeys(
        _aim(session, protocol, name, up) for name, up, _ in task.trained(protocol)
    )
    return [replace(aim, main=not index) for index, aim in enumerate(aims)]


def _aim(session: Session, protocol: Protocol, name: str, up: bool) -> TrainingTarget:
    level = protocol.difficulty.start if follows_level(protocol, name) else None
    sites = frozenset(site for side in _electrodes(protocol, name) for site in side)
    aim = _unit_and_zero(session, protocol, name, up)
    return replace(aim, level=level, sites=sites, protocol=protocol, where=_where(protocol, name))


def _unit_and_zero(session: Session, protocol: Protocol, name: str, up: bool) -> TrainingTarget:
    feature = protocol.features.get(name)
    unit = feature.unit_label if feature else ""
    formulas: list[Formula] = [
        formula(f.formula_text) for f in _chain(protocol, name) if f.formula_text
    ]
    kinds = _kinds(protocol, name)
    if any("cue" in one.names for one in formulas):  # with no control it averages 0
        return TrainingTarget(name, kinds, f"{unit} as cued".strip(), up, 0.0)
    found = [known[name].get("sd") for _, known in _statistics(session) if name in known]
    if not found or not all(found):
        return TrainingTarget(name, kinds, unit or "value", up, None)
    scaled = re.fullmatch(r"z\((\w+)\)", feature.formula_text) if feature else None
    if any(one.needs_baseline for one in formulas) and unit != "SD" and not scaled:
        unit = f"{unit or 'change'} from baseline"
        return TrainingTarget(name, kinds, unit, up, 0.0, least=found[-1], less_baseline=True)
    word = scaled[1] if scaled else ""
    return TrainingTarget(
        name, kinds, SDS, up, 0.0, word=word, least=1.0, less_baseline=True, per_sd=True
    )


def _electrodes(protocol: Protocol, name: str) -> tuple[list[str], list[str]]:
    """The sites behind a feature, and the sites of the scalp that are subtracted from them."""
    signals = [protocol.signals[feature.signal or ""] for feature in sources(protocol, name)]
    own = (protocol.place(site) for signal in signals for site in signal.own_sites)
    less = (protocol.place(site) for signal in signals for site in signal.subtracted)
    return list(dict.fromkeys(own)), [site for site in dict.fromkeys(less) if site not in EARS]


def _kinds(protocol: Protocol, name: str) -> tuple[str, ...]:
    kinds: list[str] = []
    for feature in sources(protocol, name):
        if feature.written_band and feature.follows_peak:
            kinds.append("alpha peak {:+g} to {:+g} Hz".format(*feature.written_band))
        elif feature.written_band:
            kinds.append("{:g}–{:g} Hz".format(*feature.written_band))
        else:
            kind = feature.measure if isinstance(feature, MeasureFeature) else feature.kind
            kinds.append(kind.replace("_", " "))
    return tuple(dict.fromkeys(kinds))


def _where(protocol: Protocol, name: str) -> str:
    named, less = _electrodes(protocol, name)
    where = ", ".join(named) if len(named) < 5 else f"{named[0]} to {named[-1]}"
    if less:
        where += f" less {less[0] if len(less) == 1 else 'the sites around'}"
    return where


def _add_trial(training: TrainingResult, step: ReportedStep, frames: list[Frame]) -> None:
    own: list[Feedback] = [frame.own for frame in frames]
    update, last, before = training.session.protocol.update, own[-1], training.accuracy
    choices = Accuracy(0, 0)
    if last.score:
        choices = Accuracy(last.score.hits - before.hits, last.score.attempts - before.attempts)
    kinds = sorted({kind for one in own for kind in one.artifacts})
    artifacts = {kind: mean([kind in one.artifacts for one in own]) for kind in kinds}
    artifacts["any"] = mean([bool(one.artifacts) for one in own])
    trial = TrialResult(
        step, frames[0].block, bool(step.facts.get("feedback", True)), len(own) * update,
        mean([one.reward for one in own]), last.success, choices, own[0].level,
        frames[0].shown.level, artifacts,
    )  # fmt: skip
    training.trials.append(trial)


def _add_points(training: TrainingResult, step: ReportedStep, frames: list[Frame]) -> None:
    """Adds a step's points to the learning curve. No point spans a change of the protocol."""
    session, choices = training.session, training.trials[-1].choices
    update = session.protocol.update
    for number, segment in enumerate(session.segments):
        own = [frame for frame in frames if segment.start < frame.sample <= segment.stop]
        seconds = len(own) * update
        count = round(seconds / STRETCH) if seconds > 2 * STRETCH else 1
        for aim in _aims(session, segment.protocol, step.facts.get("task") or "") if own else ():
            points = training.points.setdefault(aim, [])
            if aim == ACCURACY:
                if own[-1] is frames[-1]:
                    value = 100 * choices.share if choices.attempts else math.nan
                    points.append(Point(step, (step.start, step.stop), value, number))
                continue
            for index in range(count):
                some = own[index * len(own) // count : (index + 1) * len(own) // count]
                start, stop = max(0.0, some[0].time - update), some[-1].time
                paused = stop - start > len(some) * update + 1
                value = _value(session, segment.protocol, aim, some)
                points.append(Point(step, (start, start if paused else stop), value, number))


def _value(session: Session, protocol: Protocol, aim: TrainingTarget, frames: list[Frame]) -> float:
    bad = [(m.onset, m.onset + m.duration) for m in session.marks if m.is_bad]
    kept = (f for f in frames if not (f.own.artifacts or any(a <= f.time <= b for a, b in bad)))
    features = [frame.own.features for frame in kept]
    earlier = [known for sample, known in _statistics(session) if sample < frames[-1].sample]
    baseline = earlier[-1] if earlier else {}
    if aim.level is None:
        clean = [value for one in features if (value := one.get(aim.feature)) is not None]
    else:
        clean = at_starting_level(protocol, aim.feature, features, baseline)
    if len(clean) < max(len(frames) / 4, 1 / protocol.update):
        return math.nan
    if not aim.less_baseline:
        return mean(clean)
    if not (rest := baseline.get(aim.feature)):
        return math.nan
    return float((mean(clean) - rest["mean"]) / (rest["sd"] if aim.per_sd else 1))
