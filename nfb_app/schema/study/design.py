"""The frozen design of a study, and how it is made from a study file."""

import json
import math
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import read_text
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import Cover
from nfb_app.schema.study.outcome import Assumptions, PerProtocol, Primary
from nfb_app.schema.study.outcome_checks import complete_primary, primary_faults
from nfb_app.schema.study.plan import (
    FrozenProtocol,
    PlannedVisit,
    Planner,
    digest,
    visits_at,
)
from nfb_app.schema.study.questionnaire import Questionnaire
from nfb_app.schema.study.study_file import FORMAT, NAMED_ARMS, FeedbackKind, StudyFile, check_whole
from nfb_app.schema.yaml.document import MAX_BYTES, Document, parse_yaml
from nfb_app.schema.yaml.validation import salvage

STORED_FORMAT = 3  # of a design in the database. The first had no number.
# How reports clean resting EEG. Version 1 leaves blinks in, and judges no electrode's contact.
REST_CLEANING = 2
THEN = " then "


@dataclass(frozen=True)
class Design:
    """A study as it was fixed. It needs neither the study file nor the protocols' files.

    What is at its default is neither stored nor hashed. So a new field leaves the hashes of
    existing studies as they are, and no default may ever change.
    """

    name: str
    title: str
    arms: dict[str, int]  # their ratio, in the order that the allocation list depends on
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
    feedback: dict[str, FeedbackKind] = field(default_factory=dict)  # unless the name tells it
    donors: dict[str, str] = field(default_factory=dict)  # each sham's arm of donors, unless real
    crossover: tuple[tuple[str, ...], ...] = ()
    washout: int = 0  # days
    open_label: bool = False
    questionnaires: dict[str, Questionnaire] = field(default_factory=dict)
    primary: Primary | None = None
    per_protocol: PerProtocol = field(default_factory=PerProtocol)
    power: Assumptions | None = None
    rest_cleaning: int = 1  # the version when it was frozen; no part of the file, or of the hash

    @property
    def groups(self) -> dict[str, int]:
        """What participants are randomised to, with the ratio: arms, or a crossover's sequences."""
        return {THEN.join(sequence): 1 for sequence in self.crossover} or self.arms

    def arm_at(self, group: str, visit: PlannedVisit) -> str:
        """Outside the periods of a crossover, the first arm."""
        sequence = group.split(THEN)
        return sequence[max(0, min(visit.period, len(sequence)) - 1)]

    def feedback_of(self, arm: str) -> FeedbackKind:
        return self.feedback.get(arm) or NAMED_ARMS.get(arm, "real")

    def trained_as(self, arm: str) -> str:
        """The arm whose protocol this one runs: for a sham, that of its donors."""
        return self.donors.get(arm, "real") if self.feedback_of(arm) == "sham" else arm

    @property
    def shams(self) -> list[str]:
        return [arm for arm in self.arms if self.feedback_of(arm) == "sham"]

    @property
    def donor_arms(self) -> list[str]:
        return list(dict.fromkeys(map(self.trained_as, self.shams)))

    @property
    def blind(self) -> bool:
        trained = sum(self.feedback_of(arm) != "none" for arm in self.arms)
        return not self.open_label and (trained > 1 or any(v.covered for v in self.visits))

    @property
    def pilots_for_own_donors(self) -> int:
        """How far sham can ever lead real in the list: that many need a pilot as their donor."""
        if not self.shams:
            return 0
        most = max(self._share(self.shams, visit) for visit in self.visits)
        per_stratum = max(self.blocks) * most // sum(self.groups.values())
        return max(per_stratum * math.prod(map(len, self.strata.values())), len(self.donor_arms))

    def _share(self, arms: list[str], visit: PlannedVisit) -> int:
        return sum(n for group, n in self.groups.items() if self.arm_at(group, visit) in arms)

    @property
    def hash(self) -> str:
        """Hashes all that the study does. The comments and layout of its files are left out."""
        return digest(self._stored({"text", "protocols", "rest_cleaning"}))

    def states(self, key: str) -> bool:
        """Whether the study's file sets this key, and does not leave it to the default."""
        return key in parse_yaml(self.text, self.name).data

    def protocol(self, visit: PlannedVisit) -> Protocol:
        """Gives the protocol that an operator may see: the cover, where the arms' differ."""
        return self.protocols[visit.hash].protocol

    def cover(self, visit: PlannedVisit) -> Cover:
        return Cover(tuple(self.protocols[one].protocol for one in visit.variants))

    def outcome_times(self) -> list[float]:
        """Gives a mixed model's times: their days if each has its own, else 0, 1, 2, ..."""
        over = self.primary.over if self.primary else ()
        days = [next((v.day for v in visits_at(self.visits, name)), None) for name in over]
        known = [float(day) for day in days if day is not None]
        return known if len(set(known)) == len(over) else [float(n) for n in range(len(over))]

    def warnings(self) -> list[str]:
        found = []
        if self.shams and self.publish:
            found.append(
                "With `publish`, whoever records the LSL feedback can pair sham and donor."
            )
        if self.shams and not self.own_artifacts:
            found.append("With `own_artifacts: false`, one clench tells a participant their arm.")
        if self.pilots < self.pilots_for_own_donors:
            found.append(
                f"With fewer than {self.pilots_for_own_donors} pilots, sham participants may "
                "have to share a donor."
            )
        if sum(map(self.arms.__getitem__, self.shams)) > sum(
            map(self.arms.__getitem__, self.donor_arms)
        ):
            found.append("There is more sham than real, so sham participants will share donors.")
        training = [visit for visit in self.visits if visit.training]
        if self.shams and any(p.has_games for v in training for p in self.cover(v).variants):
            found.append(
                "A sham's games last about as long as its donor's. Keep a self-paced step in "
                "these visits, or equal lengths of session will pair the two. A coded export "
                "leaves their recordings out."
            )
        if self.crossover and not self.washout:
            found.append("There is no `washout`, so one period's effect may carry into the next.")
        return found + self._washout_warnings() + self.outcome_warnings() + self.leaks()

    def outcome_warnings(self) -> list[str]:
        """A feature is read by its name, which each arm's protocol may give to something else."""
        primary = self.primary
        if primary is None or not primary.feature:
            return []
        for timepoint in (*primary.before, *primary.after, *primary.over):
            for visit in visits_at(self.visits, timepoint):
                plans = (visit.plan_of(self.trained_as(arm)) for arm in primary.compare)
                meanings = {
                    frozenset(
                        _meaning(self.protocols[one].protocol, primary.feature)
                        for one in plan.protocols
                    )
                    for plan in plans
                }
                if len(meanings) > 1:
                    return [
                        f"The primary outcome's feature '{primary.feature}' is not measured alike "
                        f"in {' and '.join(primary.compare)}, so they may differ by that alone. "
                        "Compare a feature that both protocols define in the same way."
                    ]
        return []

    def _washout_warnings(self) -> list[str]:
        found = []
        for period in sorted({visit.period for visit in self.visits} - {0, 1}):
            last = [v for v in self.visits if v.training and v.period == period - 1][-1]
            first = next(v for v in self.visits if v.period == period)
            if (
                last.day is not None
                and first.day is not None
                and first.day - last.day < self.washout
            ):
                found.append(f"The day of visit {first.number} lies within the washout.")
        return found

    def leaks(self) -> list[str]:
        """What the arms' protocols show an operator in spite of the blind."""
        numbers: dict[str, list[int]] = {}
        for visit in (visit for visit in self.visits if self.blind and visit.covered):
            for leak in self.cover(visit).leaks():
                numbers.setdefault(leak, []).append(visit.number)
        return [f"Not hidden at visit {in_ranges(own)}: {leak}" for leak, own in numbers.items()]

    def _stored(self, without: set[str] | None = None) -> dict[str, Any]:
        stored = _adapter().dump_python(self, mode="json", exclude=without, exclude_defaults=True)
        return {**stored, "publish": self.publish}  # the first format always had this key

    def to_json(self) -> str:
        return json.dumps({"format": STORED_FORMAT, **self._stored()})

    @staticmethod
    def from_json(text: str) -> "Design":
        stored = json.loads(text)
        if stored.pop("format", 1) > STORED_FORMAT:
            raise InputError("This study was frozen by a newer nfb-app. Update nfb-app.")
        return _adapter().validate_python(stored)


