"""The feature kinds `z_score` and `z_share`, which compare live EEG with norms."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nfb_app.dsp.qeeg.names import MAIN_BANDS, WINDOW, ScoreKey
from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.labels import AVERAGE, normalise_name
from nfb_app.engine.features.estimator import (
    BaselineData,
    Estimator,
    FeatureContext,
    FeatureInput,
    UnsuitedEquipment,
)
from nfb_app.schema.norms.live import NormValues, live_values
from nfb_app.schema.protocol.feature import Feature, SignalName
from nfb_app.schema.quantities import is_none

if TYPE_CHECKING:
    from nfb_app.dsp.qeeg.equipment import Misfit, Unscored
    from nfb_app.eeg.stream import Array

OTHER_NORMS = "Use norms that were built with this amplifier, its filters and its reference."

Measure = Literal["absolute_power", "relative_power", "ratio", "asymmetry", "coherence"]
Rhythm = Literal[
    "delta", "theta", "alpha", "beta", "smr", "high_beta",
    "theta/beta", "theta/alpha", "delta/alpha", "alpha/beta",
]  # fmt: skip


def _words(value: Any) -> Any:
    if isinstance(value, str):
        return [word.strip() for word in value.split(",") if word.strip()]
    return value


def _optional(value: Any) -> Any:
    return None if is_none(value) else value


_Words = BeforeValidator(_words, json_schema_input_type=list[str] | str)


class NormFeature(Feature):
    """What the two kinds share: which norms, which person and which scores."""

    each_site = True

    norms: Annotated[str | None, BeforeValidator(_optional)]
    """The name of norms that were built from recordings."""
    age: Annotated[
        Annotated[float, Field(gt=0, le=120)] | None,
        BeforeValidator(_optional, json_schema_input_type=float | str | None),
    ]
    """The participant's, in years."""
    eyes: Literal["open", "closed"]
    """As they are during the trials."""
    reference: Literal["linked ears", "average"] = "linked ears"
    """`average` is that of all the norms' sites, so the signal must have them all."""
    measures: Annotated[tuple[Measure, ...], Field(min_length=1), _Words] = ("absolute_power",)
    """What is scored. Asymmetry needs two mirrored sites, and coherence any two."""
    rhythms: Annotated[tuple[Rhythm, ...], Field(min_length=1), _Words]
    """The norms' bands, or for `ratio` their ratios."""
    at: Annotated[tuple[Annotated[str, AfterValidator(normalise_name)], ...], _Words] = ()
    """Score only these of the signal's sites. By default all."""
    norm_values: NormValues | None = None
    """Filled in from the norms when the protocol is loaded, so that a session needs no other
    file."""

    @model_validator(mode="after")
    def _look_up(self) -> Self:
        for measure in self.measures:
            if not any(("/" in rhythm) == (measure == "ratio") for rhythm in self.rhythms):
                example = "theta/beta" if measure == "ratio" else "theta"
                raise ValueError(f"{measure} needs a rhythm such as {example}.")
        if self.norm_values is not None or self.norms is None or self.age is None:
            return self
        found = live_values(
            self.norms, self.age, self.eyes, self.reference, self.measures, self.rhythms
        )
        return self.model_copy(update={"norm_values": found})

    @property
    def span(self) -> float:
        return WINDOW

    def lacking(self) -> Iterator[tuple[str, str]]:
        """Yields (key, sentence) for what a shipped protocol has to leave open until it is run."""
        if self.norms is None:
            yield (
                "norms",
                "Z-scores need norms, and none are chosen. Set `norms` to the name of norms "
                "that were built from recordings; nfb-app ships none.",
            )
        if self.age is None:
            yield "age", "Z-scores need the participant's age. Set `age`, in years."

    def chosen_keys(self, sites: Sequence[str]) -> list[ScoreKey]:
        """The scores that it takes from these sites. Raises InputError if it cannot work."""
        if self.norm_values is None:
            raise InputError(" ".join(text for _, text in self.lacking()))
        known, scored = self.norm_values.sites, self.at or sites
        if unknown := [site for site in scored if site not in known]:
            raise InputError(
                f"The norms '{self.norms}' have no values at {listed(unknown)}. "
                f"Choose among {', '.join(known)}."
            )
        needed = known if self.reference == AVERAGE else scored
        if absent := [site for site in needed if site not in sites]:
            raise InputError(
                f"These z-scores need {listed(absent)}, which the signal '{self.signal}' or the "
                "source lacks. Add them, or score other sites against the linked ears."
            )
        keys = [key for key in self.norm_values.by_key() if set(key.sites) <= set(scored)]
        if not keys:
            raise InputError(
                f"There is no {' or '.join(self.measures)} at {listed(scored)}. Asymmetry needs "
                "two mirrored sites, and coherence any two."
            )
        return keys

    def does_not_fit(self, why: "Misfit") -> str:
        return f"The norms '{self.norms}' do not fit this EEG: {why}."

    def cannot_score(self, parts: Sequence["Unscored"]) -> Iterator[str]:
        """A sentence for each of these that takes away scores which it needs."""
        keys = self.norm_values.by_key() if self.norm_values else {}
        for part in (part for part in parts if any(map(part.covers, keys))):
            other = "measures" if part.cause == "size" else "rhythms"
            yield f"This EEG cannot be scored: {part}. Change that, or score other {other}."

    def _against(self) -> str:
        what = f"{', '.join(self.measures).replace('_', ' ')}; {', '.join(self.rhythms)}"
        where = ", ".join(self.at) or f"“{self.signal}”"
        norms = f"the norms “{self.norms}” (eyes {self.eyes}, {self.reference})"
        return f"at {where} ({what}; Hann-windowed FFT over {WINDOW:g} s) against {norms}"


