import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.loopback import confine_lsl

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if "WINDIR" in os.environ:  # without this, Qt's offscreen mode has no fonts on Windows
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"]) / "Fonts"))
os.environ.setdefault("WAKEPY_FAKE_SUCCESS", "yes")  # no test talks to the desktop
os.environ["NFB_SOUND"] = "off"  # tests of sound start a server of their own
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
confine_lsl()
# For fixtures that outlive one test; each test then gets a folder of its own.
os.environ["NFB_DATA_DIR"] = tempfile.mkdtemp(prefix="nfb-tests-")
os.environ["NFB_KEY_DIR"] = tempfile.mkdtemp(prefix="nfb-tests-key-")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(os.environ.get("NFB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"the real recordings are not in {folder}; set NFB_TEST_DATA"
        if os.environ.get("CI") and folder != Path("none"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder.absolute()


@pytest.fixture(autouse=True)
def data_dir(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("user-data")
    monkeypatch.setenv("NFB_DATA_DIR", str(folder))
    return folder


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def nfb(capsys):
    """Runs the nfb command in this process."""
    from nfb_app.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        result = Result(stop.value.code or 0, *capsys.readouterr())
        assert "did not expect" not in result.err, result.err
        return result

    return run
