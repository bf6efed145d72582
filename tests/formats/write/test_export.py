import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from msgspec import json as fast_json

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Cancelled
from nfb_app.eeg.recording import Annotation, Gap
from nfb_app.engine.setup import Command
from nfb_app.formats.read.reader import read_recording
from nfb_app.formats.write.edf import write_edf
from nfb_app.formats.write.export import FORMATS, export_bids, export_recording, export_session
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import open_session
from tests.formats.samples import in_memory
from tests.studies import PASSPHRASE, SMALL, attend, make_study
from tests.support import SIMPLE, background, run_fast, simple

NOTE = '=HYPERLINK("x") Anna Berg rang,\nand\tleft'


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """With offsets, a gap, markers, a note and a mark; its participant's name is in each text."""
    folder = tmp_path_factory.mktemp("Berg")
    eeg = background(20, channels=2) + np.array([61_000, -9_000])
    notes = [Annotation(3.0, 0, "T1"), Annotation(5.004, 0, "@Berg blinks")]
    source = in_memory(eeg, 250, ("Pz", "EOG"), annotations=notes, gaps=[Gap(2500, 1.5, "Berg")])
    write_edf(source, folder / "Berg.bdf", bdf=True)
    protocol = parse_protocol(SIMPLE.replace("Simple", "For Berg").replace("Hello", "Hi Berg"), {})
    made = run_fast(protocol, f"file:{folder / 'Berg.bdf'}", participant="P-7", out=folder / "s")
    with (made.path / "commands.jsonl").open("ab") as file:
        file.write(fast_json.encode(Command(4000, "note", text=NOTE)) + b"\n")
    made.save_marks([Annotation(8.0, 0.5, "BAD Berg coughs"), Annotation(9.0, 0.5, "+Berg")])
    return open_session(made.path)


def test_csv_holds_every_sample_frame_and_event(nfb, session, tmp_path):
    asked = ("--format", "csv", "--with-notes", "--out", tmp_path / "c")
    assert nfb("export", session.path, *asked).code == 0
    eeg, feedback, events = (
        pd.read_csv(tmp_path / "c" / f"{name}.csv") for name in ("eeg", "feedback", "events")
    )
    recording, frames = session.recording, list(session.frames())
    np.testing.assert_allclose(eeg[["Pz", "EOG"]], recording.read(), rtol=1e-14)
    assert np.array_equal(eeg["time"], np.arange(5000) / 250)
    assert list(feedback["time"]) == [frame.time for frame in frames]
    assert list(feedback["reward"]) == [int(frame.shown.reward) for frame in frames]
    assert feedback["reward"].any() and feedback["own_value"].equals(feedback["value"])
    assert {"phase", "block", "trial", "level", "own_level", "artifact", "alpha"} <= set(feedback)
    assert dict(zip(events["text"], events["sample"], strict=True)).items() >= {
        ("T1", 750),
        ("'@Berg blinks", 1251),
        ("BAD_gap 1.5 s: a gap in the file", 2500),
        (f"note: {NOTE}", 4000),
    }
    back = read_recording(tmp_path / "c" / "eeg.csv")
    assert np.array_equal(back.read(), recording.read())
    assert (back.gaps, back.annotations) == (recording.gaps, recording.annotations)


def test_no_text_becomes_a_formula_and_awkward_channels_come_back(tmp_path):
    data = np.array([[1.5, np.nan, 1e-7], [-2.0, 3.0, 1e22]] * 20)
    notes = [Annotation(0, 0, text) for text in ("=1+1", " +A1", "-2", "@x", "\t=1")]
    recording = in_memory(data, labels=("=cmd", "time", "a,b"), annotations=notes)
    export_recording(recording, "csv", tmp_path / "c")
    with (tmp_path / "c" / "events.csv").open(encoding="utf-8", newline="") as file:
        assert [row["text"] for row in csv.DictReader(file)] == [f"'{n.text}" for n in notes]
    back = read_recording(tmp_path / "c" / "eeg.csv")
    assert back.info.names == ["cmd", "time#2", "a,b"]
    np.testing.assert_array_equal(back.read(), data)


@pytest.mark.parametrize(("format", "bits"), [("edf", 16), ("bdf", 24)])
def test_mne_reads_a_session_within_a_step(nfb, session, tmp_path, format, bits):
    assert nfb("export", session.path, "--format", format, "--out", tmp_path).code == 0
    raw, data = mne.io.read_raw(tmp_path / f"s.{format}", verbose="error"), session.recording.read()
    assert (np.abs(raw.get_data().T * 1e6 - data) <= (np.ptp(data, axis=0) + 1) / 2**bits).all()
    trials = [round(a["onset"] * 250) for a in raw.annotations if a["description"] == "trial"]
    assert trials == [e.sample for e in session.events if e.text == "trial"] != []


def test_bids_reads_in_mne_and_holds_no_identifying_text(session, tmp_path):
    (warning,) = export_bids(Records(), [session], tmp_path / "b")
    assert "marker-1 is '@Berg blinks'" in warning
    path = mne_bids.BIDSPath("P7", "01", "neurofeedback", run="01", root=tmp_path / "b")
    raw = mne_bids.read_raw_bids(path.update(datatype="eeg"), verbose="error")
    assert raw.get_channel_types() == ["eeg", "eog"] and raw.info["meas_date"] is None
    np.testing.assert_allclose(raw.get_data().T * 1e6, session.recording.read(), rtol=1e-7)
    found = {a["description"]: round(a["onset"] * 250) for a in raw.annotations}
    assert found.items() >= {
        ("T1", 750),
        ("marker-1", 1251),
        ("BAD", 2000),
        ("BAD_gap 1.5 s", 2500),
    }
    assert read_recording(raw.filenames[0]).gaps == (Gap(2500, 1.5),)
    (feedback,) = (tmp_path / "b").rglob("*_beh.tsv")
    assert list(pd.read_csv(feedback, sep="\t")["time"]) == [f.time for f in session.frames()]
    for file in filter(Path.is_file, (tmp_path / "b").rglob("*")):
        for text in ("Berg", session.header.started[:10], session.header.id):
            assert text.encode() not in file.read_bytes(), file


