"""Protocols of a few updates, and a signal chain whose features the test sets."""

import math
from functools import cache
from types import SimpleNamespace

from nfb_app.engine.schedule import make_plan
from nfb_app.engine.training import Training
from nfb_app.schema.loading import parse_protocol

FEATURES = """\
signals: {eeg: {site: Pz}}
features:
  x: {band_power: eeg, band: [8, 12], window: 0.5 s}
  y: {band_power: eeg, band: [13, 18], window: 0.5 s}
"""


@cache
def protocol_of(schedule, more="", rules="{feature: x, above: 1}", features=FEATURES):
    head = "format: 1\nname: By hand\n"
    return parse_protocol(f"{head}{features}reward: [{rules}]\nschedule: [{schedule}]\n{more}")


def set_chain(protocol):
    return SimpleNamespace(
        values=dict.fromkeys(protocol.features, math.nan),
        baselines={},
        cues=[],
        features=[SimpleNamespace(context=SimpleNamespace(rate=250))],
        contact_lost_for=0.0,
    )


class Driven:
    """Takes a Training through its plan, as the engine does."""

    def __init__(self, protocol, make=None):
        self.chain, self.plan = set_chain(protocol), make_plan(protocol)
        blocks = max(step.block for step in self.plan)
        self.training = make(self) if make else Training(protocol, self.chain, 0, blocks)
        self._steps = iter(self.plan)

    def begin(self):
        self.step, self._tick = next(self._steps), 0
        self.training.begin(self.step)
        return self

    def tick(self, x, last=False):
        """`x` is that feature's value, or a dictionary of values and `artifacts`."""
        given = dict(x) if isinstance(x, dict) else {"x": x}
        artifacts = given.pop("artifacts", ())
        self.chain.values.update({name: float(value) for name, value in given.items()})
        self._tick += 1
        return self.training.tick(self.step, self._tick - 1, last, artifacts)

    def run(self, *xs, skipped=False):
        """Gives the Feedback of the next step's updates."""
        self.begin()
        shown = [self.tick(x, n == len(xs)) for n, x in enumerate(xs, 1)]
        self.training.end(self.step, skipped)
        return shown


def spoiled(x, kind="muscle", **more):
    return {"x": x, "artifacts": (kind,), **more}


def column(shown, name):
    return [getattr(one, name) for one in shown]
