"""The engine's front half: from a block of samples to features and artifact flags."""

import math
from dataclasses import replace

import numpy as np

from nfb_app.dsp.artifacts.blinks import learn_blink_removal
from nfb_app.dsp.artifacts.detector import KINDS, ArtifactDetector, ArtifactLimits
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.features.estimator import FeatureContext, TimedCue
from nfb_app.engine.features.live_feature import artifact_reach, make_features
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.setup import Notify, Setup
from nfb_app.engine.signals.alpha_peak import PeakFinder
from nfb_app.engine.signals.asr_control import AsrControl
from nfb_app.engine.signals.baseline import Baseline
from nfb_app.engine.signals.blink_control import make_blink_control
from nfb_app.engine.signals.imagery_decoding import Imagery
from nfb_app.engine.signals.montage import SETTLE_SECONDS, Montage
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.schema.formula import formula, memory_key
from nfb_app.schema.protocol.feature import USUAL_ALPHA_PEAK
from nfb_app.schema.protocol.model import Protocol

_TAINTS = (*KINDS, "signal")
_LONGEST_BLINK_HOLD = 1.0


class SignalChain:
    """After each `update`, `values` holds every feature and `taints` the artifacts in force."""

    def __init__(self, protocol: Protocol, info: StreamInfo, setup: Setup, notify: Notify) -> None:
        wiring = Wiring(protocol, info, setup.ignored, setup.corrections.known_scalp)
        wiring.require(strict=False)
        self._protocol = protocol
        self._rate = info.rate
        self._notify = notify
        self._montage = Montage(protocol, info, wiring, setup)
        peak = protocol.alpha_peak
        self._peaks = PeakFinder(peak, info.rate, self._montage.rows, notify)
        context = FeatureContext(info.rate, protocol, setup, (), peak.value or USUAL_ALPHA_PEAK)
        self.features = make_features(context, self._montage, notify)
        self._detector = _make_detector(protocol, info, wiring, setup)
        self._blink_control = make_blink_control(protocol, info, setup, self._montage, notify)
        self._asr = None
        if protocol.artifacts.asr:
            delay = protocol.artifacts.delay
            self._asr = AsrControl(delay, protocol.update, info, setup, wiring.scalp, notify)
        self.imagery = None
        if protocol.decoder:
            sites = list(wiring.decoder_sites)
            fine = setup.corrections.fine_decoder
            self.imagery = Imagery(protocol, info.rate, sites, setup.decoder, notify, fine)
        self._holds = self._hold_ticks()
        self._until = [-1] * len(_TAINTS)  # the last update that each kind taints
        self._quiet_after = -1
        self._count = 0
        self._started = [
            (memory_key(function, name), name)
            for spec in protocol.features.values()
            for function, name in (formula(spec.formula).remembered if spec.formula else ())
            if function == "at_start"
        ]
        self._baseline: Baseline | None = None
        self._blinks: list[Array] = []
        self.values = dict.fromkeys(protocol.features, math.nan)
        self.taints: tuple[str, ...] = ()
        self.baselines: dict[str, Array] = {}  # each feature's clean values in the last baseline

    def _hold_ticks(self) -> list[int]:
        settings = self._protocol.artifacts
        reach, lag = artifact_reach(self.features)
        reach = max(reach, self.imagery.reach if self.imagery else 0.0)
        blink = settings.blink_hold
        blink = min(reach, _LONGEST_BLINK_HOLD) if blink is None else blink
        other = reach if settings.hold is None else settings.hold
        # After a restart the artifact detector takes twice as long to settle as the filters.
        seconds = {"blink": blink, "signal": max(reach, SETTLE_SECONDS) + SETTLE_SECONDS}
        # A lagged feature shows an artifact that much later, and must not earn reward with it.
        holds = [seconds.get(kind, other) + lag for kind in _TAINTS]
        return [ticks_in(hold, self._protocol.update) for hold in holds]

    @property
    def cues(self) -> list[TimedCue]:
        """Those that the features raised in the last update."""
        return [cue for feature in self.features for cue in feature.cues]

    def begin(self, step: PlanStep) -> None:
        for key, name in self._started:
            self.values[key] = math.nan if self.taints else self.values[name]
        if step.phase == "baseline":
            self._baseline = Baseline(self._protocol, self._rate, step, self._peaks)
            if self._blink_control:
                self._blink_control.begin_baseline()
            if self._asr:
                self._asr.begin_baseline()
        if step.period.learn:
            self._blinks = []

    def update(self, block: Array, step: PlanStep | None, tick: int, gap: bool) -> None:
        """`step` is None during a pause. With `gap`, samples are missing in or before the block."""
        montage, values = self._montage, self.values
        if self._asr:
            block, gap = self._asr.process(block, gap)
        rows = montage.process(block)
        flags = self._detector.process(block)
        if self._blink_control:
            flags = self._blink_control.process(block, rows, flags, values)
        if gap:
            montage.restart()
        if gap or montage.faulty:
            self._detector.reset()  # the step back from a rail would ring in it for seconds
            flags = 1 << len(KINDS)  # whatever else seems to show is the fault's doing
        self._follow(flags)
        tainted = bool(self.taints)
        for feature in self.features:
            values[feature.name] = feature.update(rows, montage.valid, values, tick, tainted)
        for key, name in self._started:
            if not tainted and math.isnan(values[key]):
                values[key] = values[name]
        if self.imagery:
            valid = all(montage.valid[montage.decoder_rows])
            sites = rows[montage.decoder_rows].T
            values["decoder"] = self.imagery.update(sites, valid, tainted, step, tick)
        if step and step.phase == "baseline" and self._baseline:
            self._baseline.add(rows, montage.valid, tick, self.taints)
            if self._blink_control:
                self._blink_control.add_to_baseline(montage.valid, tick, self.taints)
            if self._asr:
                self._asr.add_to_baseline(tainted)
        elif step and step.period.learn and "signal" not in self.taints:
            self._blinks.append(montage.filtered[:, montage.head])

    def end(self, step: PlanStep) -> None:
        """Raises UnusableBaseline."""
        if step.phase == "baseline" and self._baseline:
            baseline, self._baseline = self._baseline, None
            if self._asr:
                self._asr.learn()
            if self._blink_control:
                self._blink_control.learn(baseline, self._holds[_TAINTS.index("blink")])
            if self.features or self.imagery:
                montage = self._montage
                self.baselines = baseline.finish(montage, self.features, self.values, self._notify)
        elif step.period.learn:
            self._learn_blinks(step.period.blink_threshold)
        if self.imagery:
            self.imagery.end(step)

    def _follow(self, flags: int) -> None:
        self._count += 1
        for bit, hold in enumerate(self._holds) if flags else ():
            if flags >> bit & 1:
                self._until[bit] = self._count + hold
                self._quiet_after = max(self._quiet_after, self._count + hold)
        if self._count <= self._quiet_after + 1:
            live = zip(_TAINTS, self._until, strict=True)
            self.taints = tuple(kind for kind, until in live if self._count <= until)

    def _learn_blinks(self, threshold: float | None) -> None:
        blocks, self._blinks = self._blinks, []
        matrix, count = None, 0
        if self._montage.eyes and len(blocks) * self._protocol.update >= 3:
            data = np.concatenate(blocks)
            # A set threshold suits one montage; elsewhere blinks are smaller.
            for tried in dict.fromkeys([threshold, None]):
                matrix, count = learn_blink_removal(data, self._rate, self._montage.eyes, tried)
                if matrix is not None:
                    break
        if matrix is None:
            why = "there is no eye or frontal channel"
            if self._montage.eyes:
                why = f"only {count} clear blinks were found"
            text = f"Blinks cannot be removed, since {why}. They still withhold reward."
        else:
            self._montage.remove_blinks(matrix)
            self._holds[_TAINTS.index("blink")] = 0  # no trace of it stays in the windows
            text = f"Blink removal was learned from {count} blinks."
        self._notify("notice", text, {"blinks": count, "removed": matrix is not None})


def _make_detector(
    protocol: Protocol, info: StreamInfo, wiring: Wiring, setup: Setup
) -> ArtifactDetector:
    chosen = {kind: getattr(protocol.artifacts, kind) for kind in KINDS}
    limits = replace(ArtifactLimits(), **{k: v for k, v in chosen.items() if v != "auto"})
    watched = [column for column in wiring.columns if info.channels[column].type == "eeg"]
    ignored = [index for index, name in enumerate(info.names) if name in setup.ignored]
    if setup.corrections.known_scalp:  # an open input's noise must not withhold reward
        ignored += wiring.unknown_inputs
    return ArtifactDetector(info, watched, limits, setup.mains, ignored)
