"""Decides what a visit runs, and where: its protocol, settings, site, bands and channels.

The console, `nfb run` and `nfb study run` each say what was asked for in a VisitRequest, and
`plan_visit` decides the rest.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.registry import is_simulated
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol, with_parameters
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage import preferences
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from nfb_app.storage.participants.course import visits_done
from nfb_app.storage.participants.electrodes import with_own_sites
from nfb_app.storage.participants.personal_values import with_personal
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.shams import last_training_was_sham, trains
from nfb_app.storage.studies.study import Study
from nfb_app.visits.last_set_up import SetUp, last_set_up, remember_card
from nfb_app.visits.participant_facts import stranded_warnings
from nfb_app.visits.study_visit import study_visit


@dataclass(frozen=True)
class VisitRequest:
    """What an operator has asked for."""

    records: Records
    source: str
    participant: str | None = None
    protocol: str = ""  # a shipped name or a path
    settings: Mapping[str, object] = field(default_factory=dict)  # of its parameters
    study: Study | None = None  # then it decides the protocol, its settings and any donor
    as_last_time: bool = False  # start from their last settings and mapping with this protocol
    own_sites: bool = False  # take only the mapping, from their last visit with any protocol
    options: Mapping[str, str] = field(default_factory=dict)  # over the device's saved ones
    mapping: Mapping[str, str] = field(default_factory=dict)  # site: label; over any other
    yoke: Path | None = None  # the donor's session, for a sham
    real: bool = False  # real feedback is meant, even for someone who last had a sham
    publish: bool = False
    outputs: Mapping[str, str] = field(default_factory=dict)
    photodiode: bool = False


def plan_visit(request: VisitRequest) -> Visit:
    """Turns a request into the visit to run. It reads sessions, so call it off a GUI thread.

    A parameter, such as the site, takes the first value that there is among the request's
    settings, the last visit's (with `as_last_time`), the participant's own, and the file's.
    """
    records, participant, device = request.records, request.participant, device_for(request)
    if request.study is not None and participant is not None:
        visit = study_visit(
            request.study, participant, request.source, device.options, device.mapping
        )
    else:
        visit = _own_visit(request, device)
    stranded = stranded_warnings(records, participant) if participant else []
    return replace(
        visit,
        publish=request.publish,
        outputs=request.outputs,
        photodiode=request.photodiode,
        warnings=(*visit.warnings, *stranded),
    )


def _own_visit(request: VisitRequest, device: DeviceSettings) -> Visit:
    """Plans a visit that belongs to no study."""
    records, participant, source = request.records, request.participant, request.source
    last, simulated = _last(request), is_simulated(source)
    settings = {**(last.settings if request.as_last_time else {}), **request.settings}
    protocol = protocol_for(records, participant, request.protocol, settings, simulated)
    if request.real and request.yoke:
        raise InputError("A visit is either real or a sham. Give --real or --yoke, not both.")
    undecided = not (request.real or request.yoke) and trains(protocol)
    if participant and undecided and last_training_was_sham(records, participant, simulated):
        raise InputError(
            # They may be reading along, so it does not say why.
            f"Say which feedback {participant} is to get: give --yoke SESSION or --real."
        )
    usual = with_own_sites(device.mapping, last.mapping_on(source), protocol.sites)
    return Visit(
        protocol,
        source,
        device.options,
        _overruled(usual, request.mapping),
        participant=participant,
        yoke=request.yoke,
        warnings=(last.warning,) if last.warning else (),
        records=records,
    )


def _last(request: VisitRequest) -> SetUp:
    """Gives the earlier set-up that the request draws on, or an empty one."""
    participant, again = request.participant, request.as_last_time
    if participant is None or not (again or request.own_sites):
        if again:
            raise InputError("--as-last-time needs to know whose. Add --participant ID.")
        return SetUp("")
    simulated, card = is_simulated(request.source), request.protocol if again else ""
    found = last_set_up(request.records, participant, simulated, card)
    if found is None and again:
        raise InputError(
            f"{participant} has had no {'' if simulated else 'real '}visit with {card}. Leave out "
            "--as-last-time, and give the site and bands with --set."
        )
    return found or SetUp("")


def device_for(request: VisitRequest) -> DeviceSettings:
    """Gives the options and the mapping that are saved for the source, under the request's."""
    saved = saved_devices().get(request.source, DeviceSettings())
    return DeviceSettings(
        {**saved.options, **request.options}, _overruled(saved.mapping, request.mapping)
    )


def _overruled(usual: Mapping[str, str], given: Mapping[str, str]) -> dict[str, str]:
    return {site: at for site, at in usual.items() if at not in given.values()} | dict(given)


def protocol_for(
    records: Records,
    participant: str | None,
    protocol: str | os.PathLike[str],
    parameters: Mapping[str, object] | None = None,
    simulated: bool = False,
) -> Protocol:
    """Loads a protocol with the participant's own values for its personal parameters, and with
    a `visit` parameter set to how far they are with it."""
    chosen = dict(parameters or {})
    loaded = load_protocol(protocol, chosen)
    if participant is not None:
        loaded = with_personal(records, loaded, participant, simulated, chosen)
    if participant is None or "visit" not in loaded.parameters or "visit" in chosen:
        return loaded
    done = visits_done(records, participant, loaded)
    allowed = [c for c in loaded.parameters["visit"].choices if isinstance(c, int)]
    return with_parameters(loaded, {"visit": min(done + 1, max(allowed or [done + 1]))})


def remember_choices(
    request: VisitRequest, remapped: Mapping[str, str] | None, simulated: bool
) -> None:
    """Keeps the device and the card of a visit that has started, to offer them next time.

    `remapped` is the mapping if the signal check changed it. The planned one is not saved, since
    where this participant's electrode sits says nothing about the next person's.
    """
    device = saved_devices().get(request.source, DeviceSettings())
    mapping = device.mapping if remapped is None else dict(remapped)
    save_device(request.source, DeviceSettings(device.options, mapping))
    preferences.remember("device", request.source)
    if request.participant is not None and request.study is None and not simulated:
        remember_card(request.records, request.participant, request.protocol)


def demo_visit(records: Records) -> Visit:
    """Plans the demo: under two minutes of SMR on the simulated participant. It needs no key."""
    short = {"baseline": "20 s", "blocks": 4, "trial": "18 s", "rest": "4 s", "intro": "4 s"}
    return Visit(
        load_protocol("smr", short | {"site": "C4"}), "synthetic:responder", seed=1, records=records
    )
