"""The floor: bare lane loops over bonds and annuity cells, with no reinvestment, tax or accounts.

A bond pays, amortises, defaults, may be called and is priced from running sums of discount factors, with no
spread of its own. An annuity cell is credited, and loses deaths and dynamic lapses.
"""

import time

import numba
import numpy as np

BONDS, CELLS, STEPS, LANES = 5_000, 2_000, 120, 256
compiled = numba.njit(nogil=True, error_model="numpy")


@compiled
def step_bonds(step, matures, coupon, book, callable_, held, rate, factors, annuities, cash, carried, market):
    for bond in range(len(matures)):
        left = matures[bond] - step
        if left < 0:
            continue
        paid, amortised = coupon[bond] / 4 + (left == 0), 1 + (book[bond] - 1) * left / matures[bond]
        trigger, quarterly = coupon[bond] - 0.015 if callable_[bond] else -1.0, coupon[bond] / 4
        own, factor, annuity = held[bond], factors[left], annuities[left]
        for lane in range(len(cash)):
            sound = own[lane] * 0.999
            called = sound if rate[lane] < trigger else 0.0
            cash[lane] += sound * paid + called + own[lane] * 0.0004
            own[lane] = sound = sound - called
            carried[lane] += sound * amortised
            market[lane] += sound * (quarterly * annuity[lane] + factor[lane])


@compiled
def step_annuities(death_rate, charge, fund, credited, rate, cash, reserve):
    for cell in range(len(fund)):
        own, crediting, dying, charged = fund[cell], credited[cell], death_rate[cell], charge[cell]
        for lane in range(len(cash)):
            crediting[lane] = max(0.01, crediting[lane] + 0.25 * (rate[lane] - 0.01 - crediting[lane]))
            grown, gap = own[lane] * (1 + crediting[lane] / 4), 100 * (rate[lane] - crediting[lane])
            lapsed = grown * (1 - dying) * min(max(0.1 + 0.02 * gap * abs(gap) - 3 * charged, 0.03), 0.6) / 4
            cash[lane] -= grown * dying + lapsed * (1 - charged)
            own[lane] = grown * (1 - dying) - lapsed
            reserve[lane] += own[lane]


def nanoseconds() -> float:
    """For one live record, step and scenario."""
    random = np.random.default_rng(1)
    matures = random.integers(1, STEPS + 1, BONDS)
    terms = (
        matures,
        random.uniform(0.02, 0.07, BONDS),
        random.uniform(0.9, 1.1, BONDS),
        random.random(BONDS) < 0.2,
    )
    cells, rate = (
        (random.uniform(0, 0.01, CELLS), random.uniform(0, 0.03, CELLS)),
        random.uniform(0.02, 0.07, LANES),
    )
    factors = (1 + rate / 4) ** -np.arange(STEPS + 1.0)[:, None]
    annuities, times = np.cumsum(factors, axis=0) - 1, []
    for _ in range(4):
        held, fund, credited = np.ones((BONDS, LANES)), np.ones((CELLS, LANES)), np.full((CELLS, LANES), 0.03)
        cash, book, market = np.zeros((3, LANES))
        start = time.perf_counter()
        for step in range(1, STEPS + 1):
            step_bonds(step, *terms, held, rate, factors, annuities, cash, book, market)
            step_annuities(*cells, fund, credited, rate, cash, book)
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / ((matures.sum() + CELLS * STEPS) * LANES)
