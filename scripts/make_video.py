"""Makes assets/video/hands.mp4: a several-part handshake, seen through one's own eyes.

    python scripts/make_video.py [OUT.mp4]

Each hand is a jointed skeleton fleshed out with overlapping balls, which a depth buffer melts
into one surface, so that fingers really pass behind and around each other. QPainter draws the
table under them. Lengths are in centimetres and angles in degrees.
"""

import math
import os
import sys
from dataclasses import astuple, dataclass, replace
from itertools import pairwise
from pathlib import Path

import av
import numba
import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QImage, QPainter, QPen, QRadialGradient
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import uniform_filter
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
Triple = tuple[float, float, float]

WIDTH, HEIGHT, RATE, SECONDS = 1920, 1080, 30, 7
SCALE = 33.0  # pixels a centimetre
EYE = 110.0  # the eye's distance from the hands
MELT = 3.2  # per centimetre of depth; the lower, the more the balls run together
COARSE = 6  # shadows are worked out on every sixth pixel


@dataclass(frozen=True)
class Pose:
    """A right hand. Its axes run toward the partner, toward the thumb and out of the palm."""

    at: Triple  # the middle of the palm, from where the hands meet
    turn: Triple  # roll (toward palm down), drop of the fingers, bend back at the wrist
    curl: Triple  # of each finger's three joints
    spread: float
    thumb: tuple[Triple, Triple, Triple]  # the directions of its three bones
    wiggle: float = 0.0
    tilt: float = 0.0  # of both hands together, to show the grip from above

    def numbers(self) -> Array:
        return np.hstack([np.ravel(part) for part in astuple(self)])


THUMB_UP = ((0.65, 0.75, 0.2), (0.7, 0.7, 0.1), (0.55, 0.85, 0.0))
THUMB_OVER = ((0.6, 0.7, 0.45), (0.6, 0.2, 0.8), (0.8, -0.45, 0.45))
THUMB_IN = ((0.75, 0.5, 0.45), (0.85, 0.05, 0.5), (0.45, -0.8, 0.4))
THUMB_OUT = ((0.55, 0.8, 0.15), (0.6, 0.8, 0.0), (0.4, 0.9, -0.1))

APART = Pose((-13.2, 0, -1), (135, 0, 0), (12, 16, 10), 4, THUMB_UP)
REACH = Pose((-8.5, 0.6, -2.6), (8, 12, 8), (4, 8, 5), 2, THUMB_UP)
MEET = Pose((-0.6, 0, -1.7), (0, 24, 0), (2, 8, 5), 1, THUMB_UP)
CLASP = Pose((-0.3, 0, -1.5), (0, 24, 0), (34, 70, 48), 0, THUMB_OVER)
SLIDE = Pose((-5.2, 0, -1.7), (0, 4, 0), (2, 6, 4), 0, THUMB_UP, tilt=20)
HOOK = Pose((-5.9, 0, -2.7), (0, 0, 0), (16, 84, 62), 0, THUMB_UP, tilt=48)
UNHOOK = Pose((-7, 0, -3), (0, 0, 0), (8, 25, 15), 1, THUMB_UP, tilt=45)
LET_GO = Pose((-11, 0, -2), (40, 0, 0), (20, 35, 20), 1, THUMB_UP, tilt=25)
FIST = Pose((-10.5, 0, 0), (150, 0, 8), (72, 98, 55), 0, THUMB_IN)
BUMP = replace(FIST, at=(-5.0, 0, 0))
BURST = Pose((-12.6, 0, -1), (150, 0, 10), (-4, 4, 3), 12, THUMB_OUT, 1.0)
KEYS = (
    (0.0, APART),
    (0.55, REACH),
    (1.0, MEET),
    (1.3, CLASP),
    (2.45, CLASP),
    (2.7, MEET),
    (3.15, SLIDE),
    (3.5, HOOK),
    (4.0, HOOK),
    (4.25, UNHOOK),
    (4.5, LET_GO),
    (4.85, FIST),
    (5.1, BUMP),
    (5.3, BUMP),
    (5.55, replace(FIST, at=(-9.5, 0, 0))),
    (5.9, BURST),
    (6.5, replace(BURST, at=(-13.2, 0, -1))),
    (7.0, APART),
)
# A key from each neighbouring lap makes the speed, too, continuous across the loop.
_LAPS = ((KEYS[-2][0] - SECONDS, KEYS[-2][1]), *KEYS, (KEYS[1][0] + SECONDS, KEYS[1][1]))
MOTION = PchipInterpolator([t for t, _ in _LAPS], [pose.numbers() for _, pose in _LAPS])

