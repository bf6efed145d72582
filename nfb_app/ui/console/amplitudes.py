"""Amplitudes as the clinician likes to read them: as the peak, or from peak to peak.

Only what is shown changes. Sessions, protocols and reports always hold the peak.
"""

from nfb_app.storage import preferences

PEAK, PEAK_TO_PEAK = "µV peak", "µV p-p"
_KEY = "peak to peak"


def is_peak_to_peak() -> bool:
    return bool(preferences.recall(_KEY, False))


def set_peak_to_peak(wanted: bool) -> None:
    preferences.remember(_KEY, wanted)


def as_shown(unit: str) -> tuple[float, str]:
    """The factor for values in `unit`, and the unit in which they are then shown."""
    return (2.0, PEAK_TO_PEAK) if unit == PEAK and is_peak_to_peak() else (1.0, unit)
