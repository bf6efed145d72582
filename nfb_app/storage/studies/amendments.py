"""What an amendment may change, and what it means for donors."""

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import Design
from nfb_app.storage.studies.records import StudyRecords

_FIXED = ("arms", "seed", "blocks", "strata")
_FREE = ("title", "participants", "pilots", "own_artifacts", "publish", "cred_nf")


def describe_amendment(records: StudyRecords, new: Design) -> str:
    """Sentences for the log. Refuses what would upset the allocation or the visits so far."""
    old = records.design
    if new.name.lower() != old.name.lower():
        raise InputError(f"That file describes the study '{new.name}', not '{old.name}'.")
    for key in _FIXED:
        if getattr(new, key) != getattr(old, key):
            raise InputError(
                f"An amendment cannot change `{key}`: the allocation list depends on it. "
                "Put it back, or create a new study."
            )
    reached = max((row["visit"] or 0 for row in records.entries()), default=0)
    if [v.training for v in new.visits[:reached]] != [v.training for v in old.visits[:reached]]:
        raise InputError(
            f"Visits 1 to {reached} have been reached, so each must stay in its place as training "
            "or assessment. Change their protocols, or add visits after them."
        )
    changes = [f"Changed: {key}." for key in _FREE if getattr(new, key) != getattr(old, key)]
    changes += _visit_changes(old, new)
    if not changes:
        raise InputError("The study file and its protocols are as they were frozen.")
    return " ".join(changes)


def _visit_changes(old: Design, new: Design) -> list[str]:
    pairs = list(zip(old.visits, new.visits, strict=False))
    altered = [b for a, b in pairs if (a.hash, a.training) != (b.hash, b.training)]
    renamed = [b for a, b in pairs if a.timepoint != b.timepoint]
    changes = [
        f"Changed the {what} of visit {', '.join(str(visit.number) for visit in visits)}."
        for what, visits in (("protocol", altered), ("time point", renamed))
        if visits
    ]
    if len(new.visits) != len(old.visits):
        changes.append(f"The plan now has {len(new.visits)} visits, not {len(old.visits)}.")
    anew = [visit for visit in (*altered, *new.visits[len(old.visits) :]) if visit.training]
    if new.blind and anew:
        numbers = ", ".join(str(visit.number) for visit in anew)
        changes.append(f"The pilots must run visit {numbers} before anybody else can.")
    return changes
