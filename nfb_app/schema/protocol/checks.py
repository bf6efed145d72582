"""Checks that span a protocol's parts: names that must exist, and limits on its size."""

import keyword
from collections.abc import Collection, Iterator, Sequence

import msgspec

from nfb_app.eeg.errors import suggest
from nfb_app.eeg.plugins import SCREENS, TASKS
from nfb_app.schema.formula import FUNCTIONS, MEMORIES, FormulaText, formula
from nfb_app.schema.protocol.derivation import electrode
from nfb_app.schema.protocol.feature import FeatureName
from nfb_app.schema.protocol.imagery import SHORTEST_STEERING
from nfb_app.schema.protocol.media import IMAGERY_SCREENS
from nfb_app.schema.protocol.model import Protocol, walk
from nfb_app.schema.protocol.schedule import Period, Step
from nfb_app.schema.protocol.task import Task, Trained
from nfb_app.schema.quantities import MAX_SECONDS
from nfb_app.schema.yaml.document import Location

MAX_STEPS = 10_000

# Names with a meaning of their own in formulas, or as columns beside the features in exports.
RESERVED = frozenset(
    {"level", "cue", "value", "reward", "strength", "calibrated", "decoder", "target", "success"}
    | {"time", "sample", "phase", "block", "trial", "step", "points", "artifact", "artifacts"}
    | {"own_value", "own_level", "own_reward", "own_success", "screen", *FUNCTIONS, *MEMORIES}
)

Found = Iterator[tuple[Location, str]]


def check_names(protocol: Protocol, dropped: Collection[str] = ()) -> Found:
    """Names in `dropped` were declared but faulty: using them is no further error."""
    columns = protocol.difficulty.columns
    given = ["level", "cue", *columns, *(["decoder"] if protocol.decoder else []), *dropped]
    names = _Names(protocol, given, dropped)
    yield from names.features()
    yield from names.rules()
    yield from names.tasks()
    yield from names.schedule()
    for index, row in enumerate(protocol.difficulty.table):
        for name, text in row.items():
            yield from _formula(("difficulty", "table", index, name), text, ["level"])
    for signal in protocol.alpha_peak.signals:
        yield from _known(
            ("alpha_peak", "signals"), "signal", signal, [*protocol.signals, *dropped]
        )
    for name in columns:
        yield from _new_name(("difficulty", "table", 0, name), name, protocol.features)


def check_whole(protocol: Protocol) -> Found:
    """Checks that would mislead if parts of the file had been dropped."""
    count, seconds = _size(protocol.schedule)
    if count > MAX_STEPS or seconds > MAX_SECONDS:
        yield (
            ("schedule",),
            f"The schedule comes to {count:,} steps and {seconds / 3600:,.1f} h; the limits are "
            f"{MAX_STEPS:,} steps and 24 h. Lower its repeat counts or durations.",
        )
    measured = False
    for where, phase, period in protocol.periods():
        measured |= phase == "baseline"
        if phase == "trial" and not measured and needs_baseline(protocol):
            yield where, "This trial needs a baseline. Add a baseline step before it."
            measured = True
        yield from _period(protocol, where, phase, period)
    for name, task in protocol.tasks.items():
        if TASKS.is_plugin(task.kind) and (fault := _plugin_fault(task, protocol)):
            yield ("tasks", name), fault
        if task.steering and protocol.decoder is None:
            yield ("tasks", name), f"The task '{name}' needs a `decoder` section."
    yield from _session_values(protocol)
    if protocol.artifacts.asr and not measured:
        yield ("artifacts", "asr"), "ASR is calibrated on a baseline. Add a baseline step."
    if protocol.artifacts.asr and any(f.kind == "phase" for f in protocol.features.values()):
        yield ("artifacts", "asr"), "ASR delays the EEG, so a phase would be wrong. Turn it off."
    difficulty = protocol.difficulty
    adapts = difficulty.up_above is not None or difficulty.down_below is not None
    decided = any(task.decides for task in protocol.all_tasks.values())
    if adapts and difficulty.measure == "success" and not decided:
        yield ("difficulty",), "No task defines `success`. Add it, or use `measure: reward`."


