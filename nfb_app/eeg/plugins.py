"""Finds what installed packages add to the program, and loads each part only when it is used.

The program's own features, tasks and screens are registered as entry points too, so a lab's
package is treated just as they are.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, distributions
from traceback import walk_tb
from typing import Any

from nfb_app.eeg.errors import InputError, suggest

_OURS = "nfb_app."


@cache
def _installed() -> dict[str, dict[str, EntryPoint]]:
    """Our groups' entry points by name. Reading every package's metadata is slow, so do it once."""
    groups: dict[str, dict[str, EntryPoint]] = {}
    points = [p for one in distributions() for p in one.entry_points if p.group.startswith(_OURS)]
    # Ours come first, so that a plug-in cannot take over a name that stored sessions rely on.
    # The rest of the order is by name, since installers differ in the order that they write.
    for point in sorted(points, key=lambda point: (not _is_ours(point), point.name)):
        groups.setdefault(point.group, {}).setdefault(point.name, point)
    return groups


def _is_ours(point: EntryPoint) -> bool:
    return point.value.startswith(_OURS)


def _package(point: EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else point.value


def rescan() -> None:
    """Look again for packages that were installed or removed since the program started."""
    _installed.cache_clear()


def _line_in(point: EntryPoint, error: BaseException) -> str:
    """Names the plug-in's last line that the error passed through, if there is one."""
    package = point.module.partition(".")[0]
    lines = [
        f", in {frame.f_globals['__name__']} at line {line}"
        for frame, line in walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] == package
    ]
    return lines[-1] if lines else ""


@dataclass(frozen=True)
class PluginGroup:
    """One entry-point group, such as `nfb_app.features`, and what a member is called in errors."""

    group: str
    noun: str

    def names(self) -> list[str]:
        """The names of all members, ours first. Nothing is imported."""
        return list(self._points)

    def load(self, name: str) -> Any:
        """The object registered under this name. Raises InputError if it is unknown or broken."""
        if name not in self._points:
            raise InputError(f"There is no {self.noun} '{name}'.{suggest(name, self._points)}")
        try:
            return self._points[name].load()
        except (Exception, SystemExit) as error:  # another package can fail in any way on import
            raise self.broken(name, error) from error

    def broken(self, name: str, cause: object) -> InputError:
        """The error to raise when a member does not work."""
        if isinstance(cause, BaseException):
            cause = f"{type(cause).__name__}: {cause}{_line_in(self._points[name], cause)}"
        return InputError(
            f"The {self.noun} '{name}' of the package {_package(self._points[name])} does not "
            f"work ({cause}). Repair or reinstall that package."
        )

    def is_plugin(self, name: str) -> bool:
        """Whether another package than ours provides it."""
        return name in self._points and not _is_ours(self._points[name])

    def versions(self, names: Iterable[str]) -> dict[str, str]:
        """What a session records of the plug-ins among these: 'GROUP:NAME' to 'PACKAGE VERSION'."""
        plugins = sorted(filter(self.is_plugin, set(names)))
        return {f"{self.group}:{name}": _package(self._points[name]) for name in plugins}

    @property
    def _points(self) -> dict[str, EntryPoint]:
        return _installed().get(self.group, {})


FEATURES = PluginGroup("nfb_app.features", "feature kind")
TASKS = PluginGroup("nfb_app.tasks", "task kind")
SCREENS = PluginGroup("nfb_app.screens", "screen")


def missing(versions: Mapping[str, str]) -> list[str]:
    """A sentence for each plug-in that a session recorded and that is not installed."""
    return [
        f"The session used the {noun} '{name}' of the package {then}, which is not installed."
        for noun, name, then, now in _recorded(versions)
        if now is None
    ]


def changed(versions: Mapping[str, str]) -> list[str]:
    """A sentence for each plug-in that a session recorded and that has another version now."""
    return [
        f"The session used the {noun} '{name}' of {then}, and {now} is installed."
        for noun, name, then, now in _recorded(versions)
        if now not in (None, then)
    ]


def _recorded(versions: Mapping[str, str]) -> list[tuple[str, str, str, str | None]]:
    found = []
    for members in (FEATURES, TASKS, SCREENS):
        for key, then in versions.items():
            group, _, name = key.partition(":")
            if group == members.group:
                found.append((members.noun, name, then, members.versions([name]).get(key)))
    return found
