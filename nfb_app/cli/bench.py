"""nfb bench"""

import os
import platform

from nfb_app.cli.common import AsJson, print_json, progress_bar


def command(as_json: AsJson = False) -> None:
    """Measure this computer's feedback delay, load and replay speed, in about half a minute."""
    from nfb_app.live.checks.bench import run_bench

    with progress_bar("Measuring") as progress:
        figures = run_bench(progress)
    computer = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    if as_json:
        keys = ("value", "unit", "target", "met")
        results = {f.name: {key: getattr(f, key) for key in keys} for f in figures}
        print_json({"computer": computer, "figures": results})
        return
    print(computer)
    for figure in figures:
        target = f"{'at least' if figure.at_least else 'at most'} {figure.target:g}"
        verdict = "met" if figure.met else "MISSED"
        value = float(f"{figure.value:.3g}")
        print(f"{figure.text}: {value:g} {figure.unit} (target {target}: {verdict})")
    if not all(figure.met for figure in figures):
        print("Close other programs, plug in the power and measure again.")
    print("No screen was measured. Every session stores its own delay up to the painted screen.")
