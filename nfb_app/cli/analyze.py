"""nfb analyze: the measures of each channel of any recordings."""

import atexit
import csv
import gc
import math
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.analysis.presets import MEASURES, PRESETS, Preset, get_preset
from nfb_app.cli.common import (
    AsJson,
    Cap,
    Rate,
    Types,
    Unit,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.text import spreadsheet_text

if TYPE_CHECKING:
    from nfb_app.analysis.cohort import AnalysisAttempt
    from nfb_app.analysis.results import Analysis

_HEADINGS = {
    "delta": "delta", "theta": "theta", "alpha": "alpha", "beta": "beta", "alpha_peak": "peak Hz",
    "delta_alpha_ratio": "DAR", "smr_theta_ratio": "SMR/th", "sample_entropy": "SampEn",
    "approximate_entropy": "ApEn", "lempel_ziv": "LZ", "multiscale_entropy": "MSE",
    "weighted_multiscale_entropy": "WMMSE", "log2_erds": "ERD/S",
}  # fmt: skip


def command(
    files: Annotated[list[Path], typer.Argument(help="EEG files or session folders.")],
    channels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Only these. Default: every EEG channel.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help=f"Cleaning and measures: {', '.join(PRESETS)}.")
    ] = None,
    no_filter: Annotated[
        bool, typer.Option("--no-filter", help="Measure the raw samples: clean and reject nothing.")
    ] = False,
    blinks: Annotated[
        bool | None, typer.Option(help="Remove blinks or keep them, whatever the preset does.")
    ] = None,
    components: Annotated[
        bool | None,
        typer.Option(
            help="Remove heart and muscle components or keep them, whatever the preset does."
        ),
    ] = None,
    band: Annotated[
        str | None, typer.Option(metavar="LOW-HIGH", help="Hz to keep, in place of the preset's.")
    ] = None,
    start: Annotated[float, typer.Option(help="Seconds from which to measure.")] = 0.0,
    stop: Annotated[float | None, typer.Option(help="Seconds up to which to measure.")] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="FROM-TO", help="Seconds of rest: adds log2 ERD/S at 7.5-14.5 Hz."),
    ] = None,
    m: Annotated[int, typer.Option("--m", min=1, max=20, help="Entropies' template length.")] = 2,
    r: Annotated[
        float | None, typer.Option("--r", help="Entropies' tolerance in SD. Default: each study's.")
    ] = None,
    parts: Annotated[
        float | None,
        typer.Option(help="Average entropies over parts of so many seconds. 0 takes all at once."),
    ] = None,
    classic: Annotated[
        bool, typer.Option("--classic", help="Multiscale entropy from the means of blocks.")
    ] = False,
    rate: Rate = None,
    unit: Unit = None,
    stream: Annotated[str | None, typer.Option(help="The stream of an XDF file.")] = None,
    cap: Cap = None,
    types: Types = None,
    as_json: AsJson = False,
    spectra: Annotated[bool, typer.Option("--spectra", help="Add spectra to the JSON.")] = False,
    csv_path: Annotated[
        Path | None, typer.Option("--csv", help="Also write a row per file and channel here.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Cores to use.")] = None,
    cache: Annotated[bool, typer.Option(help="Reuse and keep results.")] = True,
) -> None:
    """Measure spectra, entropies and complexity in each channel."""
    settings = _settings(preset, no_filter, blinks, components, band)
    settings = replace(settings, m=m, r=r, coarsening="average" if classic else "decimate")
    if parts is not None:
        if not (parts == 0 or 1 <= parts <= 100_000):
            raise InputError(f"--parts takes 1 to 100,000 seconds, or 0 for none, not {parts:g}.")
        settings = replace(settings, parts=parts or None)
    if baseline is not None:
        settings = replace(settings, baseline=_range("--baseline", baseline, "seconds", "0-15"))
    names = None if channels is None else [n.strip() for n in channels.split(",") if n.strip()]
    if r is not None and not 0 < r < math.inf:
        raise InputError(f"--r must be above 0, such as 0.2, not {r:g}.")
    if spectra and not as_json:
        raise InputError("--spectra adds to the JSON. Give --json too.")
    if csv_path is not None and csv_path.exists():
        raise InputError(
            f"{csv_path} already exists and is never overwritten. Choose another name."
        )

    _spare_the_processor()
    from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort, comparability

    queue = [AnalysisRequest(file, start, stop, rate, unit, stream, cap, types) for file in files]
    with progress_bar("Analysing") as progress:
        outcomes = analyse_cohort(
            queue, settings, names, workers=jobs, use_cache=cache, progress=progress
        )
    done = [(outcome.job.path, outcome.analysis) for outcome in outcomes if outcome.analysis]
    if as_json and done:
        print_json([_as_json(outcome, spectra) for outcome in outcomes])
    for path, analysis in done:
        if not as_json:
            _show(path, analysis)
        for note in analysis.notes:
            warn(f"{path}: {note}")
        if all(one.no_eeg == 1 and not one.seconds for one in analysis.channels.values()):
            warn(f"{path}: To measure a test signal such as noise, give --no-filter.")
    for note in comparability([analysis for _, analysis in done]):
        warn(note)
    for outcome in outcomes:
        if outcome.error:
            print(outcome.error, file=sys.stderr)
    if csv_path is not None and done:
        _write_csv(csv_path, outcomes)
    raise typer.Exit(max(outcome.exit_code for outcome in outcomes))


