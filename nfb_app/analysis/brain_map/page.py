"""The brain map as a page."""

import math
import zlib
from dataclasses import replace
from pathlib import Path

from nfb_app.analysis.brain_map import summary
from nfb_app.analysis.brain_map.comparing import changes, z_changes
from nfb_app.analysis.brain_map.figures import (
    Sheet,
    SiteSpectrum,
    draw_sheet,
    draw_spectra,
    spectra_grid,
)
from nfb_app.analysis.brain_map.heads import PAIRS_SHOWN, View, heads_of
from nfb_app.analysis.brain_map.mapping import BrainMap
from nfb_app.analysis.norms import describing
from nfb_app.analysis.norms.chance import BEYOND_TWO
from nfb_app.analysis.norms.resting_eeg import CLEANING
from nfb_app.analysis.reports.page import Report, Tile
from nfb_app.analysis.reports.writing import check_target, write
from nfb_app.dsp.qeeg.names import MAIN_BANDS, WINDOW, ScoreKey
from nfb_app.eeg.progress import Progress, no_progress

_CAPTIONS = {
    "absolute_power": "Power in each band.",
    "relative_power": "Each band's share of the whole, so that a rise in one lowers the others.",
    "ratio": "One band's power over another's.",
    "alpha_peak": "The frequency of the alpha peak, at the sites that have a clear one.",
    "mean_frequency": "The power-weighted mean frequency within each band.",
    "spectrum": "Power at single frequencies.",
    "asymmetry": "Each site against its mirror image. The red side has more power than the other",
    "coherence": "How closely two sites keep together. Neighbours are coherent in everyone, since "
    "they share sources and the reference.",
}
_MOST_ROWS = 40


def write_map(
    made: BrainMap, earlier: BrainMap | None, out: Path, progress: Progress = no_progress
) -> None:
    """The page, with its numbers as CSV beside it."""
    # Some amplifiers save everybody under one file name, so the first samples count too.
    opening = zlib.crc32(made.eeg.recording.read(0, 256).tobytes())
    check_target(out, subject := f"map {made.eeg.request.path.resolve()} {opening}")
    write(map_report(made, earlier), out, progress, subject)


def map_report(made: BrainMap, earlier: BrainMap | None) -> Report:
    facts = [f"Eyes {made.eeg.request.eyes}", f"reference: {made.reference}"]
    facts += [f"age {made.age:.3g}"] if made.age else []
    facts += [f"norms: {made.norms.name}" if made.norms else "no norms"]
    report = Report("Brain map", summary.recording_name(made), " · ".join(facts))
    report.simulated = any(m.eeg.recording.info.simulated for m in (made, earlier) if m)
    report.tiles = _tiles(made)
    report.findings = summary.findings(made, earlier)
    report.cautions = summary.cautions(made, earlier)
    if made.z:
        report.section("Against the norms")
        report.say(
            "The nose is up, and left is left. Red is above the norms and blue below. White rings "
            "mark what stands out after correction. Colours between electrodes are interpolated."
        )
        _add_sheets(report, made, None, "z")
        _add_counts(report, made)
    report.section("Spectra")
    _add_spectra(report, made, earlier)
    if made.is_cuban and made.ranges:  # those spectra are rescaled, and end at 19 Hz
        _add_spectra(report, replace(made, ranges={}), earlier and replace(earlier, ranges={}))
    report.section("Raw maps")
    report.say("Each head has its own colour scale, under it. The nose is up.")
    _add_sheets(report, made, None, "raw")
    _add_site_table(report, made)
    if earlier:
        report.section("Change since the earlier map")
        report.say(f"Red is more now than in {summary.recording_name(earlier)}, and blue less.")
        _add_sheets(report, made, earlier, "change")
        _add_earlier_scores(report, made, earlier)
    _add_method(report, made)
    tables = {"value": made.measured.values, "z": made.z}
    tables |= {"earlier_z": earlier.z, "change": changes(made, earlier)} if earlier else {}
    for quantity, values in tables.items():
        for key, value in values.items():
            report.record(key.measure, {quantity: value}, measure=key.band, item=key.place)
    return report


