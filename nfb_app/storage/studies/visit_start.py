"""Sets up a participant's next visit: its protocol, drawn values and donor.

Every arm takes the same steps, meets the same refusals and leaves the same trace in the log.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import Cover
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage.participants.visit_index import check_present
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.access_times import reading_donors
from nfb_app.storage.studies.allocation import draw
from nfb_app.storage.studies.attendance import Attendance
from nfb_app.storage.studies.donors import Donors
from nfb_app.storage.studies.own_values import own_values
from nfb_app.storage.studies.rows import Place, StudyRows
from nfb_app.storage.studies.sites import check_caught_up
from nfb_app.storage.studies.windows import keep_to_days

_LONGEST_DRAWN = 150  # characters in the log, whose sealed entries all have one size


@dataclass(frozen=True)
class Start:
    """What it takes to run a visit."""

    participant: str
    visit: PlannedVisit
    protocol: Protocol = field(repr=False)  # with a `cover`, never for the operator's eyes
    cover: Cover | None = field(repr=False)
    seed: int = field(repr=False)
    source_seed: int = field(repr=False)  # makes each simulated visit another
    blinded: bool
    # Never for the operator's eyes: a sham's donor, and what a real visit reads in its place.
    yoke: Path | None = field(repr=False, compare=False)
    decoy: Path | None = field(repr=False, compare=False)


def start_visit(
    rows: StudyRows, participant: str, usable: Callable[[Session], bool], today: date | None
) -> Start:
    place, design = rows.own_place(participant), rows.design
    check_present(rows.db, rows.root, place.participant, rows.name)
    check_caught_up(rows)
    attendance = Attendance(rows)
    visit = due_visit(attendance, place)
    if today is not None:
        keep_to_days(rows, attendance, place, today)
    arm = design.arm_at(place.arm, visit)
    plan = visit.plan_of(design.trained_as(arm))
    measured = own_values(rows, attendance, place, visit)
    key, drawn = _draw_protocol(rows, place, visit)
    yoke = decoy = None
    sealed: dict[str, object] = {"donor": None, "fallback": "", "drawn": drawn}
    if visit.training and design.shams and not place.pilot:
        with reading_donors(rows.root, rows.name, visit.number):
            donors = Donors(rows, attendance, visit, usable)
            donors.check_ready()
            own_donor = place.donor
            if arm in design.shams:
                choice = donors.choose(place)
                yoke = donors.session(choice.donor)
                assert yoke is not None
                key = attendance.ran(choice.donor, yoke, visit) or key  # with the donor's draw
                sealed = {"donor": choice.donor.number, "fallback": choice.fallback}
                own_donor = choice.donor.number if choice.own else own_donor
            elif not place.unblinded:
                decoy = donors.decoy(place)
        rows.set_arm(place, place.arm, own_donor)  # every arm's row is sealed anew
    own = {
        name: one.setting(value)
        for name, one in plan.measured.items()
        if (value := measured[one.label]) is not None
    }
    text = f"Visit {visit.number} set up (protocol {visit.hash[:12]})."
    rows.log("visit", text, place, visit=visit.number, sealed=sealed if visit.training else None)
    # One seed for all, since a sham takes its donor's random rests and targets.
    seed = draw(rows.secret, "visit", design.seed, visit.number) % 2**31
    source_seed = draw(rows.secret, "source", place.number, visit.number) % 2**31
    blinded = design.blind and visit.training and not place.unblinded
    return Start(
        place.label, visit, design.protocols[key].with_values(own),
        design.cover(visit) if blinded and visit.covered else None, seed, source_seed, blinded,
        yoke.path if yoke else None, decoy.path if decoy else None,
    )  # fmt: skip


def due_visit(attendance: Attendance, place: Place) -> PlannedVisit:
    visit = attendance.upcoming(place)
    if visit is None:
        state = "withdrew from the study" if place.withdrawn else "has had every visit of the study"
        raise InputError(f"{place.label} {state}, so no visit is left.")
    if attendance.is_running(place, visit):
        raise InputError(f"Visit {visit.number} of {place.label} is being recorded. End it first.")
    return visit


def _draw_protocol(rows: StudyRows, place: Place, visit: PlannedVisit) -> tuple[str, str]:
    """The hash of their protocol, and its drawn values in words.

    Like the arm, the values follow from the study's secret, so a repeated visit gets the same.
    """
    design, index, words = rows.design, 0, []
    plans = [v.plan_of(design.trained_as(design.arm_at(place.arm, v))) for v in design.visits]
    plan = plans[visit.number - 1]
    for name, drawn in plan.drawn.items():
        count = len(drawn.draw)
        earlier = sum(name in other.drawn for other in plans[: visit.number - 1])
        cycle, turn = divmod(earlier if drawn.each == "visit" else 0, count)
        label = ("value", place.number, name, cycle)
        chosen = sorted((draw(rows.secret, *label, n), n) for n in range(count))[turn][1]
        index = index * count + chosen
        words.append(f"{name} = {drawn.draw[chosen]}")
    text = ", ".join(words).encode("ascii", "replace").decode().replace('"', "'").replace("\\", "/")
    return plan.protocols[index], text[:_LONGEST_DRAWN]
