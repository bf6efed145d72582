"""The trees, houses, boats and mountains of the landscape, as shapes with named inks."""

from collections.abc import Callable
from random import Random

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainterPath, QTransform

from nfb_app.ui.screens.widgets import polygon

Shapes = list[tuple[str, QPainterPath]]  # each with the name of its ink
Thing = Callable[[Random], Shapes]


def _oval(x: float, y: float, wide: float, high: float) -> QPainterPath:
    path = QPainterPath()
    path.addEllipse(QPointF(x, y), wide, high)
    return path


def _box(x: float, y: float, wide: float, high: float, radius: float = 0.0) -> QPainterPath:
    path = QPainterPath()
    path.addRoundedRect(QRectF(x, y, wide, high), radius, radius)
    return path


def pine(dice: Random) -> Shapes:
    tall = dice.uniform(7, 11)
    side = [(0.15, -0.68), (0.08, -0.68), (0.22, -0.4), (0.13, -0.4), (0.29, -0.1), (0.03, -0.1)]
    right = [(x * tall, y * tall) for x, y in [*side, (0.03, 0.2)]]
    return [("tree", polygon((0, -tall), *right, *((-x, y) for x, y in reversed(right))))]


def oak(dice: Random) -> Shapes:
    tall = dice.uniform(4.2, 6)
    crown = _oval(0, -tall, 2.3, 2.4)
    crown.setFillRule(Qt.FillRule.WindingFill)
    crown.addPath(_oval(-1.7, 1.4 - tall, 1.9, 1.7))
    crown.addPath(_oval(1.7, 1.3 - tall, 2.0, 1.8))
    return [("tree", _box(-0.28, -tall, 0.56, tall + 2)), (dice.choice(("tree", "leaf")), crown)]


def poplar(dice: Random) -> Shapes:
    tall = dice.uniform(7, 10)
    path = QPainterPath(QPointF(0, -tall))
    path.cubicTo(1.0, -0.7 * tall, 2.0, -1, 0.3, 1)
    path.lineTo(-0.3, 1)
    path.cubicTo(-2.0, -1, -1.0, -0.7 * tall, 0, -tall)
    return [(dice.choice(("tree", "tree", "leaf")), path)]


def cactus(dice: Random) -> Shapes:
    tall = dice.uniform(4.5, 7)
    path = _box(-0.5, -tall, 1, tall + 2, 0.5)
    path.setFillRule(Qt.FillRule.WindingFill)
    for side in (-1, 1):
        elbow = -tall * dice.uniform(0.3, 0.55)
        path.addPath(_box(min(0, side * 1.8), elbow, 1.8, 0.7, 0.35))
        path.addPath(_box(side * 1.45 - 0.35, elbow - 1.7, 0.7, 2.4, 0.35))
    return [("tree", path)]


def cottage(dice: Random) -> Shapes:
    half = dice.uniform(2.4, 3.2)
    windows = _box(0.8 - half, -1.9, 0.9, 1.1)
    windows.addPath(_box(half - 1.7, -1.9, 0.9, 1.1))
    roof = polygon((-half - 0.5, -2.7), (0.9 - half, -4.9), (half - 0.9, -4.9), (half + 0.5, -2.7))
    walls = [("wall", _box(-half, -2.8, 2 * half, 5)), ("wall", _box(0.7, -5.7, 0.7, 2))]
    return [*walls, ("roof", roof), ("window", windows)]


def chapel(dice: Random) -> Shapes:
    spire = polygon((-4.5, -6.5), (-3.2, -11), (-1.9, -6.5))
    tower = [("wall", _box(-4.2, -6.6, 2, 9)), ("roof", spire)]
    return [*cottage(dice), *tower, ("window", _box(-3.55, -5.6, 0.7, 1.4, 0.35))]


def windmill(dice: Random) -> Shapes:
    shapes = [
        ("wall", polygon((-1.9, 2), (-1.1, -6.5), (1.1, -6.5), (1.9, 2))),
        ("roof", polygon((-1.5, -6.4), (0, -8.3), (1.5, -6.4))),
        ("window", _box(-0.4, -2.6, 0.8, 1.3, 0.4)),
    ]
    sail = polygon((0, -0.1), (5.2, -0.1), (5.2, 1.0), (1.3, 0.8), (1.3, 0.15), (0, 0.15))
    turn = dice.uniform(20, 60)
    turns = [QTransform().translate(0, -6.7).rotate(turn + 90 * i) for i in range(4)]
    return shapes + [("roof", each.map(sail)) for each in turns]


def boat(dice: Random) -> Shapes:
    sails = polygon((0.1, -1.1), (0.1, -7), (3.0, -1.1))
    sails.addPath(polygon((-0.3, -1.1), (-0.3, -6), (-2.9, -1.1)))
    hull = polygon((-3.2, -0.8), (3.4, -0.8), (2.4, 0.3), (-2.5, 0.3))
    return [("shade", _oval(0, 0.4, 4.2, 0.45)), ("wall", sails), ("roof", hull)]


def island(dice: Random) -> Shapes:
    half = dice.uniform(9, 14)
    land = QPainterPath(QPointF(-half, 0))
    land.cubicTo(-0.4 * half, -5, 0.3 * half, -5.5, half, 0)
    shapes = [("shade", _oval(0, 0.5, half + 3, 1.1)), ("wall", _oval(0, 0, half + 1.5, 0.7))]
    shapes += [(ink, path.translated(0.4 * half, -1.6)) for ink, path in oak(dice)]
    if dice.random() < 0.6:
        shapes += [
            ("wall", polygon((-3.4, -2), (-2.8, -12), (-1.2, -12), (-0.6, -2))),
            ("roof", polygon((-3.14, -6.4), (-3.02, -8.4), (-0.98, -8.4), (-0.86, -6.4))),
            ("window", _box(-2.6, -13.3, 1.2, 1.3)),
            ("roof", polygon((-3.2, -13.2), (-2, -14.6), (-0.8, -13.2))),
        ]
    return [*shapes, ("leaf", land)]


