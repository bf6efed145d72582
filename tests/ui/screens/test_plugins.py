"""Installs the screen that docs/new-screen.md shows, and broken ones beside it."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import QSize

from nfb_app import InputError, load_protocol, open_session
from nfb_app.eeg import plugins
from nfb_app.engine.frame import Feedback
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.checks import check_media
from nfb_app.ui.screens.registry import screen_title
from nfb_app.ui.screens.stage import Stage
from nfb_app.ui.screens.thumbnail import render
from tests.support import SIMPLE, run_fast, trials
from tests.ui.screens.rendering import frame_of, paint, pixels

pytestmark = pytest.mark.usefixtures("qapp")

PAGE = Path(__file__).parents[3] / "docs" / "new-screen.md"
FAULTY = """
from lab_sun import Sun
class Crashing(Sun):
    def paint(self, painter, rect, feedback, dt):
        super().paint(painter, rect, feedback, 1 / feedback.value)
class Misspelt(Sun):
    shows = ("rewad",)
"""
BROKEN = {
    "gone": "no_such_module:Screen",
    "other": "pathlib:Path",
    "misspelt": "lab_faulty:Misspelt",
}


def using(screen):
    return SIMPLE.replace("sound: beep", f"screen: {screen}")


@pytest.fixture
def uninstall(tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    assert len(blocks["python"].splitlines()) < 40
    (tmp_path / "lab_sun.py").write_text(blocks["python"], "utf-8")
    (tmp_path / "lab_faulty.py").write_text(FAULTY, "utf-8")
    [(group, points)] = tomllib.loads(blocks["toml"])["project"]["entry-points"].items()
    points |= BROKEN | {"crashing": "lab_faulty:Crashing"}
    installed = tmp_path / "lab_sun-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: lab-sun\nVersion: 1.0\n", "utf-8")
    listing = installed / "entry_points.txt"
    listing.write_text("\n".join([f"[{group}]", *map(" = ".join, points.items())]), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.rescan()

    def remove():
        listing.unlink(missing_ok=True)
        for module in ("lab_sun", "lab_faulty"):
            sys.modules.pop(module, None)
        plugins.rescan()

    yield remove
    remove()


def test_the_pages_screen_runs_and_its_session_opens_without_it(uninstall, nfb):
    assert load_protocol("smr", {"screen": "sun"}).screens >= {"sun"}
    assert screen_title("sun") == "Rising sun"
    protocol = parse_protocol(using("sun"))
    assert all(finding.severity != "error" for finding in check_media(protocol))
    session = run_fast(protocol)
    frames = sorted(trials(session.frames()), key=lambda frame: frame.shown.value)
    low, high = (pixels(render(frames[i], QSize(160, 90)))[:, 80, 0] for i in (0, -1))
    assert high.argmax() < low.argmax() and high.max() > 2 * low.max()
    assert session.header.versions["nfb_app.screens:sun"] == "lab-sun 1.0"
    assert nfb("replay", session.path, "--verify").code == 0

    uninstall()
    assert "sun" in open_session(session.path).protocol.screens
    result = nfb("replay", session.path, "--verify")
    assert result.code == 1 and "lab-sun 1.0" in result.out + result.err
    stage, faults = Stage(Display(), simulated=False), []
    stage.failed = faults.append
    stage.show(frames[0])
    assert len(faults) == 1 and "no screen 'sun'" in faults[0]
    assert not np.array_equal(
        paint(stage), pixels(render(frame_of(Feedback("cue")), QSize(320, 180)))
    )


def test_an_unknown_screen_is_an_error_with_its_line():
    with pytest.raises(InputError, match=r"protocol:17:.*no screen 'gardn'.*garden"):
        parse_protocol(using("gardn"))


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_screen_is_refused_by_the_preflight_and_breaks_no_other(uninstall, name):
    [error] = [f for f in check_media(parse_protocol(using(name))) if f.severity == "error"]
    assert f"'{name}'" in error.text
    assert not [f for f in check_media(parse_protocol(using("sun"))) if f.severity == "error"]


def test_a_screen_that_fails_in_mid_visit_is_reported_once_and_the_next_is_shown(uninstall):
    stage, faults, shown = Stage(Display(), simulated=False), [], Feedback("crashing", value=1)
    stage.failed = faults.append
    for feedback in (
        shown,
        replace(shown, value=0),
        replace(shown, value=0.5),
        Feedback("fixation"),
    ):
        stage.show(frame_of(feedback))
        image = paint(stage)
    assert len(faults) == 1 and "ZeroDivisionError" in faults[0]
    assert np.array_equal(image, pixels(render(frame_of(feedback), QSize(320, 180))))


def test_checking_a_protocol_imports_neither_qt_nor_the_screen(uninstall, tmp_path):
    script = (
        "import sys; from nfb_app import load_protocol; load_protocol('smr', {'screen': 'sun'}); "
        "print([name for name in ('PySide6', 'lab_sun') if name in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr
