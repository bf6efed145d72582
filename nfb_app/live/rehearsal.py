"""Runs a protocol unpaced, for a window to show: a preview, or a what-if on a plain file."""

from collections.abc import Mapping
from pathlib import Path

from nfb_app.eeg.progress import Progress
from nfb_app.engine.schedule import make_plan, planned_seconds
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.session import Session


def rehearse(
    protocol: Protocol,
    source: str,
    out: Path,
    progress: Progress,
    *,
    training: float | None = None,
    mapping: Mapping[str, str] | None = None,
    options: Mapping[str, str] | None = None,
) -> Session:
    """Runs a simulated session. With `training`, it ends so many seconds into the trials."""
    plan = make_plan(protocol, seed=1)
    first = next((step.index for step in plan if step.phase == "trial" and not step.omitted), 0)
    whole = planned_seconds(plan, protocol.update)
    limit = None if training is None else planned_seconds(plan[:first], protocol.update) + training
    expected = max(1.0, min(whole, limit or whole))
    wiring = (source, options or {}, mapping or {})
    visit = Visit(protocol, *wiring, seed=1, out=out, duration=limit, headless=True, fast=True)
    with Runner(visit) as runner:
        rate = runner.connect().rate
        progress(0.0)
        session = runner.start()
        while not runner.wait(0.05):
            progress(min(1.0, session.n_samples / rate / expected))
    if runner.error:
        raise runner.error
    return Session(out)
