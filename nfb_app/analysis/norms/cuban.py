"""The Cuban qEEGt tables: reading them, and scoring EEG in the way that they were made.

A table's name is EYES_REFERENCE_SCALE_KIND_.NRM. A is closed and B open eyes; REC is the linked
ears and AVR the average; PG has the person's overall scale removed and RD is raw; NB holds single
spectral lines and BB bands. The numbers are little-endian, after 100 bytes of text.
"""

import math
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from nfb_app.analysis.norms.resting_eeg import RestingEeg
from nfb_app.dsp.qeeg.names import SITES, ScoreKey
from nfb_app.dsp.qeeg.scores import make_normal
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.stream import Array
from nfb_app.schema.norms.model import FORMAT, Eyes, Group, Norms

EPOCH = 2.56  # seconds, so that the lines are 0.390625 Hz apart
LINES = 49
# The first and the last line of each band.
BAND_LINES = {
    "delta": (4, 9), "theta": (10, 19), "alpha": (20, 32), "beta": (33, 49), "total": (4, 49),
}  # fmt: skip
# The tables give no extremes of their own people, and Holm's correction alone marks half of the
# healthy. These are the second largest sizes of z among 24 healthy young adults, rounded up
# (`python benchmarks/norms.py calibration`).
EXTREMES = {"absolute_power": 4.6, "relative_power": 4.3, "mean_frequency": 7.1, "spectrum": 5.2}
_PEOPLE, _AGES = 211, (5.0, 87.0)  # as published; the tables' curves run on beyond the oldest
_EYES: dict[str, Eyes] = {"A": "closed", "B": "open"}
# The other tables are not used. Raw power is in an unknown unit, which leaves only its shares, and
# the bands of AVR_PG contradict the other tables.
_USABLE = {
    (LINKED_EARS, "BB"): ("REC_PG_BB", ("absolute_power", "relative_power", "mean_frequency")),
    (LINKED_EARS, "NB"): ("REC_PG_NB", ("spectrum",)),
    (AVERAGE, "BB"): ("AVR_RD_BB", ("relative_power",)),
    (AVERAGE, "NB"): ("AVR_PG_NB", ("spectrum",)),
}
_CLEANING = "The tables do not state their cleaning. Recordings are cleaned by nfb-app's own rules."
_LARGEST = 5 << 20
_FEWEST_SITES = 15  # for the overall scale


def import_cuban(folder: Path, name: str) -> tuple[Norms, list[str]]:
    """The norms, not yet saved, and warnings. The tables may also be in a subfolder."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one with the .NRM tables.")
    paths = [
        path for depth in ("*/*/*", "*/*", "*") for path in folder.glob(f"{depth}.[nN][rR][mM]")
    ]
    files = {path.name.upper(): path for path in paths}
    groups, absent = [], []
    for letter, eyes in _EYES.items():
        for reference in (LINKED_EARS, AVERAGE):
            tables: dict[str, bytes] = {}
            measures: list[str] = []
            for kind in ("BB", "NB"):
                middle, offered = _USABLE[reference, kind]
                if (file := f"{letter}_{middle}_.NRM") in files:
                    tables[kind] = _checked(files[file], kind)
                    measures += offered
                else:
                    absent.append(file)
            if tables:
                groups.append(
                    Group(eyes, reference, _PEOPLE, _AGES, SITES, tuple(measures), tables=tables)
                )
    if not groups:
        raise InputError(
            f"{folder} holds none of the usable Cuban tables, such as A_REC_PG_BB_.NRM. They are "
            "in the folder EEGnorms of the repository CCC-members/QEEGT-Toolbox on GitHub."
        )
    warnings = [f"The folder lacks {', '.join(absent)}, so some maps cannot be made."]
    norms = Norms(FORMAT, name, "cuban", str(date.today()), _CLEANING, tuple(groups))
    return norms, warnings if absent else []


def _checked(path: Path, kind: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST)
        for age in (_AGES[0], 20, _AGES[1]):
            _look_up(content, kind, age)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its access.") from None
    except InputError:
        raise InputError(f"{path} is damaged, or is no qEEGt table. Download it again.") from None
    return content


class _Reader:
    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 100

    def take(self, kind: str, *shape: int) -> Any:
        if min(shape) <= 0:
            raise ValueError
        values = np.frombuffer(self._content, f"<{kind}", math.prod(shape), self._at)
        self._at += values.nbytes
        return values.reshape(shape)

    def nearest_age(self, count: int, age: float) -> int:
        resolution, log_ages = self.take("f4", 1)[0], self.take("f4", count)
        if not math.isclose(resolution, 1 / EPOCH, rel_tol=0.01):
            raise ValueError
        return int(np.abs(log_ages.astype(np.float64) - math.log(age)).argmin())


def _look_up(content: bytes, kind: str, age: float) -> dict[str, Array]:
    """Reads each measure's table for an age, as (mean or SD, bands or lines, sites)."""
    try:
        with np.errstate(all="ignore"):
            found = (_lines if kind == "NB" else _bands)(_Reader(content), age)
        found = {name: table[..., : len(SITES)].astype(np.float64) for name, table in found.items()}
        for table in found.values():
            if table.shape[-1] < len(SITES) or not np.isfinite(table).all() or table[1].min() <= 0:
                raise ValueError
    except ValueError:
        raise InputError("A table of these norms is damaged. Import them again.") from None
    return found


