"""Before a study begins: check its file, work out its power, rehearse it and freeze it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import AsJson, open_records, pairs, print_json, progress_bar, warn
from nfb_app.cli.study.shared import (
    File,
    PassphraseFile,
    print_design,
    print_members,
    read_passphrase,
)

if TYPE_CHECKING:
    pass

command = typer.Typer()


@command.command()
def check(file: File) -> None:
    """Check a study file and show its plan. Nothing is stored."""
    from nfb_app.eeg.text import read_text
    from nfb_app.schema.study.design import load_study, shipped_studies
    from nfb_app.schema.yaml.document import MAX_BYTES
    from nfb_app.storage.participants.register import check_id

    design = load_study(file)
    check_id(design.name, "study's name")
    print_design(design)
    warnings = list(design.warnings())
    read_text(shipped_studies().get(file, Path(file)), MAX_BYTES, warnings)  # it will be frozen
    for warning in warnings:
        warn(warning)


@command.command()
def create(file: File, passphrase_file: PassphraseFile = None) -> None:
    """Freeze a study with its protocols, and set the coordinator's passphrase."""
    from nfb_app.storage.studies.study import create_study

    check(file)
    study = create_study(open_records(), file, read_passphrase(passphrase_file, new=True))
    print(f"Created {study.name}. Keep the passphrase safe: without it nobody can be unblinded.")


@command.command()
def power(
    file: File,
    effect: Annotated[
        float | None, typer.Option(help="The difference to detect, in SDs of the outcome.")
    ] = None,
    participants: Annotated[
        int | None, typer.Option(min=2, max=100_000, help="By default the file's number.")
    ] = None,
    wanted: Annotated[
        float, typer.Option("--power", help="The power for which to give the number needed.")
    ] = 0.8,
    correlation: Annotated[
        float | None, typer.Option(help="Between one person's values; by default 0.5.")
    ] = None,
    change_sd: Annotated[
        float | None, typer.Option(help="For a mixed model: SD of true changes; by default 0.5.")
    ] = None,
    dropout: Annotated[str | None, typer.Option(help="The share with no outcome, as 15%.")] = None,
    as_json: AsJson = False,
) -> None:
    """The power of the primary test, and the number needed, for an effect size that you give."""
    from nfb_app.analysis.trial.power import assumptions, number_needed, power_of
    from nfb_app.schema.study.design import load_study

    design = load_study(file)
    assumed = assumptions(
        design, effect=effect, correlation=correlation, change_sd=change_sd, dropout=dropout
    )
    needed, count = number_needed(design, assumed, wanted), participants or design.participants
    planned = power_of(design, assumed, count) if count else None
    if as_json:
        found = {"participants": count, "power": planned.power if planned else None}
        found |= {"needed": needed.participants, "power_wanted": wanted}
        return print_json(found | assumed.model_dump())
    print((planned or needed).text)
    print(f"A power of {wanted:.0%} needs {needed.participants} participants in all.")


@command.command()
def simulate(
    file: File = "example",
    participants: Annotated[
        int | None, typer.Option(min=2, max=1000, help="By default the file's number, or 12.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same study.")] = 1,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter in every protocol."),
    ] = None,
    blind: Annotated[bool, typer.Option("--blind", help="Stop before unblinding.")] = False,
    effect: Annotated[
        bool, typer.Option("--effect", help="Only the real arm responds to the training.")
    ] = False,
) -> None:
    """Rehearse a study on simulated people, from enrolment to unblinding."""
    from nfb_app.schema.study.design import load_study
    from nfb_app.visits.study_simulation import PASSPHRASE, simulate_study

    design = load_study(file, pairs(settings, "--set"))
    with progress_bar("Simulating") as progress:
        count = participants or design.participants or 12
        study = simulate_study(
            open_records(), design, count, seed, unblind=not blind, effect=effect, progress=progress
        )
    print_members(study)
    print(f"\nSimulated as the study {study.name}; its passphrase is '{PASSPHRASE}'.")
    print(f"For its report: nfb report --study {study.name} --out {study.name}.html")
