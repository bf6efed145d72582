import subprocess
import sys
from collections import Counter
from dataclasses import replace
from itertools import islice, permutations

import pytest
from scipy.stats import chisquare

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import load_study
from nfb_app.storage.studies.allocation import allocation_list
from tests.studies import STUDY, arms, make_study

# With a third argument it stops for good inside the transaction, after its row is written.
ENROL = """
import sys, time
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study
from nfb_app.storage.studies.rows import StudyRows
study = Study(Records(), "trial")
if len(sys.argv) > 3:
    StudyRows.log = lambda *args: (print("inside", flush=True), time.sleep(200))
print("ready", flush=True)
input()
for n in range(int(sys.argv[2])):
    study.enrol(f"{sys.argv[1]}{n}")
"""


def first(count, design, secret=b"secret", stratum="{}"):
    return list(islice(allocation_list(secret, design, stratum), count))


def enrolling(*arguments):
    command = [sys.executable, "-c", ENROL, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def expected(study, count):
    with study.unlocked_rows() as rows:
        return first(count, rows.design, rows.secret)


def test_every_block_holds_the_ratio_and_every_order_is_as_likely():
    design = replace(load_study("example"), arms={"real": 2, "sham": 1, "no_training": 1})
    drawn = first(4800, replace(design, blocks=(4,)))
    orders = Counter(tuple(drawn[start : start + 4]) for start in range(0, 4800, 4))
    assert set(orders) == set(permutations(["real", "real", "sham", "no_training"]))
    assert chisquare(list(orders.values())).pvalue > 0.01


def test_the_list_depends_on_secret_seed_and_stratum_and_never_changes():
    design = load_study("example")
    drawn = first(24, design)
    # Running studies rely on this.
    assert "".join(arm[0] for arm in drawn) == "srsrrssrrsrssrrsrssrrssr"
    assert drawn != first(24, design, secret=b"other")
    assert drawn != first(24, design, stratum="other")
    assert drawn != first(24, replace(design, seed=2))


def test_each_stratum_is_balanced_by_itself_however_it_is_typed(tmp_path):
    study = make_study(tmp_path, STUDY.replace("[2]", "[2], strata: {Site: [Genève, Bern]}"))
    for n, site in enumerate(["gene\u0300ve", "Bern", " GENÈVE", "bern"] * 3):
        study.enrol(f"P{n}", {"site": site})
    for drawn in (arms(study)[::2], arms(study)[1::2]):
        assert all({*drawn[n : n + 2]} == {"real", "sham"} for n in (0, 2, 4))
    for strata, message in [
        ({}, "is needed"),
        ({"site": "Rome"}, "cannot be"),
        ({"x": ""}, "no str"),
    ]:
        with pytest.raises(InputError, match=message):
            study.enrol("Q", strata)
    with pytest.raises(InputError, match="nobody is drawn twice"):
        study.enrol("p1", {"site": "Bern"})
    assert len(study.members()) == 12


def test_two_processes_enrolling_at_once_neither_share_nor_lose_a_place(tmp_path):
    study = make_study(tmp_path)
    with enrolling("A", "25") as a, enrolling("B", "25") as b:
        assert a.stdout.readline() == b.stdout.readline() == "ready\n"
        for process in (a, b):
            print(file=process.stdin, flush=True)
    assert (a.returncode, b.returncode) == (0, 0)
    with study.unlocked_rows() as rows:
        assert [place.position for place in rows.places()] == list(range(50))
    assert {m.id for m in study.members()} == {f"{who}{n}" for who in "AB" for n in range(25)}
    assert arms(study) == expected(study, 50)


def test_a_process_killed_midway_leaves_its_place_to_the_next(tmp_path):
    study = make_study(tmp_path)
    study.enrol("P1")
    with enrolling("K", "1", "hang") as process:
        print(file=process.stdin, flush=True)
        said = [process.stdout.readline() for _ in range(2)]
        process.kill()
    assert said == ["ready\n", "inside\n"]
    study.enrol("P2")
    study.enrol("K0")
    assert [member.id for member in study.members()] == ["P1", "P2", "K0"]
    assert [entry.participant for entry in study.log()[1:]] == ["P1", "P2", "K0"]
    assert arms(study) == expected(study, 3)
