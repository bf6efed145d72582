"""Signs that a map shows an electrode's fault, or that cleaning hid something from it."""

from collections import Counter

import numpy as np

from nfb_app.analysis.brain_map.mapping import BrainMap
from nfb_app.analysis.norms.faults import slow_part
from nfb_app.dsp.qeeg.names import in_order

_FEWEST_BURSTS = 5
_SLOW_CUTS = ("BAD slow swing", "BAD movement", "BAD pop")
_ABOVE_THE_EYES = ("Fp1", "Fp2")


def doubts(made: BrainMap) -> list[str]:
    found = (_cut_at_one_site(made), _lone_site(made))
    return [text for text in found if text]


def _cut_at_one_site(made: BrainMap) -> str:
    """Cleaning cannot tell bursts of slow waves in the brain from a loose electrode."""
    eeg = made.eeg
    cuts = [stretch for stretch in eeg.rejected if stretch.text in _SLOW_CUTS]
    if len(cuts) < _FEWEST_BURSTS or len(eeg.sites) < 2:
        return ""
    slow, largest = slow_part(eeg.samples, eeg.rate), Counter[str]()
    for cut in cuts:
        start = round(cut.onset * eeg.rate) - eeg.first
        sizes = slow[start : start + max(1, round(cut.duration * eeg.rate))].max(axis=0)
        largest[eeg.sites[int(np.argmax(sizes))]] += 1
    for site, count in largest.most_common():
        if count >= _FEWEST_BURSTS and site not in _ABOVE_THE_EYES:
            return (
                f"{count} stretches were cut for slow waves or jumps that are largest at {site}, "
                "so the map does not show them. Look at them in the EEG: a loose electrode or "
                "eye movements do this, and so do bursts of slow waves from the brain."
            )
    return ""


def _lone_site(made: BrainMap) -> str:
    """A poor electrode explains this more often than the brain does."""
    far = [key for key in made.standing_out if key.measure in ("absolute_power", "spectrum")]
    if len(sites := in_order(key.place for key in far)) == 1 and len(made.eeg.sites) > 7:
        return f"Power stands out at {sites[0]} alone. Check that electrode's trace."
    return ""
