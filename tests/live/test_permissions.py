"""What nobody has allowed is denied in a blinded visit."""

from dataclasses import fields, replace
from typing import get_args

import pytest
from msgspec import structs

from nfb_app import InputError
from nfb_app.engine.setup import CommandKind
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions import mask
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.permissions import BLINDED, FULL, Permissions
from tests.live.faults import HandFed
from tests.studies import make_study
from tests.support import run_fast, simple

SAME_IN_EVERY_ARM = ["note", "volume", "pause", "resume", "continue", "repeat_baseline", "stop"]


def test_a_new_command_is_refused_in_a_blinded_visit_until_it_is_allowed(monkeypatch):
    visit = Visit(simple(), "synthetic", blinded=True)
    with Runner(visit) as runner:
        with pytest.raises(InputError, match="blinded visit"):
            runner.send("double_the_points")
        allowed = replace(BLINDED, commands=BLINDED.commands | {"double_the_points"})
        monkeypatch.setattr("nfb_app.live.visit.BLINDED", allowed)
        runner.send("double_the_points")


def test_only_commands_that_are_alike_in_every_arm_reach_a_blinded_session(monkeypatch):
    amp = HandFed(monkeypatch)
    with Runner(Visit(simple(trials=20), "hand", seed=1, blinded=True)) as runner:
        amp.begin(runner)
        for kind in set(get_args(CommandKind)) - set(SAME_IN_EVERY_ARM):
            with pytest.raises(InputError, match="blinded visit"):
                runner.send(kind, value=1.0)
        for kind in SAME_IN_EVERY_ARM[:-1]:
            runner.send(kind, value=1.0)
        amp.send(1)
        runner.send("stop")
    kinds = [command.kind for command in runner.session.commands]
    assert [kind for kind in kinds if kind not in ("stale", "fresh")] == SAME_IN_EVERY_ARM


def test_a_new_value_grants_nothing_and_the_full_one_everything():
    rights = [field.name for field in fields(Permissions) if field.name != "refusal"]
    assert not any(getattr(Permissions("No."), right) for right in rights)
    assert all(getattr(FULL, right) for right in rights)


def test_a_new_figure_is_left_out_of_a_blinded_summary(monkeypatch):
    class Longer(Summary, frozen=True, kw_only=True):
        streak: int | None = None

    monkeypatch.setattr(mask, "Summary", Longer)
    whole = Longer(**structs.asdict(run_fast(simple()).summary), streak=7)
    shown = mask.Mask(simple(), None).summary(whole)
    assert (shown.streak, shown.points, shown.duration) == (None, None, whole.duration)


def test_an_open_sham_refuses_thresholds_and_an_open_study_refuses_changes(tmp_path):
    with Runner(Visit(simple(), "synthetic", yoke=run_fast(simple()).path)) as runner:
        runner.send("skip")
        with pytest.raises(InputError, match="donor's feedback"):
            runner.send("threshold", "height", 1.0, "manual")
    with pytest.raises(InputError, match="frozen"):
        run_fast(simple(), study=make_study(tmp_path).name, changes=((8.0, "above", "1"),))