def _tiles(made: BrainMap) -> list[Tile]:
    peak, whole = summary.posterior_peak(made), made.eeg.wanted.sum() / made.eeg.rate
    tiles = [
        Tile("Clean EEG", f"{made.seconds:.0f} s", f"of {whole:.0f} s"),
        Tile("Reliability", f"{made.reliability:.2f}", "split-half"),
        Tile("Alpha peak", f"{peak:.1f} Hz" if peak else "none", "back of the head"),
    ]
    if made.z:
        by_chance = f"about {BEYOND_TWO * len(made.z):.0f} by chance"
        tiles.append(Tile("Beyond ±2", str(summary.beyond_two(made)), by_chance))
        tiles.append(Tile("Stand out", str(len(made.standing_out)), "after correction"))
    if made.misfit:
        tiles.append(Tile("Fit to the norms", "Poor", "so there are no z-scores"))
    return tiles


def _add_sheets(report: Report, made: BrainMap, earlier: BrainMap | None, view: View) -> None:
    scored = {key.measure for key in made.z}
    for measure, title in summary.MEASURES.items():
        heads = heads_of(made, earlier, view, measure)
        # Beside their z-scores, the raw values of the larger measures would only lengthen the page.
        repeats = measure in scored and measure in ("spectrum", "coherence", "asymmetry", "ratio")
        if not heads or (view == "raw" and repeats) or (view, measure) == ("change", "spectrum"):
            continue
        caption = _CAPTIONS[measure]
        if measure == "asymmetry":
            endings = {"z": ", compared with the norms.", "change": ", compared with before."}
            caption += endings.get(view, ".")
        if measure == "coherence":
            caption += f" {PAIRS_SHOWN[view]}"
        if view == "z" and made.is_cuban and measure in ("absolute_power", "spectrum"):
            caption += " These norms first remove the person's overall amplitude."
        shared = view != "raw" or measure in ("asymmetry", "coherence")
        sheet = Sheet(heads, 10 if measure == "spectrum" else 6, shared)
        report.heading(title + {"z": ": z-scores", "raw": "", "change": ": change"}[view])
        report.figure(caption, sheet.inches, draw_sheet, sheet)


def _add_counts(report: Report, made: BrainMap) -> None:
    report.heading("Chance, and what stands out")
    rows = []
    for measure, title in summary.MEASURES.items():
        if sizes := [abs(z) for key, z in made.z.items() if key.measure == measure]:
            beyond = sum(size > 2 for size in sizes)
            standing = sum(key.measure == measure for key in made.standing_out)
            rows.append([title, len(sizes), beyond, f"{BEYOND_TWO * len(sizes):.0f}", standing])
    columns = ["Measure", "Scores", "Beyond ±2", "By chance", "Stand out"]
    report.table("Scores beyond ±2, beside what chance gives.", columns, rows)
    keys = sorted(made.standing_out, key=lambda key: -abs(made.z[key]))
    cut = f" These are the largest {_MOST_ROWS} of {len(keys)}." * (len(keys) > _MOST_ROWS)
    rows = [[*_named(key), f"{made.z[key]:+.1f}"] for key in keys[:_MOST_ROWS]]
    report.table(f"What stands out.{cut}", ["Measure", "Band", "Site", "z"], rows, words=3)


def _add_site_table(report: Report, made: BrainMap) -> None:
    def cell(key: ScoreKey, factor: float, form: str) -> str:
        value = factor * made.measured.values.get(key, math.nan)
        # The Cuban z-scores are of other bands than these values, and must not stand beside them.
        z = f" ({made.z[key]:+z.1f})" if key in made.z and not made.is_cuban else ""
        return format(value, form) + z if math.isfinite(value) else "–"

    columns = {
        f"{band.capitalize()} %": ("relative_power", band, 100, ".0f") for band in MAIN_BANDS
    }
    columns["Theta/beta"] = "ratio", "theta/beta", 1, ".2f"
    columns["Alpha peak, Hz"] = "alpha_peak", "alpha", 1, ".1f"
    rows = [
        [
            site,
            *(
                cell(ScoreKey(what, band, site), by, form)
                for what, band, by, form in columns.values()
            ),
        ]
        for site in made.measured.reliability
    ]
    brackets = ", with z in brackets" * bool(made.z and not made.is_cuban)
    report.table(f"Relative power, ratio and peak by site{brackets}.", ["Site", *columns], rows)


