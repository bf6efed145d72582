"""What to run: everything that is chosen before a session starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import read_text
from nfb_app.schema.loading import parse_protocol, shipped_protocols
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import Cover
from nfb_app.schema.yaml.document import MAX_BYTES
from nfb_app.storage.participants.electrodes import mapping_at_end
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.donor import check_donor
from nfb_app.storage.sessions.mask import Mask
from nfb_app.storage.sessions.permissions import BLINDED, FULL, OPEN_SHAM, OPEN_STUDY, Permissions
from nfb_app.storage.sessions.session import Session, open_session


@dataclass(frozen=True)
class Visit:
    protocol: Protocol
    source: str
    options: Mapping[str, str] = field(default_factory=dict)  # the driver's
    mapping: Mapping[str, str] = field(default_factory=dict)  # site: label
    seed: int | None = None  # drawn if not given; a sham takes its donor's
    source_seed: int | None = None  # for a simulated participant; `seed` if not given
    participant: str | None = None
    number: int | None = None  # the participant's next, if not given
    study: str | None = None
    blinded: bool = False
    yoke: Path | None = field(default=None, repr=False)  # the donor's session
    # Read and stored like a donor and never shown, so that a real visit starts as a sham does.
    decoy: Path | None = field(default=None, repr=False, kw_only=True)
    own_artifacts: bool = True  # in a sham, the participant's artifacts still interrupt
    out: Path | None = None
    duration: float | None = None  # seconds of signal
    headless: bool = False
    fast: bool = False
    publish: bool = False  # LSL outlets
    # Where the operator sends the protocol's outputs, as `parse_ports` gives it.
    outputs: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    resume: Path | None = None  # an interrupted session to go on with
    resumes_sham: bool = field(default=False, kw_only=True)  # never set while that is blinded
    # Each sets a parameter at a time of the signal: (seconds, name, value).
    changes: tuple[tuple[float, str, str], ...] = field(default=(), kw_only=True)
    photodiode: bool = field(default=False, kw_only=True)  # draw a patch that times the monitor
    warnings: tuple[str, ...] = field(default=(), kw_only=True)  # of its planning
    records: Records = field(default_factory=Records, repr=False, kw_only=True)
    # Where a study's protocols differ by arm, `protocol` is their cover and `concealed` is run.
    cover: Cover | None = field(default=None, repr=False, kw_only=True)
    concealed: Protocol | None = field(default=None, repr=False, kw_only=True)

    @property
    def permissions(self) -> Permissions:
        if self.blinded:
            return BLINDED
        if self.yoke is not None or self.resumes_sham:
            return OPEN_SHAM
        return OPEN_STUDY if self.study else FULL

    @property
    def is_open_sham(self) -> bool:
        """Whether it is a sham of which the operator may know."""
        return self.permissions is OPEN_SHAM

    @property
    def own_protocol(self) -> Protocol:
        """Gives the true protocol, for engine and participant. Never show it to the operator."""
        return self.concealed or self.protocol

    @property
    def possible_protocols(self) -> tuple[Protocol, ...]:
        """What the checks before the start must cover, so that they are alike in all arms."""
        return self.cover.variants if self.cover else (self.protocol,)

    @property
    def hides_steps(self) -> bool:
        """Whether the schedule would pair a sham with its donor, or show the arm."""
        return not self.permissions.sees_arm and Mask(self.protocol, self.cover).hides_steps


def matched_to_donor(visit: Visit) -> Visit:
    """Gives the visit as its donor can serve it, and refuses one that cannot, before any signal."""
    if visit.yoke is None or visit.study is not None:
        return visit
    donor = open_session(visit.yoke)
    visit = _in_donors_edition(visit, donor)
    # A file may end before the donor does, which shows only once it is opened.
    check_donor(donor, visit.protocol, 0.0 if visit.source.startswith("file:") else visit.duration)
    return visit


def _in_donors_edition(visit: Visit, donor: Session) -> Visit:
    """A sham of a shipped protocol, in the edition that a donor of an earlier release ran.

    The presets have since been given another estimator or update, and a sham must score its
    participant as its donor was scored. The parameters that were set for this visit are kept.
    """
    ours = visit.protocol
    current = donor.header.format > 1 and donor.protocol.update == ours.update
    if current or donor.protocol.name != ours.name or not donor.protocol.text:
        return visit
    if ours.text not in (read_text(path, MAX_BYTES) for path in shipped_protocols().values()):
        return visit
    defaults = parse_protocol(ours.text).settings
    chosen = {name: value for name, value in ours.settings.items() if value != defaults[name]}
    if not chosen.keys() <= donor.protocol.parameters.keys():
        return visit
    return replace(visit, protocol=parse_protocol(donor.protocol.text, chosen))


def resumed_visit(records: Records, session: Session) -> Visit:
    """The visit that goes on where an interrupted session ends, in the same folder."""
    if session.status != "interrupted":
        raise InputError(f"{session.path} was not interrupted, so there is nothing to resume.")
    header = session.header
    starts = [event.data for event in session.events if event.kind == "preflight"]
    return Visit(
        session.segments[-1].protocol,  # so that the check is of the site that will be trained
        header.source,
        header.options,
        mapping_at_end(session),
        participant=header.participant,
        number=header.visit,
        study=header.study,
        blinded=session.blinded,
        headless=header.setup.unattended,
        resume=session.path,
        resumes_sham=session.is_sham,
        records=records,
        outputs=starts[-1].get("outputs", {}) if starts else {},
        cover=session.cover,
        concealed=session.unmasked().protocol if session.cover else None,
    )
