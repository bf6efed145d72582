import pytest

from tests.storage.sessions.by_hand import Drives


@pytest.fixture
def drives(monkeypatch, tmp_path):
    return Drives(monkeypatch, tmp_path / "spare")
