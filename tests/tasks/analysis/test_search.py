import numpy as np
import pytest

from adequa.tasks.analysis.reverse_stress.search import Search

GRID = [1.0, 2.0, 3.0, 4.0]


def crossings(lanes, *margins):
    def margins_at(sizes):
        return np.column_stack([margin(sizes) for margin in margins])

    return Search(margins_at, np.full(len(margins), 1e-6), lanes).crossings(GRID)


@pytest.fixture(params=[1, 32])
def lanes(request):
    return request.param


def test_each_margin_has_its_own_root(lanes):
    square, cube = crossings(lanes, lambda x: 2 - x**2, lambda x: 30 - x**3)
    assert [square.size, cube.size] == pytest.approx([2**0.5, 30 ** (1 / 3)], abs=1e-6)
    assert (square.outcome, square.base_margin, square.passes_again_at) == ("found", 2, None)


def test_the_first_failure_is_found_although_the_end_of_the_range_passes(lanes):
    (found,) = crossings(lanes, lambda x: (x - 0.7) * (x - 2.5))
    assert found.size == pytest.approx(0.7, abs=1e-6)
    assert found.passes_again_at == 3


def test_a_margin_that_never_fails_or_fails_at_once_has_no_point(lanes):
    never, always, mended = crossings(lanes, lambda x: 9 - x, lambda x: -1 - x, lambda x: x - 1.5)
    assert (never.outcome, never.size, never.margin) == ("none_in_range", 4, 5)
    assert (always.outcome, always.passes_again_at) == ("already_inadequate", None)
    assert (mended.outcome, mended.passes_again_at) == ("already_inadequate", 2)


def test_a_jump_is_reported_on_its_failing_side(lanes):
    (found,) = crossings(lanes, lambda x: np.where(x < 1.234, 1.0, -50.0))
    assert (found.jumps, found.margin) == (True, -50)
    assert found.size == pytest.approx(1.234, abs=1e-6)
