"""What the imagery games show, and how it moves between Frames without ever flickering."""

import math
from dataclasses import dataclass, field

from nfb_app.engine.frame import Feedback, LeftRightScore
from nfb_app.engine.tasks.scene import Obstacle, Scene
from nfb_app.ui.screens.style import Follower, clamp

FADE = 0.35  # seconds; a fade is never cut short, so two in a row are slower than 3 Hz


@dataclass(frozen=True)
class Shot:
    """The part of a scene that cannot move by degrees. One shot fades into the next."""

    screen: str
    stage: str
    text: str = ""
    side: int = 0
    picture: str = ""
    left: str = ""
    right: str = ""
    target_size: float = 0.25
    success: bool | None = None
    score: LeftRightScore | None = None

    @classmethod
    def of(cls, feedback: Feedback) -> "Shot":
        scene = Scene.of(feedback)
        if scene is None or scene.stage == "explain":
            return cls(feedback.screen, "explain", feedback.text, score=feedback.score)
        over = scene.stage == "result"
        # Where the side is the puzzle, the drawing code is not even told it.
        told = over or feedback.screen in ("cue", "open", "reach")
        return cls(
            feedback.screen,
            scene.stage,
            feedback.text,
            scene.side if told else 0,
            scene.picture,
            scene.left,
            scene.right,
            round(clamp(scene.target_size), 2),
            feedback.success if over else None,
            feedback.score if over else None,
        )


def _glide(value: float = 0.0) -> Follower:
    """The lag hides the steps between Frames. The hold is long because each sweep of a bright
    cursor, and not only each to and fro, is a flash for the places that it passes."""
    return Follower(value, lag=0.09, speed=3.0, hold=0.4)


@dataclass
class Fence:
    """An obstacle as it is drawn."""

    left: float
    right: float
    ahead: Follower
    presence: Follower = field(default_factory=_glide)
    fallen: Follower = field(default_factory=_glide)

    def stands_for(self, obstacle: Obstacle) -> bool:
        same_place = (self.left, self.right) == (obstacle.left, obstacle.right)
        return same_place and abs(self.ahead.value - obstacle.ahead) < 1


class Motion:
    """The moving parts of a scene. It starts exactly where the scene is."""

    def __init__(self, scene: Scene) -> None:
        self.cursor = _glide(clamp(scene.cursor, -1))
        self.walked = scene.walked
        self.pace = _glide()  # 0 when standing, 1 when walking
        self._goal = scene.walked
        self._still = math.inf  # seconds since the walker last got further
        self.fences = [
            Fence(each.left, each.right, _glide(each.ahead), _glide(1), _glide(each.hit))
            for each in scene.obstacles
        ]
        if scene.stage == "steer" and scene.walked > 0:
            self.pace, self._still = _glide(1), 0.0

    @property
    def settled(self) -> bool:
        parts = [self.cursor, self.pace]
        for fence in self.fences:
            parts += [fence.ahead, fence.fallen]
        still = self.pace.value == 0 and all(fence.presence.value == 1 for fence in self.fences)
        return still and all(part.settled for part in parts)

    def follow(self, scene: Scene, dt: float) -> None:
        self.cursor.step(clamp(scene.cursor, -1), dt)
        # Only ever forward and at a walk, so that the trees cannot be made to strobe.
        self._still = 0.0 if scene.walked > self._goal else self._still + dt
        self._goal = scene.walked
        self.pace.step(float(self._still < 0.15), dt)
        self.walked += self.pace.value * dt
        self._follow_obstacles(list(scene.obstacles), dt)

    def _follow_obstacles(self, unmatched: list[Obstacle], dt: float) -> None:
        kept = []
        for fence in self.fences:
            obstacle = next(filter(fence.stands_for, unmatched), None)
            fence.presence.step(float(obstacle is not None), dt)
            if obstacle is not None:
                unmatched.remove(obstacle)
                fence.ahead.step(obstacle.ahead, dt)
                fence.fallen.step(float(obstacle.hit), dt)
            if obstacle is not None or fence.presence.value > 0.01:
                kept.append(fence)
        self.fences = kept + [Fence(new.left, new.right, _glide(new.ahead)) for new in unmatched]
