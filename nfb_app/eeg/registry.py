"""Finds drivers by their entry points, and loads each only when it is asked for."""

from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points

from nfb_app.eeg.errors import InputError, SourceError, suggest
from nfb_app.eeg.source import Request, Source

GROUP = "nfb_app.drivers"


def driver_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def load_driver(name: str) -> type[Source]:
    points = entry_points(group=GROUP)
    if name not in points.names:
        raise InputError(f"There is no source '{name}'.{suggest(name, sorted(points.names))}")
    try:
        driver: type[Source] = points[name].load()
    except Exception as error:  # a vendor library can fail in any way on import
        raise SourceError(
            f"The {name} driver cannot be loaded: {error}. Reinstall the library that it needs; "
            "`nfb doctor` has the details. Other sources still work."
        ) from error
    return driver


def make_source(
    spec: str, options: Mapping[str, str] | None = None, seed: int = 0, sites: Sequence[str] = ()
) -> Source:
    """An unopened source from text such as 'lsl:MyStream' or 'file:rest.edf'."""
    name, _, target = spec.partition(":")
    request = Request(target, options or {}, seed, tuple(sites), spec)
    return load_driver(name.strip().lower())(request)


def is_simulated(spec: str) -> bool:
    """Tells from its name whether a source makes its signal up, before any driver is loaded."""
    name, _, target = (part.strip().lower() for part in spec.partition(":"))
    # BrainFlow's test signal is also called SYNTHETIC_BOARD, and has the number -1.
    test_board = name == "brainflow" and (target.startswith("synthetic") or target == "-1")
    return name == "synthetic" or test_board