# From the index finger on: the knuckle, the bones' lengths, the thickness.
FINGERS = (
    ((9.2, 2.85, 0.0), (4.0, 2.3, 1.5), 1.0),
    ((9.5, 0.9, -0.25), (4.4, 2.6, 1.6), 1.02),
    ((9.1, -1.0, -0.1), (4.1, 2.4, 1.5), 0.97),
    ((8.3, -2.75, 0.2), (3.3, 1.8, 1.4), 0.87),
)


@dataclass(frozen=True)
class Person:
    axes: Triple  # how the hand's axes lie on the stage
    elbow: Triple  # in pixels, and centimetres toward the eye
    skin: Triple
    nail: Triple
    cuff: Triple
    sleeve: Triple


ME = Person(
    (-1, 1, 1), (1640, 1500, 20), (250, 184, 142), (255, 214, 200), (255, 205, 40), (20, 105, 235)
)
PARTNER = Person(
    (1, 1, -1), (400, -190, -6), (186, 118, 74), (232, 178, 150), (255, 150, 30), (228, 36, 62)
)
# The stage is seen a little from above, with one's own arm coming from the lower right.
VIEW = Rotation.from_euler("xz", [22, -42], degrees=True).as_matrix()


def limb(start: Array, end: Array, radii: tuple[float, float], colour: Triple) -> Array:
    """A row of balls, each x, y, z, radius, red, green, blue."""
    count = max(2, math.ceil(np.linalg.norm(end - start) / (0.24 * math.sqrt(min(radii)))))
    return np.linspace([*start, radii[0], *colour], [*end, radii[1], *colour], count)


def digit(joints: list[Array], radii: Array, back: Array, who: Person) -> list[Array]:
    """A finger or a thumb, with its nail on the side `back`."""
    bones = [
        limb(a, b, ends, who.skin)
        for (a, b), ends in zip(pairwise(joints), pairwise(radii), strict=True)
    ]
    tip = joints[-1] + back * radii[-1] * 0.42
    root = tip + (joints[-2] - joints[-1]) * 0.35
    return [*bones, limb(root, tip, (radii[-1] * 0.74, radii[-1] * 0.7), who.nail)]


def hand(pose: Array, time: float, who: Person) -> Array:
    """The balls of one hand, from the wrist, on its own axes."""
    curl, spread, thumb, wiggle = pose[6:9], pose[9], pose[10:19].reshape(3, 3), pose[19]
    parts = []
    for index, (place, lengths, thick) in enumerate(FINGERS):
        knuckle = np.array(place)
        heel = np.array([0.8, place[1] * 0.5, 0.1])
        parts.append(limb(heel, knuckle, (1.7, 1.25 * thick), who.skin))
        fan = math.radians(spread * (1.3 - index))
        ahead, palm = np.array([math.cos(fan), math.sin(fan), 0]), np.array([0, 0, 1])
        ripple = wiggle * 13 * (1 + math.sin(time * 4 * math.pi + index * 1.2))
        joints = [knuckle]
        for length, bend in zip(lengths, np.radians(np.cumsum(curl + ripple / 1.5)), strict=True):
            joints.append(joints[-1] + length * (ahead * math.cos(bend) + palm * math.sin(bend)))
        back = ahead * math.sin(bend) - palm * math.cos(bend)
        parts += digit(joints, np.array([1.1, 1.0, 0.89, 0.8]) * thick, back, who)
    joints = [np.array([1.8, 1.5, 0.6])]
    for length, direction in zip((4.2, 3.0, 2.1), thumb, strict=True):
        joints.append(joints[-1] + length * direction / np.linalg.norm(direction))
    back = np.cross([0.5, -0.3, -0.8], thumb[2]) * -0.7 + [0, 0.3, -0.6]
    parts += digit(joints, np.array([1.9, 1.3, 1.1, 0.95]), back / np.linalg.norm(back), who)
    parts.append(limb(joints[1], np.array([6.5, 2.3, 0.1]), (1.1, 1.1), who.skin))  # the web
    parts.append(limb(np.array([2, -1.8, 0.6]), np.array([7, -2.7, 0.4]), (1.7, 1.2), who.skin))
    return np.vstack(parts)


def swing(time: float, start: float, stop: float, times: int) -> float:
    """A to and fro between -1 and 1 that starts and ends at rest."""
    share = min(max((time - start) / (stop - start), 0), 1)
    return math.sin(share * times * 2 * math.pi) * math.sin(share * math.pi)


