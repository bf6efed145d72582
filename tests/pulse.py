"""A private PulseAudio server with null sinks, for tests and benchmarks. Linux only."""

import os
import shutil
import subprocess
import threading
import time
from pathlib import Path

import numpy as np

RATE = 48000
INSTALLED = all(map(shutil.which, ("pulseaudio", "pactl", "parec")))


class Server:
    """Listens on a socket in `folder` and nowhere else. Give `environment` to its clients."""

    def __init__(self, folder: Path):
        self._socket, self._process = folder / "native", None
        self.environment = {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_COOKIE": str(folder / "cookie"),
            "PULSE_RUNTIME_PATH": str(folder),
            "PULSE_STATE_PATH": str(folder),
            # Qt would otherwise prefer a desktop's PipeWire.
            "QT_AUDIO_BACKEND": "pulseaudio",
        }
        nowhere = f"unix:path={folder / 'no-bus'}"
        buses = {"DBUS_SESSION_BUS_ADDRESS": nowhere, "DBUS_SYSTEM_BUS_ADDRESS": nowhere}
        self.env = os.environ | self.environment | buses | {"HOME": str(folder)}

    def start(self, *sinks):
        """The last of the sinks is the default. Without any there is only "Dummy Output"."""
        self._socket.unlink(missing_ok=True)
        modules = [f"module-null-sink {_sink(name)}" for name in reversed(sinks)]
        modules += [f"module-native-protocol-unix auth-anonymous=1 socket={self._socket}"]
        modules += ["module-always-sink"]
        flags = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        flags += ["--disable-shm=yes"]  # it raises its own priority where it may, as on a desktop
        self._process = subprocess.Popen(
            ["pulseaudio", *flags, *(f"--load={module}" for module in modules)],
            env=self.env,
            stderr=subprocess.DEVNULL,
        )
        while not self._socket.exists():
            assert self._process.poll() is None, "PulseAudio did not start"
            time.sleep(0.01)
        if sinks:
            self.control("set-default-sink", sinks[-1])

    def kill(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def signal(self, number):
        self._process.send_signal(number)

    def control(self, *words):
        done = subprocess.run(["pactl", *words], env=self.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def plug(self, name):
        """Adds an output and makes it the default, as a desktop does with headphones."""
        self.control("load-module", "module-null-sink", *_sink(name).split())
        self.control("set-default-sink", name)

    def add_microphone(self, sink):
        """Makes an input that hears this output the default, as a loop cable would."""
        self.control(
            "load-module", "module-remap-source", f"master={sink}.monitor", "source_name=mic"
        )
        self.control("set-default-source", "mic")

    def unplug(self, name):
        lines = self.control("list", "short", "modules").splitlines()
        self.control("unload-module", next(x for x in lines if f"={name} " in x).split()[0])


def _sink(name):
    # A null sink renders up to 2 s ahead unless it is told never to rewind.
    return f"sink_name={name} rate={RATE} norewinds=1 sink_properties=device.description={name}"


class Ear:
    """Records what a sink plays. `times` holds (samples so far, perf_counter) for each read."""

    def __init__(self, server, sink, latency_ms=10):
        flags = [f"--device={sink}.monitor", f"--latency-msec={latency_ms}", f"--rate={RATE}"]
        self._process = subprocess.Popen(
            ["parec", *flags, "--format=float32le", "--channels=2", "--raw"],
            env=server.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        self._heard, self.times = bytearray(), []
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self):
        while data := self._process.stdout.read(1 << 16):
            self._heard += data
            self.times.append((len(self._heard) // 8, time.perf_counter()))

    def samples(self, last=None):
        """All that was heard, or its last seconds, as (count, 2)."""
        end = len(self._heard) // 8
        start = 0 if last is None else max(0, end - round(last * RATE))
        return np.frombuffer(self._heard[8 * start : 8 * end], np.float32).reshape(-1, 2)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._thread.join()
        self._process.stdout.close()
        self._process.wait()
