"""Live z-scores against norms."""

import shutil
from datetime import date, timedelta

import numpy as np
import pytest

from nfb_app import load_protocol, run_offline
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.live.replay import verify
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.norms.library import norms_dir
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage.participants.age import age_of
from nfb_app.storage.participants.personal_values import keep_personal
from nfb_app.storage.participants.records import Records
from nfb_app.visits.planning import protocol_for
from tests.norms import LABELS, RATE, install_norms, resting, save_edf
from tests.support import run_fast, sine, stream, trials

TEXT = f"""\
format: 1
name: Z
update: 250 ms
signals:
  scalp: {{sites: [{", ".join(SITES)}], reference: [A1, A2]}}
features:
  c3: {{z_score: scalp, at: C3, rhythms: theta, norms: lab, age: 32, eyes: closed}}
  ok:
    z_share: scalp
    measures: absolute_power, relative_power, asymmetry, coherence
    limits: [-1.96, 1.96]
    norms: lab
    age: 32
    eyes: closed
reward:
  - {{feature: ok, above: 0.9}}
schedule:
  - trial: {{duration: 25 s, eyes: closed}}
"""


def values(text, samples, labels=LABELS):
    frames = run_offline(parse_protocol(text), Recording.from_array(stream(labels, RATE), samples))
    rows = [[frame.shown.features[name] for name in ("c3", "ok")] for frame in trials(frames)]
    return np.array(rows[12:], dtype=float).T


@pytest.mark.parametrize("reference", ["linked ears", "average"])
def test_new_people_have_about_five_percent_beyond_and_added_theta_shows(reference):
    install_norms()
    text = TEXT.replace("norms: lab,", f"norms: lab, reference: {reference},")
    text = text.replace("    norms: lab\n", f"    norms: lab\n    reference: {reference}\n")
    z, ok = np.hstack([values(text, resting(seed)) for seed in range(50, 55)])
    assert 0.92 < ok.mean() < 0.98 and abs(z.mean()) < 0.5 and 0.7 < z.std() < 1.3
    samples = resting(50)
    samples[:, [SITES.index("C3")]] += sine(30, 6, 25, RATE)
    assert values(text, samples)[0].min() > 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("25 s, eyes: closed", "25 s", "for closed eyes, and some trials"),
        ("age: 32, eyes: closed", "age: 32, eyes: open", "eyes closed, not open"),
        ("age: 32,", "age: 60,", "aged 30 to 35"),
        ("age: 32,", "age: ~,", "need the participant's age"),
        ("norms: lab,", "norms: '',", "none are chosen"),
        ("[A1, A2]", "Cz", "against the linked ears"),
        ("update: 250 ms", "filters: {highpass: 2}", "high-pass of 0.5 Hz"),
        ("at: C3, ", "", "give 19"),
        ("at: C3,", "at: Oz,", "no values at Oz"),
        ("at: C3,", "at: C3, measures: coherence,", "coherence any two"),
    ],
)
def test_what_does_not_match_the_norms_is_refused(old, new, words):
    install_norms()
    with pytest.raises(InputError, match=words):
        values(TEXT.replace(old, new), resting(50))


def test_a_source_against_the_scalp_needs_its_ears():
    install_norms()
    labels = [f"{site}-Cz" for site in SITES if site != "Cz"]
    with pytest.raises(InputError, match="records against Cz, and lacks the ear channels"):
        values(TEXT.replace(" Cz,", ""), resting(50)[:, :18], labels)


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("z-score", {"intro": "1 s"}),
        ("z-score", {"intro": "1 s", "sites": "T3"}),
        ("examples/live-z-scores", {}),
    ],
)
def test_a_session_verifies_without_its_norms(name, more, tmp_path):
    install_norms()
    settings = {"norms": "lab", "age": "32", "baseline": "10 s", "blocks": 1, "trial": "8 s"}
    source = f"file:{save_edf(tmp_path / 'a.edf', resting(50, 60))}"
    session = run_fast(load_protocol(name, settings | more), source)
    shutil.rmtree(norms_dir())
    frames = list(session.frames())
    assert (session.status, verify(type(session)(session.path)).frames) == ("finished", len(frames))
    assert len({frame.shown.features["z_ok"] for frame in trials(frames)}) > 2


def test_the_preset_takes_the_participant_s_age_and_leaves_it_running():
    install_norms()
    people = Records()
    people.add_participant("P1")
    given = {"format": 1, "years": 30, "on": str(date.today() - timedelta(days=745))}
    people.remember("P1", "age", given)
    assert protocol_for(Records(), "P1", "z-score", {"norms": "lab"}).features["z_ok"].age == 32
    keep_personal(Records(), "P1", "age", 32.0)
    assert people.recall("P1", "age") == given
    keep_personal(Records(), "P1", "age", "34")
    assert age_of(Records(), "P1") == 34


def test_the_preset_gives_no_reward_while_its_only_score_is_beyond_the_limits():
    install_norms()
    samples = resting(50, 60)
    samples[: 35 * RATE, [SITES.index("C3")]] += sine(35, 6, 25, RATE)
    settings = {"norms": "lab", "age": "32", "baseline": "15 s", "blocks": 1, "trial": "40 s"}
    settings |= {"intro": "1 s", "sites": "C3", "measures": "absolute_power", "rhythms": "theta"}
    recording = Recording.from_array(stream(LABELS, RATE), samples)
    shown = [f.shown for f in trials(run_offline(load_protocol("z-score", settings), recording))]
    beyond = [one.reward for one in shown if one.features["z_ok"] < 1e-6]
    within = [one.reward for one in shown if one.features["z_ok"] > 0.99]
    assert str(describe_training(load_protocol("z-score", settings))) == "C3: z ok up"
    assert len(beyond) > 100 and not any(beyond) and np.mean(within) > 0.9
