"""A .fif.gz is unpacked once, however many pieces of it are read."""

import gzip

import mne
import numpy as np
import pytest

from nfb_app import read_recording
from tests.formats.samples import noise


@pytest.mark.parametrize(
    ("split", "naming"), [("2GB", "neuromag"), ("1.5MB", "neuromag"), ("1.5MB", "bids")]
)
def test_pieces_are_read_without_unpacking_again(split, naming, tmp_path, monkeypatch):
    eeg, path = noise(100_000, 2), tmp_path / "a_eeg.fif.gz"
    raw = mne.io.RawArray(eeg.T / 1e6, mne.create_info(["C3", "C4"], 250, "eeg"), verbose="error")
    path = raw.save(path, split_size=split, split_naming=naming, verbose="error")[0]
    assert len(list(tmp_path.glob("*.gz"))) == (1 if split == "2GB" else 2)
    found = read_recording(path)
    monkeypatch.setattr(gzip.GzipFile, "__init__", None)
    np.testing.assert_allclose(found.read(90_000), eeg[90_000:], atol=1e-4)
    np.testing.assert_allclose(found.read(), eeg, atol=1e-4)