def test_ids_that_bids_would_spell_alike_stay_apart(tmp_path):
    ids = ("P-1", "P1", None, None)
    runs = [
        run_fast(simple(), options=SMALL, participant=id, duration=1 + i)
        for i, id in enumerate(ids)
    ]
    export_bids(Records(), runs, tmp_path / "b")
    lengths = {
        path.name.split("_")[0]: read_recording(path).duration for path in tmp_path.rglob("*.vhdr")
    }
    assert lengths == {"sub-P1x2": 1, "sub-P1": 2, "sub-anonymous": 3, "sub-anonymousx2": 4}


def test_a_study_keeps_its_blind_and_passes_the_official_validator(nfb, session, tmp_path):
    study = make_study(tmp_path)
    for id in ("pilot", "A", "B"):
        study.enrol(id, pilot=id == "pilot")
        last = attend(study, id)
    result = nfb("export", "--study", "trial", "--format", "bids", "--out", tmp_path / "blind")
    assert "Blinded feedback is left out" in result.err
    assert len(list((tmp_path / "blind").rglob("*.vhdr"))) == 3
    assert not list((tmp_path / "blind").rglob("sub-[AB]_*_beh.*"))
    people = pd.read_csv(tmp_path / "blind" / "participants.tsv", sep="\t")
    assert list(people["group"].dropna()) == ["pilot"]
    export_session(Records(), last, "csv", tmp_path / "c")
    assert pd.read_csv(tmp_path / "c" / "feedback.csv").loc[:, "value":].isna().all(axis=None)

    study.unblind(PASSPHRASE, "finished")
    everything = [session.path, *last.path.parents[1].glob("*/*")]
    assert nfb("export", *everything, "--format", "bids", "--out", tmp_path / "open").code == 0
    people = pd.read_csv(tmp_path / "open" / "participants.tsv", sep="\t").set_index(
        "participant_id"
    )
    assert people["group"].dropna().to_dict() == {
        f"sub-{m.id}": m.arm or "pilot" for m in study.members()
    }
    assert len(list((tmp_path / "open").rglob("*_beh.tsv"))) == 4
    if "WINEPREFIX" in os.environ:
        pytest.skip("scripts/wine_tests.py does not install the validator")
    validator = [sys.executable, "-c", "from bids_validator_deno import cli; cli()"]
    checked = subprocess.run(
        [*validator, tmp_path / "open", "--json"],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
        timeout=300,
    )
    report = json.loads(checked.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert checked.returncode == 0 and len(report["summary"]["subjects"]) == 4


@pytest.mark.parametrize("format", FORMATS)
def test_progress_rises_and_a_stopped_export_leaves_nothing(session, tmp_path, format):
    def cancel(share):
        if share == 1:
            raise Cancelled("Stopped.")

    with pytest.raises(Cancelled):
        export_session(Records(), session, format, tmp_path / "out", cancel)
    assert list(tmp_path.iterdir()) == []
    shares = []
    export_session(Records(), session, format, tmp_path / "out", shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
    with pytest.raises(InputError, match="never overwritten"):
        export_session(Records(), session, format, tmp_path / "out")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("S", "--format", "xls"), "no export format 'xls'"),
        (("S", "--format", "bdf"), "would mislead"),
        (("S", "S", "--format", "edf"), "Only --format bids"),
        (("--format", "edf"), "Name what to export"),
        (("--participant", "nobody", "--format", "bids"), "nobody"),
        (("absent", "--format", "edf"), "cannot be read"),
    ],
)
def test_a_wrong_request_is_refused_in_words(nfb, session, tmp_path, arguments, reason):
    named = [session.path if argument == "S" else argument for argument in arguments]
    result = nfb("export", *named, "--out", tmp_path / "a.edf")
    assert result.code == 2 and reason in result.err and list(tmp_path.iterdir()) == []


def test_info_describes_a_session(nfb, session):
    found = json.loads(nfb("info", session.path, "--json").out)
    assert (found["rate"], found["n_samples"], found["session"]["participant"]) == (
        250,
        5000,
        "P-7",
    )
    assert [c["sd_uv"] for c in found["channels"]] == pytest.approx(session.recording.read().std(0))
    assert [(gap["onset"], gap["duration"]) for gap in found["gaps"]] == [(10, 1.5)]
    assert "1.500 s missing at 10.000 s" in nfb("info", session.path).out


def test_info_gives_a_file_s_names_labels_and_warnings_apart(nfb, data):
    result = nfb("info", data / "eegmmidb/S001/S001R04.edf", "--json")
    found = json.loads(result.out)
    c3 = {"name": "C3", "label": "C3..", "type": "eeg", "sd_uv": pytest.approx(52.312, abs=0.001)}
    assert c3 in found["channels"] and found["gaps"] == [] and "zeros" in result.err
    assert found["annotations"][1] == {"onset": 4.2, "duration": 4.1, "text": "T2"}
