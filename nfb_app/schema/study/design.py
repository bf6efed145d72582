"""Study files, and the frozen design that is made from one."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, field_validator, model_validator

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.text import detect_encoding, read_text
from nfb_app.schema.base import Part
from nfb_app.schema.loading import load_protocol, restore_protocol, shipped_protocols
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import as_list
from nfb_app.schema.yaml.document import MAX_BYTES, Document, parse_yaml
from nfb_app.schema.yaml.validation import salvage

FORMAT = 1
MAX_VISITS = 500

Arm = Literal["real", "sham", "no_training"]
ARMS: tuple[Arm, ...] = ("real", "sham", "no_training")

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


def _arms(value: Any) -> Any:
    if isinstance(value, list):
        value = {str(arm): value.count(arm) for arm in value}
    if not isinstance(value, dict):
        return value
    arms = {arm.lower().replace(" ", "_").replace("-", "_"): n for arm, n in value.items()}
    for arm in arms.keys() - ARMS:
        raise ValueError(f"there is no arm '{arm}'.{suggest(arm, ARMS)}")
    return arms


Label = Annotated[str, Field(min_length=1, max_length=60)]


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


class VisitEntry(Part):
    train: str | None = None
    assess: str | None = None
    parameters: dict[str, JsonValue] = Field(default_factory=dict)
    timepoint: str = Field("", max_length=60)
    repeat: int = Field(1, ge=1, le=MAX_VISITS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("train", "assess")
        return self


class StudyFile(Part):
    format: Literal[1]
    name: str
    title: str = Field("", max_length=200)
    arms: Annotated[dict[Arm, Annotated[int, Field(ge=1, le=10)]], BeforeValidator(_arms)] = Field(
        min_length=2
    )
    randomisation: Randomisation = Randomisation()
    participants: int | None = Field(None, ge=2)
    pilots: int | None = Field(None, ge=1, le=1000)
    own_artifacts: bool = False
    publish: bool = False
    visits: tuple[VisitEntry, ...] = Field(min_length=1)
    cred_nf: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class FrozenProtocol:
    text: str
    resolved: dict[str, Any]  # with its parameters filled in

    @cached_property
    def protocol(self) -> Protocol:
        return restore_protocol(self.resolved, self.text)


@dataclass(frozen=True)
class PlannedVisit:
    number: int  # from 1
    training: bool  # False for an assessment, which every arm attends and which is never sham
    name: str  # the protocol's title
    timepoint: str
    hash: str  # of the protocol with its parameters


@dataclass(frozen=True)
class Design:
    """A study as it was fixed. It needs neither the study file nor the protocols' files."""

    name: str
    title: str
    arms: dict[Arm, int]  # their ratio
    seed: int
    blocks: tuple[int, ...]
    strata: dict[str, tuple[str, ...]]
    participants: int | None  # how many may be enrolled
    pilots: int  # how many pilots must have done a training visit before it opens
    own_artifacts: bool
    visits: tuple[PlannedVisit, ...]
    cred_nf: dict[str, str]
    text: str = field(repr=False)
    protocols: dict[str, FrozenProtocol] = field(repr=False)  # by hash
    publish: bool = False  # whether blinded visits may send their feedback over LSL

    @property
    def blind(self) -> bool:
        return "sham" in self.arms

    @property
    def pilots_for_own_donors(self) -> int:
        """How far sham can ever lead real in the list: that many need a pilot as their donor."""
        per_stratum = max(self.blocks) * self.arms.get("sham", 0) // sum(self.arms.values())
        return per_stratum * math.prod(map(len, self.strata.values()))

    @property
    def hash(self) -> str:
        """Of all that the study does; comments and layout of its files are left out."""
        stored = asdict(self)
        del stored["text"], stored["protocols"]
        return _digest(stored)

    def protocol(self, visit: PlannedVisit) -> Protocol:
        return self.protocols[visit.hash].protocol

    def warnings(self) -> list[str]:
        found = []
        if self.blind and self.publish:
            found.append(
                "With `publish`, whoever records the LSL feedback can pair sham and donor."
            )
        if self.blind and self.pilots < self.pilots_for_own_donors:
            found.append(
                f"With fewer than {self.pilots_for_own_donors} pilots, sham participants may "
                "have to share a donor."
            )
        if self.arms.get("sham", 0) > self.arms.get("real", 0):
            found.append("There is more sham than real, so sham participants will share donors.")
        if self.blind and any(v.training and self.protocol(v).has_games for v in self.visits):
            found.append(
                "A sham's games last exactly as long as its donor's. Keep a self-paced step in "
                "these visits, or equal lengths of session will pair the two. A coded export "
                "leaves their recordings out."
            )
        return found

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        stored["blocks"] = tuple(stored["blocks"])
        stored["strata"] = {name: tuple(levels) for name, levels in stored["strata"].items()}
        stored["visits"] = tuple(PlannedVisit(**visit) for visit in stored["visits"])
        stored["protocols"] = {k: FrozenProtocol(**v) for k, v in stored["protocols"].items()}
        return cls(**stored)


def shipped_studies() -> dict[str, Path]:
    folder = Path(str(files("nfb_app.protocols"))) / "studies"
    return dict(sorted((path.stem, path) for path in folder.glob("*.yaml")))


