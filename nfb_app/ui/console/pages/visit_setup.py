"""Setting a visit up: participant, protocol and device on one page."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.eeg.registry import is_simulated
from nfb_app.live.visit import Visit, matched_to_donor
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage import preferences
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session, open_session
from nfb_app.storage.studies.real_or_simulated import first_visit_notice
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.console.pickers.device import DevicePicker
from nfb_app.ui.console.pickers.output_ports import add_port_fields, read_port_fields
from nfb_app.ui.console.pickers.participant import PersonPicker
from nfb_app.ui.console.pickers.protocol import ProtocolPicker
from nfb_app.ui.console.visit.participant_monitor import participant_sees
from nfb_app.ui.dialogs import Answers, Ask, as_path, offer
from nfb_app.ui.plots.painting import when
from nfb_app.ui.widgets import button, card, column, label, row, say
from nfb_app.visits.participant_facts import (
    ParticipantFacts,
    decline_resuming,
    look_up,
    visit_to_resume,
)
from nfb_app.visits.planning import VisitRequest

_WELCOME = (
    "Welcome. The demo is a whole session of two minutes on a simulated participant, so it needs "
    "no amplifier."
)


class VisitPage(QWidget):
    chosen = Signal(object)  # a VisitRequest
    demo_wanted = Signal()
    resume_wanted = Signal(object)  # a Session

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.people = PersonPicker(records, "1  Participant", "Nobody (a try-out)")
        self.protocols, self.devices = ProtocolPicker(records), DevicePicker()
        self._known: ParticipantFacts | None = None
        self._lookup: BackgroundJob | None = None
        self._go_when_known = False
        self._wanted: tuple[str, Mapping[str, Any]] | None = None  # in place of their last set-up
        # What is asked under "More". Only publishing is kept for the next start.
        self._extras = VisitRequest(records, "", publish=preferences.recall("publish", False))
        self._interrupted: Session | None = None
        self._study_title, self._study_text = label(role="title", wrap=True), label(wrap=True)
        self._middle = QStackedWidget()
        self._middle.addWidget(self.protocols)
        self._middle.addWidget(card(self._study_title, self._study_text, None, margin=24))
        demo = button("Run the demo", self.demo_wanted.emit, "primary")
        later = button("Not now", self.end_welcome)
        self.welcome = card(
            row((label(_WELCOME, wrap=True), 1), later, demo), tone="info", margin=8
        )
        self._offer_text = label(wrap=True)
        resume = button("Resume it", lambda: self.resume_wanted.emit(self._interrupted), "primary")
        leave = button("Leave it", self._decline, hint="It stays in the participant's history")
        self.offer = card(row((self._offer_text, 1), leave, resume), tone="warning", margin=8)
        self.status, self.warning = label(wrap=True), label(wrap=True)
        self._go = button("Check the signal", self.go, "primary")
        more = button("More…", self._ask_extras, hint="Sham, LSL, outputs, photodiode patch")
        foot = card(self.devices, self.warning, row((self.status, 1), more, self._go), gap=6)
        body = row(self.people, (self._middle, 1), gap=16)
        self.setLayout(column(self.welcome, self.offer, (body, 1), foot, gap=10, margin=16))
        self.offer.hide()
        self.warning.hide()
        self.welcome.setVisible(not preferences.recall("welcomed", False))
        self.people.chosen.connect(self._on_person)
        self.protocols.changed.connect(self._review)
        self.devices.changed.connect(self._on_device)
        self._review()

    def wake_up(self) -> None:
        """What needs the drivers, and so waits until the window is on screen."""
        self.devices.search()
        self._on_device()

    def refresh(self) -> None:
        records = self._records
        self.people.load()
        self.protocols.refresh()
        if self.people.person is not None and self._known is not None:
            self._look_up(again=True)
        in_background(self, lambda _: visit_to_resume(records), self._offer_resuming, self._fail)

    def end_welcome(self) -> None:
        preferences.remember("welcomed", True)
        self.welcome.hide()

    def reset(self) -> None:
        """Clears the page after a visit, so that the next person is not trained under this id."""
        self._extras = replace(self._extras, yoke=None)
        self.people.clear()

    def begin(self, participant: str) -> None:
        """Choose them, and go on to the check if their study decides the rest."""
        self.people.select(participant)
        self._go_when_known = True

    def offer_set_up(
        self, participant: str | None, protocol: str, settings: Mapping[str, Any]
    ) -> None:
        """Choose them, with this protocol and these settings in place of their last ones."""
        self.people.select(participant)
        self._wanted = protocol, settings
        if participant is None:  # a try-out has nothing to look up first
            self.protocols.choose(protocol, None, settings)

    def go(self) -> None:
        if not self._go.isEnabled():
            return
        if self._leaves_sham and participant_sees(self):
            text = (
                "One setting is left to confirm. First turn the screen away from the participant."
            )
            offer(self, "For the operator", text, {"Show it": self._ask_if_real}, "Back")
        elif self._leaves_sham:
            self._ask_if_real()
        elif self._known and self._known.decides_study and is_simulated(self.devices.source):
            actions = {"Make it a rehearsal": self._choose}
            offer(self, "No amplifier is chosen", first_visit_notice(True), actions, "Back")
        else:
            self._choose()

    def _ask_if_real(self) -> None:
        actions = {"Give real feedback": self._choose, "Choose a donor…": self._ask_extras}
        text = "Without a donor, this visit gives them real feedback."
        offer(self, f"{self.people.person} last had a sham", text, actions, "Back")

    @property
    def _leaves_sham(self) -> bool:
        """Whether somebody who last had a sham is about to get real feedback."""
        known, protocol = self._known, self.protocols.protocol
        if known is None or protocol is None or self._extras.yoke:
            return False
        return known.leaves_sham(protocol, self.devices.source)

    def _choose(self) -> None:
        request = replace(
            self._extras,
            source=self.devices.source,
            participant=self.people.person,
            protocol=self.protocols.key,
            settings=self.protocols.settings,  # the form began with their last ones
            study=self._known.study if self._known else None,
            own_sites=True,
            real=self._leaves_sham,  # `go` has asked
        )
        self.chosen.emit(request)

    def _own_mapping(self) -> dict[str, str]:
        last = self._known.set_up if self._known else None
        return last.mapping_on(self.devices.source) if last else {}

    def _on_device(self) -> None:
        self.protocols.follow_device(self.devices.source, self._own_mapping())
        self._review()

    def _on_person(self) -> None:
        self._known, self._go_when_known, self._wanted = None, False, None
        say(self.warning, "")
        self._extras = replace(self._extras, yoke=None)
        self._middle.setCurrentIndex(0)
        self._look_up(again=False)
        self._review()

    def _look_up(self, again: bool) -> None:
        records = self._records
        if self._lookup is not None:
            self._lookup.cancel()
        if (person := self.people.person) is not None:
            source = self.devices.source
            self._lookup = in_background(
                self,
                lambda _: look_up(records, person, source),
                lambda k: self._show(k, again),
                self._fail,
            )

    def _show(self, known: ParticipantFacts, again: bool) -> None:
        """`again` leaves alone what the operator has set since."""
        # If a visit was moved, set aside or restored meanwhile, the form is out of date.
        again = again and self._known is not None and self._known.set_up == known.set_up
        self._known, protocols, last = known, self.protocols, known.set_up
        self._middle.setCurrentIndex(1 if known.study else 0)
        if known.study and known.due:
            design = known.study.design
            self._study_title.setText(f"Study {known.study.name}: {design.title}".rstrip(": "))
            kind = "training" if known.due.training else "an assessment"
            self._study_text.setText(
                f"Visit {known.due.number} of {len(design.visits)} is due, {kind}: "
                f"{known.due.name}.\n\nThe study fixes the protocol and its settings."
                + f"\n\n{first_visit_notice(False)}"
                * known.decides_study
            )
        if not again:
            self.devices.select(last.source if last else "")
            # Someone new keeps the card that is chosen, but never another person's settings.
            usual = (last.key, last.settings) if last else (protocols.key, {})
            key, settings = self._wanted or usual
            protocols.refresh()
            protocols.own_sites = tuple(self._own_mapping())
            protocols.choose(key, self.people.person, settings)
            say(self.warning, known.warning, "warning")
        self._review()
        if self._go_when_known and known.study:
            self._go_when_known = False
            self.go()

    def _fail(self, text: str) -> None:
        say(self.status, text, "error")

    def _review(self) -> None:
        person, known, protocol = self.people.person, self._known, self.protocols.protocol
        what = known.due.name if known and known.due else protocol.name if protocol else ""
        ready = self.people.has_choice and bool(what) and (person is None or known is not None)
        self._go.setEnabled(ready)
        if not self.people.has_choice:
            return say(self.status, "Choose or add the participant.")
        extras, in_study = self._extras, bool(known and known.study)
        parts = [person or "No participant"]
        if known and is_simulated(self.devices.source) and not in_study:
            parts = [f"{person}, visit {known.numbers[True]} (simulated)"]
        elif known:
            parts = [f"{person}, visit {known.numbers[False]}"]
        parts.append(what or ("see the settings" if self.protocols.key else "choose a protocol"))
        parts += [str(describe_training(protocol))] if protocol and not in_study else []
        if participant_sees(self):  # they must not read of a sham, this one or the last
            parts += ["more settings"] * bool(extras.yoke and not in_study)
        else:
            parts += [f"sham, yoked to {extras.yoke.name}"] if extras.yoke and not in_study else []
            parts += ["real feedback, after a sham"] * self._leaves_sham
        parts += ["published over LSL"] * extras.publish + ["photodiode patch"] * extras.photodiode
        parts += [f"outputs to {place}" for place in extras.outputs.values()]
        say(self.status, " · ".join(filter(None, parts)))

    def _offer_resuming(self, session: Session | None) -> None:
        self._interrupted = session
        self.offer.setVisible(session is not None)
        if session is not None:
            header = session.header
            whose = (
                f"Visit {header.visit} of {header.participant}" if header.participant else "A visit"
            )
            self._offer_text.setText(
                f"{whose} ({header.protocol_name}, begun {when(header.started)}) was interrupted. "
                "It can go on with its baseline and level."
            )

    def _decline(self) -> None:
        assert self._interrupted is not None
        decline_resuming(self._interrupted)
        self.offer.hide()
        self.refresh()

    def _ask_extras(self) -> None:
        extras, protocol, source = self._extras, self.protocols.protocol, self.devices.source
        ask = Ask(self, "More settings for this visit")
        ask.tick("publish", "Publish the feedback and markers over LSL", extras.publish)
        ask.tick("photodiode", "Draw a photodiode patch, to time the monitor", extras.photodiode)
        add_port_fields(ask, extras.outputs)
        if not (self._known and self._known.study):
            text = (
                "Sham: show the feedback of an earlier session with the same protocol and settings."
            )
            ask.form.addRow(label(text, "muted", wrap=True))
            field = ask.path("yoke", "Donor's session", "folder", extras.yoke or "")
            field.setPlaceholderText("None: real feedback")
            field.setProperty("start", str(self._records.root / SESSIONS))

        def read(answers: Answers, _: Progress) -> VisitRequest:
            named = answers.get("yoke", "").strip()
            yoke = open_session(as_path(named)).path if named else None
            if yoke and protocol:  # a set-up that changes later is checked when it connects
                matched_to_donor(Visit(protocol, source, yoke=yoke))
            ticked = replace(extras, publish=bool(answers["publish"]), yoke=yoke)
            ticked = replace(ticked, photodiode=bool(answers["photodiode"]))
            return replace(ticked, outputs=read_port_fields(answers))

        def keep(chosen: VisitRequest) -> None:
            self._extras = chosen
            preferences.remember("publish", chosen.publish)
            self._review()

        ask.run(read, keep)
