"""Measures the norms' calibration, whether added theta is found, and the speed of maps and live z.

    python benchmarks/norms.py [calibration live references others slowing theta speed]

With no names it runs all. Needs the recordings (NFB_TEST_DATA).
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs
from scipy import signal

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ["NFB_DATA_DIR"] = FOLDER = os.environ.get("NFB_BENCH_NORMS") or tempfile.mkdtemp()

from nfb_app import load_protocol, read_recording, run_offline
from nfb_app.analysis.brain_map.mapping import make_map
from nfb_app.analysis.norms import building
from nfb_app.analysis.norms.adding import add_built, add_imported
from nfb_app.analysis.norms.chance import largest, standing_out
from nfb_app.analysis.norms.describing import calibration as in_words
from nfb_app.analysis.norms.people_table import read_people
from nfb_app.analysis.norms.resting_eeg import RestRequest, read_rest
from nfb_app.dsp.qeeg.names import SITES, ScoreKey
from nfb_app.dsp.qeeg.reference import contradiction
from nfb_app.eeg.choices import with_reference
from nfb_app.eeg.recording import Recording
from nfb_app.formats.write.edf import write_edf
from nfb_app.schema.norms.library import load_norms, norm_names, save_norms

DATA = Path(os.environ.get("NFB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
TABLE, LONG = DATA / "eegmat_rest" / "people.csv", DATA / "eegmat" / "Subject00_1.edf"
EARS = "linked ears"


def beyond(z, measure=None):
    return np.mean([abs(v) > 1.96 for key, v in z.items() if measure in (None, key.measure)])


def stated(path):
    """The recording, with the reference that its file does not state."""
    recording = read_recording(path)
    channels = with_reference(recording.channels, EARS)
    return replace(recording, info=replace(recording.info, channels=channels))


def calibration():
    for group in load_norms("lab").groups:
        by_measure = {name: f"{v:.1%}" for name, v in group.calibration.by_measure.items()}
        print(f"{group.reference}: {in_words(group)} {by_measure}")
    cuba = load_norms("cuba")
    maps = [make_map(read_rest(p.request), cuba, p.age) for p in read_people(TABLE, EARS, [])]
    print("Refused by the Cuban tables:", [made.misfit for made in maps if made.misfit])
    maps = [made for made in maps if made.z]
    shares = {m: f"{np.mean([beyond(x.z, m) for x in maps]):.1%}" for m in cuba.groups[0].measures}
    print(f"Cuban: {shares}; {sum(bool(m.standing_out) for m in maps)} have one standing out")
    # The limits for standing out come from these people, so each is also judged by the others'.
    tops = [largest(made.z) for made in maps]

    def limits(people):
        return {measure: sorted(top[measure] for top in people)[-2] for measure in people[0]}

    apart = [standing_out(m.z, limits(tops[:i] + tops[i + 1 :])) for i, m in enumerate(maps)]
    print(f"Their limits: {limits(tops)}; with each left out, {sum(map(bool, apart))}")


def live():
    """Each person goes through the engine, against norms of the other 23."""
    rows = read_people(TABLE, EARS, [])
    people = [building._measure(row, [])[EARS] for row in rows]
    sample, lab, shares = building._Sample(people), load_norms("lab"), []
    for index, row in enumerate(rows):
        static, moments = sample.fit(without=index)
        group = structs.replace(lab.groups[0], static=static, live=moments)
        path = save_norms(structs.replace(lab, name="others", groups=(group,)))
        settings = {"norms": "others", "age": row.age, "limits": [-1.96, 1.96], "baseline": "10 s"}
        frames = run_offline(
            load_protocol("examples/live-z-scores", settings), stated(row.request.path)
        )
        path.unlink()
        within = [f.shown.features["z_ok"] for f in frames if not f.shown.artifacts]
        shares.append(1 - np.mean([share for share in within if share is not None]))
    print(f"Live z beyond ±1.96: {np.mean(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})")


def halves():
    """The rules were chosen on the first twelve people, and on eegmmidb's first four."""
    people = read_people(TABLE, EARS, [])
    return {"tuned on": people[:12], "kept apart": people[12:]}


def references():
    """Each person is put against another reference, and each is claimed in turn."""
    claims = (EARS, "average", "Cz", "Fz", "Pz")
    for name, people in halves().items():
        refused = Counter()
        for recording in (read_recording(person.request.path) for person in people):
            x, sites = recording.read(), recording.info.names
            for true in claims:
                zero = x[:, [sites.index(true)]] if true in sites else x.mean(1, keepdims=True)
                kept = [i for i, site in enumerate(sites) if site != true]
                y, names = (x - zero * (true != EARS))[:, kept], [sites[i] for i in kept]
                for claim in claims:
                    refused[true, claim] += contradiction(y, names, 250, claim) is not None
        print(f"Of {len(people)} {name}, refused when claiming {claims}:")
        for true in claims:
            print(f"  against {true}: {[refused[true, claim] for claim in claims]}")


