"""Runs a recorded session through the engine again: to verify it, or to try another protocol."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from msgspec import Struct, structs

from nfb_app.eeg import plugins
from nfb_app.eeg.channels import map_channels
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.engine.engine import Engine
from nfb_app.engine.frame import Frame
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Command
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.live.recorded_engine import RecordedEngine, new_header
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions import old_frames
from nfb_app.storage.sessions.donor import read_track
from nfb_app.storage.sessions.json_lines import DamagedRecord
from nfb_app.storage.sessions.recorder import create_session
from nfb_app.storage.sessions.sealed_inputs import planted_file
from nfb_app.storage.sessions.session import Session

# Another computer's maths library may round differently in the last digits.
TOLERANCE = 1e-6
_STRIDE_SECONDS = 10
_HIDDEN = "Where and why is hidden until the study is unblinded."

_FACTS = ("gap", "stale", "fresh", "marker", "note")
_TIMING = ("pause", "resume", "continue", "skip", "extend", "repeat_baseline")


@dataclass(frozen=True)
class Verdict:
    frames: int  # that agree
    difference: str = ""  # the first one; empty if there is none


def recompute(session: Session, progress: Progress = no_progress) -> Iterator[Frame]:
    """Every Frame afresh from the raw samples and commands, unmasked."""
    blind, session = not session.permissions.sees_arm, session.unmasked().as_recorded()
    if blind and (name := planted_file(session)):
        raise DamagedRecord(f"{name} is not as it was recorded.")
    header, recording = session.header, session.recording
    engine = Engine(session.protocol, header.stream, header.setup, read_track(session.path))
    for command in session.commands:
        engine.command(command)
    stride = round(_STRIDE_SECONDS * recording.rate)
    for start in range(0, recording.n_samples, stride):
        progress(start / recording.n_samples)
        yield from engine.process(recording.read(start, start + stride))
        engine.events.clear()


def verify(session: Session, progress: Progress = no_progress) -> Verdict:
    """An interrupted session may hold a few samples more than Frames; it verifies up to its end."""
    if absent := plugins.missing(session.header.versions):
        return Verdict(0, " ".join([*absent, "Install it to verify the session."]))
    verdict = _compare(session.as_recorded(), progress)
    hidden = verdict.difference and not session.permissions.sees_arm
    return Verdict(0, _HIDDEN) if hidden else verdict


def _compare(session: Session, progress: Progress) -> Verdict:
    ended = session.status not in ("interrupted", "running", "failed")
    has_ids = session.header.format > old_frames.LAST_FORMAT
    count, recorded = 0, session.unmasked().as_recorded().frames()
    try:
        for old, new in zip_longest(recorded, recompute(session, progress)):
            if old is None or new is None:
                if not ended:
                    break
                what = "Frames" if old is None else "samples"
                return Verdict(
                    count, f"The recorded {what} end early, at {(old or new).time:.3f} s."
                )
            old, new = _wordless(old, has_ids), _wordless(new, has_ids)
            if old != new and (difference := _difference(old, new)):
                text = f"Frame {count + 1}, at {old.time:.3f} s: {difference}"
                return Verdict(count, " ".join([text, *plugins.changed(session.header.versions)]))
            count += 1
    except DamagedRecord as error:
        return Verdict(count, f"Frame {count + 1}: {error}")
    if ended and not math.isclose(session.summary.duration, session.recording.duration):
        return Verdict(count, "The recording is not as long as when the session ended.")
    return Verdict(count)


def what_if(
    session: Session,
    protocol: Protocol,
    out: Path,
    *,
    mapping: Mapping[str, str] | None = None,
    commands: Sequence[Command] = (),
    progress: Progress = no_progress,
) -> Session:
    """A new session in `out`: the same EEG under another protocol, or with other `commands`.

    The operator's changes of threshold are left out. The original is not touched.
    """
    if not session.permissions.analyses_eeg:
        raise InputError("A what-if would show what the blind hides. Unblind the study first.")
    old, recording = session.header, session.recording
    stream = replace(recording.info, n_samples=None)
    stream = replace(stream, channels=map_channels(stream.channels, mapping or {}))
    in_step = _timing(protocol, session) == _timing(session.protocol, session)
    in_step = in_step and session.rate == old.stream.rate
    notch = protocol.filters.notch
    setup = structs.replace(
        old.setup,
        mains=old.setup.mains if notch == "auto" else None if notch == "off" else float(notch),
        unattended=old.setup.unattended or not in_step,
    )
    kept = [c for c in session.commands if c.kind in _FACTS or (in_step and c.kind in _TIMING)]
    waits = [] if in_step else _waits(session)
    script = sorted([*kept, *waits, *commands], key=lambda command: command.sample)
    if protocol.signals != session.protocol.signals:
        Wiring(protocol, stream, setup.ignored).require()
    engine = Engine(protocol, stream, setup)
    header = new_header(protocol, stream, setup, source=old.source, derived_from=old.id)
    with staged(out) as folder, ExitStack() as held:
        create_session(folder, header, protocol, None)
        recorded = RecordedEngine(Session(folder), engine)
        recorded.recorder.precious = False
        held.callback(recorded.recorder.discard)
        try:
            stride = round(_STRIDE_SECONDS * recording.rate)
            for command in [*script, Command(recording.n_samples, "stop")]:
                stop = min(command.sample, recording.n_samples)
                while recorded.position < stop and not engine.finished:
                    progress(recorded.position / recording.n_samples)
                    block = recording.read(recorded.position, min(stop, recorded.position + stride))
                    while len(block) and not engine.finished:  # no samples past its end
                        now, block = block[: engine.wanted], block[engine.wanted :]
                        recorded.feed(now)
                    recorded.take_events()
                if engine.finished:
                    break
                recorded.command(command.kind, command.name, command.value, command.text)
        finally:
            done = recorded.last is not None and recorded.last.phase == "end"
            reason = engine.failure or ("" if done else "The recording ended.")
            recorded.close(
                "failed" if engine.failure else "finished" if done else "stopped", reason
            )
    return Session(out)


def _timing(protocol: Protocol, session: Session) -> list[tuple[str, int | None, float]]:
    plan = make_plan(protocol, session.header.setup.seed)
    return [(step.phase, step.ticks, protocol.update) for step in plan]


def _waits(session: Session) -> list[Command]:
    """The original's pauses and self-paced steps as pauses, so that they are not taken for data."""
    commands, waiting, before = [], False, 0
    for frame in session.frames():
        if waiting != (frame.phase == "paused" or frame.remaining is None):
            waiting = not waiting
            commands.append(Command(before, "pause" if waiting else "resume"))
        before = frame.sample
    return commands


def _wordless(frame: Frame, has_ids: bool) -> Frame:
    """Sentences are never compared. Frames of an old format have no ids to compare instead."""
    shown, own = frame.shown, frame.own
    if not (shown.text or own.text or (not has_ids and (shown.message or own.message))):
        return frame
    blank = {"text": ""} if has_ids else {"text": "", "message": None}
    hidden = frame.hidden and structs.replace(own, **blank)
    return structs.replace(frame, shown=structs.replace(shown, **blank), hidden=hidden)


def _difference(old: Frame, new: Frame) -> str:
    if old.checksum != new.checksum and old.sample == new.sample:
        return "the samples are not those that were recorded."
    trees = [structs.replace(f, hidden=f.own) for f in (old, new)]
    found = next(_differences("", *trees), None)
    if found is None:
        return ""
    return "{} was recorded as {}, and comes out as {}.".format(*found)


def _differences(where: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, Struct) and isinstance(new, Struct):
        yield from _differences(where, structs.asdict(old), structs.asdict(new))
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(f"{where}.{key}".lstrip("."), old.get(key), new.get(key))
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(f"{where}[{index}]", *pair)
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield where, old, new
    elif old != new:
        yield where, old, new
