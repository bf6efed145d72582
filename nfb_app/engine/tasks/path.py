"""The game in which a walker is steered around obstacles."""

from nfb_app.engine.schedule import draw
from nfb_app.engine.tasks.game import ImageryGame, Stage, shuffled
from nfb_app.engine.tasks.scene import Obstacle, Scene
from nfb_app.schema.formula import Values

_CLOSEST = 3.0  # seconds between two obstacles


class Walk(ImageryGame):
    """Every obstacle covers the middle and one side, so standing still passes none.

    Each is one choice in the score. The trial is won by passing them all.
    """

    def _prepare(self, values: Values) -> None:
        most = max(1.0, self._limit * self._update // _CLOSEST)
        count = round(self._setting(self._settings.obstacles, values, 1, most))
        # The first gap is on the trial's side; the others even it out as far as they can.
        later = [-1, 1] * ((count - 1) // 2) + [-self._side] * ((count - 1) % 2)
        self._gaps = [self._side, *shuffled(later, draw(self._seed, "gaps", self._step.index))]
        self._due = [self._limit * (n + 1) // count for n in range(count)]
        self._struck: list[bool] = []
        # The middle of a gap. From the very edge, the way to the next gap would be too long.
        self._farthest = 1 - self._size / 2

    def _judge(self, out_of_time: bool) -> bool:
        if self._steered >= self._due[len(self._struck)]:
            passed = self._cursor * self._side >= 1 - self._size
            self._struck.append(not passed)
            if self._had_signal:
                self._count(passed)
            self._since = self._usable = 0
            self._side = self._gaps[min(len(self._struck), len(self._gaps) - 1)]
        return out_of_time

    def _scene(self, stage: Stage, tick: int, cursor: float) -> Scene:
        edge = round(1 - self._size, 6)
        struck = self._struck if self._step.period.feedback else []
        obstacles = tuple(
            Obstacle(
                -1.0 if gap > 0 else -edge,
                edge if gap > 0 else 1.0,
                round((due - self._steered) * self._update, 6),
                n < len(struck) and struck[n],
            )
            for n, (gap, due) in enumerate(zip(self._gaps, self._due, strict=True))
        )
        walked = round(self._steered * self._update, 6)
        return Scene(
            stage, self._side, cursor, target_size=self._size, obstacles=obstacles, walked=walked
        )