def _session_values(protocol: Protocol) -> Found:
    peak = protocol.alpha_peak
    labels = [p.label for _, phase, p in protocol.periods() if phase == "baseline" and p.label]
    choices = ["first", "each", *labels]
    yield from _known(("alpha_peak", "baseline"), "baseline", peak.baseline, choices)
    if peak.keep and peak.keep not in protocol.personal:
        text = f"Declare '{peak.keep}' under `parameters`, with `personal: true`."
        yield ("alpha_peak", "keep"), text
    if protocol.has_imagery and protocol.cues.ratio != 0.5:
        yield ("cues", "ratio"), "An imagery game's chance level needs equal cues. Remove `ratio`."


def needs_baseline(protocol: Protocol) -> bool:
    texts = [rule.threshold.value for rule in protocol.reward]
    seeks = protocol.alpha_peak.value is None
    thresholds = [rule.threshold for rule in protocol.reward]
    return (
        any(formula(text).needs_baseline for text in texts if text)
        or any(task.needs_baseline for task in protocol.tasks.values())
        or any(t.baseline_percentile or (t.share and t.mode == "baseline") for t in thresholds)
        or any(f.needs_baseline or (f.follows_peak and seeks) for f in protocol.features.values())
        or any(signal.fit for signal in protocol.signals.values())
    )


def _size(steps: Sequence[Step]) -> tuple[int, float]:
    count, seconds = 0, 0.0
    for step in steps:
        if step.period:
            count, seconds = count + 1, seconds + max(step.period[1].duration, default=0)
        elif step.repeat:
            inner, between = _size(step.steps), _size(step.between)
            count += step.repeat * max(1, inner[0]) + (step.repeat - 1) * between[0]
            seconds += step.repeat * inner[1] + (step.repeat - 1) * between[1]
    return count, seconds


def _period(protocol: Protocol, where: Location, phase: str, period: Period) -> Found:
    task = protocol.all_tasks.get(protocol.task_of(phase, period) or "")
    steering = task.steering if task else None
    if phase in ("baseline", "trial", "calibration", "record") and not period.duration:
        yield where, f"A {phase} needs a duration, such as `duration: 30 s`."
    longest = max((f.span for f in protocol.features.values() if f.must_vary), default=0)
    if phase == "baseline" and period.duration and period.duration[0] < longest + 2:
        yield (*where, "duration"), f"This baseline must last at least {longest + 2:g} s."
    if phase == "trial" and period.task is None and len(protocol.tasks) > 1:
        yield where, f"Say which task this trial runs: {', '.join(protocol.tasks)}."
    if phase == "trial" and task and task.uses_rules and not protocol.reward:
        yield where, "This trial has nothing to train. Add `reward` rules or a task."
    if phase == "calibration" and bool(period.learn) == bool(steering):
        yield where, "A calibration needs either `learn: blinks` or an imagery task."
    if steering and phase in ("trial", "calibration") and period.duration:
        least = steering.lead_in + SHORTEST_STEERING + steering.lead_out
        if period.duration[0] < least:
            yield (*where, "duration"), f"This game needs {least:g} s or more, with its stages."
    if period.learn and phase != "calibration":
        yield (*where, "learn"), "Only a calibration can learn."
    if task and phase not in ("trial", "calibration") and not task.any_step:
        yield (*where, "task"), "Only trials and calibrations run a task."
    if period.screen in IMAGERY_SCREENS and task and not steering:
        yield (*where, "screen"), f"The {period.screen} screen needs an imagery task."


def _known(where: Location, kind: str, name: str | None, known: Collection[str]) -> Found:
    if name is not None and name not in known:
        yield where, f"There is no {kind} '{name}'.{suggest(name, known)}"


def _formula(where: Location, text: str | None, known: Collection[str]) -> Found:
    for name in sorted(formula(text).names) if text else ():
        yield from _known(where, "name", name, known)


def _new_name(where: Location, name: str, taken: Collection[str] = ()) -> Found:
    if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name):
        yield where, f"'{name}' cannot be used in formulas. Use letters, digits and _ only."
    elif name in RESERVED or name in taken:
        yield where, f"The name '{name}' is taken. Choose another."


