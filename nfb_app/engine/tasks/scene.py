"""What the imagery games tell their screens."""

from typing import Literal

from msgspec import Struct

from nfb_app.engine.frame import State


class Obstacle(Struct, frozen=True, array_like=True):
    """An obstacle that blocks the path from `left` to `right`, on the cursor's scale."""

    left: float
    right: float
    ahead: float  # seconds until the walker reaches it; negative once passed
    hit: bool = False


class Scene(State, frozen=True):
    """The state of a motor-imagery game. Sides are -1 for left and 1 for right."""

    stored_as = "imagery"

    stage: Literal["explain", "memorise", "show", "steer", "result"]
    side: int = 0  # the side to steer to; in `open`, 1 is the door and -1 the window
    cursor: float = 0.0  # -1 to 1; in `open`, how far it stands open, 0 to 1
    picture: str = ""  # on the cursor
    left: str = ""  # the picture at each side; "" for none
    right: str = ""
    target_size: float = 0.25  # a target is reached at abs(cursor) >= 1 - target_size
    obstacles: tuple[Obstacle, ...] = ()
    walked: float = 0.0  # seconds along the path
