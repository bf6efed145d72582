"""Studies that earlier versions stored go on as they were. Never write these files anew."""

import shutil
from pathlib import Path

from nfb_app.live.replay import verify
from nfb_app.schema.study.design import load_study
from nfb_app.storage.backup.archive import restore
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.adverse_events import list_events
from nfb_app.storage.studies.study import Study
from tests.studies import PASSPHRASE

STORED = Path(__file__).parents[2] / "fixtures"


def test_a_released_study_keeps_its_hash_its_list_and_its_blind(data_dir):
    """The first release made it and enrolled four. It then drew this list for twenty more."""
    drawn = "rsrsrnnnrrrnnrrrssrnrrsr"
    shutil.copy(STORED / "format-1" / "three-arms.sqlite", data_dir / "records.sqlite")
    study = Study(Records(), "three")
    assert study.design.hash == "9171ca917ca48dd65fd7c2a798744d2703260a3ab85213c5eb9c460f7a20e3ea"
    for n in range(4, 24):
        study.enrol(f"P{n}", {"site": "Graz" if n % 3 else "Bern"})
    assert [m.arm for m in study.members()] == ["no_training" if a == "n" else None for a in drawn]
    assert "".join(member.arm[0] for member in study.unblind(PASSPHRASE, "The end.")) == drawn


def test_a_stored_trial_joins_its_sites_backup_and_draws_on_as_it_did(data_dir):
    stored = STORED / "format-2" / "studies"
    assert load_study(stored / "study.yaml").crossover == (("up", "other"), ("other", "up"))
    shutil.copy(stored / "records.sqlite", data_dir / "records.sqlite")
    assert restore(stored / "backup.zip", Records().root).sessions == 1
    study = Study(Records(), "trial")
    assert study.design.hash == "13710f53ba3f7a838db805921bc284308b46951d7d2adaea3e656498e35d6fa8"
    assert [(s.test, s.timepoint, s.value) for s in Records().scores()] == [("sleep", "one", 15)]
    assert list_events(study)["BE-1", 1][0].what == "Übelkeit"
    session = study.visits("BE-1")[0].session
    assert (session.protocol.name, session.protocol.features) == ("Training of the study", {})
    verdict = verify(session)
    assert verdict.frames and not verdict.difference
    for n in range(2, 10):
        study.enrol(f"G{n}", {"site": "Graz"})
    bands = []
    for id in ("G1", "G1", "G2", "G2", "G3", "G3"):
        bands.append(study.start(id, bool).protocol.settings.get("band"))
        study.skip_visit(id, "On to the next")
    assert bands == [[20, 23], None, None, [4, 7], None, [15, 18]]
    assert "".join(m.arm[0] for m in study.unblind(PASSPHRASE, "The end.")) == "ouuuoouoou"
