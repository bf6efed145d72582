"""nfb map"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from nfb_app.cli.common import AsJson, Rate, Unit, open_records, print_json, progress_bar, warn
from nfb_app.cli.norms import Reference
from nfb_app.eeg.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(help="A session folder or any readable EEG file.")],
    eyes: Annotated[
        Literal["closed", "open"] | None,
        typer.Option(help="How the eyes were. It may be left out if the recording says."),
    ] = None,
    age: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="At the recording. By default the participant's."),
    ] = None,
    norms: Annotated[
        str | None, typer.Option(metavar="NAME", help="Without norms, the maps are raw.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="The page; or FILE.pdf, with the page.")
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="EARLIER", help="An earlier recording of this person.")
    ] = None,
    earlier_age: Annotated[
        float | None, typer.Option(metavar="YEARS", help="Their age then, if it was another.")
    ] = None,
    reference: Reference = "",
    earlier_reference: Annotated[
        str, typer.Option(metavar="REFERENCE", help="The earlier recording's, if it was another.")
    ] = "",
    without: Annotated[str, typer.Option(metavar="A,B", help="Sites to leave out.")] = "",
    start: Annotated[float, typer.Option(metavar="SECONDS", help="Where the rest starts.")] = 0.0,
    stop: Annotated[float | None, typer.Option(metavar="SECONDS", help="Where it ends.")] = None,
    raw: Annotated[
        bool, typer.Option("--no-clean", "--no-filter", help="Neither filter nor reject.")
    ] = False,
    rate: Rate = None,
    unit: Unit = None,
    as_json: AsJson = False,
) -> None:
    """Make the brain map of a resting recording, raw or against norms."""
    if out is not None and out.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{out}: give a name that ends in .html or .pdf.")
    records = open_records()
    with progress_bar("Mapping") as progress:
        from nfb_app.analysis.brain_map import comparing, mapping, summary
        from nfb_app.analysis.norms.resting_eeg import RestRequest, read_rest
        from nfb_app.eeg.choices import parse_reference
        from nfb_app.schema.norms.library import load_norms

        chosen = load_norms(norms) if norms else None
        request = RestRequest(
            file, eyes or mapping.stated_eyes(file, rate, unit), start, stop,
            parse_reference(reference), tuple(filter(str.strip, without.split(","))), not raw,
            rate, unit,
        )  # fmt: skip
        progress(0.1)
        age = mapping.known_age(records, file) if age is None else age
        made, earlier = mapping.make_map(read_rest(request), chosen, age), None
        progress(0.2)
        if compare is not None:
            before = comparing.read_earlier(request, compare, parse_reference(earlier_reference))
            made, earlier = comparing.map_both(
                made, before, earlier_age or mapping.known_age(records, compare)
            )
        for one in filter(None, (made, earlier)):
            one.eeg.remember_reference()
        if out is not None:
            from nfb_app.analysis.brain_map.page import write_map
            from nfb_app.analysis.reports.writing import new_page_and_pdf

            page = new_page_and_pdf(out)[0] if out.suffix.lower() == ".pdf" else out
            write_map(made, earlier, page, lambda share: progress(0.2 + 0.8 * share))
            if page != out:
                from nfb_app.ui.console.maps.saving import pdf_without_window

                pdf_without_window(page, out)
    for caution in summary.cautions(made, earlier):
        warn(caution)
    if as_json:
        print_json(summary.as_json(made, earlier))
    else:
        print("\n".join(summary.findings(made, earlier)))
        print(f"Wrote {out}" if out else "Add --out FILE.html to see the maps.")
