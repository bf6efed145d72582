"""Writing files so that a failure leaves nothing half done."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A new hidden folder in `parent`, which is removed afterwards. Raises OSError.

    `tempfile` will not do. On Windows, what is moved out of its folders stays readable by the
    owner alone, and in a folder that it may not write it tries other names almost for ever.
    """
    stage = parent / f".partial-{secrets.token_hex(6)}"
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def staged(target: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a path at which to build a file or folder; it becomes `target` only on success.

    An existing target is refused, unless it is an empty folder, or a file and `replace` is set.
    """
    empty_folder = target.is_dir() and not any(target.iterdir())
    if target.exists() and not empty_folder and not (replace and target.is_file()):
        raise InputError(f"{target} already exists and is never overwritten. Choose another name.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with staging_folder(target.parent) as stage:
            built = stage / (target.name or "new")
            yield built
            if built.is_file():
                with built.open("rb+") as file:
                    os.fsync(file.fileno())
            if empty_folder:
                target.rmdir()
            built.replace(target)
    except OSError as error:
        raise NfbError(
            f"{target} cannot be written ({error.strerror or error}). "
            "Free some space or choose another folder."
        ) from error
