"""Where a participant's next visit starts: as their last one ended.

That is read from the session itself. So it follows changes made while training, visits that are
moved or set aside, and a backup that is restored on another computer.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.text import read_text
from nfb_app.schema.loading import find_protocol, load_protocol, parse_protocol, shipped_protocols
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.yaml.document import MAX_BYTES
from nfb_app.storage.device_settings import sender_of
from nfb_app.storage.participants.course import counts, sessions_of_kind
from nfb_app.storage.participants.electrodes import mapping_at_end
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.shams import trains
from nfb_app.storage.sessions.session import Session
from nfb_app.visits.protocol_library import example_keys, own_keys
from nfb_app.visits.saved_cards import cards_dir, file_stem

FORMAT = 1
_KEY = "console set-up"


@dataclass(frozen=True)
class SetUp:
    key: str  # the protocol's name or path; "" if it cannot be found
    settings: dict[str, Any] = field(default_factory=dict)
    source: str = ""
    warning: str = ""  # what is not as it was
    mapping: dict[str, str] = field(default_factory=dict)  # site: label, on that source

    def mapping_on(self, source: str) -> dict[str, str]:
        return self.mapping if source == self.source else {}


def remember_card(records: Records, participant: str, key: str) -> None:
    """Several cards can have one name, and a session does not say which of them was used."""
    records.remember(participant, _KEY, {"format": FORMAT, "protocol": key})


def last_set_up(
    records: Records, participant: str, simulated: bool, card: str = ""
) -> SetUp | None:
    """Gives the set-up with which their last visit ended, or their last one with this card.

    A simulated visit's is given only for a `simulated` source, and never over a real visit's.
    """
    for kind in (False, True)[: 1 + simulated]:
        sessions = sessions_of_kind(records, participant, kind)
        if session := _latest(records, sessions, card):
            return _set_up_after(records, session, card)
    return None


def _latest(records: Records, sessions: list[Session], card: str) -> Session | None:
    """Finds the latest training among these sessions, or else the latest assessment."""
    latest, wanted = None, load_protocol(card) if card else None
    for session in reversed(sessions):
        if session.header.study is None and counts(session):
            with suppress(InputError):
                ran, person = session.protocol, session.header.participant or ""
                alike = wanted and (wanted.text == ran.text or wanted.name == ran.name)
                if wanted and not (alike and _card_of(records, ran, person, card) == card):
                    continue
                if trains(ran):
                    return session
                latest = latest or session
    return latest


def _set_up_after(records: Records, session: Session, key: str) -> SetUp:
    ended, source = session.segments[-1].protocol, session.header.source
    key, warning = key or _card_of(records, ended, session.header.participant or ""), ""
    if not key:
        key = _recover(ended)
        lost = f"The file of their protocol, {ended.name}, was not found"
        if not key:
            return SetUp("", {}, source, f"{lost}. Choose a protocol, and check site and bands.")
        warning = f"{lost}, so its card was made anew from their last visit."
    try:
        card = load_protocol(key)
    except InputError:  # the form says what is wrong with it
        return SetUp(key, {}, source)
    written = card.settings
    if card.text != ended.text:  # what was edited in the file since then holds
        with suppress(InputError):
            written = parse_protocol(ended.text, folder=find_protocol(key).parent).settings
    # A course moves on by itself, and a person's own values are kept elsewhere.
    kept = {n: p.default for n, p in ended.parameters.items() if n != "visit" and not p.personal}
    settings = {name: value for name, value in kept.items() if value != written.get(name)}
    if gone := [name for name in settings if name not in card.parameters]:
        warning = f"{card.name} no longer has these settings of theirs: {', '.join(gone)}."
    settings = {name: value for name, value in settings.items() if name not in gone}
    sender = sender_of(source)[0]
    same = sender is None or sender.name == session.header.stream.details.get("stream")
    return SetUp(key, settings, source, warning, mapping_at_end(session) if same else {})


def _card_of(records: Records, protocol: Protocol, participant: str, first: str = "") -> str:
    """The card with the same text, or else with the same name. The one used last comes first."""
    keys = [first] * bool(first) + [*_remembered(records, participant), *own_keys()]
    keys += [*shipped_protocols(), *example_keys()]
    for key in keys:
        with suppress(InputError):
            if read_text(find_protocol(key), MAX_BYTES) == protocol.text:
                return key
    for key in keys:
        with suppress(InputError):
            card = load_protocol(key)
            # A lab's lost copy of a preset may have kept the name, and is another protocol.
            if card.name == protocol.name and _stands_in(records, key, participant):
                return key
    return ""


def _stands_in(records: Records, key: str, participant: str) -> bool:
    used = _used_last(records, participant)
    return key not in shipped_protocols() or not used or used in shipped_protocols()


def _used_last(records: Records, participant: str) -> str:
    last = records.recall(participant, _KEY)
    return str(last.get("protocol", "")) if isinstance(last, dict) else ""


def _remembered(records: Records, participant: str) -> Iterator[str]:
    if used := _used_last(records, participant):
        here = cards_dir() / PureWindowsPath(used).name  # this class reads either kind of slash
        yield str(here) if here.is_file() and not Path(used).is_file() else used


def _recover(protocol: Protocol) -> str:
    """Give the text that the session kept a card. "" if it does not load from there."""
    try:
        parse_protocol(protocol.text, folder=cards_dir())
    except InputError:
        return ""
    path, copy = cards_dir() / f"{file_stem(protocol.name)}.yaml", 1
    while path.exists():
        copy += 1
        path = path.with_name(f"{file_stem(protocol.name)}-{copy}.yaml")
    with staged(path) as file:
        file.write_text(protocol.text, "utf-8")
    return str(path)
