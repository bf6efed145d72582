"""nfb study: randomised, blinded studies from enrolment to unblinding."""

import typer

from nfb_app.cli.study import coordinating, forms, planning, sites, visits

command = typer.Typer(help="Randomised, double-blind studies.", no_args_is_help=True)
for _part in (planning, visits, forms, coordinating, sites):
    command.add_typer(_part.command)