def arm(time: float, who: Person) -> Array:
    """The balls of a hand and its forearm, with x, y and radius in pixels."""
    pose = MOTION(time)
    roll, drop, bend = pose[3:6]
    if who is PARTNER:
        roll *= 0.1  # the back of that hand faces us from the start
    turn = Rotation.from_euler("xzy", [roll, -drop, bend], degrees=True).as_matrix()
    shared = np.array([1.6 * swing(time, 3.45, 4.1, 1), 2.8 * swing(time, 1.25, 2.5, 2), 0])

    view = VIEW @ Rotation.from_euler("x", pose[20], degrees=True).as_matrix()

    def staged(points: Array) -> Array:
        placed: Array = ((points - [6, 0, 0]) @ turn.T + pose[:3]) * who.axes + shared
        return np.asarray(placed @ view.T)

    balls = hand(pose, time, who)
    balls[:, :3] = staged(balls[:, :3])
    x, y, z = who.elbow
    elbow = np.array([(x - WIDTH / 2) / SCALE, (HEIGHT / 2 - y) / SCALE, z])
    elbow[:2] *= (EYE - z) / EYE
    wrist = staged(np.zeros(3))
    straight = staged(np.array([-1.0, 0, 0])) - wrist
    along = straight * 0.45 + (elbow - wrist) / np.linalg.norm(elbow - wrist)
    along /= np.linalg.norm(along)
    parts = [balls]
    for side in (-0.85, 0.85):  # two bones make the wrist wider than it is thick
        start = staged(np.array([0.3, side, 0]))
        parts.append(limb(start, wrist + along * 8, (1.85, 2.6), who.skin))
    across = np.cross(along, [0, 0, 1])
    across /= np.linalg.norm(across)
    for angle in np.linspace(0, 2 * math.pi, 30, endpoint=False):  # a ribbed cuff
        out = across * math.cos(angle) + np.cross(along, across) * math.sin(angle)
        ends = wrist + along * 6.6 + out * 3.1, wrist + along * 9.6 + out * 3.6
        parts.append(limb(*ends, (0.5, 0.5), who.cuff))
    parts.append(limb(wrist + along * 11.4, wrist + along * 30, (4.1, 4.9), who.sleeve))
    balls = np.vstack(parts)
    zoom = SCALE * EYE / (EYE - balls[:, 2])
    balls[:, 0] = WIDTH / 2 + balls[:, 0] * zoom
    balls[:, 1] = HEIGHT / 2 - balls[:, 1] * zoom
    return np.column_stack([balls, balls[:, 3] * zoom])


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def melt(balls: Array, sums: Array, cover: Array) -> None:
    """Adds up weight, normal and colour at each pixel; the nearest surface weighs most."""
    for x, y, z, radius, red, green, blue, size in balls:
        for row in range(max(0, int(y - size)), min(HEIGHT, int(y + size) + 2)):
            down = (row - y) / size
            half = size * math.sqrt(max(0.0, 1 - down * down))
            for column in range(max(0, int(x - half)), min(WIDTH, int(x + half) + 2)):
                across = (column - x) / size
                inside = 1 - across * across - down * down
                if inside <= 0:
                    continue
                edge = min(1.0, inside * size / 3)
                weight = edge * math.exp(MELT * (z + radius * math.sqrt(inside)))
                cover[row, column] = max(cover[row, column], edge)
                for index, value in enumerate((1.0, across, down, red, green, blue)):
                    sums[row, column, index] += weight * value


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def shade(sums: Array, cover: Array, around: Array, picture: NDArray[np.uint8]) -> None:
    """Lights the surface, darkens its hollows and lays it, with its shadow, over `picture`."""
    for row in range(HEIGHT):
        for column in range(WIDTH):
            alpha = cover[row, column]
            if alpha < 1:
                shadow = 1 - 0.3 * _between(around[1], row - 60, column - 45)
                for channel in range(3):
                    picture[row, column, channel] *= shadow
            if alpha == 0:
                continue
            weight = sums[row, column, 0]
            across, down = sums[row, column, 1] / weight, sums[row, column, 2] / weight
            facing = math.sqrt(max(0.0, 1 - across * across - down * down))
            lit = max(0.0, -0.3 * across - 0.45 * down + 0.84 * facing)
            near = _between(around[0], row, column) / max(_between(around[1], row, column), 1e-6)
            hollow = min(max(near - math.log(weight) / MELT, 0.0), 2.0) / 2
            light = (0.5 + 0.53 * lit) * (1 - 0.3 * hollow)
            for channel, warmth in enumerate((0.75, 1.05, 1.2)):  # shade on skin is reddish
                value = sums[row, column, 3 + channel] / weight * (1 + (light - 1) * warmth)
                under = picture[row, column, channel]
                picture[row, column, channel] = under + (min(value, 255.0) - under) * alpha


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def _between(coarse: Array, row: int, column: int) -> float:
    y, x = max(row, 0) / COARSE, max(column, 0) / COARSE
    top, left = min(int(y), coarse.shape[0] - 2), min(int(x), coarse.shape[1] - 2)
    y, x = y - top, x - left
    upper = coarse[top, left] * (1 - x) + coarse[top, left + 1] * x
    lower = coarse[top + 1, left] * (1 - x) + coarse[top + 1, left + 1] * x
    return float(upper * (1 - y) + lower * y)


