"""Calms a film while it flashes, and passes every other picture on untouched. Free of Qt.

It acts before the feedback's colour and brightness are applied, so it never delays those. It counts
the picture with them, since their changes add to the film's.
"""

import math

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

from nfb_app.ui.screens.video.flashes import POINTS, Flashes, measure
from nfb_app.ui.screens.video.pictures import coloured, picture_of, planes_of

_SPEED = 60  # code values a second by which a calmed pixel may change
_LARGEST_STEP = 8
_QUIET = 1.0  # seconds without flashing, after which the film is shown as it is again


class FlashLimiter:
    def __init__(self) -> None:
        self.calming = False
        self._film: Flashes | None = None  # of the film as it is
        self._seen: Flashes | None = None  # of what was shown
        self._shown: av.VideoFrame | None = None
        self._flashed_at = self._passed_at = -math.inf
        self._converter, self._scaler = VideoReformatter(), VideoReformatter()

    def limit(
        self, picture: av.VideoFrame, now: float, saturation: float, brightness: float
    ) -> av.VideoFrame:
        """What to show for this picture: itself, a small step toward it, or the last one again.

        `now` is in seconds as the viewer lives them, whatever the film's own time does.
        """
        own = measure(self._colours(picture, 1.0))
        if self._film is None or self._seen is None or self._shown is None:
            self._film = self._seen = Flashes.first(own, now)
            self._shown = picture
            return picture

        def with_feedback(shown: av.VideoFrame) -> Flashes:
            assert self._seen is not None
            untouched = shown is picture and saturation == brightness == 1
            values = own if untouched else measure(self._colours(shown, saturation), brightness)
            return self._seen.after(values, now, calm=shown is not picture)

        self._film = self._film.after(own, now)
        if self._film.too_many:
            self._flashed_at = now
        shown = picture
        self.calming = now - self._flashed_at < _QUIET
        if not self.calming and (seen := with_feedback(picture)).too_many:
            self.calming, self._flashed_at = True, now
        if self.calming:
            last = self._scaler.reformat(self._shown, picture.width, picture.height)
            step = int(_SPEED * now) - int(_SPEED * self._seen.time)
            shown = _toward(last, picture, min(step, _LARGEST_STEP))
            # It holds still at first, until the flashes that were shown no longer count.
            if now - self._passed_at < _QUIET or (seen := with_feedback(shown)).too_many:
                shown, seen = last, with_feedback(last)
        else:
            self._passed_at = now
        self._shown, self._seen = shown, seen
        return shown

    def _colours(self, picture: av.VideoFrame, saturation: float) -> NDArray[np.uint8]:
        """Gives a picture's colours as they would be drawn, at POINTS alone."""
        rows, columns = (POINTS * np.reshape([picture.height, picture.width], (2, 1, 1))).astype(
            int
        )
        y, u, v = planes_of(picture)
        halves = rows >> 1, columns >> 1
        points = picture_of([y[rows, columns], u[halves], v[halves]], picture, "yuv444p")
        drawn = self._converter.reformat(coloured(points, saturation), format="bgra")
        return np.ascontiguousarray(drawn.to_ndarray(), np.uint8)


def _toward(last: av.VideoFrame, wanted: av.VideoFrame, step: int) -> av.VideoFrame:
    """Moves each pixel by at most `step`, so that what is still or slow stays as it is."""
    planes = []
    for old, new in zip(planes_of(last), planes_of(wanted), strict=True):
        lowest, highest = old.clip(step, 255), old.clip(0, 255 - step)
        lowest -= step
        highest += step
        planes.append(np.minimum(np.maximum(new, lowest, out=lowest), highest, out=highest))
    return picture_of(planes, wanted)
