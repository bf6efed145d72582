"""The look that the participant's screens share, and easing that cannot flash."""

import math
from functools import lru_cache
from typing import Generic, TypeVar, cast

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPen

BACKGROUND = QColor("#14202e")
PANEL = QColor("#1e2f42")
LINE = QColor("#3a5068")
TEXT = QColor("#eef3f7")
MUTED = QColor("#a3b5c6")
# These two are equally bright, so going from one to the other is no flash. Add a shape to GOOD.
ACCENT = QColor("#5aa9e6")
GOOD = QColor("#3fb872")
GOLD = QColor("#f2c66d")

CENTRE = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_FAMILIES = ["Segoe UI", "Helvetica Neue", "Noto Sans", "Liberation Sans", "DejaVu Sans"]
_SMALLEST = 6  # pixels
_LEAP = 0.75  # of the way

T = TypeVar("T")
_Rgba = tuple[float, float, float, float]


def clamp(value: float, low: float = 0.0, high: float = 1.0) -> float:
    """NaN gives `low`."""
    return min(value, high) if value > low else low


def smooth(share: float) -> float:
    """Eases a share from 0 to 1, starting and ending gently."""
    share = clamp(share)
    return share * share * (3 - 2 * share)


def mix(first: QColor, second: QColor, share: float) -> QColor:
    share = clamp(share)
    ends = zip(cast(_Rgba, first.getRgbF()), cast(_Rgba, second.getRgbF()), strict=True)
    return QColor.fromRgbF(*[one + (other - one) * share for one, other in ends])


