"""Runs a visit from its start to its end with no window."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.live.process_settings import short_collections
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.session import Session

_TOLD = ("alarm", "notice", "baseline_failed", "decoder", "change", "change_failed")


def _telling_of_search(tell: Callable[[str], None]) -> Progress:
    """A line for each fifth of the time that a driver takes to find its device."""
    told = 0

    def progress(share: float) -> None:
        nonlocal told
        if int(5 * share + 0.5) > told:
            told += 1
            tell(f"Looking for the device ({share:.0%} of the time allowed). Ctrl-C gives up.")

    return progress


def run_visit(visit: Visit, tell: Callable[[str], None] = lambda text: None) -> Session:
    """Run a visit to its end with no window. Ctrl-C ends it cleanly.

    `tell` hears the preflight's warnings, alarms and notices.
    """
    with Runner(replace(visit, headless=True)) as runner, ExitStack() as settings:
        runner.source.progress = _telling_of_search(tell)
        runner.connect()
        runner.source.progress = no_progress
        checked = runner.check()
        for finding in checked.findings:
            if finding.severity == "warning":
                tell(str(finding))
        runner.start(checked)
        if not visit.fast:
            settings.enter_context(short_collections())
        ended = False
        while not ended:
            try:
                ended = runner.wait(0.1)
                for event in runner.take_events():
                    if event.kind in _TOLD:
                        tell(event.text)
            except KeyboardInterrupt:
                runner.stop()
    if runner.error:
        raise runner.error
    assert runner.session is not None
    return runner.session
