"""The console's picture of a film, while the participant's window is hidden."""

from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.stage import Stage


def test_a_film_is_decoded_for_the_mirror_before_the_window_was_ever_painted(qtbot):
    stage = Stage(Display(), simulated=False)
    stage.video.order(wait=True)
    assert stage.film.image is not None
    stage.close()
