import json
import shutil
from pathlib import Path

import pytest

from nfb_app import InputError, open_session

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize("format", [1, 2])
def test_a_session_is_replayed_by_the_engine_that_recorded_it(format):
    assert open_session(FIXTURES / f"format-{format}" / "session").header.setup.engine == format


@pytest.mark.parametrize("damage", [{"channels": []}, {"rate": 0}, {"rate": 1e9}])
def test_a_header_with_no_channels_or_no_possible_rate_is_refused(tmp_path, damage):
    folder = shutil.copytree(FIXTURES / "format-2" / "session", tmp_path / "session")
    header = json.loads((folder / "session.json").read_text("utf-8"))
    header["stream"] |= damage
    (folder / "session.json").write_text(json.dumps(header), "utf-8")
    with pytest.raises(InputError, match="is damaged"):
        open_session(folder)
