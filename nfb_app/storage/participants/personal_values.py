"""The values of protocols' personal parameters, such as a participant's own alpha peak.

A value is kept under its parameter's name, so that protocols which use one name share it. What a
simulated visit finds is kept apart, and never reaches a real one. A parameter called `age` is
the participant's age, which moves on with the calendar.
"""

from collections.abc import Collection
from typing import Any

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError
from nfb_app.schema.loading import with_parameters
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import is_none
from nfb_app.storage.participants.age import age_of, set_age
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session

_REAL, _SIMULATED = "personal ", "simulated personal "


def read_personal(records: Records, participant: str, simulated: bool = False) -> dict[str, Any]:
    """Gives a person's own values by parameter. A simulated visit starts from the real ones."""
    memory = records.remembered(participant)
    values = {
        key.removeprefix(prefix): value
        for prefix in (_REAL, _SIMULATED)[: 1 + simulated]
        for key, value in memory.items()
        if key.startswith(prefix) and value is not None
    }
    age = age_of(records, participant)
    return values if age is None else values | {"age": round(age, 1)}


def keep_personal(
    records: Records, participant: str, name: str, value: Any, simulated: bool = False
) -> None:
    """Stores a person's own value. None, '' or 'none' forgets it, so the protocol's applies."""
    if not (name.isidentifier() and name.isascii()):
        raise InputError(f"'{name}' cannot be a parameter's name. Use letters, digits and _ only.")
    kept = None if value is not False and is_none(value) else value
    if name == "age" and not simulated:
        years, known = (
            None if kept is None else typed_number(str(kept)),
            age_of(records, participant),
        )
        # Storing the rounded age again at every visit would stop it from moving on.
        if years is None or known is None or abs(years - known) > 0.1:
            set_age(records, participant, years)
        return
    records.remember(participant, (_SIMULATED if simulated else _REAL) + name, kept)


def with_personal(
    records: Records,
    protocol: Protocol,
    participant: str,
    simulated: bool = False,
    chosen: Collection[str] = (),
) -> Protocol:
    """The protocol with the participant's own values, but for the parameters named in `chosen`."""
    wanted = [name for name in protocol.personal if name not in chosen]
    known = read_personal(records, participant, simulated) if wanted else {}
    own = {name: known[name] for name in wanted if name in known}
    try:
        return with_parameters(protocol, own) if own else protocol
    except InputError as error:
        listed = ", ".join(f"{name}={value}" for name, value in own.items())
        raise InputError(
            f"{error}\nKept for {participant}: {listed}. Set another value for this visit, or "
            "change it with `nfb participant set`."
        ) from None


def remember_personal(records: Records, session: Session) -> None:
    """Keeps the personal values that a visit ended with, and any that it found.

    A study's visit keeps none here: the study file says which values are measured.
    """
    header, protocol = session.header, session.segments[-1].protocol
    if header.participant is None or header.study or not protocol.personal:
        return
    values = {name: protocol.settings[name] for name in protocol.personal}
    for event in session.events:
        values |= event.data.get("keep", {}) if event.kind == "baseline" else {}
    for name, value in values.items():
        if value is not None:
            keep_personal(records, header.participant, name, value, header.stream.simulated)
