"""The raw traces with their choice of channels and scale."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from nfb_app.dsp.artifacts.signal_quality import Quality, assess
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.runner import Runner
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.plots.traces import SECONDS, Traces
from nfb_app.ui.widgets import column, combo, label, row

PAGE = 12  # channels that are drawn at once
FAULTS = {
    "flat": "flat", "railed": "railed", "mains": "hum", "large": "too large", "unit": "unit?",
    "missing": "no data",
}  # fmt: skip
_SCALES = (20, 50, 100, 200, 500, 2000)


class SignalView(QWidget):
    rearranged = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.traces = Traces()
        self.pages = combo({"": "Channels in use"})
        self.pages.setAccessibleName("Channels")
        self.pages.activated.connect(self._turn)
        scale = combo({str(uv): f"{uv} µV" for uv in _SCALES}, "100")
        scale.setAccessibleName("Scale")
        scale.activated.connect(lambda: self.traces.set_scale(float(scale.currentData())))
        top = row(label("EEG", "heading"), None, self.pages, scale)
        self.setLayout(column(top, (self.traces, 1), gap=4))
        self._runner: Runner | None = None
        self._arrangement: object = None
        self._columns: list[int] = []
        self._count = 0
        self._judging = False

    def follow(self, runner: Runner, checked: Preflight) -> None:
        """Nothing changes unless the runner or the channels have."""
        arrangement = (runner, checked.info.names, checked.used, checked.mains)
        if arrangement == self._arrangement:
            return
        self._arrangement, self._runner, self._checked = arrangement, runner, checked
        channels = checked.info.channels
        every = [index for index, channel in enumerate(channels) if channel.is_voltage]
        used = [index for index in every if channels[index].name in checked.used]
        watching = [i for i in every if channels[i].type in ("eog", "emg") and i not in used]
        self.pages.clear()
        if used:
            self.pages.addItem("Channels in use", (used + watching)[:PAGE])
        for first in range(0, len(every), PAGE):
            page = every[first : first + PAGE]
            words = f"{channels[page[0]].name} to {channels[page[-1]].name}"
            self.pages.addItem("All channels" if len(every) <= PAGE else words, page)
        self._turn()

    def halt(self) -> None:
        self._runner = self._arrangement = None

    def advance(self) -> None:
        if self._runner is not None:
            block, self._count = self._runner.since(self._count)
            self.traces.add(block[:, self._columns])

    def show_qualities(self, qualities: Sequence[Quality]) -> None:
        faults = {q.channel: FAULTS.get(q.verdict, "") for q in qualities}
        self.traces.set_remarks({name: word for name, word in faults.items() if word})
        self._judging = False

    def judge(self) -> None:
        """Only the channels in view, since the session is running."""
        if self._runner is not None and not self._judging:
            info, self._judging = self._checked.info, True
            info = replace(info, channels=tuple(info.channels[c] for c in self._columns))
            block = self._runner.recent(2.0)[:, self._columns]
            if len(block) < info.rate:
                self._judging = False
            else:
                in_background(
                    self, lambda _: assess(block, info), self.show_qualities, self._unsure
                )

    def _unsure(self, _: str) -> None:
        self.show_qualities(())

    def _turn(self) -> None:
        if self._runner is None:
            return
        info, self._columns = self._checked.info, list(self.pages.currentData() or ())
        names = [info.channels[index].name for index in self._columns]
        self.traces.configure(names, info.rate, self._checked.mains)
        block, self._count = self._runner.since(0)
        self.traces.add(block[-round(SECONDS * info.rate) :, self._columns])
        self.rearranged.emit()
