"""Projects the sample company policy by policy and from its cells, in each New York scenario.

    python benchmarks/grouping_fit.py [--policies 500000] [--cells 5000] [--seed 1]

The aim is a present value of ending surplus within 0.05% of reserves. It exits with 1 if that is missed.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from adequa.engine.scenarios.new_york import NAMES
from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.checks import validate_inputs
from adequa.tasks.projection.grouping_fit import fit_report
from adequa.tasks.study.study import load_study

AIM = 0.0005


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("policies", 500_000), ("holdings", 10_000), ("cells", 5_000), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    sizes = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = write_sample(Path(folder), sizes.holdings, sizes.policies, sizes.seed)
        study = load_study(path, {"grouping.cells": sizes.cells})
        inputs = group_inputs(study, validate_inputs(study, extract_inputs(study)))
    fit = fit_report(study, inputs, list(NAMES))
    shares = fit[fit["measure"] == "pv_ending_surplus"].pivot(
        index="scenario", columns="segment", values="share_of_reserve"
    )
    worst = shares["total"].abs().max()
    print(f"{len(inputs.policies):,} policies in {len(inputs.cells):,} cells.")
    print("Cells less policy by policy, in present value of ending surplus, over each segment's reserve:")
    print(shares.to_string(float_format="{:+.4%}".format))
    print(f"Worst in total: {worst:.4%}, against an aim of {AIM:.2%}. CPU time: {time.process_time():.0f} s.")
    return 0 if worst <= AIM else 1


if __name__ == "__main__":
    sys.exit(main())