class ZScoreFeature(NormFeature):
    """One z-score against norms: one measure of one rhythm, at one site or pair of sites."""

    kind = "z_score"
    default_unit = "z"

    z_score: SignalName
    """A signal with the site, or with the two `sites`."""

    def chosen_keys(self, sites: Sequence[str]) -> list[ScoreKey]:
        keys = super().chosen_keys(sites)
        if len(keys) > 1:
            raise InputError(
                f"A z_score is one number, and its sites, measures and rhythms give {len(keys)}. "
                "Name one of each (`at` picks the site), or use z_share."
            )
        return keys

    def estimator(self, context: FeatureContext) -> Estimator:
        return LiveZ(self, context)

    def describe(self) -> str:
        return f"z-score {self._against()}"


class ZShareFeature(NormFeature):
    """The share, 0 to 1, of a set of z-scores that lie within limits ("percent z OK")."""

    kind = "z_share"
    must_vary = False

    z_share: SignalName
    """A signal with 1 to 19 `sites`. Each is read by itself."""
    rhythms: Annotated[tuple[Rhythm, ...], Field(min_length=1), _Words] = MAIN_BANDS  # type: ignore[assignment]
    """The norms' bands, or for `ratio` their ratios."""
    limits: tuple[float, float] = (-1.5, 1.5)
    """The lowest and the highest z that count as within."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.limits[0] >= self.limits[1]:
            raise ValueError("give the lower limit first, as in [-1.5, 1.5].")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        return LiveZ(self, context, self.limits)

    def describe(self) -> str:
        return f"share of z-scores from {self.limits[0]:g} to {self.limits[1]:g} {self._against()}"


class LiveZ(Estimator):
    """Gives its one z-score or, with `limits`, the share of its z-scores within them."""

    reach = WINDOW

    def __init__(
        self,
        feature: NormFeature,
        context: FeatureContext,
        limits: tuple[float, float] | None = None,
    ) -> None:
        import numpy as np

        from nfb_app.dsp.qeeg.scores import BandScores
        from nfb_app.dsp.window import Window

        sites = [name.partition("-")[0] for name in context.rows]
        self.keys = feature.chosen_keys(sites)
        assert feature.norm_values is not None
        self._averaged = feature.reference == AVERAGE
        used = feature.norm_values.sites if self._averaged else feature.at or sites
        self._rows = [sites.index(site) for site in used]
        self._scores = BandScores(used, context.rate)
        place = {key: index for index, key in enumerate(self._scores.keys)}
        self._pick = np.array([place[key] for key in self.keys])
        values = feature.norm_values.by_key()
        self._mean, self._sd = np.array([values[key] for key in self.keys]).T
        self._limits, self._feature, self._context = limits, feature, context
        self.needs = self._scores.size
        self._window = Window(self.needs, len(used))

    def push(self, chunk: FeatureInput) -> None:
        samples = chunk.signals[self._rows]
        self._window.push((samples - samples.mean(axis=0) if self._averaged else samples).T)

    def fit(self, baseline: BaselineData) -> None:
        """Refuses a baseline which shows that the norms do not fit the equipment."""
        import numpy as np

        from nfb_app.dsp.qeeg.equipment import judge_fit, spectrum_edges
        from nfb_app.eeg.stream import StreamInfo

        values, scores, size = self._feature.norm_values, self._scores, self.needs
        if values is None or not values.resting or self._context.simulated:
            return
        samples = baseline.signals[self._rows].T
        samples = samples - samples.mean(axis=1, keepdims=True) if self._averaged else samples
        clean = np.asarray(np.isfinite(samples).all(axis=1))
        pieces = np.split(samples, np.flatnonzero(np.diff(clean)) + 1)[int(not clean[0]) :: 2]
        windows = [p[at : at + size].T for p in pieces for at in range(0, len(p) - size + 1, size)]
        if not windows:
            return
        cross = np.mean([scores.cross(scores.spectra(window)) for window in windows], axis=0)
        found, usual = scores.values(cross, normal=True).tolist(), values.by_key(resting=True)
        z = {
            key: (value - usual[key][0]) / usual[key][1]
            for key, value in zip(scores.keys, found, strict=True)
            if key in usual
        }
        # The preflight has judged the filters that the source states.
        info = StreamInfo(self._context.rate, ())
        why, parts = judge_fit(z, info, spectrum_edges(pieces, info.rate), values.edges)
        if why:
            raise UnsuitedEquipment(f"{self._feature.does_not_fit(why)} {OTHER_NORMS}")
        for text in self._feature.cannot_score(parts):
            raise UnsuitedEquipment(text)

    def z_scores(self) -> "Array":
        scores = self._scores
        values = scores.values(scores.cross(scores.spectra(self._window.values.T)), normal=True)
        z: Array = (values[self._pick] - self._mean) / self._sd
        return z

    def value(self) -> float:
        z = self.z_scores()
        if self._limits is None:
            return float(z[0])
        return float(((z >= self._limits[0]) & (z <= self._limits[1])).mean())
