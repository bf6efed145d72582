"""Norms from a lab's own recordings."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from nfb_app.analysis.norms.building import age_degree, fit_ages
from nfb_app.analysis.norms.chance import standing_out
from nfb_app.analysis.norms.people_table import read_people
from nfb_app.dsp.qeeg.names import ScoreKey
from nfb_app.eeg.errors import InputError
from nfb_app.schema.norms.library import load_norms, norms_path
from nfb_app.storage.backup import archive
from nfb_app.storage.participants.records import Records
from tests.norms import install_norms, people_table


def keys(count):
    return [ScoreKey("absolute_power", "theta", str(index)) for index in range(count)]


def test_the_age_curve_gives_the_prediction_interval_of_statsmodels():
    rng = np.random.default_rng(1)
    ages = rng.uniform(6, 70, 60)
    u = np.log(ages)
    values = 3 - u + 0.2 * u**2 + rng.normal(0, 0.3, 60)
    fitted = sm.OLS(values, np.column_stack([u**0, u, u**2])).fit()
    for age in (7, 30, 75):
        theirs = fitted.get_prediction([np.log(age) ** np.arange(3)]).conf_int(obs=True)[0]
        expected = fit_ages(keys(1), ages, values[:, None]).expect(age)
        assert expected.z(theirs) == pytest.approx([-1.959964, 1.959964], abs=1e-5)


def test_age_counts_only_where_the_people_span_enough_years():
    spans = [(18, 24, 200), (6, 12, 20), (6, 70, 8), (6, 70, 50), (6, 70, 200)]
    assert [age_degree(np.linspace(*span)) for span in spans] == [0, 1, 0, 2, 3]


def test_five_percent_lie_beyond_however_small_the_sample():
    rng = np.random.default_rng(2)
    model = fit_ages(keys(10_000), np.full(6, 30.0), rng.normal(size=(6, 10_000)))
    z = model.expect(30).z(rng.normal(size=10_000))
    assert np.mean(np.abs(z) > 1.96) == pytest.approx(0.05, abs=0.007)


def test_what_stands_out_is_what_holm_rejects_and_healthy_people_do_not_reach():
    z = dict(zip(keys(50), np.linspace(-4.5, 3.5, 50), strict=True))
    rejected = sm.stats.multipletests(2 * stats.norm.sf(np.abs(list(z.values()))), method="holm")[0]
    assert standing_out(z, {}) == {key for key, out in zip(z, rejected, strict=True) if out}
    assert standing_out(z, {"absolute_power": 4.2}) == set(keys(2))


def test_real_people_left_out_in_turn_are_calibrated(nfb, data):
    result = nfb(
        "norms",
        "build",
        data / "eegmat_rest" / "people.csv",
        "--name=lab",
        "--reference=le",
        "--json",
    )
    for group in json.loads(result.out)["groups"]:
        assert (group["people"], group["ages"], group["eyes"]) == (24, [16, 26], "closed")
        assert all(0.03 < group["calibration"][kind] < 0.08 for kind in ("static", "live"))
    assert b"Subject" not in norms_path("lab").read_bytes()


def test_too_few_people_and_bad_names_are_refused(nfb, tmp_path):
    table = people_table(tmp_path, 2)
    install_norms()
    for name, words in (
        ("new", "at least 5"),
        ("LAB", "never overwritten"),
        ("../x", "cannot name"),
    ):
        result = nfb("norms", "build", table, "--name", name)
        assert result.code == 2 and words in result.err


def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path):
    (table := tmp_path / "t.csv").write_text(
        "Our people\nFile;Age (years);Eyes;Reference\nsub\\a.edf;21,5;Eyes Closed;CZ\n", "utf-16"
    )
    [person] = read_people(table, "average", [])
    asked = person.request
    assert (person.age, asked.eyes, asked.reference) == (21.5, "closed", "Cz")
    assert asked.path == tmp_path / "sub" / "a.edf"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,30,closed,b.edf", "on line 2 too"),
        ("B,30,closed,a.edf", "on line 2 too"),
        ("B,300,closed,b.edf", "at most 120"),
        ("B,,closed,b.edf", "'age' is empty"),
        ("B,30,shut,b.edf", "open or closed"),
    ],
)
def test_a_bad_row_is_named(row, words, tmp_path):
    (table := tmp_path / "t.csv").write_text(f"id,age,eyes,file\na,30,closed,a.edf\n{row}", "utf-8")
    with pytest.raises(InputError, match=f"t.csv:3: .*{words}"):
        read_people(table, "", [])


def test_norms_travel_in_a_backup_and_as_a_file(nfb, tmp_path, monkeypatch):
    norms, file = install_norms(), norms_path("lab")
    archive.back_up(tmp_path / "backup.zip", Records().root)
    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "other"))
    archive.restore(tmp_path / "backup.zip", Records().root)
    assert load_norms("lab") == norms
    assert nfb("norms", "import", file, "--name", "copy").code == 0
    assert load_norms("copy").groups == norms.groups


def test_a_damaged_or_newer_file_hides_no_other(nfb):
    for name in ("lab", "cut", "newer"):
        install_norms(name)
    content = norms_path("lab").read_bytes()
    norms_path("cut").write_bytes(content[:5000])
    norms_path("newer").write_bytes(content.replace(b'"format":2', b'"format":3'))
    result = nfb("norms", "list", "--json")
    assert [norms["name"] for norms in json.loads(result.out)] == ["lab"]
    assert "cut.norms.json is damaged" in result.err and "Update nfb-app" in result.err
