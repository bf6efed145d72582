from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol
from nfb_app.ui.console.visit.run_window import RunWindow
from tests.studies import SMALL
from tests.ui.driving import words
from tests.ui.screens.rendering import write_film

PROTOCOL = """\
format: 1
name: Film
signals: {eeg: {site: Pz}}
features: {alpha: {band_power: eeg, band: [8, 12], window: 1 s}}
reward: [{feature: alpha, above: 1}]
schedule:
  - instruction: {text: Ready}
  - trial: {duration: 5 min, screen: video, film: film.mp4}
"""


def test_a_visit_pauses_when_its_film_is_gone_and_goes_on_when_it_is_back(user, tmp_path):
    film = write_film(tmp_path / "film.mp4")
    (tmp_path / "p.yaml").write_text(PROTOCOL, "utf-8")
    window = user.show(RunWindow(Visit(load_protocol(tmp_path / "p.yaml"), "synthetic", SMALL)))
    try:
        user.wait(lambda: "waits for the space bar" in words(window))
        page, stage = window.flow.training, window.flow.participant.view.stage
        film.rename(tmp_path / "away")
        page.controls.go_on()
        user.wait(lambda: page.frame.phase == "paused" and "The film has stopped" in words(window))
        (tmp_path / "away").rename(film)
        page.controls.toggle_pause()
        user.wait(lambda: stage.film.image is not None and page.frame.phase == "trial")
    finally:
        window.flow.release(wait=True)