def others():
    """Another lab's people. Their ages and reference are not published, so 25 is assumed."""
    for path in sorted(DATA.glob("eegmmidb/*/*R0[24].edf")):
        eeg = read_rest(RestRequest(path, "closed", reference=EARS))
        lab = load_norms("lab")
        first = structs.replace(lab, groups=[structs.replace(g, edges={}) for g in lab.groups])
        kinds = {"built": lab, "built, format 1": first, "Cuban": load_norms("cuba")}
        for name, norms in list(kinds.items())[: 2 + path.stem.endswith("2")]:
            try:
                ways = [w for w in (EARS, "average") if eeg.against(w, SITES) is not None]
                maps = [make_map(eeg, norms, 25, against) for against in ways]
                found = [
                    m.misfit.cause
                    if m.misfit
                    else f"{beyond(m.z):.0%}, {len(m.standing_out)} rings"
                    for m in maps
                ]
            except ValueError as error:
                found = str(error)[:40]
            print(path.stem, name, found)


def slowing():
    """Each person against norms of the other 23: as they are, slowed, and at another gain."""
    rows, rng = read_people(TABLE, EARS, []), np.random.default_rng(0)
    measured, lab = [building._measure(row, [])[EARS] for row in rows], load_norms("lab")
    counts = {name: Counter() for name in halves()}
    for index, row in enumerate(rows):
        group = building._group("closed", EARS, measured[:index] + measured[index + 1 :])
        norms, eeg = structs.replace(lab, groups=(group,)), read_rest(row.request)
        band = signal.butter(4, (1.5, 7), "bandpass", fs=eeg.rate, output="sos")
        slow = signal.sosfilt(band, rng.normal(size=(len(eeg.samples), len(eeg.sites) + 1)), axis=0)
        slow = (slow[:, 1:] + slow[:, :1]) / np.sqrt(2) / slow.std()
        cases = {f"slowed by {uv} µV": eeg.samples + uv * slow for uv in (10, 25)}
        cases |= {f"gain {gain}": gain * eeg.samples for gain in (1, 0.33, 0.5, 2, 3)}
        for case, samples in cases.items():
            made = make_map(replace(eeg, samples=samples), norms, row.age)
            outcome = "refused" if made.misfit else "rings" if made.standing_out else "nothing"
            counts[list(counts)[index >= 12]][case, outcome] += 1
    for name, found in counts.items():
        print(name, dict(sorted(found.items())))


def theta():
    """A sine of 6 Hz at another site in each person. The lab's norms include the person."""
    for amplitude in (10, 20):
        found = {"cuba": [], "lab": []}
        for index, person in enumerate(read_people(TABLE, EARS, [])):
            recording, site = read_recording(person.request.path), SITES[index % 19]
            x, path = recording.read(), Path(FOLDER, f"theta-{amplitude}-{index}.edf")
            x[:, recording.index(site)] += amplitude * np.sin(
                2 * np.pi * 6 * np.arange(len(x)) / 250
            )
            write_edf(Recording.from_array(recording.info, x), path)
            eeg = read_rest(replace(person.request, path=path))
            for name, results in found.items():
                made = make_map(eeg, load_norms(name), person.age)
                z = {s: made.z.get(ScoreKey("absolute_power", "theta", s), 0) for s in SITES}
                marked = any(site in key.sites for key in made.standing_out)
                results.append([max(z, key=z.get) == site, z[site] > 2, marked])
        print(amplitude, "µV: largest, over 2, marked", {n: np.sum(r, 0) for n, r in found.items()})


def speed():
    for name in ("lab", "cuba"):
        command = ["map", LONG, "--age=21", "--eyes=closed", "--reference=le", "--norms", name]
        began, used = time.perf_counter(), sum(os.times()[2:4])
        arguments = [sys.executable, "-m", "nfb_app", *command, "--out", Path(FOLDER, "map.html")]
        subprocess.run(arguments, check=True, capture_output=True)
        took, used = time.perf_counter() - began, sum(os.times()[2:4]) - used
        print(f"nfb map of 182 s with {name}: {took:.1f} s, of which {used:.1f} s on the CPU")
    settings = {"norms": "lab", "age": 21, "baseline": "30 s", "blocks": 1}
    protocol, recording = load_protocol("examples/live-z-scores", settings), stated(LONG)
    list(run_offline(protocol, recording))
    began = time.process_time()
    seconds = len(list(run_offline(protocol, recording))) * protocol.update
    print(f"Live z at 19 sites, 500 Hz: {(time.process_time() - began) / seconds:.1%} of a core")


if __name__ == "__main__":
    if not norm_names():
        add_imported(DATA / "norms_qeegt", "cuba")
        add_built(TABLE, "lab", EARS)
    for name in sys.argv[1:] or (
        "calibration",
        "live",
        "references",
        "others",
        "slowing",
        "theta",
        "speed",
    ):
        globals()[name]()
