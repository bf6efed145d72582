"""The part of a norm file that a protocol with live z-scores takes in and keeps."""

import operator
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from nfb_app.dsp.qeeg.names import MAIN_BANDS, ScoreKey
from nfb_app.eeg.errors import InputError
from nfb_app.schema.base import Part

if TYPE_CHECKING:
    from nfb_app.schema.norms.model import AgeModel


Scores = dict[str, dict[str, dict[str, tuple[float, Annotated[float, Field(gt=0)]]]]]
_OF_THE_FIT = ("absolute_power", "relative_power", "coherence")


class NormValues(Part):
    """What norms expect of one person from moment to moment."""

    sites: tuple[str, ...]
    """Those that the norms cover."""
    scores: Scores
    """The mean and the SD, by measure, rhythm and site."""
    # Stored protocols of earlier releases have neither of these, and their hashes must stay.
    resting: Scores = Field(default_factory=dict, exclude_if=operator.not_)
    """The same for means over a recording. A baseline is judged by them."""
    edges: dict[str, tuple[float, float]] = Field(default_factory=dict, exclude_if=operator.not_)
    """The marks that the filters of the norms' equipment left in the spectrum."""

    def by_key(self, resting: bool = False) -> dict[ScoreKey, tuple[float, float]]:
        return {
            ScoreKey(measure, band, place): pair
            for measure, bands in (self.resting if resting else self.scores).items()
            for band, places in bands.items()
            for place, pair in places.items()
        }


def live_values(
    name: str,
    age: float,
    eyes: str,
    reference: str,
    measures: Collection[str],
    bands: Collection[str],
) -> NormValues:
    from nfb_app.schema.norms.library import load_norms  # it loads NumPy

    norms = load_norms(name)
    if not norms.has_live:
        raise InputError(
            f"The norms '{name}' describe means over a minute or more. Live values vary far more, "
            "so their z-scores would be wrong. Use norms that were built from recordings."
        )
    groups = norms.matching(eyes, age)
    group = next((group for group in groups if group.reference == reference), None)
    if group is None or group.live is None:
        raise InputError(
            f"The norms '{name}' have no live values for the reference '{reference}', only for "
            f"{' and '.join(repr(group.reference) for group in groups)}. Change the reference."
        )
    return NormValues(
        sites=group.sites,
        scores=_scores(group.live, age, measures, bands),
        resting=_scores(group.static, age, _OF_THE_FIT, MAIN_BANDS) if group.static else {},
        edges=group.edges,
    )


def _scores(
    model: "AgeModel", age: float, measures: Collection[str], bands: Collection[str]
) -> Scores:
    expected = model.expect(age)
    scores: Scores = {}
    for key, mean, sd in zip(model.keys, expected.mean, expected.widened_sd(), strict=True):
        if key.measure in measures and key.band in bands:
            places = scores.setdefault(key.measure, {}).setdefault(key.band, {})
            places[key.place] = float(f"{mean:.6g}"), float(f"{sd:.6g}")
    return scores
