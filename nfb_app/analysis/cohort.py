"""Many recordings at once, in parallel. One that fails is reported and the rest go on."""

import logging
import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from nfb_app.analysis import cache
from nfb_app.analysis.cleaning import Cleaned, clean, sample_span
from nfb_app.analysis.presets import Preset, get_preset
from nfb_app.analysis.recording import analyse, choose_columns, measuring_rate
from nfb_app.analysis.results import Analysis
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Cancelled, Progress, no_progress
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.formats.read.judging import require_plausible
from nfb_app.formats.read.reader import read_recording
from nfb_app.measures.burg import resample
from nfb_app.storage.sessions.blind import check_not_blinded

_MOST_WORKERS = 8  # each holds a recording in memory
_opening = threading.Lock()  # readers built on other libraries change process-wide settings


@dataclass(frozen=True)
class AnalysisRequest:
    """An EEG file or session folder, or the stretch of one from `start` to `stop` seconds."""

    path: Path
    start: float = 0.0
    stop: float | None = None
    rate: float | None = None  # as for read_recording
    unit: str | None = None
    stream: str | None = None
    cap: str | None = None
    types: str | None = None
    pooled: bool = False  # for a study's report, which pools the arms and so may read blinded EEG


@dataclass(frozen=True)
class AnalysisAttempt:
    job: AnalysisRequest
    analysis: Analysis | None
    error: str = ""  # names the file; set where there is no analysis
    exit_code: int = 0
    cached: bool = False


def analyse_cohort(
    jobs: Sequence[AnalysisRequest | Path | str],
    preset: str | Preset = "standard",
    channels: Sequence[str] | None = None,
    *,
    workers: int | None = None,
    use_cache: bool = True,
    progress: Progress = no_progress,
) -> list[AnalysisAttempt]:
    """One outcome a job, in their order.

    `progress` is called from the working threads, one call at a time. If it raises Cancelled, they
    stop at their next channel and this raises it too; finished recordings stay in the cache.
    """
    queue = [
        job if isinstance(job, AnalysisRequest) else AnalysisRequest(Path(job)) for job in jobs
    ]
    tracker = _Tracker(len(queue), progress)
    # Threads: the long loops free the GIL, nothing is imported again, and they can be stopped.
    workers = workers or min(_usable_cores(), _MOST_WORKERS)
    n_jobs = max(1, min(len(queue), workers))
    # With fewer recordings than cores, the spare cores share a recording's channels.
    run = partial(
        _run,
        preset=get_preset(preset),
        channels=channels,
        use_cache=use_cache,
        workers=workers // n_jobs,
    )
    reports = [partial(tracker.report, index) for index in range(len(queue))]
    with ThreadPoolExecutor(n_jobs) as pool:
        try:
            outcomes = list((pool.map if n_jobs > 1 else map)(run, queue, reports))
        except KeyboardInterrupt:
            tracker.cancelled = Cancelled()  # the threads stop at their next channel
            raise
    if use_cache:
        cache.prune()
    if tracker.cancelled:
        raise tracker.cancelled
    return outcomes


def _usable_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)  # only Linux has it
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def clean_request(job: AnalysisRequest, preset: Preset, channels: Sequence[str]) -> Cleaned:
    """The samples that an analysis of these channels measures, at the recorded rate."""
    recording = _open(job)
    span = sample_span(recording, job.start, job.stop)
    return clean(recording, preset.cleaning, choose_columns(recording, channels), span)


def clean_pieces(job: AnalysisRequest, preset: Preset, channel: str) -> tuple[list[Array], float]:
    """One channel's unbroken clean pieces as they are measured, and their rate."""
    cleaned = clean_request(job, preset, [channel])
    x, rate = cleaned.column(channel), measuring_rate(cleaned.rate, preset)
    return [resample(x[piece], cleaned.rate, rate) for piece in cleaned.pieces(x)], rate


def _open(job: AnalysisRequest) -> Recording:
    with _opening:
        recording = read_recording(
            job.path, rate=job.rate, unit=job.unit, stream=job.stream, cap=job.cap, types=job.types
        )
    if not job.pooled:
        check_not_blinded(recording)
    require_plausible(recording, job.unit)
    return recording


def comparability(analyses: Sequence[Analysis]) -> list[str]:
    """Warnings to show wherever these analyses are compared with each other."""
    notes = []
    rates = sorted({round(analysis.rate, 1) for analysis in analyses})
    if rates and rates[-1] > 1.01 * rates[0]:
        notes.append(
            f"The recordings were measured at {', '.join(f'{rate:g}' for rate in rates)} Hz. "
            "Entropies and Lempel-Ziv complexity depend on the rate, so they cannot be compared."
        )
    seconds = [max(one.seconds for one in analysis.channels.values()) for analysis in analyses]
    seconds = [length for length in seconds if length]
    at_once = [min(length, analyses[0].preset.parts or length) for length in seconds]
    if seconds and max(at_once) > 2 * min(at_once):
        notes.append(
            f"The recordings gave from {min(seconds):.0f} s to {max(seconds):.0f} s of signal. "
            "Lempel-Ziv complexity and approximate entropy depend on the length."
        )
    return notes


class _Tracker:
    def __init__(self, n_jobs: int, progress: Progress) -> None:
        self._shares = [0.0] * n_jobs
        self._progress = progress
        self._lock = threading.Lock()
        self.cancelled: Cancelled | None = None

    def report(self, index: int, share: float) -> None:
        with self._lock:
            if self.cancelled:
                raise Cancelled(*self.cancelled.args)
            self._shares[index] = share
            try:
                self._progress(sum(self._shares) / len(self._shares))
            except Cancelled as stop:
                self.cancelled = stop
                raise


def _run(
    job: AnalysisRequest,
    progress: Progress,
    preset: Preset,
    channels: Sequence[str] | None,
    use_cache: bool,
    workers: int,
) -> AnalysisAttempt:
    """Analyses one recording. It never raises, even Cancelled, so that the others go on."""
    try:
        try:
            progress(0.0)
            return _analyse(job, _open(job), progress, preset, channels, use_cache, workers)
        finally:
            progress(1.0)
    except NfbError as error:
        named = str(error) if str(job.path) in str(error) else f"{job.path}: {error}"
        return AnalysisAttempt(job, None, named, error.exit_code)
    except MemoryError:
        return AnalysisAttempt(
            job, None, f"{job.path}: does not fit in memory. Choose a stretch of it.", 1
        )
    except Exception as error:
        logging.getLogger("nfb_app").info("Analysis of %s failed", job.path, exc_info=True)
        return AnalysisAttempt(
            job, None, f"{job.path}: met an error that nfb did not expect: {error!r}.", 1
        )


def _analyse(
    job: AnalysisRequest,
    recording: Recording,
    progress: Progress,
    preset: Preset,
    channels: Sequence[str] | None,
    use_cache: bool,
    workers: int,
) -> AnalysisAttempt:
    columns, span = choose_columns(recording, channels), sample_span(recording, job.start, job.stop)
    key = cache.key_of(recording, preset, columns, span) if use_cache else None
    if key and (found := cache.load(key)):
        return AnalysisAttempt(job, found, cached=True)
    analysis = analyse(recording, preset, channels, job.start, job.stop, progress, workers)
    if key:
        cache.store(key, analysis)
    return AnalysisAttempt(job, analysis)
