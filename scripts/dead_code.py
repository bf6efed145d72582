"""Fails if the source holds a name that it never uses, as vulture sees it. Tests do not count."""

import re
import sys
import tomllib

from environment import ROOT
from vulture import Vulture

# Called by Typer or pydantic.
DECORATORS = [
    "@*.command",
    "@*.callback",
    "@model_validator",
    "@field_validator",
    "@model_serializer",
]
USED_ELSEWHERE = [
    *("*Event", "sizeHint", "columnCount", "headerData", "highlightBlock"),  # by Qt
    *("tickSpacing", "tickStrings"),  # by pyqtgraph
    *("__getattr__", "model_config", "row_factory", "preserve_quotes"),  # by other libraries
    *("break_", "nfb_table_format"),  # keys of files
    *("rescan", "from_array", "cached"),  # by scripts, and by a plug-in's own tests
    "_child",  # by `python -c`
    *("chroma", "QAudioDevice", "QIODevice"),  # in place, and in quoted annotations
]


def offered_to_users() -> list[str]:
    """Gives the classes that entry points name, and the names in the manual and the templates."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    targets = [one for group in project["entry-points"].values() for one in group.values()]
    pages = "\n".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    templates = "\n".join(page.read_text("utf-8") for page in (ROOT / "nfb_app").rglob("*.html"))
    return [
        *(target.rpartition(":")[2] for target in targets),
        *re.findall(r"`(?:\w+\.)*(\w+)[`(]", pages),
        *re.findall(r"{{ \w+\.(\w+)", templates),
    ]


def main() -> None:
    vulture = Vulture(ignore_names=USED_ELSEWHERE, ignore_decorators=DECORATORS)
    vulture.scavenge([str(ROOT / "nfb_app"), str(ROOT / "drivers")])
    offered = set(offered_to_users())
    dead = [item.get_report() for item in vulture.get_unused_code() if item.name not in offered]
    if dead or vulture.exit_code:
        sys.exit("\n".join([*dead, "Delete what is dead, or name its user in this script."]))


if __name__ == "__main__":
    main()
