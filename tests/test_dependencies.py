"""A plain install has every library that the program imports."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
# Each is installed by the other, at exactly its version.
PART_OF = {"shiboken6": "pyside6-essentials", "pydantic-core": "pydantic"}

pytestmark = pytest.mark.skipif(not (ROOT / "nfb_app").is_dir(), reason="there are no sources")


def declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return {canonicalize_name(r.name): r for r in map(Requirement, project["dependencies"])}


def imported():
    """Each outside package, with a file that imports it anywhere, also within a function."""
    found = {}
    for path in (*(ROOT / "nfb_app").rglob("*.py"), *(ROOT / "drivers").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0]: path for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found[node.module.partition(".")[0]] = path
    return {n: p for n, p in found.items() if n not in {*sys.stdlib_module_names, "nfb_app"}}


def test_the_imports_and_the_declared_dependencies_are_the_same():
    providers, wanted, used = packages_distributions(), declared().keys(), set()
    for package, path in imported().items():
        names = {PART_OF.get(n, n) for n in map(canonicalize_name, providers.get(package, ()))}
        assert names & wanted, f"{path} imports {package}, which pyproject.toml does not declare"
        used |= names
    assert wanted - used == set()


def test_each_dependency_has_a_lowest_version_and_a_tested_one_above_it():
    lines = (ROOT / "constraints.txt").read_text("utf-8").split()
    pinned = {canonicalize_name(line.partition("==")[0]): line.partition("==")[2] for line in lines}
    for name, requirement in declared().items():
        assert ">=" in str(requirement) and pinned[name] in requirement.specifier, name
