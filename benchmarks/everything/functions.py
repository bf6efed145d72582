"""The jobs of the public Python functions."""

import inspect
from functools import partial

import mne
import pandas as pd

import nfb_app
from benchmarks.everything.inputs import RATE, Job
from nfb_app import dsp, load_protocol, measures, open_session, read_recording, run_offline
from nfb_app.eeg.recording import Recording
from nfb_app.storage.sessions.session import Session
from tests.support import short


def everything():
    found = [(name, getattr(m, name)) for m in (nfb_app, dsp, measures) for name in m.__all__]
    errors = [name for name, one in found if inspect.isclass(one) and issubclass(one, Exception)]
    methods = (Recording.read, Recording.blocks, Session.frames, Session.frame_at)
    return [name for name, _ in found if name not in errors] + [m.__qualname__ for m in methods]


def _read(path):
    # The sum makes each side touch all that it has read.
    return read_recording(path).read().sum()


def _read_with_peer(path):
    if path.suffix == ".csv":
        return pd.read_csv(path)
    return mne.io.read_raw(path, verbose="error").get_data().sum()


def _antropy(name, x):
    import antropy

    if name == "lempel_ziv":
        return partial(antropy.lziv_complexity, x > sorted(x)[len(x) // 2], normalize=True)
    return partial(antropy.sample_entropy if name == "sample_entropy" else antropy.app_entropy, x)


def jobs(inputs):
    for kind in ("csv", "edf", "bdf", "fif", "fif.gz"):
        yield Job(
            f"read_recording and Recording.read: {kind}",
            lambda kind=kind: partial(_read, inputs.file(kind)),
            "pandas" if kind == "csv" else "MNE",
            lambda kind=kind: partial(_read_with_peer, inputs.file(kind)),
        )

    def on(name, what, work, **more):
        return Job(name, lambda: partial(work, getattr(inputs, what)), **more)

    def series():
        return inputs.eeg[1][: 2000 * inputs.size, 0].copy()

    for name in measures.__all__:
        peer = () if "multiscale" in name else ("AntroPy", lambda n=name: _antropy(n, series()))
        yield Job(name, lambda name=name: partial(getattr(measures, name), series()), *peer)

    def track(eeg):
        tracker = dsp.EnvelopeTracker(RATE, (8, 12), 0.1)
        tracker.fit(x := eeg[1][:, 0])
        tracker.process(x)

    def seek(path):
        session = open_session(path)
        for step in range(100):
            session.frame_at(step * session.n_samples // 100)

    protocol = short("smr", blocks=inputs.size, trial="160 s")
    yield on("EnvelopeTracker: fit and process", "eeg", track)
    yield on("run_offline", "edf", partial(run_offline, protocol))
    yield on("Recording.blocks", "edf", lambda path: sum(map(len, read_recording(path).blocks())))
    yield on("open_session and its samples", "session", lambda p: open_session(p).recording.read())
    yield on("Session.frames", "session", lambda path: list(open_session(path).frames()))
    yield on("Session.frame_at, 100 times", "session", seek)
    yield Job("load_protocol", lambda: partial(load_protocol, "smr"), grows=False)
