"""One study's rows, within one transaction. This is the only place that unseals an arm.

An operator can edit the database with any SQLite viewer. So whatever lifts the blind counts only
with a proof under the study's secret: an unblinding, a design, and whose arm a sealed value is.
"""

import getpass
import json
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.schema.study.design import Design
from nfb_app.storage import keys
from nfb_app.storage.database import SITE_RANGE, now
from nfb_app.storage.participants.register import MAX_NOTE, tidy
from nfb_app.storage.studies.allocation import RecordsChanged, design_proof, seal, unseal

_parse_design = lru_cache(maxsize=8)(Design.from_json)


@dataclass(frozen=True)
class Place:
    """A place in a study, with what is sealed. It must never reach an operator."""

    number: int  # within the range of its site
    participant: str | None  # None once erased
    stratum: str
    position: int | None  # in the stratum's allocation list; None for a pilot
    enrolled: str
    withdrawn: str | None
    unblinded: str | None
    arm: str = field(repr=False)  # in a crossover the sequence; for a pilot the arm it serves
    donor: int | None = field(repr=False)  # the place of a sham participant's own donor

    @property
    def pilot(self) -> bool:
        return self.position is None

    @property
    def site(self) -> int:
        return self.number // SITE_RANGE

    @property
    def label(self) -> str:
        return self.participant or f"(erased {self.number})"

    @property
    def strata(self) -> dict[str, str]:
        return dict(json.loads(self.stratum))


@dataclass(frozen=True)
class Site:
    """A computer that enrols in strata of its own."""

    number: int  # from 1; the coordinator's computer is 0
    name: str  # its participants' ids begin with it
    strata: dict[str, list[str]]  # a stratum that is left out is not restricted
    here: bool

    def holds(self, strata: Mapping[str, str]) -> bool:
        return all(strata[name] in levels for name, levels in self.strata.items())

    @property
    def in_words(self) -> str:
        return "; ".join(f"{name} {' or '.join(levels)}" for name, levels in self.strata.items())


