"""The engine's front half: from a block of samples to features and artifact flags."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from nfb_app.dsp.artifacts.blinks import learn_blink_removal
from nfb_app.dsp.artifacts.detector import KINDS, ArtifactDetector, ArtifactLimits
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.features.estimator import FeatureContext, TimedCue
from nfb_app.engine.features.live_feature import artifact_reach, blink_reach, make_features
from nfb_app.engine.frame import ContactFault
from nfb_app.engine.schedule import PlanStep
from nfb_app.engine.setup import Notify, Setup
from nfb_app.engine.signals.alpha_peak import PeakFinder
from nfb_app.engine.signals.artifact_holds import TAINTS, ArtifactHolds
from nfb_app.engine.signals.asr_control import AsrControl
from nfb_app.engine.signals.baseline import Baseline
from nfb_app.engine.signals.blink_control import make_blink_control
from nfb_app.engine.signals.contact_gate import ContactGate
from nfb_app.engine.signals.imagery_decoding import Imagery
from nfb_app.engine.signals.montage import Montage
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.schema.formula import formula, memory_key
from nfb_app.schema.protocol.feature import USUAL_ALPHA_PEAK
from nfb_app.schema.protocol.model import Protocol

_ARTIFACTS = frozenset(KINDS)


class SignalChain:
    """Turns samples into features. After `update`, see `values` and, for artifacts, `taints`."""

    def __init__(self, protocol: Protocol, info: StreamInfo, setup: Setup, notify: Notify) -> None:
        wiring = Wiring(protocol, info, setup.ignored, setup.corrections.known_scalp)
        wiring.require(strict=False)
        self._protocol = protocol
        self._rate = info.rate
        self._notify = notify
        self._montage = Montage(protocol, info, wiring, setup)
        peak = protocol.alpha_peak
        self._peaks = PeakFinder(peak, info.rate, self._montage.rows, notify)
        context = FeatureContext(
            info.rate, protocol, setup, (), peak.value or USUAL_ALPHA_PEAK, simulated=info.simulated
        )
        self.features = make_features(context, self._montage, notify)
        self._detector = _make_detector(protocol, info, wiring, setup)
        self._blink_control = make_blink_control(protocol, info, setup, self._montage, notify)
        self._asr = None
        if protocol.artifacts.asr:
            self._asr = AsrControl(protocol, info, setup, wiring.scalp, notify)
        self._contact = self._make_gate(info, setup, wiring)
        self.imagery = None
        if protocol.decoder:
            sites = list(wiring.decoder_sites)
            fine = setup.corrections.fine_decoder
            self.imagery = Imagery(protocol, info.rate, sites, setup.decoder, notify, fine)
        self._holds = self._make_holds(setup)
        self._started = [
            (memory_key(function, name), name)
            for spec in protocol.features.values()
            for function, name in (
                formula(spec.formula_text).remembered if spec.formula_text else ()
            )
            if function == "at_start"
        ]
        self._baseline: Baseline | None = None
        self._blinks: list[Array] = []
        self.values = dict.fromkeys(protocol.features, math.nan)
        self.taints: tuple[str, ...] = ()
        self.baselines: dict[str, Array] = {}  # each feature's clean values in the last baseline

    def _make_gate(self, info: StreamInfo, setup: Setup, wiring: Wiring) -> ContactGate | None:
        if self._protocol.artifacts.contact == "off" or not setup.corrections.judges_contact:
            return None
        helpers = (part.columns.tolist() for part in (self._blink_control, self._asr) if part)
        return ContactGate(self._protocol, info, setup, wiring, chain(self._montage.read, *helpers))

    @property
    def contact_faults(self) -> tuple[ContactFault, ...]:
        return self._contact.faults if self._contact else ()

    @property
    def contact_lost_for(self) -> float:
        """The seconds since an electrode ceased to carry EEG, or came into doubt."""
        return self._contact.seconds_back if self._contact else 0.0

    def _make_holds(self, setup: Setup) -> ArtifactHolds:
        reach, lag = artifact_reach(self.features)
        brief = setup.corrections.brief_blinks and not self.imagery
        reach = max(reach, self.imagery.reach if self.imagery else 0.0)
        return ArtifactHolds(
            self._protocol, reach, lag, blink_reach(self.features) if brief else None
        )

    @property
    def cues(self) -> list[TimedCue]:
        """Lists the timed cues that the features raised in the last update."""
        return [cue for feature in self.features for cue in feature.cues]

    def begin(self, step: PlanStep) -> None:
        for key, name in self._started:
            self.values[key] = math.nan if self.taints else self.values[name]
        if step.phase == "baseline":
            self._baseline = Baseline(self._protocol, self._rate, step, self._peaks)
            if self._contact:
                self._contact.begin_baseline()
            if self._blink_control:
                self._blink_control.begin_baseline()
            if self._asr:
                self._asr.begin_baseline()
        if step.period.learn:
            self._blinks = []

    def update(self, block: Array, step: PlanStep | None, tick: int, gap: bool) -> None:
        """`step` is None during a pause. With `gap`, samples are missing in or before the block."""
        montage, values = self._montage, self.values
        contact = self._contact
        if contact:
            block = contact.process(block, not _ARTIFACTS.isdisjoint(self.taints))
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
        # A baseline can wait for the first doubt to be settled, since it takes a fault back.
        doubted = contact.taint if contact and not (contact.unproven and self._baseline) else ""
        if doubted:
            flags |= 1 << TAINTS.index(doubted)
        self._holds.follow(flags)
        self.taints = self._holds.taints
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
            if contact and doubted:
                self._baseline.lose_contact(contact.seconds_back, contact.faults)
            if self._blink_control:
                self._blink_control.add_to_baseline(montage.valid, tick, self.taints)
            if self._asr:
                self._asr.add_to_baseline(tainted)
        elif step and step.period.learn and not {"signal", "contact"} & {*self.taints}:
            self._blinks.append(montage.filtered[:, montage.head])

    def end(self, step: PlanStep) -> None:
        """Raises UnusableBaseline."""
        if step.phase == "baseline" and self._baseline:
            baseline, self._baseline = self._baseline, None
            if self._contact and self._contact.taint:
                baseline.lose_contact(self._contact.seconds_back, self._contact.faults)
            if self._asr:
                self._asr.learn()
            if self._blink_control:
                self._blink_control.learn(baseline, self._holds.blink)
            if self.features or self.imagery:
                montage = self._montage
                self.baselines = baseline.finish(montage, self.features, self.values, self._notify)
                if self._contact:
                    self._contact.end_baseline()
        elif step.period.learn:
            self._learn_blinks(step.period.blink_threshold)
        if self.imagery:
            self.imagery.end(step)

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
            if self._contact:
                self._contact.depend_on(self._montage.needed)
            self._holds.forget_blinks()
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
