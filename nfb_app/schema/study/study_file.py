"""A study file as it is written, and the checks that need no protocol."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from nfb_app.eeg.errors import suggest
from nfb_app.schema.base import Part
from nfb_app.schema.quantities import as_list
from nfb_app.schema.study.outcome import Assumptions, Names, PerProtocol, Primary
from nfb_app.schema.study.questionnaire import Label, Questionnaire
from nfb_app.schema.study.values import AssessedValue, Drawn, Setting
from nfb_app.schema.yaml.document import Document

FORMAT = 1
MAX_VISITS = 500

FeedbackKind = Literal["real", "sham", "none"]
# The arms that need no description, with the feedback that each name stands for.
NAMED_ARMS: dict[str, FeedbackKind] = {"real": "real", "sham": "sham", "no_training": "none"}

# The items of the CRED-nf checklist (Ros et al. 2020) that only the researcher can answer.
CRED_NF = {
    "1a": "Preregistration",
    "1b": "Justification of the sample size",
    "2b": "Who is kept blind, and how",
    "2c": "Blind raters and analysts",
    "2e": "Usual-care arm",
    "3a": "Psychosocial factors that are recorded",
    "3b": "Strategies suggested to participants",
    "6a": "What counts as a significant change, decided beforehand",
    "6b": "How regulation is related to the outcome",
    "7a": "Where materials and data are shared",
}


def arm_name(written: object) -> str:
    return re.sub(r"[ -]", "_", str(written).strip().lower())


def _arms(value: Any) -> Any:
    if isinstance(value, list):
        names = [arm_name(arm) for arm in value]
        value = {name: names.count(name) for name in names}
    if not isinstance(value, dict):
        return value
    arms = {}
    for written, entry in value.items():
        name, described = arm_name(written), entry is None or isinstance(entry, dict)
        if not described and name not in NAMED_ARMS:
            raise ValueError(
                f"there is no arm '{name}'.{suggest(name, NAMED_ARMS)} An arm of your own is "
                "written like `up: {parameters: {direction: 1}}`."
            )
        if name in arms or not re.fullmatch(r"[a-z0-9_]{1,24}", name):
            raise ValueError(
                f"'{written}' cannot name an arm. Give each a name of its own, of up to 24 "
                "letters (A-Z), digits and '_'."
            )
        entry = (entry or {}) if described else {"ratio": entry}
        arms[name] = {"feedback": NAMED_ARMS.get(name, "real")} | entry
    # The allocation list depends on the arms' order, which for these three is fixed.
    order = NAMED_ARMS if arms.keys() <= NAMED_ARMS.keys() else arms
    return {name: arms[name] for name in order if name in arms}


def _days(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    found = re.fullmatch(r"(\d{1,4})\s*(d|days?|w|weeks?|)", value.strip().lower())
    if found is None:
        raise ValueError(f"'{value}' is not a number of days. Write it like 3, 3 days or 2 weeks.")
    return int(found[1]) * (7 if found[2].startswith("w") else 1)


def _window(value: Any) -> Any:
    """[-1, 2] and [1, 2] both mean one day early to two days late."""
    early, *rest = value if isinstance(value, list) and value else [value, value]
    return [abs(early) if isinstance(early, int) and isinstance(value, list) else early, *rest]


Days = Annotated[int, Field(ge=0, le=3660), BeforeValidator(_days)]


class Randomisation(Part):
    seed: int = 0
    blocks: Annotated[tuple[Annotated[int, Field(ge=2, le=120)], ...], BeforeValidator(as_list)] = (
        Field((), max_length=10)
    )
    strata: dict[Label, Annotated[tuple[Label, ...], Field(min_length=2)]] = Field(
        default_factory=dict, max_length=6
    )

    @field_validator("strata")
    @classmethod
    def _distinct(cls, strata: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        for names in (tuple(strata), *strata.values()):
            if len({name.casefold() for name in names}) < len(names):
                raise ValueError(f"a name is given twice among {', '.join(names)}. Remove one.")
        return strata


class ArmEntry(Part):
    ratio: int = Field(1, ge=1, le=10)
    feedback: FeedbackKind = "real"
    donors: str | None = None
    train: str | None = None  # in place of each training visit's protocol
    parameters: dict[str, Setting] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.donors and self.feedback != "sham":
            raise ValueError("only an arm with `feedback: sham` has donors.")
        if self.feedback != "real" and (self.train or self.parameters):
            raise ValueError(
                "only an arm with real feedback takes `train` or `parameters`. A sham runs the "
                "protocol of its donors' arm."
            )
        return self


class VisitEntry(Part):
    train: str | None = None
    assess: str | None = None
    parameters: dict[str, Setting] = Field(default_factory=dict)
    timepoint: str = Field("", max_length=60)
    repeat: int = Field(1, ge=1, le=MAX_VISITS)
    period: int = Field(0, ge=1)
    day: Days | None = None
    every: Days | None = None
    window: Annotated[tuple[Days, Days], BeforeValidator(_window)] = (0, 0)
    ask: Names = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("train", "assess")
        if self.assess and any(
            isinstance(v, Drawn | AssessedValue) for v in self.parameters.values()
        ):
            raise ValueError("an assessment is the same for all, so its parameters are fixed.")
        if self.day is None and (self.every is not None or any(self.window)):
            raise ValueError("`every` and `window` need a `day`.")
        if self.day is not None and self.repeat > 1 and self.every is None:
            raise ValueError("say how many days lie between the repeats, as in `every: 2`.")
        return self


class StudyFile(Part):
    format: Literal[1]
    name: str
    title: str = Field("", max_length=200)
    arms: Annotated[dict[str, ArmEntry], BeforeValidator(_arms)] = Field(
        min_length=1, max_length=12
    )
    crossover: tuple[
        Annotated[
            tuple[Annotated[str, BeforeValidator(arm_name)], ...], Field(min_length=2, max_length=6)
        ],
        ...,
    ] = Field((), max_length=24)
    washout: Days = 0
    randomisation: Randomisation = Randomisation()
    participants: int | None = Field(None, ge=2)
    pilots: int | None = Field(None, ge=1, le=1000)
    own_artifacts: bool = True
    publish: bool = False
    open_label: bool = False
    visits: tuple[VisitEntry, ...] = Field(min_length=1)
    questionnaires: dict[Annotated[str, Field(pattern=r"^[\w -]{1,36}$")], Questionnaire] = Field(
        default_factory=dict
    )
    primary: Primary | None = None
    per_protocol: PerProtocol = PerProtocol()
    power: Assumptions | None = None
    cred_nf: dict[str, str] = Field(default_factory=dict)

    def arms_with(self, feedback: FeedbackKind) -> list[str]:
        return [name for name, arm in self.arms.items() if arm.feedback == feedback]

    @property
    def donors(self) -> dict[str, str]:
        """Gives for each sham the arm whose feedback it shows."""
        real = self.arms_with("real")
        usual = real[0] if len(real) == 1 else "real"
        return {sham: arm_name(self.arms[sham].donors or usual) for sham in self.arms_with("sham")}

    @property
    def unit(self) -> int:
        """The fewest participants who hold the arms' ratio."""
        return len(self.crossover) or sum(arm.ratio for arm in self.arms.values())


