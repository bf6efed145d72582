"""A site as clinicians write it: one electrode (Cz), a difference (C4-A2) or a sum (C3+C4)."""

import re
from typing import NamedTuple

from nfb_app.eeg.channels import is_combination
from nfb_app.eeg.labels import normalise_name
from nfb_app.eeg.sites import site_name

_TERM = re.compile(r"\s*([-+−–—])\s*")


class Derivation(NamedTuple):
    """The sum of the electrodes in `plus`, minus the sum of those in `minus`."""

    plus: tuple[str, ...]
    minus: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "-".join(["+".join(self.plus), *self.minus])

    @property
    def electrodes(self) -> tuple[str, ...]:
        return (*self.plus, *self.minus)


def electrode(text: str) -> str | None:
    """The standard spelling of a site, with the '#2' of a second stream. None if it is no site."""
    site, mark, copy = text.partition("#")
    name = site_name(site)
    return name and name + mark + copy


def split_site(text: str) -> Derivation:
    """Text that is no sum or difference of known sites is taken whole, as a channel's label."""
    pieces = ["+", *_TERM.split(text.strip())]
    terms = [(sign, electrode(part)) for sign, part in zip(pieces[::2], pieces[1::2], strict=True)]
    if len(terms) < 2 or not all(name for _, name in terms):
        return Derivation((text,))
    return Derivation(
        tuple(name for sign, name in terms if name and sign == "+"),
        tuple(name for sign, name in terms if name and sign != "+"),
    )


def parse_site(text: str) -> Derivation:
    """Parses a site as `split_site` does, but raises ValueError for what cannot be one."""
    name = normalise_name(text)
    found = split_site(name)
    if not name:
        raise ValueError("Give a site, such as Cz, a difference C4-A2 or a sum C3+C4.")
    if len(found.electrodes) == 1 and is_combination(name):
        raise ValueError(
            f"'{text}' names several electrodes. Write a sum as C3+C4 or a difference as C3-C4, "
            "or train the other electrode as a second channel."
        )
    if len(set(found.electrodes)) < len(found.electrodes):
        raise ValueError(f"'{text}' names one electrode twice. Choose two different ones.")
    return found
