"""A small study for the tests of several layers."""

from nfb_app.live.runner import run_visit
from nfb_app.live.studies.next_visit import study_visit
from nfb_app.schema.study.design import load_study
from nfb_app.storage.studies.allocation import seal
from nfb_app.storage.studies.study import create_study
from tests.support import SIMPLE

PASSPHRASE = "correct horse battery"
STUDY = """\
format: 1
name: trial
arms: [real, sham]
randomisation: {blocks: [2]}
visits:
  - {train: simple.yaml, parameters: {trials: 2, trial: 2 s}, repeat: 2}
"""
SMALL = {"rate": "125", "channels": "1", "mains": "off"}


def write_study(folder, text=STUDY):
    (folder / "simple.yaml").write_text(SIMPLE, "utf-8")
    (folder / "study.yaml").write_text(text, "utf-8")
    return folder / "study.yaml"


def make_study(folder, text=STUDY):
    return create_study(load_study(write_study(folder, text)), PASSPHRASE, simulation=1)


def attend(study, id, visits=1, options=SMALL):
    for _ in range(visits):
        session = run_visit(study_visit(study, id, "synthetic", options, fast=True))
    return session


def put_in_arm(study, id, arm):
    """Enrol, and overrule the draw."""
    study.enrol(id)
    with study.records(write=True) as records:
        sealed = seal(records.secret, {"arm": arm, "donor": None})
        records.db.execute("UPDATE members SET sealed = ? WHERE participant = ?", (sealed, id))


def arms(study):
    with study.records() as records:
        return [place.arm for place in records.places() if not place.pilot]


def shown(session):
    return [frame.shown for frame in session.unmasked().frames() if frame.phase == "trial"]
