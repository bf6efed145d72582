"""Takes pictures of the operator's windows and of a report, on simulated data.

    xvfb-run -a -s "-screen 0 1920x1080x24" python -m scripts.console_screenshots [FOLDER [dark]]

With no folder it writes the manual's pictures.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPdfWriter, QPixmap
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from nfb_app.analysis.reports import study_report
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.eeg.progress import no_progress
from nfb_app.live.headless import run_visit
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.study.design import load_study
from nfb_app.storage import preferences
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from nfb_app.ui import theme
from nfb_app.ui.console.visit.training_page import TrainingPage
from nfb_app.ui.console.window import ConsoleWindow
from nfb_app.ui.editor.window import EditorWindow
from nfb_app.ui.pdf import lay_out
from nfb_app.ui.review import what_if
from nfb_app.ui.review.window import ReviewWindow
from nfb_app.visits.study_simulation import simulate_study
from tests import norms
from tests.loopback import confine_lsl
from tests.support import sine

FOLDER = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images"
LAPTOP = QSize(1366, 768)


def wait(seconds: float, until: Callable[[], object] = lambda: True) -> None:
    began = None
    while began is None or time.monotonic() - began < seconds:
        QApplication.processEvents()
        time.sleep(0.005)
        began = began or (time.monotonic() if until() else None)


def wait_for_reward(page: TrainingPage) -> None:
    """Waits until a reward has lasted long enough to light the game up."""
    since = time.monotonic()
    while time.monotonic() - since < 0.6:
        wait(0.01)
        if not (page.frame and page.frame.shown.reward):
            since = time.monotonic()


def show(window: QWidget) -> None:
    """Shows a window at one size, whatever the monitor and the window manager."""
    window.setFixedSize(LAPTOP)
    window.show()


def save(shown: QWidget | QPixmap, name: str) -> None:
    path = FOLDER / f"{name}.png"
    (shown.grab() if isinstance(shown, QWidget) else shown).save(str(path))
    # A palette keeps the files small.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path)


def console() -> None:
    window = ConsoleWindow(Records())
    show(window)
    window.visit.end_welcome()
    window.visit.protocols.load()
    window.visit.people.select("P01")
    wait(2)
    for toggle in window.findChildren(QPushButton):
        if toggle.text() == "Fewer settings":
            toggle.click()
    wait(4, lambda: len(window.visit.protocols.cards.pictures) > 4)
    save(window, "console-visit")
    window.go_to(1)
    window.people.people.select("P01")
    wait(1, lambda: any(visit.means for visit in window.people.history.lines))
    save(window, "console-history")
    for place, name in ((2, "study"), (3, "system")) if sys.argv[1:] else ((2, "study"),):
        window.go_to(place)
        wait(3)
        if name == "study":
            window.studies.members.selectRow(2)
        save(window, f"console-{name}")
    window.go_to(0)
    window.visit.go()
    wait(4, lambda: window.flow and window.flow.check.ready)
    flow = window.flow
    assert flow is not None
    save(window, "console-check")
    flow.check.start()
    wait(1, lambda: flow.training)
    page = flow.training
    assert page is not None
    wait(25, lambda: page.frame and page.frame.phase == "trial")
    page.changes.step(-0.5)
    wait(5)
    page.controls.note.setText("Calmer, and the hands are warm")
    page.controls.save_note()
    wait(12)
    wait_for_reward(page)
    save(window, "console")
    flow.stop()
    wait(2, lambda: window.summary and window.summary.details.table.rows)
    save(window, "console-summary")
    window.close()


def brain_map(scratch: Path) -> None:
    """Maps a made-up person with too much theta at C3 against made-up norms."""
    preferences.remember("norms", norms.install_norms().name)
    eeg = norms.resting(50, 120)
    eeg[:, SITES.index("C3")] += sine(120, 6, 14, norms.RATE)[:, 0]
    show(window := ConsoleWindow(Records()))
    window.go_to(4)
    window.maps.open(norms.save_edf(scratch / "made-up.edf", eeg), "closed", None, 32)
    wait(1, lambda: window.maps.workspace and window.maps.workspace.made)
    assert window.maps.workspace is not None
    window.maps.workspace.tabs.setCurrentIndex(1)
    wait(3)
    save(window, "brain-map")
    window.close()


def report(scratch: Path) -> None:
    """Draws the first two pages of a study's report side by side, as its PDF has them."""
    study = simulate_study(Records(), load_study("example"), 8, effect=True)
    study_report(Records(), study.name, page := scratch / "report.html")
    document = lay_out(page.read_text("utf-8"), writer := QPdfWriter(str(scratch / "report.pdf")))
    width, height, margin = writer.width(), writer.height(), 24
    sheet = QPixmap(2 * width + 4 * margin, height + 2 * margin)
    sheet.fill(Qt.GlobalColor.white)
    with QPainter(sheet) as painter:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.translate(margin, margin)
        for number in range(2):
            document.drawContents(painter, QRectF(0, number * height, width, height))
            painter.translate(width + 2 * margin, -height)
    save(sheet, "report")


def editor_and_replay(scratch: Path) -> None:
    editor = EditorWindow("smr-theta")
    show(editor)
    wait(4, lambda: editor.preview.lane)
    save(editor, "editor")
    editor.close()
    session = Records().sessions("P01")[0]
    replay = ReviewWindow(session.path)
    other = load_protocol("theta-beta", {"baseline": "30 s", "blocks": 3, "trial": "1 min"})
    replay.show_what_if(what_if.run(session, other, scratch / "what-if", no_progress, {}))
    show(replay)
    replay.transport.seek(136)
    wait(1)
    save(replay, "replay")
    replay.close()


def earlier_visits() -> None:
    """Six visits of one participant, with a change of site and band after the third."""
    lengths = {"baseline": "30 s", "blocks": 3, "trial": "1 min", "intro": "2 s"}
    sites = [{"site": "C3", "band": "15, 18"}] * 3 + [{"site": "C4-A2"}] * 3
    felt = {"Falling asleep": (8, 8, 7, 5, 4, 3), "Headache": (5, 6, 5, 4, 4, 2)}
    source = "synthetic:responder"
    for seed, site in enumerate(sites):
        protocol = load_protocol("smr", {**lengths, **site, "inhibits": "2-6, 22-36"})
        session = run_visit(Visit(protocol, source, seed=seed, participant="P01", fast=True))
        symptoms.set_symptoms(Records(), "P01", list(felt))
        for name, values in felt.items():
            symptoms.rate(Records(), session.header, name, values[seed])


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    confine_lsl()  # or the console would list the streams of the real network
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as keys:
        os.environ |= {"NFB_DATA_DIR": scratch, "NFB_KEY_DIR": keys}
        earlier_visits()
        simulate_study(Records(), load_study("example", {"blocks": "1"}), 4, unblind=False)
        theme.set_mode(sys.argv[2] if sys.argv[2:] else "light")
        console()
        editor_and_replay(Path(scratch))
        brain_map(Path(scratch))
        report(Path(scratch))


if __name__ == "__main__":
    main()
