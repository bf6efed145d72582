"""The traces with their choice of view and scale: what is trained, or the raw channels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.dsp.artifacts.signal_quality import Quality, assess
from nfb_app.eeg.stream import Array
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.runner import Runner
from nfb_app.schema.protocol.labels import site_label
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.plots.traces import SECONDS, Traces
from nfb_app.ui.plots.trained_traces import TrainedTraces, trained_traces
from nfb_app.ui.widgets import column, combo, label, row

PAGE = 12  # channels that are drawn at once
FAULTS = {verdict: wording.word for verdict, wording in WORDING.items()}
_JUDGED_SECONDS = 8.0  # a tense muscle takes seconds to tell from noise
_SCALES = (20, 50, 100, 200, 500, 2000)


class SignalView(QWidget):
    rearranged = Signal()

    def __init__(self, training: bool = False) -> None:
        """Makes the view. With `training` it first shows any derived signal and its bands."""
        super().__init__()
        self._training = training
        self._trained: TrainedTraces | None = None  # while that view is chosen
        self.traces = Traces()
        self.pages = combo({"": "Channels in use"})
        self.pages.setAccessibleName("Channels")
        self.pages.activated.connect(self._turn)
        scale = combo({str(uv): f"{uv} µV" for uv in _SCALES}, "100")
        scale.setAccessibleName("Scale")
        scale.activated.connect(lambda: self.traces.set_scale(float(scale.currentData())))
        self._faults = label(tone="warning")
        top = row(label("EEG", "heading"), (self._faults, 1), self.pages, scale, gap=10)
        self.setLayout(column(top, (self.traces, 1), gap=4))
        self._runner: Runner | None = None
        self._arrangement: object = None
        self._columns: list[int] = []
        self._names: dict[str, str] = {}  # as the operator spells them, such as T3 for T7
        self._count = 0
        self._judging = False

    def follow(self, runner: Runner, checked: Preflight) -> None:
        """Arranges the traces for a runner. Nothing changes unless it or the channels have."""
        protocol = runner.protocol
        arrangement = (runner, checked.info.names, checked.used, checked.mains, protocol)
        if arrangement == self._arrangement:
            return
        self._arrangement, self._runner, self._checked = arrangement, runner, checked
        channels, before = checked.info.channels, self.pages.currentText()
        self._names = {channel.name: site_label(protocol, channel.name) for channel in channels}
        every = [index for index, channel in enumerate(channels) if channel.is_voltage]
        used = [index for index in every if channels[index].name in checked.used]
        watching = [i for i in every if channels[i].type in ("eog", "emg") and i not in used]
        self.pages.clear()
        if self._training and (trained := trained_traces(protocol, checked.info, checked.ignored)):
            self.pages.addItem("What is trained", trained)
        if used:
            self.pages.addItem("Channels in use", (used + watching)[:PAGE])
        for first in range(0, len(every), PAGE):
            page = every[first : first + PAGE]
            words = f"{channels[page[0]].name} to {channels[page[-1]].name}"
            self.pages.addItem("All channels" if len(every) <= PAGE else words, page)
        if self._training and self.traces.names:
            self.pages.setCurrentIndex(max(0, self.pages.findText(before)))
        self._turn()

    def show_thresholds(self, thresholds: Mapping[str, float | None]) -> None:
        """Sets the lines around each band's trace, from thresholds by the rule's name."""
        if self._trained is not None:
            self.traces.set_thresholds([thresholds.get(r or "") for r in self._trained.rules])

    def halt(self) -> None:
        self._runner = self._arrangement = None

    def advance(self) -> None:
        if self._runner is not None:
            block, self._count = self._runner.since(self._count)
            self.traces.add(self._rows(block))

    def show_qualities(self, qualities: Sequence[Quality]) -> None:
        faulty = (quality for quality in qualities if quality.verdict in FAULTS)
        faults = {self._names.get(q.channel, q.channel): FAULTS[q.verdict] for q in faulty}
        self.traces.set_remarks(faults)
        # A derived signal has no row for each of its electrodes, so their faults stand above it.
        said = [f"{name}: {word}" for name, word in faults.items()] if self._trained else []
        self._faults.setText(" · ".join(said[:3]))
        self._judging = False

    def judge(self) -> None:
        """Judges the quality of the channels in view alone, since the session is running."""
        if self._runner is not None and not self._judging:
            info, self._judging = self._checked.info, True
            info = replace(info, channels=tuple(info.channels[c] for c in self._columns))
            block = self._runner.recent(_JUDGED_SECONDS)[:, self._columns]
            if len(block) < _JUDGED_SECONDS / 2 * info.rate:
                self._judging = False
            else:
                off = self._runner.protocol.artifacts.contact == "off"
                in_background(
                    self, lambda _: assess(block, info, off), self.show_qualities, self._unsure
                )

    def _unsure(self, _: str) -> None:
        self.show_qualities(())

    def _turn(self) -> None:
        if self._runner is None:
            return
        info, page = self._checked.info, self.pages.currentData()
        self._trained = trained = page if isinstance(page, TrainedTraces) else None
        self._columns = trained.columns if trained else list(page or ())
        names = [self._names[info.channels[index].name] for index in self._columns]
        bands = trained.bands if trained else ()
        self.traces.configure(
            trained.names if trained else names, info.rate, self._checked.mains, bands
        )
        block, self._count = self._runner.since(0)
        self.traces.add(self._rows(block[-round(SECONDS * info.rate) :]))
        self.rearranged.emit()

    def _rows(self, block: Array) -> Array:
        return self._trained.derive(block) if self._trained else block[:, self._columns]
