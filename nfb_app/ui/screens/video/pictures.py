"""A film's picture as planes of Y, U and V, and as the pixels that are drawn. Free of Qt."""

from collections.abc import Sequence

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

Plane = NDArray[np.uint8]


def planes_of(picture: av.VideoFrame) -> list[Plane]:
    """Views, not copies, of a picture with eight bits a sample."""
    planes = []
    for plane in picture.planes:
        rows = np.frombuffer(memoryview(plane), np.uint8, plane.height * plane.line_size)
        planes.append(rows.reshape(plane.height, plane.line_size)[:, : plane.width])
    return planes


def picture_of(
    planes: Sequence[NDArray[np.integer]], like: av.VideoFrame, format: str = "yuv420p"
) -> av.VideoFrame:
    """A new picture, in the colour space of `like`."""
    picture = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], format)
    for target, plane in zip(planes_of(picture), planes, strict=True):
        target[:] = plane
    picture.colorspace, picture.color_range = like.colorspace, like.color_range
    return picture


def coloured(picture: av.VideoFrame, saturation: float) -> av.VideoFrame:
    """Grey keeps its brightness."""
    if saturation >= 1:
        return picture
    luma, *colours = planes_of(picture)
    chromas = [np.subtract(plane, 128, dtype=np.int16) for plane in colours]
    for chroma in chromas:
        chroma *= round(saturation * 128)
        chroma += 128 * 128 + 64
        chroma >>= 7
    return picture_of([luma, *chromas], picture, picture.format.name)


class Renderer:
    """Keeps FFmpeg's converters from one picture to the next."""

    def __init__(self) -> None:
        self._enlarger, self._converter = VideoReformatter(), VideoReformatter()

    def pixels(
        self, picture: av.VideoFrame, width: int, height: int, saturation: float
    ) -> NDArray[np.uint8]:
        """The picture as (height, width, BGRA); both sizes even."""
        # Scaling first and converting afterwards takes FFmpeg half as long as both at once.
        large = self._enlarger.reformat(coloured(picture, saturation), width, height)
        drawn = self._converter.reformat(large, format="bgra")
        return np.ascontiguousarray(drawn.to_ndarray(), np.uint8)
