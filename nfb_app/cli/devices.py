"""nfb devices"""

import math
from dataclasses import asdict
from typing import Annotated

import typer

from nfb_app.cli.common import AsJson, pairs, print_json, print_table, warn
from nfb_app.eeg.errors import InputError


def command(
    source: Annotated[
        str | None, typer.Argument(help="A driver, such as lsl: lists its devices and options.")
    ] = None,
    impedances: Annotated[
        bool, typer.Option("--impedances", help="Measure the source's electrode impedances.")
    ] = False,
    option: Annotated[
        list[str] | None,
        typer.Option("--option", "-o", help="NAME=VALUE for the driver, with --impedances."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the amplifiers and streams that can be reached."""
    if impedances:
        _measure(source, pairs(option, "--option"), as_json)
    elif option:
        raise InputError("--option has an effect only together with --impedances.")
    else:
        _list(source.partition(":")[0].strip().lower() if source else None, as_json)


def _list(name: str | None, as_json: bool) -> None:
    from nfb_app.eeg.registry import driver_names, load_driver
    from nfb_app.live.checks.doctor import discover

    driver = load_driver(name) if name else None
    devices = discover([name] if name else None)
    if as_json:
        print_json([asdict(device) for device in devices])
        return
    print_table((), [(device.source, device.description) for device in devices])
    if not devices:
        print("Nothing was found.")
    if driver is None:
        print(f"\nDrivers: {', '.join(driver_names())}. `nfb devices DRIVER` lists the options.")
        print("If an amplifier is not listed, run `nfb doctor`. Wireless boards are never listed.")
        return
    print(f"\nOptions of {driver.title}, given as --option NAME=VALUE:")
    rows = []
    for option in driver.options:
        choices = f" One of: {', '.join(filter(None, option.choices))}." if option.choices else ""
        default = f" Default: {option.default}." if option.default else ""
        rows.append((f"  {option.name}", option.help + choices + default))
    print_table((), rows)
    if driver.caution:
        print(f"\n{driver.caution}")


def _measure(spec: str | None, options: dict[str, str], as_json: bool) -> None:
    from nfb_app.eeg.registry import make_source

    if not spec:
        raise InputError("Name the source to measure, as in `nfb devices gusbamp --impedances`.")
    source = make_source(spec, options)
    ohms = source.impedances()
    if ohms is None:
        raise InputError(f"{source.title} cannot measure impedances. Use the amplifier's software.")
    if source.caution:
        warn(source.caution)
    if as_json:
        print_json(ohms)
    else:
        print_table(
            (), [(n, f"{z / 1000:.1f} kOhm" if z < math.inf else "open") for n, z in ohms.items()]
        )
