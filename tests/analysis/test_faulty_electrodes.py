"""An electrode that carries no EEG is left out with its reason, and a focal finding stays."""

import json

import numpy as np
import pytest

from nfb_app import read_recording
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.schema.norms.library import load_norms, save_norms
from tests.analysis.recordings import noise
from tests.norms import LABELS, real_norms, save_edf
from tests.support import sine

RATE, FP1 = 250, SITES.index("Fp1")
# What a fault makes of Fp1, given the whole cap and white noise; and a word of its reason.
FAULTS = {
    "faint": (lambda x, hiss: x[:, FP1] / 14, "smaller"),
    "dead": (lambda x, hiss: 300 + 0.3 * hiss, "flat"),
    "loose": (lambda x, hiss: sine(len(x) / RATE, 50, 140)[:, 0] + 2 * hiss, "loose"),
    "noisy": (lambda x, hiss: 40 * hiss, "noise"),
    "clipped": (lambda x, hiss: np.minimum(x[:, FP1], np.percentile(x[:, FP1], 77)), "clipped"),
    "bridged": (lambda x, hiss: x[:, SITES.index("F7")] + 0.1 * hiss, "bridged"),
}


def spoiled(samples, fault, seconds=slice(None)):
    hiss, result = np.random.default_rng(0).normal(size=len(samples)), samples.copy()
    part = slice(*(at and at * RATE for at in (seconds.start, seconds.stop)))
    result[part, FP1] = FAULTS[fault][0](samples, hiss)[part]
    return result


@pytest.fixture
def person(data):
    """Three times their size, as the EEG of many amplifiers is."""
    return 3 * read_recording(data / "eegmat_rest" / "Subject22.edf").read(channels=list(SITES))


@pytest.fixture
def analyzed(nfb, tmp_path):
    def run(samples, *flags):
        path = save_edf(tmp_path / "a.edf", samples, LABELS[: samples.shape[1]], rate=RATE)
        return json.loads(nfb("analyze", path, "--json", *flags).out)[0]["channels"]

    return run


@pytest.mark.parametrize("fault", FAULTS)
def test_analyze_names_it_and_keeps_it_from_the_common_average(fault, analyzed, person):
    found = analyzed(spoiled(person, fault), "--preset=alpha-up", "--channels=Fp1,O1,F4")
    assert FAULTS[fault][1] in found["Fp1"]["problem"]
    assert (found["Fp1"]["alpha_power"] is None) == (fault != "bridged")
    rest = [i for i in range(19) if SITES[i] not in ("Fp1", "F7")[: 1 + (fault == "bridged")]]
    averaged = (person - person[:, rest].mean(axis=1, keepdims=True))[:, SITES.index("F4")]
    truth = analyzed(averaged[:, None], "--band=1-45", "--no-blinks")
    assert found["F4"]["alpha_power"] == pytest.approx(truth["Fp1"]["alpha_power"], rel=0.05)


@pytest.mark.parametrize("fault", ["faint", "dead", "loose", "noisy", "clipped"])
def test_analyze_measures_the_time_in_which_it_worked(fault, analyzed, person):
    found = analyzed(spoiled(person, fault, slice(55, None)), "--channels=Fp1")["Fp1"]
    truth = analyzed(person, "--channels=Fp1", "--stop=55")["Fp1"]
    assert FAULTS[fault][1] in found["problem"] and 0 <= truth["seconds"] - found["seconds"] < 5
    assert found["alpha_power"] == pytest.approx(truth["alpha_power"], rel=0.1)


@pytest.fixture
def mapped(nfb, data, tmp_path):
    save_norms(real_norms(data))

    def run(samples, *flags, labels=LABELS):
        path = save_edf(tmp_path / "a.edf", samples, labels, rate=RATE)
        result = nfb("map", path, "--eyes=closed", "--age=20", "--json", *flags)
        return json.loads(result.out or "null") or result.err

    return run


def powers(found, site):
    return [band[site] for band in found["values"]["absolute_power"].values()]


