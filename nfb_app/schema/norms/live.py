"""The part of a norm file that a protocol with live z-scores takes in and keeps."""

from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from nfb_app.dsp.qeeg.names import Key
from nfb_app.eeg.errors import InputError
from nfb_app.schema.base import Part


class NormValues(Part):
    """What norms expect of one person from moment to moment."""

    sites: tuple[str, ...]
    """Those that the norms cover."""
    scores: dict[str, dict[str, dict[str, tuple[float, Annotated[float, Field(gt=0)]]]]]
    """The mean and the SD, by measure, rhythm and site."""

    def by_key(self) -> dict[Key, tuple[float, float]]:
        return {
            Key(measure, band, place): pair
            for measure, bands in self.scores.items()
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
    expected = group.live.expect(age)
    scores: dict[str, dict[str, dict[str, tuple[float, float]]]] = {}
    for key, mean, sd in zip(group.live.keys, expected.mean, expected.widened_sd(), strict=True):
        if key.measure in measures and key.band in bands:
            places = scores.setdefault(key.measure, {}).setdefault(key.band, {})
            places[key.place] = float(f"{mean:.6g}"), float(f"{sd:.6g}")
    return NormValues(sites=group.sites, scores=scores)
