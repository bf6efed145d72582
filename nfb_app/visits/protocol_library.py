"""The protocols on offer: the user's cards and files, the shipped ones, and the examples."""

from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.engine.outline import size_of
from nfb_app.schema.loading import example_protocols, load_protocol, shipped_protocols
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.schema.protocol.media import Screen
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage import preferences
from nfb_app.visits.saved_cards import cards_dir

_FIRST = ("smr", "theta-beta", "alpha-theta", "upper-alpha", "alpha-asymmetry", "scp")  # presets


@dataclass(frozen=True)
class Entry:
    key: str  # a shipped name or a path
    name: str
    summary: str
    size: str = ""
    trained: str = ""  # site and bands
    screen: Screen | None = None  # None if the file has errors
    protocol: Protocol | None = None


def describe(key: str) -> Entry:
    try:
        protocol = load_protocol(key)
    except InputError:
        return Entry(key, Path(key).name, "This file has errors. Edit it to see them.")
    periods = [
        (phase, protocol.screen_of(phase, period)) for _, phase, period in protocol.periods()
    ]
    trained: list[Screen] = [shown for phase, shown in periods if phase == "trial"]
    screen: Screen = trained[0] if trained else "fixation"
    size = size_of(protocol)
    size += f" · {Path(key).name}" if key in own_keys() else ""
    bands = str(describe_training(protocol))
    return Entry(key, protocol.name, protocol.summary, size, bands, screen, protocol)


def own_keys() -> list[str]:
    """The cards in the data folder, and the files elsewhere that were given a card."""
    saved = [str(path) for path in sorted(cards_dir().glob("*.y*ml"))]
    opened = [key for key in map(str, preferences.recall("protocols", [])) if Path(key).is_file()]
    return list(dict.fromkeys([*saved, *opened]))


def example_keys() -> list[str]:
    return [str(path) for path in example_protocols().values()]


def load_library(progress: Progress, examples: bool = False) -> list[Entry]:
    """The clinic's cards, or with `examples` the designs from the literature."""
    shipped = shipped_protocols()
    first = [] if examples else [*own_keys(), *(name for name in _FIRST if name in shipped)]
    others = example_keys() if examples else [name for name in shipped if name not in first]
    entries = []
    for key in (*first, *others):
        progress(0.0)
        entries.append(describe(key))
    return entries[: len(first)] + sorted(entries[len(first) :], key=lambda entry: entry.name)


def add_to_library(path: Path) -> None:
    known = list(map(str, preferences.recall("protocols", [])))
    preferences.remember("protocols", list(dict.fromkeys([str(path), *known])))


def remove_from_library(key: str) -> None:
    """A card in the data folder is deleted. A file elsewhere only loses its card."""
    preferences.remember("protocols", [k for k in preferences.recall("protocols", []) if k != key])
    if Path(key).parent == cards_dir():
        Path(key).unlink(missing_ok=True)
