"""A band around each person's own value is one kind of training, however its edges differ."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from nfb_app.analysis.reports.group.people import Person
from nfb_app.analysis.reports.training import Point, TrainingResult, TrainingTarget
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.values import AssessedValue


def pool_own_bands(design: Design, people: Sequence[Person]) -> None:
    """Name such bands by their rule, so that the report averages over the arm."""
    arms = {arm.replace("_", " "): design.trained_as(arm) for arm in design.arms}
    for person in people:
        for visit in design.visits:
            training = person.visits.get(visit.number)
            if training and visit.measured and person.group in arms:
                _rename(training, visit.plan_of(arms[person.group]).measured)


def _rename(training: TrainingResult, measured: Mapping[str, AssessedValue]) -> None:
    names = {}
    for parameter, wanted in measured.items():
        band = training.session.protocol.settings.get(parameter)
        if wanted.plus and isinstance(band, list | tuple):
            own = wanted.feature or wanted.score or "peak"
            (low, high), (below, above) = band, wanted.plus
            names[f"{low:g}–{high:g} Hz"] = f"own {own} {below:+g} to {above:+g} Hz"
    points: dict[TrainingTarget, list[Point]] = {}
    for aim, own_points in training.points.items():
        kinds = tuple(names.get(band, band) for band in aim.kinds)
        # With no protocol of its own, the aim is worked out with each session's band.
        pooled = aim if kinds == aim.kinds else replace(aim, kinds=kinds, protocol=None)
        points.setdefault(pooled, []).extend(own_points)
    training.points = points
