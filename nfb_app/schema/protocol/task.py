"""What every kind of task has in common, and what a kind tells the rest of the program.

A kind is a subclass of Task, registered in the entry-point group `nfb_app.tasks` under the name
that `kind` selects. It also has the method `start`, whose types belong to the engine. Ours are in
nfb_app/engine/tasks. docs/new-task.md shows how to add one.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, get_args

from nfb_app.schema.base import Part
from nfb_app.schema.formula import FormulaText, formula
from nfb_app.schema.protocol.rules import Rule
from nfb_app.schema.quantities import as_list

if TYPE_CHECKING:
    from nfb_app.schema.protocol.model import Protocol

# A text for the participant, which a Message names by its key. A donor's may differ.
TaskText = Annotated[str, "text"]


class Trained(NamedTuple):
    """A feature that a task asks the participant to raise or to lower."""

    feature: str
    up: bool = True
    rule: str = ""  # the reward rule that judges it, if one does


class Demand(NamedTuple):
    """A formula that makes the task the easier, the further `feature` lies on its `side` of it."""

    key: str
    name: str  # what a message calls it
    feature: str | None  # None stands for 0
    side: int  # 1 for above, -1 for below
    remedy: str


class Steering(NamedTuple):
    """The part of a step in which the cued hand is imagined, so that the decoder can learn."""

    lead_in: float  # seconds before it starts
    lead_out: float  # seconds from its end to the end of the step
    sure_for: float | None = None  # seconds after which they may have changed hands


class Task(Part):
    """The rules of one kind of trial."""

    uses_rules: ClassVar[bool] = True  # the engine judges the protocol's `reward` rules for it
    decides: ClassVar[bool] = False  # its trials are won or lost
    # It may end a step before its time. A blinded study then hides the steps from the operator.
    ends_early: ClassVar[bool] = False
    any_step: ClassVar[bool] = False  # it may also run outside trials and calibrations
    default_screen: ClassVar[str | None] = None
    graded: ClassVar[bool] = False  # a film or the dimmer follows its value, and not its reward
    adjustable: ClassVar[tuple[str, ...]] = ()  # of `hold` and `refractory`, by the operator
    changeable: ClassVar[bool] = False  # it can take other settings in mid-trial
    formulas_read_features: ClassVar[bool] = True  # and not only the level and its table

    kind: str
    """Selects this kind."""

    def rules_in(self, protocol: "Protocol") -> list[Rule]:
        """The reward rules that are judged in its steps."""
        rules = {rule.label: rule for rule in protocol.reward if self.uses_rules}
        return [rules[label] for label in self.rule_names or rules]

    def trained(self, protocol: "Protocol") -> list[Trained]:
        """What cards and reports name, and what the simulated participant tries to do."""
        return [Trained(r.feature, bool(r.above), r.label) for r in self.rules_in(protocol)]

    def describe(self, protocol: "Protocol") -> str:
        """Gives the task's sentence for a report's methods."""
        return f"Trials ran a task of the kind “{self.kind}”."

    def cautions(self, seconds: float) -> Iterator[tuple[str, str]]:
        """Yields (key, sentence) for each setting that is doubtful in a step this long."""
        return iter(())

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        """Yields (key, other key) for each key that has no effect with the other key's value."""
        return iter(())

    def demands(self) -> Sequence[Sequence[Demand]]:
        """Groups in which one may make up for another. None may ease as the level rises."""
        return ()

    @property
    def rule_names(self) -> tuple[str, ...]:
        """The reward rules that it picks. With none, it takes them all."""
        return ()

    @property
    def shown_feature(self) -> str | None:
        """The feature that is its value, if that is not the first rule's."""
        return None

    @property
    def own_delay(self) -> float:
        """Seconds for which its rules must be met before reward starts."""
        return 0.0

    @property
    def gate_features(self) -> set[str]:
        """Names the features that guard against a tense muscle. A sham never takes its donor's."""
        return set()

    @property
    def steering(self) -> Steering | None:
        """Says when the imagery decoder steers the task, or gives None if it never does."""
        return None

    @property
    def needs_baseline(self) -> bool:
        """Whether a trial before the first baseline is refused."""
        return any(formula(text).needs_baseline for _, text in self.keys_of(FormulaText))

    def without_texts(self) -> dict[str, Any]:
        """The settings in which a sham must equal its donor."""
        return self.model_dump() | dict.fromkeys(self._keys(TaskText))

    def keys_of(self, annotated: Any) -> Iterator[tuple[str, str]]:
        """Yields (key, value) for each of its keys of a type, such as FormulaText."""
        return ((key, one) for key in self._keys(annotated) for one in as_list(getattr(self, key)))

    def _keys(self, annotated: Any) -> Iterator[str]:
        for key, field in type(self).model_fields.items():
            optional = [mark for part in get_args(field.annotation) for mark in get_args(part)]
            if get_args(annotated)[-1] in (*field.metadata, *optional):
                yield key
