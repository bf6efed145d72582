"""Installs the kind that docs/new-task.md shows, outside the checkout, and runs it."""

import re
import shutil
import sys
import tomllib
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from nfb_app import InputError, NfbError, open_session
from nfb_app.analysis.reports.methods import describe
from nfb_app.eeg import plugins
from nfb_app.engine.sham import Donor
from nfb_app.live.replay import verify
from nfb_app.schema.json_schema import protocol_schema
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage.sessions.donor import check_donor
from nfb_app.ui.editor.completion import completions
from tests.support import SIMPLE, background, engine_for, run_fast, trials

PAGE = (Path(__file__).parents[2] / "docs" / "new-task.md").read_text("utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
SOURCE, TEXT = BLOCKS["python"], BLOCKS["yaml"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Gives a function that installs this source under the page's entry point; None removes it."""
    project = tomllib.loads(BLOCKS["toml"])["project"]
    [(group, points)] = project["entry-points"].items()
    site = tmp_path / "site"

    def put(source, name="streak"):
        shutil.rmtree(site, ignore_errors=True)
        if source is not None:
            info = site / "nfb_streak-1.0.dist-info"
            info.mkdir(parents=True)
            (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n", "utf-8")
            entry = f"[{group}]\n{name} = {points['streak']}\n"
            (info / "entry_points.txt").write_text(entry, "utf-8")
            (site / "streak.py").write_text(source, "utf-8")
            monkeypatch.syspath_prepend(site)
        sys.modules.pop("streak", None)
        plugins.rescan()
        protocol_schema.cache_clear()

    yield put
    put(None)


def by_trial(frames):
    return [list(run) for _, run in groupby(trials(frames), lambda frame: frame.step)]


def test_the_pages_commands_check_run_yoke_verify_and_report(install, nfb, tmp_path, monkeypatch):
    install(SOURCE)
    monkeypatch.chdir(tmp_path)
    Path("streak.yaml").write_text(TEXT, "utf-8")
    for seed, line in enumerate(BLOCKS["sh"].splitlines()):
        assert nfb(*line.split()[1:], *["--seed", seed] * ("nfb run" in line)).code == 0, line
    first = open_session("first")
    assert first.header.versions["nfb_app.tasks:streak"] == "nfb-streak 1.0"
    assert open_session("sham").is_sham and not verify(first).difference
    won = [run for run in by_trial(first.frames()) if run[-1].shown.success]
    assert first.summary.successes == first.summary.points == len(won) > 0
    early = next(run for run in won if len(run) < 80)
    assert [f.shown.value for f in early[-30:]] == pytest.approx(
        [*np.arange(1, 21) / 20, *[1] * 10]
    )
    tries = sys.modules["streak"].Tries.of(early[-1].shown).count
    assert early[0].shown.text == "Keep the bar rising."
    assert early[-1].shown.text == f"You did it, at try {tries}!"
    page = Path("first.html").read_text("utf-8")
    assert "A trial was won by 2 s of unbroken reward." in page
    assert "alpha (8–12 Hz at Pz)" in page and "magery" not in page


def test_it_is_checked_at_its_line_and_completed(install):
    install(SOURCE.replace("Length,", "FeatureName, FormulaText, Length,").replace(
        "    praise:", "    of: FeatureName | None = None\n    bar: FormulaText = '1'\n    praise:"
    ))  # fmt: skip
    protocol = parse_protocol(TEXT)
    assert (protocol.warnings, str(describe_training(protocol))) == ((), "Pz: 8–12 Hz up")
    assert (
        "none can be won" in parse_protocol(TEXT.replace("goal: 2", "goal: 9")).warnings[0].message
    )
    for wrong, words in [
        ("gaol: 2 s", "Did you mean 'goal'"),
        ("of: alpah", "Did you mean 'alpha'"),
        ("bar: 2 * levl", "Did you mean 'level'"),
    ]:
        with pytest.raises(InputError, match=f":10: .*{words}"):
            parse_protocol(TEXT.replace("goal: 2 s", wrong))
    with pytest.raises(InputError, match=r":10: .*no kind 'straek'. Did you mean 'streak'"):
        parse_protocol(TEXT.replace("kind: streak", "kind: straek"))
    for typed, offered in (("{kind: st", "streak"), ("{kind: streak, go", "goal: ")):
        text = f"tasks:\n  mine: {typed}"
        assert completions(text, len(text)) == [offered]


@pytest.mark.parametrize("own_artifacts", [False, True])
def test_a_sham_sees_its_donors_trials_in_its_own_words(install, own_artifacts):
    install(SOURCE)
    given = engine_for(parse_protocol(TEXT)).process(background(80))
    german = parse_protocol(TEXT.replace("Keep the bar rising.", "Weiter so.").replace(
        "goal: 2 s", "goal: 2 s, praise: 'Versuch {tries}!'"
    ))  # fmt: skip
    engine = engine_for(german, donor=Donor.from_frames(given, 0.1), own_artifacts=own_artifacts)
    got = engine.process(background(80, seed=5))
    assert [f.shown for f in trials(got)] == [f.shown for f in trials(given)]
    assert [f.own.value for f in trials(got)] != [f.shown.value for f in trials(got)]
    texts = {engine.wording.apply(frame).shown.text.split()[0] for frame in trials(got)}
    assert texts == {"Weiter", "Versuch"}


def test_a_donor_may_differ_in_the_tasks_texts_alone(install):
    install(SOURCE)
    donor = run_fast(parse_protocol(TEXT))
    check_donor(donor, parse_protocol(TEXT.replace("goal: 2 s", "goal: 2 s, praise: Gut!")))
    with pytest.raises(InputError, match="its tasks differ"):
        check_donor(donor, parse_protocol(TEXT.replace("goal: 2 s", "goal: 3 s")))


def test_a_shams_own_artifact_makes_its_trial_longer_and_it_can_still_be_won(install):
    install(SOURCE)
    protocol = parse_protocol(TEXT.replace("{baseline_percentile: 50}", "0"))
    given, data = engine_for(protocol).process(background(80)), background(80, seed=5)
    data[4000:4100] += np.random.default_rng(0).normal(0, 200, (100, 1))
    donor = Donor.from_frames(given, 0.1)
    got = engine_for(protocol, donor=donor, own_artifacts=True).process(data)
    theirs, mine = by_trial(given)[0], by_trial(got)[0]
    assert len(mine) > len(theirs) + 10 and mine[-1].shown.success


def test_a_trial_without_feedback_gives_nothing_away(install):
    install(SOURCE)
    text = TEXT.replace("{baseline_percentile: 50}", "0").replace("8 s,", "8 s, feedback: false,")
    run = by_trial(engine_for(parse_protocol(text)).process(background(30)))[0]
    assert len(run) == 80 and run[-1].shown.success
    assert {(f.shown.value, f.shown.state, f.shown.message.id) for f in run} == {
        (None, None, "step")
    }


def test_its_session_opens_without_it_and_gives_no_partial_report(install, nfb, tmp_path):
    install(SOURCE)
    path = run_fast(parse_protocol(TEXT)).path
    frames = list(open_session(path).frames())
    install(None)
    assert list(open_session(path).frames()) == frames
    assert "a task of the kind “streak”" in describe([open_session(path)])["4b"]
    assert nfb("export", path, "--format", "csv", "--out", tmp_path / "csv").code == 0
    report = nfb("report", path, "--out", tmp_path / "page.html")
    assert report.code == 2 and "'streak' comes from a plug-in that is not installed" in report.err
    result = nfb("replay", path, "--verify")
    assert result.code and "nfb-streak 1.0, which is not installed" in result.out + result.err


@pytest.mark.parametrize("source", ["import absent", "Streak = 3", SOURCE.replace("start", "go")])
def test_one_that_cannot_load_breaks_only_its_own_protocols(install, source):
    install(source)
    assert parse_protocol(SIMPLE).all_tasks
    assert "RewardTask" in protocol_schema()["$defs"]
    with pytest.raises(InputError, match=r":10: .*nfb-streak 1.0 does not work"):
        parse_protocol(TEXT)


def test_it_cannot_take_over_one_of_our_names(install):
    install("import absent", "reward")
    assert parse_protocol(SIMPLE).all_tasks["reward"].refractory == 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("self.run / self.needed", "1 / (9 - now.tick)", "ZeroDivisionError.*streak at line 4"),
        ("Tries(self.tries).packed()", "Tries(self.tries)", "packed"),
        ("Tries(self.tries)", "Tries(0.5)", "Expected `int`"),
        ("target=1", "target=1, message=Message('prase')", "'prase'"),
        ("target=1", "target=1, cues=('bang',)", "'bang'"),
        ("(0, 1.2)", "(1, 1)", "span"),
        ("    ends_early = True\n", "", "ends_early"),
    ],
)
def test_one_that_fails_ends_the_session_by_name_and_keeps_it(install, tmp_path, old, new, cause):
    install(SOURCE.replace(old, new))
    with pytest.raises(NfbError, match=f"nfb-streak 1.0 does not work.*{cause}"):
        run_fast(parse_protocol(TEXT), out=tmp_path / "cut")
    cut = open_session(tmp_path / "cut")
    assert cut.status == "failed" and cut.recording.duration > 15
    assert len(list(cut.frames())) >= 150


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("won by {self.goal", "won by {self.gaol", "gaol.*streak at line"),
        ('yield "goal", ', "yield ", "pairs"),
        ("    def describe(", "    def trained(", "a list"),
    ],
)
def test_a_mistake_that_only_a_report_would_meet_is_found_by_the_check(install, old, new, cause):
    install(SOURCE.replace(old, new))
    with pytest.raises(InputError, match=f":10: .*nfb-streak 1.0 does not work.*{cause}"):
        parse_protocol(TEXT)


