"""The task kind `imagery`. Its games' rules are in game.py, targets.py and path.py."""

from collections.abc import Iterator, Sequence
from typing import Literal

from nfb_app.eeg.errors import joined
from nfb_app.engine.schedule import trained_tasks
from nfb_app.engine.tasks.base import LiveTask, TaskContext
from nfb_app.schema.formula import FormulaText
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task import Demand, Steering, Task
from nfb_app.schema.quantities import Duration, Length

# On the path, only the start is sure to hold imagery: later the walker may already be in the gap.
_PATH_START = 3.0


class ImageryTask(Task):
    """A game that is steered by imagery. Steering gets what the other stages leave of a trial."""

    decides = ends_early = any_step = True
    uses_rules = formulas_read_features = False

    game: Literal["cue", "open", "reach", "choose", "path", "memory"]
    """Which game. `cue` is the calibration's arrow, which fills its step and gives no feedback."""
    memorise: Length = 3.0
    """In `memory`: how long each of the two pairs is shown."""
    show: Duration = 3.0
    """How long the targets are shown before steering starts."""
    result: Length = 2.0
    """How long the outcome is shown."""
    speed: FormulaText = "0.385 - 0.025 * level"
    """How far the cursor moves in a second, per SD of the control signal. An edge is 1 away."""
    target_size: FormulaText = "0.48 - 0.03 * level"
    """A target reaches this far in from its edge; in `path`, the gap does. 0.05 to 0.95."""
    obstacles: FormulaText = "3"
    """In `path`: how many there are in a trial, at most one every 3 s."""

    def start(self, context: TaskContext) -> LiveTask:
        from nfb_app.engine.tasks import game, path, targets

        if self.game == "cue":
            return game.Cueing()
        return (path.Walk if self.game == "path" else targets.Targets)(self, context)

    def describe(self, protocol: Protocol) -> str:
        tasks = trained_tasks(protocol).values()
        games = [f"“{task.game}”" for task in tasks if isinstance(task, ImageryTask)]
        return f"The decoder steered the game {joined(games)}."

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        only = {"memorise": "memory", "obstacles": "path"}
        keys = [key for key, game in only.items() if self.game != game]
        keys += ["show", "result", "speed", "target_size"] * (self.game == "cue")
        return ((key, "game") for key in keys)

    def demands(self) -> Sequence[Sequence[Demand]]:
        falls = "Let it fall as the level rises."
        size = Demand("target_size", "the target", None, -1, falls)
        speed = Demand("speed", "steering", None, -1, falls)
        count = Demand("obstacles", "the path", None, 1, "Let their number rise with the level.")
        return () if self.game == "cue" else ([size, count], [size, count, speed])

    @property
    def default_screen(self) -> str:  # type: ignore[override]
        return self.game

    @property
    def steering(self) -> Steering:
        if self.game == "cue":
            return Steering(0.0, 0.0)
        lead_in = self.show + (2 * self.memorise if self.game == "memory" else 0.0)
        return Steering(lead_in, self.result, _PATH_START if self.game == "path" else None)
