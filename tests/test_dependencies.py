"""What the source imports is declared, and the lock meets what is declared."""

import ast
import sys
import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support.outside import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
REQUIRED = [Requirement(line) for line in PROJECT["project"]["dependencies"]]
EXTRAS = {
    name: [Requirement(line) for line in lines]
    for name, lines in PROJECT["project"]["optional-dependencies"].items()
}
FOR_DEVELOPERS = ("test", "benchmark")


def imports():
    """Each import of a third-party module: the module, the file, and whether it is at the top."""
    for folder in PROJECT["tool"]["setuptools"]["package-dir"].values():
        for path in (ROOT / folder).rglob("*.py"):
            tree = ast.parse(path.read_bytes())
            for node in ast.walk(tree):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
                for module in {name.partition(".")[0] for name in names} - {
                    "adequa",
                    *sys.stdlib_module_names,
                }:
                    yield module, str(path.relative_to(ROOT)), node in tree.body


def names_of(requirements):
    return {canonicalize_name(requirement.name) for requirement in requirements}


def test_every_module_that_the_source_imports_is_declared_and_an_extra_only_inside_a_function():
    providers, found = metadata.packages_distributions(), list(imports())
    assert {"numpy", "uvicorn", "distributed"} <= {module for module, _, _ in found}
    always = names_of(REQUIRED)
    offered = always.union(*(names_of(extra) for name, extra in EXTRAS.items() if name not in FOR_DEVELOPERS))
    undeclared = {
        module: path
        for module, path, at_top in found
        if not set(map(canonicalize_name, providers.get(module, [module]))) & (always if at_top else offered)
    }
    assert undeclared == {}


def test_the_lock_pins_every_requirement_within_its_range_and_names_no_host():
    lines = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines]
    assert not any(pin.url for pin in pins)
    for wanted in REQUIRED + [
        each for name, extra in EXTRAS.items() if name != "benchmark" for each in extra
    ]:
        if wanted.name != "adequa":
            versions = [
                exact.version
                for pin in pins
                if names_of([pin]) == names_of([wanted])
                for exact in pin.specifier
            ]
            assert versions and all(version in wanted.specifier for version in versions), wanted


def test_prefect_is_held_to_one_minor_release_since_its_internals_are_used():
    (prefect,) = (requirement for requirement in REQUIRED if requirement.name == "prefect")
    major, minor = map(int, metadata.version("prefect").split(".")[:2])
    assert f"{major}.{minor + 1}.0" not in prefect.specifier
