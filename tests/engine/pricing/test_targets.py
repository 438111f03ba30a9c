import numpy as np
import pytest

from adequa.engine.pricing.targets import solve_premiums


def test_a_target_is_met_beaten_jumped_or_out_of_reach():
    def excess(premiums):
        return np.array([premiums[0] ** 2 - 2, 1.0, 1.0 if premiums[2] > 0.5 else -1.0, -1.0])

    solution = solve_premiums(excess, np.ones(4), np.arange(4), np.ones(4))
    assert solution.premiums[0] == pytest.approx(2**0.5)
    found = [flags.tolist() for flags in (solution.met, solution.beaten, solution.jumped)]
    assert found == np.eye(4, dtype=bool)[:3].tolist()


def test_the_lesser_of_two_premiums_is_taken():
    solution = solve_premiums(lambda p: (p - 0.02) * (0.5 - p), np.ones(1), np.arange(1), np.ones(1))
    assert solution.premiums[0] == pytest.approx(0.02)
