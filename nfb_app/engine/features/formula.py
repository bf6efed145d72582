"""The feature kind `formula`."""

from nfb_app.engine.features.estimator import Estimator, FeatureContext, FeatureInput
from nfb_app.schema.formula import FormulaText, formula
from nfb_app.schema.protocol.feature import Feature


class FormulaFeature(Feature):
    """Arithmetic on other features."""

    kind = "formula"

    formula: FormulaText
    """It may use the features above this one, `level`, `cue` and the difficulty table's names."""

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Formula(self.formula)

    def describe(self) -> str:
        return self.formula

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(sorted(formula(self.formula).names))

    @property
    def live_inputs(self) -> tuple[str, ...]:
        return tuple(sorted(formula(self.formula).live_names))

    @property
    def needs_baseline(self) -> bool:
        return formula(self.formula).needs_baseline


class _Formula(Estimator):
    def __init__(self, text: str) -> None:
        self._formula = formula(text)

    def push(self, chunk: FeatureInput) -> None:
        self._values = chunk.values

    def value(self) -> float:
        return self._formula(self._values)
