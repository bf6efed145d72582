"""What the operator has chosen for a visit, and what is remembered of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from nfb_app.live.visit import Visit
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.design import PlannedVisit
from nfb_app.storage import preferences
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from nfb_app.storage.participants.course import next_number
from nfb_app.storage.participants.electrodes import with_own_sites
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.shams import last_training_was_sham
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.studies.study import Study, study_of
from nfb_app.visits.last_set_up import SetUp, last_set_up, remember_card


@dataclass(frozen=True)
class Extras:
    publish: bool = False
    photodiode: bool = False
    yoke: Path | None = None
    outputs: Mapping[str, str] = field(default_factory=dict)  # off again at the next start


@dataclass(frozen=True)
class VisitSettings:
    records: Records
    participant: str | None
    source: str
    extras: Extras
    study: Study | None = None  # then it decides the protocol
    protocol: Protocol | None = None
    key: str = ""  # the protocol's name or path
    own_mapping: Mapping[str, str] = field(default_factory=dict)  # as their last visit ended

    def visit(self) -> Visit:
        """Call it off the GUI thread."""
        device, extras = saved_devices().get(self.source, DeviceSettings()), self.extras
        wiring = (self.source, device.options, self._mapping(device))
        if self.study is not None and self.participant is not None:
            from nfb_app.visits.study_visit import study_visit

            due = study_visit(self.study, self.participant, *wiring, publish=extras.publish)
            return replace(due, outputs=extras.outputs)
        assert self.protocol is not None
        return Visit(
            self.protocol,
            *wiring,
            participant=self.participant,
            yoke=extras.yoke,
            publish=extras.publish,
            outputs=extras.outputs,
            records=self.records,
        )

    def remember(self, mapping: Mapping[str, str], simulated: bool) -> None:
        """Once the visit has started, with the mapping that it started with."""
        device = saved_devices().get(self.source, DeviceSettings())
        # Where this participant's electrode sits says nothing about the next person's.
        kept = device.mapping if mapping == self._mapping(device) else dict(mapping)
        save_device(self.source, DeviceSettings(device.options, kept))
        preferences.remember("device", self.source)
        if self.participant is not None and self.key and not simulated:
            remember_card(self.records, self.participant, self.key)

    def _mapping(self, device: DeviceSettings) -> dict[str, str]:
        sites = self.protocol.sites if self.protocol else ()
        return with_own_sites(device.mapping, self.own_mapping, sites)


@dataclass(frozen=True)
class Returning:
    """What is known of a participant before their visit."""

    number: int
    simulated_number: int  # simulated visits are numbered among themselves
    set_up: SetUp | None
    study: Study | None
    due: PlannedVisit | None
    warning: str = ""
    after_sham: bool = False  # their last real training was a sham
    after_simulated_sham: bool = False


def is_simulated(source: str) -> bool:
    return source.partition(":")[0] == "synthetic" or source == "brainflow:synthetic"


def look_up(records: Records, participant: str, source: str) -> Returning:
    """A simulated visit's set-up is offered only with the simulator, and never over a real one."""
    study = study_of(records, participant)
    due = study.upcoming(participant) if study else None
    set_up = last_set_up(records, participant, simulated=False)
    if set_up is None and is_simulated(source):
        set_up = last_set_up(records, participant, simulated=True)
    real, simulated = (
        due.number if due else next_number(records, participant, s) for s in (False, True)
    )
    warnings = [set_up.warning] if set_up else []
    warnings += [
        f"A visit of theirs still waits in {session.path}, so the number, site and bands shown "
        "here may be out of date. Mend the disk, and start the console again."
        for session in stranded(records.root, participant)
    ]
    shams = [last_training_was_sham(records, participant, kind) for kind in (False, True)]
    return Returning(real, simulated, set_up, study, due, " ".join(warnings).strip(), *shams)
