"""All that a visit holds besides its source and its files, so that it is let go in one place."""

from collections import deque
from contextlib import ExitStack

from nfb_app.eeg.source import Finding
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.frame import Frame
from nfb_app.live.claims import Claims
from nfb_app.live.keep_awake import KeepAwake
from nfb_app.live.outlets import Outlets
from nfb_app.live.outputs.ports import port_findings
from nfb_app.live.outputs.sender import OutputSender
from nfb_app.live.recorded_engine import RecordedEngine
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.frame_table import feature_names


class VisitResources:
    """The claims on participant and amplifier, the wakeful computer, outlets and outputs."""

    def __init__(self, visit: Visit) -> None:
        self.notices: deque[str] = deque()  # for the operator, from any thread
        self.outputs = OutputSender(self.notices, paced=not visit.fast)
        self._visit = visit
        # Those of every arm, so that neither a check nor a port's error can tell a study's arm.
        self._possible = [one for each in visit.possible_protocols for one in each.outputs]
        self._claims = Claims()
        self._outlets: Outlets | None = None
        self._held = ExitStack()

    def before_connecting(self) -> None:
        self._held.callback(self._claims.release)
        if self._visit.participant is not None:
            self._claims.participant(self._visit.participant)
        self._held.callback(self.outputs.close)
        self.outputs.open(self._possible, self._visit.outputs)

    def connected(self, info: StreamInfo, live: bool) -> None:
        if live and not info.simulated:
            self._claims.amplifier(info)
        if not self._visit.fast:
            self._held.callback(KeepAwake(self.notices.append).release)

    def findings(self) -> list[Finding]:
        return port_findings(self._possible, self._visit.outputs)

    def begin(self, recorded: RecordedEngine) -> None:
        visit = self._visit
        self.outputs.begin(visit.own_protocol.outputs, recorded.engine.plan, recorded.last)
        if visit.publish and self._outlets is None:
            names = [] if visit.cover else feature_names(recorded.session)
            self._outlets = Outlets(visit.protocol.name, names)
            self._held.callback(self._outlets.close)

    def push(self, frame: Frame, age: float) -> None:
        self.outputs.push(frame, age)
        if self._outlets:
            self._outlets.push(frame)

    def release(self) -> None:
        """Releases all that the visit holds. It may be called again, and from another thread."""
        self._held.pop_all().close()