def peak(dice: Random, tall: float) -> Shapes:
    half = tall * dice.uniform(1.0, 1.25)

    def edge(foot: float, rough: float) -> list[tuple[float, float]]:
        steps = [(i / 6, dice.uniform(-rough, rough) if i < 6 else 0) for i in range(1, 7)]
        return [(foot * share + off * tall, tall * (share - 1)) for share, off in steps]

    left, right, crest = edge(-half, 0.07), edge(half, 0.07), edge(0.25 * half, 0.09)
    top = (0.0, -tall)
    shapes = [("rock", polygon(*reversed(left), top, *right))]
    if tall > 24:
        (x0, y), (x1, _) = left[1], right[1]
        hem = [(x1 + (x0 - x1) * i / 6, y + tall * (0.07 if i % 2 else -0.04)) for i in range(1, 6)]
        shapes.append(("snow", polygon(left[1], left[0], top, right[0], right[1], *hem)))
    return [*shapes, ("shade", polygon(top, *right, *reversed(crest)))]


def mesa(dice: Random, tall: float) -> Shapes:
    top, waist = dice.uniform(3, 13), -0.5 * tall
    right = [(top, -tall), (top + 1.2, 1 - tall), (top + 2, waist), (top + 7, 0.6 * waist)]
    right.append((top + 16, 0))
    left = [(-x - dice.uniform(0, 1.5), y) for x, y in reversed(right)]
    cleft = [(0.7 * top + 3, 0), (0.5 * top, waist), (0.55 * top, -tall)]
    return [("rock", polygon(*left, *right)), ("shade", polygon(*right, *cleft))]


def palm(dice: Random) -> Shapes:
    tall, lean = dice.uniform(6, 9), dice.uniform(-1.8, 1.8)
    trunk = polygon((-0.4, 2), (lean - 0.2, -tall), (lean + 0.2, -tall), (0.4, 2))
    fronds = QPainterPath()
    fronds.setFillRule(Qt.FillRule.WindingFill)
    for x, y in ((-3.8, 1.6), (-3.4, -0.8), (-1, -2.4), (1.6, -2.2), (3.6, -0.5), (3.6, 1.9)):
        fronds.moveTo(lean, -tall)
        fronds.quadTo(lean + x / 2, y / 2 - tall - 1.9, lean + x, y - tall)
        fronds.quadTo(lean + x / 2, y / 2 - tall, lean, -tall)
    return [("tree", trunk), ("leaf", fronds)]


def acacia(dice: Random) -> Shapes:
    tall = dice.uniform(4.5, 6.5)
    trunk = polygon(
        (-0.3, 2), (-0.3, -2), (-2.2, -tall), (0, -2.9), (2, -tall), (0.3, -2), (0.3, 2)
    )
    return [
        ("tree", trunk),
        ("tree", _oval(0, -tall, 4.6, 0.9)),
        ("leaf", _oval(0.4, -tall - 0.7, 3, 0.9)),
    ]


def toadstool(dice: Random) -> Shapes:
    tall, half = dice.uniform(3, 7), dice.uniform(2, 3.4)
    cap = QPainterPath(QPointF(-half, -tall))
    cap.cubicTo(-half, -tall - 1.2 * half, half, -tall - 1.2 * half, half, -tall)
    spots = _oval(-0.4 * half, -tall - 0.35 * half, 0.4, 0.35)
    spots.addPath(_oval(0.35 * half, -tall - 0.5 * half, 0.5, 0.4))
    stem = _box(-0.55, -tall - 0.2, 1.1, tall + 2, 0.4)
    return [("wall", stem), (dice.choice(("leaf", "roof")), cap), ("wall", spots)]


def crystal(dice: Random) -> Shapes:
    shapes: Shapes = []
    for turn, tall in ((-24, 4.5), (22, 5.5), (dice.uniform(-6, 6), dice.uniform(7, 10))):
        lean = QTransform().translate(0, 1).rotate(turn)
        whole = polygon((-0.7, 1), (-1.1, 1.5 - tall), (0, -tall), (1.1, 1.5 - tall), (0.7, 1))
        face = polygon((0, 1), (0, -tall), (1.1, 1.5 - tall), (0.7, 1))
        shapes += [("leaf", lean.map(whole)), ("tree", lean.map(face))]
    return shapes


def tower_block(dice: Random) -> Shapes:
    half, floors = dice.uniform(1.6, 2.4), dice.randint(3, 7)
    windows = QPainterPath()
    for floor in range(floors):
        for x in (-1.05, 0.35):
            windows.addRect(QRectF(x, -1.6 - 1.6 * floor, 0.7, 0.8))
    walls = _box(-half, -0.8 - 1.6 * floors, 2 * half, 3 + 1.6 * floors)
    return [(dice.choice(("wall", "wall", "roof")), walls), ("window", windows)]


def dune(dice: Random, tall: float) -> Shapes:
    """A rounded hill: of sand, or of limestone when it is tall."""
    half = dice.uniform(9, 14) if tall > 18 else dice.uniform(22, 34)
    hill = QPainterPath(QPointF(-half, 0))
    hill.cubicTo(-0.6 * half, -1.3 * tall, 0.6 * half, -1.3 * tall, half, 0)
    return [("rock", hill)]
