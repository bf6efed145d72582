"""Renders the screens over time, and makes the films that the tests play."""

import math
from fractions import Fraction

import av
import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from nfb_app.eeg.plugins import SCREENS
from nfb_app.engine.frame import Feedback, Frame, GameProgress
from nfb_app.ui.screens.thumbnail import example_frame

GAMES = ("flight", "garden", "mosaic", "race", "tracery")
EXAMPLES = {name: example_frame(name).shown for name in SCREENS.names()}
_LINEAR = ((np.arange(256) / 255) ** 2.2).astype(np.float32)


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    flat = np.array(image.constBits(), np.uint8).astype(np.int16)
    return flat.reshape(image.height(), image.width(), 4)[..., :3]


def frame_of(feedback, time=0.0, phase="trial", **more):
    return Frame(round(time * 1000), time, phase, 0, feedback, **{"remaining": 9.0, **more})


def playing(game, clock, reward=True, seed=7, race=None, **standing):
    standing = {"strength": 0.8 if reward else 0.4} | standing
    standing, personal = (
        GameProgress(game, seed, clock, **standing),
        (race.packed(),) if race else (),
    )
    return Feedback(game, level=1, reward=reward, standing=standing, personal=personal)


def paint(stage, dt=math.inf, size=(320, 180)):
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.fill(0xFFFF00FF)  # no screen has this colour, so what is left unpainted shows
    with QPainter(image) as painter:
        stage.paint(painter, QRectF(image.rect()), dt)
    return pixels(image)


def luminance(images):
    return _LINEAR[np.asarray(images, np.uint8)] @ np.float32([0.2126, 0.7152, 0.0722])


def most_flashes(images, rate, grid=(6, 6)):
    """The most flashes in a second of any patch of the grid. As in WCAG 2.3.1, a flash
    is a pair of opposing changes by a tenth of the greatest luminance."""
    light = luminance(images)
    count, height, _ = light.shape
    rows, columns = grid
    patches = light.reshape(count, rows, height // rows, columns, -1).mean(axis=(2, 4))
    low = high = patches[0]
    heading, turns = np.zeros_like(low), []
    for now in patches:
        low, high = np.minimum(low, now), np.maximum(high, now)
        up, down = (now - low >= 0.1) & (heading <= 0), (high - now >= 0.1) & (heading >= 0)
        heading = np.where(up, 1, np.where(down, -1, heading))
        low, high = np.where(down, now, low), np.where(up, now, high)
        turns.append(up | down)
    return max(np.sum(turns[at : at + rate], axis=0).max() for at in range(count - rate)) / 2


def write_film(
    path, codec="libx264", size=(64, 48), frames=30, sound=None, turn=0, pixel="yuv420p"
):
    """At 30 a second: red at the top left, blue at the top right, and a grey below them that
    tells the picture's number. The sound is a steady 440 Hz."""
    width, height = size
    with av.open(str(path), "w") as container:
        video = container.add_stream(codec, rate=30, width=width, height=height, pix_fmt=pixel)
        if codec == "mpeg4":  # its default is too coarse to tell the greys apart
            video.options = {"qmin": "1", "qmax": "1"}
        if turn:
            video.set_display_rotation(turn)
        audio = sound and container.add_stream(sound, rate=48000, layout="mono")
        for index in range(frames):
            picture = np.full((height, width, 3), 20 + 7 * index % 210, np.uint8)
            picture[: height // 2, : width // 2] = 220, 30, 30
            picture[: height // 2, width // 2 :] = 30, 30, 220
            container.mux(video.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(video.encode())
        if audio:
            wave = 0.4 * np.sin(math.tau * 440 * np.arange(1600 * frames) / 48000)
            block = av.AudioFrame.from_ndarray(np.float32([wave]), "fltp", "mono")
            block.sample_rate, block.pts, block.time_base = 48000, 0, Fraction(1, 48000)
            container.mux(audio.encode(block))
            container.mux(audio.encode())
    return path
