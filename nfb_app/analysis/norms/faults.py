"""Finds what is no resting EEG: faulty electrodes, artifacts and slow swings."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nfb_app.analysis.cleaning import Mask
from nfb_app.analysis.electrodes import Faults, bridge_of, faults_of, noise_of
from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.dsp.artifacts.recorded_contact import judge_recording
from nfb_app.dsp.qeeg.equipment import even_change
from nfb_app.dsp.qeeg.names import MAIN_BANDS, WINDOW
from nfb_app.dsp.qeeg.scores import BandScores
from nfb_app.eeg.sites import mirror_site, site_position
from nfb_app.eeg.stream import Array, StreamInfo

_BLOCK, _SWING_SECONDS = 0.1, 0.25
_SWING_UV, _SWING_SDS = 40.0, 5.0
_WHOLE_HEAD, _UNEVEN_DB = 15, 4.5
_MOST_LOST = 0.2  # of the time; a site that would cost the others more is left out instead


class SiteFaults:
    """What the judgement of contact means for a map, whose sites must all share their time."""

    def __init__(self, info: StreamInfo, raw: Array, wanted: Mask, sites: Sequence[int]) -> None:
        eeg = [column for column, channel in enumerate(info.channels) if channel.type == "eeg"]
        self._contact, self._raw = judge_recording([raw], info, eeg), raw
        self._found: dict[int, Faults] = {}
        # What most sites lose together, as in the zeros that pad a file, is no electrode's fault.
        together = np.mean([self.of(column).lost for column in sites], axis=0) > 0.5
        self._own = wanted & ~together if len(sites) > 2 and (wanted & ~together).any() else wanted

    def of(self, column: int) -> Faults:
        if column not in self._found:
            self._found[column] = faults_of(self._contact, column, self._raw[:, column])
        return self._found[column]

    def reason_to_leave_out(self, column: int, most: float = _MOST_LOST) -> str:
        """Words that follow "Fp1 is". With '', its faulty stretches are cut from all sites."""
        faults, (bridged, bridge) = self.of(column), bridge_of(self._contact, column)
        if (faults.lost | bridged)[self._own].mean() <= most:
            return ""
        return faults.reason() if faults.lost.sum() >= bridged.sum() else bridge

    def stretches(self, columns: Sequence[int]) -> dict[str, Mask]:
        """Gives by cause the samples at which any of these columns is faulty."""
        found: dict[str, Mask] = {}
        for column in columns:
            causes = [
                *self.of(column).causes.items(),
                ("bridged", bridge_of(self._contact, column)[0]),
            ]
            for verdict, mask in causes:
                why = f"electrode {WORDING[verdict].word}"
                found[why] = mask | found.get(why, False)
        return found

    def muscle_uv(self, columns: Sequence[int]) -> float:
        """Gives the size of muscle activity at the median site."""
        return float(np.median([noise_of(self._contact, column)[1] for column in columns]))


def uneven_sites(samples: Array, sites: Sequence[str], rate: float) -> dict[str, str]:
    """Why to leave out each site that is smaller or larger than its mirror image in every band.

    The brain seldom does that at one site, and a poor contact or another gain does. The reference
    must lie on neither side. A site in the midline is held against its neighbours.
    """
    size = round(WINDOW * rate)
    if len(sites) < _WHOLE_HEAD or len(samples) < size:
        return {}
    scores = BandScores(sites, rate)
    windows = samples[: len(samples) // size * size].reshape(-1, size, len(sites))
    cross = scores.cross(scores.spectra(windows[:: 1 + len(windows) // 60].swapaxes(1, 2)))
    power = np.median(np.diagonal(cross, axis1=-2, axis2=-1).real, axis=0)[: len(MAIN_BANDS)]
    levels, places = 10 * np.log10(power.T + 1e-12), np.array([site_position(s) for s in sites])
    found = {}
    for site, level, place in zip(sites, levels, places, strict=True):
        near = np.argsort(np.linalg.norm(places - place, axis=1))[1:5]
        apart, mirror = level - np.median(levels[near], axis=0), mirror_site(site)
        if mirror != site and mirror not in sites:
            continue
        uneven = apart if mirror == site else level - levels[sites.index(mirror)]
        # Of a pair, it is the one that also differs from its own neighbours.
        if (dB := even_change(uneven, _UNEVEN_DB)) and np.median(apart) / dB > 1 / 3:
            peer = "its neighbours" if mirror == site else mirror
            found[site] = (
                f"{10 ** (dB / 20):.1f} times the size of {peer} in every band, as with a poor "
                "contact or another gain"
            )
    return found


def live_artifacts(
    info: StreamInfo, sites: Sequence[int], raw: Array, breaks: Sequence[int]
) -> dict[str, Mask]:
    """Runs training's artifact detector over the mapped `sites`, and gives a mask for each kind."""
    from nfb_app.dsp.artifacts.detector import KINDS, ArtifactDetector, ArtifactLimits

    channels = info.channels
    columns = [*sites, *(i for i, c in enumerate(channels) if c.type == "eog" and not c.bad)]
    info = StreamInfo(info.rate, tuple(channels[column] for column in columns))
    detector = ArtifactDetector(info, range(len(sites)), ArtifactLimits(), None)
    flags, used = np.zeros(len(raw), dtype=np.int64), raw[:, columns]
    starts = sorted({*range(0, len(raw), round(_BLOCK * info.rate)), *breaks})
    for start, stop in pairwise([*starts, len(raw)]):
        if start in breaks:
            detector.reset()
        flags[start:stop] = detector.process(used[start:stop])
    return {kind: (flags >> bit & 1).astype(bool) for bit, kind in enumerate(KINDS)}


def slow_part(samples: Array, rate: float) -> Array:
    """The size of what lies below about 2 Hz."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(np.abs(uniform_filter1d(samples, round(_SWING_SECONDS * rate), axis=0)))


def slow_swings(samples: Array, rate: float) -> Mask:
    """Marks where some site swings below 2 Hz, as with sweat or a shifting electrode.

    The detector of training lets these pass, and one can outweigh a minute of real delta. The limit
    follows each site's own level, so that delta which is large throughout stays.
    """
    slow = slow_part(samples, rate)
    sd = 1.4826 * np.median(slow[::8], axis=0)
    return np.asarray((slow > np.maximum(_SWING_UV, _SWING_SDS * sd)).any(axis=1))