def _meaning(protocol: Protocol, name: str) -> str:
    """A feature's definition, with that of all that it reads. A delay changes no mean."""
    feature = protocol.features[name]
    parts = [feature.model_dump_json(exclude={"lag", "unit"})]
    parts += [protocol.signals[signal].model_dump_json() for signal in feature.signals]
    return digest(parts + [_meaning(protocol, other) for other in feature.inputs])


@cache
def _adapter() -> TypeAdapter[Design]:
    return TypeAdapter(Design)


def in_ranges(numbers: list[int]) -> str:
    """[1, 2, 3, 5] as '1-3, 5'."""
    starts = [n for n in numbers if n - 1 not in numbers]
    ends = [n for n in numbers if n + 1 not in numbers]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


def shipped_studies() -> dict[str, Path]:
    folder = Path(str(files("nfb_app.protocols"))) / "studies"
    return dict(sorted((path.stem, path) for path in folder.glob("*.yaml")))


def load_study(
    study: str | os.PathLike[str],
    parameters: Mapping[str, str] | None = None,
    *,
    amends: Design | None = None,
) -> Design:
    """A shipped example by name, or a YAML file. Raises InputError with FILE:LINE: message.

    `parameters` are set in each protocol that has them, over the file's own. A study that was
    frozen with different `update`s in its arms keeps them when this file `amends` it.
    """
    path = shipped_studies().get(study, Path(study)) if isinstance(study, str) else Path(study)
    text = _read(path)
    document = parse_yaml(text, str(study))
    _check_format(document)
    written = salvage(StudyFile, document)
    if written is None:
        document.raise_problems()
    assert written is not None
    if not document.problems:
        check_whole(written, document)
    mixed = amends is not None and any(amends.cover(v).mixed_updates for v in amends.visits)
    plan = Planner(written, document, path.absolute().parent, parameters or {}, mixed)
    document.raise_problems()
    primary = written.primary and complete_primary(written, written.primary, plan.visits)
    for fault in primary_faults(written, primary, plan.visits, plan.protocols) if primary else ():
        document.report(("primary",), fault)
    document.raise_problems()
    chance, arms = written.randomisation, written.arms
    design = Design(
        written.name.strip(), written.title or written.name,
        {name: arm.ratio for name, arm in arms.items()},
        chance.seed, chance.blocks or (2 * written.unit,), chance.strata, written.participants, 0,
        written.own_artifacts, tuple(plan.visits), written.cred_nf, text, plan.protocols,
        written.publish,
        {n: arm.feedback for n, arm in arms.items() if arm.feedback != NAMED_ARMS.get(n, "real")},
        {sham: arm for sham, arm in written.donors.items() if arm != "real"},
        written.crossover, written.washout, written.open_label, written.questionnaires, primary,
        written.per_protocol, written.power, rest_cleaning=REST_CLEANING,
    )  # fmt: skip
    return replace(design, pilots=written.pilots or design.pilots_for_own_donors)


def _read(path: Path) -> str:
    # Scores and typed strata are spelled this way, and must match the file's names.
    return unicodedata.normalize("NFC", read_text(path, MAX_BYTES))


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
