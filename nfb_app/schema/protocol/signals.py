"""The part of a protocol that turns channels into numbers: filters and signals."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from nfb_app.eeg.labels import normalise_name
from nfb_app.eeg.sites import site_name
from nfb_app.eeg.text import read_text
from nfb_app.schema.base import Part, beside_protocol
from nfb_app.schema.protocol.derivation import Derivation, split_site
from nfb_app.schema.protocol.regions import Orientation, Region, add_region_weights
from nfb_app.schema.quantities import Band, Duration, Hertz, as_list

Site = Annotated[str, Field(min_length=1), AfterValidator(normalise_name)]
Sites = Annotated[
    tuple[Site, ...], BeforeValidator(as_list, json_schema_input_type=list[str] | str)
]


def _off_is_none(value: Any) -> Any:
    return None if value is False or str(value).lower() in ("off", "none") else value


def _read_weights(value: Any, info: ValidationInfo) -> Any:
    """A file's weights become part of the protocol, so that a session needs no other file."""
    if not isinstance(value, str):
        return value
    path = beside_protocol(value, info)
    if path is None:
        return None
    weights: dict[str, float] = {}
    for number, line in enumerate(read_text(Path(path), 64 * 1024).splitlines(), 1):
        row = line.partition("#")[0].replace('"', "").replace("−", "-").strip(" \t;,")
        match = re.fullmatch(r"(.+?)[\s;,:]+([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)", row)
        site = normalise_name(match[1]) if match else ""
        if match and site not in weights and not re.search(r"[;,\t]", site):
            weights[site] = float(match[2].replace(",", "."))
        elif row and (weights or match or site_name(re.split(r"[\s;,:]", row)[0])):
            # Other rows before the first weight are a heading.
            raise ValueError(f"line {number} of {path} should be a new site and its weight.")
    if not weights:
        raise ValueError(f"{path} holds no weights. Write two columns: site, then weight.")
    return weights


Corner = Annotated[
    Annotated[Hertz, Field(gt=0)] | None,
    BeforeValidator(_off_is_none, json_schema_input_type=float | str | None),
]
Limit = Annotated[
    Annotated[float, Field(gt=0)] | Literal["auto"] | None,
    BeforeValidator(_off_is_none, json_schema_input_type=float | Literal["auto", "off"] | None),
]


class Filters(Part):
    """Causal filters applied to every channel that a signal uses."""

    highpass: Corner = 0.5
    """In Hz, or `off`."""
    lowpass: Corner = None
    """In Hz, or `off`. Left out where the sampling rate is too low for it."""
    notch: Annotated[
        Literal["auto", "50", "60", "off"],
        BeforeValidator(
            lambda value: str(_off_is_none(value) or "off").lower().removesuffix("hz").strip(),
            json_schema_input_type=Literal["auto", 50, 60, "off"],
        ),
    ] = "auto"
    """The mains frequency. `auto` is the one found before the start or at an earlier visit, and
    both while neither is known."""


class Artifacts(Part):
    """What withholds reward and stays out of baselines. Limits are in µV, `auto` or `off`."""

    blink: Limit = "auto"
    """The size of a blink on the eye or frontal channels."""
    muscle: Limit = "auto"
    """The size of fast activity from the jaw or neck."""
    movement: Limit = "auto"
    """The size of a slow swing."""
    pop: Limit = "auto"
    """The size of a sudden step on one electrode."""
    contact: Annotated[
        Literal["auto", "off"],
        BeforeValidator(
            lambda value: "auto" if value in (True, "on") else _off_is_none(value) or "off"
        ),
    ] = "auto"
    """Whether a channel must carry EEG to earn reward. `off` is for a signal generator."""
    subtract_blinks: bool = False
    """Learn the blinks from the baseline, subtract them, and withhold reward only for what is
    left. It needs an eye or frontal channel."""
    asr: bool = False
    """Clean a cap of 8 or more electrodes by artifact subspace reconstruction, calibrated on the
    baseline. It delays all feedback by 250 ms, and pays only for training at the forehead."""
    blink_hold: Duration | None = None
    """How long a blink counts after it ends. By default the longest window, up to 1 s; less if
    all features are envelopes above theta, which see only its start."""
    hold: Duration | None = None
    """How long the others count. By default until they have left every feature's window."""

    @property
    def delay(self) -> float:
        """Seconds by which ASR holds the samples back, to see an artifact before it removes it."""
        return 0.25 if self.asr else 0.0


