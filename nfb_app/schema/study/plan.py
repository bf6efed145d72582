"""A study's visits, with every protocol that any arm or draw can lead to, frozen."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.schema.loading import load_protocol, restore_protocol, with_parameters
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import Cover
from nfb_app.schema.study.study_file import MAX_VISITS, StudyFile, VisitEntry
from nfb_app.schema.study.values import MAX_CHOICES, AssessedValue, Drawn
from nfb_app.schema.warnings import faults
from nfb_app.schema.yaml.document import Document


@dataclass(frozen=True)
class FrozenProtocol:
    text: str
    resolved: dict[str, Any]  # with its parameters filled in
    folder: str = ""  # where its relative paths start; kept only if it takes own values

    @cached_property
    def protocol(self) -> Protocol:
        return restore_protocol(self.resolved, self.text, self.folder)

    def with_values(self, values: Mapping[str, object]) -> Protocol:
        """Gives the protocol with a person's own values in place of those parameters' defaults."""
        return with_parameters(self.protocol, values) if values else self.protocol

    def hash_with(self, values: Mapping[str, object]) -> str:
        """Computed anew, since this nfb-app may fill in more defaults than were frozen."""
        key = json.dumps(values, sort_keys=True)
        if key not in self._hashes:
            self._hashes[key] = protocol_hash(self.with_values(values))
        return self._hashes[key]

    @cached_property
    def _hashes(self) -> dict[str, str]:
        return {}


@dataclass(frozen=True)
class ArmPlan:
    """What one arm runs at one visit."""

    protocols: tuple[str, ...]  # hashes: one for each combination of the drawn values, in order
    drawn: dict[str, Drawn] = field(default_factory=dict)
    measured: dict[str, AssessedValue] = field(default_factory=dict)


@dataclass(frozen=True)
class PlannedVisit:
    number: int  # from 1
    training: bool  # False for an assessment, which every arm attends and which is never sham
    name: str  # the protocol's title
    timepoint: str
    hash: str  # of the protocol with its parameters; where those differ, of their cover
    period: int = 0  # of a crossover, from 1
    day: int | None = None  # counted from day 0, which a participant's first such visit sets
    window: tuple[int, int] = (0, 0)  # days early and late
    ask: tuple[str, ...] = ()  # questionnaires
    # By arm with real feedback. Empty where everybody runs the one protocol as it is.
    arms: dict[str, ArmPlan] = field(default_factory=dict, hash=False)

    def plan_of(self, arm: str) -> ArmPlan:
        return self.arms.get(arm) or ArmPlan((self.hash,))

    @property
    def covered(self) -> bool:
        """Whether the protocol would give away the arm or a drawn value."""
        plans = list(self.arms.values())
        return any(plan != plans[0] or plan.drawn for plan in plans)

    @property
    def variants(self) -> list[str]:
        found = [digest for plan in self.arms.values() for digest in plan.protocols]
        return list(dict.fromkeys(found)) or [self.hash]

    @property
    def measured(self) -> dict[str, AssessedValue]:
        """What any arm needs to have measured, by its label."""
        return {m.label: m for plan in self.arms.values() for m in plan.measured.values()}


def visits_at(visits: Sequence[PlannedVisit], timepoint: str) -> list[PlannedVisit]:
    """`visit 3` names that visit, whether or not it has a time point."""
    wanted = timepoint.casefold()
    return [v for v in visits if wanted in (v.timepoint.casefold(), f"visit {v.number}")]


def timepoint_of(visits: Sequence[PlannedVisit], visit: PlannedVisit) -> str:
    """A name for this visit alone, under which its questionnaires' sums are stored."""
    own = visit.timepoint and len(visits_at(visits, visit.timepoint)) == 1
    return visit.timepoint if own else f"visit {visit.number}"


