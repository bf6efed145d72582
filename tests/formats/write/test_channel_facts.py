import numpy as np
import pytest

from nfb_app import read_recording
from nfb_app.eeg.channels import make_channels, scalp_channels
from nfb_app.eeg.choices import apply_choices
from nfb_app.eeg.progress import no_progress
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import StreamInfo
from nfb_app.formats.write.brainvision import write_brainvision
from nfb_app.formats.write.export import export_recording


def recording(labels, types="", highpass=None):
    samples = np.random.default_rng(0).normal(0, 10, (512, len(labels)))
    info = StreamInfo(256, apply_choices(make_channels(labels), types), highpass=highpass)
    return Recording(info, len(samples), lambda start, stop: samples[start:stop])


def facts(found):
    channels = found.channels
    each = [(c.name, c.type, c.reference, c.bad) for c in channels]
    return each, scalp_channels(channels), found.info.highpass


@pytest.mark.parametrize("format", ["edf", "bdf", "csv"])
@pytest.mark.parametrize(
    "given",
    [
        (["C3-Pz", "Cz-Pz", "O1-Pz", "Extra A"], "O1=bad,Extra A=eeg", 0.016),
        (["C3:M2", "Cz-LE", "EOG"], "", 0.0),
        (["Fp1-F7", "F7-T3"], "", None),
    ],
)
def test_an_export_keeps_references_bad_marks_the_scalp_and_the_highpass(given, format, tmp_path):
    original, out = recording(*given), tmp_path / f"out.{format}"
    export_recording(original, format, out)
    assert facts(read_recording(out)) == facts(original)


def test_brainvision_holds_the_reference_in_its_own_field(tmp_path):
    original, header = recording(["C3-FCz", "C4-FCz"]), tmp_path / "a.vhdr"
    write_brainvision(original, header, no_progress)
    assert "Ch1=C3,FCz,1," in header.read_text("utf-8")
    assert facts(read_recording(header)) == facts(original)
