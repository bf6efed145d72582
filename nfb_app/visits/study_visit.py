"""Turns a participant's next visit of a study into a Visit."""

from collections.abc import Mapping

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.registry import is_simulated, make_source
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.donor import load_donor
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.real_or_simulated import first_visit_notice
from nfb_app.storage.studies.study import Study


def study_visit(
    study: Study,
    participant: str,
    source: str,
    options: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
    *,
    headless: bool = False,
    fast: bool = False,
    publish: bool = False,
    source_seed: int | None = None,
    rehearsal: bool = False,
) -> Visit:
    """The visit that is due. It is logged and reads a donor, so call it off a GUI thread.

    It takes the same steps, and raises the same errors, in every arm.
    """
    live, simulated = make_source(source, options).live, is_simulated(source)
    if simulated:  # whether any other source is shows only once it is open
        study.check_source(True, source)
    first = study.rehearsal is None

    def usable(lent: Session) -> bool:
        """Read whole now: an error later would name the donor."""
        try:
            session = lent.unmasked()
            if live and session.header.stream.simulated and session.header.source != source:
                return False  # a person is never shown a rehearsal's feedback
            load_donor(session, session.protocol)
        except InputError:
            return False
        return True

    start = study.start(participant, usable, rehearsal=rehearsal)
    return Visit(
        start.cover.protocol if start.cover else start.protocol,
        source,
        dict(options or {}),
        dict(mapping or {}),
        start.seed,
        start.source_seed if source_seed is None else source_seed,
        participant=start.participant,
        number=start.visit.number,
        study=study.name,
        blinded=start.blinded,
        yoke=start.yoke,
        decoy=start.decoy,
        own_artifacts=study.design.own_artifacts and start.visit.training,
        headless=headless,
        fast=fast,
        publish=publish,
        warnings=(first_visit_notice(simulated),) * first,
        records=study.records,
        cover=start.cover,
        concealed=start.protocol if start.cover else None,
    )