def _lines(reader: _Reader, age: float) -> dict[str, Array]:
    """Each curve is stored as its first value and its steps, which are scaled to bytes."""
    _, _, channels, ages, lines = reader.take("i2", 5).tolist()
    if lines != LINES:
        raise ValueError
    at = reader.nearest_age(ages, age)
    reader.take("f4", lines)
    limits = reader.take("f4", 6, ages, channels)[:, at].astype(np.float64)
    low, high, first = (limits[rows, None] for rows in ([0, 2], [1, 3], [4, 5]))
    steps = low + reader.take("u1", ages, 2, lines - 1, channels)[at] * (high - low) / 255
    return {"spectrum": np.concatenate([first, steps], axis=1).cumsum(axis=1)}


def _bands(reader: _Reader, age: float) -> dict[str, Array]:
    _, _, channels, ages, _, _ = reader.take("i2", 6).tolist()
    if list(map(tuple, reader.take("i2", 2, 5).T.tolist())) != list(BAND_LINES.values()):
        raise ValueError
    at = reader.nearest_age(ages, age)
    parts = np.split(reader.take("f4", ages, 28, channels)[at], [10, 18])
    names = ("absolute_power", "relative_power", "mean_frequency")
    return {name: part.reshape(2, -1, channels) for name, part in zip(names, parts, strict=True)}


def cuban_scores(
    group: Group, eeg: RestingEeg, samples: Array, age: float
) -> dict[ScoreKey, tuple[float, float, float]]:
    """Gives each score's value, and the norm's mean and SD, on the scale that is scored.

    The overall scale is the mean over all 19 sites. Up to four that are missing count as the tables
    expect them beside the others. With more, the measures that need that scale are left out.
    """
    size = round(EPOCH * eeg.rate)
    starts = [at for p in eeg.pieces(size) for at in range(p.start, p.stop - size + 1, size)]
    sites = [site for site in SITES if site in eeg.sites]
    if len(starts) < 5 or not sites:
        raise InputError(
            f"The Cuban norms need standard sites and clean stretches of {EPOCH} s, and this "
            "recording has too few. Record again, or make the map without these norms."
        )
    used = samples[:, [eeg.sites.index(site) for site in sites]]
    lines = np.array([np.fft.rfft(used[at : at + size], axis=0)[1 : LINES + 1] for at in starts])
    power = (np.abs(lines) ** 2).mean(axis=0)
    tables = {m: t for k, raw in group.tables.items() for m, t in _look_up(raw, k, age).items()}
    scale, whole = make_normal("spectrum", power[1:]).mean(), len(sites) == len(SITES)
    if not whole and len(sites) >= _FEWEST_SITES and "spectrum" in tables:
        usual, whole = tables["spectrum"][0, 1:].mean(axis=0), True
        scale += usual.mean() - usual[[SITES.index(site) for site in sites]].mean()
    power /= np.exp(scale)
    hertz = np.arange(1, LINES + 1) / EPOCH
    bands = [slice(first - 1, last) for first, last in BAND_LINES.values()]
    sums = np.array([power[band].sum(axis=0) for band in bands])
    values = {
        "absolute_power": sums / EPOCH,
        "relative_power": sums[:-1] / sums[-1],
        "mean_frequency": np.array([hertz[band] @ power[band] for band in bands]) / sums,
        "spectrum": power,
    }
    scaled = () if whole else ("absolute_power", "spectrum")
    found: dict[ScoreKey, tuple[float, float, float]] = {}
    for measure in (name for name in group.measures if name not in scaled):
        names = [f"{hz:.2f}" for hz in hertz] if measure == "spectrum" else BAND_LINES
        mean, sd = tables[measure][..., [SITES.index(site) for site in sites]]
        rows = np.stack([make_normal(measure, values[measure]), mean, sd], axis=-1).tolist()
        for band, row in zip(names, rows, strict=False):
            found |= {
                ScoreKey(measure, band, s): tuple(one) for s, one in zip(sites, row, strict=True)
            }
    # The lowest line shows the amplifier's high-pass more than the brain.
    return {key: one for key, one in found.items() if key.band != f"{hertz[0]:.2f}"}
