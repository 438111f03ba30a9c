import re

import numba
import numpy as np
import pytest

from adequa.engine.compounding import step_factor, whole_power
from adequa.engine.lanes import WIDTH, greater, lesser, packed, rows, uniform, unpacked, where


@numba.njit
def arithmetic(values):
    for pack in range(len(values)):
        row = rows(values, pack)
        a, b = row[0], row[1]
        row[2] = where((a > 0.5) & (b <= 0.5), a / b - 1, 2 * greater(a, b) + lesser(a, b))
        row[3], row[4], row[5] = step_factor(a, 4), step_factor(a, 12), whole_power(b, 37)
        row[6] = uniform(row[7], 3)


def worked(a, b, keys=0.0):
    values = np.zeros((len(a), 8))
    values[:, 0], values[:, 1], values[:, 7] = a, b, keys
    lanes = packed(values)
    arithmetic(lanes)
    return unpacked(lanes, len(a)).T


def test_lanes_give_the_bits_that_floats_do():
    a, b = np.random.default_rng(1).random((2, 2 * WIDTH + 5))
    expected = np.where((a > 0.5) & (b <= 0.5), a / b - 1, 2 * np.maximum(a, b) + np.minimum(a, b))
    assert np.array_equal(worked(a, b)[2], expected)


def test_roots_and_powers_agree_with_the_c_library():
    a = np.append(np.geomspace(1e-8, 100, 200), 0.0)
    b = np.linspace(0.5, 1.5, len(a))
    result = worked(a, b)
    assert result[3] == pytest.approx(a**0.25, rel=1e-15)
    assert result[4] == pytest.approx(a ** (1 / 12), rel=1e-14)
    assert result[5] == pytest.approx(b**37, rel=1e-14)


def test_lane_arithmetic_compiles_to_vector_instructions():
    worked([1.0], [1.0])
    code = arithmetic.inspect_asm(arithmetic.signatures[0])
    # Packed square roots and products, as x86 and as Arm write them.
    assert re.search(r"sqrtpd|fsqrt.*\.2d", code)
    assert not re.search(r"sqrtsd|mulsd|fsqrt\s+d\d", code)


def test_a_nan_is_passed_on():
    assert np.isnan(worked([np.nan], [0.7])[2, 0])


def test_draws_are_those_of_splitmix64():
    # The third output for the seed 1234567, from the generator's reference implementation.
    key = np.array([1234567], dtype=np.uint64).view(float)
    assert worked([1.0], [1.0], key)[6, 0] == (9817491932198370423 >> 12) / 2**52
