"""Made-up people at rest, and norms built from them."""

import tempfile
from functools import cache
from pathlib import Path

import edfio
import msgspec
import numpy as np

from nfb_app.analysis.norms.building import build_norms
from nfb_app.analysis.norms.resting_eeg import RestRequest, read_rest
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.schema.norms.library import save_norms
from tests.support import background, sine

RATE = 128
LABELS = tuple(f"{site}-LE" for site in SITES)  # these state their reference


def resting(seed, seconds=30):
    """(samples, 19 sites) against the linked ears, with a size and an alpha of the person's own."""
    rng = np.random.default_rng(seed)
    noise = background(seconds, RATE, 20, seed)
    alpha = sine(seconds, rng.uniform(9, 11), rng.uniform(4, 9), RATE)
    eeg = noise[:, :19] + rng.uniform(0.3, 0.8) * noise[:, 19:] + alpha
    return eeg * np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.05, 19))


def save_edf(path, samples, labels=LABELS, notes=(), rate=RATE):
    signals = [
        edfio.EdfSignal(x, rate, label=label, physical_dimension="uV", physical_range=(-800, 800))
        for label, x in zip(labels, samples.T, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


def rest_of(path, eyes="closed", **more):
    return read_rest(RestRequest(path, eyes, usual_reference="linked ears", **more))


def people_table(folder, count):
    rows = ["participant,age,eyes,file"]
    for seed in range(count):
        save_edf(folder / f"person{seed}.edf", resting(seed))
        rows.append(f"person{seed},{30 + seed % 6},closed,person{seed}.edf")
    (table := folder / "people.csv").write_text("\n".join(rows), "utf-8")
    return table


@cache
def _built():
    with tempfile.TemporaryDirectory() as folder:
        return build_norms(people_table(Path(folder), 10), "lab")[0]


def install_norms(name="lab"):
    """Of ten people aged 30 to 35 with closed eyes."""
    save_norms(norms := msgspec.structs.replace(_built(), name=name))
    return norms


@cache
def real_norms(data):
    """Of the first twelve people, so that the other twelve are new to the norms."""
    rows = (data / "eegmat_rest" / "people.csv").read_text("utf-8").splitlines()
    with tempfile.TemporaryDirectory() as folder:
        text = "\n".join(rows[:13]).replace("closed,", f"closed,{data / 'eegmat_rest'}/")
        (table := Path(folder, "people.csv")).write_text(text, "utf-8")
        return build_norms(table, "lab", "linked ears")[0]
