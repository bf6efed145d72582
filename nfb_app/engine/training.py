"""The engine's back half: from features to what the participant has earned."""

from collections.abc import Collection, Mapping, Sequence
from typing import get_args

from nfb_app.engine.difficulty import Levels
from nfb_app.engine.frame import NO_EEG, Feedback, LeftRightScore, Message, StampedCue
from nfb_app.engine.presenter import Presenter, drives
from nfb_app.engine.progress import ProgressTracker
from nfb_app.engine.rules import LiveRule, RecentShare
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.setup import Command
from nfb_app.engine.signals.signal_chain import SignalChain
from nfb_app.engine.tasks.base import LiveTask, Moment, TaskContext, TaskResult
from nfb_app.engine.tasks.plugged import start_task
from nfb_app.engine.wording import step_facts, step_message
from nfb_app.schema.protocol.media import Cue
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.rules import Rule

_LONGEST_SETTING = 3600.0
_MOST_LOST = 0.1  # of a trial without EEG, for a failure to be the participant's
_MOST_LOST_IN_A_WIN = 0.75  # more, since a win after a long loss is usually a real effort
_CUES: dict[str, Cue] = {cue: cue for cue in get_args(Cue)}


class Training:
    def __init__(
        self,
        protocol: Protocol,
        signal_chain: SignalChain,
        seed: int,
        blocks: int,
        progress: ProgressTracker | None = None,
    ) -> None:
        self._progress = progress
        self._protocol = protocol
        self._signal_chain = signal_chain
        self._blocks = blocks
        self._rules = {rule.label: self._make_rule(rule) for rule in protocol.reward}
        context = TaskContext(protocol, seed)
        self._tasks = {name: start_task(t, context) for name, t in protocol.all_tasks.items()}
        self._levels = Levels(protocol.difficulty, protocol.update)
        self._names = [*protocol.features, *(["decoder"] if protocol.decoder else [])]
        self._share = RecentShare(protocol.update)
        self._rewarded = 0
        self._points = 0
        self._score: LeftRightScore | None = None
        self._cues: list[Cue] = []
        self._success: bool | None = None
        self._had_no_eeg, self._ticks_without_eeg = False, 0
        self.task: LiveTask | None = None
        self.done = False  # the task asks to end its step
        signal_chain.values.update(self._levels.variables, cue=0.0)

    def _make_rule(self, rule: Rule) -> LiveRule:
        return LiveRule(rule, self._protocol.update)

    def begin(self, step: PlanStep) -> None:
        self.enter(step)
        self._success, self._over, self._ticks_without_eeg = None, False, 0
        self._void = False  # the trial was won without EEG
        if self.task:
            self.task.begin(step, self._signal_chain.values, self._signal_chain.baselines)

    def enter(self, step: PlanStep) -> None:
        """Begins a step, or comes back to one that a repeated baseline interrupted."""
        levels = self._levels
        self._signal_chain.values["cue"] = float(step.side)
        self.task = self._tasks.get(step.task or "")
        settings = self._protocol.all_tasks.get(step.task or "")
        rules = settings.rules_in(self._protocol) if settings else ()
        self._judged = [self._rules[rule.label] for rule in rules]
        self.done = False
        self.presenter = Presenter(self._protocol, step)
        facts = step_facts(step, self._blocks, levels.level, self._points, levels.history)
        self._message = step_message(step, facts)
        self._graph = (*levels.history, levels.level) if step.screen == "progress" else ()
        if step.period.start_sound:
            self._cues.append(step.period.start_sound)

    def end(self, step: PlanStep, skipped: bool) -> None:
        if step.period.end_sound:
            self._cues.append(step.period.end_sound)
        if step.phase == "baseline":
            for rule in self._rules.values():
                rule.set_baseline(self._signal_chain.baselines[rule.rule.feature])
        if step.phase == "trial":
            counts = step.period.feedback and not skipped
            change = self._levels.end_trial(self._success, counts, step.ends_block)
            self._signal_chain.values.update(self._levels.variables)
            if change and self._protocol.difficulty.sounds:
                self._cues.append(change)

    @property
    def variables(self) -> dict[str, float]:
        """What formulas read from the training, beside the features."""
        return self._levels.variables | {"cue": self._signal_chain.values["cue"]}

    def change(
        self,
        protocol: Protocol,
        signal_chain: SignalChain,
        step: PlanStep,
        unchanged: Collection[str],
        recent: Mapping[str, Sequence[float]],
    ) -> None:
        """Goes on in mid-step under another protocol, with the level and the points as they are."""
        signal_chain.values.update(self.variables)
        self._protocol, self._signal_chain = protocol, signal_chain
        self._names = [*protocol.features]
        old, self._rules = self._rules, {}
        for rule in protocol.reward:
            name, live = rule.feature, LiveRule(rule, protocol.update)
            baseline = signal_chain.baselines.get(name)
            live.take_over(old.get(rule.label), baseline, recent.get(name, ()), name in unchanged)
            self._rules[rule.label] = live
        for name, task in protocol.all_tasks.items():
            self._tasks[name].change(task, protocol, step, signal_chain.baselines)
        cues = [*self._cues]
        self.enter(step)
        self._cues = cues  # the step's start sound is not played again

    def command(self, command: Command) -> None:
        if command.kind == "threshold" and command.name in self._rules:
            self._rules[command.name].change(command.text, command.value)
        elif command.kind in ("hold", "refractory") and 0 <= command.value <= _LONGEST_SETTING:
            for task in self._tasks.values():
                task.adjust(command.kind, command.value)

    def tick(self, step: PlanStep, tick: int, last: bool, artifacts: tuple[str, ...]) -> Feedback:
        values = self._signal_chain.values
        gauges = tuple([rule.judge(values, not artifacts) for rule in self._judged])
        now = self._play(Moment(values, not artifacts, tick, last, gauges))
        self._follow_contact(now, tick, artifacts)
        self.done, self._over, self._success = now.done, now.over or now.done, now.success
        if not step.period.feedback:
            now.value, now.reward, now.points, now.cues = None, False, 0, ()
        elif step.phase == "trial":
            self._levels.observe(now, not artifacts, self._had_no_eeg)
            self._share.add(now.reward)
            self._rewarded += now.reward
            self._points += now.points
        self._score = now.score or self._score
        cues = (*self._cues, *now.cues)
        self._cues.clear()
        presenter = self.presenter
        if presenter.needs_values:
            values.update(drives(now.value, now.span, now.reward))
        breath = presenter.breath(tick)
        feedback = Feedback(
            step.screen,
            film=presenter.film(tick) if self._progress else None,
            personal=presenter.personal + now.personal,
            over=self._over,
            artifacts=artifacts,
            message=now.message or self._message,
            value=now.value,
            target=now.target,
            span=now.span,
            level=self._levels.level,
            reward=now.reward,
            success=now.success,
            points=self._points,
            earned=self._earned(),
            levels=self._graph,
            score=self._score,
            state=now.state,
            look=presenter.look(values),
            cues=cues,
            timed=self._stamped_cues() if step.phase == "trial" and now.reward else (),
            voices=presenter.voices(values, breath) if presenter.needs_values else (),
            breath=breath,
            features=self._features(),
            gauges=gauges + now.gauges,
            share=self._share.share,
        )
        return self._progress.follow(feedback, step, tick) if self._progress else feedback

    def waiting(self, message: Message, artifacts: tuple[str, ...]) -> Feedback:
        """Gives what is shown while the schedule stands still, as in a pause."""
        return Feedback(
            "message",
            message=message,
            level=self._levels.level,
            points=self._points,
            earned=self._earned(),
            score=self._score,
            features=self._features(),
            gauges=self._idle().gauges,
            share=self._share.share,
            artifacts=artifacts,
        )

    def _stamped_cues(self) -> tuple[StampedCue, ...]:
        """A feature counts from the next sample, and a Frame from its last one."""
        chain = self._signal_chain
        return tuple(
            StampedCue(
                _CUES.get(cue.name, "click"), (cue.ahead + 1) / chain.features[0].context.rate
            )
            for cue in chain.cues
        )

    def _follow_contact(self, now: TaskResult, tick: int, artifacts: tuple[str, ...]) -> None:
        """Keeps the time without EEG out of the thresholds, the level and the trial's result."""
        lost = not NO_EEG.isdisjoint(artifacts)
        if lost and not self._had_no_eeg:  # it began before it could be noticed
            late = ticks_in(self._signal_chain.contact_lost_for, self._protocol.update)
            unnoticed = min(late, tick)
            self._ticks_without_eeg += unnoticed
            self._levels.forget(unnoticed)
            for rule in self._rules.values():
                rule.forget(unnoticed)
        self._had_no_eeg = lost
        self._ticks_without_eeg += lost
        unfair = self._ticks_without_eeg > _MOST_LOST * (tick + 1)
        if unfair and now.success is False and self.task and not self.task.excuses_lost_contact:
            now.success = None
        if self.task and self.task.may_win_without_eeg:
            unseen = lost or self._ticks_without_eeg > _MOST_LOST_IN_A_WIN * (tick + 1)
            self._void |= unseen and bool(now.success) and not self._success
            if self._void:
                now.success, now.message, now.points, now.cues = None, None, 0, ()
            if lost:
                now.points = 0

    def _play(self, moment: Moment) -> TaskResult:
        return self.task.tick(moment) if self.task else self._idle()

    def _idle(self) -> TaskResult:
        values = self._signal_chain.values
        return TaskResult(
            gauges=tuple([rule.judge(values, False) for rule in self._rules.values()])
        )

    def _earned(self) -> float:
        return round(self._rewarded * self._protocol.update * 1e6) / 1e6

    def _features(self) -> dict[str, float | None]:
        values = self._signal_chain.values
        return {name: v if (v := values[name]) == v else None for name in self._names}
