"""Writing files so that a failure leaves nothing half done."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.privacy import OWNER_ONLY, make_private, private_files

_STAGE = ".partial-{}.nfb"
_LOCK, _INSIDE = "lock", "in"


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A new hidden and private folder within `parent`, which is removed afterwards. Raises OSError.

    If the process is killed, the next one that writes in `parent` removes it. `tempfile` will not
    do: in a folder that it may not write, on Windows it tries other names almost for ever.
    """
    from filelock import FileLock

    _remove_leftovers_once(parent)
    stage = parent / _STAGE.format(secrets.token_hex(6))
    stage.mkdir(OWNER_ONLY)
    lock = FileLock(stage / _LOCK, 0, thread_local=False)
    try:
        with suppress(OSError, NotImplementedError):  # some network drives have no locks
            lock.acquire()
        (stage / _INSIDE).mkdir()  # after the lock, so that it is never taken for a leftover
        yield stage / _INSIDE
    finally:
        lock.release()
        shutil.rmtree(stage, ignore_errors=True)


def remove_leftovers(parent: Path) -> None:
    """Remove the staging folders that killed processes have left in `parent`."""
    for stage in parent.glob(_STAGE.format("*")):
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):  # as when its process still holds the lock
            if not stage.is_symlink() and (stage / _INSIDE).is_dir():
                with FileLock(stage / _LOCK, 0):
                    # Should another computer still be writing there, it fails as a whole.
                    (stage / _INSIDE).rename(stage / "gone")
            if (stage / "gone").is_dir():
                shutil.rmtree(stage)


_remove_leftovers_once = cache(remove_leftovers)  # listing a large folder at each write is slow


@contextmanager
def staged(target: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a path at which to build a file or folder; it becomes `target` only on success.

    An existing target is refused, unless it is an empty folder, or a file and `replace` is set.
    """
    empty_folder = target.is_dir() and not any(target.iterdir())
    if target.exists() and not empty_folder and not (replace and target.is_file()):
        raise InputError(f"{target} already exists and is never overwritten. Choose another name.")
    try:
        with private_files():
            target.parent.mkdir(parents=True, exist_ok=True)
        with private_files(), staging_folder(target.parent) as stage:
            built = stage / (target.name or "new")
            yield built
            make_private(built)  # a copy keeps the permissions of its original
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
