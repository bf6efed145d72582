import runpy
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "environment.py"


def test_a_pinned_version_with_no_wheel_is_given_up_aloud(tmp_path, monkeypatch, capsys):
    commands = []

    def pip(command, **_):
        commands.append(command)
        failed = "--constraint" in command
        said = "The user requested (constraint) numba==0.68.1" * failed
        return subprocess.CompletedProcess(command, int(failed), said, "")

    install = runpy.run_path(str(SCRIPT))["_install"]
    monkeypatch.setitem(install.__globals__, "VENV", tmp_path)
    monkeypatch.setattr(subprocess, "run", pip)
    install(developer=False)
    assert ["numba" in c[c.index("--only-binary") + 1] for c in commands] == [True, True]
    said = capsys.readouterr().err
    assert "numba==0.68.1 has no build" in said and "not tested with" in said

    (tmp_path / "nfb-installed").unlink()
    monkeypatch.setattr(subprocess, "run", lambda c, **_: subprocess.CompletedProcess(c, 1, "", ""))
    with pytest.raises(SystemExit, match="installation failed"):
        install(developer=False)
