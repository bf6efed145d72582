"""Features: the numbers that are worked out from signals as a session runs.

Each file here but `estimator` and `live_feature` is a kind of feature. It is imported whenever a
protocol that uses it is loaded, so it imports SciPy and numba only where it makes its estimator.
The names below are all that a plug-in needs (docs/new-feature.md).
"""

from nfb_app.engine.features.estimator import (
    BaselineData,
    Estimator,
    FeatureContext,
    FeatureInput,
    TimedCue,
    WindowEstimator,
)
from nfb_app.schema.protocol.feature import (
    BandFeature,
    Feature,
    FeatureName,
    FeatureNames,
    SignalName,
    SignalNames,
    SignalPair,
    WindowLength,
)
from nfb_app.schema.quantities import Band, Duration

__all__ = [
    "Band",
    "BandFeature",
    "BaselineData",
    "Duration",
    "Estimator",
    "Feature",
    "FeatureContext",
    "FeatureInput",
    "FeatureName",
    "FeatureNames",
    "SignalName",
    "SignalNames",
    "SignalPair",
    "TimedCue",
    "WindowEstimator",
    "WindowLength",
]