def test_doing_nothing_wins_no_trial_with_a_dead_electrode(install):
    install(SOURCE.replace("if now.met else 0", "if not now.met else 0"))
    data = background(70)
    data[30 * 250 :] = np.random.default_rng(0).normal(40, 0.3, (40 * 250, 1))
    frames = trials(engine_for(parse_protocol(TEXT.replace("goal: 2", "goal: 7"))).process(data))
    late = [frame.shown for frame in frames if frame.time > 33]
    assert len(late) > 200 and {one.success for one in late} == {None}
    assert late[0].points == late[-1].points and "praise" not in {o.message.id for o in late}


def test_numpy_values_are_stored_and_an_artifact_earns_nothing(install):
    source = SOURCE.replace("= now.met,", "= np.True_,").replace("self.run / self.needed", "np.nan")
    install("import numpy as np\n" + source.replace("Tries(self.tries)", "Tries(np.int64(3))"))
    protocol = parse_protocol(TEXT.replace("goal: 2", "goal: 8"))
    session = run_fast(protocol, duration=20)
    assert verify(session).frames == 200
    data = background(20)
    data[4000:4100] += np.random.default_rng(0).normal(0, 200, (100, 1))
    shown = [frame.shown for frame in trials(engine_for(protocol).process(data))]
    assert {(one.reward, bool(one.artifacts)) for one in shown} == {(True, False), (False, True)}
