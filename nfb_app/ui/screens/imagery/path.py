"""A walk along a park path, seen from behind the walker."""

import math
from functools import cache, partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter

from nfb_app.ui.screens.imagery import shapes as art
from nfb_app.ui.screens.imagery.motion import Fence, Motion

_HORIZON, _FEET = -170, 262
_TRAVEL = 400  # from the middle of the path to a cursor of 1, at the walker's feet
_VERGE = 470
_SHOULDER = 42  # the rules take the walker for a point, so obstacles are drawn this much shorter
_SIGHT = 14.0  # seconds ahead at which things come into view
_TREE_EVERY = 2.8  # seconds
_STRIDES = 0.8  # a second, each of two steps
_POSES = 40  # in one stride
_WALKER = QRectF(-84, -274, 168, 296)


def _scale(ahead: float) -> float:
    return 1 / (1 + 0.26 * max(ahead, -2))


def _ground(scale: float) -> float:
    return _HORIZON + (_FEET - _HORIZON) * scale


def park(painter: QPainter) -> None:
    """Draws all of the park that stands still."""
    sky = QLinearGradient(0, art.STAGE.top(), 0, _HORIZON)
    sky.setStops([(0, QColor("#62b8ec")), (1, QColor("#d8f1fc"))])
    art.box(painter, art.STAGE, sky, art.CORNER)
    art.clip_to_stage(painter)
    art.disc(painter, 250, -258, 32, art.GOLD)
    for x, y, size in ((-560, -262, 0.7), (-170, -270, 0.5), (560, -258, 0.6)):
        art.cloud(painter, x, y, size)
    for x, width, height in ((-520, 420, 56), (430, 480, 48), (-60, 300, 26)):
        art.ink(painter, "#8cc5a0")
        painter.drawEllipse(QPointF(x, _HORIZON + 6), width, height)
    grass = QLinearGradient(0, _HORIZON, 0, art.STAGE.bottom())
    grass.setStops([(0, QColor("#a5d77e")), (1, QColor("#62b352"))])
    art.box(painter, QRectF(-740, _HORIZON, 1480, 480), grass, 0)
    for half, fill in ((_VERGE + 18, "#c9a96e"), (_VERGE, "#efdcb0")):
        near = half * 1.2
        art.polygon(painter, fill, 0, 0, _HORIZON, near, _ground(1.2), -near, _ground(1.2))


def walk(painter: QPainter, motion: Motion, steering: bool, sprites: art.ShapeSprites) -> None:
    """Draws all of the park that moves, from the farthest to the nearest."""
    painter.setClipRect(art.STAGE, Qt.ClipOperation.IntersectClip)
    _verges(painter, motion.walked, sprites)
    fences = sorted(motion.fences, key=lambda fence: -fence.ahead.value)
    for fence in fences:
        if fence.ahead.value >= 0:
            _fence(painter, fence)
    with art.placed(painter, motion.cursor.value * _TRAVEL, _FEET):
        if steering:
            for side in (-1, 1):
                # Gold alone is faint on the sand, so each arrow lies on a dark one.
                art.polygon(painter, art.INK, 4, side * 72, -40, side * 134, -2, side * 72, 36)
                art.polygon(painter, art.GOLD, 4, side * 80, -26, side * 119, -2, side * 80, 22)
        if motion.pace.value == 1:  # a steady walk repeats, so its poses are kept as pixels
            sprites.draw(painter, _WALKER, _pose(round(motion.walked * _STRIDES * _POSES) % _POSES))
        else:
            _walker(painter, motion.walked, motion.pace.value)
    for fence in fences:
        if fence.ahead.value < 0:
            _fence(painter, fence)


def _verges(painter: QPainter, walked: float, sprites: art.ShapeSprites) -> None:
    for index in range(round(_SIGHT / _TREE_EVERY) * 2, -2, -1):
        ahead = index * _TREE_EVERY / 2 - walked % _TREE_EVERY
        side, scale = 1 if index % 2 else -1, _scale(ahead)
        presence = min(1, (_SIGHT - _TREE_EVERY - ahead) / 2)
        if presence <= 0 or ahead < -1.3:
            continue
        with art.placed(painter, 0, _ground(scale), scale, side):
            painter.setOpacity(painter.opacity() * presence)
            with art.placed(painter, 800, 0):
                sprites.draw(painter, QRectF(-150, -406, 300, 412), art.tree)
            with art.placed(painter, -560, 0):
                sprites.draw(painter, QRectF(-42, -60, 84, 68), _flowers)


