"""nfb bench"""

import os
import platform
import sys
from typing import Annotated, Literal

import typer

from nfb_app.cli.common import AsJson, print_json, progress_bar
from nfb_app.eeg.errors import InputError


def command(
    as_json: AsJson = False,
    delay: Annotated[
        Literal["sound", "screen"] | None,
        typer.Option(
            help="Measure and store only this delay: the sound's with a microphone or a loop "
            "cable, or the screen's with a photodiode on a spare input of --source."
        ),
    ] = None,
    source: Annotated[str, typer.Option(help="The amplifier, for --delay screen.")] = "",
) -> None:
    """Measure this computer's feedback delay, load and replay speed, in about half a minute."""
    if (delay == "screen") != bool(source):
        raise InputError("--delay screen and --source go together. Give both, or neither.")
    if delay:
        return _measure_delay(source, as_json)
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
    print("To measure your loudspeakers or monitor, give --delay sound or --delay screen.")


def _measure_delay(source: str, as_json: bool) -> None:
    """Measures the screen's through this amplifier, or without one the sound's."""
    from nfb_app.cli.running import require_display

    if source:
        require_display("The screen's delay can be measured only on a desktop.")
    else:
        print("Hold the microphone to the loudspeaker, for ten seconds.", file=sys.stderr)
    from msgspec import to_builtins

    from nfb_app.ui.console.measure_delay import measure_now

    measured = measure_now(source)
    if as_json:
        print_json(to_builtins(measured))
    else:
        print(f"{measured} Later visits on this equipment record it.")
