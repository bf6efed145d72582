"""Which samples of each channel to leave out, and why, by the one judgement of contact."""

from dataclasses import dataclass

import numpy as np

from nfb_app.analysis.cleaning import Mask, runs
from nfb_app.dsp.artifacts.channel_faults import stuck_samples
from nfb_app.dsp.artifacts.contact import VERDICTS, Verdict
from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.dsp.artifacts.recorded_contact import RecordedContact
from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.eeg.stream import Array

_BLUR_SECONDS = 6.0  # by which the judgement's windows may overstate a stretch of stuck samples
_SHORTEST_BRIDGE = 10.0  # seconds


@dataclass(frozen=True)
class Faults:
    """The faulty stretches of one channel. No sample has two causes."""

    causes: dict[Verdict, Mask]
    lost: Mask
    stuck: Mask  # the part of that in which the samples are missing or do not move
    rate: float

    def reason(self) -> str:
        """Words that can follow "Fp1 is"; '' if nothing is wrong."""
        return " and ".join(
            lasting(WORDING[verdict].fault, mask, self.rate)
            for verdict, mask in self.causes.items()
        )


def lasting(fault: str, mask: Mask, rate: float) -> str:
    return f"{fault} throughout" if mask.mean() > 0.95 else f"{fault} for {mask.sum() / rate:.3g} s"


def faults_of(contact: RecordedContact, column: int, x: Array) -> Faults:
    """`x` holds that column's raw samples."""
    rate, channel = contact.info.rate, contact.info.channels[column]
    missing, stuck = ~(np.abs(x) < ABSURD_UV), stuck_samples(x, rate, channel)
    railed = stuck & ~missing & (np.abs(x) >= 0.9 * (channel.limit_uv or np.inf))
    causes: dict[Verdict, Mask] = {"missing": missing, "railed": railed}
    causes["flat"] = stuck & ~missing & ~railed
    for start, stop in runs(contact.lost(column)):
        codes = contact.codes[start // contact.hop : -(-stop // contact.hop), column]
        verdict = VERDICTS[1 + int(np.bincount(codes, minlength=2)[1:].argmax())]
        known = stuck[start:stop].sum()
        # Where the samples themselves are stuck, they say more exactly when.
        if verdict in ("missing", "flat") and known >= max(1, stop - start - _BLUR_SECONDS * rate):
            continue
        for mask in causes.values():
            mask[start:stop] = False
        causes.setdefault(verdict, np.zeros(len(x), dtype=bool))[start:stop] = True
    causes = {verdict: mask for verdict, mask in causes.items() if mask.any()}
    return Faults(causes, np.any([stuck, *causes.values()], axis=0), stuck, rate)


def bridge_of(contact: RecordedContact, column: int) -> tuple[Mask, str]:
    """Gives the samples at which a channel is bridged to another, and words for it, or ''."""
    mask, other = contact.bridged(column)
    if mask.mean() < 0.5:  # gel does not come and go, but two sites may be nearly as alike
        for start, stop in runs(mask):
            mask[start:stop] = stop - start >= _SHORTEST_BRIDGE * contact.info.rate
    fault = f"bridged to {contact.info.names[other]}"
    return mask, lasting(fault, mask, contact.info.rate) if mask.any() else ""


def noise_of(contact: RecordedContact, column: int) -> tuple[float, float]:
    """The usual µV of mains and of muscle, in the time in which a channel carries EEG."""
    good = (contact.codes[:, column] == VERDICTS.index("good")) & (contact.size_uv[:, column] > 0)
    if not good.any():
        return 0.0, 0.0
    hum, muscle = np.median([contact.hum_uv[good, column], contact.muscle_uv[good, column]], axis=1)
    return float(hum), float(muscle)
