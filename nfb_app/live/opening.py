"""Opens a visit's session: the donor, the participant's record, the folder and the engine."""

from dataclasses import replace
from datetime import datetime
from itertools import zip_longest

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.live.acquisition import same_stream
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.recorded_engine import RecordedEngine, new_header, storable
from nfb_app.live.visit import Visit
from nfb_app.schema.warnings import faults
from nfb_app.storage.participants import course
from nfb_app.storage.participants.game_progress import recall_progress
from nfb_app.storage.participants.register import check_id
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import new_folder
from nfb_app.storage.sessions.donor import load_donor, read_track
from nfb_app.storage.sessions.recorder import check_unused, create_session
from nfb_app.storage.sessions.sealing import lift_blind
from nfb_app.storage.sessions.session import Session, open_session
from nfb_app.storage.studies.access_times import reading_donors
from nfb_app.storage.studies.study import (
    Study,
    check_outside_study,
    check_publishing,
    sealing_key,
)


def check_visit(visit: Visit) -> None:
    """What can be refused before the source is opened."""
    if visit.duration is not None and not 0 < visit.duration < 1e7:
        raise InputError(f"The duration must be above 0 s, not {visit.duration:g}.")
    if visit.seed is not None and not 0 <= visit.seed < 1 << 63:
        raise InputError(f"The seed must be a whole number from 0 up, not {visit.seed}.")
    if visit.study is None and visit.resume is None:  # a frozen study keeps its settings
        for _, text in faults(visit.protocol):
            raise InputError(text)
    if visit.out is not None:
        check_unused(visit.out)
    if visit.participant is not None and visit.study is None:
        check_outside_study(visit.records, check_id(visit.participant))
    if (visit.publish or visit.outputs) and visit.study and not visit.permissions.sees_results:
        check_publishing(visit.records, visit.study)


def check_stream(visit: Visit, info: StreamInfo) -> None:
    """What can be refused as soon as the source is open, before the electrodes are checked."""
    if visit.study is not None and visit.resume is None:
        Study(visit.records, visit.study).check_source(info.simulated, visit.source)


def open_recorded_engine(visit: Visit, checked: Preflight, seed: int) -> RecordedEngine:
    recorded = _resume(visit, checked) if visit.resume else _begin(visit, checked, seed)
    report = {
        "findings": [[finding.severity, storable(str(finding))] for finding in checked.findings],
        "quality": {quality.channel: quality.verdict for quality in checked.qualities},
        "used": list(checked.used),
        "outputs": dict(visit.outputs),
    }
    recorded.event("preflight", "The preflight was passed.", report)
    return recorded


def _begin(visit: Visit, checked: Preflight, seed: int) -> RecordedEngine:
    _check_still_due(visit)
    protocol, info, records = visit.own_protocol, checked.info, visit.records
    donor, sealed = None, visit.blinded
    if (path := visit.yoke or visit.decoy) is not None:
        lengths = [visit.duration, None if info.n_samples is None else info.n_samples / info.rate]
        with reading_donors(records.root, visit.study, visit.number):
            # A sham who was unblinded early is sealed too, since its files would show its donor.
            sealed = sealed or open_session(path).blinded
            lent = open_session(path).unmasked()
            # A study has checked its donor, whose arm or own values may differ from this visit's.
            expected = lent.protocol if visit.study else protocol
            donor = load_donor(lent, expected, min(filter(None, lengths), default=None))
        seed = lent.header.setup.seed
    participant, number, decoder = None, visit.number, None
    if visit.participant is not None:
        participant = records.ensure_participant(visit.participant).id
        number = number or course.next_number(records, participant, info.simulated)
        if protocol.decoder:
            decoder = course.last_decoder(records, participant, info.simulated)
    setup = Setup(
        seed,
        checked.mains,
        checked.ignored,
        visit.headless,
        decoder,
        visit.own_artifacts,
        progress=recall_progress(
            records, participant, info.simulated, visit.study if visit.blinded else None
        ),
        watched=checked.used if visit.blinded else (),
        sound_delay=next((one.seconds for one in checked.delays if one.kind == "sound"), 0.0),
    )
    engine = Engine(protocol, info, setup, donor if visit.yoke else None)
    header = new_header(
        visit.protocol,
        replace(info, n_samples=None, device=storable(info.device), notes=()),
        setup,
        source=storable(visit.source),
        options=dict(visit.options),
        mapping=dict(visit.mapping),
        participant=participant,
        visit=number,
        study=visit.study,
        blinded=sealed,
        measured_delays=checked.delays,
    )
    if visit.study is not None:
        Study(records, visit.study).admit(info.simulated, visit.source)
    folder = visit.out or new_folder(records.root, participant)
    key = sealing_key(records, visit.study, participant) if sealed else (b"", None)
    create_session(folder, header, protocol, donor, engine.is_sham, visit.cover, *key)
    if sealed and not visit.blinded:
        lift_blind(folder)
    session = Session(folder, masked=False)
    course.list_visit(records, session)
    return RecordedEngine(session, engine)


def _check_still_due(visit: Visit) -> None:
    """The visit was chosen before the participant was claimed, and another copy may have run it."""
    if visit.study is None or visit.participant is None:
        return
    due = Study(visit.records, visit.study).upcoming(visit.participant)
    if due is None or due.number != visit.number:
        raise InputError(
            f"Visit {visit.number} of {visit.participant} is no longer due: another copy of "
            "nfb-app has recorded or skipped it in the meantime. Nothing was recorded here."
        )


def lost_before(visit: Visit, session: Session) -> float:
    """Seconds of signal that were lost before a resume, without the time between the sittings."""
    if not visit.resume:
        return 0.0
    resumed = {event.sample for event in session.events if event.kind == "resumed"}
    # At such a sample, `_resume` gives the time away as a gap, and "fresh" right after it.
    return sum(
        gap.value
        for gap, then in zip_longest(session.commands, [c.kind for c in session.commands[1:]])
        if gap.kind == "gap" and not (then == "fresh" and gap.sample in resumed)
    )


def _resume(visit: Visit, checked: Preflight) -> RecordedEngine:
    assert visit.resume is not None
    session = open_session(visit.resume).unmasked()
    header = session.header
    if session.status != "interrupted":  # another copy of the program has resumed it
        raise InputError(f"{session.path} was resumed in the meantime, so nothing is left to do.")
    if not same_stream(checked.info, header.stream):
        raise InputError(
            f"This visit was recorded at {header.stream.rate:g} Hz with "
            f"{len(header.stream.channels)} channels, and the source now differs. Restore its "
            "settings, or start a new visit."
        )
    was, now = (stream.details.get("stream") for stream in (header.stream, checked.info))
    if was != now or visit.options.get("unit") != header.options.get("unit"):
        raise InputError(
            "This visit was recorded from another stream or with another unit. Restore that, or "
            "start a new visit."
        )
    away = datetime.now().timestamp() - (session.path / layout.SAMPLES).stat().st_mtime
    engine = Engine(session.protocol, header.stream, header.setup, read_track(session.path))
    recorded = RecordedEngine(session, engine)
    try:
        recorded.catch_up()
    except BaseException:
        recorded.abandon()
        raise
    recorded.command("gap", value=max(away, 1.0), text="The session was interrupted.")
    recorded.command("fresh")
    recorded.command("resume" if visit.headless else "pause")
    recorded.event("resumed", "The session goes on, with its baseline and level.")
    return recorded
