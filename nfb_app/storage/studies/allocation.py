"""The allocation list, and the seal on each member's arm.

The list is never stored. Any entry follows from the study's secret, its seed and the stratum.
"""

import hmac
import json
import os
from collections.abc import Iterator, Mapping
from itertools import count, islice
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from nfb_app.eeg.errors import InputError, NfbError, suggest
from nfb_app.schema.study.design import Design
from nfb_app.storage.participants.register import tidy

_SEALED_BYTES = 256  # all sealed values are padded to this, so their length says nothing
_NONCE = 12


class RecordsChanged(NfbError):
    def __init__(self) -> None:
        super().__init__(
            "The study's sealed records are damaged, or were changed with another program. "
            "Restore a backup into a new data folder."
        )


def draw(secret: bytes, *label: str | int) -> int:
    """A 256-bit number that depends on the secret and the label alone, on any Python."""
    return int.from_bytes(hmac.digest(secret, json.dumps(label).encode(), "sha256"))


def find_stratum(design: Design, given: Mapping[str, str]) -> dict[str, str]:
    """The given strata in the design's spelling."""
    typed = {folded(name): level for name, level in given.items()}
    for name in typed.keys() - set(map(folded, design.strata)):
        hint = suggest(name, design.strata) or " It has none."
        raise InputError(f"The study has no stratum '{name}'.{hint}")
    stratum = {}
    for name, levels in design.strata.items():
        level = typed.get(folded(name), "")
        found = next((known for known in levels if folded(known) == folded(level)), None)
        if found is None:
            fault = f"cannot be '{level}'" if level else "is needed to randomise"
            raise InputError(f"The stratum {name} {fault}. Choose from: {', '.join(levels)}.")
        stratum[name] = found
    return stratum


def folded(text: str) -> str:
    return tidy(text).casefold()


def stratum_key(strata: Mapping[str, str]) -> str:
    return json.dumps(strata, sort_keys=True)


def allocation_list(secret: bytes, design: Design, stratum: str) -> Iterator[str]:
    """Arms, or a crossover's sequences, in permuted blocks without end.

    Each block's size is drawn from those of the design.
    """
    for block in count():
        label = (design.seed, stratum, block)
        size = design.blocks[draw(secret, "size", *label) % len(design.blocks)]
        copies = size // sum(design.groups.values())
        arms = [arm for arm, share in design.groups.items() for _ in range(share * copies)]
        order = sorted((draw(secret, "order", *label, place), place) for place in range(size))
        yield from (arms[place] for _, place in order)


def arm_at(secret: bytes, design: Design, stratum: str, position: int) -> str:
    return next(islice(allocation_list(secret, design, stratum), position, None))


def seal(secret: bytes, value: Mapping[str, Any], *row: object) -> bytes:
    """Encrypts a value for one row of the database. Copied into another row, it does not open."""
    plain = json.dumps(value).encode().ljust(_SEALED_BYTES)
    assert len(plain) == _SEALED_BYTES
    nonce = os.urandom(_NONCE)
    return nonce + _cipher(secret).encrypt(nonce, plain, _bound_to(row))


def unseal(secret: bytes, sealed: bytes, *row: object) -> Any:
    try:
        return json.loads(_cipher(secret).decrypt(sealed[:_NONCE], sealed[_NONCE:], _bound_to(row)))
    except (InvalidTag, ValueError, TypeError):
        raise RecordsChanged from None


def design_proof(secret: bytes, version: int, design: str) -> bytes:
    """Vouches for a stored design, which says whether the study is blind at all."""
    return draw(secret, "design", version, design).to_bytes(32)


def _bound_to(row: tuple[object, ...]) -> bytes | None:
    """Gives the bytes that bind a value to its row. Up to database format 3 there were none."""
    return json.dumps(row).encode() if row else None


def _cipher(secret: bytes) -> AESGCM:
    return AESGCM(draw(secret, "seal").to_bytes(32))