def load_study(
    study: str | os.PathLike[str], parameters: Mapping[str, str] | None = None
) -> Design:
    """A shipped example by name, or a YAML file. Raises InputError with FILE:LINE: message.

    `parameters` are set in each protocol that has them, over the file's own.
    """
    path = shipped_studies().get(study, Path(study)) if isinstance(study, str) else Path(study)
    text = read_text(path, MAX_BYTES)
    if not text.isascii() and not detect_encoding(path.read_bytes() + b"\n\n").startswith("utf"):
        # A guess at the code page would be frozen into the names of the strata.
        raise InputError(f"{study}: has letters in an unknown encoding. Save it as UTF-8.")
    document = parse_yaml(text, str(study))
    _check_format(document)
    written = salvage(StudyFile, document)
    if written is None:
        document.raise_problems()
    assert written is not None
    if not document.problems:
        _check_whole(written, document)
    visits, protocols = _plan(written, document, path.absolute().parent, parameters or {})
    document.raise_problems()
    chance = written.randomisation
    design = Design(
        written.name.strip(), written.title or written.name,
        {arm: written.arms[arm] for arm in ARMS if arm in written.arms},
        chance.seed, chance.blocks or (2 * sum(written.arms.values()),), chance.strata,
        written.participants, 0, written.own_artifacts, visits, written.cred_nf, text, protocols,
        written.publish,
    )  # fmt: skip
    return replace(design, pilots=written.pilots or design.pilots_for_own_donors)


def _check_format(document: Document) -> None:
    if not isinstance(document.data, dict) or "schedule" in document.data:
        document.report((), "This is not a study. One has a format, a name, arms and visits.")
        document.raise_problems()
    if document.data.get("format") == str(FORMAT):
        document.data["format"] = FORMAT
    version = document.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        message = f"This file has format {version}, and only {FORMAT} is known. Update nfb-app."
        document.report(("format",), message)
        document.raise_problems()


def _check_whole(study: StudyFile, document: Document) -> None:
    unit = sum(study.arms.values())
    for size in study.randomisation.blocks:
        if size % unit:
            message = f"A block of {size} cannot hold the arms' ratio. Use a multiple of {unit}."
            document.report(("randomisation", "blocks"), message)
    if "real" not in study.arms:
        document.report(("arms",), "A study needs the arm 'real': sham shows its feedback.")
    if study.pilots and "sham" not in study.arms:
        document.report(("pilots",), "Only a study with a sham arm has pilots. Remove the line.")
    if not any(visit.train for visit in study.visits):
        document.report(("visits",), "The arms differ only in training. Add a visit with `train`.")
    if "no_training" in study.arms and not any(visit.assess for visit in study.visits):
        document.report(("visits",), "The arm no_training needs a visit with `assess`. Add one.")
    for item in study.cred_nf.keys() - CRED_NF:
        message = f"'{item}' is not an item to answer here. Choose from: {', '.join(CRED_NF)}."
        document.report(("cred_nf", item), message)


def _plan(
    study: StudyFile, document: Document, folder: Path, everywhere: Mapping[str, str]
) -> tuple[tuple[PlannedVisit, ...], dict[str, FrozenProtocol]]:
    visits: list[PlannedVisit] = []
    protocols: dict[str, FrozenProtocol] = {}
    if sum(entry.repeat for entry in study.visits) > MAX_VISITS:
        document.report(("visits",), f"The plan is over the limit of {MAX_VISITS} visits.")
        return (), {}
    unused = set(everywhere)
    for index, entry in enumerate(study.visits):
        try:
            protocol = _protocol(entry, folder, everywhere)
        except InputError as error:
            document.report(("visits", index), str(error))
            continue
        unused -= protocol.parameters.keys()
        if entry.train and not any(phase == "trial" for _, phase, _ in protocol.periods()):
            message = f"'{entry.train}' has no trials to train with. Use `assess` for it."
            document.report(("visits", index), message)
        frozen = FrozenProtocol(protocol.text, protocol.model_dump(mode="json", by_alias=True))
        digest = protocol_hash(protocol)
        protocols[digest] = frozen
        for _ in range(entry.repeat):
            plan = (bool(entry.train), protocol.name, entry.timepoint.strip(), digest)
            visits.append(PlannedVisit(len(visits) + 1, *plan))
    if unused and not document.problems:
        raise InputError(f"No protocol of this study has a parameter '{min(unused)}'.")
    return tuple(visits), protocols


def _protocol(entry: VisitEntry, folder: Path, everywhere: Mapping[str, str]) -> Protocol:
    """Paths, of the protocol and in its parameters, start from the study file's folder."""
    name = entry.train or entry.assess or ""
    beside = name not in shipped_protocols() and (Path(name).suffix or "/" in name)
    source = folder / name if beside else name
    declared = load_protocol(source).parameters
    chosen: dict[str, object] = dict(entry.parameters)
    for key, value in entry.parameters.items():
        if key in declared and declared[key].file and isinstance(value, str) and value.strip():
            chosen[key] = folder / Path(value).expanduser()
    chosen |= {key: value for key, value in everywhere.items() if key in declared}
    return load_protocol(source, chosen)


def protocol_hash(protocol: Protocol) -> str:
    """Of what the protocol does, with its parameters filled in."""
    return _digest(protocol.model_dump(mode="json", by_alias=True))


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
