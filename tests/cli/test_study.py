import json
from collections import Counter

from nfb_app.live.runner import Runner
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import open_session
from nfb_app.storage.studies.forms import list_forms
from nfb_app.visits.study_visit import study_visit
from tests.studies import (
    ACTIVE_CONTROL,
    PASSPHRASE,
    SMALL,
    STUDY,
    attend,
    make_study,
    put_in_arm,
    shown,
    write_study,
)

SHORT = ("baseline=6s", "blocks=1", "trials=1", "trial=2s")
RUN = ("--source", "synthetic", "--rate", 125, "--headless", "--fast")


def test_one_command_takes_12_participants_through_4_visits_to_unblinding(nfb):
    result = nfb("study", "simulate", *(word for item in SHORT for word in ("--set", item)))
    assert result.code == 0, result.err
    study = json.loads(nfb("study", "show", "example-sim1", "--json").out)
    assert study["simulated"] and study["unblinded"]
    members = {member["id"]: member for member in study["members"]}
    assert Counter(m["arm"] for m in members.values()) == {"real": 6, "sham": 6, None: 2}
    assert all([v["state"] for v in m["visits"]] == ["done"] * 4 for m in members.values())
    shams = [member for member in members.values() if member["arm"] == "sham"]
    assert len({sham["donor"] for sham in shams}) == 6
    compared = 0
    for sham in shams:
        for visits in zip(sham["visits"], members[sham["donor"]]["visits"], strict=True):
            own, donor = (open_session(visit["session"]) for visit in visits)
            assert not own.blinded
            pairs = zip(shown(own), shown(donor), strict=True)
            clean = [(a.features, b.features) for a, b in pairs if not a.artifacts + b.artifacts]
            assert all(ours == theirs for ours, theirs in clean)
            compared += len(clean)
    assert compared > 300
    assert len(list_forms(Records(), study="example-sim1")) == 48


def test_a_study_from_the_command_line(nfb, tmp_path, monkeypatch):
    file = write_study(tmp_path)
    assert "NFB_PASSPHRASE" in nfb("study", "create", file).err
    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)

    def ok(*words):
        result = nfb("study", *words)
        assert result.code == 0, result.err
        return result.out

    ok("create", file)
    ok("enrol", "trial", "pilot", "--pilot")
    assert "concealed" in ok("enrol", "trial", "P1")
    ok("run", "trial", "pilot", *RUN)
    assert "no interrupted visit" in nfb("study", "run", "trial", "P1", "--resume", *RUN).err
    folder = ok("run", "trial", "P1", *RUN).rsplit(" is in ", 1)[1].strip()
    assert open_session(folder).header.stream.rate == 125
    ok("form", "trial", "P1", "--guess", "Sham", "--motivation", 4)
    ok("form", "trial", "P1", "--strategy", "Counting")
    [form] = list_forms(Records(), "P1")
    assert (form.visit, form.participant_guess, form.strategy) == (1, "sham", "Counting")
    ok("withdraw", "trial", "P1", "--reason", "Moved away")
    assert "withdrew" in nfb("study", "run", "trial", "P1", *RUN).err
    monkeypatch.setenv("NFB_NEW_PASSPHRASE", "another long phrase")
    ok("passphrase", "trial")
    assert nfb("study", "unblind", "trial", "--all", "--reason", "End").code == 2
    assert nfb("study", "key", "trial").code == 2
    (tmp_path / "phrase.txt").write_text("another long phrase\r\n", "utf-16")
    ok("unblind", "trial", "--all", "--reason", "End", "--passphrase-file", tmp_path / "phrase.txt")
    assert "P1" in ok("key", "trial")
    assert "Reason: Moved away" in ok("log", "trial")
    assert json.loads(ok("list", "--json"))[0]["participants"] == 1


def test_a_visit_cut_off_by_a_crash_is_resumed_in_its_folder(nfb, tmp_path):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    donor = attend(study, "pilot")
    put_in_arm(study, "S", "sham")
    with Runner(study_visit(study, "S", "synthetic", SMALL, headless=True)) as runner:
        runner.connect()
        runner.start()
        runner.stop(resumable=True)
    result = nfb("study", "run", "trial", "S", "--resume", "--headless", "--fast")
    assert result.code == 0, result.err
    state = study.visits("S")[0]
    assert (state.state, len(state.attempts)) == ("done", 1)
    assert shown(state.session) == shown(donor)


def test_a_visit_outside_its_window_is_announced_with_what_is_unanswered(nfb, tmp_path):
    text = ACTIVE_CONTROL.replace("timepoint: pre}", "timepoint: pre, day: 0}")
    study = make_study(tmp_path, text.replace("5 s}}", "5 s}, day: 4, window: 1}"))
    study.enrol("P1")
    assert "Warning" not in nfb("study", "run", "trial", "P1", *RUN).err
    result = nfb("study", "run", "trial", "p1", *RUN)
    assert result.code == 0
    assert "Visit 2 is 3 days early" in result.err and "sleep of visit 1" in result.err


def test_columns_named_as_a_primary_outcome_are_imported_at_its_time_points(nfb, tmp_path):
    primary = "primary: {score: ISI, better: lower, before: intake, after: end}\n"
    make_study(tmp_path, STUDY + primary).enrol("P1")
    file = tmp_path / "scores.csv"
    file.write_text("participant,isi_Intake,ISI (end),Dead end\nP1,18,11,3\n", "utf-8")
    assert nfb("participant", "import-scores", file).code == 0
    stored = {(s.test, s.timepoint): s.value for s in Records().scores("P1")}
    assert stored == {("ISI", "intake"): 18, ("ISI", "end"): 11, ("Dead end", ""): 3}
