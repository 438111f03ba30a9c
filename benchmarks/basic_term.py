"""Adequa on BasicTerm_ME's own policies, as the tests match them. It also works out reserves and assets."""

import sys
import tempfile
import time
from pathlib import Path

from adequa.engine.projection import project

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.basic_term import basic_term_case, read_peer

LANES = 256


def adequa_basic_term() -> tuple[float, float]:
    """The seconds to build the model and project one scenario, and those of each scenario in a batch."""
    peer = read_peer().Projection
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):  # the first loads the kernels
            built = basic_term_case(peer, peer.model_point_table["policy_count"] > 0, Path(folder))
            start = time.perf_counter()
            built.years("path")
            one = time.perf_counter() - start
    batch = built.projector.batch(built.named("path") * LANES)
    start = time.perf_counter()
    project(built.projector.model().company, batch)
    return one, (time.perf_counter() - start) / LANES
