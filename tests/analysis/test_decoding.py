"""nfb decode, on real people."""

import json
from dataclasses import replace

import numpy as np
import pytest

from nfb_app import read_recording
from nfb_app.analysis.decoding import STUDY_SITES, cued_run, decode
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Gap, Recording

CUES = ("--left", "T1", "--right", "T2")


def files(data, person="S007"):
    return [data / "eegmmidb" / person / f"{person}R{run:02}.edf" for run in (4, 8, 12)]


@pytest.fixture(scope="module")
def runs(data):
    return [cued_run(path.name, read_recording(path), "T1", "T2") for path in files(data)[:2]]


def test_a_person_whom_the_studys_signal_misses_is_decoded(nfb, data):
    result = nfb(
        "decode", *files(data, "S002"), *CUES, "--channels", ",".join(STUDY_SITES), "--json"
    )
    found = json.loads(result.out)
    assert (result.code, found["n_trials"], found["chance_bound"]) == (0, 45, 29 / 45)
    assert found["accuracy"] >= 0.75
    assert [run["n_trials"] for run in found["runs"]] == [15, 15, 15]


def test_a_single_file_with_no_site_names_is_tested_in_parts(nfb, data):
    result = nfb("decode", data / "gdf" / "sample.gdf", "--left", 769, "--right", 770)
    assert "part 5" in result.out
    assert result.out.endswith("Better than chance.\n")


def test_the_tested_runs_labels_never_reach_the_decoder(runs):
    flipped = replace(runs[0], cues=tuple((sample, -side) for sample, side in runs[0].cues))
    true, false = (decode([run, runs[1]], STUDY_SITES).runs[0][1] for run in (runs[0], flipped))
    assert true.above_chance
    assert false.hits == 15 - true.hits


def test_trials_with_a_gap_or_no_signal_are_left_out_and_counted(runs):
    run, samples = runs[0], runs[0].recording.read()
    samples[run.cues[5][0] :][:640] = np.nan
    gaps = [Gap(run.cues[2][0] + 300, 1.0)]
    spoilt = replace(run, recording=Recording.from_array(run.recording.info, samples, gaps=gaps))
    result = decode([spoilt], kind="study")
    assert (result.left_out, result.total.attempts, result.total.above_chance) == (2, 13, True)


def test_too_few_trials_to_train_on_are_refused(runs):
    with pytest.raises(InputError, match="too little to train on"):
        decode([runs[0], replace(runs[1], cues=runs[1].cues[:5])], ["C3", "C4"])


@pytest.mark.parametrize(
    ("which", "options", "words"),
    [
        ((0, 1), ("--left", "T1", "--right", "T3"), "no cue labelled 'T3'"),
        ((0, 1), ("--left", "T1", "--right", "T1"), "different labels"),
        ((0, 1), (*CUES, "--channels", "C3,X9"), "no channel 'X9'"),
        ((0, 1), (*CUES, "--channels", "C3"), "2 to 24 channels"),
        ((0, 1), (*CUES, "--channels", ","), "2 to 24 channels"),
        ((0, 0), CUES, "the same EEG"),
    ],
)
def test_bad_input_is_explained(nfb, data, which, options, words):
    result = nfb("decode", *(files(data)[n] for n in which), *options, "--json")
    assert (result.code, result.out) == (2, "")
    assert words in result.err