class Signal(Part):
    """One time series made from channels: give `site`, `sites`, `bipolar` or `type`."""

    site: Site | None = None
    """One electrode (Cz), a difference (C4-A2) or a sum (C3+C4)."""
    sites: Annotated[Sites, Field(min_length=1)] | None = None
    """The mean of those of these electrodes that are present."""
    bipolar: tuple[Site, Site] | None = None
    """The first electrode minus the second."""
    type: Literal["emg", "eog", "ecg", "ppg"] | None = None
    """A channel of this type. If there is none, features of this signal have no value."""
    number: int = Field(1, ge=1)
    """With `type`: which of those channels."""
    weights: Annotated[
        dict[Site, float] | None,
        BeforeValidator(_read_weights, json_schema_input_type=dict[str, float] | str | None),
    ] = None
    """A weight per electrode, or a file of `site, weight` lines. Takes the place of `sites`."""
    region: Region | None = None
    """A place in the brain, by name or as MNI coordinates in mm. It fills in `weights` by eLORETA,
    and needs the 19 sites of the 10-20 system."""
    orientation: Orientation = "radial"
    """With `region`: the direction of the current. `radial` points out of the head."""
    fit: Band | None = None
    """With `sites`: fit the weights to this band in the baseline (spatio-spectral
    decomposition)."""
    reference: Sites = ()
    """An electrode, a list of linked ones, or `average`. Missing ears leave it as recorded."""
    average_from: int = Field(19, ge=2)
    """The fewest EEG channels with which the common average is applied."""
    laplacian: Sites = ()
    """Neighbours whose mean is subtracted; those that are present are used."""

    @model_validator(mode="before")
    @classmethod
    def _weigh_region(cls, data: Any) -> Any:
        return add_region_weights(data)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.weights is None:
            self._one_of("site", "sites", "bipolar", "type")
        elif self.region and (self.site or self.bipolar or self.type or self.fit):
            raise ValueError("a region takes the place of site, bipolar, type and fit. Remove one.")
        elif self.site or self.bipolar or self.type or self.fit or not any(self.weights.values()):
            raise ValueError("weights cannot all be 0, nor go with site, bipolar, type or fit.")
        if sum(map(bool, (self.reference, self.laplacian, self.bipolar))) > 1:
            raise ValueError("give only one of reference, laplacian and bipolar.")
        if self.fit and not self.sites:
            raise ValueError("fit needs `sites` to weigh.")
        if self.site and (self.site,) in (self.reference, self.laplacian):
            raise ValueError(f"{self.site} minus itself is nothing. Choose another reference.")
        return self

    @property
    def common_average(self) -> bool:
        return [site.lower() for site in self.reference] == ["average"]

    @property
    def written_sites(self) -> tuple[str, ...]:
        """Gives its sites without the references, with each sum or difference in one piece."""
        if self.weights:
            return tuple(self.weights)
        return self.sites or (self.bipolar or ())[:1] or ((self.site,) if self.site else ())

    @property
    def own_sites(self) -> tuple[str, ...]:
        """The electrodes where the activity of interest is, without references."""
        return tuple(site for term in self._terms() for site in term.plus)

    @property
    def subtracted(self) -> tuple[str, ...]:
        named = () if self.common_average else self.reference
        minus = [site for term in self._terms() for site in term.minus]
        return (*minus, *named, *self.laplacian, *(self.bipolar or ())[1:])

    def for_source(self, has: Callable[[str], bool]) -> "Signal":
        """The same signal for one source, with no sum or difference left in its sites.

        `has` says whether the source has a channel of this name. A source that was recorded as
        differences has channels such as Fpz-Cz, and those are used as they are.
        """
        terms = dict(zip(self.written_sites, self._terms(), strict=True))
        joined = [site for site, term in terms.items() if len(term.electrodes) > 1]
        if not joined:
            return self
        if any(map(has, joined)):
            return _Recorded.model_construct(**dict(self))
        changes: dict[str, Any] = dict.fromkeys(("site", "sites", "weights", "fit"))
        plus, minus = terms[joined[0]]
        if len(terms) == len(plus) == len(minus) == 1 and not self.weights:
            # As a reference, an ear that the amplifier itself is referenced to may be absent.
            return self.model_copy(update=changes | {"site": plus[0], "reference": minus})
        weights: dict[str, float] = defaultdict(float)
        for written, term in terms.items():
            weight = self.weights[written] if self.weights else 1 / len(terms)
            for site in term.electrodes:
                weights[site] += weight if site in term.plus else -weight
        return self.model_copy(update=changes | {"weights": dict(weights)})

    def _terms(self) -> list[Derivation]:
        return [split_site(site) for site in self.written_sites]


class _Recorded(Signal):
    """A signal whose sums and differences are channels of the source."""

    def _terms(self) -> list[Derivation]:
        return [Derivation((site,)) for site in self.written_sites]
