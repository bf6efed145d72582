"""What the commands that run a session share."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import pairs, warn
from nfb_app.eeg.errors import InputError, NfbError

if TYPE_CHECKING:
    from nfb_app.live.visit import Visit
    from nfb_app.storage.participants.records import Records
    from nfb_app.visits.planning import VisitRequest

Headless = Annotated[
    bool, typer.Option("--headless", help="Open no windows, and pass over self-paced steps.")
]
Fast = Annotated[bool, typer.Option("--fast", help="Run a synthetic or file source unpaced.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Fixes everything that is random.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Save the session here, and not among the participant's visits; never overwritten.",
    ),
]
Outputs = Annotated[
    list[str] | None,
    typer.Option(
        "--output",
        metavar="KIND=PLACE",
        help="Send the protocol's outputs to lsl, osc=HOST:PORT or serial=PORT. Repeatable.",
    ),
]


def has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in names)


def require_display(otherwise: str) -> None:
    """Qt aborts the whole process if it finds none."""
    if not has_display():
        raise InputError(f"There is no display to open a window on. {otherwise}")
    from nfb_app.ui.window_system import lacking_library

    if lacking := lacking_library():
        raise InputError(f"{lacking.text} {lacking.remedy}")


def device_request(
    records: "Records",
    source: str,
    options: list[str] | None,
    mapping: list[str] | None,
    rate: float | None,
    unit: str | None,
    cap: str | None = None,
    types: str | None = None,
) -> "VisitRequest":
    """Begins a request with what the flags say about the device."""
    from nfb_app.eeg.caps import find_cap
    from nfb_app.visits.planning import VisitRequest, device_for

    flags = {"rate": None if rate is None else f"{rate:.12g}", "unit": unit}
    flags |= {"cap": cap and find_cap(cap), "types": types}
    chosen = pairs(options, "--option") | {name: text for name, text in flags.items() if text}
    request = VisitRequest(records, source, options=chosen, mapping=pairs(mapping, "--map"))
    if sys.stdin and sys.stdin.isatty():
        _confirm_sender(source, device_for(request).options)
    return request


def _confirm_sender(source: str, options: dict[str, str]) -> None:
    """Asks whether another stream than the usual one is meant. Unasked, the driver refuses it."""
    from nfb_app.eeg.registry import make_source
    from nfb_app.eeg.sender import AnotherSender
    from nfb_app.storage.device_settings import use_sender

    try:
        make_source(source, options).describe()
    except AnotherSender as other:
        text = "".join(filter(str.isprintable, f"{other.doubt} {other.question}"))
        if not typer.confirm(text, err=True):
            raise InputError("Start your amplifier's stream, and run this again.") from None
        use_sender(source, other.sender)
    except NfbError:
        pass  # the run itself will say so


def conduct(visit: "Visit") -> None:
    """Run it, with windows unless it is headless, and say how it went."""
    from nfb_app.storage.crash_log import watch_for_crashes
    from nfb_app.storage.folders import start_log
    from nfb_app.storage.sessions.overview import overview

    start_log()
    for warning in visit.warnings:
        warn(warning)
    if visit.headless:
        from nfb_app.live.headless import run_visit

        if crashed := watch_for_crashes():
            warn(crashed)
        if visit.protocol.needs_closed_eyes and not visit.fast:
            warn("This protocol has steps with closed eyes, and a headless run plays no sound.")
        if any(output.sound for output in visit.protocol.outputs) and not visit.fast:
            warn("This protocol has sound files, and a headless run plays no sound.")
        session = run_visit(visit, lambda text: print(text, file=sys.stderr))
    else:
        require_display("Add --headless.")
        from nfb_app.ui.console.app import run_in_windows

        found = run_in_windows(visit)
        if found is None:
            return
        session = found
    # The windows close onto this terminal, which the participant may then read.
    discreet = visit.is_open_sham and not visit.headless
    for label, text in overview(session)[: 2 if discreet else None]:
        print(f"{label}: {text}")
    print(f"The session is in {session.path}")
