"""What the operator has chosen for a visit, and what is remembered of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nfb_app.live.visit import Visit
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.design import PlannedVisit
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from nfb_app.storage.participants.register import Participants
from nfb_app.storage.studies.study import Study, study_of
from nfb_app.ui import preferences

FORMAT = 1
_KEY = "console set-up"


@dataclass(frozen=True)
class Extras:
    publish: bool = False
    photodiode: bool = False
    yoke: Path | None = None
    own_artifacts: bool = False


@dataclass(frozen=True)
class VisitSettings:
    participant: str | None
    source: str
    extras: Extras
    study: Study | None = None  # then it decides the protocol
    protocol: Protocol | None = None
    key: str = ""  # the protocol's name or path
    settings: Mapping[str, str] = field(default_factory=dict)

    def visit(self) -> Visit:
        """Call it off the GUI thread."""
        device, extras = saved_devices().get(self.source, DeviceSettings()), self.extras
        wiring = (self.source, device.options, device.mapping)
        if self.study is not None and self.participant is not None:
            from nfb_app.live.studies.next_visit import study_visit

            return study_visit(self.study, self.participant, *wiring, publish=extras.publish)
        assert self.protocol is not None
        return Visit(
            self.protocol,
            *wiring,
            participant=self.participant,
            yoke=extras.yoke,
            own_artifacts=extras.own_artifacts and extras.yoke is not None,
            publish=extras.publish,
        )

    def remember(self, mapping: Mapping[str, str]) -> None:
        """Once the visit has started, with the mapping that it started with."""
        options = saved_devices().get(self.source, DeviceSettings()).options
        save_device(self.source, DeviceSettings(options, dict(mapping)))
        preferences.remember("device", self.source)
        if self.participant is not None:
            # A course moves on by itself.
            settings = {name: text for name, text in self.settings.items() if name != "visit"}
            kept = {"protocol": self.key, "settings": settings, "source": self.source}
            Participants().remember(self.participant, _KEY, {"format": FORMAT, **kept})


@dataclass(frozen=True)
class Returning:
    """What is known of a participant before their visit."""

    number: int
    key: str
    settings: dict[str, str]
    source: str
    study: Study | None
    due: PlannedVisit | None


def look_up(participant: str) -> Returning:
    people, study = Participants(), study_of(participant)
    last = people.recall(participant, _KEY)
    last = last if isinstance(last, dict) and last.get("format") == FORMAT else {}
    due = study.upcoming(participant) if study else None
    return Returning(
        due.number if due else people.next_visit(participant),
        last.get("protocol", ""),
        last.get("settings", {}),
        last.get("source", ""),
        study,
        due,
    )
