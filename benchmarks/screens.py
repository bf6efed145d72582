"""What the participant's screens and sound cost: python benchmarks/screens.py [--live] [SCREEN]...

Without --live it needs no display and gives CPU time, so a busy machine matters little.
With --live it opens a window, feeds it Frames in real time and gives rates and delays.
The dimmer is then measured only on a desktop that can show it: on X11, with a compositor.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import QEvent, QEventLoop, QObject, QRectF, Qt, QTimer
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QApplication

from nfb_app.engine.frame import Breath, Feedback, Frame, GameProgress, Look, Voice
from nfb_app.engine.progress import RaceState
from nfb_app.engine.tasks.scene import Obstacle, Scene
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.audio.mixer import Mixer
from nfb_app.ui.screens.dimmer.desktop import check_desktop
from nfb_app.ui.screens.stage import Stage
from nfb_app.ui.screens.thumbnail import example_frame
from nfb_app.ui.screens.video.decoding import Reel, video_path
from nfb_app.ui.screens.video.tone_mapping import HLG
from nfb_app.ui.screens.window import ParticipantWindow

WIDTH, HEIGHT = 1920, 1080
HOP = 0.04
START = 14_394  # a game's clock in about the 30th visit, just before a goal and a new chapter
GAMES = ("flight", "garden", "mosaic", "race", "tracery")
MOVING = (*GAMES, "bar", "video", "dimmer", "pacer", "open", "reach", "path")


def frame_at(screen, seconds, start=0.0):
    """A screen at its busiest: all of it moves, and a game runs at full speed."""
    wave, clock = math.sin(seconds * 1.3), start + seconds
    feedback = replace(
        example_frame(screen).shown, value=1 + 1.5 * wave, target=1, span=(-1, 3), level=3,
        reward=seconds % 0.8 < 0.6, points=int(2 * seconds), breath=Breath(0.5 + 0.5 * wave),
        look=Look(0.5 + 0.5 * wave, 0.75 + 0.25 * wave),
        standing=GameProgress(screen, 7, clock, 0, 0.5 + 0.5 * wave),
        personal=(RaceState(seconds, seconds + wave, 60).packed(),) * (screen == "race"),
    )  # fmt: skip
    if scene := Scene.of(feedback):
        fences = tuple(Obstacle(-1, 0.1, (3 * i - seconds) % 9) for i in range(3))
        scene = replace(scene, stage="steer", cursor=0.5 + 0.4 * wave, walked=seconds)
        feedback = replace(feedback, state=replace(scene, obstacles=fences).packed())
    return Frame(round(seconds * 1000), seconds, "trial", 0, feedback, elapsed=seconds, remaining=9)


def paint_costs(screen):
    """Twelve stretches of 2 s, spread over ten minutes of reward."""
    image, costs = QImage(WIDTH, HEIGHT, QImage.Format.Format_RGB32), []
    stage = Stage(Display(), simulated=True)
    for start in range(0, 600, 50):
        for tick in range(120):
            stage.show(frame_at(screen, tick / 60, start))
            before = time.process_time()
            with QPainter(image) as painter:
                stage.paint(painter, QRectF(image.rect()), 1 / 60 if tick else math.inf)
            if tick:
                costs.append(time.process_time() - before)
    stage.close()
    return 1000 * np.array(costs)


def goal_costs(game):
    """Every paint of 80 s of reward at 30 a second, with two goals and a change of chapter."""
    image, costs = QImage(WIDTH, HEIGHT, QImage.Format.Format_RGB32), []
    stage = Stage(Display(), simulated=True)
    for tick in range(80 * 30):
        stage.show(frame_at(game, tick / 30, START - 30))
        before = time.thread_time()
        with QPainter(image) as painter:
            stage.paint(painter, QRectF(image.rect()), 1 / 30 if tick else math.inf)
        costs.append(time.thread_time() - before)
    return 1000 * np.array(costs[1:])


def hdr_copy(path, folder):
    """Three seconds of a film, stored as a phone does: ten-bit HEVC, marked as HLG."""
    copy = Path(folder) / "hdr.mp4"
    with av.open(str(path)) as source, av.open(str(copy), "w") as target:
        size = {"width": WIDTH, "height": HEIGHT}
        stream = target.add_stream("libx265", 30, pix_fmt="yuv420p10le", bit_rate=10**7, **size)
        stream.options = {"preset": "ultrafast", "x265-params": "log-level=none"}
        for index, picture in enumerate(islice(source.decode(video=0), 90)):
            frame = picture.reformat(format="yuv420p10le", **size)
            frame.pts, frame.time_base, frame.pict_type = index, Fraction(1, 30), 0
            for tagged in (frame, *([] if index else [stream.codec_context])):
                tagged.color_trc, tagged.color_primaries, tagged.colorspace = HLG, 9, 9
            target.mux(stream.encode(frame))
        target.mux(stream.encode())
    return copy


def decoding_costs(path):
    reel, costs = Reel(path), []
    for index in range(420):
        before = time.process_time()
        reel.go_to(index / 30)
        reel.pixels(WIDTH, HEIGHT, 0.5, mirror=False)
        costs.append(time.process_time() - before)
    reel.close()
    return 1000 * np.array(costs)


def mixing_costs():
    mixer, costs = Mixer(48000), []
    voices = tuple(Voice(name, 0.5) for name in ("tone", "music", "stream", "waves"))
    for index in range(3000):
        feedback = Feedback("blank", voices=voices, cues=() if index % 50 else ("reward",))
        before = time.thread_time()
        mixer.follow(Frame(0, 0, "trial", 0, feedback))
        mixer.render(480)
        costs.append(time.thread_time() - before)
    return 1000 * np.array(costs)


def live(screen, display, seconds):
    if screen == "dimmer" and (desktop := check_desktop()).severity != "ok":
        print(f"{screen:8} not measured. {desktop}")
        return
    window = ParticipantWindow(display, simulated=True)
    window.resize(WIDTH, HEIGHT)
    window.show()
    stage, sent, delays, paints = window.view.stage, {}, [], []

    class Counter(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                image = stage.film.image
                paints.append((time.perf_counter(), image and image.cacheKey()))
            return False

    def feed():
        frame = frame_at(screen, len(sent) * HOP, START)
        sent[frame.sample] = time.perf_counter()
        window.show_frame(frame)

    counter = Counter()
    feed()
    (window.dimmer.overlay if window.dimming else window.view).installEventFilter(counter)
    window.painted.connect(lambda sample: delays.append(time.perf_counter() - sent[sample]))
    timer, loop = QTimer(timerType=Qt.TimerType.PreciseTimer, timeout=feed), QEventLoop()
    timer.start(round(1000 * HOP))
    for stretch in (1, seconds):  # the first second, in which the window opens, is left out
        QTimer.singleShot(round(1000 * stretch), loop.quit)
        cpu, began, earlier = time.process_time(), time.perf_counter(), len(delays)
        loop.exec()
    seconds = time.perf_counter() - began
    cpu = (time.process_time() - cpu) / seconds
    timer.stop()
    window.dismiss()
    keys = [key for at, key in paints if at > began]
    if not delays[earlier:]:
        print(f"{screen:8} not measured. No Frame was painted: is its window hidden?")
        return
    median, worst = 1000 * np.percentile(delays[earlier:], [50, 99])
    film = f", {len(set(keys)) / seconds:.0f} new pictures/s" if screen == "video" else ""
    print(
        f"{screen:8} {len(keys) / seconds:3.0f} paints/s{film}; Frame to painted {median:.1f} ms, "
        f"99% {worst:.1f} ms; {cpu:.0%} of a core"
        + (", without the compositor's share" if screen == "dimmer" else "")
    )


def report(name, costs):
    median, worst = np.percentile(costs, [50, 99])
    print(f"{name:34} median {median:5.2f} ms   99% {worst:5.2f} ms   most {max(costs):5.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", action="store_true")
    parser.add_argument("--video", type=Path, help="a film in place of the shipped one")
    parser.add_argument("--hdr", action="store_true", help="play an HDR copy of the film")
    parser.add_argument("--seconds", type=float, default=10, help="for each screen, with --live")
    parser.add_argument("screens", nargs="*", default=MOVING)
    arguments = parser.parse_args()
    if not arguments.live:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    app = QApplication(sys.argv[:1])
    display = Display(video=arguments.video and str(arguments.video))
    folder = tempfile.TemporaryDirectory()
    if arguments.hdr:
        display = Display(video=str(hdr_copy(video_path(display), folder.name)))
    print(f"{WIDTH} x {HEIGHT}, Qt platform {app.platformName()}")
    for screen in arguments.screens:
        if arguments.live:
            live(screen, display, arguments.seconds)
        else:
            report(f"paint {screen}", paint_costs(screen))
            if screen in GAMES:
                report(f"paint {screen} through two goals", goal_costs(screen))
    if not arguments.live:
        report("decode and colour a video picture", decoding_costs(video_path(display)))
        report("mix 10 ms of all four voices", mixing_costs())


if __name__ == "__main__":
    main()
