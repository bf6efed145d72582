"""The cue, and the games in which a cursor is steered to a picture."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from nfb_app.ui.screens.imagery import shapes as art
from nfb_app.ui.screens.imagery.motion import Shot
from nfb_app.ui.screens.imagery.pictures import Pictures
from nfb_app.ui.screens.style import draw_text

_TRAVEL = 380  # from the middle to a cursor of 1
_RADIUS = 118  # of the cursor
_TARGET = 284  # the side of its card, unless the mat is narrower


def cue(painter: QPainter, sides: tuple[int, ...]) -> None:
    """An arrow and that side's hand; with no side, a cross to rest the eyes on."""
    art.box(painter, art.STAGE, art.PANEL, art.CORNER)
    art.line(painter, art.MUTED, 10, -36, 0, 36, 0)
    art.line(painter, art.MUTED, 10, 0, -36, 0, 36)
    for side in sides:
        with art.placed(painter, side * 215, 0, 0.85, side):
            art.arrow(painter)
        with art.placed(painter, side * 560, 0, 1.2, side):
            art.hand(painter)


def picture(painter: QPainter, pictures: Pictures, name: str, square: QRectF) -> None:
    """The preflight refuses a missing picture, but a review on another computer may meet one."""
    if not pictures.draw(painter, name, square):
        draw_text(painter, square, name, square.height() / 5, QColor(art.INK), bold=True)


def _card(painter: QPainter, pictures: Pictures, name: str, x: float, side: float) -> None:
    art.box(painter, art.square(x, 0, side), art.CREAM, side / 9)
    picture(painter, pictures, name, art.square(x, 0, side * 0.86))


def pair(painter: QPainter, pictures: Pictures, shot: Shot) -> None:
    """Two pictures to remember, on one mat so that they are not taken for targets."""
    art.box(painter, art.STAGE, art.PANEL, art.CORNER)
    art.box(painter, QRectF(-495, -255, 990, 510), art.MAT, 70)
    _card(painter, pictures, shot.left, -240, 450)
    _card(painter, pictures, shot.right, 240, 450)


def riddle(painter: QPainter, pictures: Pictures, shot: Shot) -> None:
    """The memory game at a glance: two pairs share `shot.right`, which is then the target."""
    art.box(painter, art.STAGE, art.PANEL, art.CORNER)
    for x, names in ((-350, (shot.right, shot.picture)), (350, (shot.left, shot.right))):
        with art.placed(painter, x, -150):
            art.box(painter, QRectF(-275, -140, 550, 280), art.MAT, 40)
            for at, name in zip((-132, 132), names, strict=True):
                if name == shot.right:
                    art.box(painter, art.square(at, 0, 254), art.GOLD, 36)
                _card(painter, pictures, name, at, 226)
    with art.placed(painter, 0, 160):
        for x in range(-270, 271, 30):
            art.disc(painter, x, 0, 5, art.MUTED)
        art.box(painter, art.square(390, 0, 254), art.GOLD, 36)
        _card(painter, pictures, shot.left, -390, 226)
        _card(painter, pictures, shot.right, 390, 226)


def targets(painter: QPainter, pictures: Pictures, shot: Shot) -> None:
    """Draws all but the cursor. A target's mat starts where the cursor's rim must get to."""
    art.box(painter, art.STAGE, art.PANEL, art.CORNER)
    for x in range(-520, 521, 40):
        art.disc(painter, x, 0, 6, art.MUTED)
    edge = (1 - shot.target_size) * _TRAVEL + _RADIUS
    size = min(_TARGET, 686 - edge)
    middle = (edge + 722) / 2
    for side, name in ((-1, shot.left), (1, shot.right)):
        if not name:
            continue
        with art.placed(painter, 0, 0, side=side):
            mat = QRectF(edge, -292, 722 - edge, 584)
            art.box(painter, mat, art.MUTED, 24)  # the mat alone is too faint to aim for
            art.box(painter, mat.adjusted(5, 5, -5, -5), art.MAT, 19)
        if side == shot.side and shot.stage == "result":
            art.box(painter, art.square(side * middle, 0, size + 24), art.GOLD, size / 9 + 12)
        _card(painter, pictures, name, side * middle, size)
        if side == shot.side:
            with art.placed(painter, side * middle, -220, 0.36):
                painter.rotate(90)
                art.arrow(painter)
        with art.placed(painter, side * middle, 220, 0.29, side):
            art.hand(painter)


def cursor(painter: QPainter, pictures: Pictures, shot: Shot, at: float) -> None:
    """Draws the cursor, with a gold rim and two arrowheads while it can be steered."""
    steering = shot.stage == "steer"
    with art.placed(painter, at * _TRAVEL, 0):
        if steering:
            for side in (-1, 1):
                corners = (side * 16, 136, side * 66, 166, side * 16, 196)
                art.polygon(painter, art.GOLD, 0, *corners)
        art.disc(painter, 0, 0, _RADIUS + 3, art.INK)
        art.disc(painter, 0, 0, _RADIUS, art.GOLD if steering else art.MUTED)
        art.disc(painter, 0, 0, _RADIUS - 11, art.CREAM)
        if shot.picture:
            picture(painter, pictures, shot.picture, art.square(0, 0, _RADIUS * 1.38))
        else:
            art.disc(painter, 0, 0, 62, art.BLUE, 5)
            art.disc(painter, -20, -22, 14, "#aee0f7")
