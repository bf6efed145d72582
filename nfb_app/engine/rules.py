"""Reward rules and their thresholds: manual, by formula, from the baseline, or rolling."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from nfb_app.engine.frame import Gauge, GaugeMode
from nfb_app.engine.schedule import ticks_in
from nfb_app.schema.formula import Values, formula
from nfb_app.schema.protocol.rules import Rule, Threshold

if TYPE_CHECKING:  # loading a protocol imports this, and must not import NumPy
    from nfb_app.eeg.stream import Array

# Among the values, 1 during a blink that was subtracted. No feature can have this name.
BLINKING = "(blinking)"
SHARE_SECONDS = 30.0
_ROLL_EVERY_SECONDS = 0.5
_ROLL_FROM_SECONDS = 2.0


def present(value: float) -> float | None:
    """NaN is the engine's word for no value, and None is a Frame's."""
    return value if value == value else None


def quantile(ordered: Sequence[float], share: float) -> float:
    if not ordered or share != share:
        return math.nan
    place = min(max(share, 0.0), 1.0) * (len(ordered) - 1)
    low = int(place)
    return ordered[low] + (place - low) * (ordered[math.ceil(place)] - ordered[low])


def _sd(ordered: Sequence[float]) -> float:
    """Estimates the SD from the quartiles, so that a few large values do not widen it."""
    return (quantile(ordered, 0.75) - quantile(ordered, 0.25)) / 1.349 if ordered else 0.0


class RecentShare:
    """Tracks the share of the recent past in which something was true."""

    def __init__(self, update: float) -> None:
        self._recent: deque[bool] = deque(maxlen=ticks_in(SHARE_SECONDS, update))
        self._true = 0
        self.share: float | None = None

    def add(self, true: bool) -> None:
        if len(self._recent) == self._recent.maxlen:
            self._true -= self._recent[0]
        self._recent.append(true)
        self._true += true
        self.share = round(1000 * self._true / len(self._recent)) / 1000


class LiveRule:
    def __init__(self, rule: Rule, update: float) -> None:
        self.rule = rule
        self.above = rule.above is not None
        self._update = update
        self._feature = "" if rule.feature == rule.label else rule.feature
        self._label = rule.label
        self._baseline: list[float] = []
        self._recent: deque[float] = deque(maxlen=ticks_in(rule.threshold.window, update))
        self._roll_every = max(1, ticks_in(_ROLL_EVERY_SECONDS, update))
        self._seen = 0
        self._margin, self._was_met = 0.0, False
        self._fixed: float = math.nan
        self._met = RecentShare(update)
        self._use(rule.threshold)
        self._chosen: tuple[str, float] | None = None  # the operator's mode and value

    def set_baseline(self, clean: Array) -> None:
        self._baseline = sorted(clean.tolist())
        self._margin = self.rule.hysteresis * _sd(self._baseline)
        self._recent.clear()
        self._recent.extend(clean.tolist())
        self._roll()

    def forget(self, updates: int) -> None:
        """Takes the last values that it learned out of a rolling threshold."""
        for _ in range(min(updates, len(self._recent))):
            self._recent.pop()
        self._roll()

    def change(self, mode: str, value: float) -> None:
        """See the `threshold` command. A change that makes no sense is passed over."""
        if mode == "protocol":
            self._use(self.rule.threshold)
            self._chosen = None
        elif mode in ("baseline", "rolling") and 0 < value < 1:
            self._use(Threshold.model_validate({"share": value, "mode": mode}))
            self._chosen = mode, value
        elif mode in ("manual", "") and math.isfinite(value):
            self._use(Threshold(value=repr(value)))
            self._chosen = "manual", value

    def take_over(
        self, old: LiveRule | None, baseline: Array | None, recent: Sequence[float], same: bool
    ) -> None:
        """Goes on in place of a rule after a change of parameters, as hard to meet as it was.

        `baseline` and `recent` are clean values of this rule's feature. With `same`, the feature
        measures what it did before.
        """
        if old and same:
            self._baseline = old._baseline
            self._margin = self.rule.hysteresis * _sd(old._baseline)
            self._recent.extend(old._recent)
        else:
            if baseline is not None:
                self.set_baseline(baseline)
            self._recent.extend(recent)
        self._roll()
        if old is None or old.above != self.above:
            return
        self._met, self._seen, self._was_met = old._met, old._seen, old._was_met
        if old.rule.threshold != self.rule.threshold:
            return  # the change sets this threshold anew
        if old._chosen:
            mode, value = old._chosen
            self.change(mode, value if same or mode != "manual" else self._equal_to(old, value))
        if same:
            self._fixed = old._fixed

    def _equal_to(self, old: LiveRule, value: float) -> float:
        """The threshold that divides this rule's baseline as `value` divided the old rule's."""
        theirs, ours = old._baseline, self._baseline
        if len(theirs) < 2 or not ours:
            return value
        if theirs[0] < value <= theirs[-1]:
            return quantile(ours, (bisect_left(theirs, value) - 0.5) / (len(theirs) - 1))
        end = 0 if value <= theirs[0] else -1
        return value * ours[end] / theirs[end] if theirs[end] else value

    def judge(self, values: Values, learn: bool) -> Gauge:
        """Judges the rule. With `learn`, the value counts toward share and rolling threshold."""
        value = values[self.rule.feature]
        threshold = self._threshold(values)
        met = self._meets(value, threshold)
        if not self._was_met and values.get(BLINKING):
            met = False  # what is left of a subtracted blink must never start a reward
        self._was_met = met
        if learn and value == value:
            self._met.add(met)
            self._recent.append(value)
            self._seen += 1
            if self._mode == "rolling" and self._seen % self._roll_every == 0:
                self._roll()
        return Gauge(
            self._label,
            self.above,
            present(value),
            present(threshold),
            met,
            self._met.share,
            self._mode,
            self._feature,
        )

    def _threshold(self, values: Values) -> float:
        if self._formula is None:
            return self._fixed
        if self._mode == "baseline":
            return quantile(self._baseline, self._formula(values) / 100)
        return self._formula(values)

    def _meets(self, value: float, threshold: float) -> bool:
        # With hysteresis, the value must pass the threshold by a margin to change the verdict.
        margin = -self._margin if self._was_met else self._margin
        return value >= threshold + margin if self.above else value < threshold - margin

    def _use(self, threshold: Threshold) -> None:
        text = threshold.value or threshold.baseline_percentile
        self._formula = formula(text) if text else None
        self._share = threshold.share
        self._mode: GaugeMode = threshold.mode
        if self._formula is not None:
            by_value: GaugeMode = "formula" if self._formula.names else "manual"
            self._mode = by_value if threshold.value else "baseline"
        self._roll()

    def _roll(self) -> None:
        self._fixed = math.nan
        if self._share is None:
            return
        below = 1 - self._share if self.above else self._share
        if self._mode == "baseline":
            self._fixed = quantile(self._baseline, below)
        elif self._baseline or len(self._recent) * self._update >= _ROLL_FROM_SECONDS:
            self._fixed = quantile(sorted(self._recent), below)
