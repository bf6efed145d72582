"""The engine joined to the recorder: whatever one sees, the other stores."""

import platform
import uuid
from datetime import datetime
from importlib.metadata import version
from typing import Any

from msgspec import structs

from nfb_app import __version__
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.engine import Engine
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Command, CommandKind, Event, Setup
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.layout import Header, Status
from nfb_app.storage.sessions.recorder import Recorder
from nfb_app.storage.sessions.sealed_inputs import check_resumable
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.summary import RunningSummary


def new_header(protocol: Protocol, stream: StreamInfo, setup: Setup, **more: Any) -> Header:
    versions = {"nfb-app": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    versions |= protocol.plugin_versions
    # A study's arms may have their protocols in different folders, which would tell the arm.
    folder = None if more.get("study") else protocol.folder
    return Header(
        id=uuid.uuid4().hex,
        started=datetime.now().astimezone().isoformat(timespec="milliseconds"),
        protocol_name=protocol.name,
        protocol_folder=storable(str(folder)) if folder else None,
        stream=stream,
        setup=setup,
        versions=versions | {"system": f"{platform.system()} {platform.release()}"},
        **more,
    )


def storable(text: str) -> str:
    """Replaces the lone surrogates that undecodable file names and markers turn into."""
    return text.encode("utf-8", "replace").decode()


class RecordedEngine:
    """Runs the engine and records all it sees. It has no lock: one thread at a time."""

    def __init__(self, session: Session, engine: Engine) -> None:
        check_resumable(session)
        self.session = session
        self.engine = engine
        self._broken = False  # the engine has raised, so samples are only stored
        self.position = 0  # samples so far
        self.last: Frame | None = None
        self._tally = RunningSummary(session.protocol)
        self._commands: list[Command] = []
        # A blinded real session stores as much as a sham, so that it takes as long to read.
        self._padded = session.header.blinded and not engine.is_sham
        self.recorder = Recorder(session)  # last, since it takes the lock and starts a thread

    def catch_up(self) -> None:
        """Bring the engine to where an interrupted session ends, by running it again."""
        session = self.session
        recorded = session.frame_at(session.n_samples)
        known = recorded.sample if recorded else 0
        for command in session.commands:
            if command.sample <= session.n_samples:
                self.engine.command(command)
                self._tally.add((), [command])
        for block in session.as_recorded().recording.blocks():
            self.position += len(block)
            frames = self._count(self.engine.process(block))
            self.recorder.add(frames=[frame for frame in frames if frame.sample > known])
        told = max((e.sample for e in session.events if e.kind == "step"), default=-1)
        events = [event for event in self.engine.events if event.sample > told]
        latest = max((e.sample for e in session.events), default=0)
        self.recorder.add(events=[event for event in events if event.sample >= latest])
        self.engine.events.clear()

    def command(self, kind: CommandKind, name: str = "", value: float = 0, text: str = "") -> None:
        """Gives the engine a command, which takes effect with the next sample."""
        command = Command(self.position, kind, storable(name), float(value), storable(text))
        self.engine.command(command)
        self._commands.append(command)

    def event(self, kind: str, text: str, data: dict[str, Any] | None = None) -> None:
        self.engine.events.append(Event(self.position, kind, storable(text), data or {}))

    def feed(self, block: Array) -> list[Frame]:
        commands, self._commands = self._commands, []
        # The samples go first: they are safe even if the engine fails on them.
        self.recorder.add(block, commands)
        self.position += len(block)
        self._tally.add((), commands)
        if self._broken:
            return []
        self._broken = True
        frames = self.engine.process(block)
        self.recorder.add(frames=self._count(frames))
        self._broken = False
        return frames

    def take_events(self) -> list[Event]:
        """Store the events since the last call, and hand them on."""
        events, self.engine.events = self.engine.events, []
        if events:
            self.recorder.add(events=events)
        return events

    def save_commands(self) -> None:
        """Stores waiting commands when no samples come to take them along."""
        commands, self._commands = self._commands, []
        if commands:
            self.recorder.add(commands=commands)
            self._tally.add((), commands)

    def close(self, status: Status, reason: str = "", **measured: Any) -> None:
        """`interrupted` leaves the session open for resuming."""
        summary = None
        try:
            self.event("end", reason or status, {"status": status})
            self.save_commands()
            self.take_events()
            if status != "interrupted":
                duration = self.position / self.session.header.stream.rate
                counted = self._tally.summary(status, storable(reason), duration)
                summary = structs.replace(counted, **measured)
        finally:
            self.recorder.close(summary)

    def abandon(self) -> None:
        """Let go of the session without ending it, as after a resume that failed."""
        try:
            self.recorder.close(None)
        finally:
            self.recorder.discard()

    def _count(self, frames: list[Frame]) -> list[Frame]:
        """The Frames as they are stored."""
        self._tally.add(frames)
        self.last = frames[-1] if frames else self.last
        if not self._padded:
            return frames
        return [structs.replace(frame, hidden=frame.shown) for frame in frames]
