"""Changes of band, site, screen or sound during a live session.

The engine's side is in engine/changes.py. Here a change is checked, recorded as commands, and
prepared on a thread of its own, so that the feedback never waits for it.
"""

import logging
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import msgspec

from nfb_app.eeg.channels import map_channels
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.changes import PendingChange, check_change
from nfb_app.engine.setup import Change
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.live.recorded_engine import RecordedEngine
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import with_parameters
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import parse_duration

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WantedChange:
    """A wanted change: where the session should get to, whatever it is running by then."""

    protocol: Protocol
    info: StreamInfo
    moved: bool = False
    at: float = 0.0  # seconds of signal, for a change that a script has asked for


def parse_changes(flags: Sequence[str] | None) -> tuple[tuple[float, str, str], ...]:
    """`--change` arguments as a Visit's `changes`."""
    changes = []
    for flag in flags or ():
        when, _, setting = flag.partition(":")
        name, equals, value = setting.partition("=")
        try:
            at = parse_duration(when)
        except ValueError:
            at = -1.0
        if at < 0 or not equals or not name.strip():
            raise InputError(f"--change takes TIME:NAME=VALUE, as in 90s:band=15,18, not '{flag}'.")
        changes.append((at, name.strip(), value.strip()))
    return tuple(changes)


def scripted_changes(visit: Visit, info: StreamInfo) -> list[WantedChange]:
    """The visit's `changes` in order. Raises InputError for any that could not be made."""
    wanted = [WantedChange(visit.protocol, info)]
    for at, parameters in _by_time(visit.changes):
        visit.permissions.require("change")
        try:
            wanted.append(replace(_wish(wanted[-1], parameters, False), at=at))
        except InputError as error:
            raise InputError(f"The change at {at:g} s cannot be made. {error}") from None
    return wanted[1:]


def _by_time(changes: Sequence[tuple[float, str, str]]) -> list[tuple[float, dict[str, str]]]:
    together: dict[float, dict[str, str]] = {}
    for at, name, value in changes:
        together.setdefault(at, {})[name] = value
    return sorted(together.items())


def _wish(before: WantedChange, parameters: Mapping[str, object], moved: bool) -> WantedChange:
    protocol = with_parameters(before.protocol, parameters)
    info = _renamed(before, protocol) if moved else before.info
    check_change(before.protocol, protocol, info)
    return WantedChange(protocol, info, moved)


def _renamed(before: WantedChange, protocol: Protocol) -> StreamInfo:
    """A site that is no channel takes over the channel of a site that is no longer trained."""
    info = before.info
    freed = [site for site in before.protocol.sites if site not in protocol.sites]
    labels = [c.label for site in freed for c in info.channels if c.name == site]
    mapping = dict(zip(Wiring(protocol, info).missing, labels, strict=False))
    return replace(info, channels=map_channels(info.channels, mapping))


def _in_words(name: str, value: Any) -> str:
    def text(item: Any) -> str:
        if not isinstance(item, list):
            return f"{item:g}" if isinstance(item, float) else str(item)
        if len(item) == 2 and all(isinstance(edge, int | float) for edge in item):
            return f"{item[0]:g}–{item[1]:g} Hz"
        return ", ".join(map(text, item))

    if name == "video" and isinstance(value, str):
        return f"film to {PurePath(value).name or 'none'}"
    return f"{name.replace('_', ' ')} to {text(value) or 'none'}"


class LiveChanges:
    """`ask` is for the operator's thread, and `attend` and `close` are for the DSP thread."""

    def __init__(
        self, visit: Visit, recorded: RecordedEngine, scripted: Sequence[WantedChange]
    ) -> None:
        self._visit, self._recorded = visit, recorded
        self._scripted = deque(scripted)
        self._asked: deque[WantedChange] = deque(maxlen=1)  # only the latest wish matters
        self._latest: WantedChange | None = None  # until it is in force, or has failed
        self._current: WantedChange | None = None
        self._words = ""
        self._pending: PendingChange | None = None
        self._worker: threading.Thread | None = None
        self._failure = ""

    def ask(self, parameters: Mapping[str, object], moved: bool = False) -> None:
        """Raises InputError if the change cannot be made."""
        self._visit.permissions.require("change")
        engine, unfinished = self._recorded.engine, self._latest
        wanted = _wish(unfinished or WantedChange(engine.protocol, engine.info), parameters, moved)
        # Quick changes replace one another, and a moved electrode must not be forgotten in that.
        self._latest = replace(wanted, moved=moved or bool(unfinished and unfinished.moved))
        self._asked.append(self._latest)

    def attend(self) -> None:
        """Takes a change one step further, without waiting for it. Call it before each update."""
        recorded = self._recorded
        now = recorded.position / recorded.engine.info.rate
        if self._scripted and self._current is None and now >= self._scripted[0].at:
            self._asked.append(self._scripted.popleft())
        if self._asked:
            self._announce(self._asked.popleft())
        if self._current is not None:
            self._advance()

    def close(self) -> None:
        """Records the changes that were left undone. Call it before the session is closed."""
        for wanted in self._scripted:
            text = f"The change at {wanted.at:g} s was not made, since the session ended first."
            self._recorded.event("change_failed", text)
        if self._pending:
            self._pending.abandoned = True
        if self._worker:
            self._worker.join()

    def _announce(self, wanted: WantedChange) -> None:
        """The first of a change's two commands."""
        engine = self._recorded.engine
        old, new = engine.protocol.settings, wanted.protocol.settings
        parameters = {name: value for name, value in new.items() if value != old.get(name)}
        if self._pending:
            self._pending.abandoned = True
        if not parameters and not wanted.moved:
            return self._finish(wanted)
        changed = " and ".join(_in_words(*item) for item in parameters.items())
        sentences = ["The electrode was moved."] if wanted.moved else []
        self._words = " ".join([*sentences, *([f"Changed {changed}."] if changed else [])])
        change = Change(
            parameters,
            wanted.protocol.model_dump(mode="json"),
            self._words,
            wanted.moved,
            None if wanted.info == engine.info else wanted.info,
        )
        self._recorded.command("prepare_change", text=msgspec.json.encode(change).decode())
        engine.obey()
        self._current = wanted

    def _advance(self) -> None:
        if self._worker and self._worker.is_alive():
            return
        pending = self._recorded.engine.pending_change
        if pending is not None and pending is not self._pending:
            self._pending, self._failure = pending, ""
            if not self._visit.fast:
                self._worker = threading.Thread(target=self._prepare, args=[pending], name="change")
                return self._worker.start()
            self._prepare(pending)
        if pending is None or self._failure:
            why = self._failure or "It took over a minute to work out. Try it again."
            self._recorded.event("change_failed", f"The change was not made. {why}")
        else:
            self._recorded.command("change", text=self._words)
            self._recorded.engine.obey()
        self._finish(self._current)

    def _finish(self, wanted: WantedChange | None) -> None:
        self._current = None
        if self._latest is wanted:
            self._latest = None

    def _prepare(self, pending: PendingChange) -> None:
        try:
            pending.prepare()
        except NfbError as error:
            self._failure = str(error)
        except Exception as error:  # the session must go on as it was
            log.exception("A change could not be prepared")
            self._failure = f"There was an internal error ({error!r}). Please report it."
