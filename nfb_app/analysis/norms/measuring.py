"""Measures resting EEG: the means over the recording, and the values from moment to moment."""

from dataclasses import dataclass

import numpy as np

from nfb_app.analysis.norms.resting_eeg import RestingEeg
from nfb_app.dsp.qeeg.equipment import spectrum_edges
from nfb_app.dsp.qeeg.names import HERTZ, WINDOW, ScoreKey
from nfb_app.dsp.qeeg.scores import BandScores, Complex, make_normal
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.measures.spectra import alpha_peak_of

FEWEST_SECONDS = 20.0
_REMEDY = "Leave out a noisy site, or record again for longer."
_REMEDIES = {
    "": "Use a longer stretch, or record again for longer.",
    "blink": "Record for 3 min or more, and ask the person to blink seldom.",
    "muscle": "Leave out the tense sites, often T7 and T8, or record again with a loose jaw.",
}


@dataclass(frozen=True)
class MeasuredRecording:
    values: dict[ScoreKey, float]  # in their own units; NaN for an alpha peak that there is not
    moment_keys: list[ScoreKey]
    moments: Array  # (windows, moment_keys), on the scale that is scored
    reliability: dict[str, float]  # split-half, by site
    halves_differ: float  # the median share by which band powers differ between the halves
    edges: dict[str, float]  # the marks of the equipment's filters in the spectrum

    def normal(self, keys: list[ScoreKey]) -> Array:
        """Gives these values on the scale that is scored, with NaN for those that it lacks."""
        values = np.array([self.values.get(key, np.nan) for key in keys])
        measures = np.array([key.measure for key in keys])
        for measure in set(measures):
            values[measures == measure] = make_normal(measure, values[measures == measure])
        return values


def clean_seconds(eeg: RestingEeg) -> float:
    """Clean stretches that are shorter than a window cannot be used, and do not count."""
    return sum(p.stop - p.start for p in eeg.pieces(round(WINDOW * eeg.rate))) / eeg.rate


def measure(eeg: RestingEeg, samples: Array) -> MeasuredRecording:
    """`samples` are those of `eeg`, against the reference that is wanted."""
    if (seconds := clean_seconds(eeg)) < FEWEST_SECONDS:
        why = next(iter(eeg.rejected_seconds()), "")
        cause = f" (most was cut for: {why})" if why else ""
        raise InputError(
            f"Only {seconds:.0f} s of {eeg.wanted.sum() / eeg.rate:.0f} s are left{cause}, and "
            f"at least {FEWEST_SECONDS:g} s of clean EEG are needed. Clean stretches under "
            f"{WINDOW:g} s do not count. {_REMEDIES.get(why, _REMEDY)}"
        )
    # The reference's own site is zero until another reference is taken.
    alive = np.asarray(samples.any(axis=0))
    sites = [site for site, has_signal in zip(eeg.sites, alive, strict=True) if has_signal]
    samples, scores = samples[:, alive], BandScores(sites, eeg.rate)
    size, pieces = scores.size, eeg.pieces(scores.size)
    starts = [at for p in pieces for at in range(p.start, p.stop - size + 1, size // 2)]
    spectra = np.array([scores.spectra(samples[at : at + size].T) for at in starts])
    cross, hertz = scores.cross(spectra), scores.by_hertz(spectra)
    values = dict(zip(scores.keys, scores.values(cross.mean(axis=0)).tolist(), strict=True))
    for hz, powers in zip(HERTZ, hertz.mean(axis=0).tolist(), strict=True):
        values |= {ScoreKey("spectrum", str(hz), s): p for s, p in zip(sites, powers, strict=True)}
    for column, site in enumerate(sites):
        peak = alpha_peak_of([samples[piece, column] for piece in pieces], eeg.rate)
        values[ScoreKey("alpha_peak", "alpha", site)] = peak
    reliability = dict(zip(sites, _split_half(hertz).tolist(), strict=True))
    moments = scores.values(cross, normal=True)
    # Few clean stretches are long enough to show the slowest waves, and the median spares them.
    edges = spectrum_edges([samples[p] for p in eeg.pieces(size, clean=False)], eeg.rate)
    return MeasuredRecording(
        values, scores.keys, moments, reliability, _halves_differ(cross), edges
    )


def _split_half(hertz: Array) -> Array:
    """Gives for each site how well the spectrum of the first half repeats in the second.

    The 1/f slope is taken out first, since by itself it makes any two spectra correlate highly.
    The correlation is stepped up to the whole length by the Spearman-Brown formula.
    """
    line = np.column_stack([np.ones(len(HERTZ)), np.log(HERTZ)])
    halves = [make_normal("spectrum", half.mean(axis=0)) for half in np.array_split(hertz, 2)]
    one, other = (half - line @ np.linalg.lstsq(line, half)[0] for half in halves)
    r = (one * other).sum(axis=0) / np.sqrt((one**2).sum(axis=0) * (other**2).sum(axis=0) + 1e-24)
    return np.asarray(2 * r.clip(0) / (1 + r.clip(0)))


def _halves_differ(cross: Complex) -> float:
    power = np.diagonal(cross, axis1=-2, axis2=-1).real
    one, other = (make_normal("spectrum", half.mean(axis=0)) for half in np.array_split(power, 2))
    return float(np.expm1(np.median(np.abs(one - other))))
