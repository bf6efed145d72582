"""Tells left-hand from right-hand imagery, causally. The games and `nfb decode` both run this."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from nfb_app.dsp.decoder import laplacian as decoder_study
from nfb_app.dsp.decoder.chance import Accuracy
from nfb_app.dsp.decoder.design import DecoderDesign, design_for
from nfb_app.dsp.decoder.features import MEMORY, SLICE, Features
from nfb_app.dsp.decoder.model import ImageryTrial, Model
from nfb_app.dsp.decoder.stored_state import read_state, write_state
from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

Kind = Literal["trained", "study"]

MAX_CHANNELS = 24  # the features grow with the square of the channels
MIN_TRIALS = 4  # of each side, before the trained weights take over
REACTION = 0.5  # seconds after a cue that hold no imagery yet
_FULL_TRIAL, _SHORTEST_TRIAL = 35, 10  # slices
_SETTLING = 5  # slices that the filters need after a start or a break in the signal
_UNNOTICED = 3  # slices that an artifact may have touched before it was detected
_SMOOTHING = SLICE / 0.4
_LIMIT = 2.5  # SDs


class _Slice(NamedTuple):
    number: int
    evidence: float
    features: Array | None


class LeftRightDecoder:
    """Feed it every sample; mark trials with `begin_trial` and `end_trial`; then let it `learn`.

    The `trained` kind steers with the study's signal until it has learnt from enough trials.
    Results do not depend on how the samples are cut into blocks.
    """

    def __init__(
        self,
        rate: float,
        names: Sequence[str],
        kind: Kind = "trained",
        design: DecoderDesign | None = None,
    ) -> None:
        self.names = list(names)
        self._design = design = design or design_for(len(names))
        self._laplacian = decoder_study.laplacian(names)
        _check(rate, self.names, kind, self._laplacian)
        self._study = Features(rate, 2, decoder_study.BANDS, apart=True)
        self._features = Features(rate, len(names), design.bands) if kind == "trained" else None
        self._model = Model(names, design) if kind == "trained" else None
        self._weights: Array | None = None
        self._trials: deque[ImageryTrial] = deque(maxlen=design.kept_trials)
        self._slice = np.empty((round(rate * SLICE), len(names)))
        self._filled, self._clean, self._settling = 0, True, _SETTLING
        self._recent: deque[Array] = deque(maxlen=MEMORY // 2)  # for the scale of new weights
        self._trial: list[_Slice] | None = None
        self._slices = 0
        self._straddles = False  # the slice under way began before the trial
        self._smooth, self._power, self._seen = 0.0, 0.0, 0
        self._control: float | None = None

    @property
    def trained(self) -> bool:
        return self._weights is not None

    def process(self, block: Array, clean: bool = True) -> float | None:
        """The control signal in SDs, positive for the right hand. None while there is none.

        `block` holds this decoder's channels. What is not `clean` neither steers nor teaches.
        """
        start = 0
        while start < len(block):
            part = block[start : start + len(self._slice) - self._filled]
            self._slice[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            self._clean &= clean
            start += len(part)
            if self._filled == len(self._slice):
                self._finish_slice()
        return self._control if self._clean else None

    def restart(self) -> None:
        """Samples are missing here."""
        self._lose_control()
        for features in filter(None, (self._study, self._features)):
            features.restart()
        self._filled, self._clean, self._settling = 0, True, _SETTLING

    def begin_trial(self) -> None:
        """Imagery starts now. A trial that was never ended is forgotten."""
        self._trial, self._straddles = [], self._filled > 0

    def end_trial(self, side: int = 0, ago: float = 0.0) -> float | None:
        """The trial's mean evidence for the right hand; None if too little of it was clean.

        Imagery ended `ago` seconds before now. Given the `side` that was asked for, the trial
        is kept for the next `learn`.
        """
        last = self._slices - round(ago / SLICE)
        slices, self._trial = [s for s in self._trial or () if s.number <= last], None
        if len(slices) < _SHORTEST_TRIAL:
            return None
        if side and self._features:
            mean = np.mean([s.features for s in slices if s.features is not None], axis=0)
            # Rounded as it is stored, so that a later visit gets the very same weights.
            weight = round(min(1.0, len(slices) / _FULL_TRIAL), 2)
            self._trials.append(ImageryTrial(side, weight, mean.round(4)))
        return sum(s.evidence for s in slices) / len(slices)

    def learn(self) -> None:
        """Fits the weights to the trials kept so far, if there are enough."""
        if self._model is None or not _enough(self._trials, MIN_TRIALS):
            return
        self._weights = self._model.fit(self._trials)
        self._smooth, self._power, self._seen = 0.0, 0.0, 0
        for features in self._recent:
            self._follow(float(self._weights @ features))

    def cross_validate(self, last: int, folds: int = 5) -> Accuracy:
        """How well the `last` trials are told apart by weights that never saw them."""
        trials = list(self._trials)
        tested = np.arange(max(0, len(trials) - last), len(trials))
        hits = 0
        for fold in np.array_split(tested, folds):
            if self._model is not None and len(fold):
                others = trials[: fold[0]] + trials[fold[-1] + 1 :]
                weights = self._model.fit(others) if _enough(others, 2) else self._model.expected
                hits += sum(weights @ trials[i].features * trials[i].side > 0 for i in fold)
        return Accuracy(int(hits), len(tested))

    def state(self) -> dict[str, Any]:
        """Gives all that a later visit needs of the decoder, as plain JSON data."""
        features = self._features
        means = features.means if features and features.ready else None
        return write_state(self._design, self.names, means, self._trials)

    def restore(self, state: Mapping[str, Any]) -> bool:
        """Takes up an earlier visit's `state`, and learns. False if that had another cap."""
        means, trials = read_state(state, self._design, self.names)
        if self._features and means is not None:
            self._features.start_from(means)
        self._trials.extend(trials)
        self.learn()
        return bool(trials)

    def _finish_slice(self) -> None:
        samples, clean, straddles = self._slice, self._clean, self._straddles
        self._filled, self._clean, self._straddles = 0, True, False
        self._slices += 1
        if not np.abs(samples).max() < ABSURD_UV or not (samples != samples[0]).any():
            self.restart()
            return
        usable = clean and not self._settling
        self._settling = max(0, self._settling - 1)
        evidence, features = self._judge(samples, usable)
        if evidence is None:
            self._lose_control()
            return
        self._follow(evidence)
        if self._trial is not None and not straddles:
            self._trial.append(_Slice(self._slices, evidence, features))

    def _judge(self, samples: Array, usable: bool) -> tuple[float | None, Array | None]:
        """One slice's evidence for the right hand, and its features for training."""
        evidence, features = 0.0, None
        if self._features:
            features = _describe(self._features, samples, usable)
            if features is not None:
                self._recent.append(features)
        if self._weights is not None:
            return (None if features is None else float(self._weights @ features)), features
        if self._laplacian is not None:
            powers = _describe(self._study, samples @ self._laplacian, usable)
            if powers is None:
                return None, None
            evidence = float(decoder_study.WEIGHTS @ powers)
        return (None if self._features and features is None else evidence), features

    def _follow(self, evidence: float) -> None:
        self._smooth += _SMOOTHING * (evidence - self._smooth)
        self._seen += 1
        self._power += (self._smooth**2 - self._power) / min(self._seen, MEMORY)
        scaled = self._smooth / math.sqrt(self._power) if self._power else 0.0
        self._control = max(-_LIMIT, min(_LIMIT, scaled))

    def _lose_control(self) -> None:
        if self._trial and self._control is not None:
            del self._trial[-_UNNOTICED:]
        self._smooth, self._control = 0.0, None


def _describe(features: Features, samples: Array, usable: bool) -> Array | None:
    filtered = features.filter(samples)
    if not usable:
        return None
    ready = features.ready
    described = features.describe(filtered)
    return described if ready else None


def _enough(trials: Sequence[ImageryTrial], each: int) -> bool:
    right = sum(trial.side > 0 for trial in trials)
    return min(right, len(trials) - right) >= each


def _check(rate: float, names: list[str], kind: Kind, laplacian: Array | None) -> None:
    if rate < 80:
        raise InputError(f"Decoding imagery needs a sampling rate of 80 Hz or more, not {rate:g}.")
    if kind == "study" and laplacian is None:
        raise InputError(
            "The study's decoder needs C3 and C4. Name those channels, or use the trained decoder."
        )
    if kind == "trained" and not 2 <= len(names) <= MAX_CHANNELS:
        raise InputError(
            f"The trained decoder takes 2 to {MAX_CHANNELS} channels, not {len(names)}. "
            "Choose those around C3 and C4."
        )
