import numpy as np
import pytest

from nfb_app import InputError, read_recording
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.recording import Annotation
from nfb_app.formats.write.export import export_recording
from nfb_app.storage import file_marks
from tests.formats import makers
from tests.formats.samples import noise
from tests.support import background

MARK = Annotation(1.0, 2.0, "BAD")
FORMAT_1 = '{"format": 1, "marks": {"2500": [{"start": 250, "stop": 750, "text": "BAD"}]}}'


@pytest.fixture
def table(tmp_path):
    np.savetxt(tmp_path / "rest.csv", background(10), "%.3f", header="Cz", comments="")
    return tmp_path / "rest.csv"


def read(path, rate=250):
    return read_recording(path, rate=rate, unit="uV")


def test_marks_of_format_1_stay_on_their_samples_at_any_rate(table):
    table.with_name("rest.csv.nfb-marks.json").write_text(FORMAT_1, "utf-8")
    assert read(table).annotations == (MARK,)
    assert read(table, rate=500).annotations == (Annotation(0.5, 1.0, "BAD"),)


def test_marks_are_not_put_on_another_recording_of_the_same_name(table):
    file_marks.save_file_marks(table, read(table), [MARK])
    np.savetxt(table, background(12), "%.3f", header="Cz", comments="")
    assert not read(table).annotations and "another length" in read(table).warnings[-1]


def test_a_file_in_a_read_only_folder_has_its_marks_in_the_data_folder(table, monkeypatch):
    write = file_marks._write

    def unless_beside(place, store):
        if place.parent == table.parent:
            raise NfbError("Read-only.")
        write(place, store)

    monkeypatch.setattr(file_marks, "_write", unless_beside)
    file_marks.save_file_marks(table, read(table), [MARK])
    assert (read(table).annotations, list(table.parent.iterdir())) == ((MARK,), [table])
    file_marks.save_file_marks(table, read(table), [])
    assert read(table).annotations == ()


@pytest.mark.parametrize(
    ("text", "remedy"), [('{"format": 2}', "Update nfb-app"), (FORMAT_1[:30], "or delete it")]
)
def test_marks_that_cannot_be_read_are_never_passed_over(table, text, remedy):
    table.with_name("rest.csv.nfb-marks.json").write_text(text, "utf-8")
    with pytest.raises(InputError, match=remedy):
        read(table)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.lay", makers.write_persyst),
        ("a.data", makers.write_nicolet),
    ],
)
def test_a_mark_holds_whichever_file_of_the_recording_is_opened(tmp_path, name, write):
    (folder := tmp_path / "recording").mkdir()
    write(folder / name, noise(400, 2))
    parts, mark = sorted(folder.iterdir()), Annotation(0.5, 1.0, "BAD")
    file_marks.save_file_marks(parts[0], read_recording(parts[0]), [mark])
    assert len(parts) > 1 and all(mark in read_recording(part).annotations for part in parts)


def test_a_mark_on_a_csv_exports_folder_holds(tmp_path):
    makers.write_persyst(tmp_path / "a.lay", noise(400, 2))
    export_recording(read_recording(tmp_path / "a.lay"), "csv", out := tmp_path / "out")
    file_marks.save_file_marks(out, read_recording(out), [mark := Annotation(0.5, 1.0, "BAD")])
    assert mark in read_recording(out).annotations
