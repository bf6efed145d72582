"""Finds what a valid protocol allows but its author probably did not mean."""

from collections.abc import Collection

from nfb_app.schema.protocol.checks import Found
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.warnings.backward import backward_difficulty
from nfb_app.schema.warnings.designs import ill_fitting
from nfb_app.schema.warnings.doubtful import doubtful_values
from nfb_app.schema.warnings.fault import Fault
from nfb_app.schema.warnings.idle_keys import IdleKeys
from nfb_app.schema.warnings.later_failures import later_failures
from nfb_app.schema.yaml.document import Document


def add_warnings(protocol: Protocol, document: Document, changed: Collection[str]) -> None:
    """`changed` names the parameters whose values differ from the file's."""
    idle = IdleKeys(protocol, document, changed)
    for where, message in (*idle, *doubtful_values(protocol), *ill_fitting(protocol)):
        document.warn(where, message, fails=isinstance(message, Fault))
    for where, message in (*later_failures(protocol), *backward_difficulty(protocol)):
        document.warn(where, message, fails=True)


def faults(protocol: Protocol) -> Found:
    """What bars a new visit or study. It still loads, as stored sessions and studies need."""
    found = (*doubtful_values(protocol), *ill_fitting(protocol))
    yield from ((where, text) for where, text in found if isinstance(text, Fault))
    yield from backward_difficulty(protocol)
