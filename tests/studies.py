"""A small study for the tests of several layers."""

from nfb_app.live.headless import run_visit
from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import create_study
from nfb_app.visits.study_visit import study_visit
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
TWO_CHANNELS = SMALL | {"channels": "2"}


def write_study(folder, text=STUDY):
    (folder / "simple.yaml").write_text(SIMPLE, "utf-8")
    (folder / "other.yaml").write_text(OTHER, "utf-8")
    (folder / "study.yaml").write_text(text, "utf-8")
    return folder / "study.yaml"


def make_study(folder, text=STUDY):
    return create_study(Records(), load_study(write_study(folder, text)), PASSPHRASE, simulation=1)


def attend(study, id, visits=1, options=SMALL):
    for _ in range(visits):
        session = run_visit(study_visit(study, id, "synthetic", options, fast=True))
    return session


def put_in_arm(study, id, arm, strata=None):
    """Enrol, and overrule the draw."""
    study.enrol(id, strata)
    with study.unlocked_rows(write=True) as rows:
        rows.set_arm(rows.place(id), arm, None)


def arms(study):
    with study.unlocked_rows() as rows:
        return [place.arm for place in rows.places() if not place.pilot]


def shown(session):
    return [frame.shown for frame in session.unmasked().frames() if frame.phase == "trial"]


# Another band, site, feature name and title than SIMPLE, with the same steps.
OTHER = (
    SIMPLE.replace("name: Simple", "name: Zebra")
    .replace("above: 0}", "above: 0, band: [4, 7]}")
    .replace("Pz", "Cz")
    .replace("[8, 12]", "$band")
    .replace("window: 1 s", "window: 2 s")
    .replace("alpha", "quagga")
)
_SHARED = """\
format: 1
name: trial
questionnaires:
  sleep:
    scale: [0, 9]
    questions:
      rested: I woke up rested.
      awake: {ask: I lay awake., reversed: true}
      remark: {ask: Anything else?, text: true}
"""
_TRAIN = "train: simple.yaml, parameters: {trials: 1, trial: 2 s, baseline: 5 s}"
_ASSESS = "assess: resting, parameters: {baseline: 1 s}, ask: sleep"
ACTIVE_CONTROL = f"""{_SHARED}\
arms:
  up: {{}}
  other:
    train: other.yaml
    parameters: {{band: {{draw: [[4, 7], [15, 18], [20, 23]], each: visit}}}}
randomisation: {{blocks: [2]}}
visits:
  - {{{_ASSESS}, timepoint: pre}}
  - {{{_TRAIN}}}
  - {{{_ASSESS}, timepoint: post}}
primary: {{score: sleep, better: higher, before: pre, after: post}}
"""
CROSSOVER = f"""{_SHARED}\
arms:
  up: {{train: other.yaml}}
  sham: {{feedback: sham, donors: up}}
crossover: [[up, sham], [sham, up]]
washout: 7 days
randomisation: {{blocks: [2]}}
visits:
  - {{{_TRAIN}, period: 1, timepoint: one, ask: sleep}}
  - {{{_TRAIN}, period: 2, timepoint: two, ask: sleep}}
primary: {{score: sleep, better: higher, after: [one, two]}}
"""
TWO_SITES = f"""{_SHARED}\
arms:
  easy: {{parameters: {{above: -1}}}}
  sham: {{feedback: sham, donors: easy}}
  hard: {{parameters: {{above: 1}}}}
pilots: 1
randomisation: {{blocks: [3], strata: {{site: [Bern, Graz]}}}}
visits:
  - {{{_TRAIN}, timepoint: post, ask: sleep}}
primary: {{score: sleep, better: higher, after: post, compare: [easy, sham]}}
"""
