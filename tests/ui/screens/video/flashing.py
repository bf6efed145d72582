"""Makes films that flash, plays them, and counts flashes on every rendered pixel.

The counter follows the words of WCAG 2.3.1, and shares nothing with the limiter.
"""

from fractions import Fraction

import av
import numpy as np
from scipy.ndimage import uniform_filter

from nfb_app.engine.frame import Feedback, Look, Playback
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.stage import Stage
from tests.ui.screens.rendering import frame_of, paint

SIZE = 192, 108
BLACK, WHITE, RED = (0, 0, 0), (255, 255, 255), (255, 0, 0)
_CODES = np.arange(256) / 255
_LINEAR = np.float32(np.where(_CODES <= 0.04045, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4))
_XYZ = np.float32([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def _scalar_transitions(values, step, counts):
    """Between peaks and valleys. `counts(start, end)` says whether a swing is of the kind."""
    peak = valley = np.zeros(values[0].shape, int)
    heading, rows, columns = np.zeros_like(peak), *np.indices(peak.shape)
    for now, value in enumerate(values):
        low, high = values[valley, rows, columns], values[peak, rows, columns]
        up = (value - low >= step) & (heading <= 0) & counts(valley, now)
        down = (high - value >= step) & (heading >= 0) & counts(peak, now) & ~up
        heading = np.where(up, 1, np.where(down, -1, heading))
        peak = np.where(up | down | (value > high), now, peak)
        valley = np.where(up | down | (value < low), now, valley)
        yield up | down


def _hue_transitions(saturated, uv):
    """WCAG 2.2: to or from a saturated red, by more than 0.2 in CIE 1976 UCS."""
    was_red, was = saturated[0], uv[0]
    for is_red, now in zip(saturated, uv, strict=True):
        turned = (was_red != is_red) & (np.linalg.norm(now - was, axis=-1) > 0.2)
        further = (was_red == is_red) & ((now[..., 0] > was[..., 0]) == is_red)
        was = np.where((turned | further)[..., None], now, was)
        was_red = was_red ^ turned
        yield turned


def most_flashes(images, times):
    """The most flashes, general or red, that over a quarter of any field makes in any second."""
    linear = _LINEAR[np.asarray(images, np.uint8)]
    xyz = (linear + 1e-3) @ _XYZ.T  # a screen's black gives off a little light
    light, (rows, columns) = linear @ _XYZ[1], np.indices(linear.shape[1:3])
    red, green, blue = np.moveaxis(linear, -1, 0)
    saturated = red + 1e-3 >= 0.8 * (red + green + blue + 3e-3)
    uv = xyz[..., :2] * np.float32([4, 9]) / (xyz @ np.float32([1, 15, 3]))[..., None]
    kinds = (
        _scalar_transitions(
            light, 0.1, lambda a, b: np.minimum(light[a, rows, columns], light[b]) < 0.8
        ),
        _scalar_transitions(  # WCAG 2.0 and 2.1
            np.maximum(red - green - blue, 0) * 320,
            20,
            lambda a, b: saturated[a, rows, columns] | saturated[b],
        ),
        _hue_transitions(saturated, uv),
    )
    field, most = [side // 3 for side in rows.shape], 0
    starts = np.searchsorted(times, np.asarray(times) - 1 + 1e-6)
    for kind in kinds:
        total = np.cumsum([np.zeros(rows.shape, bool), *kind], axis=0, dtype=np.int16)
        for end, start in enumerate(starts):
            counts = total[end + 1] - total[start]
            while (over := counts > most).any():
                if uniform_filter(np.float32(over), field, mode="constant").max() <= 0.25:
                    break
                most += 1
    return most / 2


def phases(pattern, size=SIZE, seed=0):
    """For each pixel, how far through its cycle it starts."""
    y, x = np.indices(size[::-1])
    dice = np.random.default_rng(seed)
    return {
        "plain": 0 * x,
        "checks": (x // 12 + y // 12) % 2 / 2,
        "fine checks": (x // 2 + y // 2) % 2 / 2,
        "stripes": x // 4 % 2 / 2,
        "rolling": y / 24,
        "tiles": dice.random((size[1], size[0]))[y // 16, x // 16],
        "rings": np.hypot(x - size[0] / 2, y - size[1] / 2) / 16,
    }[pattern]


def strobe(
    hertz=15, colours=(BLACK, WHITE), pattern="plain", area=1.0, rate=30, seconds=2.5,
    smooth=False, duty=0.5, during=(0, 99), centre=(0.5, 0.5), uneven=False, size=SIZE,
):  # fmt: skip
    """The pictures of a film in which `area` of the screen flashes. The rest is a still grey."""
    y, x = np.indices(size[::-1]) + 0.5
    half = area**0.5 / 2
    cx, cy = np.clip(centre, half, 1 - half)
    inside = (abs(x / size[0] - cx) < half) & (abs(y / size[1] - cy) < half)
    first, second = np.float32(colours)
    offsets = phases(pattern, size)
    count = round(seconds * rate)
    ticks = np.random.default_rng(count).exponential(size=count) if uneven else np.ones(count)
    for time in (np.cumsum(ticks) - ticks) / rate:
        phase = (hertz * np.clip(time, *during) + offsets + 1e-6) % 1
        share = (1 - np.cos(2 * np.pi * phase)) / 2 if smooth else phase >= 1 - duty
        picture = first + (second - first) * share[..., None]
        yield np.where(inside[..., None], picture, 90).round().astype(np.uint8)


def write_pictures(path, pictures, rate=30):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", Fraction(rate), pix_fmt="yuv420p")
        stream.options = {"qp": "0", "preset": "ultrafast"}
        for index, picture in enumerate(pictures):
            if not index:
                stream.height, stream.width, _ = picture.shape
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(stream.encode())
    return path


def play(path, seconds=2.5, look=lambda time: Look(), paints=30, size=SIZE):
    """Every rendered picture of a trial with this film, and the time of each."""
    stage, images = Stage(Display(video=str(path)), simulated=False), []
    times = np.arange(round(seconds * paints)) / paints
    for time in times:
        stage.run_film(1 / paints if time else 0)
        shown = Feedback("video", look=look(time), film=Playback(str(path), at=time))
        stage.show(frame_of(shown, time, elapsed=time))
        paint(stage, 1 / paints, size)
        stage.video.order(wait=True)
        images.append(paint(stage, 0, size))
    stage.close()
    return np.array(images), times
