"""Feedback delay and processor load over real LSL, beside the same job written with mne-lsl.

`python -m benchmarks.live [delay] [windows] [load]`; `windows` needs a display (xvfb-run -a).
"""

import subprocess
import sys
import time

import numpy as np
import psutil

from benchmarks import rig
from nfb_app import open_session

SECONDS = 60


def delay(folder, turn, *flags, screen="flight"):
    with rig.amplifier(8, 256, chunk=8) as stream:
        out = folder / f"delay-{screen}{len(flags)}-{turn}"
        settings = ("--set", "baseline=8s", "--set", f"screen={screen}", *flags)
        child = rig.start(rig.protocol_file(folder, "smr"), stream, out, SECONDS, *settings)
        time.sleep(15)
        child.cpu_percent()
        floor, share = rig.lateness(SECONDS - 22), child.cpu_percent()
        child.wait()
    title = "headless" if flags else f"console and {screen}"
    print(f"8 channels at 256 Hz, {title}: {rig.delays(open_session(out))}; CPU {share:.0f}%")
    print(f"  a bare sleep meanwhile woke up to {floor:.2f} ms late (p99)")


def peer(stream, path, poll):
    """alpha-up's signal path and recording, as mne-lsl's guide has one write it."""
    from mne_lsl.stream import StreamLSL
    from scipy import signal

    inlet = StreamLSL(bufsize=2, name=stream).connect(acquisition_delay=float(poll), timeout=10)
    rate, names = inlet.info["sfreq"], inlet.ch_names
    back = [names.index(n) for n in ("P3", "Pz", "P4", "PO3", "POz", "PO4", "O1", "Oz", "O2")]
    highpass = signal.butter(2, 0.5, "highpass", fs=rate, output="sos")
    sos = np.vstack([highpass, signal.butter(2, (48, 52), "bandstop", fs=rate, output="sos")])
    state, window = np.zeros((len(sos), len(names) - 1, 2)), np.zeros(round(2 * rate))
    print("ready", flush=True)
    with open(path, "wb") as file:  # noqa: PTH123
        while True:
            time.sleep(0.1)
            if not (new := min(inlet.n_new_samples, len(window))):
                continue
            raw, _ = inlet.get_data(new / rate, exclude=())
            file.write(raw.astype(np.float32).tobytes())
            clean, state = signal.sosfilt(sos, raw[:-1], zi=state)
            window = np.append(window, clean[back].mean(0) - clean.mean(0))[-len(window) :]
            hertz, power = signal.periodogram(window, rate, "hann")
            file.write(np.log(power[(hertz >= 8) & (hertz < 14)].sum()).tobytes())
            file.flush()


def load(folder):
    for chunk in (10, 1):
        with rig.amplifier(128, 1000, chunk) as stream:
            out = folder / f"load{chunk}"
            child = rig.start("alpha-up", stream, out, 35, "--headless", "--set", "baseline=6s")
            time.sleep(10)
            shares = [f"nfb-app {rig.cpu_share(child, 20):.1f}%"]
            child.wait()
            for poll in (0.001, 0.01):
                job = ["-m", "benchmarks.live", "peer", stream, folder / "peer.bin", str(poll)]
                with psutil.Popen([sys.executable, *job], stdout=subprocess.PIPE) as other:
                    assert any(b"ready" in line for line in other.stdout)
                    time.sleep(2)
                    shares.append(f"mne-lsl at {poll:g} s {rig.cpu_share(other, 15):.1f}%")
                    other.kill()
        session = open_session(out)
        print(f"128 channels at 1 kHz, {chunk} samples a push: {', '.join(shares)}")
        print(f"  {rig.samples_amiss(session)} samples amiss; {rig.delays(session)}")


def main(parts):
    with rig.scratch() as folder:
        for turn in range(3):  # the tails vary from run to run
            if "delay" in parts:
                delay(folder, turn, "--headless")
            for screen in ("flight", "video") if "windows" in parts else ():
                delay(folder, turn, screen=screen)
        if "load" in parts:
            load(folder)


if __name__ == "__main__":
    if sys.argv[1:2] == ["peer"]:
        peer(*sys.argv[2:])
    main(sys.argv[1:] or ["delay", "windows", "load"])
