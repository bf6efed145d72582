"""A private X server with a window manager, for tests and benchmarks. Linux only."""

import os
import subprocess

import numpy as np


class Desktop:
    """Its programs end with `stack`. Give `environment` to any other that is to show on it."""

    def __init__(self, folder, stack, width, height):
        self._stack = stack
        self.environment = os.environ | {"QT_QPA_PLATFORM": "xcb"}
        size = f"{width}x{height}x24"
        server = self.start("Xvfb", "-displayfd", "1", "-screen", "0", size, "-fbdir", folder,
                            "-nolisten", "tcp", "-noreset")  # fmt: skip
        self.environment["DISPLAY"] = f":{server.stdout.readline().strip()}"
        manager = self.start("openbox", "--sm-disable", "--startup", "echo ready")
        assert any("ready" in line for line in manager.stdout)
        # What the monitor would show: the server's own frame buffer, as blue, green, red, unused.
        whole = np.memmap(folder / "Xvfb_screen0", np.uint8, "r")
        self.pixels = np.asarray(whole[-4 * width * height :]).reshape(height, width, 4)

    def start(self, *command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        process = subprocess.Popen(list(map(str, command)), env=self.environment, **pipes)
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)
        return process

    def start_compositor(self):
        return self.start("picom", "--backend", "xrender", "--config", os.devnull)
