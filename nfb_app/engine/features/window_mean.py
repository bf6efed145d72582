"""The feature kinds `potential` and `rectified`, which are both means over a window."""

from nfb_app.engine.features.estimator import Estimator, FeatureContext, WindowEstimator
from nfb_app.schema.protocol.feature import Feature, SignalName, WindowLength


class PotentialFeature(Feature):
    """The mean of a signal, in µV, as for slow cortical potentials."""

    kind = "potential"
    default_unit = "µV"

    potential: SignalName
    """The signal. Switch the high-pass filter off, or it removes what this measures."""
    window: WindowLength = 1.0
    """How much of the signal each value covers."""

    def estimator(self, context: FeatureContext) -> Estimator:
        return WindowEstimator(context, self.window, lambda x: x.mean())

    def describe(self) -> str:
        return f"mean of “{self.potential}” over {self.window:g} s"


class RectifiedFeature(Feature):
    """The mean absolute value of a signal, in µV, as for muscle tension."""

    kind = "rectified"
    never_negative = True
    default_unit = "µV"

    rectified: SignalName
    """The signal."""
    window: WindowLength = 1.0
    """How much of the signal each value covers."""

    def estimator(self, context: FeatureContext) -> Estimator:
        return WindowEstimator(context, self.window, lambda x: abs(x).mean())

    def describe(self) -> str:
        return f"mean rectified “{self.rectified}” over {self.window:g} s"
