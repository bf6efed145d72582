"""The replay viewer: EEG, features, events and the participant's screen, in step."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from textwrap import shorten

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from nfb_app.eeg.channels import find_channel
from nfb_app.eeg.choices import needs_cap
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.recording import Annotation
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import show_error, with_progress
from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path, tell
from nfb_app.ui.plots.painting import clock
from nfb_app.ui.review import what_if
from nfb_app.ui.review.eeg import EegPlot
from nfb_app.ui.review.lane import Lane, side_width
from nfb_app.ui.review.opened import (
    OpenedRecording,
    ask_for_recording,
    ask_to_correct,
    ask_to_export,
)
from nfb_app.ui.review.recording_plot import PAGE
from nfb_app.ui.review.scratch import Scratch
from nfb_app.ui.review.transport import Transport, is_trial
from nfb_app.ui.shell import Shell, shortcut
from nfb_app.ui.widgets import (
    RowsView,
    button,
    card,
    chip,
    column,
    combo,
    holder,
    label,
    menu_button,
    row,
)

_CHANNELS = 8  # on a page
_MONTAGE = 24
_SCALES = (20, 50, 100, 200, 500, 2000)
_HOW_TO_MARK = "Hold Shift and drag to choose a stretch"
_HOW_TO_READ = "Cap, types and unit"
_KEYS = "Space plays · ← → 1 s · N, P trial · wheel zooms · drag pans · right-click saves"

_opened_here: set["ReviewWindow"] = set()  # nothing else holds these windows


def open_in_viewer(parent: QWidget, again: OpenedRecording | None = None) -> None:
    """Asks for a recording, or how to read `again` anew, and shows it in a new window."""

    ask_for_recording(parent, _HOW_TO_READ if again else "Open a recording", "Open", _show, again)


def _show(opened: OpenedRecording) -> "ReviewWindow":
    window = ReviewWindow(opened)
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _opened_here.add(window)
    window.destroyed.connect(lambda: _opened_here.discard(window))
    window.present()
    return window


class ReviewWindow(Shell):
    """The viewer of a session or any EEG file. With `other` it opens on that what-if."""

    def __init__(
        self,
        source: Path | OpenedRecording,
        other: Protocol | None = None,
        mapping: Mapping[str, str] | None = None,
    ) -> None:
        self._opened = opened = OpenedRecording(source) if isinstance(source, Path) else source
        self.session = session = opened.session
        super().__init__(f"Replay of {_about(opened)}")
        self._mapping, self._scratch = mapping or {}, Scratch()
        mains = session.header.setup.mains if session else None
        self.eeg = EegPlot(opened.recording, opened.annotations, mains)
        self.transport, self.events = Transport(), RowsView(("Time", "Event"), "No events")
        self.lanes = [Lane(session, "Recorded")] if session else []
        self.eeg.segments = self.lanes[0].plot.segments if session else ()
        self.tried: Lane | None = None
        self._listed: list[Annotation] = []
        self.mark = button("Mark as bad", self._mark, hint=_HOW_TO_MARK)
        self.unmark = button("Remove the mark", self._unmark, hint="The one at the cursor")
        self.try_button = button("What if…", self._ask_what_if)
        self._keep = button("Keep the what-if…", self._ask_to_keep)
        self._lay_out()
        self._connect()
        self._list_events()
        self.transport.seek(0.0)
        if other is not None:
            work = partial(what_if.run, opened, other, self._scratch.new(), mapping=self._mapping)
            with_progress(self, "Running the what-if…", work, self.show_what_if)

    def _lay_out(self) -> None:
        recording, permissions = self._opened.recording, self._opened.permissions
        who = label(_about(self._opened), "muted")
        who.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        chips = [chip("Simulated data", "warning")] if recording.info.simulated else []
        chips += [] if permissions.sees_arm else [chip("Blinded", "info")]
        # A session keeps the channels that it was recorded with.
        anew = {} if self.session else {f"{_HOW_TO_READ}…": self._read_anew}
        menu = menu_button(
            "File",
            {
                "Open a recording…": self._open_another,
                **(anew or {"Correct the unit or rate…": self._ask_to_correct}),
                "Save a picture…": self._ask_to_save_picture,
                "Export…": self._ask_to_export,
            },
        )
        actions = (*chips, self._keep, self.try_button, menu)
        head = row(self.back_button(), label("Replay", "title"), (who, 1), *actions, gap=12)
        doubts = recording.warnings
        if anew and needs_cap(recording.channels):
            remedy = f"Choose the cap under File, {_HOW_TO_READ}."
            doubts = (f"The channels are a cap's pins, and no sites. {remedy}", *doubts)
        # Each is cut by itself, so that a long one hides no other.
        warnings = label(" ".join(shorten(d, 400) for d in doubts), tone="warning", wrap=True)
        how = label(_HOW_TO_MARK, "muted")
        how.setSizePolicy(who.sizePolicy())
        tools = row(label("EEG", "heading"), (how, 1), self.unmark, self.mark, *self._choosers())
        self.transport.buttons.addWidget(label(_KEYS, "muted"))
        self.transport.sound.setVisible(bool(self.lanes) and permissions.sees_screen)
        self._lanes = column(
            (row((card(tools, (self.eeg, 1), gap=2, margin=8), 1), self.events), 5)
        )
        for lane in self.lanes:
            self._lanes.addWidget(lane, 6)
        foot = card(self.transport, margin=8)
        self.setCentralWidget(holder(column(head, warnings, (self._lanes, 1), foot, margin=12)))
        warnings.setVisible(bool(doubts))
        self._keep.hide()
        self.try_button.setEnabled(permissions.analyses_eeg)
        self.eeg.setFocus()

    def _choosers(self) -> list[QWidget]:
        channels = self.eeg.recording.channels
        every = [index for index, channel in enumerate(channels) if channel.is_voltage]
        found = (
            find_channel(segment.stream.channels, site)
            for lane in self.lanes
            for segment in lane.plot.segments
            for site in segment.protocol.sites
        )
        used = [at for at in dict.fromkeys(found) if at is not None]
        pages = {"Channels in use": used[: 2 * _CHANNELS]} if used else {}
        # Without a session's plots below it, the EEG has room for a whole clinical montage.
        for size in (_CHANNELS,) if self.lanes else (_MONTAGE, _CHANNELS):
            for first in range(0, len(every), size):
                some = every[first : first + size]
                span = f"{channels[some[0]].name} to {channels[some[-1]].name}"
                pages["All channels" if some == every else span] = some
        page = combo({name: name for name in pages})
        scale = combo({str(uv): f"{uv} µV a row" for uv in _SCALES}, "100")

        def apply() -> None:
            self.eeg.columns = pages.get(page.currentData(), [])
            self.eeg.microvolts = float(scale.currentData())
            self.eeg.redraw()

        for name, chooser in (("Channels", page), ("Scale", scale)):
            chooser.setAccessibleName(name)
            chooser.activated.connect(apply)
        apply()
        return [page, scale]

    def _connect(self) -> None:
        transport = self.transport
        transport.moved.connect(self._go_to)
        transport.heard.connect(self._set_heard)
        self.eeg.clicked.connect(transport.seek)
        for lane in self.lanes:
            self._link(lane)
        self.eeg.chose.connect(self._offer_marking)
        self.events.moved.connect(self._on_event)
        keys: dict[str, Callable[[], object]] = {
            "Space": transport.toggle, "B": self._mark, "Ctrl+O": self._open_another,
            "[": partial(self._choose_from_cursor, 0), "]": partial(self._choose_from_cursor, 1),
            "N": partial(transport.to_trial, 1), "P": partial(transport.to_trial, -1),
            "+": partial(transport.change_speed, 1), "-": partial(transport.change_speed, -1),
        }  # fmt: skip
        for key, action in keys.items():
            shortcut(self, key, action)
        for key, seconds in {"Left": -1, "Right": 1, "PgUp": -PAGE, "PgDown": PAGE}.items():
            shortcut(self, key, partial(self._step, seconds), repeat=True)

    def _link(self, lane: Lane) -> None:
        lane.plot.follow(*self.eeg.view)
        lane.plot.clicked.connect(self.transport.seek)
        lane.plot.moved.connect(self.eeg.follow)
        self.eeg.moved.connect(lane.plot.follow)

    def _set_heard(self, heard: bool) -> None:
        """Turns the sound on or off. With a what-if open, that is the one which is heard."""
        for lane in self.lanes:
            lane.set_heard(
                heard and lane is self.lanes[-1] and self._opened.permissions.sees_screen
            )

    def _open_another(self) -> None:
        open_in_viewer(self)

    def _read_anew(self) -> None:
        open_in_viewer(self, self._opened)

    def _ask_to_correct(self) -> None:
        def reopen(opened: OpenedRecording, warnings: list[str]) -> None:
            window = _show(opened)
            if warnings:
                tell(window, "Corrected", " ".join(warnings))

        assert self.session is not None
        ask_to_correct(self, self.session, reopen)

    def _ask_to_export(self) -> None:
        ask_to_export(self, self._opened)

    def _ask_to_save_picture(self) -> None:
        picture = self.grab().toImage()

        def save(answers: Answers, _: Progress) -> None:
            with staged(as_path(answers["path"]).with_suffix(".png")) as file:
                if not picture.save(str(file)):
                    raise OSError("the picture could not be written")

        ask = Ask(
            self, "Save a picture", "Of the whole window. Right-click a plot for one.", "Save"
        )
        ask.path("path", "File", "save", free_path("replay.png"), "Pictures (*.png)")
        ask.run(save, lambda _: None)

    def _step(self, seconds: float) -> None:
        self.transport.seek(self.transport.time + seconds)

    def _go_to(self, time: float, jump: bool) -> None:
        self.eeg.go_to(time)
        try:
            for lane in self.lanes:
                lane.go_to(time, jump)
        except NfbError:  # the plot says which line is damaged
            self.transport.set_playing(False)
        self._offer_marking()

    def _list_events(self) -> None:
        recording, session = self.eeg.recording, self.session
        listed, trials = [], 0
        for one in self.eeg.annotations:
            trials += is_trial(one)
            text = one.text.replace("trial", f"trial {trials}", 1) if is_trial(one) else one.text
            listed.append(Annotation(one.onset, one.duration, text.removeprefix("change: ")))
        moments = [(gap.sample, f"gap of {gap.duration:.3g} s") for gap in recording.gaps]
        if session and not session.hides_steps:
            told = ("alarm", "notice", "change_failed")
            moments += [(e.sample, e.text) for e in session.events if e.kind in told]
            changes = (c for c in session.commands if c.kind == "threshold")
            moments += [(c.sample, f"threshold of {c.name} changed") for c in changes]
        listed += [Annotation(sample / recording.rate, 0, text) for sample, text in moments]
        self._listed = sorted(listed, key=lambda one: one.onset)
        self.events.show_rows([(clock(one.onset), one.text) for one in self._listed])
        self.transport.show_recording(recording.duration, self.eeg.annotations)

    def _on_event(self) -> None:
        if (index := self.events.chosen) is not None:
            one = self._listed[index]
            self.transport.seek(one.onset + min(0.5, one.duration / 2))

    def _choose_from_cursor(self, end: int) -> None:
        ends = list(self.eeg.chosen or [self.transport.time] * 2)
        ends[end] = self.transport.time
        self.eeg.choose((min(ends), max(ends)))

    def _marks_here(self) -> list[Annotation]:
        marks, time = self._opened.marks, self.transport.time
        return [mark for mark in marks if mark.onset <= time <= mark.onset + mark.duration]

    def _offer_marking(self) -> None:
        chosen = self.eeg.chosen
        self.mark.setEnabled(bool(chosen and chosen[1] > chosen[0]))
        self.unmark.setEnabled(bool(self._marks_here()))

    def _mark(self) -> None:
        if self.eeg.chosen and self.mark.isEnabled():
            start, stop = self.eeg.chosen
            self._save_marks([*self._opened.marks, Annotation(start, stop - start, "BAD")])

    def _unmark(self) -> None:
        self._save_marks([m for m in self._opened.marks if m not in self._marks_here()])

    def _save_marks(self, marks: Sequence[Annotation]) -> None:
        try:
            self._opened.save_marks(marks)
        except NfbError as error:
            show_error(self, str(error))
            return
        self.eeg.annotations = self._opened.annotations
        self.eeg.choose(None)
        self.eeg.redraw()
        self._list_events()

    def _ask_what_if(self) -> None:
        what_if.ask_what_if(self, self._opened, self._scratch.new, self._mapping, self.show_what_if)

    def show_what_if(self, session: Session) -> None:
        if self.tried is not None:
            self.lanes.remove(self.tried)
            self._lanes.removeWidget(self.tried)
            self.tried.release()
            self.tried.deleteLater()
        title = f"What-if: {session.header.protocol_name[:40]}"
        self.tried = Lane(session, title, duration=self.eeg.duration)
        self._link(self.tried)
        self.lanes.append(self.tried)
        self._lanes.addWidget(self.tried, 6)
        self._keep.show()
        self.transport.sound.show()
        self.transport.tell_heard()
        self.transport.seek(self.transport.time)
        if session.status == "failed":
            show_error(self, session.summary.reason, "The what-if ended early")

    def _ask_to_keep(self) -> None:
        assert self.tried is not None
        source = self.tried.session.path

        def copy(answers: Answers, _: Progress) -> Path:
            with staged(out := as_path(answers["out"])) as folder:
                shutil.copytree(source, folder)
            return out

        ask = Ask(self, "Keep the what-if", "As a session folder of its own.", "Save")
        ask.path("out", "Save as", "save", free_path("what-if"))
        ask.run(copy, lambda out: tell(self, "Saved", str(out)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.events.setFixedWidth(side_width(self.width() - 24))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.transport.set_playing(False)
        self.cancel_work()
        for lane in self.lanes:
            lane.release()
        self._scratch.clear()


def _about(opened: OpenedRecording) -> str:
    if opened.session is None:
        return opened.path.name
    header = opened.session.header
    visit = f"visit {header.visit}" if header.visit else ""
    parts = (header.participant, visit, header.protocol_name, header.started[:10])
    return " · ".join(filter(None, parts))
