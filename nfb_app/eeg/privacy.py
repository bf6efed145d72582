"""Keeps what nfb-app writes from the computer's other accounts.

Permissions do it: 700 for a folder and 600 for a file. Windows has none of these, and there a file
takes the access list of the folder in which it was made. See docs/privacy.md.
"""

import os
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

OWNER_ONLY = 0o700
_OTHERS = 0o077

_turn = threading.Lock()
_masks: list[int] = []  # one for each `private_files` that is open; the first is the program's own


@contextmanager
def private_files() -> Iterator[None]:
    """Whatever this process creates meanwhile is the owner's alone, whichever library writes it.

    It sets the umask, and puts it back for a program that only imports nfb-app.
    """
    with _turn:
        _masks.append(os.umask(_OTHERS))
    try:
        yield
    finally:
        with _turn:
            os.umask(_masks.pop())


def make_private(path: Path, *, within: bool = True) -> None:
    """Take a file or folder that exists, and all `within` it, from other accounts.

    A folder that is closed already is left as it is, since nobody else can reach into it. So is
    whatever cannot be changed: another owner's, or on a disk that keeps no permissions.
    """
    if os.name != "posix" or not _close(path) or not within:
        return
    for folder, folders, files in os.walk(path):
        for inner in (Path(folder, name) for name in (*folders, *files)):
            if not inner.is_symlink():  # it may lead to what is not ours
                _close(inner)


def _close(path: Path) -> bool:
    """Whether it was open to others, and is closed."""
    with suppress(OSError):
        mode = stat.S_IMODE(path.stat().st_mode)
        if mode & _OTHERS and not _is_common(path, mode):
            path.chmod(mode & ~_OTHERS)
            return not path.stat().st_mode & _OTHERS
    return False


def _is_common(path: Path, mode: int) -> bool:
    """A place such as /tmp or the home folder, which a careless setting may name."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  Path.home raises if there is none
    return bool(mode & stat.S_ISVTX) or (
        path.is_dir() and home.resolve().is_relative_to(path.resolve())
    )
