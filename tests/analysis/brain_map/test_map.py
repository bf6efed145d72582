"""The brain map: its values, its cleaning, what it refuses, and its page."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from nfb_app import load_protocol
from nfb_app.analysis.brain_map.comparing import map_both
from nfb_app.analysis.brain_map.heads import head_field, heads_of
from nfb_app.analysis.brain_map.mapping import make_map
from nfb_app.analysis.brain_map.page import map_report
from nfb_app.analysis.brain_map.summary import cautions, misfit
from nfb_app.analysis.norms.adding import add_imported
from nfb_app.analysis.norms.chance import standing_out
from nfb_app.dsp.qeeg.names import SITES, ScoreKey
from nfb_app.eeg.errors import InputError
from nfb_app.schema.norms.library import read_norms
from nfb_app.storage.sessions.annotations import BLINDED_NOTE
from tests.norms import RATE, install_norms, rest_of, resting, save_edf
from tests.support import background, run_fast, sine

C3 = SITES.index("C3")


def with_theta(samples, amplitude=20):
    added = samples.copy()
    added[:, [C3]] += sine(len(samples) / RATE, 6, amplitude, RATE)
    return added


def test_powers_and_coherence_are_those_of_scipy(tmp_path):
    eeg = rest_of(save_edf(tmp_path / "a.edf", resting(50)), clean=False)
    values, x = make_map(eeg, None, None).measured.values, eeg.samples

    def theta(a, b):
        hertz, density = signal.csd(x[:, a], x[:, b], RATE, nperseg=2 * RATE)
        return np.trapezoid(density[(hertz >= 4) & (hertz <= 8)], dx=0.5)

    left, right = theta(2, 2).real, theta(3, 3).real
    assert values["absolute_power", "theta", "F3"] == pytest.approx(left)
    assert values["asymmetry", "theta", "F3-F4"] == pytest.approx(np.log(left / right))
    assert values["coherence", "theta", "F3-F4"] == pytest.approx(
        abs(theta(2, 3)) ** 2 / left / right
    )
    shares = [values["relative_power", band, "F3"] for band in ("delta", "theta", "alpha", "beta")]
    assert sum(shares) == pytest.approx(1)


def test_added_theta_is_found_at_its_site_and_drawn_there(tmp_path):
    made = make_map(
        rest_of(save_edf(tmp_path / "a.edf", with_theta(resting(50)))), install_norms(), 32
    )
    assert {k.place for k in made.standing_out if k[:2] == ("absolute_power", "theta")} == {"C3"}
    head = heads_of(made, None, "z", "absolute_power")[1]
    image = head_field(head).astype(int)
    row, column = np.unravel_index(np.where(image[..., 3], image[..., 1], 255).argmin(), (160, 160))
    assert (column / 80 - 1, row / 80 - 1) == pytest.approx((-0.4, 0), abs=0.15)
    assert head.marked == {"C3"}


def test_added_theta_in_a_real_recording_is_found_with_the_cuban_norms(data):
    eeg = rest_of(data / "eegmat_rest" / "Subject12.edf")
    eeg.samples[:, [C3]] += sine(75, 6, 20, 250)
    made = make_map(eeg, add_imported(data / "norms_qeegt", "cuba")[0], 17)
    assert {k.place for k in made.standing_out if k[:2] == ("absolute_power", "theta")} == {"C3"}


def test_an_ordinary_healthy_person_gets_no_ring_from_the_cuban_norms(data):
    norms = add_imported(data / "norms_qeegt", "cuba")[0]
    made = make_map(rest_of(data / "eegmat_rest" / "Subject00.edf"), norms, 21)
    assert standing_out(made.z, {}) and not made.standing_out  # Holm's correction alone gives one


@pytest.mark.parametrize("gain", [3, 1 / 3])
def test_another_gain_is_named_in_place_of_any_finding(gain, tmp_path):
    norms = install_norms()
    usual = make_map(rest_of(save_edf(tmp_path / "a.edf", resting(3))), norms, 32)
    made = make_map(rest_of(save_edf(tmp_path / "b.edf", gain * resting(3))), norms, 32)
    report = map_report(made, None)
    assert f"it is {'larger' if gain > 1 else 'smaller'} than theirs" in report.findings[0]
    assert report.tiles[-1].value == "Poor" and not made.z and not misfit(usual)
    assert any("earlier recording: The norms 'lab' do not fit" in c for c in cautions(usual, made))


def test_a_comparison_with_itself_backwards_or_with_a_simulation_is_refused(tmp_path):
    protocol = load_protocol("assessment", {"baseline": "22 s", "intro": "1 s"})
    files = [
        save_edf(tmp_path / f"{seed}.edf", resting(seed, 50)[:, :3], SITES[:3]) for seed in (1, 2)
    ]
    first, second = (rest_of(run_fast(protocol, f"file:{file}").path) for file in files)
    made = make_map(first, None, None)
    assert any("16 of the 19 standard sites were not recorded" in c for c in cautions(made))
    simulated = rest_of(run_fast(protocol, "synthetic").path)
    for before, words in ((first, "same EEG"), (second, "wrong sign"), (simulated, "simulated")):
        with pytest.raises(InputError, match=words):
            map_both(made, before, None)


def test_other_references_are_converted_exactly_or_refused(tmp_path):
    norms, linked, ear = install_norms(), resting(50), background(30, RATE, seed=9)
    truth = rest_of(save_edf(tmp_path / "linked.edf", linked))
    cz = linked[:, [SITES.index("Cz")]]
    against_cz = np.delete(np.hstack([linked, ear, -ear]) - cz, SITES.index("Cz"), axis=1)
    labels = [f"{site}-Cz" for site in (*SITES, "A1", "A2") if site != "Cz"]
    cases = [
        ("linked ears", against_cz, labels),
        ("average", against_cz[:, :18], labels[:18]),
        ("linked ears", np.hstack([linked, -ear]) - ear, [f"{s}-A1" for s in (*SITES, "A2")]),
        ("average", linked - linked.mean(axis=1, keepdims=True), SITES),
    ]
    for reference, samples, names in cases:
        made = make_map(rest_of(save_edf(tmp_path / "b.edf", samples, names)), norms, 32)
        assert made.reference == reference
        assert made.z == pytest.approx(make_map(truth, norms, 32, reference).z, abs=0.05)
    with pytest.raises(InputError, match=r"against Cz\. It cannot be converted exactly"):
        make_map(rest_of(save_edf(tmp_path / "b.edf", against_cz[:, :9], labels[:9])), norms, 32)


def test_artifacts_marks_and_dead_sites_are_left_out(tmp_path):
    samples = resting(50, 40)
    spoiled = samples.copy()
    spoiled[10 * RATE : 10 * RATE + 40, :2] += 250 * np.hanning(40)[:, None]
    spoiled[20 * RATE : 24 * RATE, [C3]] += sine(4, 10, 60, RATE)
    spoiled[:, SITES.index("O2")] = 5
    made = make_map(
        rest_of(save_edf(tmp_path / "a.edf", spoiled, notes=[(20, 4, "BAD")])), None, 30
    )
    clean = make_map(rest_of(save_edf(tmp_path / "b.edf", samples)), None, 30)
    assert made.eeg.left_out == {"O2": "flat throughout"} and 33 < made.seconds < 35.5
    assert any(a.text == "BAD blink" and 9 < a.onset < 10.2 for a in made.eeg.rejected)
    for key in (
        ScoreKey("absolute_power", "delta", "Fp1"),
        ScoreKey("absolute_power", "alpha", "C3"),
    ):
        assert made.measured.values[key] == pytest.approx(clean.measured.values[key], rel=0.15)


def test_one_slow_swing_is_cut_and_steady_delta_is_kept(tmp_path):
    swing, delta = resting(50), resting(50)
    swing[10 * RATE : 11 * RATE, [C3]] += sine(1, 1, 80, RATE)
    delta[:, [C3]] += sine(30, 1.5, 60, RATE)
    [cut] = rest_of(save_edf(tmp_path / "a.edf", swing)).rejected
    assert cut.text == "BAD slow swing" and 9.5 < cut.onset < 10.5 and cut.onset + cut.duration > 11
    assert not rest_of(save_edf(tmp_path / "b.edf", delta)).rejected


def test_reliability_falls_when_the_halves_differ(tmp_path):
    steady = resting(50, 60) + sine(60, 10, 20, RATE)
    drowsy = background(60, RATE, 19) + np.vstack([sine(30, 10, 30, RATE), sine(30, 5, 30, RATE)])
    paths = save_edf(tmp_path / "a.edf", steady), save_edf(tmp_path / "b.edf", drowsy)
    high, low = (make_map(rest_of(path), None, None).reliability for path in paths)
    assert high > 0.95 and low < 0.8


def test_a_file_s_own_marks_of_the_eyes_choose_the_stretch(nfb, tmp_path):
    notes = [(0, None, "Eyes Open"), (25, None, "Eyes Closed")]
    path = save_edf(tmp_path / "a.edf", resting(50, 60), notes=notes)
    assert [rest_of(path, eyes).wanted.sum() / RATE for eyes in ("open", "closed")] == [25, 35]
    assert "both open and closed" in nfb("map", path).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--eyes open --age 32", "eyes closed, not open"),
        ("--eyes closed --age 9", "aged 30 to 35"),
        ("--eyes closed --age nan", "An age is"),
        ("--eyes closed", "need the person's age"),
        ("--eyes closed --age 32 --no-clean", "made from cleaned EEG"),
        (
            "--eyes closed --age 32 --stop 12",
            "at least 20 s",
        ),
        ("--eyes closed --age 32 --without Q9", "no site 'Q9'"),
        ("--eyes closed --age 32 --norms lav", "Did you mean 'lab'"),
    ],
)
def test_what_does_not_match_is_refused_with_the_reason(arguments, words, nfb, tmp_path):
    install_norms()
    path = save_edf(tmp_path / "a.edf", resting(50))
    result = nfb("map", path, "--norms", "lab", *arguments.split())
    assert result.code == 2 and words in result.err


def test_a_blinded_export_and_a_wrong_unit_are_refused(tmp_path):
    with pytest.raises(InputError, match="blinded visit"):
        rest_of(save_edf(tmp_path / "a.edf", resting(50), notes=[(0, None, f"{BLINDED_NOTE}1")]))
    with pytest.raises(InputError, match="not that of EEG"):
        rest_of(save_edf(tmp_path / "b.edf", resting(50)), unit="nV")


def test_two_maps_are_compared_on_a_page_and_as_json(nfb, tmp_path):
    install_norms()
    samples, out = resting(50), tmp_path / "map.html"
    before = save_edf(tmp_path / "a&b.edf", samples)
    later = save_edf(tmp_path / "b.edf", 1.1 * samples)
    flags = ["--age=32", "--eyes=closed", "--norms=lab", "--json", "--out", out]
    found = json.loads(nfb("map", later, "--compare", before, *flags).out)
    assert found["change"]["absolute_power"]["beta"]["T7"] == pytest.approx(21, abs=0.1)
    assert found["z_change"]["relative_power"]["theta"]["Cz"] == pytest.approx(0, abs=0.01)
    assert found["beyond_2_by_chance"] == pytest.approx(0.0455 * found["scores"], rel=0.001)
    page = out.read_text("utf-8")
    assert f"{found['beyond_2']} of {found['scores']} scores lie beyond ±2" in page
    assert "a&amp;b.edf" in page and "+21% in theta" in page


def test_one_channel_and_no_norms_still_give_a_page(nfb, tmp_path):
    path = save_edf(tmp_path / "a.edf", resting(50)[:, :1], ["Pz-LE"])
    assert nfb("map", path, "--eyes=open", "--out", tmp_path / "map.html").code == 0
    assert "Raw maps" in (tmp_path / "map.html").read_text("utf-8")


@pytest.mark.parametrize("folder", ["norms-1", "norms-2"])
def test_a_stored_norm_file_gives_the_scores_that_it_always_gave(folder, tmp_path):
    norms = read_norms(Path(__file__).parents[2] / "fixtures" / folder / "two-sites.norms.json")
    assert bool(norms.groups[0].edges) == (folder == "norms-2")
    eeg = rest_of(save_edf(tmp_path / "a.edf", resting(50)[:, 2:4], ["F3", "F4"]))
    z = make_map(eeg, norms, 32).z
    found = [z["absolute_power", "theta", "F3"], z["coherence", "alpha", "F3-F4"]]
    assert found == pytest.approx([-0.4858, 0.6451], abs=0.001)
