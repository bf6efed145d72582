"""Finds the participant's alpha peak in the baseline that the protocol chooses for it."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import median

import numpy as np

from nfb_app.eeg.stream import Array
from nfb_app.engine.features.live_feature import LiveFeature
from nfb_app.engine.schedule import PlanStep
from nfb_app.engine.setup import Notify
from nfb_app.measures.spectra import alpha_peak
from nfb_app.schema.protocol.feature import USUAL_ALPHA_PEAK
from nfb_app.schema.protocol.session_values import AlphaPeak

# A person's peak moves by well under this within a visit, so a larger jump is a wrong find.
LARGEST_JUMP = 1.5
USUAL_RANGE = (8.0, 13.0)


class PeakFinder:
    """Remembers the peaks of one session. `rows` gives the montage's row of each signal."""

    def __init__(
        self, settings: AlphaPeak, rate: float, rows: Mapping[str, int], notify: Notify
    ) -> None:
        self._settings, self._rate, self._notify = settings, rate, notify
        self._shared = tuple(rows[name] for name in settings.signals if name in rows)
        # By the rows that they are from: the peak, and the index of the step that found it.
        self._found: dict[tuple[int, ...], tuple[float, int]] = {}
        self._first: int | None = None

    def apply(
        self, step: PlanStep, features: Sequence[LiveFeature], samples: Callable[[int], Array]
    ) -> dict[str, object]:
        """Moves the features' bands after a baseline, and gives the facts for its event."""
        counted = [feature for feature in features if feature.rows and feature.spec.follows_peak]
        settings = self._settings
        if settings.value is not None:
            return {"alpha_peak": settings.value}
        self._first = step.index if self._first is None else self._first
        looks = {None: True, "each": True, "first": step.index == self._first}.get(
            settings.baseline, step.period.label == settings.baseline
        )
        groups = [self._shared] if self._shared else [(f.rows[0],) for f in counted]
        peaks = {}
        for rows in dict.fromkeys(groups):
            if looks:
                self._look(rows, [samples(row) for row in rows], step.index)
            peaks[rows] = self._found[rows][0] if rows in self._found else USUAL_ALPHA_PEAK
        for feature in counted:
            feature.use_peak(peaks[self._shared or (feature.rows[0],)])
        facts: dict[str, object] = {"alpha_peak": [*peaks.values()][-1]} if peaks else {}
        if settings.keep and self._shared in self._found:
            facts["keep"] = {settings.keep: peaks[self._shared]}
        return facts

    def _look(self, rows: tuple[int, ...], signals: list[Array], step: int) -> None:
        found = [alpha_peak(x[np.isfinite(x)], self._rate) for x in signals]
        peak = median([one for one in found if math.isfinite(one)] or [math.nan])
        # A baseline that is repeated replaces its own earlier result, whatever that was.
        earlier, found_by = self._found.pop(rows, (math.nan, step))
        jumps = found_by != step and not abs(peak - earlier) <= LARGEST_JUMP
        text = f"The alpha peak is at {peak:.1f} Hz."
        if jumps and self._settings.baseline is None:
            seen = "no alpha peak" if math.isnan(peak) else f"a peak at {peak:.1f} Hz"
            text = f"This baseline shows {seen}, so the earlier peak of {earlier:.1f} Hz stays."
            peak, step = earlier, found_by
        elif math.isnan(peak):
            text = (
                f"The baseline shows no alpha peak, so {USUAL_ALPHA_PEAK:g} Hz is assumed. "
                "To try again, repeat the baseline with closed eyes."
            )
        elif jumps or not USUAL_RANGE[0] <= peak <= USUAL_RANGE[1]:
            doubt = f"far from the earlier {earlier:.1f} Hz" if jumps else "unusual"
            text += f" That is {doubt}. To check it, repeat the baseline with closed eyes."
        if not math.isnan(peak):
            self._found[rows] = peak, step
        self._notify("notice", text, {})
