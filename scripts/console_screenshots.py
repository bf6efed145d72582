"""Pictures of the operator's windows, on simulated data. It needs a display.

    python scripts/console_screenshots.py [FOLDER [light|dark]]

With no folder it writes the manual's pictures.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image
from PySide6.QtWidgets import QApplication, QWidget

from nfb_app.eeg.progress import no_progress
from nfb_app.live.headless import run_visit
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from nfb_app.ui import theme
from nfb_app.ui.console.window import ConsoleWindow
from nfb_app.ui.editor.window import EditorWindow
from nfb_app.ui.review import what_if
from nfb_app.ui.review.window import ReviewWindow
from nfb_app.visits.study_simulation import simulate_study

FOLDER = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images"


def wait(seconds: float, until: Callable[[], object] = lambda: True) -> None:
    began = None
    while began is None or time.monotonic() - began < seconds:
        QApplication.processEvents()
        time.sleep(0.005)
        began = began or (time.monotonic() if until() else None)


def save(window: QWidget, name: str) -> None:
    path = FOLDER / f"{name}.png"
    window.grab().save(str(path))
    # A palette keeps the files small.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path)


def console() -> None:
    window = ConsoleWindow(Records())
    window.showMaximized()
    window.visit.end_welcome()
    window.visit.protocols.load()
    window.visit.people.select("P01")
    wait(2)
    wait(4, lambda: len(window.visit.protocols.cards.pictures) > 4)
    save(window, "console-visit")
    window.go_to(1)
    window.people.people.select("P01")
    wait(1, lambda: any(visit.means for visit in window.people.history.lines))
    save(window, "console-history")
    for place, name in ((2, "study"), (3, "system")) if sys.argv[1:] else ((2, "study"),):
        window.go_to(place)
        wait(3)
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
    wait(15)
    save(window, "console")
    flow.stop()
    wait(2, lambda: window.summary and window.summary.details.table.rows)
    save(window, "console-summary")
    window.close()


def editor_and_replay(scratch: Path) -> None:
    editor = EditorWindow("smr-theta")
    editor.showMaximized()
    wait(7, lambda: editor.preview.lane)
    save(editor, "editor")
    editor.close()
    session = Records().sessions("P01")[0]
    replay = ReviewWindow(session.path)
    other = load_protocol("theta-beta", {"baseline": "30 s", "blocks": 3, "trial": "1 min"})
    replay.show_what_if(what_if.run(session, other, scratch / "what-if", no_progress, {}))
    replay.showMaximized()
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
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NFB_DATA_DIR"] = scratch
        earlier_visits()
        simulate_study(Records(), load_study("example", {"blocks": "1"}), 4, unblind=False)
        theme.set_mode(sys.argv[2] if sys.argv[2:] else "light")
        console()
        editor_and_replay(Path(scratch))


if __name__ == "__main__":
    main()
