import numpy as np
import pylsl
import pytest

from nfb_app.drivers.lsl.discovery import Directory
from nfb_app.engine.frame import Feedback, Frame
from nfb_app.live.outlets import Outlets


def listen(name):
    [advert] = pylsl.resolve_byprop("name", name, timeout=20)
    inlet = pylsl.StreamInlet(advert)
    labels = inlet.info(20).get_channel_labels()
    inlet.open_stream(20)
    return inlet, labels


def test_what_is_shown_is_published_and_what_a_sham_hides_is_not():
    own = Feedback("bar", value=666, level=666, success=False, cues=("miss",), features={"smr": 6})
    shown = [
        Feedback("fixation", artifacts=("blink",)),
        Feedback("bar", value=1.5, target=1, level=2, reward=True, points=3, cues=("reward",),
                 features={"smr": 4.25, "level": 9}),
        Feedback("bar", success=True),
        Feedback("bar", success=True),
    ]  # fmt: skip
    outlets = Outlets("SMR", ["smr", "level"])
    try:
        directory = Directory()
        (values, labels), (markers, _) = listen("nfb-feedback"), listen("nfb-markers")
        assert directory.streams() == []  # a session never records its own outlets
        directory.close()
        for index, feedback in enumerate(shown):
            phase, step = ("trial", 1) if index else ("baseline", 0)
            outlets.push(Frame(index, index / 10, phase, step, feedback, step, step, hidden=own))
        rows = [dict(zip(labels, values.pull_sample(20)[0], strict=True)) for _ in shown]
        events = [markers.pull_sample(20)[0][0] for _ in range(6)]
        assert markers.pull_sample(0.1)[0] is None
    finally:
        outlets.close()
    assert np.isnan([rows[0]["value"], rows[0]["smr"]]).all() and rows[0]["artifact"] == 1
    assert rows[1] == pytest.approx({
        "time": 0.1, "value": 1.5, "target": 1, "level": 2, "reward": 1, "artifact": 0,
        "points": 3, "block": 1, "trial": 1, "smr": 4.25, "feature_level": 9,
    })  # fmt: skip
    assert events == [
        "phase/baseline", "phase/trial", "reward/on", "cue/reward", "reward/off", "result/success",
    ]  # fmt: skip
    outlets.close()
    outlets.push(Frame(9, 0.9, "end", 2, own))