def faded(colour: QColor, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(clamp(opacity))
    return result


def pen(colour: QColor, width: float) -> QPen:
    return QPen(
        colour, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    )


def unit(rect: QRectF) -> float:
    """A hundredth of the height of the largest 4:3 picture that fits: the screens' measure."""
    return min(rect.height(), rect.width() * 0.75) / 100


def font(pixels: float, bold: bool = False) -> QFont:
    result = QFont(_FAMILIES)
    result.setPixelSize(max(1, round(pixels)))
    result.setBold(bold)
    return result


def blank_image(width: float, height: float) -> QImage:
    """Transparent, in the format that is quickest to draw."""
    size = max(1, math.ceil(width)), max(1, math.ceil(height))
    image = QImage(*size, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    return image


def _fit(text: str, box: QRectF, pixels: float, bold: bool, align: int) -> tuple[QFont, int]:
    """The largest font up to `pixels` that fits. Words are broken only as a last resort."""
    for wrap, least in ((Qt.TextFlag.TextWordWrap, 0.4), (Qt.TextFlag.TextWrapAnywhere, 0.0)):
        size, flags = pixels, align | wrap.value
        while size >= max(_SMALLEST, pixels * least):
            needed = QFontMetricsF(font(size, bold)).boundingRect(box, flags, text)
            if needed.width() <= box.width() and needed.height() <= box.height():
                return font(size, bold), flags
            size *= 0.92
    return font(min(pixels, _SMALLEST), bold), align | Qt.TextFlag.TextWordWrap.value


@lru_cache(maxsize=48)
def _lettering(
    text: str, width: int, height: int, pixels: int, rgba: int, bold: bool, align: int
) -> tuple[QImage, QPointF]:
    box = QRectF(0, 0, width, height)
    face, flags = _fit(text, box, pixels, bold, align)
    margin = face.pixelSize() / 4  # for letters that overhang
    used = QFontMetricsF(face).boundingRect(box, flags, text).intersected(box)
    place = used.adjusted(-margin, -margin, margin, margin).toAlignedRect()
    image = blank_image(place.width(), place.height())
    with QPainter(image) as painter:
        painter.translate(-place.topLeft())
        painter.setFont(face)
        painter.setPen(QColor.fromRgba(rgba))
        painter.drawText(box, flags, text)
    return image, QPointF(place.topLeft())


def draw_text(
    painter: QPainter,
    rect: QRectF,
    text: str,
    pixels: float,
    colour: QColor = TEXT,
    align: Qt.AlignmentFlag = CENTRE,
    bold: bool = False,
) -> None:
    """Plain text, wrapped and made smaller until it fits.

    The lettering is kept for the next paint, so fade it by the painter's opacity, not by colour.
    """
    scale = abs(painter.deviceTransform().m11())
    width, height = round(rect.width() * scale), round(rect.height() * scale)
    if not text or width < 1 or height < 1:
        return
    size = max(1, round(pixels * scale))
    image, offset = _lettering(text, width, height, size, colour.rgba(), bold, align.value)
    corner = rect.topLeft() + offset / scale
    painter.drawImage(QRectF(corner, image.size().toSizeF() / scale), image)


class Follower:
    """A number that eases toward its target and cannot be made to flicker.

    It turns round at most once in `hold` seconds, so whatever it moves or tints changes direction
    at most 1 / hold times a second; two changes are one flash. Otherwise it answers at once.
    `lag` is the time constant, `speed` the most it moves in a second, and `slack` the distance
    that is not worth turning round for. With `leaps` it goes most of the way at once when its
    target becomes 1, so that a reward is seen as it starts.
    """

    def __init__(
        self,
        value: float | None = None,
        lag: float = 0.03,
        speed: float = math.inf,
        hold: float = 0.25,
        slack: float = 0.0,
        leaps: bool = False,
    ) -> None:
        self.value = value or 0.0
        self.settled = True  # further steps toward the same target change nothing
        self._placed = value is not None  # if not, it starts at its first target
        self._lag, self._speed, self._hold, self._slack = lag, speed, hold, slack
        self._leaps = leaps
        self._goal = self.value
        self._heading = 0.0
        self._wait = 0.0

    def step(self, target: float, dt: float) -> float:
        """Moves on by `dt` seconds and returns the value. An infinite `dt` arrives."""
        target = float(target) if math.isfinite(target) else self._goal
        if not self._placed or dt == math.inf:
            self.value = self._goal = target
            self._placed, self._heading, self._wait = True, 0.0, 0.0
        self._wait -= dt
        gap, before = target - self.value, self._goal
        turning = gap != 0 and gap * self._heading <= 0
        waiting = turning and abs(gap) > self._slack and self._wait > 0
        if not turning:
            self._goal = target
        elif abs(gap) <= self._slack or waiting:
            self._goal = self.value
        else:
            self._goal, self._heading, self._wait = target, math.copysign(1, gap), self._hold
        if self._leaps and self._goal == 1 > before:
            self.value += _LEAP * gap
        self._approach(dt)
        self.settled = self.value == self._goal and not waiting
        return self.value

    def _approach(self, dt: float) -> None:
        gap = self._goal - self.value
        if gap and dt > 0:
            move = gap * -math.expm1(-dt / self._lag) if self._lag else gap
            self.value += clamp(move, -self._speed * dt, self._speed * dt)
            if abs(self._goal - self.value) < 1e-3:
                self.value = self._goal


class Glide:
    """Spreads the step between two Frames evenly over the time until the next."""

    def __init__(self, fastest: float = math.inf) -> None:
        self.value = self.goal = 0.0
        self._fastest = fastest
        self._speed = 0.0
        self._since_aimed = 0.0

    @property
    def settled(self) -> bool:
        return self.value == self.goal

    def aim(self, goal: float | None, seconds: float) -> None:
        goal = goal if goal is not None and math.isfinite(goal) else 0.0
        if goal != self.goal:
            self.goal, self._speed = goal, min(abs(goal - self.value) / seconds, self._fastest)
            self._since_aimed = 0.0

    def step(self, dt: float) -> float:
        gap = self.goal - self.value
        near = dt == math.inf or abs(gap) <= self._speed * dt
        self.value = self.goal if near else self.value + math.copysign(self._speed * dt, gap)
        return self.value

    def follow(self, goal: float, dt: float) -> float:
        """Follows a goal that changes with every Frame, allowing for the time between them."""
        self._since_aimed += dt
        self.aim(goal, 1.3 * clamp(self._since_aimed, 0.03, 0.5))
        return self.step(dt)


class Held(Generic[T]):
    """A state, such as a label, that changes at once, but at most once in `hold` seconds."""

    def __init__(self, value: T, hold: float = 0.35) -> None:
        self.value = value
        self.settled = True
        self._hold = hold
        self._wait = 0.0

    def step(self, wanted: T, dt: float) -> T:
        self._wait -= dt
        if wanted != self.value and self._wait <= 0:
            self.value, self._wait = wanted, 0.0 if dt == math.inf else self._hold
        self.settled = wanted == self.value
        return self.value
