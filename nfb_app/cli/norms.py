"""nfb norms"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import AsJson, print_json, progress_bar, warn

if TYPE_CHECKING:
    from nfb_app.schema.norms.model import Norms

command = typer.Typer(
    help="Import, build and list norms for brain maps and z-score training.", no_args_is_help=True
)

Name = Annotated[str, typer.Option("--name", metavar="NAME", help="What to call the norms.")]
Reference = Annotated[
    str,
    typer.Option(
        metavar="linked-ears|average|SITE|unknown",
        help="What the EEG was recorded against, where its file does not say.",
    ),
]


@command.command("import")
def import_(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of the tables, or a norm file.")
    ],
    name: Name,
    as_json: AsJson = False,
) -> None:
    """Import the Cuban qEEGt tables, or a norm file from another computer."""
    from nfb_app.analysis.norms.adding import add_imported

    _show(*add_imported(source, name), as_json)


@command.command()
def build(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE.csv", help="Its columns: participant, age, eyes, file."),
    ],
    name: Name,
    reference: Reference = "",
    as_json: AsJson = False,
) -> None:
    """Build norms from your own recordings, and check them with each person left out."""
    from nfb_app.analysis.norms.adding import add_built

    with progress_bar("Building norms") as progress:
        norms, warnings = add_built(table, name, reference, progress)
    _show(norms, warnings, as_json)


@command.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the norms, with their people, ages, eyes, reference and cleaning."""
    from nfb_app.analysis.norms import describing

    found, problems = describing.installed_norms()
    for problem in problems:
        warn(problem)
    if as_json:
        print_json([describing.as_json(norms) for norms in found])
    else:
        none = "There are no norms yet. Use `nfb norms import` or `nfb norms build`."
        print("\n\n".join(map(describing.describe, found)) or none)


def _show(norms: "Norms", warnings: list[str], as_json: bool) -> None:
    from nfb_app.analysis.norms import describing
    from nfb_app.schema.norms.library import norms_path

    for warning in warnings:
        warn(warning)
    if as_json:
        print_json(describing.as_json(norms))
    else:
        print(f"{describing.describe(norms)}\nSaved as {norms_path(norms.name)}")
