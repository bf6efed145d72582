"""Causal signal processing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nfb_app.dsp.envelope import EnvelopeTracker

__all__ = ["EnvelopeTracker"]


def __getattr__(name: str) -> object:
    # On demand, so that importing a sibling module loads neither SciPy nor numba.
    if name == "EnvelopeTracker":
        from nfb_app.dsp.envelope import EnvelopeTracker

        return EnvelopeTracker
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