def _named(key: ScoreKey) -> list[str]:
    return [summary.MEASURES[key.measure], summary.band_name(key.band), key.place]


def _add_earlier_scores(report: Report, made: BrainMap, earlier: BrainMap) -> None:
    if not (made.z and earlier.z):
        return
    both = (made.standing_out | earlier.standing_out) & z_changes(made, earlier).keys()
    keys = sorted(both, key=lambda key: -max(abs(made.z[key]), abs(earlier.z[key])))[:_MOST_ROWS]
    rows = [[*_named(key), f"{earlier.z[key]:+z.1f}", f"{made.z[key]:+z.1f}"] for key in keys]
    columns = ["Measure", "Band", "Site", "z before", "z now"]
    report.table("The largest scores that stand out in either map.", columns, rows, words=3)


def _curves(made: BrainMap) -> dict[ScoreKey, tuple[float, ...]]:
    raw = {key: (v,) for key, v in made.measured.values.items() if key.measure == "spectrum"}
    return {**(made.ranges or raw)}


def _add_spectra(report: Report, made: BrainMap, earlier: BrainMap | None) -> None:
    curves, before = _curves(made), _curves(earlier) if earlier else {}
    spectra = {}
    for site in dict.fromkeys(key.place for key in curves):
        keys = [key for key in curves if key.place == site]
        spectra[site] = SiteSpectrum(
            [float(key.band) for key in keys],
            [curves[key][0] for key in keys],
            [(curves[key][1], curves[key][2]) for key in keys if made.ranges],
            [before[key][0] for key in keys] if before.keys() >= set(keys) else (),
        )
    unit = "relative to the person's mean" if made.is_cuban and made.ranges else "in µV²/Hz"
    caption = f"Power at each site, {unit}, over frequency in Hz."
    caption += " Grey is the range of 95% of the norms' people." * bool(made.ranges)
    caption += " The dashed line is the earlier recording." * bool(earlier)
    report.figure(caption, 0.95 * len(spectra_grid(spectra)), draw_spectra, spectra)


def _add_method(report: Report, made: BrainMap) -> None:
    eeg, reliability = made.eeg, made.measured.reliability
    report.section("How this map was made")
    weakest = min(reliability, key=lambda site: reliability[site])
    cut = [f"{why} {seconds:.0f} s" for why, seconds in eeg.rejected_seconds().items()]
    marks = sum(note.is_bad for note in eeg.recording.annotations) * eeg.request.clean
    rows = [
        ["Sites", ", ".join(eeg.sites)],
        ["Cleaning", CLEANING if eeg.request.clean else "None."],
        [
            "Rejected",
            ", ".join(cut + [f"stretches marked BAD: {marks}"] * bool(marks)) or "Nothing",
        ],
        [
            "Reliability",
            f"{made.reliability:.2f} at the median site, and {reliability[weakest]:.2f} at "
            f"{weakest}, the lowest. It is the correlation between the spectra of the first and "
            "second half without their 1/f slope, stepped up by the Spearman-Brown formula.",
        ],
        ["Spectra", f"Hann windows of {WINDOW:g} s that overlap by half, at {eeg.rate:g} Hz."],
    ]
    if made.z and made.norms and made.group:
        scoring = (
            "Untapered epochs of 2.56 s in the tables' own bands, which end at 19.1 Hz."
            if made.is_cuban
            else "Each z is as rare as the value is by Student's t, which allows for few people."
        )
        whose = "24 healthy young adults" if made.is_cuban else "the norms' own people"
        beyond = f", and beyond the extremes of {whose}"
        rows += [
            ["Norms", f"{made.norms.name}: {describing.who(made.group)}."],
            ["Age", f"{describing.age_term(made.group).capitalize()}."],
            ["Z-scores", scoring],
            ["Correction", f"Holm's, with 5% shared equally among the measures{beyond}."],
            ["Calibration", describing.calibration(made.group)],
        ]
    report.table("", [], rows, words=2)
