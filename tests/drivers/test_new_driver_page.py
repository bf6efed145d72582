"""Installs the driver that docs/new-driver.md shows, and runs it on pyserial's loopback port."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from nfb_app.eeg.errors import SourceError
from nfb_app.eeg.registry import make_source
from tests.drivers.lsl.senders import collect, joined, opened

PAGE = Path(__file__).parents[2] / "docs" / "new-driver.md"


def test_the_pages_driver_loads_by_its_entry_point_and_reads(tmp_path, monkeypatch, request):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    assert len([line for line in blocks["python"].splitlines() if line]) <= 32
    (tmp_path / "tinyamp.py").write_text(blocks["python"], encoding="utf-8")
    [(group, points)] = tomllib.loads(blocks["toml"])["project"]["entry-points"].items()
    installed = tmp_path / "nfb_tinyamp-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: nfb-tinyamp\nVersion: 1.0\n", encoding="utf-8")
    entry = f"[{group}]\ntinyamp = {points['tinyamp']}\n"
    (installed / "entry_points.txt").write_text(entry, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(lambda: sys.modules.pop("tinyamp", None))

    source = make_source("tinyamp", {"port": "loop://"})
    source.close()
    with opened(source) as info:
        assert info.names == ["C3", "C4"] and source.read(0.01).data.shape == (0, 2)
        source.port.write(b"7\r\n10,-20\r\n30,")
        assert joined(collect(source, 1)).tolist() == [[5, -10]]
        source.port.write(b"40\r\n")
        assert joined(collect(source, 1)).tolist() == [[15, 20]]
        source.port.write(b"noise\r\n")
        with pytest.raises(SourceError, match="cable"):
            source.read(0.1)
    with pytest.raises(SourceError, match="Plug it in"):
        make_source("tinyamp", {"port": str(tmp_path / "absent")}).open()
