"""Finds what a valid protocol allows but its author probably did not mean."""

from collections.abc import Collection

from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.warnings.doubtful import doubtful_values
from nfb_app.schema.warnings.idle_keys import IdleKeys
from nfb_app.schema.warnings.later_failures import later_failures
from nfb_app.schema.yaml.document import Document


def add_warnings(protocol: Protocol, document: Document, changed: Collection[str]) -> None:
    """`changed` names the parameters whose values differ from the file's."""
    for where, message in (*IdleKeys(protocol, document, changed), *doubtful_values(protocol)):
        document.warn(where, message)
    for where, message in later_failures(protocol):
        document.warn(where, message, fails=True)
