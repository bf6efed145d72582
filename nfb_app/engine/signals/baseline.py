"""Collects a baseline, judges it, and fits to it whatever the protocol asks."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nfb_app.dsp.ssd import fit_ssd
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.engine.features.estimator import BaselineData, Estimator, UnsuitedEquipment
from nfb_app.engine.features.live_feature import LiveFeature
from nfb_app.engine.frame import NO_EEG, ContactFault
from nfb_app.engine.lost_contact import contact_advice
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.setup import Notify
from nfb_app.engine.signals.alpha_peak import PeakFinder
from nfb_app.engine.signals.montage import Montage
from nfb_app.schema.formula import memory_key
from nfb_app.schema.protocol.model import Protocol

MIN_CLEAN_SHARE = 0.25
ENOUGH_CLEAN_SECONDS = 10.0
# An artifact is noticed a little after it begins.
LOOK_BACK_SECONDS = 0.2

_REMEDIES = {
    "signal": "a channel was flat, railed or missing. Check the electrodes",
    "contact": "an electrode carried no EEG. Check the electrodes",
    "unsure": "the signal was as even as noise. Relax the jaw, check the electrodes",
    "blink": "there were many blinks. Ask the participant to rest their eyes on one spot",
    "muscle": "there was much muscle tension. Ask the participant to relax the jaw and neck",
    "movement": "there was much movement. Ask the participant to sit still",
    "pop": "an electrode kept jumping. Check its contact",
}


class UnusableBaseline(Exception):
    """A baseline failed. If it is `final`, repeating it would only be another draw."""

    def __init__(self, text: str, final: bool = False) -> None:
        super().__init__(text)
        self.final = final


@dataclass
class _Update:
    rows: Array
    valid: Sequence[bool]
    tick: int
    tainted: bool


class Baseline:
    def __init__(self, protocol: Protocol, rate: float, step: PlanStep, peaks: PeakFinder) -> None:
        self._protocol = protocol
        self._rate = rate
        self._step, self._peaks = step, peaks
        self._planned = (step.ticks or 0) * protocol.update
        self._updates: list[_Update] = []
        self._causes: Counter[str] = Counter()
        self._no_eeg: list[tuple[int, int]] = []  # stretches of updates
        self._faults: Sequence[ContactFault] = ()

    def clear(self) -> None:
        """Forgets the updates so far, so that they can be added again after cleaning."""
        self._updates, self._causes = [], Counter()

    def add(self, rows: Array, valid: Sequence[bool], tick: int, taints: Sequence[str]) -> None:
        if taints and self._updates and not self._updates[-1].tainted:
            self._taint_last(LOOK_BACK_SECONDS)
        self._causes.update(taints)
        self._updates.append(_Update(rows, valid, tick, bool(taints)))

    def lose_contact(self, seconds_ago: float, faults: Sequence[ContactFault]) -> None:
        """Leaves out what has been added since an electrode ceased to carry EEG."""
        self._no_eeg.append(
            (max(0, len(self._updates) - self._ticks(seconds_ago)), len(self._updates))
        )
        self._faults = faults or self._faults

    def _ticks(self, seconds: float) -> int:
        return max(1, ticks_in(seconds, self._protocol.update))

    def _taint_last(self, seconds: float) -> None:
        for update in self._updates[-self._ticks(seconds) :]:
            update.tainted = True

    def finish(
        self,
        montage: Montage,
        features: Sequence[LiveFeature],
        values: dict[str, float],
        notify: Notify,
    ) -> dict[str, Array]:
        """Each feature's clean values in order. Their means and SDs go into `values`."""
        for first, stop in self._no_eeg:
            for update in self._updates[first:stop]:
                update.tainted = True
        share = self._judge()
        details: dict[str, object] = {"clean_share": share}
        for name in montage.fitted:
            details[f"weights_{name}"] = self._fit_weights(montage, name, montage.site_rows[name])
        series: dict[str, list[float]] = {}
        clean: dict[str, Array] = {}
        details |= self._peaks.apply(self._step, features, self._samples)
        for feature in features:
            if facts := self._fit(feature, series):
                details[f"fit_{feature.name}"] = dict(facts)
            kept = self._measure(feature, series, values)
            judged = feature.rows and feature.spec.must_vary and not feature.failed
            if judged and (len(kept) < 3 or kept.min() == kept.max()):
                raise UnusableBaseline(
                    f"The baseline cannot be used: {feature.name} had too few clean values or "
                    "never varied. Check the electrodes, then repeat the baseline."
                )
            clean[feature.name] = kept
            mean, sd = (float(kept.mean()), float(kept.std())) if len(kept) else (math.nan,) * 2
            values[memory_key("baseline_mean", feature.name)] = mean
            values[memory_key("baseline_sd", feature.name)] = sd
        details["features"] = {
            name: {"mean": float(kept.mean()), "sd": float(kept.std())}
            for name, kept in clean.items()
            if len(kept)
        }
        notify("baseline", f"The baseline is done; {share:.0%} of it was clean.", details)
        return clean

    def _judge(self) -> float:
        seconds = len(self._updates) * self._protocol.update
        clean = sum(not update.tainted for update in self._updates) * self._protocol.update
        enough = min(ENOUGH_CLEAN_SECONDS, MIN_CLEAN_SHARE * self._planned)
        if clean >= max(enough, MIN_CLEAN_SHARE * seconds):
            return clean / seconds
        if seconds < enough or not (self._causes or self._no_eeg):
            raise UnusableBaseline(
                f"The baseline cannot be used: it was cut short at {seconds:.1f} s, and at least "
                f"{enough:.1f} s are needed. Repeat it, and let it run for longer."
            )
        kind = self._causes.most_common(1)[0][0] if self._causes else "unsure"
        cause = _REMEDIES[kind]
        if self._faults and kind in ("signal", *NO_EEG):
            raise UnusableBaseline(
                f"The baseline cannot be used: only {clean:.0f} s of {seconds:.0f} s were clean. "
                f"{contact_advice(self._faults)} Then repeat the baseline."
            )
        raise UnusableBaseline(
            f"The baseline cannot be used: only {clean:.0f} s of {seconds:.0f} s were clean, "
            f"because {cause}, then repeat the baseline."
        )

    def _samples(self, rows: int | slice | list[int]) -> Array:
        """Rows over the whole baseline, with NaN where they were not clean."""
        parts = [
            u.rows[rows] if all(u.valid) and not u.tainted else np.full_like(u.rows[rows], np.nan)
            for u in self._updates
        ]
        return np.concatenate(parts, axis=-1)

    def _fit_weights(self, montage: Montage, name: str, rows: slice) -> list[float]:
        band = self._protocol.signals[name].fit
        assert band is not None
        try:
            weights = fit_ssd(self._samples(rows).T, self._rate, band)
        except InputError as error:
            raise UnusableBaseline(f"The baseline cannot be used. {error}") from None
        montage.set_weights(name, weights)
        for update in self._updates:
            update.rows[montage.rows[name]] = weights @ update.rows[rows]
        return [float(weight) for weight in weights]

    def _fit(
        self, feature: LiveFeature, series: dict[str, list[float]]
    ) -> Mapping[str, object] | None:
        estimator = feature.estimator
        if estimator is None or type(estimator).fit is Estimator.fit:
            return None  # gathering the samples takes time, so it is done only where they are used
        tainted = [update.tainted for update in self._updates]
        inputs = [name for name in feature.spec.inputs if name in series]
        values = {name: np.where(tainted, np.nan, series[name]) for name in inputs}
        try:
            return estimator.fit(BaselineData(self._samples(feature.rows), values))
        except InputError as error:
            final = isinstance(error, UnsuitedEquipment)
            raise UnusableBaseline(f"The baseline cannot be used. {error}", final) from None

    def _measure(
        self, feature: LiveFeature, series: dict[str, list[float]], values: dict[str, float]
    ) -> Array:
        """Run the feature over the baseline again, as it will run from now on."""
        feature.reset()
        inputs = [name for name in feature.spec.inputs if name in series]
        own, kept = [], []
        for index, update in enumerate(self._updates):
            for name in inputs:
                values[name] = series[name][index]
            value = feature.update(update.rows, update.valid, values, update.tick, update.tainted)
            own.append(value)
            if not update.tainted and value == value and (update.tick + 1) % feature.every == 0:
                kept.append(value)
        series[feature.name] = own
        values[feature.name] = feature.value
        return np.array(kept)
