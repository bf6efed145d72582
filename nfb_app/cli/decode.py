"""nfb decode: how well the live imagery decoder tells left from right in cued recordings."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nfb_app.cli.common import AsJson, Rate, Unit, print_json, progress_bar, warn


class Kind(StrEnum):
    trained = "trained"
    study = "study"


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One person's recordings or sessions.")
    ],
    left: Annotated[str, typer.Option(metavar="LABEL", help="The left hand's cue.")],
    right: Annotated[str, typer.Option(metavar="LABEL", help="The right hand's cue.")],
    channels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Default: those around the hand areas.")
    ] = None,
    decoder: Annotated[Kind, typer.Option(help="Which decoder to score.")] = Kind.trained,
    rate: Rate = None,
    unit: Unit = None,
    as_json: AsJson = False,
) -> None:
    """Score the motor-imagery decoder on cued recordings.

    Each file is tested once, from 0.5 to 4 s after each cue, by a decoder trained on the others.
    A single file is cut into five consecutive parts. In a session, the calibration's cues are
    cue/left and cue/right.
    """
    from nfb_app.analysis.decoding import cued_run, decode
    from nfb_app.formats.read.reader import read_recording
    from nfb_app.storage.sessions.blind import check_not_blinded

    runs = []
    for path in files:
        recording = read_recording(path, rate=rate, unit=unit)
        check_not_blinded(recording)
        for text in recording.warnings:
            warn(f"{path}: {text}")
        runs.append(cued_run(str(path), recording, left.strip(), right.strip()))
    wanted = None if channels is None else [c.strip() for c in channels.split(",") if c.strip()]
    with progress_bar("Decoding") as progress:
        result = decode(runs, wanted, decoder.value, progress)
    if result.left_out:
        warn(f"{result.left_out} trials were left out: a gap, or under 1 s of usable signal.")
    total = result.total
    if as_json:
        print_json(
            {
                "accuracy": total.share,
                "n_trials": total.attempts,
                "chance_bound": total.chance_bound,
                "above_chance": total.above_chance,
                "n_left_out": result.left_out,
                "decoder": decoder.value,
                "channels": result.channels,
                "runs": [
                    {"name": name, "hits": score.hits, "n_trials": score.attempts}
                    for name, score in result.runs
                ],
            }
        )
        return
    print(f"Decoder: {decoder.value}, on {', '.join(result.channels)}")
    for name, score in result.runs:
        print(f"  {name}: {score}")
    print(f"In all: {total}.")
    print("Better than chance." if total.above_chance else "No better than chance.")
