"""nfb info"""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from nfb_app.cli.common import (
    AsJson,
    Cap,
    Rate,
    Types,
    Unit,
    print_json,
    print_lines,
    print_table,
    progress_bar,
    warn,
)

_LISTED = 12


def command(
    path: Annotated[Path, typer.Argument(help="A session folder or an EEG file.")],
    as_json: AsJson = False,
    rate: Rate = None,
    unit: Unit = None,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="The stream of an XDF file.")
    ] = None,
    cap: Cap = None,
    types: Types = None,
) -> None:
    """Describe a session or an EEG file: rate, channels, gaps and annotations."""
    from nfb_app.eeg.channels import scalp_channels
    from nfb_app.eeg.choices import assumptions
    from nfb_app.formats.read.channel_statistics import survey
    from nfb_app.formats.read.reader import read_recording

    recording = read_recording(path, rate=rate, unit=unit, stream=stream, cap=cap, types=types)
    with progress_bar("Reading") as progress:
        spreads = survey(recording, progress).sd.tolist()
    session, rows = _session(path, unit, rate) if (path / "session.json").is_file() else (None, [])
    assumed = [str(finding) for finding in assumptions(recording.channels, recording.info.names)]
    found = {
        "format": "nfb-app session" if session else recording.info.details.get("format", ""),
        "rate": recording.rate,
        "n_samples": recording.n_samples,
        "duration": recording.duration,
        "simulated": recording.info.simulated,
        "channels": [
            {"name": c.name, "label": c.label, "type": c.type}
            | {"sd_uv": sd if c.is_voltage else None}
            for c, sd in zip(recording.channels, spreads, strict=True)
        ],
        "scalp": [recording.channels[column].name for column in scalp_channels(recording.channels)],
        "bad": [c.name for c in recording.channels if c.bad],
        "references": {c.name: c.reference for c in recording.channels if c.reference},
        "highpass": recording.info.highpass,
        "lowpass": recording.info.lowpass,
        "assumptions": assumed,
        "gaps": [{"onset": gap.sample / recording.rate} | asdict(gap) for gap in recording.gaps],
        "annotations": [asdict(note) for note in recording.annotations],
        "warnings": recording.warnings,
        "session": session,
    }
    for warning in recording.warnings:
        warn(warning)
    if as_json:
        return print_json(found)
    print_lines(f"{label}: {text}" for label, text in rows)
    _describe(found)


def _session(
    path: Path, unit: str | None, rate: float | None
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    from msgspec import to_builtins

    from nfb_app.storage.sessions.overview import overview
    from nfb_app.storage.sessions.session import open_session

    session = open_session(path).read_as(unit, rate)
    header = session.header
    facts = {
        "started": header.started,
        "participant": header.participant,
        "visit": header.visit,
        "study": header.study,
        "device": header.stream.device,
    }
    rows = [(name.capitalize(), str(value)) for name, value in facts.items() if value]
    more = {
        "protocol": header.protocol_name,
        "blinded": session.blinded,
        "corrections": to_builtins(session.corrections),
        "sham": session.is_sham if session.permissions.sees_arm else None,
        "summary": to_builtins(session.summary),
        "own_summary": to_builtins(session.own_summary),
    }
    return facts | more, rows + overview(session)


def _describe(found: dict[str, Any]) -> None:
    channels, gaps = found["channels"], found["gaps"]
    lines = [
        f"Format: {found['format']}{' (simulated data)' * found['simulated']}",
        f"Length: {found['duration']:,.1f} s, {found['n_samples']:,} samples at "
        f"{found['rate']:g} Hz",
    ]
    if found["highpass"] is not None:
        lines.append(f"High-pass: {found['highpass']:g} Hz".replace(" 0 Hz", " none (DC)"))
    if found["lowpass"]:
        lines.append(f"Low-pass: {found['lowpass']:g} Hz")
    print_lines([*lines, ""])
    references, rows = found["references"], []
    for c in channels:
        spread = "" if c["sd_uv"] is None else f"{c['sd_uv']:,.2f}".replace("nan", "no values")
        place = "yes" if c["name"] in found["scalp"] else "bad" if c["name"] in found["bad"] else ""
        rows.append(
            (c["name"], c["label"], c["type"], spread, place, references.get(c["name"], ""))
        )
    headings = ("Channel", "Label", "Type", "SD (µV)", "Scalp", "Reference" * bool(references))
    print_table(headings, rows, right=[3])
    lines = ["", f"Scalp channels: {len(found['scalp'])}"]
    lines += [f"  {text}" for text in found["assumptions"]]
    texts = Counter(note["text"] for note in found["annotations"])
    missing = [f"{g['duration']:.3f} s missing at {g['onset']:.3f} s  {g['reason']}" for g in gaps]
    counted = [f"{count:>5}  {text}" for text, count in texts.most_common()]
    for title, count, items in (
        ("Gaps", len(gaps), missing),
        ("Annotations", texts.total(), counted),
    ):
        lines += ["", f"{title}: {count or 'none'}", *(f"  {item}" for item in items[:_LISTED])]
        if len(items) > _LISTED:
            lines.append(f"  and {len(items) - _LISTED:,} more; --json lists them all")
    print_lines(line.rstrip() for line in lines)