def protocol_hash(protocol: Protocol) -> str:
    """Hashes what the protocol does, with its parameters filled in."""
    return digest(protocol.model_dump(mode="json", by_alias=True))


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Planner:
    """Paths, of protocols and in their parameters, start from the study file's folder."""

    def __init__(
        self,
        study: StudyFile,
        document: Document,
        folder: Path,
        everywhere: Mapping[str, str],
        mixed_updates: bool = False,
    ) -> None:
        self._study, self._document, self._folder = study, document, folder
        self._everywhere, self._mixed_updates = everywhere, mixed_updates
        self._loaded: dict[str, Protocol] = {}
        self.visits: list[PlannedVisit] = []
        self.protocols: dict[str, FrozenProtocol] = {}
        if sum(entry.repeat for entry in study.visits) > MAX_VISITS:
            document.report(("visits",), f"The plan is over the limit of {MAX_VISITS} visits.")
            return
        for index, entry in enumerate(study.visits):
            try:
                self._add(entry)
            except InputError as error:
                document.report(("visits", index), str(error))
        unused = set(everywhere).difference(*(p.parameters for p in self._loaded.values()))
        if unused and not document.problems:
            raise InputError(f"No protocol of this study has a parameter '{min(unused)}'.")

    def _add(self, entry: VisitEntry) -> None:
        real = {name: self._study.arms[name] for name in self._study.arms_with("real")}
        if entry.assess or not real:
            arms = {"": self._arm_plan(entry.assess or entry.train or "", entry.parameters)}
        else:
            names = {arm: own.train or entry.train or "" for arm, own in real.items()}
            declared = {arm: self._load(name, {}).parameters for arm, name in names.items()}
            stray = set(entry.parameters).difference(*declared.values())
            arms = {}
            for arm, own in real.items():
                # A visit's parameter goes to each protocol that has it. One that none has fails.
                shared = {
                    k: v for k, v in entry.parameters.items() if k in {*declared[arm], *stray}
                }
                arms[arm] = self._arm_plan(names[arm], shared | own.parameters)
        visit = PlannedVisit(0, bool(entry.train), "", "", "", arms=arms)
        variants = tuple(self.protocols[one].protocol for one in visit.variants)
        self._check(visit, variants)
        shown = Cover(variants).protocol if visit.covered else variants[0]
        key = self._freeze(shown) if visit.covered else visit.variants[0]
        for turn in range(entry.repeat):
            day = None if entry.day is None else entry.day + turn * (entry.every or 0)
            self.visits.append(
                PlannedVisit(
                    len(self.visits) + 1, visit.training, shown.name, entry.timepoint.strip(), key,
                    entry.period, day, entry.window, entry.ask,
                    arms if visit.covered or visit.measured else {},
                )
            )  # fmt: skip

    def _arm_plan(self, name: str, settings: Mapping[str, object]) -> ArmPlan:
        settings = {key: value for key, value in settings.items() if key not in self._everywhere}
        drawn = {key: value for key, value in settings.items() if isinstance(value, Drawn)}
        measured = {
            key: value for key, value in settings.items() if isinstance(value, AssessedValue)
        }
        fixed = {key: value for key, value in settings.items() if key not in drawn | measured}
        if math.prod(len(one.draw) for one in drawn.values()) > MAX_CHOICES:
            raise InputError(f"The drawn values have over {MAX_CHOICES} combinations. Draw fewer.")
        protocols = [
            self._load(name, fixed | dict(zip(drawn, values, strict=True)))
            for values in product(*(one.draw for one in drawn.values()))
        ]
        for key, one in measured.items():  # so that a value of the wrong shape fails now
            usual = protocols[0].settings.get(key)
            if key not in protocols[0].parameters:
                hint = suggest(key, protocols[0].parameters)
                raise InputError(f"{name} has no parameter '{key}'.{hint}")
            if one.peak:
                self._load(name, fixed | {key: one.setting(sum(one.peak) / 2)})
            elif isinstance(usual, list) != bool(one.plus):
                raise InputError(f"`plus` makes a band of a number. Check it against {key}.")
        return ArmPlan(
            tuple(self._freeze(one, bool(measured)) for one in protocols), drawn, measured
        )

    def _check(self, visit: PlannedVisit, variants: Sequence[Protocol]) -> None:
        for variant in variants if visit.training else ():
            if not any(phase == "trial" for _, phase, _ in variant.periods()):
                raise InputError(f"'{variant.name}' has no trials to train with. Use `assess`.")
        if visit.covered and not self._study.open_label:
            if len({variant.filters.notch for variant in variants}) > 1:
                raise InputError("The signal check shows the mains filter. Give all arms the same.")
            updates = sorted({variant.update for variant in variants})
            if len(updates) > 1 and not self._mixed_updates:
                raise InputError(
                    "The arms' protocols differ in `update`, so the length of a recording and the "
                    f"times of its pauses would tell the arm. Write `update: {updates[0] * 1000:g} "
                    "ms` in each."
                )
            if self._study.publish:
                raise InputError("Published feedback would show the protocol. Remove `publish`.")
        for one in visit.measured.values():
            found = [v for v in visits_at(self.visits, one.at) if not v.training]
            if one.score:
                continue
            if len(found) != 1:
                raise InputError(
                    f"`at: {one.at}` must be the time point of one earlier assessment."
                )
            features = self.protocols[found[0].hash].protocol.features
            if one.feature and one.feature not in features:
                hint = suggest(one.feature, features) or " Assess with a protocol that has it."
                raise InputError(f"The visit at {one.at} has no feature '{one.feature}'.{hint}")

    def _freeze(self, protocol: Protocol, reloaded: bool = False) -> str:
        resolved = protocol.model_dump(mode="json", by_alias=True)
        key = digest(resolved)
        if reloaded or key not in self.protocols:
            folder = str(protocol.folder or "") if reloaded else ""
            self.protocols[key] = FrozenProtocol(protocol.text, resolved, folder)
        return key

    def _load(self, name: str, settings: Mapping[str, object]) -> Protocol:
        key = repr((name, settings))
        if key in self._loaded:
            return self._loaded[key]
        beside = Path(name).suffix or (self._folder / name).is_file()
        source = self._folder / name if beside else name
        bare = repr((name, None))
        if bare not in self._loaded:
            self._loaded[bare] = load_protocol(source)
        declared, chosen = self._loaded[bare].parameters, dict(settings)
        for part, value in settings.items():
            if (
                part in declared
                and declared[part].file
                and isinstance(value, str)
                and value.strip()
            ):
                chosen[part] = self._folder / Path(value).expanduser()
        chosen |= {part: value for part, value in self._everywhere.items() if part in declared}
        protocol = load_protocol(source, chosen) if chosen else self._loaded[bare]
        for _, text in faults(protocol):
            raise InputError(f"{name}: {text}")
        self._loaded[key] = protocol
        return protocol
