import msgspec
import pytest
from msgspec import structs

from nfb_app import open_session
from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.setup import Command
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.sessions.summary import RunningSummary
from tests.studies import SMALL
from tests.support import SIMPLE, reward_share, run_fast, simple, trials

TRANSFER = SIMPLE + "  - trial: {duration: 4 s, feedback: false}\n"


def test_each_figure_has_the_denominator_that_the_manual_states():
    def frame(step, phase="trial", **shown):
        return Frame(0, 0.0, phase, step, Feedback("bar", **shown))

    tally = RunningSummary(parse_protocol(TRANSFER, {"trials": 2}))  # trials at 3, 5 and 6
    tally.add(
        [
            frame(2, "rest", value=100, reward=True, artifacts=("blink",)),
            frame(3, value=1, reward=True),
            frame(3, value=4, reward=True, success=True),
            frame(5, artifacts=("blink", "muscle")),
            frame(5, value=1, success=False),
            frame(6, success=True, artifacts=("blink",), level=3, points=7),
        ],
        [Command(0, "gap", value=0.5), Command(0, "hold", value=9), Command(1, "gap", value=1)],
    )
    found = tally.summary()
    assert (found.training, found.trials, found.decided, found.successes) == (0.5, 3, 2, 1)
    assert (found.reward_share, found.mean_value, found.level, found.points) == (0.5, 2, 3, 7)
    assert (found.artifact_share, found.artifact_shares) == (0.4, {"blink": 0.4, "muscle": 0.2})
    assert (found.gaps, found.lost) == (2, 1.5)


def test_a_format_1_session_shows_the_corrected_time_in_reward_and_is_not_rewritten():
    session = run_fast(parse_protocol(TRANSFER, {"trials": 1}), options=SMALL)
    right = reward_share(frame for frame in session.frames() if frame.step == 3)
    wrong = reward_share(session.frames())
    assert session.summary.reward_share == pytest.approx(right) != wrong
    for name, old in {
        "session.json": structs.replace(session.header, format=1),
        "summary.json": structs.replace(session.summary, reward_share=float(wrong)),
    }.items():
        (session.path / name).write_bytes(stored := msgspec.json.encode(old))
    assert open_session(session.path).summary == session.summary
    assert (session.path / "summary.json").read_bytes() == stored


def test_a_shams_own_summary_is_of_its_own_eeg():
    donor = run_fast(simple(), options=SMALL)
    sham = run_fast(simple(), "synthetic:nonresponder", options=SMALL, yoke=donor.path, seed=5)
    own = [frame.own.reward for frame in trials(sham.frames())]
    assert sham.summary.reward_share == donor.own_summary.reward_share != sum(own) / len(own)
    assert sham.own_summary.reward_share == sum(own) / len(own)
