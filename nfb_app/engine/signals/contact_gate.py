"""Keeps what is no EEG out of the signal chain, and says which electrode has lost contact."""

from collections.abc import Iterable

import numpy as np

from nfb_app.dsp.artifacts.contact import ContactWatch
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.frame import ContactFault
from nfb_app.engine.setup import Setup
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.schema.protocol.labels import site_label
from nfb_app.schema.protocol.model import Protocol

# With more electrodes than this, one bridge hardly moves the feedback.
_FEW = 4


class ContactGate:
    """A channel without EEG is handed on as missing, which every later stage copes with.

    `taint` is "contact" while `faults` names electrodes, "unsure" while a tense muscle cannot be
    told from noise, and otherwise "".
    """

    def __init__(
        self,
        protocol: Protocol,
        info: StreamInfo,
        setup: Setup,
        wiring: Wiring,
        read: Iterable[int],
    ) -> None:
        """`read` are the columns that the signal chain uses in any way."""
        ignored = [column for column, name in enumerate(info.names) if name in setup.ignored]
        # In a blinded visit every arm's electrodes count alike, or a fault would tell the arm.
        shared = [column for column, name in enumerate(info.names) if name in setup.watched]
        self._own = shared or wiring.columns or wiring.scalp
        self._shared = bool(shared)
        self._vital = set(self._own)
        self._names = [name if shared else site_label(protocol, name) for name in info.names]
        self._watch = ContactWatch(info, {*self._own, *read} - {*ignored}, ignored)
        self._rate, self._sample = info.rate, 0
        self._began: dict[int, int] = {}  # the sample at which each fault or doubt began
        self._blanked: list[int] = []
        self._told: dict[int, ContactFault] = {}
        self.faults: tuple[ContactFault, ...] = ()
        self.taint = ""

    @property
    def seconds_back(self) -> float:
        """How long ago the oldest fault or doubt began. It was noticed only later."""
        began = (sample for column, sample in self._began.items() if column in self._vital)
        return (self._sample - min(began, default=self._sample)) / self._rate

    @property
    def unproven(self) -> bool:
        """Whether the only doubt is the one that every signal begins with."""
        return self.taint == "unsure" and self.seconds_back * self._rate > self._sample - 1

    def process(self, block: Array, disturbed: bool) -> Array:
        """`disturbed` says that an artifact is in force, so that this is no baseline's level."""
        self._sample += len(block)
        if self._watch.process(block, disturbed):
            self._follow()
        if self._blanked:
            block = block.copy()
            block[:, self._blanked] = np.nan
        return block

    def depend_on(self, columns: Iterable[int]) -> None:
        """Names further electrodes without which there is no feedback, as after blink removal."""
        if not self._shared:
            self._vital = {*self._own, *columns}

    def begin_baseline(self) -> None:
        self._watch.begin_baseline()
        self._follow()

    def end_baseline(self) -> None:
        self._watch.end_baseline(self._own)

    def _follow(self) -> None:
        watch, vital = self._watch, self._vital
        found: dict[int, str] = dict(watch.verdicts)
        if len(self._own) <= _FEW:
            pairs = (pair for pair in watch.bridges.items() if vital.issuperset(pair))
            found = {column: "bridged" for column, _ in pairs} | found
        back = {column: (watch.windows_back(column) + 2) * watch.hop for column in found}
        self._began = {c: self._began.get(c, max(0, self._sample - back[c])) for c in found}
        self._blanked = [column for column, verdict in found.items() if verdict != "unsure"]
        told = sorted(vital.intersection(self._blanked))
        self._told = {column: self._fault(column, found[column]) for column in told}
        self.faults = tuple(self._told.values())
        self.taint = "contact" if told else "unsure" if vital.intersection(found) else ""

    def _fault(self, column: int, verdict: str) -> ContactFault:
        known = self._told.get(column)
        since = known.since if known else round(self._began[column] / self._rate, 3)
        return ContactFault(self._names[column], verdict, since)
