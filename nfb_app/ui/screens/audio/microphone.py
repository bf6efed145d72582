"""A process that listens on the default input, and prints the loudness of each millisecond.

Each line is a Heard, as JSON. It ends at once where there is no input. It is a process of its own
for the reasons that player.py gives.
"""

import os
import sys
import time

import numpy as np
from msgspec import json
from PySide6.QtCore import QCoreApplication, Qt, QTimer
from PySide6.QtMultimedia import QAudioFormat, QAudioSource, QMediaDevices

from nfb_app.ui.screens.audio.messages import Heard


def main() -> None:
    application = QCoreApplication([])
    application.setApplicationName("nfb-app")
    if (device := QMediaDevices.defaultAudioInput()).isNull():
        return
    form = device.preferredFormat()
    form.setSampleFormat(QAudioFormat.SampleFormat.Float)
    source, left = QAudioSource(device, form), bytearray()
    if (pipe := source.start()) is None:
        return
    frames = form.sampleRate() // 1000
    size = form.bytesForFrames(frames)

    def read() -> None:
        left.extend(pipe.readAll().data())
        if whole := len(left) // size * size:
            peaks = np.abs(np.frombuffer(left[:whole], np.float32)).reshape(-1, size // 4).max(1)
            del left[:whole]
            heard = Heard(time.perf_counter(), form.sampleRate() / frames, peaks.tolist())
            try:
                os.write(sys.stdout.fileno(), json.encode(heard) + b"\n")
            except OSError:  # the program has gone
                os._exit(0)

    timer = QTimer(timerType=Qt.TimerType.PreciseTimer, interval=2)
    timer.timeout.connect(read)
    timer.start()
    application.exec()


if __name__ == "__main__":
    main()
