"""Keys that a protocol gives but that have no effect where they stand."""

from collections.abc import Collection, Iterator

from pydantic import BaseModel

from nfb_app.schema.protocol.checks import Found
from nfb_app.schema.protocol.model import Protocol, walk
from nfb_app.schema.protocol.schedule import Period
from nfb_app.schema.warnings.formulas import all_formulas
from nfb_app.schema.yaml.document import Document, Location

_INSTEAD = {
    ("envelope", "window"): "Use `smooth` to average it, or `delay` to make it more exact.",
    ("band_power", "delay"): "Its delay is half its `window`; `lag` adds to that.",
}
_ADAPTING = ("step", "min", "max", "after", "measure", "last", "patience", "sounds")
_SCREENS_WITH_LOOK = ("video", "dimmer")


class IdleKeys:
    """A key is passed over where a parameter decides whether it counts: it is there for the
    parameter's other values."""

    def __init__(self, protocol: Protocol, document: Document, changed: Collection[str]) -> None:
        self._protocol, self._document, self._changed = protocol, document, changed
        self._periods = list(protocol.periods())
        self._names = {name for _, one in all_formulas(protocol) for name in one.names}

    def __iter__(self) -> Iterator[tuple[Location, str]]:
        parts = (self._parameters, self._signals, self._features, self._rules, self._tasks)
        for part in (*parts, self._difficulty, self._steps, self._outputs, self._sections):
            yield from part()

    def _varies(self, *where: str | int) -> bool:
        return any(where[:n] in self._document.origins for n in range(len(where) + 1))

    def _some_step_varies(self, key: str) -> bool:
        return any(self._varies(*where, key) for where, _, _ in self._periods)

    def _idle(
        self, where: Location, part: BaseModel, keys: Collection[str], why: str, *deciding: str
    ) -> Found:
        """Warns of the `keys` written in `part`, unless a parameter gives a `deciding` key."""
        if not any(self._varies(*where, key) for key in deciding):
            for key in keys:
                if key in part.model_fields_set and getattr(part, key) not in (None, (), ""):
                    yield (*where, key), f"`{key}` has no effect {why}. Remove it."

    def _parameters(self) -> Found:
        left_out = self._document.left_out
        for name in self._protocol.parameters:
            uses = self._document.uses.get(name, [])
            # A band or site that is none has had its effect by leaving something out.
            void = [
                use[-1] not in ("band", "bands", "site")
                and any(use[: len(part)] == part for part in left_out)
                for use in uses
            ]
            if not uses and name not in ("visit", self._protocol.alpha_peak.keep):
                yield ("parameters", name), f"Nothing uses ${name}, so setting it has no effect."
            elif uses and all(void) and name in self._changed:
                text = (
                    f"Setting {name} has no effect: the other settings leave out all that uses it."
                )
                yield ("parameters", name), text

    def _signals(self) -> Found:
        protocol = self._protocol
        read = {name for feature in protocol.features.values() for name in feature.signals}
        for name, signal in protocol.signals.items():
            where = ("signals", name)
            if protocol.features and name not in (*read, *protocol.alpha_peak.signals):
                yield (
                    (*where, "site"),
                    f"No feature uses the signal '{name}', so it is not trained.",
                )
            if not signal.type:
                yield from self._idle(where, signal, ["number"], "without `type`")
            else:
                yield from self._idle(where, signal, ["reference", "laplacian"], "with `type`")
            if signal.region is None:
                yield from self._idle(where, signal, ["orientation"], "without `region`", "region")
            else:
                yield from self._idle(where, signal, ["reference"], "on a region", "region")
            if not signal.common_average:
                why = "without `reference: average`"
                yield from self._idle(where, signal, ["average_from"], why, "reference")
            if signal.weights:
                yield from self._idle(where, signal, ["sites"], "beside `weights`", "weights")
            if len(signal.sites or ()) == 1:
                yield from self._idle(where, signal, ["fit"], "on a single site", "sites")

    def _features(self) -> Found:
        update = self._protocol.update
        for name, feature in self._protocol.features.items():
            where = ("features", name)
            for key in feature.idle_keys:
                remedy = _INSTEAD.get((feature.kind, key), "Remove it.")
                yield (*where, key), f"`{key}` has no effect on {feature.kind}. {remedy}"
            pace = max(update, feature.every or 0)
            if feature.smooth and round(feature.smooth / pace) < 2:
                why = f"unless it spans two values, which come every {pace:g} s"
                yield from self._idle(where, feature, ["smooth"], why)
            if feature.every and feature.every < update:
                yield from self._idle(where, feature, ["every"], "below `update`")

    def _rules(self) -> Found:
        protocol = self._protocol
        tasks = [protocol.all_tasks[name] for name in self._tasks_run()]
        used = {rule.label for task in tasks for rule in task.rules_in(protocol)}
        for index, rule in enumerate(protocol.reward):
            where, threshold = ("reward", index, "above" if rule.above else "below"), rule.threshold
            if threshold.share is None:
                yield from self._idle(where, threshold, ["mode", "window"], "without `share`")
            elif threshold.mode == "baseline":
                yield from self._idle(where, threshold, ["window"], "with `mode: baseline`", "mode")
            if rule.label not in used and not self._some_step_varies("task"):
                yield where[:2], f"No trial uses the rule '{rule.label}', so it has no effect."

    def _tasks_run(self) -> set[str]:
        names = (self._protocol.task_of(phase, period) for _, phase, period in self._periods)
        return {name for name in names if name}

    def _tasks(self) -> Found:
        for name, task in self._protocol.tasks.items():
            where = ("tasks", name)
            if name not in self._tasks_run() and not self._some_step_varies("task"):
                yield where, f"No step runs the task '{name}', so it has no effect."
            for key, deciding in task.idle_keys():
                why = f"in the {deciding} {getattr(task, deciding)}"
                yield from self._idle(where, task, [key], why, deciding)

    def _difficulty(self) -> Found:
        rule, where = self._protocol.difficulty, ("difficulty",)
        used = bool(self._names & {"level", *rule.columns})
        adapts = rule.up_above is not None or rule.down_below is not None
        if adapts and not used:
            text = "No rule or formula uses `level`, so a higher level is no harder. Use it in one."
            yield where, text
        if not adapts:
            yield from self._idle(where, rule, _ADAPTING, "without `up_above` or `down_below`")
            yield from self._idle(where, rule, ["start"] * (not used), "while nothing uses `level`")
        elif rule.down_below is None:
            yield from self._idle(where, rule, ["patience"], "without `down_below`", "down_below")
        if adapts and rule.measure == "success":
            yield from self._idle(where, rule, ["last"], "with `measure: success`", "measure")
        for name in rule.columns:
            if name not in self._names:
                yield (*where, "table", 0, name), f"No formula uses the table's '{name}'."

    def _steps(self) -> Found:
        schedule = self._protocol.schedule
        ends = [index for index, step in enumerate(schedule) if step.end and not step.when]
        if ends and ends[0] + 1 < len(schedule):
            yield ("schedule", ends[0] + 1), "This step comes after `end`, so it never runs."
        for where, step in walk(schedule):
            if step.repeat == 1:
                yield from self._idle(where, step, ["between"], "with one pass", "repeat")
            if step.one_block and not any(inner.trial for _, inner in walk(step.steps)):
                yield from self._idle(where, step, ["one_block"], "without trials")
        for where, phase, period in self._periods:
            yield from self._period(where, phase, period)

    def _period(self, where: Location, phase: str, period: Period) -> Found:
        protocol = self._protocol
        if not period.learn:
            yield from self._idle(where, period, ["blink_threshold"], "without `learn`")
        if (screen := protocol.screen_of(phase, period)) not in _SCREENS_WITH_LOOK:
            yield from self._idle(where, period, ["look"], f"on the {screen} screen", "screen")
        if screen != "pacer" and all(sound.play != "pacer" for sound in period.sound):
            why = "without the pacer's screen or sound"
            yield from self._idle(where, period, ["pace"], why, "screen", "sound")
        if not period.feedback:
            keys = [
                "look",
                *["sound"] * any(one.play not in ("none", "pacer") for one in period.sound),
            ]
            yield from self._idle(where, period, keys, "with `feedback: false`", "feedback")
        for index, sound in enumerate(period.sound):
            at = (*where, "sound", index)
            keys = ["pitch"] * (sound.play != "tone") + ["gain"] * (sound.play in ("beep", "none"))
            yield from self._idle(at, sound, keys, f"on the sound {sound.play}", "play")
            if sound.play == "beep" and phase != "trial" and not self._varies(*at, "play"):
                yield at, "A beep marks a point, and only trials give points. Use `start_sound`."

    def _outputs(self) -> Found:
        protocol = self._protocol
        steps = {(phase, period.label) for _, phase, period in self._periods} | {("end", "")}
        trains = any(phase == "trial" for phase, _ in steps)
        decides = any(task.decides for task in protocol.tasks.values())
        happens = dict.fromkeys(("reward", "reward_end", "point"), trains)
        happens |= dict.fromkeys(("success", "miss"), trains and decides)
        timed = (getattr(feature, "cue_at", None) for feature in protocol.features.values())
        happens["cue"] = any(at is not None for at in timed)
        for index, output in enumerate(protocol.outputs):
            kinds = [phase for phase, label in steps if output.label in (None, label)]
            if not happens.get(output.event, output.event in (*kinds, *["step"] * bool(kinds))):
                event = f"{output.event} '{output.label}'" if output.label else output.event
                text = f"This protocol has no {event}, so this is never sent."
                if trains and output.event in ("success", "miss"):
                    text += " Give its task a `success`, or use `event: point`."
                yield ("outputs", index), text

    def _sections(self) -> Found:
        protocol = self._protocol
        artifacts, display, peak = protocol.artifacts, protocol.display, protocol.alpha_peak
        if artifacts.blink is None:
            why = "with `blink: off`"
            yield from self._idle(("artifacts",), artifacts, ["blink_hold"], why, "blink")
        if (artifacts.muscle, artifacts.movement, artifacts.pop) == (None, None, None):
            why = "with muscle, movement and pop off"
            yield from self._idle(("artifacts",), artifacts, ["hold"], why, "muscle", "movement")
        if "video" not in protocol.screens and not self._some_step_varies("screen"):
            yield from self._idle(("display",), display, ["video"], "without the video screen")
        elif "video" not in protocol.screens and "video" in self._changed and display.video:
            yield ("display", "video"), "The film is not shown. Choose the video screen for it."
        for screen in ("mosaic", "dimmer"):
            if screen not in protocol.screens and not self._some_step_varies("screen"):
                yield from self._idle(("display",), display, [screen], "without that screen")
        if not protocol.has_imagery:
            why = "without an imagery game"
            yield from self._idle(("display",), display, ["pictures", "pairs"], why)
        if not protocol.uses_cue:
            yield from self._idle((), protocol, ["cues"], "while no formula uses `cue`")
        if not peak.keep and not any(f.follows_peak for f in protocol.features.values()):
            why = "while no band has `relative_to: alpha_peak`"
            yield from self._idle((), protocol, ["alpha_peak"], why)
        if protocol.decoder and protocol.decoder.kind == "study":
            keys = ["recalibrate", "adapt"]
            yield from self._idle(
                ("decoder",), protocol.decoder, keys, "with `kind: study`", "kind"
            )