def _flowers(painter: QPainter) -> None:
    for x, y, fill in ((-22, -26, "#f78fb3"), (4, -42, art.WHITE), (26, -22, art.GOLD)):
        art.line(painter, art.DARK_LEAF, 4, 0, 0, x, y)
        art.disc(painter, x, y, 11, fill)


def _fence(painter: QPainter, fence: Fence) -> None:
    """One that was walked into lies flat."""
    ahead, scale = fence.ahead.value, _scale(fence.ahead.value)
    opacity = fence.presence.value * min(1, (_SIGHT - ahead) / 2, (ahead + 0.9) / 0.6)
    if opacity <= 0:
        return
    inset = min(_SHOULDER, (fence.right - fence.left) * _TRAVEL / 4)
    # One that reaches as far as the walker can must not seem to leave a way round.
    left = -_VERGE if fence.left <= -1 else fence.left * _TRAVEL + inset
    right = _VERGE if fence.right >= 1 else fence.right * _TRAVEL - inset
    with art.placed(painter, 0, _ground(scale), scale):
        painter.setOpacity(painter.opacity() * opacity)
        art.box(painter, QRectF(left, -8, right - left, 20), "#d3bd8c", 10)
        painter.scale(1, 1 - 0.75 * fence.fallen.value)
        for x in (left + 30, right - 30):
            art.polygon(painter, art.WOOD, 5, x - 11, -140, x + 11, -140, x + 14, 2, x - 14, 2)
        board = QRectF(left, -126, right - left, 66)
        art.box(painter, board, art.WHITE, 0)
        stripes = max(1, round(board.width() / 110))
        step = board.width() / stripes
        for index in range(stripes):
            x = left + index * step
            top = (x + step * 0.4, -126, x + step * 0.95, -126)
            art.polygon(painter, art.ORANGE, 0, *top, x + step * 0.6, -60, x + step * 0.05, -60)
        art.box(painter, board, None, 0, 6)


@cache
def _pose(index: int) -> art.Paint:
    return partial(_walker, walked=index / _POSES / _STRIDES, pace=1.0)


def _walker(painter: QPainter, walked: float, pace: float) -> None:
    """The person of the shipped pictures, from behind; the feet are at 0, 0."""
    phase = walked * _STRIDES * 2 * math.pi
    art.ink(painter, "#cdb685")
    painter.drawEllipse(QPointF(0, 0), 56, 13)
    painter.translate(2.5 * pace * math.sin(phase), -2.5 * pace * math.cos(2 * phase))
    for side in (-1, 1):
        swing = side * pace * math.sin(phase)
        lift = 26 * max(0, swing) + 6 * max(0, -swing)
        art.tube(painter, "#46598a", 24, side * 18, -104, side * 19, -62, side * 16, -22 - lift)
        shoe = QRectF(side * 16 - 15, -17 - lift, 30, 18 + 14 * max(0, swing))
        art.box(painter, shoe, art.WOOD, 9, 5)
        x, y = side * (55 + 4 * swing), -108 + 13 * swing
        art.disc(painter, x, y, 11, art.SKIN, 5)
        art.tube(painter, art.RED, 18, side * 35, -182, side * 52, -152 + 4 * swing, x, y - 17)
    art.box(painter, QRectF(-39, -198, 78, 104), art.RED, 20, 5)
    art.line(painter, "#c4392d", 4, -30, -110, 30, -110)
    art.box(painter, QRectF(-17, -206, 34, 15), art.WHITE, 6, 4)
    for side in (-1, 1):
        art.disc(painter, side * 31, -227, 7, art.SKIN, 4)
    art.disc(painter, 0, -232, 31, "#dfe3e8", 5)
    for x in (-13, 0, 13):
        art.line(painter, "#b4bcc8", 3, x * 0.6, -248, x, -234, x * 0.9, -218)
