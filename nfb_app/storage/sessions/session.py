"""Opens a session folder. The blind is kept here, so that nothing built on it can leak."""

import copy
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from filelock import FileLock, Timeout
from msgspec import structs

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.limits import read_small
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.stream import Array
from nfb_app.eeg.units import parse_unit
from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.setup import Command, Event
from nfb_app.engine.wording import Wording
from nfb_app.schema.loading import restore_protocol
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import NAME as COVER_NAME
from nfb_app.schema.study.cover import Cover
from nfb_app.storage.keys import StudyLocked
from nfb_app.storage.sessions import covered, layout
from nfb_app.storage.sessions.annotations import BLINDED_NOTE, annotate
from nfb_app.storage.sessions.contents import SessionContents, read_json
from nfb_app.storage.sessions.correction import FILE as CORRECTIONS
from nfb_app.storage.sessions.correction import (
    Correction,
    Corrections,
    corrected,
    measured_correction,
    stretched,
)
from nfb_app.storage.sessions.json_lines import read_records
from nfb_app.storage.sessions.layout import Header, Status, Summary
from nfb_app.storage.sessions.mask import RESULTS, Mask, masked_setup
from nfb_app.storage.sessions.permissions import BLINDED, FULL
from nfb_app.storage.sessions.seal import Label, SealedSetup, is_sealed, public_digest
from nfb_app.storage.sessions.segments import Segment, find_segments, wording_by_sample
from nfb_app.storage.sessions.summary import RunningSummary, trials_without_feedback

RESCUE = "rescued.json"

_HIDDEN = Feedback("message", "Feedback is hidden until the study is unblinded.")


class _Marks(msgspec.Struct):
    format: int
    marks: tuple[Annotation, ...]


class Rescue(msgspec.Struct, frozen=True, kw_only=True):
    """The note in a folder where a session went on after a disk fault. See rescue.py."""

    format: int = 1
    original: str  # the folder that it belongs in
    behind: dict[str, int] = {}  # by file: how many bytes at its start are only there