class StudyRows:
    def __init__(self, root: Path, db: sqlite3.Connection, name: str) -> None:
        row = db.execute("SELECT * FROM studies WHERE study = ?", (tidy(name),)).fetchone()
        if row is None:
            known = [study for (study,) in db.execute("SELECT study FROM studies")]
            hint = suggest(name, known) or " Make one with `nfb study create FILE`."
            raise InputError(f"There is no study '{name}'.{hint}")
        self.root, self.db = root, db
        self.name: str = row["study"]
        self.key_id: bytes = row["secret"]
        self._locked_secret: bytes = row["verifier"]  # under the coordinator's passphrase
        self.simulated = bool(row["simulated"])
        # Unblinding the whole study stores its secret in the clear, which nobody else can do.
        query = "SELECT secret FROM open_secrets WHERE study = ?"
        stored = (secret for (secret,) in db.execute(query, (self.name,)))
        self._open_secret = next((secret for secret in stored if self.has_secret(secret)), None)
        self.unblinded: str | None = row["unblinded"] if self._open_secret else None

    def has_secret(self, secret: object) -> bool:
        return isinstance(secret, bytes) and keys.key_id(secret) == self.key_id

    def secret_under(self, passphrase: str) -> bytes | None:
        """Gives the study's secret, or None if that is not the coordinator's passphrase."""
        secret = keys.unlock(self._locked_secret, passphrase)
        if secret is None or not self.has_secret(secret):
            return None
        self._proven_designs(secret)  # another study's secret and verifier may have been put here
        return secret

    @cached_property
    def _secret(self) -> bytes | None:
        return self._open_secret or keys.recall(self.key_id, self.root)

    @property
    def locked(self) -> bool:
        """Whether this computer lacks the secret. Its places then have no arm and no donor."""
        return self._secret is None

    @property
    def secret(self) -> bytes:
        if self._secret is None:
            raise keys.StudyLocked(self.name)
        return self._secret

    @cached_property
    def designs(self) -> list[Design]:
        """The first design, then each amendment."""
        return [_parse_design(text) for text in self._proven_designs(self._secret)]

    def _proven_designs(self, secret: bytes | None) -> list[str]:
        query = "SELECT version, design, proof FROM designs WHERE study = ? ORDER BY version"
        stored = self.db.execute(query, (self.name,)).fetchall()
        if secret and any(design_proof(secret, n, text) != proof for n, text, proof in stored):
            raise RecordsChanged
        return [text for _, text, _ in stored]

    def freeze(self, design: Design) -> int:
        """Stores it as the next version, and gives its number."""
        version, text = len(self.designs) + 1, design.to_json()
        row = (self.name, version, text, design_proof(self.secret, version, text))
        self.db.execute("INSERT INTO designs VALUES (?, ?, ?, ?)", row)
        del self.designs
        return version

    @property
    def design(self) -> Design:
        return self.designs[-1]

    @cached_property
    def sites(self) -> list[Site]:
        rows = self.db.execute("SELECT * FROM sites WHERE study = ? ORDER BY number", (self.name,))
        return [
            Site(r["number"], r["name"], json.loads(r["strata"]), bool(r["here"])) for r in rows
        ]

    @property
    def site(self) -> Site | None:
        """The one that this computer is; None on the coordinator's."""
        return next((site for site in self.sites if site.here), None)

    def site_name(self, number: int) -> str:
        return next((site.name for site in self.sites if site.number == number), "")

    def next_number(self, table: str, column: str) -> int:
        """The next that is free in this computer's range."""
        first = (self.site.number if self.site else 0) * SITE_RANGE
        query = f"SELECT max({column}) FROM {table} WHERE study = ? AND {column} BETWEEN ? AND ?"
        (last,) = self.db.execute(query, (self.name, first, first + SITE_RANGE - 1)).fetchone()
        return int(last or first) + 1

    def places(self) -> list[Place]:
        """Site by site, in the order of enrolment."""
        query = (
            f"SELECT * FROM members WHERE study = ? ORDER BY number / {SITE_RANGE}, "
            f"{'julianday(enrolled), rowid' if self.sites else 'number'}"
        )
        return [self._place(row) for row in self.db.execute(query, (self.name,))]

    def place(self, participant: str) -> Place:
        query = "SELECT * FROM members WHERE study = ? AND participant = ?"
        row = self.db.execute(query, (self.name, tidy(participant))).fetchone()
        if row is None:
            raise InputError(
                f"'{participant}' is not enrolled in the study '{self.name}'. "
                "Check the id, or enrol them first."
            )
        return self._place(row)

    def is_here(self, place: Place) -> bool:
        return place.site == (self.site.number if self.site else 0)

    def own_place(self, participant: str) -> Place:
        """Gives a member's place, and refuses unless this computer enrolled them."""
        place = self.place(participant)
        if not self.is_here(place):
            name = self.site_name(place.site)
            where = f"at the site {name}" if name else "on the coordinator's computer"
            raise InputError(f"{place.label} was enrolled {where}. Do this there.")
        return place

    def _place(self, row: sqlite3.Row) -> Place:
        plain = {key: row[key] for key in set(row.keys()) - {"study", "sealed"}}
        if self.locked:  # enough to erase somebody, or to join two copies of the study
            return Place(**plain, arm="", donor=None)
        if self.unblinded:
            plain["unblinded"] = row["unblinded"] or self.unblinded
        elif row["unblinded"] and row["number"] not in self._unblinded_early:
            plain["unblinded"] = None
        own = ("member", row["number"], row["stratum"], row["position"])
        return Place(**plain, **unseal(self.secret, row["sealed"], *own))

    @cached_property
    def _unblinded_early(self) -> set[int]:
        """The places whose unblinding the log proves."""
        found = set()
        for entry in self.entries("unblinded"):
            with suppress(RecordsChanged):
                self.sealed_in(entry)
                found.add(entry["member"])
        return found

    def set_arm(self, place: Place, arm: str, donor: int | None) -> None:
        own = ("member", place.number, place.stratum, place.position)
        self.db.execute(
            "UPDATE members SET sealed = ? WHERE study = ? AND number = ?",
            (seal(self.secret, {"arm": arm, "donor": donor}, *own), self.name, place.number),
        )

    def sealed_in(self, entry: sqlite3.Row) -> Any:
        """Gives what `log` has sealed in this entry."""
        return unseal(self.secret, entry["sealed"], entry["kind"], entry["member"], entry["visit"])

    def entries(self, kind: str | None = None) -> list[sqlite3.Row]:
        query = "SELECT * FROM log WHERE study = ?1 AND (?2 IS NULL OR kind = ?2) ORDER BY entry"
        rows = self.db.execute(query, (self.name, kind)).fetchall()
        if self.sites:
            rows.sort(key=lambda row: datetime.fromisoformat(row["time"]))
        return rows

    def log(
        self,
        kind: str,
        text: str,
        place: Place | None = None,
        *,
        visit: int | None = None,
        reason: str = "",
        sealed: dict[str, Any] | None = None,
    ) -> None:
        """`text` names nobody, so that erasing a participant need only clear their reasons."""
        entry, member = self.next_number("log", "entry"), place.number if place else None
        self.db.execute(
            "INSERT INTO log VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                self.name, entry, now(), _user(), kind, member, visit, text, reason,
                None if sealed is None else seal(self.secret, sealed, kind, member, visit),
            ),
        )  # fmt: skip


def check_reason(reason: str) -> str:
    reason = tidy(reason)
    if not 0 < len(reason) <= MAX_NOTE:
        raise InputError(f"Give a reason for the study's log, of up to {MAX_NOTE:,} characters.")
    return reason


def _user() -> str:
    try:
        return tidy(getpass.getuser())
    except (OSError, KeyError, ImportError):  # an account with no name
        return "unknown"
