"""Studies that earlier versions stored go on as they were. Never write these files anew."""

import shutil
from pathlib import Path

from nfb_app.storage.studies.study import Study
from tests.studies import PASSPHRASE

STORED = Path(__file__).parents[2] / "fixtures"


def test_a_released_study_keeps_its_hash_its_list_and_its_blind(data_dir):
    """The first release made it and enrolled four. It then drew this list for twenty more."""
    drawn = "rsrsrnnnrrrnnrrrssrnrrsr"
    shutil.copy(STORED / "format-1" / "three-arms.sqlite", data_dir / "records.sqlite")
    study = Study("three")
    assert study.design.hash == "9171ca917ca48dd65fd7c2a798744d2703260a3ab85213c5eb9c460f7a20e3ea"
    for n in range(4, 24):
        study.enrol(f"P{n}", {"site": "Graz" if n % 3 else "Bern"})
    assert [m.arm for m in study.members()] == ["no_training" if a == "n" else None for a in drawn]
    assert "".join(member.arm[0] for member in study.unblind(PASSPHRASE, "The end.")) == drawn
