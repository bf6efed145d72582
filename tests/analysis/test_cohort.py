"""Many recordings at once, and nfb analyze."""

import csv
import json

import numpy as np
import pytest

from nfb_app.analysis import cache
from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort, comparability
from nfb_app.eeg.progress import Cancelled
from nfb_app.eeg.recording import Annotation
from nfb_app.engine.setup import Command
from nfb_app.formats.write.edf import write_edf
from nfb_app.live.replay import what_if
from tests.analysis.recordings import eeg, recording
from tests.support import run_fast, simple


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"{n}.edf" for n in range(3)]
    for n, path in enumerate(paths):
        write_edf(recording(eeg(12, 2, 5.0 + 5 * n, n), ("O1", "O2")), path)
    return paths


def numbers(outcomes):
    return [repr(outcome.analysis.as_json(curves=True)) for outcome in outcomes]


def test_one_bad_file_is_reported_and_the_rest_go_on_in_order(files, tmp_path):
    files[1].write_bytes(b"not EEG")
    shares = []
    outcomes = analyse_cohort([*files, tmp_path / "absent.edf"], workers=2, progress=shares.append)
    assert [outcome.exit_code for outcome in outcomes] == [0, 2, 0, 2]
    assert "1.edf" in outcomes[1].error
    powers = [outcomes[n].analysis.values("alpha_power")[0] for n in (0, 2)]
    assert powers == pytest.approx([13.5, 113], rel=0.1)
    assert (shares, shares[-1]) == (sorted(shares), 1)


def test_the_cache_gives_the_same_numbers_and_never_stale_ones(files):
    def cached(*jobs, **settings):
        return [outcome.cached for outcome in analyse_cohort(jobs, **settings)]

    first, again = analyse_cohort(files, workers=2), analyse_cohort(files)
    assert [outcome.cached for outcome in first + again] == [False] * 3 + [True] * 3
    assert numbers(first) == numbers(again) == numbers(analyse_cohort(files, use_cache=False))
    files[0].unlink()
    write_edf(recording(eeg(12, 2, seed=9), ("O1", "O2")), files[0])
    assert cached(files[0], files[1], AnalysisRequest(files[1], stop=8)) == [False, True, False]
    assert cached(files[1], preset="raw") == cached(files[1], channels=["O2"]) == [False]
    for entry in cache.cache_dir().iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert numbers(analyse_cohort(files[1:])) == numbers(first[1:])


def test_a_cache_that_is_full_or_cannot_be_written_fails_nothing(files, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 50_000)
    analyse_cohort(files)
    (kept,) = cache.cache_dir().iterdir()
    kept.unlink()
    cache.cache_dir().rmdir()
    cache.cache_dir().write_bytes(b"")
    assert all(outcome.analysis for outcome in analyse_cohort(files))


def test_a_cohort_can_be_cancelled(files):
    def stop(share):
        if share > 0.4:
            raise Cancelled("Stopped.")

    with pytest.raises(Cancelled):
        analyse_cohort(files, workers=1, progress=stop)
    assert [outcome.cached for outcome in analyse_cohort(files)] == [True, False, False]


def test_recordings_of_unlike_length_are_not_compared_in_silence(files):
    whole, part = (
        o.analysis for o in analyse_cohort([files[0], AnalysisRequest(files[0], stop=4)], "raw")
    )
    assert comparability([whole, whole]) == []
    assert "from 4 s to 12 s" in comparability([whole, part])[0]


def test_a_sessions_gap_and_bad_marks_reach_the_analysis(nfb, tmp_path):
    session = run_fast(simple())
    gap = Command(2560, "gap", value=3)
    session = what_if(session, session.protocol, tmp_path / "gapped", commands=[gap])
    session.save_marks([Annotation(2.0, 3.0, "BAD_talking")])
    result = nfb("analyze", session.path, "--channels", "Pz", "--json")
    (found,) = json.loads(result.out)
    assert found["channels"]["Pz"]["seconds"] == session.recording.duration - 3
    assert found["simulated"]
    assert "Gaps in the recording: 1" in result.err


def test_unfiltered_the_command_gives_the_values_computed_apart(nfb, data):
    expected = json.loads((data / "expected.json").read_text("utf-8"))["measures"]
    paths = [data / one["file"] for one in expected]
    result = nfb("analyze", *paths, "--channels", "O1..", "--no-filter", "--stop", 60, "--json")
    assert result.code == 0
    for file, wanted in zip(json.loads(result.out), expected, strict=True):
        found = file["channels"]["O1"]
        assert found["relative_power"] == pytest.approx(wanted["relative_power"], abs=1e-3)
        for ours, theirs in [
            ("sample_entropy", "sample_entropy_m2_r02"),
            ("approximate_entropy", "approximate_entropy_m2_r02"),
            ("lempel_ziv", "lempel_ziv"),
            ("weighted_multiscale_entropy_by_scale", "wmmse_m2_r015"),
        ]:
            np.testing.assert_allclose(found[ours], wanted[theirs], rtol=0, atol=1e-9)


def test_with_a_baseline_the_command_gives_erds(nfb, tmp_path):
    for name, before in (("fall", 40), ("level", 20)):
        samples = np.vstack([eeg(10, alpha=before), eeg(10, alpha=20, seed=1)])
        write_edf(recording(samples), tmp_path / f"{name}.edf")
    result = nfb("analyze", *sorted(tmp_path.glob("*.edf")), "--baseline", "0-10", "--start", 10)
    rows = [line.split() for line in result.out.splitlines() if line.startswith("O1")]
    assert [float(row[-3]) for row in rows] == pytest.approx([-2, 0], abs=0.1)


def test_table_json_and_csv_agree_and_a_bad_file_sets_the_exit_code(nfb, files, tmp_path):
    files[1].write_bytes(b"")
    result = nfb("analyze", *files, "--json", "--csv", tmp_path / "out.csv")
    found = json.loads(result.out)
    assert (result.code, found[1]["channels"], "1.edf" in result.err) == (2, {}, True)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as table:
        rows = list(csv.DictReader(table))
    assert [row["channel"] for row in rows] == ["O1", "O2", "", "O1", "O2"]
    alpha = found[2]["channels"]["O2"]["relative_power"]["alpha"]
    assert float(rows[4]["alpha"]) == alpha
    assert f" {alpha:.3f} " in nfb("analyze", files[2]).out.splitlines()[3]
    assert "never overwritten" in nfb("analyze", files[0], "--csv", tmp_path / "out.csv").err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--channels", "O3"], "no channel 'O3'"),
        (["--channels", ","], "Name the channels"),
        (["--preset", "standrad"], "standard"),
        (["--start", "50"], "lasts 12 s"),
        (["--start", "nan"], "lasts 12 s"),
        (["--stop", "nan"], "lasts 12 s"),
        (["--band", "8-12"], "such as 1-45"),
        (["--no-filter", "--blinks"], "not cleaned"),
        (["--baseline", "rest"], "such as 0-15"),
        (["--baseline", "20-30"], "lasts 12 s"),
        (["--r", "0"], "above 0"),
    ],
)
def test_bad_options_are_explained(nfb, files, options, words):
    result = nfb("analyze", files[0], "--json", *options)
    assert (result.code, result.out) == (2, "")
    assert words in result.err
