"""Writing files so that a failure leaves nothing half done."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError


@contextmanager
def staged(target: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a path at which to build a file or folder; it becomes `target` only on success.

    An existing target is refused, unless it is an empty folder, or a file and `replace` is set.
    """
    empty_folder = target.is_dir() and not any(target.iterdir())
    if target.exists() and not empty_folder and not (replace and target.is_file()):
        raise InputError(f"{target} already exists and is never overwritten. Choose another name.")
    stage = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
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
    finally:
        if stage is not None:
            shutil.rmtree(stage, ignore_errors=True)
