"""The Cuban tables give the z-scores of their own toolbox."""

import json

import numpy as np
import pytest

from nfb_app import load_protocol
from nfb_app.analysis.brain_map.mapping import make_map
from nfb_app.analysis.norms.adding import add_imported
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.eeg.errors import InputError
from tests.norms import rest_of

NAMES = {
    "z_narrow": "spectrum", "z_absolute": "absolute_power", "z_relative": "relative_power",
    "z_mean_frequency": "mean_frequency",
}  # fmt: skip


@pytest.fixture
def cuba(data):
    return add_imported(data / "norms_qeegt", "cuba")[0]


@pytest.mark.parametrize("person", ["Subject00_1", "Subject01_1"])
def test_z_scores_agree_with_the_toolbox(person, cuba, data):
    cases = json.loads((data / "norms_qeegt" / "expected_z.json").read_text("utf-8"))["cases"]
    eeg = rest_of(data / "eegmat" / f"{person}.edf", clean=False)
    for table, reference in (("A_REC_PG", "linked ears"), ("A_AVR_PG", "average")):
        case = cases[f"{person} {table}"]
        z = make_map(eeg, cuba, case["age"], reference).z
        for name in case.keys() & NAMES:
            ours = [[v for k, v in z.items() if k[::2] == (NAMES[name], site)] for site in SITES]
            np.testing.assert_allclose(ours, case[name], atol=0.001)


def test_only_usable_measures_are_offered(cuba, data):
    path = data / "eegmat_rest" / "Subject08.edf"
    averaged = make_map(rest_of(path, reference="unknown"), cuba, 26)
    assert {key.measure for key in averaged.z} == {"relative_power", "spectrum"}
    whole, less = (make_map(rest_of(path, without=out), cuba, 26).z for out in ((), ("T3",)))
    assert less == pytest.approx({key: whole[key] for key in less}, abs=0.3)
    assert {key.measure for key in less} == {key.measure for key in whole}
    without = make_map(rest_of(path, without=SITES[:5]), cuba, 26)
    assert {key.measure for key in without.z} == {"relative_power", "mean_frequency"}
    with pytest.raises(InputError, match="Live values vary far more"):
        load_protocol("z-score", {"norms": "cuba", "age": 26})
    with pytest.raises(InputError, match="aged 5 to 87"):
        make_map(averaged.eeg, cuba, 4)


@pytest.mark.parametrize("length", [0, 104, 130, 300_000])
def test_a_cut_table_is_refused(length, data, nfb, tmp_path):
    for name in ("A_REC_PG_BB_.NRM", "B_AVR_PG_NB_.NRM"):
        (folder := tmp_path / name[0]).mkdir()
        (folder / name).write_bytes((data / "norms_qeegt" / name).read_bytes()[:length])
        result = nfb("norms", "import", folder, "--name", "cuba")
        assert result.code == 2 and f"{name} is damaged" in result.err
    assert "no norms yet" in nfb("norms", "list").out
