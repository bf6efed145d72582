import pytest

from nfb_app.engine.frame import Gauge
from nfb_app.schema.loading import load_protocol
from nfb_app.ui.console.visit.meters import Meter


@pytest.mark.parametrize(("name", "lowest"), [("smr", 0), ("alpha-asymmetry", -0.08)])
def test_keys_take_a_threshold_below_zero_only_where_the_feature_can_go(qtbot, name, lowest):
    protocol, sent = load_protocol(name), []
    feature = "smr" if name == "smr" else "asymmetry"
    gauge = Gauge(feature, value=1.0, threshold=0.02, above=True, met=True, mode="manual")
    meter = Meter(gauge, protocol, locked=False)
    qtbot.addWidget(meter)
    meter.moved.connect(lambda _, threshold: sent.append(threshold))
    meter.nudge(-10)
    assert sent == [lowest]
