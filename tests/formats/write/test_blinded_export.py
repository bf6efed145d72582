import csv
from datetime import date

import edfio
import numpy as np
import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.formats.write.blinded_export import export_coded
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.forms import Form, save_form
from tests.studies import PASSPHRASE, STUDY, attend, make_study, put_in_arm

THREE = STUDY.replace("sham]", "sham, no training]").replace("[2]", "[3]").replace("repeat: 2", "")
THREE += "  - {assess: resting, parameters: {baseline: 3 s}}\n"
ARMS = {"Rex": "real", "Sam": "sham", "Nia": "no_training"}


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def study(tmp_path):
    study = make_study(tmp_path, THREE)
    study.enrol("Pia", pilot=True)
    attend(study, "Pia")
    for id, arm in ARMS.items():
        put_in_arm(study, id, arm)
        attend(study, id, len(study.visits(id)))
    return study


def test_the_analyst_gets_own_data_under_codes_that_only_unblinding_opens(study, tmp_path):
    save_form(Records(), Form("Sam", "trial", 1, "sham", "sham", "It felt fake", 2))
    Records().set_score("Sam", "=MoCA", "pre", 24)
    out = tmp_path / "coded"
    with pytest.raises(InputError, match="not the coordinator's"):
        export_coded(study, "a wrong guess", out)
    assert not out.exists()
    [warning] = export_coded(study, PASSPHRASE, out)
    assert "plainly no_training" in warning
    assert study.log()[-1].kind == "exported"
    for path in out.rglob("*.*"):
        text = path.read_bytes()
        if path.suffix == ".bdf":
            file = edfio.read_bdf(path)
            assert "Startdate X" in file.local_recording_identification
            text = text[:256] + repr(file.annotations).encode()
        for word in (*ARMS, "Pia", "sham", "real", "fake", date.today().isoformat()):
            assert word.encode() not in bytes(path.relative_to(out)) + text, (path, word)
    study.unblind(PASSPHRASE, "The end")
    key = study.key()
    people = rows(out / "participants.csv")
    assert {key.participants[p["code"]]: key.groups[p["group"]] for p in people} == ARMS
    code = next(code for code, id in key.participants.items() if id == "Sam")
    assert [(s["code"], s["test"]) for s in rows(out / "scores.csv")] == [(code, "'=MoCA")]
    assert [v["motivation"] for v in rows(out / "visits.csv") if v["code"] == code] == ["2", ""]
    table = [row for row in rows(out / code / "visit-01.csv") if row["phase"] == "trial"]
    assert not {"value", "level", "reward", "success", "target", "points"} & table[0].keys()
    frames = [f for f in study.visits("Sam")[0].session.frames() if f.phase == "trial"]
    values = [float(row["own_value"]) for row in table]
    assert np.allclose(values, [frame.own.value for frame in frames])
    assert not np.allclose(values, [frame.shown.value for frame in frames])


def test_with_the_assessments_alone_all_three_arms_look_alike(study, tmp_path):
    out = tmp_path / "coded"
    assert export_coded(study, PASSPHRASE, out, assessments_only=True) == []
    assert [visit["visit"] for visit in rows(out / "visits.csv")] == ["2"] * 3
    assert sorted(path.name for path in out.glob("S*/*.bdf")) == ["visit-02.bdf"] * 3
