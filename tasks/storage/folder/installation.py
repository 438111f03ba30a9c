"""The commit and the libraries that are installed, and how to install them again."""

import functools
import json
import subprocess
from collections.abc import Mapping
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

CONSTRAINTS = "constraints.txt"
_CHANGED = "+changes"
_FOLDERS = ("engine", "tasks", "flows", "sql", "data")


@functools.cache
def commit() -> str | None:
    """Ends in +changes if the checkout has uncommitted changes. None if Adequa did not come from Git."""
    origin = json.loads(metadata.distribution("adequa").read_text("direct_url.json") or "{}")
    if "vcs_info" in origin:
        return str(origin["vcs_info"]["commit_id"])
    checkouts = [_installed("engine").parent]
    checkouts += [Path(url2pathname(urlsplit(origin["url"]).path))] if "dir_info" in origin else []
    for checkout in checkouts:
        if (checkout / ".git").exists() and _was_installed_from(checkout):
            head = _git(checkout, "rev-parse", "HEAD")
            changes = _git(checkout, "status", "--porcelain", "--", "src", *_FOLDERS)
            return head and head + _CHANGED * bool(changes)
    return None


@functools.cache
def libraries() -> dict[str, str]:
    """Every distribution that Python can import from. Of two with one name, the first on the path counts."""
    found: dict[str, str] = {}
    for distribution in metadata.distributions():
        facts = distribution.metadata
        if "Name" in facts and "Version" in facts:
            found.setdefault(facts["Name"].lower().replace("_", "-"), facts["Version"])
    return {name: found[name] for name in sorted(found) if name != "adequa"}


def write_constraints(folder: Path, versions: Mapping[str, str]) -> None:
    path = folder / CONSTRAINTS
    path.touch()
    how = how_to_install(versions, commit(), folder).replace(str(path), CONSTRAINTS)
    pins = [f"{name}=={version}" for name, version in libraries().items()]
    path.write_text("\n".join([f"# {how}", *pins, ""]), encoding="utf-8")


def how_to_install(versions: Mapping[str, str], made_at: str | None, frozen: Path) -> str:
    source = f"commit {made_at.removesuffix(_CHANGED)}" if made_at else f"version {versions['adequa']}"
    pins = f'-c "{frozen / CONSTRAINTS}"' if (frozen / CONSTRAINTS).exists() else "-c requirements.lock"
    caveat = ", which the run's code had changes to" if made_at and made_at.endswith(_CHANGED) else ""
    return (
        f"In a new environment of Python {versions['python']}, in a checkout of Adequa's {source}{caveat}, "
        f"run `pip install {pins} .`"
    )


def _installed(folder: str) -> Path:
    return Path(str(files(f"adequa.{folder}"))).resolve()


def _was_installed_from(checkout: Path) -> bool:
    """The checkout that pip copied from may have moved on since."""
    for folder in _FOLDERS:
        if (root := _installed(folder)) != (checkout / folder).resolve():
            for path in root.rglob("*.py"):
                source = checkout / folder / path.relative_to(root)
                if not source.is_file() or source.read_bytes() != path.read_bytes():
                    return False
    return True


def _git(checkout: Path, *arguments: str) -> str | None:
    command = ["git", "--no-optional-locks", "-C", str(checkout), *arguments]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()
