"""Records a release for the tests beside this file. Run it with that release's own Python:

    python tests/promises/record_release.py tests/promises/releases/2 /srv/valuation

The first folder has `company/`, copied from the release before. The second is made here for the runs. Its
name is stored in the results, so it should be a neutral one. See docs/records.md.
"""

import json
import lzma
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import duckdb
import surface

RUNS = [
    "run study.toml",
    "run study.toml --set multipliers.lapse=1.5 --set projection.ending_spread=0.002",
    "breaking-point",
]


def make_results(company, folder):
    shutil.copytree(company, folder, dirs_exist_ok=True)
    if not (folder / "results").exists():
        for command in RUNS:
            subprocess.run([sys.executable, "-m", "adequa", *command.split()], cwd=folder, check=True)


def pack(results, archive):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(archive, "w:xz", preset=9) as packed:
        packed.add(results, "results", filter=anonymous)


def figures(warehouse):
    """Every row of every table and view. A float's shortest text tells it from every other float."""
    with duckdb.connect(str(warehouse), read_only=True) as connection:
        names = [name for (name,) in connection.execute("SHOW TABLES").fetchall()]
        return {name: connection.execute(f'FROM "{name}"').to_arrow_table().to_pydict() for name in names}


def record(release, folder):
    make_results(release / "company", folder)
    pack(folder / "results", release / "results.tar.xz")

    def printed(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        return json.loads(done.stdout)

    said = {
        "tables": figures(folder / "results" / "warehouse.duckdb"),
        "status": printed("-m", "adequa", "status", "--json"),
        "script": printed("script.py"),
    }
    (release / "figures.json.xz").write_bytes(lzma.compress(json.dumps(said, default=str).encode()))
    facts = surface.declared().union(*(surface.json_keys(folder, one) for one in surface.JSON_COMMANDS))
    (release / "surface.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)), encoding="utf-8")


if __name__ == "__main__":
    record(*(Path(argument).resolve() for argument in sys.argv[1:]))
