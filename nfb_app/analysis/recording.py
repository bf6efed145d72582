"""The measures of each channel of one recording."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from nfb_app import measures
from nfb_app.analysis.cleaning import SHORTEST_PIECE, Cleaned, Cleaner, sample_span
from nfb_app.analysis.presets import ENTROPIES, Preset, get_preset
from nfb_app.analysis.results import FAST_BANDS, FREQUENCIES, Analysis, ChannelResult
from nfb_app.dsp.qeeg.reference import FEWEST_SITES, contradiction, placed_columns
from nfb_app.eeg.channels import Channel, scalp_channels, shared_reference
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.labels import LINKED_EARS
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.measures import burg, spectra
from nfb_app.measures.multiscale import curve_median
from nfb_app.measures.series import is_usable

_VALUES_AT_ONCE = 1 << 25
_LONGEST_SERIES = 300_000  # samples to one entropy, whose time grows with their square
_ACROSS_BLINKS_HZ = 0.5
_SHORTEST_SERIES = 100  # below this an entropy is mostly bias


def analyse(
    recording: Recording,
    preset: str | Preset = "standard",
    channels: Sequence[str] | None = None,
    start: float = 0.0,
    stop: float | None = None,
    progress: Progress = no_progress,
    workers: int = 1,
) -> Analysis:
    """Clean and measure the EEG channels, or those named, from `start` to `stop` seconds.

    `workers` threads measure the channels.
    """
    preset = get_preset(preset)
    for name in set(preset.entropies) - set(ENTROPIES):
        raise InputError(f"There is no entropy '{name}'.{suggest(name, ENTROPIES)}")
    columns, span = choose_columns(recording, channels), sample_span(recording, start, stop)
    rest = sample_span(recording, *preset.baseline) if preset.baseline else None
    together = preset.cleaning is not None and preset.cleaning.mixes_channels
    batch = len(columns) if together else max(1, _VALUES_AT_ONCE // (span[1] - span[0]))
    results: dict[str, ChannelResult] = {}
    scalp = averaged_columns(recording.channels)
    cleaner = Cleaner(recording, preset.cleaning, span)
    at_rest = Cleaner(recording, preset.cleaning, rest) if rest else None
    for first in range(0, len(columns), batch):
        progress(first / len(columns))
        some = columns[first : first + batch]
        cleaned = cleaner.clean(some)
        baseline = at_rest.clean(some) if at_rest else None
        names = [recording.channels[column].name for column in some]
        pool, measure = ThreadPoolExecutor(workers), partial(_measure, cleaned, preset=preset)
        try:
            found = pool.map(measure, names) if workers > 1 else map(measure, names)
            for column, name, one in zip(some, names, found, strict=True):
                pin = recording.channels[column].pin
                results[name] = replace(
                    one, scalp=column in scalp and name not in cleaned.tones, pin=pin
                )
                if baseline:
                    results[name].values["log2_erds"] = _erds(cleaned, baseline, name)
                progress(len(results) / len(columns))
        finally:
            pool.shutdown(cancel_futures=True)
    notes = (*recording.warnings, *cleaned.notes, *_cautions(results, preset, recording.rate))
    return Analysis(
        preset,
        measuring_rate(recording.rate, preset),
        span[0] / recording.rate,
        span[1] / recording.rate,
        results,
        cleaned.blinks,
        notes,
        recording.info.simulated,
        *((cleaned.reference, True) if cleaned.reference else _reference(recording, span)),
    )


def _reference(recording: Recording, span: tuple[int, int]) -> tuple[str, bool]:
    """The one that is stated, and True; or any but the ears that some seconds of EEG show."""
    channels, middle = recording.channels, sum(span) // 2
    sites = placed_columns(channels)
    if any(c.reference for c in channels) or recording.info.simulated or len(sites) < FEWEST_SITES:
        return shared_reference(channels), True
    x = recording.read(middle, middle + round(10 * recording.rate))[:, list(sites.values())]
    return contradiction(x, list(sites), recording.rate, LINKED_EARS) or "", False


def choose_columns(recording: Recording, channels: Sequence[str] | None) -> list[int]:
    if channels is None:
        columns = [i for i, channel in enumerate(recording.channels) if channel.type == "eeg"]
    else:
        columns = list(dict.fromkeys(map(recording.index, channels)))
    if not columns:
        raise InputError("There is no EEG channel to measure. Name the channels that you want.")
    for channel in (recording.channels[column] for column in columns):
        if not channel.is_voltage:
            raise InputError(
                f"'{channel.name}' holds no voltage to measure. Choose another channel."
            )
    return columns


def averaged_columns(channels: Sequence[Channel]) -> list[int]:
    """Gives the columns of a mean over channels: the scalp's, or else whatever EEG there is."""
    working = [i for i, channel in enumerate(channels) if channel.type == "eeg" and not channel.bad]
    return scalp_channels(channels) or working


