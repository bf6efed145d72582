"""The protocols on offer: the user's folder, files that were added, and the shipped ones."""

from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.engine.outline import outline
from nfb_app.schema.loading import load_protocol, shipped_protocols
from nfb_app.schema.protocol.media import Screen
from nfb_app.storage.folders import data_dir
from nfb_app.ui import preferences

_FIRST = ("smr", "theta-beta", "alpha-theta", "upper-alpha", "alpha-asymmetry", "scp")  # presets


@dataclass(frozen=True)
class Entry:
    key: str  # a shipped name or a path
    name: str
    summary: str
    size: str
    screen: Screen | None  # None if the file has errors


def describe(key: str) -> Entry:
    try:
        protocol = load_protocol(key)
    except InputError:
        return Entry(key, Path(key).name, "This file has errors. Edit it to see them.", "", None)
    periods = [
        (phase, protocol.screen_of(phase, period)) for _, phase, period in protocol.periods()
    ]
    trained: list[Screen] = [shown for phase, shown in periods if phase == "trial"]
    screen: Screen = trained[0] if trained else "fixation"
    size = outline(protocol).partition(". ")[0].removeprefix("0 trials, ").rstrip(".")
    own = "" if key in shipped_protocols() else f"{Path(key).name} · "
    return Entry(key, protocol.name, protocol.summary, own + size, screen)


def load_library(progress: Progress) -> list[Entry]:
    own = [str(path) for path in sorted((data_dir() / "protocols").glob("*.y*ml"))]
    opened = [key for key in map(str, preferences.recall("protocols", [])) if Path(key).is_file()]
    shipped = [name for name in (*_FIRST, *shipped_protocols()) if name in shipped_protocols()]
    entries = []
    for key in dict.fromkeys([*own, *opened, *shipped]):
        progress(0.0)
        entries.append(describe(key))
    by_title = [e for e in entries if e.key in shipped and e.key not in _FIRST]
    return [e for e in entries if e not in by_title] + sorted(by_title, key=lambda e: e.name)


def add_to_library(path: Path) -> None:
    known = list(map(str, preferences.recall("protocols", [])))
    preferences.remember("protocols", list(dict.fromkeys([str(path), *known])))
