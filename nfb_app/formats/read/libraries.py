"""Calling other people's readers without letting them print or raise what users cannot read."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from nfb_app.eeg.errors import InputError, NfbError


@contextmanager
def refusing(kind: str) -> Iterator[None]:
    try:
        yield
    except NfbError:
        raise
    except Exception as error:  # a damaged file makes a library fail in any way
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"It cannot be read as {kind} ({cause}). Use another copy, or export it again."
        ) from error


@contextmanager
def overhearing(logger_name: str) -> Iterator[list[str]]:
    """Collects a library's warnings and log messages; the list is complete after the block."""
    heard: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            heard.append(record.getMessage())
        return False

    logger = logging.getLogger(logger_name)
    logger.addFilter(keep)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield heard
        heard += [str(warning.message) for warning in caught]
    finally:
        logger.removeFilter(keep)