def measuring_rate(rate: float, preset: Preset) -> float:
    wanted = preset.cleaning.rate if preset.cleaning else None
    return burg.resampled_rate(rate, wanted) if wanted and wanted < rate else rate


def _measure(cleaned: Cleaned, name: str, preset: Preset) -> ChannelResult:
    x, rate = cleaned.column(name), measuring_rate(cleaned.rate, preset)
    if preset.cleaning is None:
        pieces = [x] if is_usable(x, int(SHORTEST_PIECE * rate)) else []
    else:
        pieces = [x[piece] for piece in cleaned.pieces(x)]
    seconds = sum(map(len, pieces)) / cleaned.rate
    # Burg's model is fitted from the recorded rate, so that it is resampled only once.
    model = burg.assessment_spectrum(pieces, cleaned.rate)
    pieces = [burg.resample(piece, cleaned.rate, rate) for piece in pieces]
    spectrum = spectra.welch(pieces, rate)
    if name in cleaned.blinks_cut and pieces:
        # The pieces between blinks are too short for the slowest waves. Without this, whoever
        # blinks more would seem to have less delta.
        whole = cleaned.across_blinks(name)
        longer = [burg.resample(whole[p], cleaned.rate, rate) for p in cleaned.pieces(whole)]
        slowest = spectrum.frequencies < _ACROSS_BLINKS_HZ
        spectrum.density[slowest] = spectra.welch(longer, rate).density[slowest]
    values = spectrum.shares() | {
        "alpha_power": spectrum.power(spectra.BANDS["alpha"]),
        "delta_alpha_ratio": spectrum.ratio(spectra.BANDS["delta"], spectra.BANDS["alpha"]),
        "alpha_peak": spectra.alpha_peak_of(pieces, rate),
        "smr_theta_ratio": model.ratio(burg.SMR, burg.THETA),
    }
    curves = {"spectrum": _on_grid(spectrum), "burg_spectrum": _on_grid(model)}
    # Joined, since entropies depend far more on a series' length than on a few seams in it.
    series = np.concatenate(pieces) if pieces else np.empty(0)
    for entropy in preset.entropies:
        found = _entropy(entropy, series, rate, preset)
        values[entropy] = curve_median(found) if found.ndim else float(found)
        if found.ndim:
            curves[entropy] = found
    fast = tuple(spectrum.power((low, min(high, rate / 2))) for low, high in FAST_BANDS)
    epochs, rejected = cleaned.epochs.get(name, 0), cleaned.rejected.get(name, 0)
    faults = [cleaned.faults.get(name, ""), "blinks cut out" * (name in cleaned.blinks_cut)]
    problem = _problem(faults, seconds, epochs, rejected)
    result = ChannelResult(values, curves, seconds, epochs, rejected, problem, fast_power=fast)
    no_eeg, hum, muscle = cleaned.contact.get(name, (0.0, 0.0, 0.0))
    return replace(
        result, no_eeg=no_eeg if seconds or not no_eeg else 1.0, hum_uv=hum, muscle_uv=muscle
    )