@pytest.mark.parametrize("seconds", [slice(None), slice(40, None)])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_map_leaves_it_out_with_the_reason(fault, seconds, mapped, person):
    found = mapped(spoiled(person, fault, seconds) / 3, "--norms=lab")
    assert set(found["left_out"]) == ({"Fp1", "F7"} if fault == "bridged" else {"Fp1"})
    # A third of a faint electrode is as small as a dead one.
    assert FAULTS["dead" if fault == "faint" else fault][1] in found["left_out"]["Fp1"]
    assert "Fp1" not in str(found["z"]) and found["z"] and not found["standing_out"]


def test_5_uv_beside_70_is_no_finding(mapped, person):
    person[:, :2] *= np.array([5, 70]) / person[:, :2].std(axis=0)
    assert "far smaller than its neighbours" in mapped(person)["left_out"]["Fp1"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_short_fault_is_cut_and_its_site_stays(fault, mapped, person):
    seconds = slice(30, 42 if fault == "bridged" else 38)  # a bridge counts from 10 s
    found, truth = mapped(spoiled(person, fault, seconds)), mapped(person)
    cuts = [cut for cut in found["rejected"] if cut["text"].startswith("BAD electrode")]
    start, stop = cuts[0]["onset"], cuts[-1]["onset"] + cuts[-1]["duration"]
    assert not found["left_out"] and 26 < start < 31 and -1 < stop - seconds.stop < 4
    assert powers(found, "Fp1") == pytest.approx(powers(truth, "Fp1"), rel=0.2)


@pytest.mark.parametrize("recorded", ["Cz", "average"])
def test_it_is_kept_from_a_map_s_average_reference(recorded, mapped, person):
    sound = person - person[:, [SITES.index("Cz")]]
    samples = sound.copy()
    samples[:, FP1] = spoiled(person, "loose")[:, FP1] + noise((len(person),), 60, (1, 120))
    if recorded == "average":
        sound, samples = (x - x.mean(axis=1, keepdims=True) for x in (sound, samples))
    truth, found = (mapped(x, "--reference", recorded, labels=SITES) for x in (sound, samples))
    assert (list(found["left_out"]), found["reference"]) == (["Fp1"], "average")
    assert powers(found, "C3") == pytest.approx(powers(truth, "C3"), rel=0.15)


@pytest.mark.parametrize("site", ["Fp1", "T7", "Cz", "O2"])
def test_a_focal_finding_stays(site, mapped, person):
    samples = person / 3
    samples[:, [SITES.index(site)]] += sine(75, 6, 20)
    found = mapped(samples, "--norms=lab")
    theta = found["z"]["absolute_power"]["theta"]
    assert not found["left_out"] and max(theta, key=theta.get) == site
    assert any(site in one["place"].split("-") for one in found["standing_out"])


def test_it_is_kept_from_built_norms(nfb, data, tmp_path):
    rows = ["participant,age,eyes,file"]
    for n in range(20, 26):
        x = read_recording(data / "eegmat_rest" / f"Subject{n}.edf").read(channels=list(SITES))
        save_edf(tmp_path / f"{n}.edf", spoiled(x, "noisy") if n == 22 else x, rate=RATE)
        rows.append(f"P{n},20,closed,{n}.edf")
    (table := tmp_path / "people.csv").write_text("\n".join(rows), "utf-8")
    assert "people.csv:4: Fp1 is noise" in nfb("norms", "build", table, "--name=new").err
    for model in (group.static for group in load_norms("new").groups):
        people = dict(zip(model.keys, model.people, strict=True))
        assert [people["absolute_power", "beta", site] for site in ("Fp1", "Fp2")] == [5, 6]


def test_two_maps_show_no_change_in_what_muscle_moves(mapped, person, tmp_path):
    rest = person / 3
    before = save_edf(tmp_path / "before.edf", rest[: 37 * RATE], rate=RATE)
    later = rest[37 * RATE :]
    assert "beta" in mapped(later, "--compare", before)["change"]["absolute_power"]
    change = mapped(later + noise(later.shape, 7, (22, 124)), "--compare", before)["change"]
    assert list(change["absolute_power"]) == ["delta", "theta", "alpha"]
    assert "relative_power" not in change
