"""A signal's `region`: a place in the brain, which becomes a weight for each electrode."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from nfb_app.eeg.errors import suggest

Position = tuple[float, float, float]

# MNI coordinates in mm, rounded: the blur is far larger than the atlases' disagreement.
REGIONS: dict[str, Position] = {
    "anterior_cingulate": (0, 30, 25),
    "posterior_cingulate": (0, -50, 30),
    "visual": (0, -85, 5),
    "left_prefrontal": (-40, 35, 30),
    "right_prefrontal": (40, 35, 30),
    "left_motor": (-40, -20, 55),
    "right_motor": (40, -20, 55),
    "left_parietal": (-40, -60, 45),
    "right_parietal": (40, -60, 45),
    "left_temporal": (-55, -20, 5),
    "right_temporal": (55, -20, 5),
}

Orientation = Literal["radial", "x", "y", "z"]


def _position(region: Any) -> Position:
    if isinstance(region, str) and region in REGIONS:
        return REGIONS[region]
    parts = region.strip("[] ").split(",") if isinstance(region, str) else region
    try:
        x, y, z = (float(str(part).replace("−", "-")) for part in parts)
    except (TypeError, ValueError):
        raise ValueError(
            f"there is no region '{region}'. Give MNI coordinates in millimetres, such as "
            f"[-40, -20, 55], or a name.{suggest(str(region), REGIONS)}"
        ) from None
    return x, y, z


def _name_or_position(region: Any) -> Any:
    return region if isinstance(region, str) and region in REGIONS else _position(region)


Region = Annotated[str | Position, BeforeValidator(_name_or_position)]


def add_region_weights(signal: Any) -> Any:
    """The weights become part of the protocol, so that a stored session needs no head model."""
    if not isinstance(signal, dict) or signal.get("region") is None or signal.get("weights"):
        return signal
    from nfb_app.dsp.spatial.regions import region_weights

    orientation = signal.get("orientation", "radial")
    if orientation not in ("radial", "x", "y", "z"):
        raise ValueError("orientation must be radial, x, y or z.")
    return signal | {"weights": region_weights(_position(signal["region"]), orientation)}
