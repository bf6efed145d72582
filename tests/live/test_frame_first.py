"""Nothing that can wait comes before a Frame is shown."""

from nfb_app.engine.signals.baseline import Baseline
from nfb_app.live.dsp_loop import DspLoop
from tests.support import run_fast, simple


def test_a_baselines_last_frame_is_shown_before_the_fitting(monkeypatch):
    shown, at_fitting = [], []
    start, finish = DspLoop.__init__, Baseline.finish

    def watched(self, visit, feed, take, changes, show, tell):
        start(self, visit, feed, take, changes, lambda f: (shown.append(f), show(f)), tell)

    def fitting(self, *arguments):
        at_fitting.append(shown[-1].sample if shown else None)
        return finish(self, *arguments)

    monkeypatch.setattr(DspLoop, "__init__", watched)
    monkeypatch.setattr(Baseline, "finish", fitting)
    frames = list(run_fast(simple()).frames())
    assert at_fitting[-1] == [frame for frame in frames if frame.phase == "baseline"][-1].sample
    assert shown == frames