def check_whole(study: StudyFile, document: Document) -> None:
    for size in study.randomisation.blocks:
        if size % study.unit:
            message = (
                f"A block of {size} cannot hold the arms' ratio. Use a multiple of {study.unit}."
            )
            document.report(("randomisation", "blocks"), message)
    _check_arms(study, document)
    _check_periods(study, document)
    _check_visits(study, document)
    for item in study.cred_nf.keys() - CRED_NF:
        message = f"'{item}' is not an item to answer here. Choose from: {', '.join(CRED_NF)}."
        document.report(("cred_nf", item), message)
    if study.power and not study.primary:
        document.report(("power",), "Power is that of the primary test. Add `primary`.")


def _check_arms(study: StudyFile, document: Document) -> None:
    real, donors = study.arms_with("real"), study.donors
    if not real:
        document.report(("arms",), "A study needs the arm 'real', or another with real feedback.")
    for sham in (sham for sham, arm in donors.items() if real and arm not in real):
        message = f"Say whose feedback {sham} shows: `donors` is one of {', '.join(real)}."
        document.report(("arms", sham, "donors"), message)
    if study.pilots and not donors:
        document.report(("pilots",), "Only a study with a sham arm has pilots. Remove the line.")
    elif study.pilots and study.pilots < len(set(donors.values())):
        document.report(("pilots",), "Each arm that gives donors needs a pilot. Raise the number.")
    if study.open_label and donors:
        document.report(("open_label",), "A sham must be blind. Remove the line, or the sham.")


def _check_periods(study: StudyFile, document: Document) -> None:
    sequences = study.crossover
    if not sequences:
        for index in (index for index, visit in enumerate(study.visits) if visit.period):
            document.report(("visits", index), "Only a study with `crossover` has periods.")
        if study.washout:
            document.report(("washout",), "Only a study with `crossover` has a washout.")
        return
    used = {arm for sequence in sequences for arm in sequence}
    faults = [f"There is no arm '{a}'.{suggest(a, study.arms)}" for a in used - study.arms.keys()]
    faults += [f"No sequence has the arm {arm}. Add it to one." for arm in study.arms.keys() - used]
    if len(set(sequences)) < max(2, len(sequences)) or len(set(map(len, sequences))) > 1:
        faults.append("Give two or more different sequences, all of one length.")
    if any(arm.ratio != 1 for arm in study.arms.values()):
        faults.append("The sequences are drawn equally often. Remove the arms' ratios.")
    for fault in faults:
        document.report(("crossover",), fault)
    periods = [visit.period for visit in study.visits if visit.period or visit.train]
    trained = {visit.period for visit in study.visits if visit.train}
    wanted = set(range(1, len(sequences[0]) + 1))
    if periods != sorted(periods) or not trained == set(periods) == wanted:
        message = f"Give every training visit its `period`, in order from 1 to {len(wanted)}."
        document.report(("visits",), message)


def _check_visits(study: StudyFile, document: Document) -> None:
    if not any(visit.train for visit in study.visits):
        document.report(("visits",), "The arms differ only in training. Add a visit with `train`.")
    for arm in study.arms_with("none") if not any(v.assess for v in study.visits) else ():
        document.report(("visits",), f"The arm {arm} needs a visit with `assess`. Add one.")
    latest = 0
    for index, visit in enumerate(study.visits):
        for name in (name for name in visit.ask if name not in study.questionnaires):
            hint = suggest(name, study.questionnaires) or " Define it under `questionnaires`."
            document.report(("visits", index, "ask"), f"There is no questionnaire '{name}'.{hint}")
        if visit.day is not None:
            if visit.day < latest:
                message = f"Day {visit.day} lies before day {latest} of an earlier visit. Raise it."
                document.report(("visits", index, "day"), message)
            latest = visit.day + (visit.every or 0) * (visit.repeat - 1)
    for name in study.questionnaires.keys() - {n for visit in study.visits for n in visit.ask}:
        message = f"No visit asks {name}. Add `ask: {name}` to one, or remove it."
        document.report(("questionnaires", name), message)
