"""Real people against another reference or another lab's norms get no false findings."""

import json

import msgspec
import numpy as np
import pytest
from scipy import signal

from nfb_app import open_session, read_recording
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.schema.norms.library import save_norms
from tests.formats.makers import write_edf
from tests.norms import LABELS, real_norms, save_edf

CZ = SITES.index("Cz")


@pytest.fixture
def lab(data):
    save_norms(norms := real_norms(data))
    return norms


@pytest.fixture
def person(data):
    return read_recording(data / "eegmat_rest" / "Subject21.edf").read(channels=list(SITES))


@pytest.fixture
def mapped(nfb, lab):
    def run(path, *flags, norms="lab"):
        result = nfb("map", path, "--eyes=closed", "--age=20", "--norms", norms, "--json", *flags)
        return json.loads(result.out) if result.code == 0 else result.err

    return run


@pytest.mark.parametrize("own_channel", [True, False])
def test_a_recording_against_cz_is_asked_about_and_not_taken_for_ears(
    own_channel, mapped, person, tmp_path
):
    kept = [i for i in range(19) if own_channel or i != CZ]
    samples = (person - person[:, [CZ]])[:, kept]
    path = save_edf(tmp_path / "a.edf", samples, [SITES[i] for i in kept], rate=250)
    assert "does not say what its EEG was recorded against" in mapped(path)
    for claim in ("linked-ears", "average", "Pz", "A1"):
        assert "It looks recorded against Cz" in mapped(path, "--reference", claim)
    found = mapped(path, "--reference=Cz")
    truth = mapped(save_edf(tmp_path / "ears.edf", person, SITES, rate=250), "--reference=unknown")
    alpha = truth["z"]["absolute_power"]["alpha"]
    assert found["z"]["absolute_power"]["alpha"] == pytest.approx(alpha, abs=0.2)
    assert mapped(path.rename(tmp_path / "b.edf"))["z"] == found["z"]  # the answer is kept


def test_a_label_that_the_eeg_contradicts_can_be_overruled(mapped, person, tmp_path):
    path = save_edf(tmp_path / "a.edf", person - person[:, [CZ]], LABELS, rate=250)
    assert "cannot have been recorded against the linked ears" in mapped(path)
    found = mapped(path, "--reference=Cz")
    assert (found["sites"], found["reference"]) == (list(SITES), "average")


def test_a_dead_cz_is_no_reference_and_an_unknown_one_gives_the_average(mapped, person, tmp_path):
    whole = save_edf(tmp_path / "a.edf", person, SITES, rate=250)
    assert mapped(whole, "--reference=unknown")["reference"] == "average"
    person[:, CZ] = 0
    dead = save_edf(tmp_path / "b.edf", person, SITES, rate=250)
    assert "cannot have been recorded against Cz" in mapped(dead, "--reference=Cz")
    assert list(mapped(dead, "--reference=linked-ears")["left_out"]) == ["Cz"]


def test_an_earlier_recording_may_have_another_reference(mapped, person, data, tmp_path):
    later = data / "eegmat_rest" / "Subject21.edf"
    earlier = save_edf(tmp_path / "a.edf", person - person[:, [CZ]], SITES, rate=250)
    flags = ("--reference=linked-ears", "--compare", earlier)
    assert "earlier recording cannot be compared" in mapped(later, *flags)
    change = mapped(later, *flags, "--earlier-reference=Cz")["change"]
    assert change["absolute_power"]["alpha"]["O1"] == pytest.approx(0, abs=10)


def test_norms_are_notreal_norms_on_a_reference_that_is_unstated_or_wrong(nfb, data):
    build = ("norms", "build", data / "eegmat_rest" / "people.csv", "--name=new")
    for flags, words in (((), "does not say what"), (("--reference=Cz",), "cannot have been")):
        result = nfb(*build, *flags)
        assert result.code == 2 and "people.csv:2" in result.err and words in result.err


@pytest.mark.parametrize("name", ["S001", "S002", "S003"])
def test_another_lab_s_healthy_people_get_no_findings(name, mapped, lab, data):
    groups = [msgspec.structs.replace(group, edges={}) for group in lab.groups]
    save_norms(msgspec.structs.replace(lab, name="old", format=1, groups=groups))
    for norms in ("lab", "old"):
        found = mapped(data / "eegmmidb" / name / f"{name}R02.edf", "--reference=le", norms=norms)
        assert (found["z"], found["standing_out"]) == ({}, []) and found["values"]
        assert found["misfit"] and "do not fit this recording" in found["cautions"][0]


def test_other_filters_are_found_although_the_size_is_the_norms_own(mapped, data, tmp_path):
    recording = read_recording(data / "eegmmidb" / "S001" / "S001R02.edf")
    path = save_edf(tmp_path / "a.edf", recording.read(channels=list(SITES)) / 4, rate=160)
    assert mapped(path)["misfit"]["cause"] == "high-pass"


def slowed(samples, uv=35):
    noise = np.random.default_rng(0).normal(size=samples.shape)
    band = signal.butter(4, (1.5, 7), "bandpass", fs=250, output="sos")
    slow = signal.sosfilt(band, noise + noise[::-1, :1], axis=0)
    return samples + uv * slow / slow.std()


