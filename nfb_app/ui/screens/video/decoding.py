"""Reading a film's pictures and sound with FFmpeg. Free of Qt."""

from collections.abc import Iterator
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.video.pictures import Renderer, picture_of, planes_of
from nfb_app.ui.screens.video.tone_mapping import HLG, PQ, tone_map

REMEDY = "Choose another file, or save this one again as MP4 (H.264)."
_NEAR = 2.0  # seconds ahead to which decoding on is quicker than seeking
_FARTHEST_BACK = 30.0  # seconds that are searched for a picture to start decoding from
_DAMAGED = 300  # packets in a row that may fail before the rest of a file is given up
_MOST_PIXELS = 40_000_000  # 8K has 33 million
_SOUND_RATES = range(4000, 768_001)  # from a lower one, a short block would fill the memory
_BT709, _LIMITED_RANGE, _FULL_RANGE = 1, 1, 2  # FFmpeg's numbers


def video_path(display: Display) -> Path:
    return film_path(display.video)


def film_path(named: str | None) -> Path:
    """The shipped film if none is named."""
    return Path(named or str(files("nfb_app.assets") / "video" / "hands.mp4"))


def _open(path: Path) -> InputContainer:
    """Opens a film, and only ever a file: no name or playlist may send FFmpeg to the network."""
    try:
        if not path.is_file():
            raise InputError(f"There is no video file {path}.")
        options = {"protocol_whitelist": "file", "max_pixels": str(_MOST_PIXELS)}
        return av.open(str(path.resolve()), options=options, metadata_errors="ignore")
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"The video {path} cannot be read: {error.strerror}.") from None


def stated_length(path: Path) -> float:
    """Seconds, or 0 for a file that cannot be read or holds no pictures."""
    try:
        with _open(path) as container:
            return (container.duration or 0) / av.time_base if container.streams.video else 0.0
    except InputError:
        return 0.0


def _decoded(container: InputContainer, stream: Any) -> Iterator[Any]:
    """The stream's frames from here on, passing over damaged stretches."""
    failures = 0
    if stream.codec_context is None:  # FFmpeg has no decoder for it
        return
    stream.codec_context.options = {"max_pixels": str(_MOST_PIXELS)}
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
                failures = 0
            except av.FFmpegError:
                failures += 1
                if failures > _DAMAGED:
                    return
    except (av.FFmpegError, OSError):
        return


