"""Stops a source whose values cannot be microvolts."""

from collections.abc import Sequence
from statistics import median

from nfb_app.eeg.assumed_unit import EEG_UV
from nfb_app.eeg.source import Finding, Offer

_UNITS = {"V": ("volts", 1e6), "mV": ("millivolts", 1e3), "nV": ("nanovolts", 1e-3)}


def unit_finding(text: str, sizes: Sequence[float]) -> Finding:
    """An error, which offers the unit that makes EEG of these SDs, if there is one."""
    size = median(sizes)
    for unit, (word, factor) in _UNITS.items():
        if EEG_UV[0] < size * factor < EEG_UV[1]:
            remedy = f"The values have the size of EEG in {word} (--unit {unit})."
            options = (("unit", unit),)
            return Offer("error", text, remedy, button=f"Read them as {word}", options=options)
    return Finding("error", text, "The unit is among the device's options (--unit).")
