"""Measures the reference company against its targets, with its peers beside it.

    python benchmarks/year_end.py [engine] [scaling] [runs] [commands]

With no part named it runs all four. It needs the `benchmark` extra and a quiet machine, and exits with 1 if a
target is missed.
"""

import sys
import tempfile
from pathlib import Path

import engine_speed
import whole_runs

from adequa.tasks.examples.sample.company import write_sample


def main(wanted: list[str]) -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        reference = write_sample(folder / "reference", holdings=10_000, policies=500_000)
        parts = {
            "commands": lambda: whole_runs.commands(folder),
            "runs": lambda: whole_runs.year_ends(reference, folder),
            "engine": lambda: engine_speed.against_peers(reference),
            "scaling": lambda: engine_speed.scaling(folder),
        }
        if set(wanted) - set(parts):
            sys.exit(__doc__)
        missed = False
        for part in wanted or parts:
            for target in parts[part]():
                print(target, flush=True)
                missed |= not target.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