def _erds(cleaned: Cleaned, baseline: Cleaned, name: str) -> float:
    """The log of the segments' mean ratio: the mean of their logs lies below 0 even at rest."""
    found = spectra.log2_erds(cleaned.column(name), baseline.column(name), cleaned.rate)
    found = found[np.isfinite(found)]
    return math.log2(np.exp2(found).mean()) if len(found) else math.nan


def _on_grid(spectrum: spectra.Spectrum) -> Array:
    return np.interp(FREQUENCIES, spectrum.frequencies, spectrum.density, right=np.nan)


def _entropy(name: str, series: Array, rate: float, preset: Preset) -> Array:
    """The mean over the parts of the series in which it is defined."""
    measure: Callable[..., Array | float] = getattr(measures, name)
    if name != "lempel_ziv":
        measure = partial(measure, m=preset.m, **({} if preset.r is None else {"r": preset.r}))
    if name == "multiscale_entropy":
        measure = partial(measure, method=preset.coarsening)
    if len(series) < _SHORTEST_SERIES:
        parts = [series[:0]]
    elif name == "approximate_entropy" and preset.segments:
        size, overlap = (round(seconds * rate) for seconds in preset.segments)
        starts = range(0, max(1, len(series) - size + 1), max(1, size - overlap))
        parts = [series[first : first + size] for first in starts]
    elif preset.parts:
        # All have the same length, on which an entropy depends, and overlap to leave nothing out.
        size = min(len(series), max(_SHORTEST_SERIES, round(preset.parts * rate)), _LONGEST_SERIES)
        firsts = np.linspace(0, len(series) - size, math.ceil(len(series) / size)).round()
        parts = [series[first : first + size] for first in firsts.astype(int)]
    else:
        parts = np.array_split(series, math.ceil(len(series) / _LONGEST_SERIES))
    found = np.array([measure(part) for part in parts])
    defined = np.isfinite(found).sum(axis=0)
    return np.asarray(np.nansum(found, axis=0) / np.where(defined, defined, np.nan))


def _problem(faults: Sequence[str], seconds: float, epochs: int, rejected: int) -> str:
    parts = list(faults)
    if rejected > epochs / 2:
        parts.append("every epoch rejected" if rejected == epochs else "most epochs rejected")
    if not seconds:
        parts.append("not measured" if any(parts) else "too little unbroken signal, not measured")
    return ", ".join(filter(None, parts))


def _cautions(results: dict[str, ChannelResult], preset: Preset, rate: float) -> list[str]:
    by_problem = defaultdict(list)
    for name, result in results.items():
        if result.problem:
            by_problem[result.problem].append(name)
    notes = [f"{_listed(names, len(results))}: {text}." for text, names in by_problem.items()]
    if preset.cleaning is None and by_problem:
        notes.append("Nothing is left out of raw samples, so these faults are in the numbers.")
    short = [name for name, result in results.items() if 0 < result.seconds < 30]
    if short:
        notes.append(
            f"{_listed(short, len(results))}: under 30 s measured. Delta power and the entropies "
            "depend on the length, so compare them only with stretches as short."
        )
    if rate / 2 < spectra.TOTAL[1]:
        notes.append(
            f"At {rate:g} Hz the spectrum ends at {rate / 2:g} Hz, so relative power is a share of "
            "that range and not of 0.1-60 Hz. A band beyond it has no value."
        )
    if preset.cleaning and (preset.cleaning.band[0] > 0.1 or preset.cleaning.band[1] < 60):
        notes.append(
            "The band is {:g}-{:g} Hz, so compare delta and relative power only with results "
            "filtered alike.".format(*preset.cleaning.band)
        )
    if all(result.rejected == result.epochs > 0 for result in results.values()):
        notes.append(
            "Every epoch is too large to be EEG. Check the unit and the electrodes. If they only "
            "drift, a band that starts at 1 Hz may save the recording."
        )
    elif all(result.no_eeg == 1 and not result.seconds for result in results.values()):
        notes.append(
            "No channel carries EEG. Check the electrodes, and the unit if the signal is too small "
            "or too large."
        )
    return notes


def _listed(names: Sequence[str], total: int) -> str:
    if len(names) == total > 1:
        return "Every channel"
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