def table() -> NDArray[np.uint8]:
    """A table laid in every hue, with a calm middle for the hands."""
    image = QImage(WIDTH, HEIGHT, QImage.Format.Format_RGB888)
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)

    def disc(x: float, y: float, radius: float, colour: str, raised: bool = True) -> None:
        if raised:
            painter.setBrush(QColor(0, 30, 50, 55))
            painter.drawEllipse(QPointF(x + radius / 9, y + radius / 7), radius, radius)
        glow = QRadialGradient(x - radius / 3, y - radius / 3, radius * 1.5)
        glow.setStops([(0, QColor(colour).lighter(118)), (1, QColor(colour).darker(118))])
        painter.setBrush(glow)
        painter.drawEllipse(QPointF(x, y), radius, radius)

    def ring(x: float, y: float, radius: float, count: int) -> list[tuple[float, float]]:
        angles = np.arange(count) * 2 * math.pi / count + x
        return [(x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles]

    painter.fillRect(image.rect(), QColor("#06a9ad"))
    for at in range(-30, WIDTH, 180):
        painter.fillRect(QRectF(at, 0, 90, HEIGHT), QColor(120, 240, 215, 45))
        painter.fillRect(QRectF(0, at, WIDTH, 90), QColor(120, 240, 215, 45))
    disc(290, 810, 300, "#2746d8")  # a bowl of fruit
    disc(290, 810, 262, "#4f86ff", raised=False)
    fruit = ("#ff8a00", "#e81e32", "#7fd41c", "#ffd000", "#ff8a00", "#e81e32", "#ffd000")
    for (x, y), colour in zip([*ring(290, 810, 165, 6), (290, 810)], fruit, strict=True):
        disc(x, y, 86, colour)
        disc(x - 12, y - 16, 8, "#4c6b16", raised=False)
    for x, y in ring(1620, 260, 235, 13):  # a bunch of flowers
        painter.save()
        painter.translate(x, y)
        painter.rotate(math.degrees(math.atan2(y - 260, x - 1620)))
        painter.scale(1, 0.45)
        disc(0, 0, 115, "#23982f")
        painter.restore()
    blooms = ("#ff2d95", "#ffd000", "#9b3df0", "#ff6a13", "#e81e32", "#ffd000", "#ff2d95")
    for (x, y), colour in zip([*ring(1620, 260, 175, 6), (1620, 260)], blooms, strict=True):
        for petal in ring(x, y, 58, 7):
            disc(*petal, 37, colour)
        disc(x, y, 33, "#a34a10" if colour == "#ffd000" else "#ffe030")
    for x, y, saucer, cup in ((1760, 790, "#ffd000", "#e81e32"), (130, 300, "#9b3df0", "#ffd000")):
        disc(x, y, 125, saucer)
        painter.setPen(QPen(QColor(cup), 30, c=Qt.PenCapStyle.RoundCap))
        painter.drawLine(QPointF(x, y), QPointF(x + 92, y + 58))
        painter.setPen(Qt.PenStyle.NoPen)
        disc(x, y, 80, cup)
        disc(x, y, 63, "#9a4a12", raised=False)
    painter.end()
    return np.array(image.constBits(), np.uint8).reshape(HEIGHT, WIDTH, 3)


def render(time: float, background: NDArray[np.uint8]) -> NDArray[np.uint8]:
    sums, cover = np.zeros((HEIGHT, WIDTH, 6)), np.zeros((HEIGHT, WIDTH))
    melt(np.vstack([arm(time, ME), arm(time, PARTNER)]), sums, cover)
    covered = cover[::COARSE, ::COARSE]
    depth = np.log(sums[::COARSE, ::COARSE, 0] + 1e-200) / MELT
    around = np.array([depth * covered, covered])
    for _ in range(2):
        around = uniform_filter(around, (1, 7, 7))
    picture = background.copy()
    shade(sums, cover, around, picture)
    return picture


def main(out: Path) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _application = QGuiApplication([])
    background = table()
    with av.open(str(out), "w", options={"movflags": "+faststart"}) as container:
        stream = container.add_stream("libx264", RATE, {"crf": "20", "preset": "fast"})
        stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        codec = stream.codec_context
        codec.colorspace = codec.color_primaries = codec.color_trc = (
            1  # BT.709, as HD players expect
        )
        for index in range(RATE * SECONDS):
            frame = av.VideoFrame.from_ndarray(render(index / RATE, background), format="rgb24")
            container.mux(stream.encode(frame.reformat(format="yuv420p", dst_colorspace="ITU709")))
        container.mux(stream.encode())
    print(f"{out}: {out.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    shipped = Path(__file__).parents[1] / "assets" / "video" / "hands.mp4"
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else shipped)
