"""A stored protocol still finds the files that lie beside its own file."""

import pytest

from nfb_app import load_protocol, open_session
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.setup import Setup
from nfb_app.live.recorded_engine import new_header
from nfb_app.schema.loading import with_parameters
from tests.support import run_fast

TEXT = """\
format: 1
name: Beside
parameters: {goal: 50, pictures: {default: pictures, file: true}}
signals: {eeg: {weights: weights.csv}}
features: {alpha: {band_power: eeg, band: [8, 12]}}
reward: [{feature: alpha, above: {baseline_percentile: $goal}}]
display: {mosaic: $pictures}
schedule: [{baseline: {duration: 10 s}}, {trial: {duration: 10 s}}]
"""


@pytest.fixture
def protocol(tmp_path):
    (tmp_path / "pictures").mkdir()
    (tmp_path / "weights.csv").write_text("O1, 1\nO2, 0.5\n", "utf-8")
    (tmp_path / "beside.yaml").write_text(TEXT, "utf-8")
    return load_protocol(tmp_path / "beside.yaml")


def test_a_sessions_protocol_can_be_set_anew_before_and_after_a_change(protocol):
    session = open_session(run_fast(protocol, changes=((13.0, "goal", "60"),)).path)
    assert len(session.segments) == 2
    for stored in (session.protocol, session.segments[-1].protocol):
        assert with_parameters(stored, {"goal": 70}) == with_parameters(protocol, {"goal": 70})


def test_a_studys_visit_names_no_folder_since_that_could_tell_the_arm(protocol):
    header = new_header(protocol, StreamInfo(250, ()), Setup(seed=1), study="trial")
    assert header.protocol_folder is None
