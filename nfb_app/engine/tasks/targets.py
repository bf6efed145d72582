"""The games in which the cursor is steered to one side: open, reach, choose and memory."""

from random import Random

from nfb_app.engine.schedule import draw, ticks_in
from nfb_app.engine.tasks.base import TaskContext
from nfb_app.engine.tasks.game import ImageryGame, Stage, shuffled
from nfb_app.engine.tasks.imagery import ImageryTask
from nfb_app.engine.tasks.scene import Scene
from nfb_app.schema.formula import Values

Pair = tuple[str, str]

# Shipped places where a thing could also belong. They would make unfair wrong answers.
_ALSO_FITS = {
    "fish": ("cupboard", "house"),
    "person": ("garage", "purse", "cup"),
    "trousers": ("shelf", "house"),
    "letter": ("house", "shelf"),
    "bird": ("house",),
    "key": ("house", "garage", "purse", "postbox", "cupboard"),
    "flower": ("house", "cup"),
    "book": ("cupboard", "house"),
    "car": ("house", "lock"),
    "teapot": ("cupboard", "shelf", "house"),
    "dog": ("house",),
}


class Targets(ImageryGame):
    """Reaching the right side wins. Reaching the other, or neither in time, loses."""

    def __init__(self, settings: ImageryTask, context: TaskContext) -> None:
        super().__init__(settings, context)
        self._pairs = context.protocol.display.pairs
        self._pair_ticks = max(1, ticks_in(settings.memorise, context.update))

    def _prepare(self, values: Values) -> None:
        step, game = self._step, self._settings.game
        generator = draw(self._seed, "pictures", step.index)
        # Within a block, no pair returns before all have been used.
        order = shuffled(self._pairs, draw(self._seed, "pairs", step.block))
        thing, home = order[(step.trial or step.index) % len(order)]
        self._memorised: list[list[str]] = []
        self._picture, right, wrong = thing, home, ""
        if game == "open":
            self._picture = right = ""
        elif game == "choose":
            wrong = self._unrelated(thing, generator)
        elif game == "memory":
            self._picture = ""
            right, wrong = self._riddle(generator)
        self._targets = (wrong, right) if step.side > 0 else (right, wrong)

    def _unrelated(self, thing: str, generator: Random) -> str:
        related = {thing, *(home for other, home in self._pairs if other == thing)}
        homes = [home for _, home in self._pairs if home not in related]
        clear = [home for home in homes if home not in _ALSO_FITS.get(thing, ())]
        return next(iter(shuffled(clear or homes, generator)), "")

    def _riddle(self, generator: Random) -> Pair:
        """Two pairs share a picture. The wrong target was seen too, but only once."""
        names = list(dict.fromkeys(name for pair in self._pairs for name in pair))
        shared, *others = (shuffled(names, generator) * 3)[:3]
        self._memorised = [shuffled([shared, other], generator) for other in others]
        return shared, shuffled(others, generator)[0]

    def _judge(self, out_of_time: bool) -> bool:
        arrived = abs(self._cursor) >= 1 - self._size
        if arrived or (out_of_time and self._had_signal):
            self._count(arrived and self._cursor * self._side > 0)
        return arrived or out_of_time

    def _scene(self, stage: Stage, tick: int, cursor: float) -> Scene:
        if stage == "show" and tick // self._pair_ticks < len(self._memorised):
            left, right = self._memorised[tick // self._pair_ticks]
            return Scene("memorise", left=left, right=right)
        if self._settings.game == "open":
            cursor = round(max(0.0, min(1.0, cursor * self._side / (1 - self._size))), 6)
        return Scene(stage, self._side, cursor, self._picture, *self._targets, self._size)
