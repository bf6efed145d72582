"""Adds norms to the user's library: by import, or by building them."""

from pathlib import Path

import msgspec

from nfb_app.analysis.norms.building import build_norms
from nfb_app.analysis.norms.cuban import import_cuban
from nfb_app.eeg.choices import parse_reference
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.schema.norms.library import check_new_name, read_norms, save_norms
from nfb_app.schema.norms.model import Norms


def add_imported(source: Path, name: str) -> tuple[Norms, list[str]]:
    """Adds norms from the Cuban tables' folder or a norm file. Gives them with any warnings."""
    check_new_name(name)
    warnings: list[str] = []
    if source.suffix.lower() == ".json":
        norms = msgspec.structs.replace(read_norms(source), name=name)
    else:
        folder = source.parent if source.suffix.lower() == ".nrm" else source
        norms, warnings = import_cuban(folder, name)
    save_norms(norms)
    return norms, warnings


def add_built(
    table: Path, name: str, reference: str = "", progress: Progress = no_progress
) -> tuple[Norms, list[str]]:
    check_new_name(name)
    norms, warnings = build_norms(table, name, parse_reference(reference), progress)
    save_norms(norms)
    return norms, warnings
