"""What the LSL driver costs and adds in delay, beside a bare pylsl loop.

Run as `python -m benchmarks.acquisition`. Another process sends 128 channels at 1 kHz on loopback.
"""

import multiprocessing
import threading
import time

import numpy as np

from tests.loopback import confine_lsl

CHANNELS, RATE, SECONDS = 128, 1000, 8


def sender(name, chunk):
    import pylsl

    from tests.drivers.lsl.senders import outlet, send

    def signal(index, _):
        data = np.random.default_rng(index[0]).normal(size=(len(index), CHANNELS))
        data[:, 0] = pylsl.local_clock() % 100  # float32 keeps this to 8 µs
        return data

    out = outlet(name, [f"E{i}" for i in range(CHANNELS)], RATE)
    send(out, signal, RATE, threading.Event(), chunk)


def measure(read):
    """Share of a core, and the median and 95th percentile of ms from push to return."""
    import pylsl

    delays, began, used = [], time.monotonic(), time.process_time()
    while time.monotonic() - began < SECONDS:
        data = read()
        if len(data):
            delays.append((pylsl.local_clock() - data[-1, 0].item() + 50) % 100 - 50)
    share = (time.process_time() - used) / SECONDS
    return f"{share:.1%} | {1e3 * np.median(delays):.2f} | {1e3 * np.percentile(delays, 95):.2f}"


def driver(name):
    from nfb_app.eeg.registry import make_source

    source = make_source(f"lsl:{name}")
    source.open()
    try:
        return measure(lambda: source.read(0.1).data)
    finally:
        source.close()


def bare(name):
    import pylsl

    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], as_numpy=True)
    inlet.info(5)
    return measure(lambda: inlet.pull_chunk(0.1, min_samples=1)[0])


def main():
    confine_lsl()
    print("| Samples a push | Reader | CPU | Median ms | 95th ms |\n|---|---|---|---|---|")
    for chunk in (1, 10):
        name = f"bench-{chunk}"
        process = multiprocessing.get_context("spawn").Process(target=sender, args=(name, chunk))
        process.start()
        try:
            print(f"| {chunk} | bare pylsl | {bare(name)} |")
            print(f"| {chunk} | driver | {driver(name)} |")
        finally:
            process.kill()


if __name__ == "__main__":
    main()