class Session:
    """A recorded session. Files are read only when their content is asked for.

    It gives out only what its `permissions` allow. While `blinded`, Frames hold only their timing,
    and the summary only what all arms share.
    Where the arms' protocols differ, `protocol` is then their cover (see covered.py).
    """

    def __init__(self, path: Path, *, masked: bool = True) -> None:
        self.path = path
        header = read_json(path / layout.HEADER, Header, versioned=True)
        if not header.stream.channels or not 0 < header.stream.rate < 1e6:
            raise InputError(f"{path / layout.HEADER} is damaged. Restore it from a backup.")
        if header.format == 1:  # that format did not name its engine
            header = structs.replace(header, setup=structs.replace(header.setup, engine=1))
        self._contents = SessionContents(path)
        self._inside: SealedSetup | None = None
        if not header.blinded and self.sealed:  # a text editor can change the header
            header = structs.replace(header, blinded=True)
        self.blinded = masked and header.blinded and not self._contents.unblinded
        if header.blinded and not self.blinded:
            try:
                self._inside = self._contents.sealed_setup()
            except InputError:
                if not masked:
                    raise
                self.blinded = True  # it must not drop out of the lists, and its EEG still opens
        self.permissions = BLINDED if self.blinded else FULL
        if not self.permissions.sees_arm:
            header = structs.replace(header, setup=masked_setup(header.setup))
        elif self._inside:
            true = self._inside.header
            header = structs.replace(
                header, format=true.format, stream=true.stream, setup=true.setup,
                protocol_folder=true.protocol_folder,
            )  # fmt: skip
        self._covered = header.blinded and (
            header.protocol_name == COVER_NAME or (path / covered.FILE).exists()
        )
        if self._covered and self.permissions.sees_arm:
            header = structs.replace(header, protocol_name=self._resolved().get("name", ""))
        self.header = header
        self._damaged: list[str] = []
        self._final: Summary | None = None

    def __repr__(self) -> str:
        return f"Session({str(self.path)!r})"

    def unmasked(self) -> "Session":
        """Opens it with no blind, to verify, yoke or code it. Never show that to an operator.

        Raises StudyLocked if it is sealed, and this computer lacks the study's secret.
        """
        return Session(self.path, masked=False)

    @property
    def sealed(self) -> bool:
        return is_sealed(self.path)

    @cached_property
    def label(self) -> Label | None:
        """Whose session it is by its seal, if it has one."""
        return self._contents.label

    @cached_property
    def mask(self) -> Mask:
        """What an operator may have of it while it is blinded."""
        if self.label and self.label.public != public_digest(self.path):
            raise InputError(f"The protocol in {self.path} is damaged. Restore it from a backup.")
        cover = covered.read_cover(self.path) if self._covered else None
        return Mask(cover.protocol if cover else self.protocol, cover)

    @property
    def corrections(self) -> tuple[Correction, ...]:
        """Every correction of its `unit` or `rate`, oldest first, with when it was `made`."""
        path = self.path / CORRECTIONS
        return read_json(path, Corrections, versioned=True).history if path.exists() else ()

    @cached_property
    def correction(self) -> Correction:
        """The one in force: the last that was stored, or else a rate that was measured."""
        if stored := self.corrections:
            return stored[-1]
        return measured_correction(self.header.stream, self._stored_summary())

    @property
    def rate(self) -> float:
        """The true sampling rate in Hz, by which its recording, marks and Frames are timed."""
        return self.correction.rate or self.header.stream.rate

    def read_as(self, unit: str | None, rate: float | None) -> "Session":
        """The session with this unit and rate in force. Nothing is stored; None changes nothing."""
        unit, rate = unit or self.correction.unit, rate or self.rate
        other = copy.copy(self)
        other.correction = Correction(
            unit.strip() if unit and parse_unit(unit) != 1 else None,
            None if math.isclose(rate, self.header.stream.rate) else rate,
        )
        return other

    def as_recorded(self) -> "Session":
        """Opens it with no correction, as the engine saw it, for verifying and resuming."""
        return self.read_as("uV", self.header.stream.rate)

    @property
    def _stretch(self) -> float:
        """True seconds in one of the seconds that the engine counted."""
        return self.header.stream.rate / self.rate

    @property
    def cover(self) -> Cover | None:
        """Gives the cover that stands in while its own protocol would give the arm away."""
        return self.mask.cover if self._covered and not self.permissions.sees_arm else None

    @cached_property
    def protocol(self) -> Protocol:
        """The protocol with which the session began, as `load_protocol` gives one."""
        if self.cover:
            return self.cover.protocol
        text = ""  # as it was written; the session does not need it
        with suppress(OSError):
            written = read_small(self.path / layout.PROTOCOL_TEXT)
            text = written.decode("utf-8", "replace").replace("\r\n", "\n")
        if self._inside:
            text = self._inside.protocol_text.decode("utf-8", "replace").replace("\r\n", "\n")
        return restore_protocol(self._resolved(), text, self.header.protocol_folder)

    def _resolved(self) -> dict[str, Any]:
        content = self._inside.protocol if self._inside else None
        return read_json(self.path / layout.PROTOCOL, dict[str, Any], content=content)

    @property
    def segments(self) -> list[Segment]:
        """The stretches between the changes made while training, each with its protocol.

        A session with no change has one. The last one's protocol is where the session ended.
        """
        whole = Segment(0, self.n_samples, self.protocol, self.header.stream)
        return find_segments(whole, self.commands, self.events)

    @property
    def hides_steps(self) -> bool:
        """Whether its steps would pair a sham with its donor, or show the arm."""
        return not self.permissions.sees_arm and self.mask.hides_steps

    @cached_property
    def commands(self) -> list[Command]:
        """What the operator and the amplifier did: each has a `sample`, a `kind` and a `text`."""
        return list(read_records(self.path / layout.COMMANDS, Command, damaged=self._damaged))

    @cached_property
    def events(self) -> list[Event]:
        """Steps, baselines, notices and alarms: each has a `sample`, `kind`, `text` and `data`."""
        if self.permissions.sees_results:
            return list(self._contents.events(self._damaged))
        events = read_records(self.path / layout.EVENTS, Event, damaged=self._damaged)
        return [told for event in events if (told := self.mask.event(event))]

    @property
    def n_samples(self) -> int:
        """The number of samples on disk for each channel."""
        stream = self.header.stream
        width = len(stream.channels) * np.dtype(stream.precision).itemsize
        try:
            return (self.path / layout.SAMPLES).stat().st_size // width
        except OSError:
            missing = self.path / layout.SAMPLES
            raise InputError(f"{missing} is missing. Copy the whole session folder.") from None

    @property
    def recording(self) -> Recording:
        """The raw samples, with steps, notes, markers and marks as annotations."""
        count, stream = self.n_samples, self.header.stream
        annotations = annotate(self.events, self.commands, stream.rate, count)
        if not self.permissions.analyses_eeg:
            annotations.append(Annotation(0.0, 0.0, BLINDED_NOTE + self.header.id))
        gaps = [Gap(c.sample, c.value, c.text) for c in self.commands if c.kind == "gap"]
        recorded = Recording(
            replace(stream, n_samples=count),
            count,
            self._fetch,
            tuple(sorted([*annotations, *self._stored_marks()], key=lambda a: a.onset)),
            tuple(gap for gap in gaps if gap.sample <= count),
            (*dict.fromkeys(self._damaged), *self._rescue_warnings()),
        )
        return corrected(recorded, self.correction)

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Frame]:
        """Reads the Frames, as they are needed.

        Parameters
        ----------
        start : int, default 0
            Frames before this sample are left out.
        stop : int, optional
            Frames from this sample on are left out.

        Yields
        ------
        Frame
            As `run_offline` gives them. In a sham, `shown` is the donor's feedback and `own` is
            what the participant's EEG earned.
        """
        if self.hides_steps:
            return
        for frame in self._frames(start):
            if stop is not None and frame.sample >= stop:
                return
            if self.correction.rate:
                frame = structs.replace(frame, time=frame.time * self._stretch)
            if not self.permissions.sees_results:
                yield structs.replace(frame, shown=_HIDDEN, hidden=None)
            elif frame.shown.message or frame.own.message:
                yield self._wording_at(frame.sample).apply(frame)
            else:
                yield frame

    @cached_property
    def _wording_at(self) -> Callable[[int], Wording]:
        whole = Segment(0, sys.maxsize, self.protocol, self.header.stream)
        commands = list(read_records(self.path / layout.COMMANDS, Command, damaged=[]))
        return wording_by_sample(find_segments(whole, commands, ()), self.header.setup)

    def _frames(self, start: int = 0, damaged: list[str] | None = None) -> Iterator[Frame]:
        try:
            return self._contents.frames(self.header.format, start, damaged)
        except StudyLocked:
            if self.permissions.sees_results:
                raise
            return iter(())  # only their timing would have been shown

    def frame_at(self, sample: int) -> Frame | None:
        """What was on the screen at one moment.

        Parameters
        ----------
        sample : int
            The number of samples that had arrived by then.

        Returns
        -------
        Frame or None
            None before the first Frame.
        """
        sample = min(sample, self.n_samples)
        back = round(self.header.stream.rate)
        while not (found := list(self.frames(max(0, sample - back), sample + 1))):
            if back >= sample:
                return None
            back *= 8
        return found[-1]

    @property
    def status(self) -> Status:
        """One of "running", "finished", "stopped", "failed" and "interrupted"."""
        # The lock is looked at first, since it is let go only once the summary has been written.
        running = not (self.path / layout.SUMMARY).exists() and _is_locked(self.path / layout.LOCK)
        if stored := self._stored_summary():
            return stored.status
        return "running" if running else "interrupted"

    @property
    def summary(self) -> Summary:
        """The figures of the whole session, such as `duration` in seconds and `reward_share`.

        Shares are from 0 to 1. A figure is None where there is none, or where the blind hides it.
        """
        summary = self._final
        if summary is None:
            status, summary = self.status, self._stored_summary()
            if summary is None:
                summary = self._count(status=status)
            elif self.header.format == 1 and trials_without_feedback(self.protocol):
                # That format counted trials without feedback toward the results.
                summary = self._recounted(summary)
            if (self.path / layout.SUMMARY).exists() and status != "running":
                self._final = summary
        duration, training = summary.duration * self._stretch, summary.training * self._stretch
        summary = structs.replace(summary, duration=duration, training=training)
        return summary if self.permissions.sees_results else self.mask.summary(summary)

    @property
    def own_summary(self) -> Summary:
        """Sums up what the participant's own EEG earned. Only a sham's `summary` differs."""
        summary = self.summary
        return self._recounted(summary, own=True) if self.is_sham else summary

    @property
    def is_sham(self) -> bool:
        """Whether a donor's feedback was shown. It is False while the session is blinded."""
        return self.permissions.sees_arm and self._contents.track(1) == b"1"

    def _stored_summary(self) -> Summary | None:
        try:
            content = self._contents.summary() if self._inside and not self._final else None
            return self._final or read_json(self.path / layout.SUMMARY, Summary, content=content)
        except (OSError, ValueError):  # the session never ended, or the disk was full by then
            return None

    def _count(self, status: Status, own: bool = False) -> Summary:
        tally = RunningSummary(self.protocol, own)
        tally.add(
            self._frames(damaged=self._damaged),
            read_records(self.path / layout.COMMANDS, Command, damaged=self._damaged),
        )
        return tally.summary(status, "", self.n_samples / self.header.stream.rate)

    def _recounted(self, summary: Summary, own: bool = False) -> Summary:
        counted = self._count(summary.status, own)
        return structs.replace(summary, **{name: getattr(counted, name) for name in RESULTS})

    @property
    def marks(self) -> tuple[Annotation, ...]:
        """Stretches that an analyst has marked. Analyses leave out those that start with BAD."""
        return tuple(stretched(mark, self._stretch) for mark in self._stored_marks())

    def _stored_marks(self) -> tuple[Annotation, ...]:
        path = self.path / layout.MARKS
        return read_json(path, _Marks, versioned=True).marks if path.exists() else ()

    def save_marks(self, marks: Sequence[Annotation]) -> None:
        marks = [stretched(mark, 1 / self._stretch) for mark in marks]
        with staged(self.path / layout.MARKS, replace=True) as path:
            path.write_bytes(msgspec.json.encode(_Marks(layout.FORMAT, tuple(marks))))

    @property
    def rescue(self) -> Rescue | None:
        """Tells where it belongs, if a disk fault made it go on in this folder."""
        path = self.path / RESCUE
        return read_json(path, Rescue, versioned=True) if path.exists() else None

    def _rescue_warnings(self) -> list[str]:
        if (rescue := self.rescue) is None or not rescue.behind:
            return []
        return [
            f"The first part of this session is in {rescue.original}, and is missing here. "
            "Reconnect that drive, and open the console or run `nfb recover`."
        ]

    def _fetch(self, start: int, stop: int) -> Array:
        kind = np.dtype(layout.SAMPLE_TYPES[self.header.stream.precision])
        width = len(self.header.stream.channels)
        offset = start * width * kind.itemsize
        values = np.fromfile(
            self.path / layout.SAMPLES, kind, (stop - start) * width, offset=offset
        )
        with np.errstate(invalid="ignore"):
            return values.reshape(-1, width).astype(np.float64, copy=False)


def is_session(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(Path(path) / layout.HEADER)  # noqa: PTH113 (never raises)


def open_session(path: str | os.PathLike[str]) -> Session:
    """Opens a session, whether it ended cleanly, was interrupted or is still being written.

    Parameters
    ----------
    path : str or path
        The session's folder, which holds session.json.

    Returns
    -------
    Session
        Its files are read only when their content is asked for.

    Raises
    ------
    InputError
        If the folder is no session, is damaged, or was written by a newer version.
    """
    folder = Path(path)
    if not is_session(folder):
        raise InputError(
            f"{folder} is not a session folder. Name the folder that holds {layout.HEADER}."
        )
    return Session(folder)


def _is_locked(path: Path) -> bool:
    """The system frees the lock when the recording process dies, however it dies."""
    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy
        return False
