"""Blinks are out of `nfb analyze` by default, and frozen studies keep their cleaning."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from nfb_app import read_recording
from nfb_app.formats.write.edf import write_edf
from nfb_app.live.headless import run_visit
from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import create_study
from nfb_app.visits.study_visit import study_visit
from tests.analysis.recordings import RATE, eeg, recording
from tests.dsp.signals import blink
from tests.studies import PASSPHRASE

BLINKER = "eegmmidb/S002/S002R01.edf"
SHARES = {"Fp1": 1.0, "Fp2": 0.95, "Fz": 0.4, "Cz": 0.15, "O1": 0.02, "TP9": -0.6, "Ch1": 0.5}


@pytest.fixture
def analyze(nfb, tmp_path):
    def run(samples, labels, *flags, rate=RATE):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.edf"
        write_edf(recording(samples, labels, rate), path)
        return json.loads(nfb("analyze", path, "--json", *flags).out)[0]

    return run


def pink(seconds, channels):
    """10 µV whose power falls as 1/f, as real EEG's does."""
    lines = np.fft.rfft(np.random.default_rng(1).normal(size=(seconds * RATE, channels)), axis=0)
    x = np.fft.irfft(lines / np.sqrt(np.arange(len(lines)) + 8)[:, None], axis=0)
    return 10 * x / x.std()


def ratios(result):
    return [one["delta_alpha_ratio"] for one in result["channels"].values()]


def test_real_blinks_are_out_of_a_whole_cap_and_of_one_channel(nfb, analyze, data):
    """Delta/alpha at Fz is 8.2 with them. The truth is from two stretches that have no blink."""
    fz = read_recording(data / BLINKER).read(channels=["Fz"])
    spectra = [
        signal.welch(fz[160 * a : 160 * b, 0], 160, nperseg=1280) for a, b in ((11, 19), (23, 31))
    ]
    hertz, density = np.mean(spectra, axis=0)
    truth = density[(hertz > 0) & (hertz < 4)].sum() / density[(hertz >= 8) & (hertz < 13)].sum()
    cap = json.loads(nfb("analyze", data / BLINKER, "--channels=Fz", "--json").out)[0]
    for found in (cap, analyze(fz, ["Fz"], rate=160)):
        assert ratios(found) == pytest.approx([truth], rel=0.3)
        assert 15 <= found["blinks_removed"] <= 24


@pytest.mark.parametrize(
    ("flag", "ratio"),
    [("--no-blinks", 8.18), ("--preset=motor-imagery", 8.18), ("--no-filter", 8.2)],
)
def test_blinks_stay_on_request_and_where_the_paper_left_them(nfb, data, flag, ratio):
    found = json.loads(nfb("analyze", data / BLINKER, "--channels=Fz", "--json", flag).out)[0]
    assert (ratios(found), found["blinks_removed"]) == (pytest.approx([ratio], rel=0.02), None)


@pytest.mark.parametrize(
    "labels", [("Fp1", "Fp2", "Fz", "Cz", "O1"), ("Fz", "Cz"), ("Fp1",), ("Ch1",), ("TP9", "O1")]
)
def test_blinks_with_an_amplifiers_tail_leave_the_eeg_as_it_was(analyze, labels):
    clean = eeg(80, len(labels)) + pink(80, len(labels))
    blinks = sum(blink(at, 300, 80, RATE) for at in np.arange(3, 78, 4.3))
    blinks = signal.sosfilt(signal.butter(1, 0.3, "highpass", fs=RATE, output="sos"), blinks)
    dirty = clean + np.outer(blinks, [SHARES[name] for name in labels])
    truth, found = analyze(clean, labels), analyze(dirty, labels)
    assert ratios(analyze(dirty, labels, "--no-blinks"))[0] > 5 * ratios(truth)[0]
    assert ratios(found) == pytest.approx(ratios(truth), rel=0.25)
    assert (truth["blinks_removed"], found["blinks_removed"]) == (0, 18)
    if "O1" in labels:  # far from the eyes, no time is lost
        assert found["channels"]["O1"]["seconds"] == 80


@pytest.mark.parametrize("band", [(0.5, 2), (1, 4), (4, 7)])
def test_large_slow_waves_of_the_brain_are_no_blinks(analyze, band):
    noise = np.random.default_rng(0).normal(size=(60 * RATE, 2))
    slow = signal.sosfilt(signal.butter(2, band, "bandpass", fs=RATE, output="sos"), noise, axis=0)
    samples, labels = eeg(60, 2) + 50 * slow / slow.std(), ("Fp1", "Fz")
    kept = ratios(analyze(samples, labels, "--no-blinks"))
    assert ratios(analyze(samples, labels)) == pytest.approx(kept, rel=0.05)


def test_cutting_blinks_does_not_lower_the_slowest_delta(analyze):
    clean = eeg(80) + 20 * np.sin(2 * np.pi * 0.15 * np.arange(80 * RATE) / RATE)[:, None]
    blinks = sum(blink(at, 400, 80, RATE) for at in np.arange(2, 78, 2.9))
    found = analyze(clean + blinks[:, None], ["Fp1"])
    assert found["channels"]["Fp1"]["problem"] == "blinks cut out"
    assert ratios(found) == pytest.approx(ratios(analyze(clean, ["Fp1"])), rel=0.2)


STUDY = """\
format: 1
name: rest
arms: [real]
visits:
  - {assess: resting, parameters: {baseline: 55 s}, timepoint: pre}
  - {train: smr}
  - {assess: resting, parameters: {baseline: 55 s}, timepoint: post}
primary: {rest: delta_alpha_ratio, sites: Fz, better: lower, before: pre, after: post}
"""


def test_a_study_frozen_before_keeps_its_results_through_an_amendment(nfb, data, tmp_path):
    file, found = tmp_path / "study.yaml", {}
    file.write_text(STUDY, "utf-8")
    design = load_study(file)
    for name, version in (("old", 1), ("new", design.rest_cleaning)):
        study = create_study(
            Records(), replace(design, name=name, rest_cleaning=version), PASSPHRASE
        )
        file.write_text(STUDY.replace("name: rest", f"name: {name}\ntitle: Amended"), "utf-8")
        study.amend(file, "A title", PASSPHRASE)
        study.enrol(name)
        run_visit(study_visit(study, name, f"file:{data / BLINKER}", {}, fast=True))
        assert nfb("report", "--study", name, "--out", tmp_path / f"{name}.html").code == 0
        with (tmp_path / f"{name}-numbers.csv").open(encoding="utf-8-sig") as table:
            rows = {(row["item"], row["quantity"]): row["value"] for row in csv.DictReader(table)}
        found[name] = float(rows["Fz", "delta_alpha_ratio"])
    assert found["old"] == pytest.approx(8.705794323, rel=1e-6)  # as the release gave it
    assert found["new"] < 2.5
