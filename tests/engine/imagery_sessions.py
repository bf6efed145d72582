"""Plays the imagery protocols on the synthetic participant, with the engine alone."""

from dataclasses import dataclass

import numpy as np

from nfb_app.eeg.registry import make_source
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.schema.loading import load_protocol

GAMES = ("open", "reach", "choose", "path", "memory")


@dataclass
class Played:
    engine: Engine
    info: object
    samples: np.ndarray
    frames: list

    @property
    def score(self):
        return self.frames[-1].own.score

    @property
    def trials(self):
        """Each trial's Frames."""
        steps = {}
        for frame in self.frames:
            if frame.phase == "trial":
                steps.setdefault(frame.step, []).append(frame)
        return list(steps.values())

    @property
    def won(self):
        return np.mean([bool(trial[-1].own.success) for trial in self.trials])

    def events(self, kind):
        return [event for event in self.engine.events if event.kind == kind]


def play(protocol, profile="responder", seed=1, saved=None, spoil=None, donor=None, **parameters):
    """`spoil(block, last_frame)` may change the samples before the engine sees them."""
    if isinstance(protocol, str):
        protocol = load_protocol(protocol, parameters)
    source = make_source(f"synthetic:{profile}", {"rate": "128"}, seed, protocol.sites)
    info = source.open()
    engine = Engine(protocol, info, Setup(seed, 50.0, unattended=True, decoder=saved), donor)
    blocks, frames = [], []
    while not engine.finished:
        source.follow(engine.intent)
        block = source.read(0.25).data
        blocks.append(spoil(block.copy(), frames[-1]) if spoil and frames else block)
        frames += engine.process(blocks[-1])
    source.close()
    return Played(engine, info, np.concatenate(blocks), frames)