class _Names:
    def __init__(self, protocol: Protocol, given: list[str], dropped: Collection[str]) -> None:
        self.protocol = protocol
        self.given = given
        self.dropped = dropped
        self.measured = [*protocol.features, *dropped]
        self.all = [*protocol.features, *given]

    def formula(self, where: Location, text: str | None, known: Collection[str]) -> Found:
        yield from _formula(where, text, known)
        for function, name in sorted(formula(text).remembered) if text else ():
            if name in known and name not in self.measured:
                yield where, f"{function}() takes a feature, and '{name}' is none."

    def feature(self, where: Location, name: str) -> Found:
        if name in self.protocol.signals and name not in self.measured:
            example = f"`{{envelope: {name}, band: [8, 12]}}`"
            yield where, f"'{name}' is a signal. Name a feature of it here, such as {example}."
        else:
            yield from _known(where, "feature", name, self.measured)

    def features(self) -> Found:
        above = list(self.given)
        for name, feature in self.protocol.features.items():
            where: Location = ("features", name)
            yield from _new_name(where, name)
            signals = [*self.protocol.signals, *self.dropped]
            for key, signal in feature.named("signals"):
                if signal not in signals and electrode(signal):
                    text = f"Define it under `signals`, as in `{signal}: {{site: {signal}}}`."
                    yield (*where, key), f"There is no signal '{signal}'. {text}"
                else:
                    yield from _known((*where, key), "signal", signal, signals)
            for key, used in feature.named("features"):
                yield from self.feature((*where, key), used)
            where = (*where, feature.kind)
            for late in sorted(set(feature.inputs) & (self.protocol.features.keys() - above)):
                yield where, f"A {feature.kind} can use only features above it, not '{late}'."
            yield from self.formula(where, feature.formula_text, self.all)
            above.append(name)

    def rules(self) -> Found:
        labels = set()
        for index, rule in enumerate(self.protocol.reward):
            where: Location = ("reward", index)
            yield from self.feature((*where, "feature"), rule.feature)
            if rule.label in labels:
                yield where, f"Two rules are called '{rule.label}'. Give one its own `name`."
            labels.add(rule.label)
            where = (*where, "above" if rule.above else "below")
            percentile = rule.threshold.baseline_percentile
            yield from self.formula(where, rule.threshold.value or percentile, self.all)
            fixed = percentile is not None and not formula(percentile).names
            if fixed and not 0 <= formula(percentile or "")({}) <= 100:
                yield where, f"A percentile is from 0 to 100, not {percentile}."

    def tasks(self) -> Found:
        labels = [rule.label for rule in self.protocol.reward]
        fixed = ["level", *self.protocol.difficulty.columns, *self.dropped]
        for name, task in self.protocol.tasks.items():
            where = ("tasks", name)
            for label in () if self.dropped else task.rule_names:
                yield from _known((*where, "rules"), "reward rule", label, labels)
            for key, used in task.keys_of(FeatureName):
                yield from _known((*where, key), "feature", used, self.measured)
            known = self.all if task.formulas_read_features else fixed
            for key, text in task.keys_of(FormulaText):
                yield from self.formula((*where, key), text, known)
            yield from _known(where, "screen", task.default_screen, SCREENS.names())

    def schedule(self) -> Found:
        shown = [*self.all, "value", "reward", "strength"]
        for where, step in walk(self.protocol.schedule):
            yield from _formula((*where, "when"), step.when, ["calibrated"])
        for where, _, period in self.protocol.periods():
            tasks = [*self.protocol.all_tasks, *self.dropped]
            yield from _known((*where, "task"), "task", period.task, tasks)
            for index, sound in enumerate(period.sound):
                for text in (sound.gain, sound.pitch):
                    yield from self.formula((*where, "sound", index), text, shown)
            for key, text in period.look or ():
                yield from self.formula((*where, "look", key), text, shown)


def _plugin_fault(task: Task, protocol: Protocol) -> str:
    """Asks another package's task what cards and reports will ask, and says what fails."""
    try:
        msgspec.convert(task.trained(protocol), list[Trained])
        msgspec.convert([*task.cautions(0.1), *task.cautions(3600.0)], list[tuple[str, str]])
        msgspec.convert(task.describe(protocol), str)
    except msgspec.ValidationError:
        types = "`trained` must give a list, `cautions` (key, sentence) pairs and `describe` a text"
        return str(TASKS.broken(task.kind, types))
    except Exception as error:
        return str(TASKS.broken(task.kind, error))
    return ""
