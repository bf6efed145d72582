"""A study as plain values, with no more in it than the operator may see."""

from dataclasses import asdict
from typing import Any

from nfb_app.storage.studies.attendance import VisitState
from nfb_app.storage.studies.study import Study

FORMAT = 1
_DESIGN = (
    "title",
    "hash",
    "arms",
    "blocks",
    "strata",
    "participants",
    "pilots",
    "own_artifacts",
    "publish",
    "crossover",
    "washout",
    "open_label",
)
_PLAN = ("number", "training", "name", "timepoint", "hash", "period", "day", "window", "ask")


def describe_study(study: Study) -> dict[str, Any]:
    designs, visits = study.designs, study.all_visits()
    return {
        "format": FORMAT,
        "name": study.name,
        "simulated": study.simulated,
        "unblinded": study.unblinded,
        "version": len(designs),
        **{key: getattr(designs[-1], key) for key in _DESIGN},
        "plan": [{key: getattr(visit, key) for key in _PLAN} for visit in designs[-1].visits],
        "primary": designs[-1].primary and designs[-1].primary.model_dump(mode="json"),
        "sites": [asdict(site) for site in study.sites()],
        "members": [
            asdict(member) | {"visits": [_visit(state) for state in visits.get(member.id, ())]}
            for member in study.members()
        ],
    }


def _visit(state: VisitState) -> dict[str, Any]:
    session = str(state.session.path) if state.session else None
    return {"number": state.plan.number, "state": state.state, "session": session}
