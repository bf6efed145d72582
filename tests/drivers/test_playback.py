import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.recording import Annotation, Gap
from nfb_app.eeg.registry import make_source
from nfb_app.formats.write.edf import write_edf
from tests.formats.samples import in_memory, noise

DATA = noise(1024, 2)


@pytest.fixture
def path(tmp_path):
    notes = [Annotation(0, 0, "first"), Annotation(2, 1, "cue"), Annotation(4, 0, "end")]
    gaps = [Gap(300, 1.5), Gap(700, 0.0)]
    write_edf(
        in_memory(DATA, annotations=notes, gaps=gaps, simulated=True), tmp_path / "a.bdf", bdf=True
    )
    return tmp_path / "a.bdf"


@given(seconds=st.floats(0, 5))
def test_samples_markers_and_gaps_arrive_once_whatever_the_chunk_size(path, seconds):
    source = make_source(f"file:{path}")
    info = source.open()
    chunks = [source.read(seconds)]
    while not chunks[-1].last:
        chunks.append(source.read(seconds))
    placed = list(zip(np.cumsum([0] + [len(chunk.data) for chunk in chunks]), chunks, strict=False))
    np.testing.assert_allclose(np.vstack([chunk.data for chunk in chunks]), DATA, atol=1e-4)
    assert [(at, chunk.lost) for at, chunk in placed if chunk.lost] == [(300, 1.5), (700, 1 / 256)]
    markers = [(at + offset, text) for at, chunk in placed for offset, text in chunk.markers]
    assert markers == [(0, "first"), (512, "cue"), (1023, "end")]
    assert info.n_samples == 1024 and info.simulated and source.read(1).data.shape == (0, 2)


def test_opening_again_starts_over(path):
    source = make_source(f"file:{path}")
    source.open()
    first = source.read(0.5)
    source.close()
    with pytest.raises(SourceError):
        source.read(0.5)
    source.open()
    np.testing.assert_array_equal(source.read(0.5).data, first.data)


def test_options_supply_rate_and_unit(tmp_path):
    np.savetxt(tmp_path / "a.txt", DATA)
    source = make_source(f"file:{tmp_path / 'a.txt'}", {"rate": "128", "unit": "mV"})
    assert source.open().rate == 128
    np.testing.assert_allclose(source.read(1).data, DATA[:128] * 1000)


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("file", {}, "Name the recording"),
        ("file:no.edf", {}, "no.edf"),
        ("file:a", {"rate": "x"}, "no sampling rate"),
    ],
)
def test_a_wrong_request_is_bad_input(spec, options, message):
    with pytest.raises(InputError, match=message):
        make_source(spec, options).open()
