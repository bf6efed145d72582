import os
import stat
from pathlib import Path

import pytest

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.files import staged


def test_a_file_is_staged_in_a_folder_of_the_owners_alone(tmp_path):
    """On Windows, what is moved out of an owner-only folder stays owner-only."""
    with staged(tmp_path / "a.txt") as path:
        path.write_text("a", "utf-8")
        mode = stat.S_IMODE(path.parent.parent.stat().st_mode)
    assert os.name == "nt" or mode == 0o700
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.txt"]


def test_a_folder_that_may_not_be_written_is_tried_once(tmp_path, monkeypatch):
    tried, make = [], os.mkdir

    def refuse(path, *arguments, **more):
        if Path(path).parent != tmp_path:
            return make(path, *arguments, **more)
        tried.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(NfbError, match="Access is denied"), staged(tmp_path / "a.txt"):
        pass
    assert len(tried) == 1
