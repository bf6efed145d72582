import os

import numpy as np

from nfb_app.storage.sessions import recorder
from tests.live.faults import wait_for
from tests.studies import SMALL
from tests.support import run_fast, simple


def test_every_file_is_synced_while_recording_and_again_at_the_end(monkeypatch):
    session, synced = run_fast(simple(), options=SMALL, duration=1), {}
    streams = [session.path / name for name in recorder.STREAMS]

    def sync(descriptor):
        synced[os.fstat(descriptor).st_ino] = os.fstat(descriptor).st_size

    def all_synced():
        return all(synced.get(path.stat().st_ino) == path.stat().st_size for path in streams)

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(recorder, "SYNC_EVERY", 0.01)
    writer, block = recorder.Recorder(session), np.ones((5, len(session.header.stream.channels)))
    writer.add(block)
    wait_for(lambda: session.n_samples == 130 and all_synced())
    monkeypatch.setattr(recorder, "SYNC_EVERY", 1e6)
    writer.add(block)
    wait_for(lambda: writer.backlog == 0)  # written counts, whether it is synced or not
    writer.close(None)
    assert session.n_samples == 135 and all_synced()
