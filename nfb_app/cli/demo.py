"""nfb demo"""

import sys

from nfb_app.cli.common import open_records
from nfb_app.cli.running import Fast, Headless, Out, Seed, conduct, has_display


def command(
    headless: Headless = False, fast: Fast = False, seed: Seed = None, out: Out = None
) -> None:
    """Run a short whole session on the simulated participant."""
    from dataclasses import replace

    from nfb_app.visits.planning import demo_visit

    if not headless and not has_display():
        print("There is no display, so the demo runs without windows.", file=sys.stderr)
        headless = True
    visit = replace(demo_visit(open_records()), headless=headless, fast=fast or headless, out=out)
    conduct(visit if seed is None else replace(visit, seed=seed))
