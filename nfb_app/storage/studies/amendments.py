"""What an amendment may change, and what it means for donors."""

from dataclasses import replace
from unicodedata import normalize

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage.studies.rows import StudyRows

_FIXED = ("arms", "feedback", "donors", "crossover", "seed", "blocks", "strata", "open_label")
_FREE = (
    "title", "participants", "pilots", "own_artifacts", "publish", "cred_nf", "washout",
    "questionnaires", "primary", "per_protocol", "power",
)  # fmt: skip


def with_frozen_settings(old: Design, new: Design) -> Design:
    """Gives the amended design, without changes that its file never asked for."""
    if not new.states("own_artifacts"):  # its default was once another
        new = replace(new, own_artifacts=old.own_artifacts)
    # The list depends on how the strata's accents were encoded when the study was created.
    composed = {
        normalize("NFC", name): tuple(normalize("NFC", level) for level in levels)
        for name, levels in old.strata.items()
    }
    return replace(new, strata=old.strata) if composed == new.strata else new


def describe_amendment(rows: StudyRows, new: Design) -> str:
    """Sentences for the log. Refuses what would upset the allocation or the visits so far."""
    old = rows.design
    if new.name.lower() != old.name.lower():
        raise InputError(f"That file describes the study '{new.name}', not '{old.name}'.")
    for key in _FIXED:
        # The order of the arms matters too.
        if getattr(new, key) != getattr(old, key) or list(new.arms) != list(old.arms):
            raise InputError(
                f"An amendment cannot change `{key}`: the allocation depends on it. "
                "Put it back, or create a new study."
            )
    reached = max((row["visit"] or 0 for row in rows.entries()), default=0)
    kinds = [[(v.training, v.period) for v in design.visits[:reached]] for design in (old, new)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"Visits 1 to {reached} have been reached, so each must stay in its place as training "
            "or assessment. Change their protocols, or add visits after them."
        )
    _check_analysis(rows, old, new)
    changes = [f"Changed: {key}." for key in _FREE if getattr(new, key) != getattr(old, key)]
    changes += _visit_changes(old, new)
    if not changes:
        raise InputError("The study file and its protocols are as they were frozen.")
    return " ".join(changes)


def _check_analysis(rows: StudyRows, old: Design, new: Design) -> None:
    """The declared analysis must not be fitted to the data, nor answers lose their meaning."""
    if any(not place.pilot for place in rows.places()):
        declared = (old.primary, old.per_protocol) != (new.primary, new.per_protocol)
        if declared and (old.primary or rows.unblinded or not old.blind):
            raise InputError(
                "`primary` and `per_protocol` are frozen since the first enrolment. Put them back."
            )
        if old.blind != new.blind:
            raise InputError("That would change whether the study is blind. Create a new study.")
    query = "SELECT DISTINCT questionnaire FROM answers WHERE study = ?"
    answered = {name for (name,) in rows.db.execute(query, (rows.name,))}
    for name in old.questionnaires if rows.sites else answered:  # a site may hold answers
        if new.questionnaires.get(name) != old.questionnaires.get(name):
            raise InputError(
                f"The questionnaire {name} is in use, so it cannot change. Put it back, and add "
                "the new version under another name."
            )
    for before, after in zip(old.visits, new.visits, strict=False):
        if set(before.ask) & answered and before.timepoint != after.timepoint:
            raise InputError(
                f"Sums of questionnaires are stored under the time point of visit {before.number}. "
                "Put it back."
            )


def _protocols(design: Design, visit: PlannedVisit) -> object:
    hashes = {key: design.protocols[key].hash_with({}) for key in visit.variants}
    arms = {
        arm: ([hashes[key] for key in plan.protocols], plan.drawn, plan.measured)
        for arm, plan in visit.arms.items()
    }
    return visit.training, arms or list(hashes.values())


def _visit_changes(old: Design, new: Design) -> list[str]:
    pairs = list(zip(old.visits, new.visits, strict=False))
    altered = [b for a, b in pairs if _protocols(old, a) != _protocols(new, b)]
    renamed = [b for a, b in pairs if a.timepoint != b.timepoint]
    moved = [b for a, b in pairs if (a.day, a.window, a.period) != (b.day, b.window, b.period)]
    asked = [b for a, b in pairs if a.ask != b.ask]
    kinds = {"protocol": altered, "time point": renamed, "day": moved, "questionnaires": asked}
    changes = [
        f"Changed the {what} of visit {', '.join(str(visit.number) for visit in visits)}."
        for what, visits in kinds.items()
        if visits
    ]
    if len(new.visits) != len(old.visits):
        changes.append(f"The plan now has {len(new.visits)} visits, not {len(old.visits)}.")
    anew = [visit for visit in (*altered, *new.visits[len(old.visits) :]) if visit.training]
    if new.shams and anew:
        numbers = ", ".join(str(visit.number) for visit in anew)
        changes.append(f"The pilots must run visit {numbers} before anybody else can.")
    return changes