def _spare_the_processor() -> None:
    """Settings for the whole process, so they are made only if it has just started."""
    if "numpy" in sys.modules:
        return
    # The channels already share the cores. NumPy's own threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries load a great many objects, none of them garbage. By default the collector
    # would search them many times on the way in, and again on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _settings(
    name: str | None,
    no_filter: bool,
    blinks: bool | None,
    components: bool | None,
    band: str | None,
) -> Preset:
    preset = get_preset(name or ("raw" if no_filter else "standard"))
    cleaning = None if no_filter else preset.cleaning
    if cleaning is None and (blinks or components or band is not None):
        raise InputError(
            "Raw samples are not cleaned. Leave out --blinks, --components and --band, or filter."
        )
    if cleaning is not None and blinks is not None:
        cleaning = replace(cleaning, blinks=blinks)
    if cleaning is not None and components is not None:
        cleaning = replace(cleaning, components=components)
    if cleaning is not None and band is not None:
        cleaning = replace(cleaning, band=_band(band))
    return replace(preset, cleaning=cleaning)


def _range(flag: str, text: str, unit: str, example: str) -> tuple[float, float]:
    edges = re.fullmatch(r"\s*(\d*\.?\d+)\s*[-,]\s*(\d*\.?\d+)\s*", text)
    if not edges:
        raise InputError(f"{flag} takes a range in {unit}, such as {example}, not '{text}'.")
    return float(edges[1]), float(edges[2])


def _band(text: str) -> tuple[float, float]:
    low, high = _range("--band", text, "Hz", "1-45")
    # A narrower band would empty theta, alpha or beta, which would still be given a share.
    if not (0.01 <= low <= 2 and 30 <= high <= 10_000):
        raise InputError(
            f"--band takes LOW-HIGH in Hz, such as 1-45, not '{text}'. "
            "LOW is from 0.01 to 2, and HIGH is 30 or more."
        )
    return low, high


def _as_json(outcome: "AnalysisAttempt", spectra: bool) -> dict[str, object]:
    if outcome.analysis is None:
        return {"file": str(outcome.job.path), "error": outcome.error, "channels": {}}
    return {"file": str(outcome.job.path), **outcome.analysis.as_json(spectra)}


def _show(path: Path, analysis: "Analysis") -> None:
    taken = next(iter(analysis.channels.values())).values
    keys = [key for key in _HEADINGS if key in taken]
    rows = [["channel", *(_HEADINGS[key] for key in keys), "used s", "rejected"]]
    for name, one in analysis.channels.items():
        numbers = [_number(one.values[key], 1 if key == "alpha_peak" else 3) for key in keys]
        rejected = f"{one.rejected}/{one.epochs}" if one.epochs else "-"
        rows.append([name, *numbers, f"{one.seconds:.0f}", rejected])
    facts = [f"{analysis.start:g}-{analysis.stop:g} s at {analysis.rate:g} Hz"]
    if analysis.preset.cleaning is None:
        facts.append("raw samples, nothing rejected")
    else:
        facts.append(f"preset {analysis.preset.name}")
        facts.append(f"{analysis.rejected} of {analysis.epochs} channel epochs rejected")
    if analysis.blinks is not None:
        facts.append(f"{analysis.blinks} blinks removed")
    if analysis.simulated:
        facts.append("SIMULATED")
    print(f"{path}: {', '.join(facts)}")
    print_table(rows[0], rows[1:], right=range(1, len(rows[0])))
    print(flush=True)


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}f}" if math.isfinite(value) else "-"


def _write_csv(path: Path, outcomes: Sequence["AnalysisAttempt"]) -> None:
    rows: list[dict[str, object]] = []
    for outcome in outcomes:
        file, analysis = str(outcome.job.path), outcome.analysis
        if analysis is None:
            rows.append({"file": file, "problem": outcome.error})
            continue
        shared = analysis.as_json()
        for name, one in shared.pop("channels").items():
            row = {"file": file, "channel": name, **one.pop("relative_power"), **one}
            for key in [key for key in row if key.endswith("_by_scale")]:
                stem = key.removesuffix("by_scale")
                row |= {f"{stem}{scale}": value for scale, value in enumerate(row.pop(key), 1)}
            about = ("preset", "filtered", "rate", "start", "stop", "simulated")
            rows.append(row | {key: shared[key] for key in about})
    present = dict.fromkeys(key for row in rows for key in row)
    first = ["file", "channel", *(key for key in MEASURES if key in present)]
    counts = ["seconds", "epochs", "rejected_epochs", "problem"]
    with staged(path) as built, built.open("w", encoding="utf-8-sig", newline="") as out:
        writer = csv.DictWriter(out, list(dict.fromkeys([*first, *counts, *present])))
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if isinstance(value, float) and not math.isfinite(value) else value