class _Track:
    """One stream of a file, with times counted from the file's start."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._container = _open(path)
        self._origin = (self._container.start_time or 0) / av.time_base

    def _frames_from(self, index: int, seconds: float) -> Iterator[Any]:
        """Starts at or before `seconds`. Some containers seek past it, so it tries earlier."""
        back = 0.0
        while True:
            frames = self._jump(index, seconds - back)
            first = next(frames, None)
            early = first is not None and (first.time or 0) - self._origin <= seconds + 0.1
            if early or seconds - back <= _NEAR or back > _FARTHEST_BACK:
                return frames if first is None else chain([first], frames)
            back = 2 * back or _NEAR

    def _jump(self, index: int, seconds: float) -> Iterator[Any]:
        """Opening anew rewinds even what cannot seek."""
        try:
            if seconds > _NEAR:
                self._container.seek(round((seconds + self._origin) * av.time_base))
            else:
                fresh = _open(self.path)
                self._container.close()
                self._container = fresh
        except (av.FFmpegError, InputError):
            pass  # go on from where we are
        stream = self._container.streams[index]
        return _decoded(self._container, stream)

    def close(self) -> None:
        self._container.close()


class Reel(_Track):
    """A film's pictures by time, looped. Raises InputError if there are none."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        cover = av.stream.Disposition.attached_pic
        streams = [s for s in self._container.streams.video if not s.disposition & cover]
        self._frames = _decoded(self._container, streams[0]) if streams else iter(())
        first = next(self._frames, None)
        if first is None:
            self.close()
            raise InputError(
                f"The video {path} yields no pictures. It is damaged, has none, or is beyond the "
                f"limit of {_MOST_PIXELS // 10**6} million pixels."
            )
        stream = streams[0]
        self._index = stream.index
        self.period = 1 / min(max(float(stream.guessed_rate or 25), 1.0), 240.0)
        # Files can state a wrong length, or none; reaching the end corrects it.
        stated = (self._container.duration or 0) / av.time_base
        self.duration = max(stated, self.period) if stated > 0 else float("inf")
        self.has_sound = bool(self._container.streams.audio)
        self.size = first.width, first.height
        self._turns = round(first.rotation / 90) % 4
        aspect = first.width * float(stream.sample_aspect_ratio or 1) / first.height
        self.aspect: float = 1 / aspect if self._turns % 2 else aspect
        self._frame, self._time = first, 0.0
        self._next, self._next_time = self._pull(0.0)
        self._scaler, self._renderer = VideoReformatter(), Renderer()

    def _pull(self, after: float) -> tuple[Any, float]:
        frame = next(self._frames, None)
        if frame is None or frame.time is None:
            return frame, after + self.period
        return frame, frame.time - self._origin

    def go_to(self, seconds: float, looped: bool = True) -> float:
        """Moves to the picture that is due, and returns its time within the film."""
        seconds += 1e-4
        wanted = seconds % self.duration if looped else min(seconds, self.duration - 1e-4)
        if wanted < self._time - 0.25 or wanted > self._next_time + _NEAR:
            self._frames = self._frames_from(self._index, wanted)
            self._next, _ = self._pull(0.0)
            timed = self._next is not None and self._next.time is not None
            self._next_time = min(self._next.time - self._origin, wanted) if timed else 0.0
        while self._next is not None and self._next_time <= wanted:
            self._frame, self._time = self._next, self._next_time
            self._next, self._next_time = self._pull(self._time)
        if self._next is None and self._time < self._next_time < self.duration - 0.5:
            self.duration = max(self._next_time, self.period)
        return self._time

    def picture(self, width: int, height: int, mirror: bool) -> av.VideoFrame:
        """The picture upright and in ordinary 4:2:0, for a place of this even size.

        It is made smaller but never larger, so that the work on it is done at the smaller size.
        """
        frame, transfer = self._frame, self._frame.color_trc
        wanted = (height, width) if self._turns % 2 else (width, height)
        size = min(wanted, (frame.width + frame.width % 2, frame.height + frame.height % 2))
        source = self._scaler.reformat(frame, *size, format="yuv420p")
        if not (mirror or self._turns or transfer in (PQ, HLG)):
            return source
        planes = planes_of(source)
        if transfer in (PQ, HLG):
            full = source.color_range == _FULL_RANGE
            planes = tone_map(planes[0], planes[1], planes[2], transfer, full)
        planes = [np.rot90(p, self._turns)[:, :: -1 if mirror else 1] for p in planes]
        picture = picture_of(planes, source)
        if transfer in (PQ, HLG):
            picture.colorspace, picture.color_range = _BT709, _LIMITED_RANGE
        return picture

    def pixels(self, width: int, height: int, saturation: float, mirror: bool) -> NDArray[np.uint8]:
        """One still as (height, width, BGRA). What plays must pass a FlashLimiter instead."""
        return self._renderer.pixels(self.picture(width, height, mirror), width, height, saturation)


class Soundtrack(_Track):
    """A film's sound as stereo samples; silence where it has none."""

    def __init__(self, path: Path, rate: int) -> None:
        super().__init__(path)
        self._rate = rate
        streams = self._container.streams.audio
        marked = [s for s in streams if s.disposition & av.stream.Disposition.default]
        self._index = (marked or streams)[0].index if streams else None
        self.has_sound = bool(streams)
        self._blocks: Iterator[NDArray[np.float32]] = iter(())
        self._left = np.zeros((0, 2), np.float32)

    def seek(self, seconds: float) -> None:
        self._left = self._left[:0]
        if self._index is not None:
            self._blocks = self._from(self._frames_from(self._index, seconds), seconds)

    def _from(self, frames: Iterator[av.AudioFrame], seconds: float) -> Iterator[Any]:
        early, kind = None, None  # samples to pass over
        for frame in frames:
            if frame.sample_rate not in _SOUND_RATES:
                return
            if early is None:
                start = 0.0 if frame.time is None else frame.time - self._origin
                early = round((seconds - start) * self._rate)
                if early < 0:
                    yield np.zeros((min(-early, 60 * self._rate), 2), np.float32)
            if kind != (kind := (frame.format.name, frame.layout.name, frame.sample_rate)):
                resampler = av.AudioResampler("flt", "stereo", self._rate)
            for converted in resampler.resample(frame):
                block = np.nan_to_num(converted.to_ndarray().reshape(-1, 2))
                yield block[max(early, 0) :]
                early -= len(block)

    def whole(self, most: float) -> NDArray[np.float32]:
        """Reads all of the sound, but stops soon after `most` seconds."""
        self.seek(0)
        blocks, count = [self._left], 0
        while count <= most * self._rate and (block := next(self._blocks, None)) is not None:
            blocks.append(block)
            count += len(block)
        return np.concatenate(blocks)

    def read(self, count: int) -> NDArray[np.float32]:
        while len(self._left) < count:
            block = next(self._blocks, None)
            silence = np.zeros((count, 2), np.float32)
            self._left = np.concatenate([self._left, silence if block is None else block])
        result, self._left = self._left[:count], self._left[count:]
        return result
