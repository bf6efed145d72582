"""Turns an HDR film's pictures into ordinary ones without washing their colour out. Free of Qt.

The curves are those of ITU-R BT.2100, and HDR's reference white (203 cd/m², BT.2408) counts as
paper white. Highlights are compressed alike in red, green and blue, which keeps hue and saturation.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from nfb_app.ui.screens.video.pictures import Plane

Colours = NDArray[np.float32]

PQ, HLG = 16, 18  # FFmpeg's numbers for the two HDR transfer curves
_WHITE = 203.0
_KNEE = 0.75  # of paper white; what is darker is left as it is
_LUMA_2020 = np.array([0.2627, 0.678, 0.0593], np.float32)
_LUMA_709 = np.array([0.2126, 0.7152, 0.0722], np.float32)
_TO_709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]], np.float32
)


def _candelas(signal: Colours, transfer: int) -> Colours:
    if transfer == PQ:
        power = signal ** (1 / 78.84375)
        linear = np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)
        return np.asarray(10000 * linear ** (1 / 0.1593017578125), np.float32)
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    scene = np.where(signal <= 0.5, signal**2 / 3, bright)
    return np.asarray(1000 * (scene @ _LUMA_2020)[..., None] ** 0.2 * scene, np.float32)


def _convert(y: Colours, u: Colours, v: Colours, transfer: int, full_range: bool) -> Colours:
    """Converts BT.2020 code values to those of limited-range BT.709, as (..., YUV)."""
    luma = y / 255 if full_range else (y - 16) / 219
    swing = 255 if full_range else 224
    red, blue = luma + 1.4746 * (v - 128) / swing, luma + 1.8814 * (u - 128) / swing
    green = (luma - _LUMA_2020[0] * red - _LUMA_2020[2] * blue) / _LUMA_2020[1]
    signal = np.stack(np.broadcast_arrays(red, green, blue), axis=-1).clip(0, 1)
    light = np.maximum(_candelas(signal, transfer) @ _TO_709.T / _WHITE, 0)
    peak = np.maximum(np.maximum(light[..., 0], light[..., 1]), np.maximum(light[..., 2], _KNEE))
    over = (peak - _KNEE) / (1 - _KNEE)
    shown = (light * ((_KNEE + (1 - _KNEE) * over / (1 + over)) / peak)[..., None]) ** (1 / 2.2)
    luma = shown @ _LUMA_709
    to_blue, to_red = (shown[..., 2] - luma) / 1.8556, (shown[..., 0] - luma) / 1.5748
    return np.stack([16 + 219 * luma, 128 + 224 * to_blue, 128 + 224 * to_red], axis=-1)


@cache
def _tables(transfer: int, full_range: bool) -> tuple[NDArray[np.int16], NDArray[np.uint32]]:
    """The luma of each grey; and for each colour, its U, V and luma above that grey's, packed."""
    codes, neutral = np.arange(256, dtype=np.float32), np.full(1, 128, np.float32)
    greys = _convert(codes, neutral, neutral, transfer, full_range)[:, 0]
    packed = np.zeros((64, 128, 128, 4), np.uint8)
    for row, luma in enumerate(range(2, 256, 4)):
        new = _convert(codes[luma : luma + 1], codes[::2, None], codes[::2], transfer, full_range)
        new[..., 0] += 128 - greys[luma]
        packed[row, ..., :3] = new.round().clip(0, 255)
    return greys.round().astype(np.int16) - 128, packed.view(np.uint32).ravel()


def tone_map(y: Plane, u: Plane, v: Plane, transfer: int, full_range: bool) -> list[Plane]:
    """The planes of a 4:2:0 picture of even size, as limited-range BT.709."""
    greys, colours = _tables(transfer, full_range)
    index = (y[::2, ::2] >> 2).astype(np.int32) << 14
    index |= (u >> 1).astype(np.int32) << 7
    index |= v >> 1
    found = colours.take(index).view(np.uint8).reshape(*u.shape, 4)
    luma = greys.take(y)
    luma.reshape(len(u), 2, -1)[:] += found[..., 0].repeat(2, axis=1)[:, None]
    return [luma.clip(16, 235).astype(np.uint8), found[..., 1], found[..., 2]]