def test_a_diffuse_slowing_on_the_norms_own_equipment_is_found(mapped, lab, person, tmp_path):
    groups = [msgspec.structs.replace(group, edges={}) for group in lab.groups]
    save_norms(msgspec.structs.replace(lab, name="old", format=1, groups=groups))
    path = save_edf(tmp_path / "a.edf", slowed(person), rate=250)
    for found in (mapped(path), mapped(path, norms="old")):
        theta = [one for one in found["standing_out"] if one["band"] == "theta" and one["z"] > 0]
        assert found["beyond_2"] > 0.2 * found["scores"] and found["misfit"] is None
        assert len({one["place"] for one in theta} & set(SITES)) >= 15


@pytest.fixture
def trained(nfb, lab, tmp_path_factory):
    def run(source, *flags):
        settings = ("norms=lab", "age=20", "baseline=15s", "blocks=1", "trial=5s", "intro=1s")
        out = tmp_path_factory.mktemp("run") / "session"
        sets = [f"--set={setting}" for setting in settings]
        return nfb("run", "z-score", "--source", source, "--fast", "--out", out, *sets, *flags)

    return run


def test_z_score_training_asks_for_the_reference_and_checks_it(trained, person, tmp_path):
    ears = save_edf(tmp_path / "a.edf", slowed(person), SITES, rate=250)
    cz = save_edf(tmp_path / "b.edf", person - person[:, [CZ]], SITES, rate=250)
    stated = ("-o", "recorded_against=linked-ears")
    for result, words in (
        (trained(f"file:{ears}"), "does not say what it is"),
        (trained(f"file:{cz}", *stated), "It looks recorded against Cz"),
    ):
        assert result.code == 2 and words in result.err
    assert "recorded_against" not in result.err  # which was given
    assert trained(f"file:{ears}", *stated).code == trained("synthetic").code == 0


def test_there_is_no_z_score_training_on_other_equipment(trained, person, data, tmp_path):
    source = f"file:{data / 'eegmmidb' / 'S002' / 'S002R02.edf'}"
    filters = trained(source, "-o", "recorded_against=linked-ears")
    assert filters.code == 2 and "another low-pass filter" in filters.err
    gain = trained(f"file:{save_edf(tmp_path / 'a.edf', 3 * person, rate=250)}")
    assert gain.code == 1 and "larger than theirs in every band" in gain.err
    session = open_session(gain.err.split("is in ")[-1].strip(".\n"))
    assert [event.kind for event in session.events].count("baseline_failed") == 1


def test_a_gain_that_passes_for_a_slowing_gives_no_absolute_scores(mapped, data, tmp_path):
    quiet = read_recording(data / "eegmat_rest" / "Subject26.edf").read(channels=list(SITES))
    path = save_edf(tmp_path / "a.edf", 2 * quiet, rate=250)
    found = mapped(path)
    assert "absolute_power" not in found["z"] and "relative_power" in found["z"]


@pytest.mark.parametrize("header", ["HP:0.5Hz LP:15Hz", ""])
def test_bands_that_a_filter_removes_get_no_score(header, mapped, trained, person, tmp_path):
    samples = signal.sosfilt(signal.butter(2, 15, fs=250, output="sos"), person, axis=0)
    path = write_edf(tmp_path / "a.edf", LABELS, samples, 250, prefiltering=header)
    found = mapped(path, "--out", tmp_path / "a.html")
    assert list(found["z"]["absolute_power"]) == ["delta", "theta", "alpha"]
    assert "relative_power" not in found["z"]
    assert not [one for one in found["standing_out"] if one["z"] < 0 and "-" not in one["place"]]
    refused = trained(f"file:{path}")
    assert refused.code == (2 if header else 1) and "low-pass filter near 15 Hz" in refused.err


@pytest.mark.parametrize(("order", "corner"), [(1, 1.6), (2, 2.0), (2, 0.05)])
def test_an_unstated_highpass_is_no_change_of_delta(nfb, data, tmp_path, order, corner):
    whole = read_recording(data / "eegmat" / "Subject00_1.edf").read(channels=list(SITES))
    first, second = np.split(whole[: 120 * 500], 2)
    second = signal.sosfilt(signal.butter(order, corner, "high", fs=500, output="sos"), second, 0)
    a, b = (save_edf(tmp_path / f"{n}.edf", x, rate=500) for n, x in enumerate((first, second)))
    assert nfb("map", b, "--compare", a, "--eyes=closed", "--out", tmp_path / "m.html").code == 0
    withheld = "differ in their high-pass" in (tmp_path / "m.html").read_text("utf-8")
    assert withheld == (corner > 1)


def test_another_person_under_the_same_file_name_replaces_no_map(nfb, person, tmp_path):
    for samples, code in ((person, 0), (person, 0), (person[::-1], 2)):
        (path := tmp_path / "rest.edf").unlink(missing_ok=True)
        save_edf(path, samples, LABELS, rate=250)
        assert nfb("map", path, "--eyes=closed", "--out", tmp_path / "m.html").code == code
