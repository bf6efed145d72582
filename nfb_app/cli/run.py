"""nfb run"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from nfb_app.cli.common import Cap, Rate, Settings, SiteMap, Types, Unit, open_records, pairs
from nfb_app.cli.running import Fast, Headless, Out, Outputs, Seed, conduct, device_request


def command(
    protocol: Annotated[str, typer.Argument(help="A shipped name or a YAML file.")],
    source: Annotated[
        str,
        typer.Option(
            help="synthetic[:PROFILE], file:PATH, lsl[:NAME], brainflow:BOARD or gusbamp[:SERIAL]."
        ),
    ],
    participant: Annotated[str | None, typer.Option(metavar="ID", help="A pseudonym.")] = None,
    headless: Headless = False,
    fast: Fast = False,
    seed: Seed = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End after this much signal.")
    ] = None,
    settings: Settings = None,
    as_last_time: Annotated[
        bool,
        typer.Option(
            "--as-last-time",
            help="Start from the site, bands and mapping of their last visit with this protocol.",
        ),
    ] = False,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--change",
            metavar="TIME:NAME=VALUE",
            help="Set a parameter at this time of the signal, as in 90s:band=15,18. Repeatable.",
        ),
    ] = None,
    mapping: SiteMap = None,
    yoke: Annotated[
        Path | None, typer.Option(metavar="SESSION", help="Sham: show this donor's feedback.")
    ] = None,
    real: Annotated[
        bool, typer.Option("--real", help="Real feedback, for someone who last had a sham.")
    ] = False,
    own_artifacts: Annotated[
        bool, typer.Option(help="In a sham, own artifacts interrupt as they do in real training.")
    ] = True,
    out: Out = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", "-o", metavar="NAME=VALUE", help="See `nfb devices`."),
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    cap: Cap = None,
    types: Types = None,
    save_device: Annotated[
        bool, typer.Option("--save-device", help="Keep the options and mapping for this source.")
    ] = False,
    publish: Annotated[
        bool, typer.Option("--publish", help="Send feedback and markers out over LSL.")
    ] = False,
    outputs: Outputs = None,
) -> None:
    """Run a session and record it."""
    from nfb_app.live.changes import parse_changes
    from nfb_app.live.outputs.ports import parse_ports
    from nfb_app.storage import device_settings
    from nfb_app.visits.planning import device_for, plan_visit

    request = replace(
        device_request(open_records(), source, options, mapping, rate, unit, cap, types),
        participant=participant,
        protocol=protocol,
        settings=pairs(settings, "--set"),
        as_last_time=as_last_time,
        yoke=yoke,
        real=real,
        publish=publish,
        outputs=parse_ports(outputs or ()),
    )
    visit = replace(plan_visit(request), seed=seed, own_artifacts=own_artifacts, out=out)
    visit = replace(visit, duration=duration, changes=parse_changes(changes))
    conduct(replace(visit, headless=headless, fast=fast))
    if save_device:
        device_settings.save_device(source, device_for(request))
